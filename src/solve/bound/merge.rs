//! Adding rows: the clusters that they touch merge, drop their idle rows and put the rest in sweeping order.

use super::cluster::{Cluster, ClusterHistory};
use super::sweep::Dissection;
use crate::control::Watch;
use crate::geometry::Sets;
use crate::solve::relaxation::{ColumnLayout, LpPoint, ONE, Rows};
use rayon::prelude::*;

/// A row is dropped once its multiplier has been zero for this many rounds. The first count is for the short local
/// rows, which are cheap and often return, and the second for path cuts.
const IDLE_ROUNDS: [u32; 2] = [8, 3];
/// An odd constant that mixes the bits of a row's hash.
const MIX: u64 = 0x9e37_79b9_7f4a_7c15;

/// Which pixels are in which cluster.
#[derive(Clone)]
pub(super) struct Membership {
    /// The pixels of each cluster, as one set.
    sets: Sets,
    /// For each pixel, one more than its index in its cluster; 0 outside every cluster.
    index_in_cluster: Vec<u32>,
    /// For the first pixel of a cluster that is being formed, one more than the index of its [`Group`]; otherwise 0.
    group: Vec<u32>,
}

/// The makings of a new cluster: new rows, and the old clusters and pixels that they tie together.
#[derive(Default)]
struct Group {
    parts: Vec<Cluster>,
    pixels: Vec<u32>,
    /// The new rows, with their columns numbered as in the whole grid.
    rows: Rows,
}

impl Membership {
    pub fn new(pixels: usize) -> Self {
        Self { sets: Sets::new(pixels), index_in_cluster: vec![0; pixels], group: vec![0; pixels] }
    }

    /// The clusters after the rows of `batches` are added to the `old` ones; `None` after a stop. Pixels that were in
    /// no cluster start from their `values`.
    pub fn add(
        &mut self,
        old: Vec<Cluster>,
        batches: Vec<Rows>,
        values: &LpPoint,
        watch: &Watch,
    ) -> Option<Vec<Cluster>> {
        let (layout, mut fresh) = (&values.layout, Vec::new());
        for batch in &batches {
            if watch.stopped() {
                return None;
            }
            for (_, terms) in batch.iter() {
                let first = layout.pixel(terms[0].column);
                for pixel in terms.iter().map(|term| layout.pixel(term.column)) {
                    self.sets.join(first, pixel);
                    if self.index_in_cluster[pixel] == 0 {
                        self.index_in_cluster[pixel] = 1;
                        fresh.push(pixel as u32);
                    }
                }
            }
        }
        let (mut groups, mut clusters) = (Vec::<Group>::new(), Vec::new());
        for batch in batches {
            if watch.stopped() {
                return None;
            }
            for (row, terms) in batch.iter() {
                let group = &mut self.group[self.sets.root(layout.pixel(terms[0].column))];
                if *group == 0 {
                    groups.push(Group::default());
                    *group = groups.len() as u32;
                }
                groups[*group as usize - 1].rows.push(row, terms);
            }
        }
        for pixel in fresh {
            groups[self.group[self.sets.root(pixel as usize)] as usize - 1].pixels.push(pixel);
        }
        for cluster in old {
            match self.group[self.sets.root(cluster.pixels[0] as usize)] {
                0 => clusters.push(cluster),
                group => groups[group as usize - 1].parts.push(cluster),
            }
        }
        groups.par_iter_mut().for_each(|Group { parts, pixels, .. }| {
            pixels.extend(parts.iter().flat_map(|part| &part.pixels));
            pixels.sort();
        });
        for Group { pixels, .. } in &groups {
            self.group[pixels[0] as usize] = 0;
            (1..)
                .zip(pixels)
                .for_each(|(index_in_cluster, &pixel)| self.index_in_cluster[pixel as usize] = index_in_cluster);
        }
        let merged = groups.into_par_iter().map(|group| group.merge(&self.index_in_cluster, values, watch));
        clusters.extend(merged.collect::<Option<Vec<_>>>()?);
        Some(clusters)
    }
}

