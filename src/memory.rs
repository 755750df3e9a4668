//! Refuses a job that cannot fit in memory, before anything is allocated for it.

use crate::error::{Error, ErrorKind, Result};
use crate::geometry::Grid;
use crate::options::{ChannelUse, Mode, Options};
use ndarray::{ArrayD, ArrayView1};
use std::fmt::Display;
use std::fs;
use std::path::Path;

/// The peak of the quick search on a grey image, in bytes a pixel.
const QUICK: u64 = 64;
/// The peak of the network's answers, where tiny objects have the image enlarged.
const NETWORK: u64 = 96;
/// What each further channel, class or label adds to it.
const LAYER: u64 = 12;
/// What the linear programme of a proof adds for each label, in bytes a pixel.
const PROOF: u64 = 256;
/// The peak of the convexity scan, in bytes for each run of equal labels along x.
const RUN: u64 = 64;
/// A job this small is not worth asking the system about.
const SMALL: u64 = 8 << 20;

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

/// The bytes that the convexity scan needs beside its labels: a copy of them, their components' numbers, and the runs.
pub(crate) fn to_scan(labels: &ArrayD<u32>) -> u64 {
    let runs = |row: ArrayView1<u32>| 1 + row.iter().zip(row.iter().skip(1)).filter(|(a, b)| a != b).count() as u64;
    (2 * size_of::<u32>() * labels.len()) as u64 + RUN * labels.rows().into_iter().map(runs).sum::<u64>()
}

/// How many jobs of `bytes` fit in the memory that this process can still get; an error where none does.
pub(crate) fn require(subject: impl Display, bytes: u64) -> Result<usize> {
    if bytes < SMALL {
        return Ok(usize::MAX);
    }
    let refusal = |limit: String| {
        let cause = format!("too large for memory: it needs about {}, {limit}; crop or bin it", readable(bytes));
        Err(Error::new(ErrorKind::TooLarge, subject, cause))
    };
    match available() {
        Some((room, cap)) if room < bytes => refusal(format!("and {} is {cap}", readable(room))),
        _ if cfg!(windows) && !is_granted(bytes) => refusal("which is more than Windows grants now".into()),
        Some((room, _)) => Ok((room / bytes).try_into().unwrap_or(usize::MAX)),
        None => Ok(usize::MAX),
    }
}

/// Windows grants only what it can back, within the limit of the process's job, and grows its page file for that if it
/// may. So asking is the one true test, and it is quick, since no page is touched.
fn is_granted(bytes: u64) -> bool {
    usize::try_from(bytes)
        .is_ok_and(|bytes| std::hint::black_box(&mut Vec::<u8>::new()).try_reserve_exact(bytes).is_ok())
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

fn readable(bytes: u64) -> String {
    if bytes < 1_000_000_000 { format!("{} MB", bytes / 1_000_000) } else { format!("{:.1} GB", bytes as f64 / 1e9) }
}

/// The least room under any cap, and which cap that is.
fn available() -> Option<(u64, &'static str)> {
    let mut system = sysinfo::System::new();
    system.refresh_memory();
    let with_swap = |memory: u64| (memory > 0).then(|| memory + system.free_swap());
    if !cfg!(target_os = "linux") {
        // macOS and Windows make room by compressing and paging, so that what is free there now says little.
        return Some((with_swap(system.total_memory())?, "all that this computer has"));
    }
    let read = |path| fs::read_to_string(path).unwrap_or_default();
    let rooms = [
        (with_swap(system.available_memory()), "free"),
        (
            under_rlimits(&read("/proc/self/limits"), &read("/proc/self/status")),
            "left under the process's limit (ulimit)",
        ),
        (under_cgroups(&read("/proc/self/cgroup"), Path::new("/sys/fs/cgroup")), "left under the job's limit (cgroup)"),
    ];
    rooms.into_iter().filter_map(|(room, cap)| Some((room?, cap))).min()
}

/// The number after `key` at the start of a line.
fn field(text: &str, key: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(key)?.split_whitespace().next()?.parse().ok())
}

fn under_rlimits(limits: &str, status: &str) -> Option<u64> {
    let room = |(limit, used)| Some(field(limits, limit)?.saturating_sub(1024 * field(status, used)?));
    [("Max address space", "VmSize:"), ("Max data size", "VmData:")].into_iter().filter_map(room).min()
}

/// The least room in the groups of this process and those above them, in either version of cgroups.
/// Cached files count as used there, but give way.
fn under_cgroups(membership: &str, root: &Path) -> Option<u64> {
    let rooms = membership.lines().filter_map(|line| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (mount, limit, used, prefix) = match controllers {
            "" => ("", "memory.max", "memory.current", ""),
            "memory" => ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
            _ => return None,
        };
        let room = |group: &Path| {
            let read = |name| fs::read_to_string(root.join(mount).join(group).join(name)).unwrap_or_default();
            let (limit, used, stat) = (field(&read(limit), "")?, field(&read(used), "")?, read("memory.stat"));
            let cached = ["active_file", "inactive_file"].map(|kind| field(&stat, &format!("{prefix}{kind} ")));
            Some(limit.saturating_sub(used.saturating_sub(cached.into_iter().flatten().sum())))
        };
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(room).min()
    });
    rooms.min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_cgroup_counts_and_its_cache_gives_way() {
        let root = tempfile::tempdir().unwrap();
        for (name, text) in [
            ("job/step/memory.max", "max\n"),
            ("job/step/memory.current", "100\n"),
            ("job/memory.max", "1000\n"),
            ("job/memory.current", "900\n"),
            ("job/memory.stat", "anon 400\ninactive_file 300\nactive_file 200\n"),
            ("memory/memory.limit_in_bytes", "500\n"),
            ("memory/memory.usage_in_bytes", "450\n"),
            ("memory/memory.stat", "inactive_file 1\ntotal_inactive_file 20\n"),
        ] {
            let path = root.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        assert_eq!(under_cgroups("0::/job/step\n", root.path()), Some(600));
        assert_eq!(under_cgroups("5:cpu:/job\n4:memory:/outside/the/container\n", root.path()), Some(70));
        assert_eq!(under_cgroups("0::/\n", root.path()), None);
    }

    #[test]
    fn the_soft_rlimit_counts() {
        let limits = "Max data size   unlimited  unlimited  bytes\nMax address space  5120  unlimited  bytes\n";
        assert_eq!(under_rlimits(limits, "VmSize:\t  2 kB\nVmData:\t 1 kB\n"), Some(3072));
        assert_eq!(under_rlimits("", ""), None);
    }

    #[test]
    fn a_refusal_gives_the_size_needed() {
        let error = require("stack.tif", 3_000_000_000_000_000).unwrap_err();
        assert!(error.to_string().starts_with("stack.tif: too large for memory: it needs about 3000000.0 GB"));
        assert!(require("small.tif", SMALL).unwrap() > 0);
    }
}
