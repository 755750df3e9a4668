//! The paths of a cut, which lead from a *root* in an object out to the two ends of a line.
//!
//! If the root is in, and an end is not joined to it, some step of the path leads from a pixel that is in to one that
//! is out. Either the step's `o` or its far pixel's `1 - x` is then true, so the cut may hold either for that step.

use super::links::{Link, MARGIN, NO_OBJECT, UNLINKED};
use super::part::Part;
use super::variables::{Literal, ONE, clamp};
use crate::geometry::{Bounds, Point};

impl Part {
    /// Finds the links at the programme's present point, by a search outwards from the objects.
    pub fn find_links(&mut self) {
        let Self { program, links, owners, homes, objects, .. } = self;
        let program = &program.variables;
        links.clear();
        for at in program.swept().flatten() {
            // A pixel that the solution takes from its home may belong to an object of another label.
            let is_taken = objects.get(owners[at] as usize).is_none_or(|own| own.label != u32::from(homes[at]));
            if is_taken && program.x(at) > MARGIN {
                links.places[at] = links.pixels.len() as u32;
                links.pixels.push((at, [UNLINKED; 2]));
            }
        }
        let strides = &program.strides[program.first_axis..];
        let around = |at: usize| strides.iter().flat_map(move |stride| [at - stride, at + stride]);
        let mut queue = Vec::new();
        for place in 0..links.pixels.len() {
            let at = links.pixels[place].0;
            for next in around(at).filter(|&next| owners[next] != NO_OBJECT) {
                let (object, strength) = (owners[next], clamp(program.x(at)).min(clamp(program.x(next))));
                if objects[object as usize].label == u32::from(homes[at])
                    && homes[next] == homes[at]
                    && links.offer(place, Link { object, strength, previous: next as u32, length: 1 })
                {
                    queue.push((at, object));
                }
            }
        }
        let mut done = 0;
        while let Some(&(at, object)) = queue.get(done) {
            done += 1;
            let Some(&link) = links.to(at, object) else { continue };
            for next in around(at) {
                let place = links.places[next] as usize;
                if place < links.pixels.len() && homes[next] == homes[at] {
                    let strength = link.strength - (clamp(program.x(at)) - clamp(program.x(next))).max(0);
                    if links.offer(place, Link { object, strength, previous: at as u32, length: link.length + 1 }) {
                        queue.push((next, object));
                    }
                }
            }
        }
        for (at, object) in queue {
            let point = Bounds::at(self.point(at));
            let bounds = &mut self.objects[object as usize].bounds;
            *bounds = bounds.union(&point);
        }
    }

    /// The better literal for a step outwards, with about its level.
    #[inline(always)]
    fn step(&self, from: usize, to: usize, axis: usize) -> (Literal, i32) {
        let (program, exit) = (self.variables(), self.variables().exit(from, to, axis));
        let fall = clamp(program.x(from)) - clamp(program.x(to));
        // An edge that is not live has not followed its pixels.
        let (edge, pixel) =
            (if fall > 0 { fall.max(program.level(exit)) } else { program.level(exit) }, ONE - program.x(to));
        if edge < pixel { (exit, edge) } else { (program.outside(to), pixel) }
    }

    /// Adds the links of a pixel to the cut, back to its object, and takes their values from `violation`. The path
    /// leads `outwards` to the pixel, or from it into the object. Returns the path's pixel in the object.
    pub fn follow_links(&mut self, mut at: usize, object: u32, outwards: bool, violation: &mut i32) -> Option<usize> {
        // A link that was replaced may lead round in a circle.
        for _ in 0..=self.links.to(at, object).map_or(0, |link| 2 * link.length) {
            if self.owners[at] == object {
                return Some(at);
            }
            let previous = self.links.to(at, object)?.previous as usize;
            let axis = self.variables().strides.iter().rposition(|&stride| stride == at.abs_diff(previous))?;
            let (literal, level) = if outwards { self.step(previous, at, axis) } else { self.step(at, previous, axis) };
            self.cut.push(literal);
            *violation -= clamp(level);
            at = previous;
        }
        None
    }

    /// Adds a shortest path from `root` out to `end` to the cut, and takes its values from `violation`. Each step is
    /// chosen greedily, from the end inwards. `None` if the path leaves the homes of `label`, or no violation is left.
    pub fn walk(&mut self, root: Point, end: Point, label: u32, violation: &mut i32) -> Option<()> {
        let (mut at, strides) = (self.index(end), self.variables().strides);
        let mut left = [0, 1, 2].map(|axis| (root[axis] - end[axis]).abs());
        let offsets = [0, 1, 2].map(|a| if root[a] > end[a] { strides[a] } else { strides[a].wrapping_neg() });
        self.is_home(at, label).then_some(())?;
        for _ in 0..left.iter().sum() {
            let mut best = (i32::MAX, 0, self.variables().outside(at), 0);
            for axis in (0..3).filter(|&axis| left[axis] > 0) {
                let from = at.wrapping_add(offsets[axis]);
                if self.is_home(from, label) {
                    let (literal, level) = self.step(from, at, axis);
                    let lost = clamp(level) + ONE - clamp(self.variables().x(from));
                    // Among steps that are cold, the path keeps near to a straight line.
                    let cost = 4 * lost + level.clamp(-ONE / 2, 0) - left[axis].min(ONE);
                    best = if cost < best.0 { (cost, axis, literal, level) } else { best };
                }
            }
            let (cost, axis, literal, level) = best;
            *violation -= clamp(level);
            (cost < i32::MAX && *violation > 0).then_some(())?;
            self.cut.push(literal);
            (at, left[axis]) = (at.wrapping_add(offsets[axis]), left[axis] - 1);
        }
        Some(())
    }

    /// A random root for a path between two points of an object. It lies the deeper the farther apart they are.
    pub fn root(&mut self, [a, b]: [Point; 2], object: u32, boldness: f32) -> Option<Point> {
        let own = self.objects[object as usize];
        let middle = [0, 1, 2].map(|axis| (a[axis] + b[axis]) as f32 / 2.0);
        let apart: i32 = (0..3).map(|axis| (a[axis] - b[axis]).abs()).sum();
        let inward = [0, 1, 2].map(|axis| own.centre[axis] - middle[axis]);
        let to_centre = inward.iter().map(|along| along * along).sum::<f32>().sqrt().max(1.0);
        let depth = (boldness * (3.0 + 0.5 * apart as f32) * (0.7 + self.rng.f32())).min(1.5 * to_centre + 2.0);
        let root = std::array::from_fn(|axis| {
            let along = middle[axis] + depth * (inward[axis] / to_centre + 0.7 * (self.rng.f32() - 0.5));
            ((along + 0.5) as i32).clamp(own.bounds.low[axis], own.bounds.high[axis] - 1)
        });
        self.is_home(self.index(root), own.label).then_some(root)
    }
}