impl Group {
    /// Joins the parts and the new rows into one cluster, and drops the idle rows. `None` after a stop.
    fn merge(self, index_in_cluster: &[u32], values: &LpPoint, watch: &Watch) -> Option<Cluster> {
        let Self { parts, pixels, mut rows } = self;
        let ColumnLayout { width, .. } = values.layout;
        let first_column = |pixel: usize| (index_in_cluster[pixel] as usize - 1) * width;
        let columns = pixels.iter().flat_map(|&pixel| pixel as usize * width..(pixel as usize + 1) * width);
        let mut centre: Vec<f64> = columns.map(|column| f64::from(values.at(column)) / f64::from(ONE)).collect();
        for term in &mut rows.terms {
            let pixel = values.layout.pixel(term.column);
            term.column = (first_column(pixel) + term.column as usize - pixel * width) as u32;
        }

        let largest = parts.iter().max_by_key(|part| part.rows.terms.len());
        let mut history =
            ClusterHistory { solved: false, checked_gain: 0.0, ..largest.map(|part| part.history).unwrap_or_default() };
        let (mut gain, mut sources) = (0.0, Vec::new());
        for mut part in parts {
            if watch.stopped() {
                return None;
            }
            let firsts = part.pixels.iter().map(|&pixel| first_column(pixel as usize));
            let moved: Vec<u32> = firsts.flat_map(|first| first as u32..(first + width) as u32).collect();
            moved.iter().zip(&part.centre).for_each(|(&column, &value)| centre[column as usize] = value);
            part.rows
                .rows
                .retain(|row| part.history.exact || row.idle < IDLE_ROUNDS[usize::from(row.end - row.start > 4)]);
            part.rows.terms.iter_mut().for_each(|term| term.column = moved[term.column as usize]);
            gain += part.gain;
            history.checked_gain += part.history.checked_gain;
            history.exact |= part.history.exact;
            sources.push(part.rows);
        }
        sources.push(rows);
        let dissection = Dissection::new(centre.len(), sources.iter().map(|rows| rows.terms.len()).sum());
        let (rows, starts) = arrange(&sources, &dissection, watch)?;
        Some(Cluster { pixels, rows, gain, centre, dissection, starts, history })
    }
}

/// The distinct rows of `sources`, sorted by block, then by length (which keeps the sweep's branches predictable), and
/// then shuffled by their hashes. Of equal rows the first stays. Also returns where each block starts.
fn arrange(sources: &[Rows], dissection: &Dissection, watch: &Watch) -> Option<(Rows, Vec<usize>)> {
    let mut order: Vec<(u32, u32, u64, u32, u32)> = Vec::new();
    for (source, rows) in sources.iter().enumerate().take_while(|_| !watch.stopped()) {
        order.par_extend(rows.rows.par_iter().with_min_len(1 << 12).enumerate().map(|(number, row)| {
            let (mut least, mut greatest, mut hash) = (u32::MAX, 0, u64::from(row.lower.to_bits()));
            for term in rows.of(row) {
                (least, greatest) = (least.min(term.column), greatest.max(term.column));
                let mixed = (u64::from(term.weight.to_bits()) << 32 | u64::from(term.column)).wrapping_mul(MIX);
                hash = hash.wrapping_add((mixed ^ mixed >> 29).wrapping_mul(MIX).rotate_left(27) ^ mixed);
            }
            (dissection.block(least, greatest) as u32, row.end - row.start, hash, source as u32, number as u32)
        }));
    }
    order.par_sort_unstable_by_key(|&(block, len, hash, source, _)| {
        u128::from(block) << 112 | u128::from(len as u16) << 96 | u128::from(hash) << 32 | u128::from(source)
    });
    order.dedup_by_key(|&mut (_, len, hash, ..)| (len, hash));
    let mut rows = Rows::with_capacity(order.len(), order.iter().map(|key| key.1 as usize).sum());
    for chunk in order.chunks(1 << 14).take_while(|_| !watch.stopped()) {
        for &(.., source, number) in chunk {
            let source = &sources[source as usize];
            let row = &source.rows[number as usize];
            rows.push(row, source.of(row));
        }
    }
    let starts = (0..=dissection.blocks() as u32).map(|block| order.partition_point(|key| key.0 < block));
    (!watch.stopped()).then(|| (rows, starts.collect()))
}
