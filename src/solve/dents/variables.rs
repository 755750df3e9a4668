//! The variables of a part's [programme](super::program), and the rows of its edges. Each kind of variable is one plane
//! of an array, so that those rows are swept in vectors, on the chunks of pixels where something happens.

use multiversion::multiversion;

/// The level of the value 1.
pub(super) const ONE: i32 = 1 << 12;
/// The largest cost, in levels. Larger ones are lowered to this.
pub(super) const LARGEST: i32 = 1 << 28;
/// The number of pixels that are swept together.
const CHUNK: usize = 16;
/// A pixel whose value has left its start by more than this pulls on its neighbours.
const MOVED: i32 = ONE / 64;

/// A variable, or 1 minus a variable.
#[derive(Clone, Copy)]
pub(super) struct Literal(u32);

impl Literal {
    fn variable(self) -> usize {
        self.0 as usize >> 1
    }

    /// All ones if the literal is negated, and otherwise 0.
    #[inline(always)]
    fn mask(self) -> i32 {
        -((self.0 & 1) as i32)
    }
}

/// The planes are `x`, the two ways across the edges along each axis, and `w` if there are strangers.
#[derive(Default)]
pub(super) struct Variables {
    /// The length of a plane.
    pub size: usize,
    pub strides: [usize; 3],
    pub first_axis: usize,
    levels: Vec<i32>,
    centres: Vec<i16>,
    starts: Vec<bool>,
    /// Whether each chunk is swept.
    is_active: Vec<bool>,
    /// The first pixels of the chunks that are swept.
    active: Vec<usize>,
    /// For each active chunk and axis, the changes of the edges' multipliers, each times the number of its sweep.
    lateness: Vec<[i32; CHUNK]>,
}

#[inline(always)]
pub(super) fn clamp(level: i32) -> i32 {
    level.clamp(0, ONE)
}

impl Variables {
    /// Makes the variables of a box with these `strides`. Every pixel is held out, and every edge is free.
    pub fn reset(&mut self, pixels: usize, strides: [usize; 3], first_axis: usize, has_strangers: bool) {
        self.size = pixels.next_multiple_of(CHUNK) + strides[first_axis].next_multiple_of(CHUNK);
        (self.strides, self.first_axis) = (strides, first_axis);
        let length = self.size * (1 + 2 * (3 - first_axis) + usize::from(has_strangers));
        refill(&mut self.levels, self.size, -LARGEST);
        self.levels.resize(length, 0);
        refill(&mut self.centres, length, 0);
        refill(&mut self.starts, length, false);
        refill(&mut self.is_active, pixels.div_ceil(CHUNK), false);
    }

    /// Says that a pixel is in.
    #[inline(always)]
    pub fn inside(&self, pixel: usize) -> Literal {
        Literal(2 * pixel as u32)
    }

    /// Says that a pixel is out.
    #[inline(always)]
    pub fn outside(&self, pixel: usize) -> Literal {
        Literal(2 * pixel as u32 + 1)
    }

    /// Says that `from` is in, and its neighbour `to` along `axis` is out.
    #[inline(always)]
    pub fn exit(&self, from: usize, to: usize, axis: usize) -> Literal {
        self.inside((1 + 2 * (axis - self.first_axis) + usize::from(to < from)) * self.size + from.min(to))
    }

    /// Says that a pixel is a stranger.
    #[inline(always)]
    pub fn stranger(&self, pixel: usize) -> Literal {
        self.inside((1 + 2 * (3 - self.first_axis)) * self.size + pixel)
    }

    /// Gives the variables from that of `first` on their starts, and the costs of leaving those, in levels.
    #[inline(always)]
    pub fn set(&mut self, first: Literal, values: impl Iterator<Item = (bool, i32)>) {
        let from = first.variable();
        let own = self.levels[from..].iter_mut().zip(&mut self.centres[from..]).zip(&mut self.starts[from..]);
        for (((level, centre), start), (is_one, cost)) in own.zip(values) {
            (*level, *centre, *start) = if is_one { (ONE + cost, ONE as i16, true) } else { (-cost, 0, false) };
        }
    }

    #[inline(always)]
    pub fn level(&self, literal: Literal) -> i32 {
        (self.levels[literal.variable()] ^ literal.mask()).wrapping_add(literal.mask() & (ONE + 1))
    }

    /// The level of a pixel's `x`.
    #[inline(always)]
    pub fn x(&self, pixel: usize) -> i32 {
        self.levels[pixel]
    }

    pub fn starts_true(&self, literal: Literal) -> bool {
        self.starts[literal.variable()] == (literal.mask() == 0)
    }

    /// Raises the levels of some literals.
    #[inline(always)]
    pub fn raise(&mut self, literals: &[Literal], by: i32) {
        for literal in if by == 0 { &[] } else { literals } {
            let level = &mut self.levels[literal.variable()];
            *level = level.wrapping_add((by ^ literal.mask()) - literal.mask());
        }
    }

    /// Has the edges of a literal's pixel swept from the next round on.
    #[inline]
    pub fn activate(&mut self, literal: Literal) {
        let pixel = (literal.variable() as u32 % self.size as u32) as usize;
        self.is_active[pixel / CHUNK] = true;
        for stride in self.strides[self.first_axis..].iter().filter(|_| literal.variable() < self.size) {
            self.is_active[pixel.saturating_sub(*stride) / CHUNK] = true;
        }
    }

