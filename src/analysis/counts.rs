//! How many objects each layer has.

use super::Analysis;
use crate::error::Result;
use crate::geometry::Components;
use crate::objects::{ObjectKind, Regions};
use crate::threads;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::fmt::{self, Display};

/// The number of objects of each kind, from the outermost layer inwards. It is shown as `52 cells, 54 nuclei`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Counts(BTreeMap<ObjectKind, usize>);

impl Counts {
    /// A number of plain objects.
    pub fn of_objects(count: usize) -> Self {
        Self([(ObjectKind::Object, count)].into())
    }

    pub(crate) fn of_kinds(counts: impl Iterator<Item = (ObjectKind, usize)>) -> Self {
        Self(counts.collect())
    }

    /// Adds the objects of another frame or image.
    pub fn add(&mut self, other: &Self) {
        other.0.iter().for_each(|(&kind, count)| *self.0.entry(kind).or_default() += count);
    }

    /// The counts of the cells, the nuclei and the spots under those names, as far as they were sought.
    pub fn by_name(&self) -> impl Iterator<Item = (&'static str, usize)> {
        self.0.iter().filter(|(kind, _)| **kind != ObjectKind::Object).map(|(kind, &count)| (kind.plural(), count))
    }
}

impl Display for Counts {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let part = |(kind, &count): (&ObjectKind, &usize)| {
            format!("{count} {}", if count == 1 { kind.singular() } else { kind.plural() })
        };
        match self.0.is_empty() {
            true => write!(out, "0 objects"),
            false => write!(out, "{}", self.0.iter().map(part).collect::<Vec<_>>().join(", ")),
        }
    }
}

impl Analysis {
    /// The objects of each layer of a frame.
    pub fn counts(&mut self, frame: usize) -> Result<Counts> {
        let layers = self.outlined_layers();
        if let [(_, kind)] = layers[..] {
            return Ok(Counts([(kind, self.objects(Some(frame)))].into()));
        }
        if let Some(counts) = self.cache(frame).counts.clone() {
            return Ok(counts);
        }
        let (grid, mut counts) = (self.grid()?, Counts::default());
        for (layer, kind) in layers {
            let labels = self.layer(layer, frame, None)?;
            let count = || match (layer.parent(), kind) {
                // The nuclei of one cell share its number.
                (Some(_), ObjectKind::Nucleus) => Ok(Components::find(&grid, &labels, |label| label != 0).len()),
                _ => Regions::of(&grid, &labels).map(|regions| regions.numbers.len()),
            };
            counts.0.insert(kind, threads::run(self.options.threads, count)??);
        }
        self.cache(frame).counts = Some(counts.clone());
        Ok(counts)
    }
}
