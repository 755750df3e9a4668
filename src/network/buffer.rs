//! Reusable buffers for tensors and intermediate products. Fresh memory is slow, as it must be mapped and cleared.

use std::cell::RefCell;
use std::ops::{Deref, DerefMut};

/// The most values that a thread keeps in spare buffers between two planes. They are freed when the call ends.
const KEPT: usize = 4 << 20;

/// The number of values in a cache line.
const LINE: usize = 16;

thread_local! {
    /// This thread's unused buffers, the shortest first.
    static SPARE: RefCell<Vec<Vec<f32>>> = RefCell::default();
}

/// A buffer that starts on a cache line. A new one holds whatever its last user left in it.
#[derive(Default)]
pub(super) struct Buffer {
    memory: Vec<f32>,
    start: usize,
    length: usize,
}

impl Buffer {
    pub fn new(length: usize) -> Self {
        let memory = SPARE.with_borrow_mut(|spare| match spare.iter().position(|own| own.len() >= length + LINE) {
            Some(at) => spare.remove(at),
            None => {
                spare.pop();
                vec![0.0; length + LINE]
            }
        });
        Self { start: memory.as_ptr().align_offset(LINE * size_of::<f32>()), memory, length }
    }

    /// Frees this thread's longest spare buffers, until the rest hold at most [`KEPT`] values.
    pub fn trim() {
        SPARE.with_borrow_mut(|spare| {
            while spare.iter().map(Vec::len).sum::<usize>() > KEPT {
                spare.pop();
            }
        });
    }
}

impl Deref for Buffer {
    type Target = [f32];

    fn deref(&self) -> &[f32] {
        &self.memory[self.start..][..self.length]
    }
}

impl DerefMut for Buffer {
    fn deref_mut(&mut self) -> &mut [f32] {
        &mut self.memory[self.start..][..self.length]
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        let memory = std::mem::take(&mut self.memory);
        if !memory.is_empty() {
            SPARE.with_borrow_mut(|spare| spare.insert(spare.partition_point(|own| own.len() < memory.len()), memory));
        }
    }
}
