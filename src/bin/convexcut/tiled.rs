//! Segments a file that does not fit in memory, in tiles, and writes the outputs that are its own.

use crate::delivery::Delivery;
use crate::entry::{Entry, entry};
use crate::failure::{Failure, Result};
use crate::job::{FileResult, OfTiles, Task};
use crate::report;
use crate::resume::KeptRows;
use crate::time_left::TimeLeft;
use convexcut::analysis::{Export, Layer};
use convexcut::io::{OutlineFormat, OutputFile, TableWriter};
use convexcut::tiles::{Budget, FrameSummary, Tiled};
use convexcut::{Control, Progress};
use serde_json::json;
use std::cell::RefCell;
use std::ops::Range;
use std::path::{Path, PathBuf};

/// The share of the progress that the tiles take. The rest is for the files.
const OF_TILES: f64 = 0.92;

/// Segments a file in tiles. Its finished tiles outlast a failure.
pub fn run(task: &Task) -> Result<FileResult> {
    require_tileable(task)?;
    let settings = task.context.settings;
    settings.memory.unwrap_or_else(Budget::usual).restrain_allocator(settings.threads());
    let (labels, run) = (&task.job.labels, TiledTask { task, time_left: RefCell::default() });
    // A pipe or a device has no place beside it.
    let folder = match (labels.is_file() || labels.is_dir() || !labels.exists()) && !labels.starts_with("/dev") {
        true => Tiled::folder_beside(labels),
        false => Tiled::folder_beside(Path::new(task.job.input.file_name().unwrap_or_default())),
    };
    let tiled = Tiled::new(&task.analysis, settings.memory, &folder, run.control("tiles", 0.0..OF_TILES));
    tiled.map_err(Failure::from).and_then(|mut tiled| run.deliver(&mut tiled, &folder)).map_err(|mut failure| {
        if folder.is_dir() {
            let place = folder.display();
            failure.message +=
                &format!("\nThe finished tiles stay in {place}, and the same command goes on from them.");
        }
        failure
    })
}

/// Refuses the flags that tiles cannot follow.
fn require_tileable(task: &Task) -> Result<()> {
    let settings = task.context.settings;
    let refused = [
        (!task.edits.list.is_empty(), "--edits, or the edits of --settings"),
        (task.job.problem.is_some(), "--save-problem, since each is a problem of its own"),
        (settings.scribbles.is_some(), "--scribbles, since each would learn by itself"),
        (Tiled::refuses_overlap(&settings.options), "--overlap, since the order of a heap runs through all of it"),
    ];
    let Some((_, what)) = refused.into_iter().find(|&(is_asked, _)| is_asked) else { return Ok(()) };
    let whole = match task.analysis.frames_that_fit() {
        Ok(_) => format!("{}: too large for the memory of --memory; raise it", task.job.input.display()),
        Err(error) => Failure::from(error).message,
    };
    Err(Failure::new(format!("{whole}. It could be segmented in tiles, but they cannot take {what}.")))
}

struct TiledTask<'a> {
    task: &'a Task<'a>,
    time_left: RefCell<TimeLeft>,
}

