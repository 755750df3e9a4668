//! The objects of a whole packing, and the windows in which they are searched.
//!
//! Windows that do not touch make up a wave and run in parallel. Waves follow from the geometry alone,
//! so the result is the same at any thread count.

use super::Effort;
use super::packing::Packing;
use super::pieces::pieces;
use super::search_window::{ObjectState, SearchWindow};
use super::walls::straighten;
use crate::control::Watch;
use crate::geometry::{Bounds, Components, Grid, Point, Run, Step};
use crate::pages;
use crate::problem::Exits;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// The most passes over the tasks. Each pass after the first follows up the merges that reached across windows.
const MAX_PASSES: usize = 12;

/// One object of the packing, or a piece that is still to be made convex.
struct PackedObject<'a> {
    /// The object's pixels; empty once the object is gone.
    runs: Vec<Run>,
    bounds: Bounds,
    /// Whether this is a piece that has not been made convex yet.
    unfitted: bool,
    /// The normals of the [flat walls](super::walls) that the object shares with its neighbours in a stack.
    walls: &'a [Step],
}

impl PackedObject<'_> {
    fn new(runs: Vec<Run>, unfitted: bool) -> Self {
        Self { bounds: Run::bounds(&runs), runs, unfitted, walls: &[] }
    }

    /// A pixel near the middle of the object, by which a task finds it.
    fn anchor(&self) -> Point {
        let run = self.runs[self.runs.len() / 2];
        [run.z, run.y, run.start.midpoint(run.end - 1)]
    }
}

/// The search in one window.
struct WindowTask {
    window: Bounds,
    /// A point in each object to work on. Every unfitted piece in the window is worked on too.
    focus: Vec<Point>,
}

/// The changes that one task makes to the packing.
struct WindowChanges<'a> {
    /// The indices of the objects that lay wholly in the window.
    old: Vec<u32>,
    /// The objects that replace the `old` ones.
    new: Vec<PackedObject<'a>>,
    /// Larger windows, in which to try the merges that reached out of this one.
    follow_ups: Vec<WindowTask>,
}

/// All the objects of a packing.
struct PackedObjects<'a> {
    packing: &'a Packing<'a>,
    grid: Grid,
    shapes: Vec<PackedObject<'a>>,
    /// For each pixel, one more than the index of its object in `shapes`, or 0.
    owners: Vec<u32>,
}

/// Packs convex objects that lie near the `components`. After a stop, the pieces that were not made convex in time are
/// left out.
pub(super) fn pack(packing: &Packing, components: Components, effort: Effort, watch: &Watch) -> Vec<Vec<Run>> {
    let divide = |exits: &mut Exits, component: usize| match components.runs(component) {
        runs if exits.is_convex(runs, packing.steps) => vec![PackedObject::new(runs.to_vec(), false)],
        _ if watch.stopped() => Vec::new(),
        runs => pieces(packing, runs).into_iter().map(|piece| PackedObject::new(piece, true)).collect(),
    };
    let mut pieces_by_component: Vec<Vec<PackedObject>> =
        (0..components.len()).into_par_iter().map_init(Exits::default, divide).collect();
    drop(components);
    let grid = *packing.problem.grid();
    let mut unfitted: Vec<&mut PackedObject> =
        pieces_by_component.iter_mut().flatten().filter(|shape| shape.unfitted).collect();
    let walls = match grid.ndim == 3 && packing.seams() && unfitted.len() > 1 && !watch.stopped() {
        true => straighten(&grid, &mut unfitted.iter_mut().map(|shape| &mut shape.runs).collect::<Vec<_>>()),
        false => Vec::new(),
    };
    unfitted.into_iter().zip(&walls).for_each(|(shape, walls)| shape.walls = walls);
    let mut tasks = first_tasks(&grid, &pieces_by_component, effort);
    let mut packed = PackedObjects { packing, grid, shapes: Vec::new(), owners: Vec::new() };
    if tasks.is_empty() {
        packed.shapes.extend(pieces_by_component.into_iter().flatten());
    } else {
        // Writing the zeros has all the threads map the pages, which the painting would do on one.
        packed.owners = pages::collected(rayon::iter::repeat_n(0, grid.len()));
        pieces_by_component.into_iter().flatten().for_each(|shape| packed.add(shape));
    }
    for _ in 0..MAX_PASSES {
        tasks = waves(&grid, tasks).iter().flat_map(|wave| packed.run(wave, effort, watch)).collect();
    }
    let is_convex = |shape: &PackedObject| !shape.unfitted && !shape.runs.is_empty();
    packed.shapes.into_iter().filter(is_convex).map(|shape| shape.runs).collect()
}

