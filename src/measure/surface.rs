//! The area of an object's marching-cubes surface, without building the mesh.
//!
//! The centres of eight voxels span a cube. The surface passes through the middle of each edge of the cube that leaves
//! the object, so the area in the cube depends only on which corners are inside. Bit `a` of a corner's number is its
//! coordinate along axis `a`, and a set of corners has a bit for each.

use super::LabelledImage;
use super::boundary::moved;
use crate::geometry::vector::cross;
use crate::geometry::{Point, Run, points};
use std::array::from_fn;

/// An edge of the cube, from a corner inside to one outside.
type CubeEdge = [usize; 2];

/// For each set of inside corners, the area of the surface in the cube, divided by the number of exposed corners.
pub(super) struct Surface([f64; 256]);

impl Surface {
    pub fn new(voxel: [f64; 3]) -> Self {
        Self(from_fn(|inside| {
            let area: f64 = loops(inside).iter().map(|edges| fan_area(edges, voxel)).sum();
            area / (0..8).filter(|&corner| is_exposed(inside, corner)).count().max(1) as f64
        }))
    }

    /// The surface area of the object that has this rim.
    pub fn area(&self, labelled: &LabelledImage, rim: &[Run]) -> f64 {
        let share = |point: Point| {
            let number = labelled.at(point);
            let step = |at: usize| [at / 9, at / 3 % 3, at % 3].map(|c| c as i32 - 1);
            let own: [bool; 27] = from_fn(|at| labelled.at(moved(point, step(at))) == number);
            let place = |corner: usize| 9 * (corner & 1) + 3 * (corner >> 1 & 1) + (corner >> 2);
            // The voxel is each corner of one of its eight cubes.
            let in_cube = |corner: usize| {
                let inside = (0..8).map(|other| usize::from(own[13 + place(other) - place(corner)]) << other).sum();
                if is_exposed(inside, corner) { self.0[inside] } else { 0.0 }
            };
            (0..8).map(in_cube).sum::<f64>()
        };
        points(rim).map(share).sum()
    }
}

/// Whether the set `inside` holds a corner.
fn holds(inside: usize, corner: usize) -> bool {
    inside >> corner & 1 == 1
}

/// Whether a corner is inside and has a neighbour in the cube that is not.
fn is_exposed(inside: usize, corner: usize) -> bool {
    holds(inside, corner) && (0..3).any(|axis| !holds(inside, corner ^ 1 << axis))
}

/// The edges that each sheet of the surface passes through, in order. Corners that meet diagonally stay apart.
fn loops(inside: usize) -> Vec<Vec<CubeEdge>> {
    let all = (0..8).flat_map(|corner| (0..3).map(move |axis| [corner, corner ^ 1 << axis]));
    let mut open: Vec<CubeEdge> = all.filter(|&[from, to]| holds(inside, from) && !holds(inside, to)).collect();
    let mut loops = Vec::new();
    while let Some(&first) = open.first() {
        // `side` is the axis that, with the edge's own, spans the face to cross next.
        let (mut edges, mut edge, mut side) = (Vec::new(), first, if first[0] ^ first[1] == 1 { 2 } else { 1 });
        while edges.is_empty() || edge != first {
            edges.push(edge);
            let ([from, to], along) = (edge, edge[0] ^ edge[1]);
            edge = match (holds(inside, from ^ side), holds(inside, to ^ side)) {
                (false, _) => [from, from ^ side],
                (true, false) => [from ^ side, to ^ side],
                (true, true) => [to ^ side, to],
            };
            side ^= 7 ^ along;
        }
        open.retain(|edge| !edges.contains(edge));
        loops.push(edges);
    }
    loops
}

/// The area of the largest fan of triangles in a loop. The usual marching-cubes tables choose the same fan, which has
/// the fewest creases.
fn fan_area(edges: &[CubeEdge], voxel: [f64; 3]) -> f64 {
    let middle = |at: usize| edges[at % edges.len()].map(|corner| from_fn::<_, 3, _>(|axis| corner >> axis & 1));
    let point = |at: usize| from_fn::<_, 3, _>(|axis| (middle(at)[0][axis] + middle(at)[1][axis]) as f64 * voxel[axis]);
    let fan = |hub: usize| {
        let spoke = |at: usize| from_fn(|axis| (point(hub + at)[axis] - point(hub)[axis]) / 2.0);
        let triangle =
            |at: usize| cross(spoke(at), spoke(at + 1)).iter().map(|c: &f64| c * c).sum::<f64>().sqrt() / 2.0;
        (1..edges.len() - 1).map(triangle).sum::<f64>()
    };
    (0..edges.len()).map(fan).fold(0.0, f64::max)
}
