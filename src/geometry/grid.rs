//! The pixel grid. A 2D grid is a 3D one with a single slice, so one code path serves both.

use crate::error::{Error, ErrorKind, Result};
use ndarray::{ArrayD, IxDyn};
use std::ops::Range;

/// Coordinates in z, y, x order.
pub(crate) type Point = [i32; 3];

/// The shape of an image or volume. Pixels are numbered in row-major order, and are 4-connected in 2D and 6-connected
/// in 3D.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Grid {
    /// Lengths in z, y, x order; z is 1 in 2D.
    pub shape: [usize; 3],
    /// The number of axes: 2 or 3.
    pub ndim: usize,
}

impl Grid {
    /// The most pixels in one image or volume, so that a pixel's number fits 31 bits.
    pub const MAX_PIXELS: usize = i32::MAX as usize;

    /// The grid of an array with these lengths. `name` is the argument that an error blames.
    pub fn new(dims: &[usize], name: &str) -> Result<Self> {
        let shape = match *dims {
            [y, x] => [1, y, x],
            [z, y, x] => [z, y, x],
            _ => return Err(Error::argument(name, format!("the shape {dims:?} is not 2D or 3D"))),
        };
        if shape.contains(&0) {
            return Err(Error::argument(name, format!("the shape {dims:?} holds no pixels")));
        }
        let pixels = shape.iter().try_fold(1usize, |all, &n| all.checked_mul(n));
        if pixels.is_none_or(|pixels| pixels > Self::MAX_PIXELS) {
            let cause = format!("the shape {dims:?} is past the limit of {} pixels", Self::MAX_PIXELS);
            return Err(Error::new(ErrorKind::TooLarge, name, cause));
        }
        Ok(Self { shape, ndim: dims.len() })
    }

    /// Checks the user's pixel size, which has a length for each axis, and returns it in z, y, x order. z is 1 in 2D.
    pub fn voxel(&self, size: &[f64]) -> Result<[f64; 3]> {
        if size.len() != self.ndim || size.iter().any(|length| !length.is_finite() || *length <= 0.0) {
            let cause = format!("{size:?} is not {} positive lengths, one for each axis", self.ndim);
            return Err(Error::argument("voxel_size", cause));
        }
        // An area is found from its square, so the fourth power of a length must neither overflow nor vanish.
        if size.iter().any(|length| !(1e-50..=1e50).contains(length)) {
            let cause = format!("{size:?} has a length outside 1e-50 to 1e50; give the size in another unit");
            return Err(Error::argument("voxel_size", cause));
        }
        let mut full = [1.0; 3];
        full[self.axes()].copy_from_slice(size);
        Ok(full)
    }

    /// The number of pixels.
    pub fn len(&self) -> usize {
        self.shape.iter().product()
    }

    /// The lengths as the user gave them: two or three.
    pub fn dims(&self) -> &[usize] {
        &self.shape[self.axes()]
    }

    /// The axes that have edges: `1..3` in 2D, `0..3` in 3D.
    pub fn axes(&self) -> Range<usize> {
        3 - self.ndim..3
    }

    /// For each axis, the difference between the numbers of two neighbours along it.
    pub fn strides(&self) -> [usize; 3] {
        [self.shape[1] * self.shape[2], self.shape[2], 1]
    }

    /// The coordinates of the pixel with this number.
    pub fn point(&self, pixel: usize) -> Point {
        let (row, x) = (pixel / self.shape[2], pixel % self.shape[2]);
        [(row / self.shape[1]) as i32, (row % self.shape[1]) as i32, x as i32]
    }

    /// The number of the pixel at these coordinates, which must lie in the grid.
    pub fn index(&self, [z, y, x]: Point) -> usize {
        (z as usize * self.shape[1] + y as usize) * self.shape[2] + x as usize
    }

    pub fn contains(&self, point: Point) -> bool {
        (0..3).all(|axis| (point[axis] as usize) < self.shape[axis])
    }

    /// The box of all the pixels.
    pub fn bounds(&self) -> Bounds {
        Bounds { low: [0; 3], high: self.shape.map(|n| n as i32) }
    }

