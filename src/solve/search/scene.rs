//! The objects of a whole packing, and the windows in which they are searched.
//!
//! Windows that do not touch make up a wave and run in parallel. Waves follow from the geometry alone,
//! so the result is the same at any thread count.

use super::Effort;
use super::canvas::{Canvas, State};
use super::packing::Packing;
use super::pieces::pieces;
use super::walls::straighten;
use crate::control::Watch;
use crate::geometry::{Bounds, Components, Grid, Point, Run, Step};
use crate::pages;
use crate::problem::Exits;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// How often the merges that reach across windows are followed up.
const MAX_PASSES: usize = 12;

struct Shape<'a> {
    /// Empty once the object is gone.
    runs: Vec<Run>,
    bounds: Bounds,
    raw: bool,
    walls: &'a [Step],
}

impl Shape<'_> {
    fn new(runs: Vec<Run>, raw: bool) -> Self {
        Self { bounds: Run::bounds(&runs), runs, raw, walls: &[] }
    }

    fn anchor(&self) -> Point {
        let run = self.runs[self.runs.len() / 2];
        [run.z, run.y, run.start.midpoint(run.end - 1)]
    }
}

struct Task {
    window: Bounds,
    /// A point in each object to work on. Every raw piece in the window is worked on too.
    focus: Vec<Point>,
}

struct Outcome<'a> {
    /// The objects that were wholly in the window, and those that take their place.
    old: Vec<u32>,
    new: Vec<Shape<'a>>,
    follow_ups: Vec<Task>,
}

struct Scene<'a> {
    packing: &'a Packing<'a>,
    grid: Grid,
    shapes: Vec<Shape<'a>>,
    /// For each pixel, its shape's place plus one, or 0.
    owners: Vec<u32>,
}

/// Convex objects, near the `components`. After a stop, those that were not mended in time are left out.
pub(super) fn pack(packing: &Packing, components: Components, effort: Effort, watch: &Watch) -> Vec<Vec<Run>> {
    let divide = |exits: &mut Exits, component: usize| match components.runs(component) {
        runs if exits.is_convex(runs, packing.steps) => vec![Shape::new(runs.to_vec(), false)],
        _ if watch.stopped() => Vec::new(),
        runs => pieces(packing, runs).into_iter().map(|piece| Shape::new(piece, true)).collect(),
    };
    let mut families: Vec<Vec<Shape>> =
        (0..components.len()).into_par_iter().map_init(Exits::default, divide).collect();
    drop(components);
    let grid = *packing.problem.grid();
    let mut raw: Vec<&mut Shape> = families.iter_mut().flatten().filter(|shape| shape.raw).collect();
    let walls = match grid.ndim == 3 && packing.seams() && raw.len() > 1 && !watch.stopped() {
        true => straighten(&grid, &mut raw.iter_mut().map(|shape| &mut shape.runs).collect::<Vec<_>>()),
        false => Vec::new(),
    };
    raw.into_iter().zip(&walls).for_each(|(shape, walls)| shape.walls = walls);
    let mut tasks = plan(&grid, &families, effort);
    let mut scene = Scene { packing, grid, shapes: Vec::new(), owners: Vec::new() };
    if tasks.is_empty() {
        scene.shapes.extend(families.into_iter().flatten());
    } else {
        scene.owners = pages::zeros(grid.len());
        families.into_iter().flatten().for_each(|shape| scene.add(shape));
    }
    for _ in 0..MAX_PASSES {
        tasks = waves(&grid, tasks).iter().flat_map(|wave| scene.run(wave, effort, watch)).collect();
    }
    scene.shapes.into_iter().filter(|shape| !shape.raw && !shape.runs.is_empty()).map(|shape| shape.runs).collect()
}

/// One task for the pieces of each component in each tile, or for a whole tile where those would overlap.
fn plan(grid: &Grid, families: &[Vec<Shape>], effort: Effort) -> Vec<Task> {
    let (side, shift) = match effort {
        Effort::Quick => (if grid.ndim == 2 { 192 } else { 64 }, 0),
        Effort::Deep(round, _) => (if grid.ndim == 2 { 48 } else { 24 }, (round % 48 * 17) as i32),
    };
    let is_marked = |shape: &Shape| {
        let Effort::Deep(_, marked) = effort else { return false };
        shape.bounds.grown(1).holds_any(grid, marked)
    };
    let mut tiles: BTreeMap<Point, BTreeMap<usize, Task>> = BTreeMap::new();
    for (family, shapes) in families.iter().enumerate() {
        for shape in shapes.iter().filter(|shape| shape.raw || is_marked(shape)) {
            // The deep search moves the neighbours too, and so needs them whole.
            let margin = if effort == Effort::Quick { 2 } else { side / 3 };
            let (anchor, window) = (shape.anchor(), shape.bounds.grown(margin).intersection(&grid.bounds()));
            let tile = tiles.entry(anchor.map(|c| (c + shift) / side)).or_default();
            let task = tile.entry(family).or_insert(Task { window, focus: Vec::new() });
            task.window = task.window.union(&window);
            task.focus.push(anchor);
        }
    }
    let join = |a: Task, b: Task| Task { window: a.window.union(&b.window), focus: [a.focus, b.focus].concat() };
    let mut tasks = Vec::new();
    for tile in tiles.into_values() {
        let apart: usize = tile.values().map(|task| task.window.grown(1).volume()).sum();
        let together = tile.values().fold(Bounds::EMPTY, |all, task| all.union(&task.window)).grown(1).volume();
        if together <= apart { tasks.extend(tile.into_values().reduce(join)) } else { tasks.extend(tile.into_values()) }
    }
    tasks
}

