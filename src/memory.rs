//! The memory that segmenting and solving need at their peaks. A job is refused by its estimate before it starts.

pub(crate) use crate::capacity::require;
use crate::geometry::Grid;
use crate::options::{ChannelUse, Mode, Options};

/// The peak of the quick search on a grey image, in bytes a pixel.
const QUICK: u64 = 64;
/// The peak of the network's answers, where tiny objects have the image enlarged.
const NETWORK: u64 = 96;
/// What each further channel, class or label adds to it.
const LAYER: u64 = 12;
/// What the linear programme of a proof adds for each label, in bytes a pixel.
const PROOF: u64 = 256;

/// The bytes that [`segment`](crate::segment()) needs at its peak, the image included.
pub(crate) fn to_segment(grid: &Grid, channels: usize, options: &Options) -> u64 {
    let labels = match options.channel_use() {
        ChannelUse::Classes => channels.max(2),
        _ if options.mode == Mode::Scribbles => 3,
        _ => 2,
    };
    let has_network = options.mode.is_learned() || options.mode == Mode::Scribbles;
    let network = if has_network { grid.len() as u64 * NETWORK } else { 0 };
    to_solve(grid, labels, options.gap.is_some()).max(network)
        + grid.len() as u64 * LAYER * channels.saturating_sub(1) as u64
}

/// The bytes that a solve needs at its peak, the costs included. A multicut has no labels.
pub(crate) fn to_solve(grid: &Grid, labels: usize, proof: bool) -> u64 {
    let labels = labels.max(2) as u64;
    grid.len() as u64 * (QUICK + LAYER * (labels - 2) + if proof { PROOF * labels } else { 0 })
}

/// Hands freed memory back to the system, before the solver's peak on a large `grid`. glibc would keep the planes of the
/// costs, which the solver's larger ones cannot reuse.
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
