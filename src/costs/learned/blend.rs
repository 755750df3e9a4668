//! The network's answers on the image's own grid, from one scale or from several.

use super::colours::Colours;
use super::detail::detail;
use super::scale::Scale;
use super::views::Viewer;
use crate::costs::planes::{combine, update};
use crate::costs::smoothing;
use crate::filters::{gaussian, maximum};
use crate::math::log2f;
use crate::network::probability;

/// The logit from which the label costs take a pixel for certain, and stop growing.
pub(super) const CERTAIN: f32 = 3.0;

/// From this width of the network's pixels on, their coarseness shows in outlines.
const COARSE: f64 = 1.25;

/// The logit that a detail is worth if it is as high as the object.
const DETAIL: f32 = 14.0;

/// A scale's say is its fit to this power.
const DECISION: i32 = 6;

/// The first scale has at least this fit everywhere. The others have the first share of theirs, up to the second
/// where the scales before them agree.
const FIRST: f32 = 0.35;
const OTHERS: [f32; 2] = [0.53, 0.85];

/// For each pixel of the image.
#[derive(Default)]
pub(super) struct Blend {
    /// A logit.
    pub inside: Vec<f32>,
    /// A probability.
    pub seam: Vec<f32>,
    /// From 0 to 1.
    pub depth: Vec<f32>,
    /// That of its object, in octaves of the image's pixels.
    pub size: Vec<f32>,
}

impl Blend {
    /// From the scales whose pixels are `widths` wide, of which the first is the objects' own.
    ///
    /// Each pixel takes after the scale on which its object fits best, and after the first where it has no object.
    pub fn new(viewer: &Viewer, colours: Colours, spacing: [f32; 3], widths: &[f32], smoothness: f64) -> Self {
        let (mut blend, mut total) = (Self::default(), Vec::new());
        let (grid, mut colours) = (colours.grid, Some(colours));
        for (index, &width) in widths.iter().enumerate() {
            if index > 0 && viewer.watch.cancelled() {
                break;
            }
            let scale = Scale::new(grid, spacing, width);
            let shrunk = colours.as_ref().expect("kept until the last scale").resampled(scale.grid, scale.step);
            let (last, coarse) = (index + 1 == widths.len(), scale.step[2] > COARSE);
            colours.take_if(|_| last && !coarse);
            let [mut inside, seam, depth, fit, mut size] = viewer.maps(&shrunk, &scale);
            let pitch = [scale.pitch as f32, 1.0, 1.0];
            smoothing::trim(&scale.grid, pitch, &mut inside, CERTAIN, viewer.network.diameter, smoothness);
            let gain = 2.0 * (1.0 - smoothness as f32) * DETAIL;
            let sharp = colours.as_ref().filter(|_| coarse);
            let mut detail = sharp.map(|image| detail(&scale, image, &shrunk, &inside, viewer.contrast, gain));
            drop((shrunk, colours.take_if(|_| last)));
            let sought = log2f(scale.step[2] as f32 * viewer.network.diameter);
            update(&mut size, |_, octaves| sought + octaves);

            let say = Some(fit).filter(|_| widths.len() > 1).map(|fit| {
                let say = blend.say(&scale, fit, sought, width > widths[0]);
                total.resize(grid.len(), 0.0);
                update(&mut total, |pixel, total| total + say[pixel]);
                say
            });
            let Self { inside: insides, seam: seams, depth: depths, size: sizes } = &mut blend;
            // Linear interpolation leaves crests and valleys on the centres of the coarse pixels.
            let blur = scale.step.map(|step| if step > 1.5 { 0.4 * step as f32 } else { 0.0 });
            let maps =
                [(insides, inside, [0.0; 3]), (seams, seam, blur), (depths, depth, blur), (sizes, size, [0.0; 3])];
            for (mean, map, blur) in maps {
                let mut map = scale.restore(map);
                gaussian(&grid, &mut map, blur);
                if let Some(detail) = detail.take() {
                    update(&mut map, |pixel, logit| logit + detail[pixel]);
                }
                match say.as_ref().filter(|_| index > 0) {
                    Some(say) => combine(mean, [say, &total, &map], |_, mean, [say, total, own]| {
                        mean + say / total * (own - mean)
                    }),
                    None => *mean = map,
                }
            }
        }
        blend
    }

    /// The weight of the next scale, which looks for the size `sought`: much in the objects that fit it, and round them.
    fn say(&self, scale: &Scale, mut fit: Vec<f32>, sought: f32, coarser: bool) -> Vec<f32> {
        let reach = [(1.0 / scale.pitch) as f32, 1.0, 1.0];
        maximum(&scale.grid, &mut fit, reach);
        gaussian(&scale.grid, &mut fit, reach);
        let (mut say, small) = (scale.restore(fit), if coarser { sought - 0.95 } else { sought + 0.05 });
        if self.inside.is_empty() {
            update(&mut say, |_, fit| fit.max(FIRST).powi(DECISION));
            return say;
        }
        combine(
            &mut say,
            [&self.inside, &self.size],
            #[inline(always)]
            move |_, fit, [inside, size]| {
                // A coarser scale should find what was too large so far, and a finer one should leave that whole.
                let large = probability(inside + 1.0) * (size - small).clamp(0.0, 1.0);
                let agreement = if coarser { large } else { 1.0 - large };
                (fit * (OTHERS[0] + agreement * (OTHERS[1] - OTHERS[0]))).powi(DECISION)
            },
        );
        say
    }
}
