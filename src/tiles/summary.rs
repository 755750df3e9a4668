//! What a run in tiles has found in one frame, and what its proofs say.

use super::record::{Proof, Record, Remark};
use crate::analysis::{Counts, Layer};
use crate::objects::ObjectKind;
use crate::options::Options;
use crate::solve::{Report, Status};
use serde_json::{Value, json};

/// What the figures of the tiles' proofs mean, for whoever reads a report.
const COVERS: &str = "Each tile is a problem of its own, with its margin, and has a true bound for that problem. Margins \
                      overlap and empty parts are left out, so the sums are no energy and no bound of the whole image. \
                      The joining of the tiles has no proof.";

/// The result of one frame.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FrameSummary {
    /// The options, with the estimates that the tiles shared. Lengths and sizes are in full-size pixels.
    pub settings: Options,
    /// What the user should know of the result.
    pub notes: Vec<Remark>,
    /// The objects of each layer.
    pub counts: Counts,
    /// The number of the outermost objects.
    pub objects: usize,
    /// The number of tiles that were segmented.
    pub tiles: usize,
    /// The time that the frame took.
    pub seconds: f64,
    pub(super) level: usize,
    pub(super) margin: Vec<i32>,
    /// The share of the frame that the cores of the tiles cover.
    pub(super) covered_share: f64,
    /// The pixels of all the tiles with their margins.
    pub(super) pixels: usize,
    pub(super) proofs: Vec<Proof>,
    /// How many objects end at the side of a window.
    pub(super) cut: usize,
}

impl FrameSummary {
    pub(super) fn new(settings: Options, notes: Vec<Remark>) -> Self {
        let mut summary = Self {
            settings,
            notes,
            counts: Counts::default(),
            objects: 0,
            tiles: 0,
            seconds: 0.0,
            level: 0,
            margin: Vec::new(),
            covered_share: 0.0,
            pixels: 0,
            proofs: Vec::new(),
            cut: 0,
        };
        summary.count(&Record::default(), 0);
        summary
    }

    /// Adds what a tile has kept, in which there are so many `nuclei`.
    pub(super) fn count(&mut self, kept: &Record, nuclei: usize) {
        let ([objects, spots], inner) = (&kept.layers, Layer::inner(&self.settings));
        let within = [(Layer::Nuclei, ObjectKind::Nucleus, nuclei), (Layer::Spots, ObjectKind::Spot, spots.len())];
        let within =
            within.into_iter().filter(|(layer, ..)| inner.contains(layer)).map(|(_, kind, count)| (kind, count));
        self.counts.add(&Counts::of_kinds(within.chain([(ObjectKind::outermost(&self.settings), objects.len())])));
        self.objects += objects.len();
        self.cut += objects.iter().filter(|piece| piece.is_cut).count();
        self.proofs.extend(kept.facts.proof.clone());
    }

    /// The report of the whole frame. No proof covers the whole, so it is feasible at best, and has no energy and no
    /// bound.
    pub fn report(&self) -> Report {
        let status = Status::weakest(self.proofs.iter().map(Proof::status).chain([Status::Feasible]));
        let status = status.unwrap_or(Status::Feasible);
        Report { status, objects: self.objects, ..Report::without_costs(self.seconds) }
    }

    /// How the frame was tiled, and the proofs of its tiles, for a report.
    pub fn to_json(&self) -> Value {
        let each = |figure: usize| self.proofs.iter().map(move |proof| proof.figures()[figure]);
        json!({
            "count": self.tiles,
            "level": self.level,
            "margin": self.margin,
            "covered_share": self.covered_share,
            "pixels": self.pixels,
            "cut_objects": self.cut,
            "weakest_status": Status::weakest(self.proofs.iter().map(Proof::status)).map(Status::name),
            "widest_gap": each(2).reduce(f64::max),
            "sum_of_energies": each(0).fold(0.0, |sum, own| sum + own),
            "sum_of_lower_bounds": each(1).fold(0.0, |sum, own| sum + own),
            "proof_covers": COVERS,
        })
    }
}
