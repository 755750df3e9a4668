//! Memory for tensors. Fresh memory must be cleared or mapped, so what one tensor leaves goes to the next.

use std::cell::Cell;

/// A thread keeps at most this many values from one plane to the next. It does so until the call ends.
const KEPT: usize = 4 << 20;

thread_local! {
    static SPARE: Cell<Vec<Vec<f32>>> = Cell::default();
}

/// Spare vectors, the shortest first.
pub(super) struct Room(Vec<Vec<f32>>);

impl Room {
    /// With what this thread has kept.
    pub fn new() -> Self {
        Self(SPARE.take())
    }

    /// At least so many values, which may be any.
    pub fn take(&mut self, length: usize) -> Vec<f32> {
        match self.0.iter().position(|spare| spare.len() >= length) {
            Some(at) => self.0.remove(at),
            None => {
                self.0.pop();
                vec![0.0; length]
            }
        }
    }

    pub fn give(&mut self, values: Vec<f32>) {
        self.0.insert(self.0.partition_point(|spare| spare.len() < values.len()), values);
    }
}

impl Drop for Room {
    fn drop(&mut self) {
        while self.0.iter().map(Vec::len).sum::<usize>() > KEPT {
            self.0.pop();
        }
        SPARE.set(std::mem::take(&mut self.0));
    }
}
