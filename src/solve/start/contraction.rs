//! Multicut without convexity, by greedy additive edge contraction (Keuper et al.): join the two clusters
//! whose common boundary is dearest to cut, until no boundary has a positive cost. Tiles are contracted first, in
//! parallel, and then the clusters across their borders.

use crate::control::Watch;
use crate::geometry::{Bounds, Grid};
use crate::problem::Problem;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::collections::BinaryHeap;

/// Two nodes, and the cost of cutting the edge between them.
type WeightedEdge = (u32, u32, f32);

/// Partitions the pixels, and returns the number of each pixel's cluster.
pub(super) fn partition(problem: &Problem, watch: &Watch) -> Vec<u32> {
    let grid = problem.grid();
    let side = if grid.ndim == 2 { 128 } else { 24 };
    let tiles = grid.bounds().tiles(side);
    let clustered: Vec<_> = tiles.par_iter().map(|tile| cluster_tile(problem, tile, watch)).collect();

    let (mut clusters, mut count) = (vec![0; grid.len()], 0);
    for (tile, (local, found)) in tiles.iter().zip(clustered) {
        pixels(grid, tile).zip(local).for_each(|(pixel, cluster)| clusters[pixel] = count + cluster);
        count += found;
    }
    if tiles.len() > 1 && !watch.stopped() {
        let between = grid.edges().filter(|&(_, u, v)| clusters[u] != clusters[v]);
        let edges = between.map(|(axis, u, v)| (clusters[u], clusters[v], problem.edges(axis)[u]));
        let (joined, _) = contract(count as usize, edges, watch);
        clusters.par_iter_mut().for_each(|cluster| *cluster = joined[*cluster as usize]);
    }
    clusters
}

fn pixels(grid: &Grid, tile: &Bounds) -> impl Iterator<Item = usize> {
    tile.rows().flat_map(move |(z, y)| (tile.low[2]..tile.high[2]).map(move |x| grid.index([z, y, x])))
}

/// The cluster of each pixel of a tile, and the number of clusters.
fn cluster_tile(problem: &Problem, tile: &Bounds, watch: &Watch) -> (Vec<u32>, u32) {
    let local = Grid { shape: tile.extent().map(|n| n as usize), ..*problem.grid() };
    let global: Vec<usize> = pixels(problem.grid(), tile).collect();
    let edges = local.edges().map(|(axis, u, v)| (u as u32, v as u32, problem.edges(axis)[global[u]]));
    contract(local.len(), edges, watch)
}

/// Contracts a graph. Returns each node's cluster, and the number of clusters.
fn contract(nodes: usize, edges: impl Iterator<Item = WeightedEdge>, watch: &Watch) -> (Vec<u32>, u32) {
    let pair = |a: u32, b: u32| (a.min(b), a.max(b));
    let mut costs: FxHashMap<(u32, u32), f32> = FxHashMap::default();
    // A list may still name nodes that have been absorbed; `costs` has only the pairs that still exist.
    let mut neighbours: Vec<Vec<u32>> = vec![Vec::new(); nodes];
    let add = |costs: &mut FxHashMap<_, f32>, neighbours: &mut [Vec<u32>], (a, b, cost): WeightedEdge| {
        let total = costs.entry(pair(a, b)).or_insert_with(|| {
            neighbours[a as usize].push(b);
            neighbours[b as usize].push(a);
            0.0
        });
        *total += cost;
        *total
    };
    let mut running = (0u32..).map(|turn| turn % 4096 != 0 || !watch.stopped());
    for edge in edges.take_while(|_| running.next() == Some(true)) {
        add(&mut costs, &mut neighbours, edge);
    }
    // The bits of positive floats are in the order of their values.
    let positive = costs.iter().filter(|(_, cost)| **cost > 0.0);
    let mut heap: BinaryHeap<_> = positive.map(|(&ends, cost)| (cost.to_bits(), ends)).collect();
    let mut absorbed = Vec::new();
    while let Some((bits, (a, b))) = heap.pop().filter(|_| running.next() == Some(true)) {
        if costs.get(&(a, b)).is_none_or(|cost| cost.to_bits() != bits) {
            continue;
        }
        costs.remove(&(a, b));
        let (kept, gone) = if neighbours[a as usize].len() >= neighbours[b as usize].len() { (a, b) } else { (b, a) };
        absorbed.push((gone, kept));
        for other in std::mem::take(&mut neighbours[gone as usize]) {
            if let Some(cost) = costs.remove(&pair(gone, other)) {
                let total = add(&mut costs, &mut neighbours, (kept, other, cost));
                if total > 0.0 {
                    heap.push((total.to_bits(), pair(kept, other)));
                }
            }
        }
    }
    let (mut clusters, mut count) = (vec![0; nodes], 0);
    absorbed.iter().for_each(|&(gone, _)| clusters[gone as usize] = u32::MAX);
    for cluster in clusters.iter_mut().filter(|cluster| **cluster == 0) {
        (*cluster, count) = (count, count + 1);
    }
    absorbed.iter().rev().for_each(|&(gone, kept)| clusters[gone as usize] = clusters[kept as usize]);
    (clusters, count)
}
