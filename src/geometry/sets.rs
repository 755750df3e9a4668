//! Disjoint sets, by union-find.

/// A partition of the numbers `0..len` into sets, each named by one member, its root.
#[derive(Clone)]
pub(crate) struct Sets {
    /// Each member's parent, exclusive-or itself. A fresh table is all zeros, and so costs no memory until it is used.
    links: Vec<u32>,
}

impl Sets {
    /// `len` sets of one member each.
    pub fn new(len: usize) -> Self {
        Self { links: vec![0; len] }
    }

    /// The root of a member's set. Looking it up shortens the path to it.
    pub fn root(&mut self, mut member: usize) -> usize {
        while self.links[member] != 0 {
            self.links[member] ^= self.links[member ^ self.links[member] as usize];
            member ^= self.links[member] as usize;
        }
        member
    }

    /// Joins two sets, under the lesser root.
    pub fn join(&mut self, a: usize, b: usize) {
        let (a, b) = (self.root(a), self.root(b));
        self.put_under(a.max(b), a.min(b));
    }

    /// Joins two sets, given by their roots, under the second.
    pub fn put_under(&mut self, root: usize, other: usize) {
        self.links[root] = (root ^ other) as u32;
    }

    /// Each member's root.
    pub fn into_roots(mut self) -> Vec<u32> {
        for member in 0..self.links.len() {
            self.links[member] = (member ^ self.root(member)) as u32;
        }
        (0..).zip(&mut self.links).for_each(|(member, link)| *link ^= member);
        self.links
    }
}
