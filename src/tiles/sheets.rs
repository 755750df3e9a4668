//! What a run in tiles gives to a summary, and the picture of one part of it.

use super::layers::window_of_rows;
use super::piece::meet;
use super::run::Tiled;
use crate::analysis::summary::{Detail, Sheet};
use crate::control::Control;
use crate::error::Result;
use crate::geometry::Bounds;
use crate::measure::Table;
use std::collections::BTreeMap;

impl Tiled {
    /// The sheet of each frame. With some `detail`, each has pictures of the part that a preview would show.
    pub fn sheets(&mut self, detail: Option<Detail>, control: Control) -> Result<Vec<Sheet>> {
        let tally = |&frame: &usize| Ok((frame, self.analysis.tally(frame)?));
        let mut tallies: BTreeMap<usize, _> = self.frames.keys().map(tally).collect::<Result<_>>()?;
        self.for_each_part(control, |part, frame| {
            part.full_table(frame).map(|table| tallies.get_mut(&frame).expect("each frame has one").add(&table))
        })?;
        let mut sheets = Vec::new();
        for (frame, tally) in tallies {
            let mut sheet = self.analysis.sheet_of(frame, tally);
            self.frames[&frame].summary.notes.iter().for_each(|note| sheet.add_note(&note.text));
            if let Some(detail) = detail {
                let window = self.shown_window(frame)?;
                let (table, mut part) = (self.rows_near(frame, window)?, self.part(frame, window, Default::default())?);
                sheet = part.with_pictures(sheet, frame, &table, detail)?;
                sheet.is_partly_shown = window != self.analysis.window();
            }
            sheets.push(sheet);
        }
        Ok(sheets)
    }

    /// The rows of at least the objects that meet a window. Each is measured whole, also where the window cuts it.
    pub(super) fn rows_near(&mut self, frame: usize, window: Bounds) -> Result<Table> {
        let near = self.frames[&frame].tiles.iter().filter(|tile| meet(&tile.slot.bounds, &window));
        let near: Vec<_> = near.map(|tile| (tile.slot.bounds, tile.numbers.clone())).collect();
        let mut all = Table { columns: Vec::new(), grown: None };
        for (bounds, numbers) in near {
            let own = numbers.map(|numbers| numbers.map(|number| number as u32).collect());
            all.append(self.part(frame, window_of_rows(&self.analysis, bounds), own)?.full_table(frame)?);
        }
        Ok(all)
    }
}
