//! How much memory this process can still get, and the refusal of a job that needs more.

use crate::error::{Error, ErrorKind, Result};
use ndarray::{ArrayView, CowArray, Dimension};
use std::fmt::Display;
use std::fs;
use std::path::Path;

/// A job below this many bytes is accepted without asking the system.
const SMALL: u64 = 8 << 20;

/// How many jobs of `bytes` fit in the memory that this process can still get. If none does, the error blames
/// `subject`.
pub(crate) fn require(subject: impl Display, bytes: u64) -> Result<usize> {
    require_or_advise(subject, bytes, "crop or bin it")
}

/// As [`require`], for what is no image. The error ends with the `advice`.
pub(crate) fn require_or_advise(subject: impl Display, bytes: u64, advice: &str) -> Result<usize> {
    if bytes < SMALL {
        return Ok(usize::MAX);
    }
    let refusal = |limit: String| {
        let cause = format!("too large for memory: it needs about {}, {limit}; {advice}", readable(bytes));
        Err(Error::new(ErrorKind::TooLarge, subject, cause))
    };
    match available() {
        Some((left, cap)) if left < bytes => refusal(format!("and {} is {cap}", readable(left))),
        _ if cfg!(windows) && !is_granted(bytes) => refusal("which is more than Windows grants now".into()),
        Some((left, _)) => Ok((left / bytes).try_into().unwrap_or(usize::MAX)),
        None => Ok(usize::MAX),
    }
}

/// Whether Windows grants an allocation of `bytes`. Windows grants only what it can back, within the limit of the
/// process's job, and grows its page file for that if it may. Asking is thus the one true test, and is quick, since no
/// page is touched.
fn is_granted(bytes: u64) -> bool {
    usize::try_from(bytes)
        .is_ok_and(|bytes| std::hint::black_box(&mut Vec::<u8>::new()).try_reserve_exact(bytes).is_ok())
}

/// The array `name` in row-major order. Any other layout is copied, if the copy fits in memory.
pub(crate) fn in_pixel_order<'a, T: Clone, D: Dimension>(
    name: &str,
    array: &'a ArrayView<T, D>,
) -> Result<CowArray<'a, T, D>> {
    if !array.is_standard_layout() {
        require(name, (array.len() as u64).saturating_mul(size_of::<T>() as u64))?;
    }
    Ok(array.as_standard_layout())
}

/// A size in MB or GB.
fn readable(bytes: u64) -> String {
    if bytes < 1_000_000_000 { format!("{} MB", bytes / 1_000_000) } else { format!("{:.1} GB", bytes as f64 / 1e9) }
}

/// The bytes that are left under the tightest limit on memory, and words that name that limit.
fn available() -> Option<(u64, &'static str)> {
    let mut system = sysinfo::System::new();
    system.refresh_memory();
    let with_swap = |memory: u64| (memory > 0).then(|| memory + system.free_swap());
    if !cfg!(target_os = "linux") {
        // macOS and Windows make room by compressing and paging, so that what is free there now says little.
        return Some((with_swap(system.total_memory())?, "all that this computer has"));
    }
    let read = |path| fs::read_to_string(path).unwrap_or_default();
    let limits = [
        (with_swap(system.available_memory()), "free"),
        (
            under_rlimits(&read("/proc/self/limits"), &read("/proc/self/status")),
            "left under the process's limit (ulimit)",
        ),
        (under_cgroups(&read("/proc/self/cgroup"), Path::new("/sys/fs/cgroup")), "left under the job's limit (cgroup)"),
    ];
    limits.into_iter().filter_map(|(left, cap)| Some((left?, cap))).min()
}

/// The number after `key` at the start of a line.
fn field(text: &str, key: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(key)?.split_whitespace().next()?.parse().ok())
}

/// The bytes left under the limits of `ulimit`, from the text of `/proc/self/limits` and `/proc/self/status`.
fn under_rlimits(limits: &str, status: &str) -> Option<u64> {
    let left = |(limit, used)| Some(field(limits, limit)?.saturating_sub(1024 * field(status, used)?));
    [("Max address space", "VmSize:"), ("Max data size", "VmData:")].into_iter().filter_map(left).min()
}

/// The fewest bytes left in any cgroup of this process or above it, in either version of cgroups. A cgroup counts
/// cached files as used, but they are evicted on demand, and so count as free here.
fn under_cgroups(membership: &str, root: &Path) -> Option<u64> {
    let limits = membership.lines().filter_map(|line| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (mount, limit, used, prefix) = match controllers {
            "" => ("", "memory.max", "memory.current", ""),
            "memory" => ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
            _ => return None,
        };
        let left = |group: &Path| {
            let read = |name| fs::read_to_string(root.join(mount).join(group).join(name)).unwrap_or_default();
            let (limit, used, stat) = (field(&read(limit), "")?, field(&read(used), "")?, read("memory.stat"));
            let cached = ["active_file", "inactive_file"].map(|kind| field(&stat, &format!("{prefix}{kind} ")));
            Some(limit.saturating_sub(used.saturating_sub(cached.into_iter().flatten().sum())))
        };
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(left).min()
    });
    limits.min()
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
