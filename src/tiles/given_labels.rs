//! Measures the tiles of a label image from any tool. An object's row comes from a tile that sees all of it, and all
//! that is near it.

use super::chunks::Chunks;
use super::layers::{reach_of_rows, window_of_rows};
use super::piece::{widened, within};
use crate::analysis::{Layer, keep_rows};
use crate::error::Result;
use crate::geometry::{Bounds, Run};
use crate::measure::{Column, Table};
use crate::objects::Regions;
use crate::threads;

impl Chunks {
    /// The rows of the objects that reach into a tile's core. The column `core_pixels` counts their pixels there, and
    /// `is_clear` says whether all that bears on the row lies within the tile.
    pub(super) fn measure(&self, frame: usize, tile: usize) -> Result<Table> {
        let (analysis, core, block) = (&self.analysis, self.core(tile)?, self.block(tile)?);
        let (labels, grid) =
            (analysis.of_window(block).layer(Layer::Objects, frame, None)?, analysis.place_of(block)?.grid);
        let regions = threads::run(analysis.options().threads, || Regions::of(&grid, &labels))??;
        drop(labels);
        let own_core = core.moved(block.low.map(|c| -c));
        let describe = |&number: &u32| {
            let runs = regions.runs(number);
            let pixels: usize = within(runs, own_core).map(|run| run.len()).sum();
            (pixels > 0).then(|| (number, pixels, Run::bounds(runs).moved(block.low)))
        };
        let objects: Vec<(u32, usize, Bounds)> = regions.numbers.iter().filter_map(describe).collect();
        // Only as much of the block is measured as these objects need.
        let held = objects.iter().fold(Bounds::at(core.low), |all, (.., bounds)| all.union(bounds));
        let mut table =
            analysis.of_window(window_of_rows(analysis, held).intersection(&block)).table(Layer::Objects, frame)?;
        keep_rows(&mut table, &objects.iter().map(|&(number, ..)| number).collect::<Vec<_>>());
        let is_clear = |bounds: Bounds| {
            let near = widened(bounds, reach_of_rows(analysis)).intersection(&analysis.window());
            near.intersection(&block) == near
        };
        let column = |name: &str, values: Vec<f64>| Column { name: name.into(), whole: true, values };
        table.columns.push(column("core_pixels", objects.iter().map(|&(_, pixels, _)| pixels as f64).collect()));
        table
            .columns
            .push(column("is_clear", objects.iter().map(|&(.., it)| f64::from(u8::from(is_clear(it)))).collect()));
        Ok(table)
    }
}
