//! Chooses the channel for a role that was left to `auto`: by its name if that tells, and else by its appearance.

use super::appearance::{Appearance, busiest_window};
use crate::channels::Channels;
use crate::control::Watch;
use crate::costs::spots;
use crate::geometry::Bounds;
use crate::image::Image;
use std::cell::OnceCell;
use std::cmp::Reverse;

/// The beginnings of words that name a stain of nuclei.
const NUCLEAR_NAMES: [&str; 14] = [
    "dapi", "hoechst", "hoe33", "h33", "draq", "h2b", "nuclei", "nucleus", "nuclear", "nucblue", "nucred", "topro",
    "sytox", "histone",
];

/// A channel competes for the nuclei if it has this share of the best score.
const CLOSE_SHARE: f32 = 0.45;

/// Looks at the channels of an image, each at most once and only when asked. Channels count from 0.
pub(super) struct Chooser<'a> {
    image: &'a Image,
    watch: &'a Watch,
    pub legend: Channels,
    window: OnceCell<Image>,
    appearances: Vec<OnceCell<Appearance>>,
}

impl<'a> Chooser<'a> {
    pub fn new(image: &'a Image, watch: &'a Watch) -> Self {
        let appearances = image.channels.iter().map(|_| OnceCell::new()).collect();
        Self { image, watch, legend: image.legend(), window: OnceCell::new(), appearances }
    }

    /// The channel of the nuclei, which is one of those already `taken` only if there is no other.
    pub fn nuclei(&self, taken: &[usize]) -> usize {
        let free = self.without(taken);
        if let Some(&only) = free.first().filter(|_| free.len() == 1) {
            return only;
        }
        if let Some(&named) = free.iter().find(|&&channel| self.has_nuclear_name(channel)) {
            return named;
        }
        let score = |channel: usize| self.appearance(channel).nuclear_score;
        let best = free.iter().map(|&channel| score(channel)).fold(0.0, f32::max);
        let mut close: Vec<usize> = free.into_iter().filter(|&channel| score(channel) >= CLOSE_SHARE * best).collect();
        close.sort_by(|&a, &b| score(b).total_cmp(&score(a)));
        // Round cells are as round and as many as their nuclei.
        let holds_another =
            |outer: usize| close.iter().any(|&inner| self.appearance(outer).holds(self.appearance(inner)));
        close.iter().copied().find(|&channel| !holds_another(channel)).unwrap_or(close[0])
    }

    /// The channel that is not yet `taken` and has the most spots. Of equal ones, as in a negative control, the last.
    pub fn spots(&self, taken: &[usize]) -> usize {
        let rank = |&channel: &usize| {
            let count = spots::count(&self.window().with_other_channels(vec![self.window().channels[channel].clone()]));
            let seen = self.appearance(channel);
            (seen.is_spotty && count > 0, count, Reverse(seen.has_content))
        };
        self.without(taken).into_iter().max_by_key(rank).expect("an image has channels")
    }

    /// The channels that show the cells round some `nuclei`. If no other channel shows anything, that of the nuclei.
    pub fn cells(&self, nuclei: usize, spots: Option<usize>) -> Vec<usize> {
        let is_free = |&channel: &usize| channel != nuclei && Some(channel) != spots;
        let free = self.legend.all().into_iter().filter(is_free);
        let mut chosen: Vec<usize> = free.filter(|&channel| self.appearance(channel).has_content).collect();
        // Each of these kinds would blur the mean of the others, but is better than nothing.
        let lesser_kinds: [&dyn Fn(usize) -> bool; 3] = [
            &|channel| self.has_nuclear_name(channel) || self.appearance(channel).repeats(self.appearance(nuclei)),
            &|channel| self.appearance(channel).is_spotty && !self.appearance(channel).is_transmitted,
            &|channel| self.appearance(channel).is_transmitted,
        ];
        for is_lesser in lesser_kinds {
            if !chosen.iter().all(|&channel| is_lesser(channel)) {
                chosen.retain(|&channel| !is_lesser(channel));
            }
        }
        if chosen.is_empty() { vec![nuclei] } else { chosen }
    }

    /// A channel that looks much more like nuclei than the `given` one does.
    pub fn better_for_nuclei(&self, given: usize) -> Option<usize> {
        let score = |channel: usize| self.appearance(channel).nuclear_score;
        if self.legend.count == 1 || self.has_nuclear_name(given) || self.appearance(given).roundness > 0.06 {
            return None;
        }
        Some(self.nuclei(&[given]))
            .filter(|&other| score(other) > 4.0 * score(given) && self.appearance(other).roundness > 0.1)
    }

    pub fn has_nuclear_name(&self, channel: usize) -> bool {
        let name = self.legend.name(channel).to_lowercase().replace("to-pro", "topro");
        let mut words = name.split(|letter: char| !letter.is_alphanumeric());
        words.any(|word| word == "dna" || NUCLEAR_NAMES.iter().any(|known| word.starts_with(known)))
    }

    /// The channels that are not `taken`, or all if none is left.
    fn without(&self, taken: &[usize]) -> Vec<usize> {
        let free: Vec<usize> = (0..self.legend.count).filter(|channel| !taken.contains(channel)).collect();
        if free.is_empty() { self.legend.all() } else { free }
    }

    fn window(&self) -> &Image {
        // The costs of a cancelled run are discarded, so one pixel is then enough to look at.
        let pixel = || self.image.crop(Bounds::at([0; 3]));
        self.window.get_or_init(|| if self.watch.cancelled() { pixel() } else { busiest_window(self.image) })
    }

    fn appearance(&self, channel: usize) -> &Appearance {
        self.appearances[channel].get_or_init(|| Appearance::new(self.window(), channel))
    }
}