    /// Every edge as `(axis, u, v)`, where `v` is the next pixel after `u` along the axis.
    pub fn edges(&self) -> impl Iterator<Item = (usize, usize, usize)> + use<> {
        let (grid, strides) = (*self, self.strides());
        grid.axes().flat_map(move |axis| {
            let (stride, block) = (strides[axis], strides[axis] * grid.shape[axis]);
            let starts = (0..grid.len()).step_by(block);
            starts.flat_map(move |start| start..start + block - stride).map(move |u| (axis, u, u + stride))
        })
    }

    /// The neighbours of a pixel as `(axis, neighbour)`. The cost of the edge between two pixels is stored at the one
    /// with the lesser number.
    pub fn neighbours(&self, pixel: usize) -> impl Iterator<Item = (usize, usize)> + use<> {
        let (point, shape, strides) = (self.point(pixel), self.shape, self.strides());
        self.axes().flat_map(move |axis| {
            let before = (point[axis] > 0).then(|| (axis, pixel - strides[axis]));
            let after = (point[axis] as usize + 1 < shape[axis]).then(|| (axis, pixel + strides[axis]));
            before.into_iter().chain(after)
        })
    }

    /// One value for each pixel, as an array of the user's shape.
    pub fn array<T>(&self, values: Vec<T>) -> ArrayD<T> {
        ArrayD::from_shape_vec(IxDyn(self.dims()), values).expect("one value for each pixel")
    }
}

/// A box of pixels: `low` is inside it and `high` just past it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Bounds {
    pub low: Point,
    pub high: Point,
}

impl Bounds {
    /// A box without pixels, whose union with any box is that box.
    pub const EMPTY: Self = Self { low: [i32::MAX / 2; 3], high: [i32::MIN / 2; 3] };

    /// The box of one pixel.
    pub fn at(point: Point) -> Self {
        Self { low: point, high: point.map(|c| c + 1) }
    }

    pub fn is_empty(&self) -> bool {
        (0..3).any(|axis| self.low[axis] >= self.high[axis])
    }

    /// The box's length along each axis.
    pub fn extent(&self) -> Point {
        std::array::from_fn(|axis| (self.high[axis] - self.low[axis]).max(0))
    }

    pub fn volume(&self) -> usize {
        self.extent().iter().map(|&n| n as usize).product()
    }

    pub fn contains(&self, point: Point) -> bool {
        (0..3).all(|axis| self.low[axis] <= point[axis] && point[axis] < self.high[axis])
    }

    /// The smallest box that holds both boxes.
    pub fn union(&self, other: &Self) -> Self {
        Self {
            low: std::array::from_fn(|axis| self.low[axis].min(other.low[axis])),
            high: std::array::from_fn(|axis| self.high[axis].max(other.high[axis])),
        }
    }

    pub fn intersection(&self, other: &Self) -> Self {
        Self {
            low: std::array::from_fn(|axis| self.low[axis].max(other.low[axis])),
            high: std::array::from_fn(|axis| self.high[axis].min(other.high[axis])),
        }
    }

    /// The same box, moved by an offset along each axis.
    pub fn moved(&self, by: Point) -> Self {
        let moved = |corner: Point| std::array::from_fn(|axis| corner[axis] + by[axis]);
        Self { low: moved(self.low), high: moved(self.high) }
    }

    /// The same rows and columns in the one slice `z`.
    pub fn in_slice(&self, z: i32) -> Self {
        Self { low: [z, self.low[1], self.low[2]], high: [z + 1, self.high[1], self.high[2]] }
    }

    /// The box with a margin on all sides, along z too.
    pub fn grown(&self, margin: i32) -> Self {
        Self { low: self.low.map(|c| c - margin), high: self.high.map(|c| c + margin) }
    }

    /// The box with a margin along the axes of `grid` only, and so none along z in 2D.
    pub fn padded(&self, grid: &Grid, margin: i32) -> Self {
        let mut padded = *self;
        grid.axes().for_each(|axis| {
            (padded.low[axis], padded.high[axis]) = (self.low[axis] - margin, self.high[axis] + margin)
        });
        padded
    }

    /// The strides of an array with one value for each pixel of the box.
    pub fn strides(&self) -> [usize; 3] {
        let [_, height, width] = self.extent().map(|n| n as usize);
        [height * width, width, 1]
    }

