//! Decides which of the objects that neighbouring tiles offer are kept.
//!
//! An offer gives up every pixel that a better offer has, whether that one is kept or not. Each tile can therefore
//! decide on its own offers from those of its neighbours alone, in any order, and still no pixel is kept twice.

use super::piece::{Piece, Shapes, meet, split};
use super::record::Record;
use crate::analysis::Analysis;
use crate::error::Result;
use crate::geometry::{Bounds, Point, Run};
use crate::threads;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::cmp::Reverse;

/// Offers are sorted into boxes of two to this power of pixels a side, to find those that may meet.
const BUCKET_BITS: i32 = 6;

/// A higher rank is a better offer: one that is whole, and then one that lies deeper in its tile's core.
type Rank = (bool, i32, Reverse<usize>, Reverse<usize>);

/// The objects and spots that a tile keeps of its `own` offers. `near` has the offers of every other tile that they
/// may meet, and may hold the tile itself too.
pub(super) fn settle(analysis: &Analysis, own: &Record, near: &[&Record]) -> Result<Record> {
    let options = analysis.options();
    let shapes = Shapes { ndim: analysis.ndim(), directions: options.directions.clone() };
    let others = || near.iter().copied().filter(|other| other.facts.tile != own.facts.tile);
    let mut settled = Record { facts: own.facts.clone(), ..Record::default() };
    for (layer, kept) in settled.layers.iter_mut().enumerate() {
        let rivals = Rivals::new(others().chain([own]).flat_map(|record| ranked(record, layer)), own.bounds());
        let offers: Vec<_> = ranked(own, layer).filter(|(_, piece)| !piece.is_unwanted).collect();
        let keep = |&(rank, piece): &(Rank, &Piece)| piece.without(&rivals.taken_from(piece, rank), &shapes);
        let fitted = threads::run(options.threads, || offers.par_iter().map(keep).collect::<Result<Vec<_>>>())??;
        let least = if layer == 0 { options.min_size.unwrap_or(0) } else { 0 };
        *kept = fitted.into_iter().flatten().filter(|piece| piece.pixels() >= least).collect();
    }
    Ok(settled)
}

fn ranked(record: &Record, layer: usize) -> impl Iterator<Item = (Rank, &Piece)> {
    let pieces = record.layers[layer].iter().enumerate();
    pieces.map(|(at, piece)| ((!piece.is_cut, piece.depth, Reverse(record.facts.tile), Reverse(at)), piece))
}

/// Offers by their place.
struct Rivals<'a>(FxHashMap<Point, Vec<(Rank, &'a Piece)>>);

impl<'a> Rivals<'a> {
    /// The `offers` that reach into `bounds`.
    fn new(offers: impl Iterator<Item = (Rank, &'a Piece)>, bounds: Bounds) -> Self {
        let mut all = FxHashMap::<Point, Vec<_>>::default();
        for offer in offers.filter(|(_, piece)| meet(&piece.bounds, &bounds)) {
            buckets(&offer.1.bounds).for_each(|bucket| all.entry(bucket).or_default().push(offer));
        }
        Self(all)
    }

    /// For each offer above `rank` that shares pixels with `piece`, those pixels.
    fn taken_from(&self, piece: &Piece, rank: Rank) -> Vec<Vec<Run>> {
        let near = buckets(&piece.bounds).filter_map(|bucket| self.0.get(&bucket)).flatten();
        let mut better: Vec<_> =
            near.filter(|(own, rival)| *own > rank && meet(&rival.bounds, &piece.bounds)).collect();
        better.sort_unstable_by_key(|(rank, _)| Reverse(*rank));
        better.dedup_by_key(|(rank, _)| *rank);
        better.iter().map(|(_, rival)| split(&piece.runs, &rival.runs).0).filter(|runs| !runs.is_empty()).collect()
    }
}

fn buckets(bounds: &Bounds) -> impl Iterator<Item = Point> + use<> {
    Bounds { low: bounds.low.map(|c| c >> BUCKET_BITS), high: bounds.high.map(|c| ((c - 1) >> BUCKET_BITS) + 1) }
        .points()
}
