//! The objects that one tile offers: all that reach into its core, so that both sides offer an object on a border.

use super::estimates::Margins;
use super::piece::{Piece, meet, split, within};
use super::progress::Tracker;
use super::record::Record;
use super::segmenter::Segmenter;
use crate::error::Result;
use crate::geometry::{Bounds, pixel_count};

/// One tile of a frame.
pub(super) struct Tile {
    pub number: usize,
    pub core: Bounds,
    /// No pixel outside this box is read.
    pub limit: Bounds,
    pub margins: Margins,
    /// The most pixels of a window.
    pub most_pixels: usize,
}

impl Tile {
    /// Segments the tile. An object that is too large for the margin gets a window of its own.
    pub fn offers(&self, segmenter: &Segmenter, tracker: &mut Tracker) -> Result<Record> {
        let (window, area) = (self.margins.around(self.core, &self.limit), segmenter.analysis.window());
        let mut record = segmenter.segment(window, tracker)?;
        record.facts.tile = self.number;
        for layer in &mut record.layers {
            layer.retain(|piece| meet(&piece.bounds, &self.core) && within(&piece.runs, self.core).next().is_some());
            layer.iter_mut().for_each(|piece| self.place(piece, &window, &area));
            // An object that this tile cuts short is left to the tile that has its middle, and so sees more of it.
            layer.retain(|piece| !piece.is_cut || piece.depth >= 0);
        }
        let mut waiting: Vec<_> =
            record.layers[0].extract_if(.., |piece| piece.is_cut).map(|it| (it, window)).collect();
        while let Some((piece, window)) = waiting.pop() {
            let Some(wider) = self.wider(&piece, &window, &area) else {
                record.layers[0].push(piece);
                continue;
            };
            let [found, _] = segmenter.segment(wider, tracker)?.layers;
            for mut other in found.into_iter().filter(|other| are_one(other, &piece)) {
                self.place(&mut other, &wider, &area);
                match other.is_cut && other.pixels() > piece.pixels() {
                    true => waiting.push((other, wider)),
                    false => record.layers[0].push(other),
                }
            }
        }
        Ok(record)
    }

    /// Notes how a piece of a `window` lies to the core, and whether the window has cut it.
    fn place(&self, piece: &mut Piece, window: &Bounds, area: &Bounds) {
        let (middle, core) = (piece.middle(), self.core);
        let inwards = |axis: usize| {
            let from_low = (core.low[axis] > area.low[axis]).then(|| middle[axis] - core.low[axis]);
            let from_high = (core.high[axis] < area.high[axis]).then(|| core.high[axis] - 1 - middle[axis]);
            from_low.into_iter().chain(from_high)
        };
        piece.depth = (0..3).flat_map(inwards).min().unwrap_or(i32::MAX);
        piece.is_cut = (0..3).any(|axis| cut_sides(piece, window, area, axis).contains(&true));
    }

    /// A window round a piece that reaches further wherever `window` has cut it, unless none may.
    fn wider(&self, piece: &Piece, window: &Bounds, area: &Bounds) -> Option<Bounds> {
        let with_room = |share: i32| {
            let mut wanted = piece.bounds;
            for (axis, length) in piece.bounds.extent().into_iter().enumerate() {
                let [low, high] = cut_sides(piece, window, area, axis).map(|is_cut| i32::from(is_cut) * length / share);
                (wanted.low[axis], wanted.high[axis]) = (wanted.low[axis] - low, wanted.high[axis] + high);
            }
            self.margins.around(wanted, &self.limit)
        };
        let wider = [1, 4].map(with_room).into_iter().find(|wider| wider.volume() <= self.most_pixels)?;
        (0..3).any(|axis| cut_sides(piece, &wider, area, axis) != cut_sides(piece, window, area, axis)).then_some(wider)
    }
}

/// Whether a piece ends at the low and at the high side of a `window`, where that is no border of the `area`.
fn cut_sides(piece: &Piece, window: &Bounds, area: &Bounds, axis: usize) -> [bool; 2] {
    let Bounds { low, high } = piece.bounds;
    [
        low[axis] <= window.low[axis] && low[axis] > area.low[axis],
        high[axis] >= window.high[axis] && high[axis] < area.high[axis],
    ]
}

/// Whether two pieces share most of the smaller.
fn are_one(a: &Piece, b: &Piece) -> bool {
    meet(&a.bounds, &b.bounds) && 2 * pixel_count(&split(&a.runs, &b.runs).0) > a.pixels().min(b.pixels())
}
