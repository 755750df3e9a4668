//! Chooses the hint and the sizes under which the network agrees best with the strokes.
//!
//! Three strokes are little evidence, so what `auto` would do stays unless another way is clearly better.

use super::Guide;
use super::probe::{Find, Look};
use crate::costs::strokes::{Stroke, some};
use crate::math::log2f;
use crate::network::features::weighted_median;
use crate::options::Hint;
use rayon::prelude::*;

/// The most strokes on objects that have a say.
const VOTERS: usize = 8;

/// From this agreement on, no other hint or size is tried.
const GOOD: f32 = 0.7;

/// How much more agreement a hint must bring.
const HINT: f32 = 0.25;

/// How much more another size must.
const RESIZE: f32 = 0.3;

/// How the network is to look at the whole image.
pub(in crate::costs) struct Plan {
    pub(super) background: u8,
    pub(super) hint: Hint,
    pub(super) diameter: f64,
    /// How many scales are finer, and how many coarser.
    pub(super) scales: [usize; 2],
    /// From 0 to 1: how well the network then agrees with the strokes.
    pub trust: f32,
}

/// What the strokes say of one look.
#[derive(Clone)]
pub(super) struct Verdict {
    background: u8,
    look: Look,
    /// For each voter.
    finds: Vec<Find>,
    /// From 0 to 1: how free of objects the background's strokes are; or nothing, until it is asked.
    clear: Option<f32>,
}

impl Guide<'_> {
    pub fn plan(&mut self, background: u8, diameter: Option<f64>) -> Plan {
        let diameter = diameter.unwrap_or_else(|| self.diameter(background).into());
        let plain = self.agreement(background, Hint::None, diameter as f32);
        let (mut hint, mut trust) = (Hint::None, plain);
        for &other in Hint::ALL[1..].iter().filter(|_| plain < GOOD) {
            let own = self.agreement(background, other, diameter as f32);
            if own > trust.max(plain + HINT) {
                (hint, trust) = (other, own);
            }
        }
        Plan { background, hint, diameter, scales: self.scales(diameter as f32), trust }
    }

    /// The looks that are worth a try for a stroke of this length, among objects of this diameter.
    /// Hints are tried only on sizes near the length.
    pub(super) fn looks(&self, length: f32, diameter: f32) -> Vec<Look> {
        let [_, height, width] = self.image.grid.shape;
        let largest = (4.0 * length).max(2.0 * diameter).min(0.7 * height.max(width) as f32);
        let rung = |diameter: f32| Look::near(Hint::None, diameter.min(largest)).rung;
        let rungs =
            |hint: Hint| if hint == Hint::None { 0..=rung(largest) } else { rung(0.7 * length)..=rung(2.0 * length) };
        Hint::ALL.iter().flat_map(|&hint| rungs(hint).map(move |rung| Look { hint, rung })).collect()
    }

    /// That of the survey, unless the painted objects are clearly of another size.
    fn diameter(&mut self, background: u8) -> f32 {
        let usual = self.typical;
        let plain = self.agreement(background, Hint::None, usual);
        if plain >= GOOD {
            return usual;
        }
        let hinted = Hint::ALL[1..].iter().map(|&hint| self.agreement(background, hint, usual) - HINT);
        let (mut best, mut diameter) = (hinted.fold(plain, f32::max) + RESIZE, usual);
        for look in self.looks(self.strokes.usual_length(background), usual) {
            let finds = self.verdict(background, look).finds.clone();
            let score = mean(finds.iter().map(|find| find.score)) - HINT * f32::from(look.hint != Hint::None);
            if score > best && score * self.clear(background, look) > best {
                best = score * self.clear(background, look);
                diameter = weighted_median(finds.iter().map(|find| (find.diameter, find.score))).unwrap_or(0.0);
            }
        }
        diameter.clamp(1.0, 1e5)
    }

    /// The survey's, if this is about its diameter.
    fn scales(&self, diameter: f32) -> [usize; 2] {
        let surveyed = log2f(diameter / self.typical).abs() < 0.5;
        if surveyed { self.survey.scales(diameter, self.viewer.network.diameter) } else { [0; 2] }
    }

    /// From 0 to 1: how well the painted objects are seen on the scales of this diameter, and no others.
    fn agreement(&mut self, background: u8, hint: Hint, diameter: f32) -> f32 {
        let (own, [finer, coarser]) = (Look::near(hint, diameter), self.scales(diameter));
        let mut scores = Vec::new();
        for octave in -(finer as i32)..=coarser as i32 {
            let finds = &self.verdict(background, Look { hint, rung: (own.rung + 2 * octave).max(0) }).finds;
            scores.resize(finds.len(), 0.0);
            scores.iter_mut().zip(finds).for_each(|(score, find)| *score = find.score.max(*score));
        }
        mean(scores.into_iter()) * self.clear(background, own)
    }

    fn clear(&mut self, background: u8, look: Look) -> f32 {
        let known = self.verdict(background, look).clear;
        let clear = known.unwrap_or_else(|| (1.0 - 1.5 * self.cover(background, look)).max(0.0));
        *self.verdict(background, look).clear.insert(clear)
    }

    fn verdict(&mut self, background: u8, look: Look) -> &mut Verdict {
        let at = self.verdicts.iter().position(|own| (own.background, own.look) == (background, look)).unwrap_or_else(
            || {
                let objects: Vec<&Stroke> =
                    self.strokes.list.iter().filter(|stroke| stroke.class != background).collect();
                let finds =
                    some(objects, VOTERS).into_par_iter().map(|stroke| self.find(stroke, look, |_| false)).collect();
                self.verdicts.push(Verdict { background, look, finds, clear: None });
                self.verdicts.len() - 1
            },
        );
        &mut self.verdicts[at]
    }
}

fn mean(values: impl ExactSizeIterator<Item = f32>) -> f32 {
    let count = values.len();
    values.sum::<f32>() / count as f32
}
