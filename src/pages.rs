//! Memory for whole planes, in huge pages where Linux gives those only on request.
//!
//! A plane of a large stack is fresh memory each time. In small pages its faults would take a fifth of a run.

use rayon::prelude::*;

/// A smaller plane would hardly hold one whole huge page.
#[cfg(target_os = "linux")]
const LEAST: usize = 4 << 20;

/// Zeros, nearly all of which are going to be written.
pub(crate) fn zeros<T: Clone + Default>(length: usize) -> Vec<T> {
    advised(vec![T::default(); length])
}

pub(crate) fn collected<T: Send>(values: impl IndexedParallelIterator<Item = T>) -> Vec<T> {
    let mut all = advised(Vec::with_capacity(values.len()));
    values.collect_into_vec(&mut all);
    all
}

#[allow(unsafe_code)]
fn advised<T>(values: Vec<T>) -> Vec<T> {
    #[cfg(target_os = "linux")]
    if let bytes @ LEAST.. = values.capacity() * size_of::<T>() {
        // A multiple of every size of small page.
        const PAGE: usize = 1 << 16;
        let start = values.as_ptr().cast::<libc::c_void>().cast_mut();
        let skipped = start.addr().next_multiple_of(PAGE) - start.addr();
        // SAFETY: the pages lie within the vector, and the advice changes none of their bytes. A refusal does no harm.
        unsafe { libc::madvise(start.byte_add(skipped), (bytes - skipped) / PAGE * PAGE, libc::MADV_HUGEPAGE) };
    }
    values
}