    /// A point's index in an array that covers the box and has these [`Self::strides`].
    #[inline]
    pub fn index(&self, strides: &[usize; 3], point: Point) -> usize {
        (0..3).map(|axis| (point[axis] - self.low[axis]) as usize * strides[axis]).sum()
    }

    /// Each row of the box as one run, in raster order.
    pub fn runs(&self) -> impl Iterator<Item = Run> + use<> {
        let (start, end) = (self.low[2], self.high[2]);
        self.rows().filter(move |_| start < end).map(move |(z, y)| Run { z, y, start, end })
    }

    /// Every pixel of the box, in raster order.
    pub fn points(&self) -> impl Iterator<Item = Point> + use<> {
        self.runs().flat_map(|run| run.points())
    }

    /// Copies the box's part of `values`, which has one value for each pixel of `grid`.
    pub fn cut<T: Copy>(&self, grid: &Grid, values: &[T]) -> Vec<T> {
        self.runs().map(|run| &values[run.pixels(grid)]).collect::<Vec<_>>().concat()
    }

    /// Whether the box holds a marked pixel of `grid`. The box may reach beyond the grid.
    pub fn holds_any(&self, grid: &Grid, marked: &[bool]) -> bool {
        self.intersection(&grid.bounds()).runs().any(|run| marked[run.pixels(grid)].contains(&true))
    }

    /// Divides the box into boxes of at most `side` pixels a side.
    pub fn tiles(&self, side: i32) -> Vec<Self> {
        let starts = |axis: usize| (self.low[axis]..self.high[axis]).step_by(side as usize);
        let corners = starts(0).flat_map(|z| starts(1).flat_map(move |y| starts(2).map(move |x| [z, y, x])));
        corners.map(|low| Self { low, high: low.map(|c| c.saturating_add(side)) }.intersection(self)).collect()
    }

    /// The `(z, y)` of every row, in order.
    pub fn rows(&self) -> impl Iterator<Item = (i32, i32)> + use<> {
        let Self { low, high } = *self;
        (low[0]..high[0]).flat_map(move |z| (low[1]..high[1]).map(move |y| (z, y)))
    }
}

/// The pixels `start..end` of the row `(z, y)`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Run {
    pub z: i32,
    pub y: i32,
    pub start: i32,
    pub end: i32,
}

impl Run {
    /// The same run, moved by an offset along each axis.
    pub fn moved(&self, [z, y, x]: Point) -> Self {
        Self { z: self.z + z, y: self.y + y, start: self.start + x, end: self.end + x }
    }

    /// The numbers of the run's pixels in `grid`.
    pub fn pixels(&self, grid: &Grid) -> Range<usize> {
        let first = grid.index([self.z, self.y, self.start]);
        first..first + self.len()
    }

    pub fn len(&self) -> usize {
        (self.end - self.start) as usize
    }

    pub fn points(&self) -> impl Iterator<Item = Point> + use<> {
        let Self { z, y, start, end } = *self;
        (start..end).map(move |x| [z, y, x])
    }

    pub fn contains(&self, [z, y, x]: Point) -> bool {
        (z, y) == (self.z, self.y) && (self.start..self.end).contains(&x)
    }

    /// Joins points, which must come in raster order, into runs.
    pub fn joined(points: impl IntoIterator<Item = Point>) -> Vec<Run> {
        let mut runs: Vec<Run> = Vec::new();
        for [z, y, x] in points {
            match runs.last_mut() {
                Some(last) if [last.z, last.y, last.end] == [z, y, x] => last.end += 1,
                _ => runs.push(Run { z, y, start: x, end: x + 1 }),
            }
        }
        runs
    }

    /// The bounding box of some runs.
    pub fn bounds(runs: &[Run]) -> Bounds {
        runs.iter().fold(Bounds::EMPTY, |all, run| {
            all.union(&Bounds { low: [run.z, run.y, run.start], high: [run.z + 1, run.y + 1, run.end] })
        })
    }
}

/// How many pixels some runs hold.
pub(crate) fn pixel_count(runs: &[Run]) -> usize {
    runs.iter().map(Run::len).sum()
}

/// The pixels of some runs, in their order.
pub(crate) fn points(runs: &[Run]) -> impl Iterator<Item = Point> {
    runs.iter().flat_map(Run::points)
}
