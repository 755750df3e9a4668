//! Disjoint sets, by union-find.

#[derive(Clone)]
pub(super) struct Sets {
    /// How far before each member its parent is. A fresh table is all zeros, and so costs no memory until it is used.
    back: Vec<u32>,
}

impl Sets {
    pub fn new(len: usize) -> Self {
        Self { back: vec![0; len] }
    }

    /// The least member of the set.
    pub fn root(&mut self, mut member: usize) -> usize {
        while self.back[member] != 0 {
            self.back[member] += self.back[member - self.back[member] as usize];
            member -= self.back[member] as usize;
        }
        member
    }

    pub fn join(&mut self, a: usize, b: usize) {
        let (a, b) = (self.root(a), self.root(b));
        self.back[a.max(b)] = a.abs_diff(b) as u32;
    }
}
