//! Makes the objects of a label image the visible parts of convex bodies, by painting their hulls from back to front.
//!
//! Between two pixels of an object there is then only that object or a nearer one, along every line.

use super::Heap;
use super::order::{Dents, is_scattered};
use crate::geometry::carve::{Anchor, carve};
use crate::geometry::hull::hull_of_centres;
use crate::geometry::{Point, Run, points};
use crate::math::hypot;
use rayon::prelude::*;

impl Heap<'_> {
    /// The label image in which each object is its hull, less what nearer objects hide.
    pub fn stacked(&self) -> Vec<u32> {
        self.painted(|number| Some(self.objects.runs(number).to_vec()))
    }

    /// The [`Self::stacked`] labels, in which each object is [`Self::without_corners`].
    pub(super) fn rounded(&self) -> Vec<u32> {
        self.painted(|number| Some(self.without_corners(number)))
    }

    /// The [`Self::stacked`] labels without the objects that are `dropped`. Those behind show what these had hidden.
    pub fn without(&self, dropped: impl Fn(u32) -> bool + Sync) -> Vec<u32> {
        let is_uncovered = |&[_, y, x]: &[i32; 3]| self.at(y, x).is_some_and(|other| other != 0 && dropped(other));
        self.painted(|number| {
            let mut runs = (!dropped(number)).then(|| self.objects.runs(number).to_vec())?;
            if Run::bounds(&runs).grown(1).in_slice(0).points().any(|point| is_uncovered(&point))
                && let Some(whole) = self.whole(number)
            {
                runs.extend(Run::joined(points(&whole).filter(is_uncovered)));
                runs.sort_unstable_by_key(|run| (run.y, run.start));
            }
            Some(runs)
        })
    }

    /// Paints the hull of the `pixels` of each object that has any.
    fn painted(&self, pixels: impl Fn(u32) -> Option<Vec<Run>> + Sync) -> Vec<u32> {
        // What is left of an almost hidden object may be scattered, and must stay behind what hides it.
        let has_scattered = self.objects.numbers.iter().any(|&number| is_scattered(self.objects.runs(number)));
        let all = has_scattered.then(|| Dents::without(&self.grid, &self.labels, &self.objects, |_| false));
        let depths = all.as_ref().unwrap_or(&self.dents).depths(&self.objects, u32::MAX, |_, _| true);
        let body =
            |(&number, depth): (&u32, u32)| Some((depth, number, self.confined(hull_of_centres(&pixels(number)?))));
        let mut bodies: Vec<_> = self.objects.numbers.par_iter().zip(depths).filter_map(body).collect();
        bodies.sort_unstable_by_key(|&(depth, number, _)| std::cmp::Reverse((depth, number)));
        let mut labels = vec![0; self.grid.len()];
        for (_, number, body) in bodies {
            body.iter().for_each(|run| labels[run.pixels(&self.grid)].fill(number));
        }
        labels
    }

    /// A convex body, cut back by half-planes until it lies within the region. It keeps its middle pixel there.
    fn confined(&self, body: Vec<Run>) -> Vec<Run> {
        let is_inside = |&[_, y, x]: &Point| self.at(y, x).is_some();
        if self.region.is_none() || points(&body).all(|point| is_inside(&point)) {
            return body;
        }
        let inside: Vec<Point> = points(&body).filter(is_inside).collect();
        let total = inside.iter().fold([0.0; 2], |sum, point| [0, 1].map(|at| sum[at] + f64::from(point[at + 1])));
        let offset = |point: &Point, at: usize| f64::from(point[at + 1]) - total[at] / inside.len() as f64;
        let distance = |point: &Point| hypot(offset(point, 0), offset(point, 1));
        let Some(&point) = inside.iter().min_by(|a, b| distance(a).total_cmp(&distance(b))) else { return Vec::new() };
        let candidates = points(&body).map(|point| (point, is_inside(&point).then_some(1.0))).collect();
        Run::joined(carve(candidates, &[Anchor { point, clicks: 1 }], 2, || false).unwrap_or_default())
    }
}
