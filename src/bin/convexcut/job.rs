//! Segments one file, a time point at a time, and writes the outputs that are its own.

use crate::console::{Bar, describe};
use crate::delivery::{Delivery, was_cut_short};
use crate::edits::Edits;
use crate::entry::{self, Entry};
use crate::failure::{Failure, Result};
use crate::outputs::Outputs;
use crate::overview::Overview;
use crate::plan::{Inputs, Job, problem_files};
use crate::report;
use crate::settings::{Settings, open_source};
use convexcut::analysis::summary::Sheet;
use convexcut::analysis::{Analysis, Counts, Layer, Role, Source, Terms};
use convexcut::io::{OutputFile, Rows, TableWriter, write_problem_and_tell};
use convexcut::tiles::Tiled;
use convexcut::{CancelToken, Control, Report};
use serde_json::{Value, json};
use std::path::{Path, PathBuf};

/// What all the files of a run share.
pub struct Context<'a> {
    pub settings: &'a Settings,
    pub scribbles: Option<Source>,
    pub inputs: &'a Inputs,
    pub wants_rows: bool,
    pub overview: &'a Overview,
    pub cancel: CancelToken,
    pub bar: &'a Bar,
}

/// What became of one file.
#[derive(Default)]
pub struct FileResult {
    /// Each time point that was begun.
    pub frames: Vec<(Report, Entry)>,
    /// The objects of all the time points.
    pub counts: Counts,
    /// Whether a stop cut a search short, or left time points or edits undone.
    pub is_partial: bool,
    /// Whether something that was asked for is not where it was asked for.
    pub is_incomplete: bool,
    pub is_series: bool,
    pub rows: Vec<Rows>,
    /// The rows of the spots within the objects.
    pub spot_rows: Vec<Rows>,
    pub sheets: Vec<Sheet>,
    /// Whether an earlier run has given this result.
    pub was_done: bool,
    pub notes: Vec<String>,
    /// What only a file that was segmented in tiles has.
    pub tiles: Option<OfTiles>,
}

/// What a run in tiles leaves for the end of the whole run.
pub struct OfTiles {
    /// The finished tiles, which stay until the tables are written.
    pub folder: PathBuf,
    /// The rows of the objects, and those of the spots. They may be more than memory holds.
    pub tables: [Option<TableWriter>; 2],
}

impl FileResult {
    /// Whether any outputs are written. None are if a stop came before there was a result.
    pub fn is_written(&self) -> bool {
        self.tiles.is_some() || self.frames.iter().any(|(report, _)| report.energy.is_finite())
    }
}

/// A file that is open.
pub struct Task<'a> {
    pub job: &'a Job,
    pub index: usize,
    pub context: &'a Context<'a>,
    pub analysis: Analysis,
    pub edits: Edits,
    /// The size of a voxel in micrometres, for the report.
    pub voxel_um: Value,
    /// The command's own notes that hold for every time point.
    notes: Vec<String>,
    /// The pixels of one time point.
    pub pixels: usize,
    /// How many such tasks fit in memory at once. If none does, the file needs tiles.
    pub side_by_side: usize,
}

impl<'a> Task<'a> {
    pub fn open(job: &'a Job, index: usize, context: &'a Context) -> Result<Self> {
        job.group.require_whole()?;
        let (file, settings) = (context.settings.open(&job.input)?, context.settings);
        let voxel_um = json!(file.calibration().micrometres());
        let image = settings.join(&job.group, file)?;
        let (pixels, mut analysis) = (image.levels()[0].iter().product(), settings.analysis(&image)?);
        analysis.set_fields(&job.group.fields);
        let side_by_side = Tiled::whole_frames(&analysis, settings.memory)?;
        if job.labels.exists() {
            OutputFile::create(&job.labels)?;
        }
        analysis.attach(Role::Scribbles, context.scribbles.as_ref())?;
        attach_masks(&mut analysis, job)?;
        let (edits, note) = Edits::of(&job.input, job.edits.as_deref(), &settings.saved_edits)?;
        analysis.require_times(&edits.list).map_err(|error| Failure::from(error).within(&edits.source))?;
        Ok(Self {
            job,
            index,
            context,
            analysis,
            edits,
            voxel_um,
            notes: note.into_iter().collect(),
            pixels,
            side_by_side,
        })
    }

