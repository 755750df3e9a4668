//! What an analysis gives to a summary.

use super::frame::FrameResult;
use super::summary::{Detail, Field, Origin, Scene, Sheet, Summary, Tally, methods};
use super::{Analysis, Layer, Role};
use crate::channels::Colours;
use crate::control::Control;
use crate::error::Result;
use crate::geometry::Bounds;
use crate::io::Merge;
use crate::measure::Table;
use crate::note::Note;
use crate::objects::{KindLayer, NEGATIVE, ObjectKind, POSITIVE};
use crate::options::Options;
use crate::solve::Status;
use std::path::Path;

/// The z, y and x lengths of the blocks in which a region is counted.
const BLOCK: [i32; 3] = [1, 2048, 2048];

impl Analysis {
    /// Gives the tables and the sheets the fields of the image's name, as columns.
    pub fn set_fields(&mut self, fields: &[(String, String)]) {
        self.fields = fields.into();
    }

    /// The sheet of each frame that has objects. They have pictures if they are to follow so many frames on a page.
    pub(crate) fn sheets(&mut self, before: Option<usize>, control: Control) -> Result<Vec<Sheet>> {
        let (mut sheets, detail) = (Vec::new(), before.map(|it| Detail::for_frames(it + self.chosen_frames().len())));
        self.for_each_frame(control, |analysis, frame| {
            if analysis.has_objects(frame) {
                sheets.push(analysis.sheet(frame, detail)?);
            }
            Ok(())
        })?;
        Ok(sheets)
    }

    /// The summary of one frame or of all, without pictures.
    pub(super) fn summary_of(&mut self, frame: Option<usize>) -> Result<Summary> {
        let mut summary = Summary::default();
        match frame {
            Some(frame) if self.has_objects(frame) => summary.add([self.sheet(frame, None)?]),
            Some(_) => {}
            None => summary.add(self.sheets(None, Control::new())?),
        }
        Ok(summary)
    }

    /// Whether a frame was searched or labelled. One that was not is no empty well, and has no row.
    pub(super) fn has_objects(&self, frame: usize) -> bool {
        let has_any =
            |result: &FrameResult| result.is_segmented() || result.own.is_some() || !result.painted.is_empty();
        self.mask(Role::Labels).is_some() || self.results.get(&frame).is_some_and(has_any)
    }

    /// The row of a frame in a summary, and with some `detail` its pictures for the page.
    pub fn sheet(&mut self, frame: usize, detail: Option<Detail>) -> Result<Sheet> {
        let (table, mut tally) = (self.full_table(frame)?, self.tally(frame)?);
        tally.add(&table);
        let sheet = self.sheet_of(frame, tally);
        if let Some(detail) = detail { self.with_pictures(sheet, frame, &table, detail) } else { Ok(sheet) }
    }

    /// An empty tally for the objects of a frame.
    pub(crate) fn tally(&self, frame: usize) -> Result<Tally> {
        Ok(Tally::new(self.field(frame)?, self.headings(), self.options.positive.clone()))
    }

    /// The sheet of a frame whose rows have been tallied, without pictures.
    pub(crate) fn sheet_of(&self, frame: usize, tally: Tally) -> Sheet {
        let changed = Options::specs().iter().map(|spec| (spec, self.given.get(spec.name).expect("it is an option")));
        let changed = changed.filter(|(spec, value)| *value != spec.default_value() && spec.name != "threads");
        let mut settings: Vec<(&str, String)> = changed.map(|(spec, value)| (spec.name, value)).collect();
        settings.extend(self.selection.chosen_channel().map(|channel| ("channel", (channel + 1).to_string())));
        let is_painted = self.results.get(&frame).is_some_and(|result| !result.painted.is_empty());
        let origin = match self.mask(Role::Labels) {
            Some(_) => Origin::Given,
            None if is_painted || self.edits.iter().any(|edit| edit.0 == frame) => Origin::Corrected,
            None => Origin::Segmented,
        };
        let (file, slices) = (self.table_name(), self.slices_per_time());
        let was_stopped = self.report(frame).is_ok_and(|it| it.status == Status::Cancelled && it.energy.is_finite());
        let stopped = was_stopped.then(|| Note::new("stopped", "The search was stopped early, with the best so far."));
        let notes = self.notes(Some(frame)).into_iter().chain(stopped).chain(tally.notes());
        let sheet = Sheet {
            file: file.into(),
            name: Path::new(file).file_name().map_or(file.into(), |name| name.to_string_lossy().into()),
            fields: self.fields.clone(),
            time: Some(frame / slices + 1),
            slice: (slices > 1).then_some(frame % slices + 1),
            noun: self.kind().plural().into(),
            notes: notes.map(|note| self.terms.note(&note)).collect(),
            methods: methods(&self.given, &settings, self.kind(), origin),
            settings: settings.into_iter().map(|(name, value)| (name.into(), value)).collect(),
            ..Sheet::default()
        };
        tally.fill(sheet)
    }