    /// The pixels that are swept, in stretches.
    pub fn swept(&self) -> impl Iterator<Item = std::ops::Range<usize>> {
        self.active.iter().map(|&first| first..first + CHUNK)
    }

    /// Activates the chunks round the pixels that have moved, and begins a round.
    pub fn spread(&mut self) {
        for first in std::mem::take(&mut self.active) {
            for stride in [0].iter().chain(&self.strides[self.first_axis..2]) {
                let own = self.levels[first + stride..][..CHUNK].iter().zip(&self.starts[first + stride..]);
                if own.fold(false, |any, (&level, &one)| any | ((clamp(level) - ONE * i32::from(one)).abs() > MOVED)) {
                    let last = (first + stride + CHUNK - 1).min(self.is_active.len() * CHUNK - 1);
                    for pixel in [last.min(first + stride), last] {
                        self.is_active[pixel / CHUNK] = true;
                        for back in &self.strides[self.first_axis..] {
                            self.is_active[pixel.saturating_sub(*back) / CHUNK] = true;
                        }
                    }
                }
            }
        }
        self.active = (0..self.is_active.len()).filter(|&chunk| self.is_active[chunk]).map(|at| at * CHUNK).collect();
    }

    /// One step of coordinate ascent on the multiplier of each active edge, after which the centres move to the values.
    /// The steps count `number` times towards [`Self::take_means`].
    pub fn sweep(&mut self, number: i32) {
        if number == 1 {
            refill(&mut self.lateness, self.active.len() * 3, [0; CHUNK]);
        }
        sweep(self, number);
    }

    /// Sets the multiplier of each edge to its mean over the last `sweeps`, which are at least two.
    pub fn take_means(&mut self, sweeps: i32) {
        for (&first, lateness) in self.active.iter().zip(self.lateness.chunks_exact(3)) {
            for (axis, lateness) in lateness.iter().enumerate().skip(self.first_axis) {
                let way = (1 + 2 * (axis - self.first_axis)) * self.size;
                let changes = lateness.map(|sum| -sum / sweeps);
                for (offset, sign) in [(0, -1), (self.strides[axis], 1), (way, 1), (way + self.size, -1)] {
                    add(&mut self.levels, first + offset, &changes, sign);
                }
            }
        }
    }

    /// What the variables would save by leaving their starts, at their present reduced costs.
    pub fn savings(&self) -> i64 {
        let saving = |((&level, &centre), &is_one): ((&i32, &i16), &bool)| {
            let reduced = i64::from(centre) - i64::from(level);
            if is_one { reduced } else { -reduced }.max(0)
        };
        self.levels.iter().zip(&self.centres).zip(&self.starts).map(saving).sum()
    }
}

fn refill<T: Copy>(values: &mut Vec<T>, length: usize, value: T) {
    values.clear();
    values.resize(length, value);
}

#[inline(always)]
fn chunk<T>(values: &mut [T], first: usize) -> &mut [T; CHUNK] {
    values[first..].first_chunk_mut().expect("a plane has room past its last chunk")
}

#[inline(always)]
fn add(levels: &mut [i32], first: usize, changes: &[i32; CHUNK], factor: i32) {
    let levels = chunk(levels, first);
    *levels = std::array::from_fn(|lane| levels[lane].wrapping_add(factor * changes[lane]));
}

/// Moves the centres of a chunk to its values.
#[inline(always)]
fn recentre(levels: &mut [i32], centres: &mut [i16], first: usize) {
    let (own, old) = (*chunk(levels, first), *chunk(centres, first));
    *chunk(levels, first) = std::array::from_fn(|i| own[i].wrapping_add(clamp(own[i]) - i32::from(old[i])));
    *chunk(centres, first) = std::array::from_fn(|i| clamp(own[i]) as i16);
}

#[multiversion(targets("x86_64+avx512f+avx512bw+avx512vl", "x86_64+avx2"))]
fn sweep(variables: &mut Variables, number: i32) {
    let Variables { size, strides, first_axis, ref mut levels, ref mut centres, ref active, ref mut lateness, .. } =
        *variables;
    let (levels, centres) = (&mut levels[..], &mut centres[..]);
    for axis in first_axis..3 {
        let (way, stride) = ((1 + 2 * (axis - first_axis)) * size, strides[axis]);
        for (place, &first) in active.iter().enumerate() {
            let [a, b] = [*chunk(levels, first), *chunk(levels, first + stride)];
            let [out, back] = [*chunk(levels, first + way), *chunk(levels, first + way + size)];
            let changes =
                std::array::from_fn(|i| (clamp(a[i]) - clamp(b[i]) - clamp(out[i]) + clamp(back[i]) + 2) >> 2);
            add(levels, first, &changes, -1);
            add(levels, first + way, &changes, 1);
            add(levels, first + way + size, &changes, -1);
            recentre(levels, centres, first + way);
            recentre(levels, centres, first + way + size);
            add(levels, first + stride, &changes, 1);
            if number > 0 {
                add(&mut lateness[3 * place + axis], 0, &changes, number);
            }
        }
    }
    for plane in [0, (1 + 2 * (3 - first_axis)) * size] {
        for first in if plane < levels.len() { &active[..] } else { &[] } {
            recentre(levels, centres, plane + first);
        }
    }
}
