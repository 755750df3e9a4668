//! Chooses the hint and the sizes under which the network agrees best with the strokes.
//!
//! A few strokes are little evidence, so the choice of `auto` stays unless another is clearly better.

use super::Guide;
use super::probe::{Probe, StrokeMatch};
use crate::costs::strokes::{Stroke, evenly_spaced};
use crate::math::log2f;
use crate::network::features::weighted_median;
use crate::options::Hint;
use rayon::prelude::*;

/// The most strokes on objects that are probed.
const MOST_STROKES: usize = 8;

/// From this agreement on, no other hint or size is tried.
const GOOD_AGREEMENT: f32 = 0.7;

/// A hint is used only if it raises the agreement by this much.
const HINT_MARGIN: f32 = 0.25;

/// Another size is used only if it raises the agreement by this much.
const SIZE_MARGIN: f32 = 0.3;

/// The background class, the hint and the sizes with which the network is run on the whole image.
pub(in crate::costs) struct NetworkSetup {
    pub(super) background: u8,
    pub(super) hint: Hint,
    pub(super) diameter: f64,
    /// How many scales are finer, and how many coarser.
    pub(super) scales: [usize; 2],
    /// From 0 to 1: how well the network then agrees with the strokes.
    pub agreement: f32,
}

/// How well the network agrees with the strokes under one probe.
#[derive(Clone)]
pub(super) struct Trial {
    background: u8,
    probe: Probe,
    /// The match for each probed stroke.
    matches: Vec<StrokeMatch>,
    /// From 0 to 1: how free of objects the background's strokes are. `None` until it is first needed.
    clear: Option<f32>,
}

impl Guide<'_> {
    pub fn setup(&mut self, background: u8, diameter: Option<f64>) -> NetworkSetup {
        let diameter = diameter.unwrap_or_else(|| self.diameter(background).into());
        let plain = self.agreement(background, Hint::None, diameter as f32);
        let (mut hint, mut agreement) = (Hint::None, plain);
        for &other in Hint::ALL[1..].iter().filter(|_| plain < GOOD_AGREEMENT) {
            let own = self.agreement(background, other, diameter as f32);
            if own > agreement.max(plain + HINT_MARGIN) {
                (hint, agreement) = (other, own);
            }
        }
        NetworkSetup { background, hint, diameter, scales: self.scales(diameter as f32), agreement }
    }

    /// The probes that are worth a try for a stroke of this length, among objects of this diameter. Hints are tried
    /// only at sizes near the stroke's length.
    pub(super) fn probes(&self, length: f32, diameter: f32) -> Vec<Probe> {
        let [_, height, width] = self.image.grid.shape;
        let largest = (4.0 * length).max(2.0 * diameter).min(0.7 * height.max(width) as f32);
        let size = |diameter: f32| Probe::near(Hint::None, diameter.min(largest)).size;
        let sizes =
            |hint: Hint| if hint == Hint::None { 0..=size(largest) } else { size(0.7 * length)..=size(2.0 * length) };
        Hint::ALL.iter().flat_map(|&hint| sizes(hint).map(move |size| Probe { hint, size })).collect()
    }

    /// The diameter that the survey found, unless the painted objects are clearly of another size.
    fn diameter(&mut self, background: u8) -> f32 {
        let usual = self.typical;
        let plain = self.agreement(background, Hint::None, usual);
        if plain >= GOOD_AGREEMENT {
            return usual;
        }
        let hinted = Hint::ALL[1..].iter().map(|&hint| self.agreement(background, hint, usual) - HINT_MARGIN);
        let (mut best, mut diameter) = (hinted.fold(plain, f32::max) + SIZE_MARGIN, usual);
        for probe in self.probes(self.strokes.usual_length(background), usual) {
            let matches = self.trial(background, probe).matches.clone();
            let score =
                mean(matches.iter().map(|found| found.score)) - HINT_MARGIN * f32::from(probe.hint != Hint::None);
            if score > best && score * self.background_freedom(background, probe) > best {
                best = score * self.background_freedom(background, probe);
                let found = weighted_median(matches.iter().map(|found| (found.diameter, found.score))).unwrap_or(0.0);
                // The agreement is checked on the nearest probe, and a slightly different scale may show other objects.
                // Only the smallest probe also stands for all smaller sizes.
                let nearest = Probe::near(probe.hint, found);
                diameter = if nearest.size == 0 { found.min(nearest.diameter()) } else { nearest.diameter() };
            }
        }
        diameter.clamp(1.0, 1e5)
    }

    /// The survey's numbers of finer and coarser scales, if this diameter is near the survey's. Otherwise there are
    /// none.
    fn scales(&self, diameter: f32) -> [usize; 2] {
        let surveyed = log2f(diameter / self.typical).abs() < 0.5;
        if surveyed { self.survey.scales(diameter, self.predictor.network.diameter) } else { [0; 2] }
    }

    /// From 0 to 1: how well the network finds the painted objects on the scales of this diameter, and finds none under
    /// the background's strokes.
    fn agreement(&mut self, background: u8, hint: Hint, diameter: f32) -> f32 {
        let (own, [finer, coarser]) = (Probe::near(hint, diameter), self.scales(diameter));
        let mut scores = Vec::new();
        for octave in -(finer as i32)..=coarser as i32 {
            let matches = &self.trial(background, Probe { hint, size: (own.size + 2 * octave).max(0) }).matches;
            scores.resize(matches.len(), 0.0);
            scores.iter_mut().zip(matches).for_each(|(score, found)| *score = found.score.max(*score));
        }
        mean(scores.into_iter()) * self.background_freedom(background, own)
    }

    /// From 0 to 1: how free of objects the background's strokes are under a probe.
    fn background_freedom(&mut self, background: u8, probe: Probe) -> f32 {
        let known = self.trial(background, probe).clear;
        let clear = known.unwrap_or_else(|| (1.0 - 1.5 * self.share_in_objects(background, probe)).max(0.0));
        *self.trial(background, probe).clear.insert(clear)
    }

    /// The trial of a probe, which is run when it is first asked for.
    fn trial(&mut self, background: u8, probe: Probe) -> &mut Trial {
        let at = self.trials.iter().position(|own| (own.background, own.probe) == (background, probe)).unwrap_or_else(
            || {
                let objects: Vec<&Stroke> =
                    self.strokes.list.iter().filter(|stroke| stroke.class != background).collect();
                let matches = evenly_spaced(objects, MOST_STROKES)
                    .into_par_iter()
                    .map(|stroke| self.match_stroke(stroke, probe, |_| false))
                    .collect();
                self.trials.push(Trial { background, probe, matches, clear: None });
                self.trials.len() - 1
            },
        );
        &mut self.trials[at]
    }
}

fn mean(values: impl ExactSizeIterator<Item = f32>) -> f32 {
    let count = values.len();
    values.sum::<f32>() / count as f32
}