impl<'a> TiledTask<'a> {
    /// The control of a step that takes this `share` of the file's progress.
    fn control(&self, step: &'a str, share: Range<f64>) -> Control<'_> {
        let name = self.task.job.input.file_name().unwrap_or_default().to_string_lossy();
        let show = move |now: &Progress| {
            let done = share.start + (share.end - share.start) * now.fraction;
            let left = self.time_left.borrow_mut().at(done).map(|left| format!(", about {left} left"));
            self.task.context.bar.advance(self.task.index, done, format!("{name}: {step}{}", left.unwrap_or_default()));
        };
        Control::new().cancel_with(&self.task.context.cancel).on_progress(show)
    }

    /// Finishes all the files before any gets its name.
    fn deliver(&self, tiled: &mut Tiled, folder: &Path) -> Result<FileResult> {
        let (notes, is_series) = (self.task.notes_on_the_file(), self.task.analysis.frames() > 1);
        let mut result = FileResult { notes, is_series, counts: tiled.counts(), ..FileResult::default() };
        let mut tables = [None, None];
        let (job, wants_rows) = (self.task.job, self.task.context.wants_rows);
        let beside = job.beside.iter().filter(|(layer, _)| tiled.layers().contains(layer));
        let layers: Vec<(Layer, &PathBuf)> =
            [(Layer::Objects, &job.labels)].into_iter().chain(beside.map(|(layer, path)| (*layer, path))).collect();
        let outlines = [(OutlineFormat::RoiZip, &job.rois), (OutlineFormat::GeoJson, &job.geojson)].into_iter();
        let outlines: Vec<_> = outlines.filter_map(|(format, path)| Some((format, path.as_ref()?))).collect();
        let overview = self.task.context.overview;
        let steps = layers.len() + outlines.len() + usize::from(wants_rows) + usize::from(overview.wants_sheets());
        let each = (1.0 - OF_TILES) / steps as f64;
        let mut shares = (0..).map(|done| OF_TILES + each * f64::from(done)).map(|start| start..start + each);
        let mut control = |step| self.control(step, shares.next().unwrap_or_default());

        let mut export = |export, path: &PathBuf, step| tiled.export(export, path, control(step));
        let others = outlines.iter().map(|&(format, path)| export(Export::Outlines(format), path, "outlines"));
        let mut others = others.collect::<convexcut::Result<Vec<OutputFile>>>()?;
        let labels = layers.iter().map(|&(layer, path)| export(Export::Layer(layer), path, "labels"));
        let mut labels = labels.collect::<convexcut::Result<Vec<OutputFile>>>()?;
        if wants_rows {
            let mut kept = KeptRows::new(job, self.task.context);
            tiled.rows(&job.input.to_string_lossy(), control("table"), |layer, rows| {
                kept.add(layer == Layer::Spots, rows);
                tables[usize::from(layer == Layer::Spots)].get_or_insert_with(TableWriter::default).add(rows)
            })?;
            kept.finish();
        }
        if overview.wants_sheets() {
            let sheets = tiled.sheets(overview.detail(self.task.analysis.frames()), control("summary"))?;
            result.sheets = sheets.into_iter().map(|sheet| job.with_names(sheet)).collect();
            self.task.add_own_notes(&mut result);
        }
        if let Some(path) = &job.preview {
            let (file, corner) = tiled.preview(path)?;
            result
                .notes
                .push(format!("The preview shows one part of the image, which starts at the pixel {corner:?}."));
            others.push(file);
        }

        let mut delivery = Delivery::new(false);
        let paths = delivery.commit_together(labels.remove(0), labels, &job.earlier_beside)?;
        others.into_iter().try_for_each(|file| delivery.commit(file).map(drop))?;
        let named = layers.iter().map(|(layer, _)| if *layer == Layer::Objects { "output" } else { layer.name() });
        let files: Entry = named.zip(paths).map(|(key, path)| (key.into(), path.to_string_lossy().into())).collect();
        for (time, summary) in tiled.frames() {
            let mut own = self.entry(time, summary);
            own.extend(files.clone());
            result.frames.push((summary.report(), own));
            for note in &summary.notes {
                if !result.notes.contains(&note.text) {
                    result.notes.push(note.text.clone());
                }
            }
        }
        if tiled.resumed() > 0 {
            result.notes.push(format!("Tiles that an earlier run had finished were taken up: {}.", tiled.resumed()));
        }
        result.tiles = Some(OfTiles { folder: folder.into(), tables });
        result.notes.extend(delivery.notes);
        Ok(result)
    }

    fn entry(&self, time: usize, summary: &FrameSummary) -> Entry {
        let mut keys = report::of_solve(&self.task.job.input, &self.task.job.labels, &summary.report());
        keys.extend(entry(json!({
            "time": time + 1,
            "classes": null,
            "voxel_um": self.task.voxel_um,
            "diameter": summary.settings.diameter,
            "estimates": self.task.context.settings.estimates(&summary.settings),
            "notes": summary.notes.iter().map(|note| &note.text).collect::<Vec<_>>(),
            "note_codes": summary.notes.iter().map(|note| &note.code).collect::<Vec<_>>(),
            "tiles": summary.to_json(),
        })));
        keys.extend(report::of_counts(&summary.counts));
        keys
    }
}