    /// Runs on the current thread pool, except that a solve that is `followed` by the bar makes its own.
    pub fn run(mut self, followed: bool) -> Result<FileResult> {
        let (job, cancel) = (self.job, &self.context.cancel);
        if !followed {
            self.analysis.set("threads", "auto")?;
        }
        let times = self.analysis.frames_to_segment()?;
        let mut result = FileResult {
            notes: self.notes_on_the_file(),
            is_series: self.analysis.frames() > 1,
            ..FileResult::default()
        };
        let mut outputs = Outputs::new(job, &self.analysis)?;
        for (done, &time) in times.iter().enumerate() {
            if done > 0 && cancel.is_cancelled() {
                let (first, last) = (time + 1, self.analysis.frames());
                result.notes.push(format!("Cancelled: time points {first} to {last} are left blank."));
                (result.is_partial, result.is_incomplete) = (true, true);
                break;
            }
            let report = self.segment(time, followed)?;
            result.is_partial |= was_cut_short(&report);
            // After a cancel during the costs there is nothing to correct, draw or save.
            if report.energy.is_finite() {
                self.correct(time, &mut result)?;
                self.save_problem(time, &mut result)?;
                if self.context.wants_rows {
                    self.measure(time, &mut result)?;
                }
                result.sheets.extend(self.context.overview.sheet(&mut self.analysis, job, time)?);
                outputs.add(&mut self.analysis, time)?;
            } else {
                result.is_incomplete = true;
            }
            self.record(time, &mut result)?;
            self.analysis.forget(time);
        }
        if result.is_written() {
            self.add_own_notes(&mut result);
            self.deliver(outputs, &mut result)?;
        }
        Ok(result)
    }

    /// Gives the sheets the notes that only the command knows.
    pub fn add_own_notes(&self, result: &mut FileResult) {
        let mut notes = self.notes_on_the_file();
        notes.extend(result.is_incomplete.then(|| "The run was stopped before this image was finished.".into()));
        result.sheets.iter_mut().for_each(|sheet| notes.iter().for_each(|note| sheet.add_note(note)));
    }

    pub fn notes_on_the_file(&self) -> Vec<String> {
        let Self { job, context, .. } = self;
        let mut notes: Vec<String> = self.analysis.notes(None).iter().map(|note| Terms::Flags.note(note)).collect();
        notes.extend(self.notes.clone());
        if let Some(folder) = context.settings.region.as_ref().filter(|_| job.region.is_none()) {
            notes.push(format!("{} holds no region for it, so all of it was segmented.", folder.display()));
        }
        if context.settings.name_pattern.is_none() && job.input.file_stem() != Path::new(&job.name).file_name() {
            notes.push(format!("Another input has its name, so its labels are {}.", job.labels.display()));
        }
        notes
    }

    fn segment(&mut self, time: usize, followed: bool) -> Result<Report> {
        let (context, times, index) = (self.context, self.analysis.frames(), self.index);
        let name = self.job.input.file_name().unwrap_or_default().to_string_lossy();
        let name = if times > 1 { format!("{name}, time point {} of {times}", time + 1) } else { name.into() };
        let show = |fraction, message| context.bar.advance(index, (time as f64 + fraction) / times as f64, message);
        show(0.0, name.clone());
        let mut control = Control::new().cancel_with(&context.cancel);
        if followed {
            control = control.on_progress(|now| show(now.fraction, format!("{name}: {}", describe(now))));
        }
        self.analysis.segment_frame(time, control)?;
        Ok(*self.analysis.report(time)?)
    }

