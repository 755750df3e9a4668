//! The network's prediction on the image's own grid, from one scale or blended from several.

use super::colours::Colours;
use super::detail::detail;
use super::doubt;
use super::scale::Scale;
use super::views::Predictor;
use crate::costs::maps::{combine, update};
use crate::costs::smoothing;
use crate::filters::{gaussian, maximum};
use crate::math::log2f;
use crate::network::{Tuning, probability};

/// The logit from which the label costs take a pixel for certain, and stop growing.
pub(in crate::costs) const CERTAIN: f32 = 3.0;

/// From this width of a network pixel on, in pixels of the image, outlines look coarse and get their detail back.
const COARSE_WIDTH: f64 = 1.25;

/// The change in the logit of "inside" for a detail that is as bright as the object.
const DETAIL_GAIN: f32 = 14.0;

/// When scales are blended, each is weighted by its fit raised to this power.
const FIT_POWER: i32 = 6;

/// The first scale counts as having at least this fit everywhere.
const LEAST_FIRST_FIT: f32 = 0.35;
/// The factor on the fit of each further scale: the first number where the earlier scales disagree with it, and the
/// second where they agree.
const FURTHER_FIT: [f32; 2] = [0.53, 0.85];

/// The network's maps, each with a value for every pixel of the image.
#[derive(Default)]
pub(in crate::costs) struct Prediction {
    /// The logit that the pixel is inside an object.
    pub inside: Vec<f32>,
    /// The probability that the pixel is on the boundary between two objects.
    pub boundary: Vec<f32>,
    /// How deep the pixel lies in its object, from 0 at the outline to 1 at the core.
    pub depth: Vec<f32>,
    /// The size of the pixel's object, as the base 2 logarithm of its width in pixels of the image.
    pub size: Vec<f32>,
    /// The constants of the network that made the maps.
    pub tuning: Tuning,
}

impl Prediction {
    /// Predicts on each scale whose network pixels have one of the `widths`. The first is the scale of the diameter.
    ///
    /// Each pixel mostly follows the scale on which its object fits best, and the first scale if it has no object.
    /// After a cancel, the remaining scales are left out.
    pub(super) fn new(
        predictor: &Predictor,
        colours: Colours,
        spacing: [f32; 3],
        widths: &[f32],
        smoothness: f64,
    ) -> Self {
        let (mut prediction, mut total) =
            (Self { tuning: predictor.network.tunings.of(&colours.grid), ..Self::default() }, Vec::new());
        let (grid, mut colours) = (colours.grid, Some(colours));
        for (index, &width) in widths.iter().enumerate() {
            if index > 0 && predictor.watch.cancelled() {
                break;
            }
            let scale = Scale::new(grid, spacing, width);
            let shrunk = colours.as_ref().expect("kept until the last scale").resampled(scale.grid, scale.step);
            let (last, coarse) = (index + 1 == widths.len(), scale.step[2] > COARSE_WIDTH);
            colours.take_if(|_| last && !coarse);
            let [mut inside, boundary, depth, fit, mut size] = predictor.maps(&shrunk, &scale);
            doubt::lift(&mut inside, &scale, prediction.tuning.doubt);
            let pitch = [scale.pitch as f32, 1.0, 1.0];
            smoothing::trim(&scale.grid, pitch, &mut inside, CERTAIN, predictor.network.diameter, smoothness);
            let gain = 2.0 * (1.0 - smoothness as f32) * DETAIL_GAIN;
            let sharp = colours.as_ref().filter(|_| coarse);
            let mut detail = sharp.map(|image| detail(&scale, image, &shrunk, &inside, predictor.contrast, gain));
            drop((shrunk, colours.take_if(|_| last)));
            let sought = log2f(scale.step[2] as f32 * predictor.network.diameter);
            update(&mut size, |_, octaves| sought + octaves);

            let weight = Some(fit).filter(|_| widths.len() > 1).map(|fit| {
                let weight = prediction.weights(&scale, fit, sought, width > widths[0]);
                total.resize(grid.len(), 0.0);
                update(&mut total, |pixel, total| total + weight[pixel]);
                weight
            });
            let Self { inside: insides, boundary: boundaries, depth: depths, size: sizes, .. } = &mut prediction;
            // Linear interpolation would put every crest and valley on the centre of a coarse pixel, so those maps are
            // blurred.
            let blur = scale.step.map(|step| if step > 1.5 { 0.4 * step as f32 } else { 0.0 });
            let maps = [
                (insides, inside, [0.0; 3]),
                (boundaries, boundary, blur),
                (depths, depth, blur),
                (sizes, size, [0.0; 3]),
            ];
            for (mean, map, blur) in maps {
                let mut map = scale.restore(map);
                gaussian(&grid, &mut map, blur);
                if let Some(detail) = detail.take() {
                    update(&mut map, |pixel, logit| logit + detail[pixel]);
                }
                match weight.as_ref().filter(|_| index > 0) {
                    Some(weight) => combine(mean, [weight, &total, &map], |_, mean, [weight, total, own]| {
                        mean + weight / total * (own - mean)
                    }),
                    None => *mean = map,
                }
            }
        }
        prediction
    }

    /// Each pixel's weight for the next scale, which looks for the size `sought`. It is high in and round the objects
    /// that fit that scale.
    fn weights(&self, scale: &Scale, mut fit: Vec<f32>, sought: f32, coarser: bool) -> Vec<f32> {
        let reach = [(1.0 / scale.pitch) as f32, 1.0, 1.0];
        maximum(&scale.grid, &mut fit, reach);
        gaussian(&scale.grid, &mut fit, reach);
        let (mut weight, small) = (scale.restore(fit), if coarser { sought - 0.95 } else { sought + 0.05 });
        if self.inside.is_empty() {
            update(&mut weight, |_, fit| fit.max(LEAST_FIRST_FIT).powi(FIT_POWER));
            return weight;
        }
        combine(
            &mut weight,
            [&self.inside, &self.size],
            #[inline(always)]
            move |_, fit, [inside, size]| {
                // A coarser scale should find what was too large so far, and a finer one should leave that whole.
                let large = probability(inside + 1.0) * (size - small).clamp(0.0, 1.0);
                let agreement = if coarser { large } else { 1.0 - large };
                (fit * (FURTHER_FIT[0] + agreement * (FURTHER_FIT[1] - FURTHER_FIT[0]))).powi(FIT_POWER)
            },
        );
        weight
    }
}
