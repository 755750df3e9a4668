//! Buffers with a value for each pixel, in huge pages where Linux gives those only on request.
//!
//! Each buffer of a large stack is fresh memory. With small pages, the page faults would take a fifth of a run.

use rayon::prelude::*;

/// The size from which a buffer asks for huge pages. A smaller one would hardly hold one whole huge page.
#[cfg(target_os = "linux")]
const LEAST_BYTES: usize = 4 << 20;

/// A buffer of zeros, for a caller that will write nearly all of them.
pub(crate) fn zeros<T: Clone + Default>(length: usize) -> Vec<T> {
    with_huge_pages(vec![T::default(); length])
}

/// Collects a parallel iterator into a buffer in huge pages.
pub(crate) fn collected<T: Send>(values: impl IndexedParallelIterator<Item = T>) -> Vec<T> {
    let mut all = with_huge_pages(Vec::with_capacity(values.len()));
    values.collect_into_vec(&mut all);
    all
}

/// Asks Linux to back a large vector with huge pages. On other systems nothing happens.
#[allow(unsafe_code)]
fn with_huge_pages<T>(values: Vec<T>) -> Vec<T> {
    #[cfg(target_os = "linux")]
    if let bytes @ LEAST_BYTES.. = values.capacity() * size_of::<T>() {
        // A multiple of every size of small page.
        const PAGE: usize = 1 << 16;
        let start = values.as_ptr().cast::<libc::c_void>().cast_mut();
        let skipped = start.addr().next_multiple_of(PAGE) - start.addr();
        // SAFETY: the pages lie within the vector, and the advice changes none of their bytes. A refusal does no harm.
        unsafe { libc::madvise(start.byte_add(skipped), (bytes - skipped) / PAGE * PAGE, libc::MADV_HUGEPAGE) };
    }
    values
}