    /// The part of a frame in which objects may lie. The masks are read a block at a time, as they may be too large for
    /// memory.
    fn field(&self, frame: usize) -> Result<Field> {
        let (window, mut bounds, mut pixels) = (self.window(), Bounds::EMPTY, 0);
        let starts = |axis: usize| (window.low[axis]..window.high[axis]).step_by(BLOCK[axis] as usize);
        for low in starts(0).flat_map(|z| starts(1).flat_map(move |y| starts(2).map(move |x| [z, y, x]))) {
            let block = Bounds { low, high: [0, 1, 2].map(|axis| low[axis] + BLOCK[axis]) }.intersection(&window);
            let Some(region) = self.region(frame, block)? else {
                (bounds, pixels) = (window, window.volume());
                break;
            };
            for (point, _) in block.points().zip(region).filter(|&(_, is_open)| is_open) {
                (bounds, pixels) = (bounds.union(&Bounds::at(point)), pixels + 1);
            }
        }
        let extent = if pixels == 0 { window } else { bounds }.extent().map(|length| length as usize);
        Ok(Field { extent, size: pixels as f64 * self.voxel_volume(), ndim: self.ndim(), unit: self.table_unit() })
    }

    /// Adds pictures of the window to a sheet. The `table` has rows for at least the objects in it.
    pub(crate) fn with_pictures(&mut self, sheet: Sheet, frame: usize, table: &Table, detail: Detail) -> Result<Sheet> {
        let mut layers = self.read_layers(|analysis, layer| analysis.layer(layer, frame, None))?;
        layers[0].properties.add(None, table.classes());
        let image = match (self.segmentation(frame), self.channels()) {
            (Some(found), _) => found.image.clone(),
            (None, Ok(channels)) => self.read(frame, self.window(), &channels)?,
            (None, Err(_)) => self.read(frame, self.window(), &self.image.channels.without_alpha())?,
        };
        let settings = self.results.get(&frame).map_or(&self.options, |result| result.settings());
        let spots = layers.iter().find(|layer| layer.kind == ObjectKind::Spot).map(|layer| &layer.labels[..]);
        let (merge, is_colour) =
            (Merge::of_roles(&image, settings, spots), image.legend().colours != Colours::Separate);
        let scene = Scene { grid: image.grid, merge: &merge, is_colour, layers: &layers };
        let (picture, doubts) = (scene.overview(detail), scene.doubts(table, self.window().low, detail));
        Ok(Sheet { picture: Some(picture), doubts, key: self.key(&layers), ..sheet })
    }

    /// What the colours of the outlines mean, if there are several.
    fn key(&self, layers: &[KindLayer]) -> Vec<(String, [u8; 3])> {
        let has_rule = !self.options.positive.is_empty();
        let kinds = layers.iter().skip(has_rule.into()).filter(|_| layers.len() > 1);
        let classes = [("positive", POSITIVE), ("negative", NEGATIVE)].into_iter().filter(|_| has_rule);
        let all = classes.chain(kinds.filter_map(|layer| Some((layer.kind.plural(), layer.kind.colour()?))));
        all.map(|(name, colour)| (name.into(), colour)).collect()
    }

    /// The table of a frame's objects with all its columns, whatever the setting `columns` says.
    pub(crate) fn full_table(&mut self, frame: usize) -> Result<Table> {
        let is_basic = std::mem::take(&mut self.selection.basic_columns);
        let table = self.table(Layer::Objects, frame);
        self.selection.basic_columns = is_basic;
        table
    }
}