/// The first tasks: one for the pieces of each component in each tile, or one for a whole tile where their windows
/// would overlap.
fn first_tasks(grid: &Grid, pieces_by_component: &[Vec<PackedObject>], effort: Effort) -> Vec<WindowTask> {
    let (side, shift) = match effort {
        Effort::Quick | Effort::Careful => (if grid.ndim == 2 { 192 } else { 64 }, 0),
        Effort::Deep(round, _) => (if grid.ndim == 2 { 48 } else { 24 }, (round % 48 * 17) as i32),
    };
    let is_marked = |shape: &PackedObject| {
        let Effort::Deep(_, marked) = effort else { return false };
        shape.bounds.grown(1).holds_any(grid, marked)
    };
    let mut tiles: BTreeMap<Point, BTreeMap<usize, WindowTask>> = BTreeMap::new();
    for (component, shapes) in pieces_by_component.iter().enumerate() {
        for shape in shapes.iter().filter(|shape| shape.unfitted || is_marked(shape)) {
            // The deep search moves the neighbours too, and so needs them whole. So does a push in 2D.
            let margin = if effort.is_deep() {
                side / 3
            } else if grid.ndim == 2 {
                16
            } else {
                2
            };
            let (anchor, window) = (shape.anchor(), shape.bounds.grown(margin).intersection(&grid.bounds()));
            let tile = tiles.entry(anchor.map(|c| (c + shift) / side)).or_default();
            let task = tile.entry(component).or_insert(WindowTask { window, focus: Vec::new() });
            task.window = task.window.union(&window);
            task.focus.push(anchor);
        }
    }
    let join = |a: WindowTask, b: WindowTask| WindowTask {
        window: a.window.union(&b.window),
        focus: [a.focus, b.focus].concat(),
    };
    let mut tasks = Vec::new();
    for tile in tiles.into_values() {
        let apart: usize = tile.values().map(|task| task.window.grown(1).volume()).sum();
        let together = tile.values().fold(Bounds::EMPTY, |all, task| all.union(&task.window)).grown(1).volume();
        if together <= apart { tasks.extend(tile.into_values().reduce(join)) } else { tasks.extend(tile.into_values()) }
    }
    tasks
}

/// Sorts tasks into waves. Each task, the largest first, joins the first wave in which no other task is near its window
/// and rim.
fn waves(grid: &Grid, mut tasks: Vec<WindowTask>) -> Vec<Vec<WindowTask>> {
    const BLOCK: i32 = 8;
    let blocks = Grid { shape: grid.shape.map(|n| n.div_ceil(BLOCK as usize)), ..*grid };
    tasks.sort_by_key(|task| std::cmp::Reverse(task.window.volume()));
    let mut waves: Vec<Vec<WindowTask>> = Vec::new();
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

impl<'a> PackedObjects<'a> {
    fn add(&mut self, shape: PackedObject<'a>) {
        shape.runs.iter().for_each(|run| self.owners[run.pixels(&self.grid)].fill(self.shapes.len() as u32 + 1));
        self.shapes.push(shape);
    }

    /// Runs a wave's tasks in parallel and applies their changes. Returns the follow-up tasks.
    fn run(&mut self, wave: &[WindowTask], effort: Effort, watch: &Watch) -> Vec<WindowTask> {
        let work = |task| (!watch.stopped()).then(|| self.work(task, effort, watch));
        let results: Vec<WindowChanges> = wave.par_iter().with_max_len(1).filter_map(work).collect();
        let mut follow_ups = Vec::new();
        for changes in results {
            for index in changes.old {
                let runs = std::mem::take(&mut self.shapes[index as usize].runs);
                runs.iter().for_each(|run| self.owners[run.pixels(&self.grid)].fill(0));
            }
            changes.new.into_iter().for_each(|shape| self.add(shape));
            follow_ups.extend(changes.follow_ups);
        }
        follow_ups
    }

    /// Runs one task on a copy of its window.
    fn work(&self, task: &WindowTask, effort: Effort, watch: &Watch) -> WindowChanges<'a> {
        let mut local = SearchWindow::new(self.packing, task.window);
        let indices = self.load(&mut local);
        let beyond = local.work(&task.focus, effort, watch);

        let mut follow_ups: BTreeMap<u32, WindowTask> = BTreeMap::new();
        for [id, other] in beyond {
            // An unfitted neighbour's own turn is still to come, and it will then find this object.
            let other = indices.get(other as usize - 2).map(|&index| &self.shapes[index as usize]);
            if let Some(other) = other.filter(|other| !other.unfitted) {
                let task = follow_ups.entry(id).or_insert_with(|| {
                    let own = PackedObject::new(local.shape(id), false);
                    WindowTask { window: own.bounds, focus: vec![own.anchor()] }
                });
                task.window = task.window.union(&other.bounds.grown(1)).intersection(&self.grid.bounds());
            }
        }
        let remaining =
            (0..local.objects.len() as u32).filter(|&id| local.is_movable(id) && local.objects[id as usize].size > 0);
        let shape = |id: u32| PackedObject {
            walls: local.objects[id as usize].walls,
            ..PackedObject::new(local.shape(id), !local.is_convex(id))
        };
        WindowChanges {
            new: remaining.map(shape).collect(),
            old: (2..).zip(indices).filter(|&(id, _)| local.is_movable(id)).map(|(_, index)| index).collect(),
            follow_ups: follow_ups.into_values().collect(),
        }
    }

    /// Copies the objects in the window and its rim into `local`. Returns the index in `shapes` of the window's
    /// objects 2, 3, and so on.
    fn load(&self, local: &mut SearchWindow<'a>) -> Vec<u32> {
        let (mut ids, mut indices) = (FxHashMap::default(), Vec::new());
        for run in local.window.grown(1).intersection(&self.grid.bounds()).runs() {
            let mut at = local.span(&run).start;
            for same in self.owners[run.pixels(&self.grid)].chunk_by(|a, b| a == b) {
                if let Some(index) = same[0].checked_sub(1) {
                    let id = *ids.entry(index).or_insert_with(|| {
                        let PackedObject { bounds, unfitted, .. } = self.shapes[index as usize];
                        let inside = bounds.intersection(&local.window) == bounds;
                        indices.push(index);
                        let state = match (inside, unfitted) {
                            (false, _) => ObjectState::Fixed,
                            (true, true) => ObjectState::Unfitted,
                            (true, false) => ObjectState::Convex,
                        };
                        local.create(state, bounds)
                    });
                    local.owners[at..at + same.len()].fill(id);
                    let object = &mut local.objects[id as usize];
                    (object.size, object.walls) = (object.size + same.len(), self.shapes[index as usize].walls);
                }
                at += same.len();
            }
        }
        indices
    }
}