    fn correct(&mut self, time: usize, result: &mut FileResult) -> Result<()> {
        let Edits { list, source, .. } = &self.edits;
        if list.iter().any(|edit| edit.time() == time + 1) {
            let made = self.analysis.edit_frame(time, list, Control::new().cancel_with(&self.context.cancel));
            if made.map_err(|error| Failure::from(error).within(source))?.is_none() {
                self.notes.push("Cancelled: the edits were not made.".into());
                (result.is_partial, result.is_incomplete) = (true, true);
            }
        }
        Ok(())
    }

    fn save_problem(&self, time: usize, result: &mut FileResult) -> Result<()> {
        let Some((folder, found)) = self.job.problem.as_ref().zip(self.analysis.segmentation(time)) else {
            return Ok(());
        };
        let folder = if self.analysis.frames() > 1 { folder.join(format!("t{:04}", time + 1)) } else { folder.clone() };
        self.context.inputs.protect(&problem_files(&folder))?;
        let note =
            |kept: &PathBuf| format!("A file of another kind would have been lost, and is now {}.", kept.display());
        result.notes.extend(write_problem_and_tell(&folder, &found.problem)?.iter().map(note));
        Ok(())
    }

    fn measure(&mut self, time: usize, result: &mut FileResult) -> Result<()> {
        let file = self.job.input.to_string_lossy();
        result.rows.push(self.analysis.rows(Layer::Objects, time, &file)?);
        if self.analysis.layers().contains(&Layer::Spots) {
            result.spot_rows.push(self.analysis.rows(Layer::Spots, time, &file)?);
        }
        Ok(())
    }

    fn record(&mut self, time: usize, result: &mut FileResult) -> Result<()> {
        let counts = self.analysis.counts(time)?;
        result.counts.add(&counts);
        let Self { job, analysis, context, .. } = self;
        let (report, used, own) = (*analysis.report(time)?, analysis.settings(time)?, analysis.notes(Some(time)));
        let notes: Vec<String> = own.iter().map(|note| Terms::Flags.note(note)).chain(self.notes.clone()).collect();
        let mut entry = report::of_solve(&job.input, &job.labels, &report);
        entry.extend(entry::entry(json!({
            "time": time + 1,
            "classes": null,
            "voxel_um": self.voxel_um,
            "diameter": used.diameter,
            "estimates": context.settings.estimates(&used),
            "notes": notes,
            "note_codes": own.iter().map(|note| note.code()).collect::<Vec<_>>(),
        })));
        entry.extend(report::of_counts(&counts));
        entry.extend(analysis.spots_report(time).map(|own| ("spots_proof".into(), report::of_proof(own).into())));
        entry.extend(self.edits.entry(time + 1));
        result.frames.push((report, entry));
        for note in notes {
            if !result.notes.contains(&note) {
                result.notes.push(note);
            }
        }
        Ok(())
    }

    /// Commits the files, and has the report name the label images as they are called.
    fn deliver(&mut self, outputs: Outputs, result: &mut FileResult) -> Result<()> {
        let mut delivery = Delivery::new(result.is_partial);
        for (layer, path) in outputs.deliver(&mut self.analysis, &mut delivery)? {
            let key = if layer == Layer::Objects { "output" } else { layer.name() };
            for (_, entry) in &mut result.frames {
                entry.insert(key.into(), path.to_string_lossy().into());
            }
        }
        result.is_incomplete |= delivery.is_diverted;
        result.notes.extend(delivery.notes);
        Ok(())
    }
}

/// Lays the masks of `--region` and `--ignore` over an image.
pub fn attach_masks(analysis: &mut Analysis, job: &Job) -> Result<()> {
    for (role, path) in [(Role::Region, &job.region), (Role::Ignore, &job.ignore)] {
        analysis.attach(role, path.as_deref().map(open_source).transpose()?.as_ref())?;
    }
    Ok(())
}
