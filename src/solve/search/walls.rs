//! Fits a cutting plane to each wall between two pieces of a stack, and cuts both pieces back to it.
//!
//! Packed cells have flat walls at any angle. The fixed facets of a polytope miss such a wall by up to 20 degrees, and
//! so would give up a wedge at each, which moves of single pixels cannot win back.

use crate::geometry::polytope::{Band, clip};
use crate::geometry::{Grid, Point, Run, Step, pixel_count};
use rayon::prelude::*;
use std::collections::BTreeMap;

/// A wall's normal is scaled so that its largest entry has this size, and then rounded to whole numbers.
const PRECISION: i64 = 16;

/// How far beyond a piece's surface its neighbour is sought, in pixels.
const REACH: i32 = 2;

/// A wall has at least this many pixel faces, on its two sides together.
const LEAST_FACES: i64 = 60;

/// A wall is rejected if its cutting plane would take more than this share of either piece.
const MOST_LOSS: f64 = 0.25;

/// Sums over the pixel faces that two pieces turn to each other.
#[derive(Default)]
struct Contact {
    /// The number of faces.
    faces: i64,
    /// The sum of the faces' normals, which point from the earlier piece to the later. The sum is the normal of the
    /// whole wall.
    normal: [i64; 3],
    /// The sum of the coordinates of the pixels just outside the faces.
    positions: [i64; 3],
}

/// Cuts the disjoint `pieces` back to their walls, leaving a seam. Returns the normals of each piece's walls.
pub(super) fn straighten(grid: &Grid, pieces: &mut [&mut Vec<Run>]) -> Vec<Vec<Step>> {
    let mut owners = vec![0; grid.len()];
    for (number, piece) in (1..).zip(&*pieces) {
        piece.iter().for_each(|run| owners[run.pixels(grid)].fill(number));
    }
    let sides: Vec<_> = pieces.par_iter().flat_map_iter(|piece| contacts(grid, &owners, piece)).collect();
    drop(owners);
    let mut pairs = BTreeMap::<[usize; 2], Contact>::new();
    sides.into_iter().for_each(|(pair, side)| pairs.entry(pair).or_default().add(side));

    let wall = |(pair, contact): ([usize; 2], Contact)| {
        let sides = contact.sides()?;
        let keeps = |side: usize| {
            let piece = &pieces[pair[side]];
            pixel_count(&clip(piece.iter().copied(), &[sides[side]])) as f64
                >= (1.0 - MOST_LOSS) * pixel_count(piece) as f64
        };
        (keeps(0) && keeps(1)).then_some([(pair[0], sides[0]), (pair[1], sides[1])])
    };
    let mut bands = vec![Vec::new(); pieces.len()];
    let walls: Vec<_> = pairs.into_par_iter().filter_map(wall).collect();
    walls.into_iter().flatten().for_each(|(piece, band)| bands[piece].push(band));
    let cut = |(piece, bands): (&mut &mut Vec<Run>, Vec<Band>)| {
        let kept = clip(piece.iter().copied(), &bands);
        if !kept.is_empty() {
            **piece = kept;
        }
        bands.iter().map(|band| band.normal).collect()
    };
    pieces.par_iter_mut().zip(bands).map(cut).collect()
}

/// One piece's side of each of its contacts, keyed by the indices of the two pieces.
fn contacts(grid: &Grid, owners: &[u32], piece: &[Run]) -> BTreeMap<[usize; 2], Contact> {
    let (own, mut found) = (owners[piece[0].pixels(grid).start], BTreeMap::<_, Contact>::new());
    let ways = || (0..3).flat_map(|axis| [(axis, -1), (axis, 1)]);
    let moved = |mut point: Point, axis: usize, by: i32| {
        point[axis] += by;
        Some(point).filter(|&point| grid.contains(point))
    };
    let mut visit = |outside: Point, axis: usize, sign: i32| {
        let near = (1..=REACH).flat_map(|by| ways().filter_map(move |(axis, sign)| moved(outside, axis, sign * by)));
        if let Some(other) = near.map(|point| owners[grid.index(point)]).find(|&other| other != 0 && other != own) {
            let mut face = Contact { faces: 1, normal: [0; 3], positions: outside.map(i64::from) };
            face.normal[axis] = i64::from(if own < other { sign } else { -sign });
            found.entry([own.min(other), own.max(other)].map(|number| number as usize - 1)).or_default().add(face);
        }
    };
    for (&Run { z, y, start, end }, (axis, sign)) in piece.iter().flat_map(|run| ways().map(move |way| (run, way))) {
        let (first, length) = if axis < 2 { (start, end - start) } else { (if sign < 0 { start } else { end - 1 }, 1) };
        let Some(beside) = moved([z, y, first], axis, sign) else { continue };
        let row = owners[grid.index(beside)..][..length as usize].iter().zip(beside[2]..);
        row.filter(|pixel| *pixel.0 != own).for_each(|(_, x)| visit([beside[0], beside[1], x], axis, sign));
    }
    found
}

impl Contact {
    fn add(&mut self, other: Self) {
        self.faces += other.faces;
        for axis in 0..3 {
            self.normal[axis] += other.normal[axis];
            self.positions[axis] += other.positions[axis];
        }
    }

    /// The half-spaces of the earlier piece and of the later, with a seam between them that no edge crosses. `None` if
    /// the contact is too small or too curved to be a wall.
    fn sides(&self) -> Option<[Band; 2]> {
        let lengths = self.normal.map(i64::abs);
        if self.faces < LEAST_FACES || 2 * lengths.iter().sum::<i64>() < self.faces {
            return None;
        }
        let longest = lengths.into_iter().max()? as f64;
        let normal = self.normal.map(|sum| ((PRECISION * sum) as f64 / longest).round() as i32);
        let levels: f64 = (0..3).map(|axis| f64::from(normal[axis]) * self.positions[axis] as f64).sum();
        let high = (levels / self.faces as f64 - (PRECISION + 1) as f64 / 2.0).round() as i64;
        // This limit lies beyond every level, and cannot overflow in a subtraction.
        let far = i64::MAX / 4;
        Some([Band { normal, low: -far, high }, Band { normal, low: high + PRECISION + 1, high: far }])
    }
}
