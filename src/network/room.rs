//! Memory for tensors and their terms. Fresh memory must be cleared or mapped, so what one leaves goes to the next.

use std::cell::RefCell;
use std::ops::{Deref, DerefMut};

/// A thread keeps at most this many values from one plane to the next. It does so until the call ends.
const KEPT: usize = 4 << 20;

/// The values in a cache line.
const LINE: usize = 16;

thread_local! {
    /// The shortest first.
    static SPARE: RefCell<Vec<Vec<f32>>> = RefCell::default();
}

/// Values that start on a cache line, and may at first be any.
#[derive(Default)]
pub(super) struct Room {
    memory: Vec<f32>,
    start: usize,
    length: usize,
}

impl Room {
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

    /// Frees what this thread should not keep after a plane.
    pub fn trim() {
        SPARE.with_borrow_mut(|spare| {
            while spare.iter().map(Vec::len).sum::<usize>() > KEPT {
                spare.pop();
            }
        });
    }
}

impl Deref for Room {
    type Target = [f32];

    fn deref(&self) -> &[f32] {
        &self.memory[self.start..][..self.length]
    }
}

impl DerefMut for Room {
    fn deref_mut(&mut self) -> &mut [f32] {
        &mut self.memory[self.start..][..self.length]
    }
}

impl Drop for Room {
    fn drop(&mut self) {
        let memory = std::mem::take(&mut self.memory);
        if !memory.is_empty() {
            SPARE.with_borrow_mut(|spare| spare.insert(spare.partition_point(|own| own.len() < memory.len()), memory));
        }
    }
}
