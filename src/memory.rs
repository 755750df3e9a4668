//! The memory that segmenting and solving need at their peaks. A job is refused by its estimate before it starts.

use crate::capacity::require;
use crate::error::Result;
use crate::geometry::Grid;
use crate::image::Image;
use crate::options::{ChannelUse, Options};

/// The peak of the quick search on a grey image, in bytes a pixel.
const QUICK: u64 = 64;
/// The peak of the network on one scale of a grey image that is enlarged by half, in bytes a pixel.
const NETWORK: u64 = 96;
/// What blending several scales adds to the network's peak, in bytes a pixel.
const BLENDING: u64 = 32;
/// What each further channel, class or label adds to a peak, in bytes a pixel.
const LAYER: u64 = 12;
/// What whole cells add to a peak, in bytes a pixel: their nuclei, and the problem of cells and background.
const CELLS: u64 = 32;
/// What the linear programme of a proof adds for each label, in bytes a pixel.
const PROOF: u64 = 256;

/// The bytes that [`segment`](crate::segment()) needs at its peak, the image included.
/// Scribbles are taken to have three classes.
pub(crate) fn to_segment(grid: &Grid, channels: usize, options: &Options) -> u64 {
    to_segment_painted(grid, channels, 3, options)
}

/// Refuses an image that there is not enough memory to segment. The caller already holds the image's own bytes.
pub(crate) fn require_to_segment(image: &Image, options: &Options) -> Result<()> {
    let (grid, channels) = (&image.grid, image.channels.len());
    let held = (grid.len() * size_of::<f32>()) as u64 * channels as u64;
    require("image", to_segment_painted(grid, channels, image.painted_classes().len(), options) - held).map(drop)
}

fn to_segment_painted(grid: &Grid, channels: usize, painted_classes: usize, options: &Options) -> u64 {
    let labels = match options.channel_use() {
        ChannelUse::Classes => channels,
        _ if options.uses_strokes() => painted_classes,
        _ if options.finds_cells() => 3,
        _ => 2,
    };
    let has_scales = options.finer_scales > Some(0) || options.coarser_scales > Some(0);
    let network = match options.may_run_network() {
        true => NETWORK + if has_scales { BLENDING } else { 0 },
        false => 0,
    };
    let further_channels = LAYER * channels.saturating_sub(1) as u64 + if options.finds_cells() { CELLS } else { 0 };
    let peak = to_solve(grid, labels, options.gap.is_some()).max(grid.len() as u64 * network);
    peak.saturating_add((grid.len() as u64).saturating_mul(further_channels))
}

/// The bytes that the network needs beside its input, once the number of `scales` is known.
/// `resampled` counts the pixels that it holds at once on the finest of them.
pub(crate) fn to_run_network(grid: &Grid, resampled: usize, scales: usize) -> u64 {
    // The input, the five outputs and the buffers of resampling.
    const PER_RESAMPLED_PIXEL: u64 = 34;
    let per_pixel = LAYER + if scales > 1 { BLENDING } else { 0 };
    resampled as u64 * PER_RESAMPLED_PIXEL + grid.len() as u64 * per_pixel
}

/// The peak of the network's estimates in bytes a pixel, the image included. It is copied to take an offset away, and
/// again to blank what lies outside a region.
pub(crate) fn to_survey(channels: usize, has_region: bool) -> u64 {
    let maps = (2 + usize::from(has_region)) * channels + channels.min(3) + 2;
    (size_of::<f32>() * maps) as u64
}

/// The bytes that a solve needs at its peak, the costs included. A multicut has no labels.
pub(crate) fn to_solve(grid: &Grid, labels: usize, proof: bool) -> u64 {
    let labels = labels.max(2) as u64;
    grid.len() as u64 * (QUICK + LAYER * (labels - 2) + if proof { PROOF * labels } else { 0 })
}

/// Hands freed memory back to the system, before the solver's peak on a large `grid`. glibc would keep the freed
/// buffers of the costs, which are too small for the solver to reuse.
#[allow(unsafe_code)]
pub(crate) fn release(grid: &Grid) {
    if grid.len() > 1 << 22 {
        // SAFETY: it has no preconditions, and any thread may call it.
        #[cfg(all(target_os = "linux", target_env = "gnu"))]
        unsafe {
            libc::malloc_trim(0)
        };
    }
}

/// Has glibc keep only about so many freed `bytes` for each thread, for the rest of the process. By itself it keeps up to
/// 64 MB, which a small budget cannot allow for. Fresh pages are slow, though, so it may always keep a few.
#[allow(unsafe_code, unused_variables)]
pub(crate) fn keep_little_freed(bytes: u64) {
    let threshold = (bytes / 2).clamp(4 << 20, 31 << 20) as i32;
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    for parameter in [libc::M_MMAP_THRESHOLD, libc::M_TRIM_THRESHOLD] {
        // SAFETY: it has no preconditions, and any thread may call it.
        unsafe { libc::mallopt(parameter, threshold) };
    }
}