/// Puts each task, the largest first, in the first wave where its window and rim are clear.
fn waves(grid: &Grid, mut tasks: Vec<Task>) -> Vec<Vec<Task>> {
    const BLOCK: i32 = 8;
    let blocks = Grid { shape: grid.shape.map(|n| n.div_ceil(BLOCK as usize)), ..*grid };
    tasks.sort_by_key(|task| std::cmp::Reverse(task.window.volume()));
    let mut waves: Vec<Vec<Task>> = Vec::new();
    while !tasks.is_empty() {
        // A bit for each of the next 64 waves that uses a block.
        let (mut taken, first) = (vec![0u64; blocks.len()], waves.len());
        waves.resize_with(first + 64, Vec::new);
        for task in std::mem::take(&mut tasks) {
            let Bounds { low, high } = task.window.grown(1).intersection(&grid.bounds());
            let cover = Bounds { low: low.map(|c| c / BLOCK), high: high.map(|c| (c - 1) / BLOCK + 1) };
            let cover = || cover.runs().flat_map(|run| run.pixels(&blocks));
            match cover().fold(0, |all, block| all | taken[block]).trailing_ones() {
                64 => tasks.push(task),
                wave => {
                    cover().for_each(|block| taken[block] |= 1 << wave);
                    waves[first + wave as usize].push(task);
                }
            }
        }
    }
    waves.retain(|wave| !wave.is_empty());
    waves
}

impl<'a> Scene<'a> {
    fn add(&mut self, shape: Shape<'a>) {
        shape.runs.iter().for_each(|run| self.owners[run.pixels(&self.grid)].fill(self.shapes.len() as u32 + 1));
        self.shapes.push(shape);
    }

    /// Returns the tasks that follow from this wave.
    fn run(&mut self, wave: &[Task], effort: Effort, watch: &Watch) -> Vec<Task> {
        let work = |task| (!watch.stopped()).then(|| self.work(task, effort, watch));
        let outcomes: Vec<Outcome> = wave.par_iter().with_max_len(1).filter_map(work).collect();
        let mut follow_ups = Vec::new();
        for outcome in outcomes {
            for place in outcome.old {
                let runs = std::mem::take(&mut self.shapes[place as usize].runs);
                runs.iter().for_each(|run| self.owners[run.pixels(&self.grid)].fill(0));
            }
            outcome.new.into_iter().for_each(|shape| self.add(shape));
            follow_ups.extend(outcome.follow_ups);
        }
        follow_ups
    }

    fn work(&self, task: &Task, effort: Effort, watch: &Watch) -> Outcome<'a> {
        let mut canvas = Canvas::new(self.packing, task.window);
        let places = self.load(&mut canvas);
        let beyond = canvas.work(&task.focus, effort, watch);

        let mut follow_ups: BTreeMap<u32, Task> = BTreeMap::new();
        for [id, other] in beyond {
            // A raw neighbour's own turn is still to come, and it will then find this object.
            let other = places.get(other as usize - 2).map(|&place| &self.shapes[place as usize]);
            if let Some(other) = other.filter(|other| !other.raw) {
                let task = follow_ups.entry(id).or_insert_with(|| {
                    let own = Shape::new(canvas.shape(id), false);
                    Task { window: own.bounds, focus: vec![own.anchor()] }
                });
                task.window = task.window.union(&other.bounds.grown(1)).intersection(&self.grid.bounds());
            }
        }
        let living = (0..canvas.objects.len() as u32)
            .filter(|&id| canvas.is_movable(id) && canvas.objects[id as usize].size > 0);
        let shape = |id: u32| Shape {
            walls: canvas.objects[id as usize].walls,
            ..Shape::new(canvas.shape(id), !canvas.is_convex(id))
        };
        Outcome {
            new: living.map(shape).collect(),
            old: (2..).zip(places).filter(|&(id, _)| canvas.is_movable(id)).map(|(_, place)| place).collect(),
            follow_ups: follow_ups.into_values().collect(),
        }
    }

    /// Copies the objects in the window and its rim. Returns the place of the canvas's object 2, 3, and so on.
    fn load(&self, canvas: &mut Canvas<'a>) -> Vec<u32> {
        let (mut ids, mut places) = (FxHashMap::default(), Vec::new());
        for run in canvas.window.grown(1).intersection(&self.grid.bounds()).runs() {
            let mut at = canvas.span(&run).start;
            for same in self.owners[run.pixels(&self.grid)].chunk_by(|a, b| a == b) {
                if let Some(place) = same[0].checked_sub(1) {
                    let id = *ids.entry(place).or_insert_with(|| {
                        let Shape { bounds, raw, .. } = self.shapes[place as usize];
                        let inside = bounds.intersection(&canvas.window) == bounds;
                        places.push(place);
                        canvas.create(
                            if !inside {
                                State::Fixed
                            } else if raw {
                                State::Raw
                            } else {
                                State::Convex
                            },
                            bounds,
                        )
                    });
                    canvas.owners[at..at + same.len()].fill(id);
                    let object = &mut canvas.objects[id as usize];
                    (object.size, object.walls) = (object.size + same.len(), self.shapes[place as usize].walls);
                }
                at += same.len();
            }
        }
        places
    }
}
