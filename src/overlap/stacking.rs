//! Makes the objects of a label image the visible parts of convex bodies, by painting their hulls from back to front.
//!
//! Between two pixels of an object there is then only that object or a nearer one, along every line.

use super::Heap;
use super::order::{Dents, is_scattered};
use crate::geometry::hull::hull_of_centres;
use crate::geometry::{Directions, Grid, HalfSpace, Run, pixel_count, points};
use rayon::prelude::*;

impl Heap<'_> {
    /// The label image in which each object is its hull, less what nearer objects hide.
    pub fn stacked(&self) -> Vec<u32> {
        self.painted(|number| Some(self.objects.runs(number).to_vec()))
    }

    /// The [`Self::stacked`] labels without the objects that are `dropped`. Those behind show what these had hidden.
    pub fn without(&self, dropped: impl Fn(u32) -> bool + Sync) -> Vec<u32> {
        let is_uncovered = |&[_, y, x]: &[i32; 3]| self.at(y, x).is_some_and(|other| other != 0 && dropped(other));
        self.painted(|number| {
            let mut runs = (!dropped(number)).then(|| self.objects.runs(number).to_vec())?;
            if Run::bounds(&runs).grown(1).in_slice(0).points().any(|point| is_uncovered(&point))
                && let Some(whole) = self.whole(number)
            {
                runs.extend(Run::joined(points(&whole.runs).filter(is_uncovered)));
                runs.sort_unstable_by_key(|run| (run.y, run.start));
            }
            Some(runs)
        })
    }

    /// Paints the hull of the `pixels` of each object that has any.
    fn painted(&self, pixels: impl Fn(u32) -> Option<Vec<Run>> + Sync) -> Vec<u32> {
        // What is left of an almost hidden object may be scattered, and must stay behind what hides it.
        let has_scattered = self.objects.numbers.iter().any(|&number| is_scattered(self.objects.runs(number)));
        let all = has_scattered.then(|| Dents::without(&self.grid, self.labels, &self.objects, |_| false));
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

    /// A convex body, cut back by half-planes until it lies within the region.
    fn confined(&self, mut body: Vec<Run>) -> Vec<Run> {
        while let Some(outside) = self.region.and_then(|_| points(&body).find(|&[_, y, x]| self.at(y, x).is_none())) {
            let steps = Directions::Count(16).steps(&Grid { shape: [1, 9, 9], ndim: 2 }).expect("the count is valid");
            let kept = |normal: [i32; 3]| {
                let side = HalfSpace::excluding(&normal, outside);
                body.iter().filter_map(|&run| side.clip(run)).collect::<Vec<Run>>()
            };
            let cuts = steps.into_iter().flat_map(|step| [step, step.map(|c| -c)]).map(kept);
            body = cuts.max_by_key(|runs| pixel_count(runs)).expect("there are directions");
        }
        body
    }
}
