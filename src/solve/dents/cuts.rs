//! The search for violated cuts. For pixels `u`, `z` and `v` on a line, a cut says that `z` may lie in the hull, or the
//! root is out, or a [path](super::paths) from the root to `u` or `v` is broken.
//!
//! The feasible solution meets every cut. So in a violated one, `z` is a pixel that the solution fills, or an end or a
//! pixel of a path is one that it leaves out. The search starts from those pixels alone.

use super::lines::{Line, Target};
use super::links::{Link, NO_OBJECT};
use super::part::Part;
use super::states::States;
use super::variables::{ONE, clamp};
use crate::geometry::{Bounds, Step};

/// How many of the shortest directions are used. Further ones add much time, and little to the bound.
const DIRECTIONS: usize = 13;
/// The least violation of a cut.
const MARGIN: i32 = ONE / 5;
/// How many roots are tried for a line.
const ROOTS: usize = 2;
/// How many ends are tried beyond a bridge.
const BRIDGE_ENDS: usize = 3;
/// The starting pixels are shuffled in groups of this many, which lie near one another in memory.
const SHUFFLED: usize = 256;

impl Part {
    /// Adds cuts that the programme's present point violates. Returns from how many pixels they were sought.
    pub fn add_cuts(&mut self, states: &States) -> usize {
        self.find_links();
        let (problem, strides) = (states.problem, self.variables().strides);
        let offset = |step: Step| (0..3).map(|axis| step[axis] as isize * strides[axis] as isize).sum::<isize>();
        let steps = problem.steps().iter().take(DIRECTIONS).flat_map(|step| [*step, step.map(|along| -along)]);
        let rays: Vec<_> = steps.map(|step| (step, offset(step))).collect();
        let targets: Vec<Option<Target>> =
            (0..).zip(&self.objects).map(|(number, object)| Target::new(states, number, object, &rays)).collect();

        let is_filled = |&at: &usize| {
            let own = self.objects.get(self.owners[at] as usize);
            own.is_some_and(|own| self.variables().x(at) < ONE - MARGIN || !self.is_home(at, own.label))
        };
        let mut filled: Vec<usize> = self.variables().swept().flatten().filter(is_filled).collect();
        let mut linked = self.links.pixels.clone();
        filled.chunks_mut(SHUFFLED).for_each(|near| self.rng.shuffle(near));
        linked.chunks_mut(SHUFFLED).for_each(|near| self.rng.shuffle(near));
        let mut searches = 0;
        for at in filled {
            if let Some(target) = &targets[self.owners[at] as usize]
                && self.allowed(at, target) < ONE - MARGIN
                && self.is_due(at)
            {
                searches += 1;
                let line = self.line_through(at, MARGIN, target);
                self.cut_line(at, line, target);
            }
        }
        for (at, links) in linked {
            if self.variables().x(at) > MARGIN && self.is_due(at) {
                searches += 1;
                for link in &links {
                    let spare = link.strength.min(self.variables().x(at)) - MARGIN;
                    if let Some(Some(target)) = targets.get(link.object as usize).filter(|_| spare > 0) {
                        let line = self.line_from(at, spare, target);
                        self.cut_line(at, line, target);
                    }
                }
                searches += self.cut_bridge(at, links, &targets);
            }
        }
        searches
    }

    /// Whether to search from a pixel. After a miss it gets every other turn, until its value changes much.
    fn is_due(&mut self, at: usize) -> bool {
        let (value, missed_at) = (clamp(self.variables().x(at)), i32::from(self.missed_at[at]));
        let is_due = missed_at < 0 || (value - missed_at).abs() > ONE / 4 || self.rng.bool();
        self.missed_at[at] = if is_due { value } else { missed_at } as i16;
        is_due
    }

    /// Adds a cut on a line that was found from the pixel `at`, if one of a few roots gives a violated one.
    fn cut_line(&mut self, at: usize, line: Option<Line>, target: &Target) {
        if line.is_some_and(|line| (1..=ROOTS).any(|attempt| self.add_cut(&line, target, None, attempt).is_some())) {
            self.missed_at[at] = -1;
        }
    }

    /// Adds a cut whose path leads over the pixel `at` from one object into another, if its `links` join two. Returns
    /// the number of searches.
    fn cut_bridge(&mut self, at: usize, mut links: [Link; 2], targets: &[Option<Target>]) -> usize {
        let value = clamp(self.variables().x(at));
        let spare = links[0].strength.min(value) + links[1].strength.min(value) - value - MARGIN;
        if spare <= 0 || links.iter().any(|link| link.object == NO_OBJECT) {
            return 0;
        }
        for attempt in 0..BRIDGE_ENDS {
            self.rng.shuffle(&mut links);
            if let Some(target) = &targets[links[0].object as usize]
                && let Some(end) = self.beyond(at, &links[1], attempt)
                && let Some(line) = self.line_from(end, spare, target)
                && self.add_cut(&line, target, Some((at, links[1].object)), 1).is_some()
            {
                self.missed_at[at] = -1;
                return attempt + 1;
            }
        }
        BRIDGE_ENDS
    }

    /// A random pixel of the object that a `link` of the pixel `at` leads to. Later attempts look farther.
    fn beyond(&mut self, at: usize, link: &Link, attempt: usize) -> Option<usize> {
        let (point, bounds) = (self.point(at), self.objects[link.object as usize].bounds);
        let near = Bounds::at(point).grown(link.length as i32 + (3 << (2 * attempt))).intersection(&bounds);
        (0..6).take_while(|_| !near.is_empty()).find_map(|_| {
            let point = std::array::from_fn(|axis| self.rng.i32(near.low[axis]..near.high[axis]));
            let is_firm = |&at: &usize| self.owners[at] == link.object && self.variables().x(at) > ONE - ONE / 32;
            Some(self.index(point)).filter(is_firm)
        })
    }

    /// Traces the paths of a line, and adds its cut if that is violated. A `bridge` is a pixel that joins the target to
    /// another object, in which the line's first end lies. Later attempts have deeper roots.
    fn add_cut(&mut self, line: &Line, target: &Target, bridge: Option<(usize, u32)>, attempt: usize) -> Option<()> {
        self.cut.clear();
        self.cut.extend(self.gap_literals(line.gap, target).into_iter().flatten());
        let mut violation = ONE - MARGIN - self.cut.iter().map(|&own| clamp(self.variables().level(own))).sum::<i32>();
        let mut ends = line.ends;
        if let Some((bridge, other)) = bridge {
            let landing = self.follow_links(bridge, other, false, &mut violation)?;
            self.is_home(landing, target.label).then_some(())?;
            self.walk(self.point(landing), self.point(ends[0]), target.label, &mut violation)?;
            ends[0] = bridge;
        }
        let [a, b] = ends.map(|end| self.follow_links(end, target.object, true, &mut violation));
        let ends = [a?, b?].map(|end| self.point(end));
        let root = self.root(ends, target.object, attempt as f32)?;
        self.cut.push(self.variables().outside(self.index(root)));
        violation -= ONE - clamp(self.variables().x(self.index(root)));
        ends.into_iter().try_for_each(|end| self.walk(root, end, target.label, &mut violation))?;
        (violation > 0).then(|| self.program.add(&self.cut))
    }
}
