//! From labellings to packings and back.
//!
//! The constrained labels of a Potts problem are packed one after another, the front ones (those with the
//! smallest `L_k`) first, each over the labels that are free or still to come. A later label leaves the objects of the
//! earlier ones alone.

use super::packing::{LabelLayer, Packing, PixelRole};
use super::{Effort, schedule};
use crate::control::Watch;
use crate::geometry::{Components, Run};
use crate::pages;
use crate::problem::{Exits, Problem};
use rayon::prelude::*;

/// Stands for no label. Real labels are below it.
const NO_LABEL: u8 = u8::MAX;

/// A feasible solution of a multicut problem, near the partition `wanted`.
pub(super) fn partition(problem: &Problem, wanted: &[u32], effort: Effort, watch: &Watch) -> Vec<u32> {
    let grid = problem.grid();
    let packing = Packing { problem, layer: None, steps: if problem.is_convex() { problem.steps() } else { &[] } };
    let components = Components::find(grid, wanted, |_| true).retain(|runs| runs.len() > 1 || runs[0].len() > 1);
    // A component takes the number of its first pixel.
    let mut numbers: Vec<u32> = (0..grid.len() as u32).into_par_iter().collect();
    let mut exits = Exits::default();
    for object in schedule::pack(&packing, components, effort, watch) {
        // In 3D, one part of a convex object can, very rarely, enclose a pixel of another part.
        let parts = Components::of_runs(grid, &object, |_, _| true);
        for runs in parts.iter().filter(|runs| parts.len() == 1 || exits.is_convex(runs, packing.steps)) {
            let number = runs[0].pixels(grid).start as u32;
            runs.iter().for_each(|run| numbers[run.pixels(grid)].fill(number));
        }
    }
    // After an early stop, the pixels left alone can cost more than no cut at all.
    if watch.stopped() && problem.energy_of(&numbers) > 0.0 {
        numbers.fill(0);
    }
    numbers
}

/// A feasible solution of a Potts problem, near the labelling `wanted`.
pub(super) fn label(problem: &Problem, wanted: &[u32], effort: Effort, watch: &Watch) -> Vec<u32> {
    let count = problem.label_count() as u32;
    let mut order: Vec<u32> = (0..count).filter(|&label| problem.hull(label).is_some()).collect();
    order.sort_by_key(|&label| problem.hull(label).map(|allowed| allowed.iter().count()));
    // One convex label over free ones is feasible by construction. Other relations get a final scan.
    let plain = count > 1 && matches!(order[..], [only] if problem.hull(only).is_some_and(|set| set.iter().eq([only])));
    if order.is_empty() || (!plain && !effort.is_deep() && problem.violations(wanted).is_empty()) {
        return wanted.to_vec();
    }
    let mut labels = pages::collected(wanted.par_iter().copied());
    // For each pixel, the first label that has packed it into an object.
    let mut hosts = vec![NO_LABEL; if order.len() > 1 { labels.len() } else { 0 }];
    for (turn, &label) in order.iter().enumerate() {
        let open: Vec<u32> = (0..count).filter(|other| !order[..=turn].contains(other)).collect();
        if open.is_empty() {
            break;
        }
        let (under, roles) = underlay(problem, label, &open, &labels, &hosts);
        let layer = LabelLayer { label, under, roles, guide: (!effort.is_deep()).then_some(&labels) };
        let packing = Packing { problem, layer: Some(&layer), steps: problem.steps() };
        let objects =
            schedule::pack(&packing, Components::find(problem.grid(), &labels, |own| own == label), effort, watch);

        let LabelLayer { under, roles, .. } = layer;
        labels.par_iter_mut().zip(under).for_each(|(own, under)| *own = under.into());
        for pixels in objects.iter().flatten().map(|run: &Run| run.pixels(problem.grid())) {
            let painted = labels[pixels.clone()].iter_mut().zip(&roles[pixels.clone()]);
            painted.for_each(|(own, &role)| *own = if role == PixelRole::Open { label } else { *own });
            for host in hosts.get_mut(pixels).unwrap_or_default().iter_mut().filter(|host| **host == NO_LABEL) {
                *host = label as u8;
            }
        }
    }
    if plain || problem.violations(&labels).is_empty() {
        labels
    } else {
        super::cells::divide_into_cells(problem, watch)
    }
}

/// For each pixel, the label that it has unless `label` takes it, and its role in the packing of `label`. `open` lists
/// the labels that are not packed yet.
fn underlay(problem: &Problem, label: u32, open: &[u32], labels: &[u32], hosts: &[u8]) -> (Vec<u8>, Vec<PixelRole>) {
    let allows = |host: u32, other: u32| problem.hull(host).is_none_or(|allowed| allowed.contains(other));
    if let ([only], 2) = (open, problem.label_count()) {
        let under = pages::collected(rayon::iter::repeat_n(*only as u8, labels.len()));
        return (under, pages::collected(rayon::iter::repeat_n(PixelRole::Open, labels.len())));
    }
    // A pixel that `label` gives up takes the open label that is cheapest, given its neighbours.
    let fallback = |pixel: usize| {
        let cost = |other: u32| {
            let joined = problem.grid().neighbours(pixel).filter(|&(_, next)| labels[next] == other);
            problem.unary(other)[pixel] - joined.map(|(axis, next)| problem.edges(axis)[pixel.min(next)]).sum::<f32>()
        };
        let costs = open.iter().map(|&other| (cost(other), other));
        costs.min_by(|a, b| a.0.total_cmp(&b.0)).expect("a label is open").1
    };
    let decide = |(pixel, &own): (usize, &u32)| {
        let host = hosts.get(pixel).filter(|&&host| host != NO_LABEL).map(|&host| u32::from(host));
        let (under, role) = match own {
            _ if own == label => (host.unwrap_or_else(|| fallback(pixel)), PixelRole::Open),
            _ if allows(label, own) => (own, PixelRole::Cover),
            _ if open.contains(&own) && host.is_none_or(|host| allows(host, label)) => (own, PixelRole::Open),
            _ => (own, PixelRole::Blocked),
        };
        (under as u8, role)
    };
    labels.par_iter().enumerate().map(decide).unzip()
}
