//! What the objects of a layer are, and the names and colours that they have in files and messages.

use super::properties::{NEGATIVE, POSITIVE, Properties};
use super::regions::Regions;
use crate::options::Options;
use serde::{Deserialize, Serialize};
use std::borrow::Cow;

/// What the objects of one layer are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum ObjectKind {
    /// The objects of a run without the options `cells`, `nuclei` and `spots`, or of labels from elsewhere.
    Object,
    /// Whole cells.
    Cell,
    /// Nuclei.
    Nucleus,
    /// Spots.
    Spot,
}

impl ObjectKind {
    /// What the outermost objects of a run with these options are.
    pub fn outermost(options: &Options) -> Self {
        match options.has_roles() {
            false => Self::Object,
            true if options.finds_cells() => Self::Cell,
            true if options.finds_only_spots() => Self::Spot,
            true => Self::Nucleus,
        }
    }

    /// The noun for one such object.
    pub fn singular(self) -> &'static str {
        match self {
            Self::Object => "object",
            Self::Cell => "cell",
            Self::Nucleus => "nucleus",
            Self::Spot => "spot",
        }
    }

    /// The noun for several.
    pub fn plural(self) -> &'static str {
        match self {
            Self::Object => "objects",
            Self::Cell => "cells",
            Self::Nucleus => "nuclei",
            Self::Spot => "spots",
        }
    }

    /// The red, green and blue of the outlines. Plain objects have no common colour.
    pub fn colour(self) -> Option<[u8; 3]> {
        match self {
            Self::Object => None,
            Self::Cell => Some([255, 225, 0]),
            Self::Nucleus => Some([0, 230, 255]),
            Self::Spot => Some([255, 70, 255]),
        }
    }
}

/// One label image of a result, in pixel order, with what its objects are.
pub(crate) struct KindLayer<'a> {
    pub kind: ObjectKind,
    pub labels: Cow<'a, [u32]>,
    /// The objects together with their hidden parts, where they may hide one another.
    pub wholes: Option<Regions>,
    pub properties: Properties,
}

impl<'a> KindLayer<'a> {
    /// A layer of objects that are of no special kind.
    pub fn plain(labels: &'a [u32]) -> Self {
        Self { kind: ObjectKind::Object, labels: labels.into(), wholes: None, properties: Properties::default() }
    }

    /// The colour of an object's outline: that of its class if it was judged, and else that of its kind.
    pub fn colour(&self, label: u32) -> Option<[u8; 3]> {
        let class = self.properties.is_positive(label, 0);
        class.map(|is_positive| if is_positive { POSITIVE } else { NEGATIVE }).or(self.kind.colour())
    }
}
