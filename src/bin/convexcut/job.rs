//! Segments one file, a time point at a time, and writes the outputs that are its own.

use crate::console::{Bar, describe};
use crate::edits::Edits;
use crate::entry::{self, Entry};
use crate::exports::Exports;
use crate::failure::{Failure, Result};
use crate::images::every_channel;
use crate::plan::{Inputs, Job, problem_files};
use crate::region::Region;
use crate::report;
use crate::settings::Settings;
use crate::table::Rows;
use convexcut::io::{ImageFile, LabelWriter, OutputFile, write_preview, write_problem};
use convexcut::{CancelToken, Control, Image, Options, Report, Segmentation, Status, Table, segment};
use ndarray::ArrayD;
use serde_json::json;
use std::path::Path;

/// What all the files of a run share.
pub struct Context<'a> {
    pub settings: &'a Settings,
    pub scribbles: Option<ImageFile>,
    pub inputs: &'a Inputs,
    pub wants_rows: bool,
    pub cancel: CancelToken,
    pub bar: &'a Bar,
}

/// What became of one file.
#[derive(Default)]
pub struct Outcome {
    /// Each time point that was segmented.
    pub frames: Vec<(Report, Entry)>,
    /// Whether a cancel left time points blank.
    pub cut_short: bool,
    pub rows: Vec<Rows>,
    pub notes: Vec<String>,
}

/// A file that is open, and fits in memory.
pub struct Task<'a> {
    job: &'a Job,
    index: usize,
    context: &'a Context<'a>,
    file: ImageFile,
    channels: Vec<usize>,
    region: Region,
    edits: Edits,
    /// What is known before the work begins.
    notes: Vec<String>,
    /// The pixels of one time point.
    pub pixels: usize,
    /// How many such tasks fit in memory at once.
    pub room: usize,
}

impl<'a> Task<'a> {
    pub fn open(job: &'a Job, index: usize, context: &'a Context) -> Result<Self> {
        let (file, settings) = (context.settings.open(&job.input)?, context.settings);
        let channels = file.channels_for(&settings.options, settings.channel)?;
        let room = file.room_to_segment(channels.len(), &settings.options)?;
        if job.labels.exists() {
            OutputFile::create(&job.labels)?;
        }
        let region = Region::open(job.region.as_ref(), job.ignore.as_ref(), file.shape())?;
        let (edits, note) = Edits::of(&job.input, job.edits.as_deref(), file.shape().t, &settings.saved_edits)?;
        let (pixels, notes) = (file.shape().dims().iter().product(), file.notes().into_iter().chain(note).collect());
        Ok(Self { job, index, context, channels, region, edits, notes, pixels, room, file })
    }

    /// Runs on the current thread pool, except that a solve that is `followed` by the bar makes its own.
    pub fn run(&self, followed: bool) -> Result<Outcome> {
        let Self { job, file, context, .. } = self;
        let (times, dims) = (file.shape().t, file.shape().dims());
        let writer = |path| LabelWriter::new(path, &dims, file.calibration());
        let (mut labels, mut classes, mut exports) = (writer(&job.labels)?, None, Exports::new(job, file)?);
        let mut outcome = Outcome { notes: self.notes.clone(), ..Outcome::default() };
        if let Some(folder) = context.settings.region.as_ref().filter(|_| job.region.is_none()) {
            outcome.notes.push(format!("{} holds no region for it, so all of it was segmented.", folder.display()));
        }
        if job.input.file_stem() != Path::new(&job.name).file_name() {
            outcome.notes.push(format!("Another input has its name, so its labels are {}.", job.labels.display()));
        }
        for time in (0..times).take_while(|&time| time == 0 || !context.cancel.is_cancelled()) {
            let image = self.image(time)?;
            let mut found = self.segment(&image, time, followed)?;
            self.correct(&mut found, time)?;
            // After a cancel during the costs there is nothing to draw, and no problem to save.
            if found.report.energy.is_finite() {
                self.write_extras(&image, &found, time)?;
            }
            self.record(&found, time, &mut outcome);
            let table = (context.wants_rows || job.grown.is_some()).then(|| self.table(&found, time)).transpose()?;
            outcome.rows.extend(table.iter().map(|table| Rows::new(&job.input, time + 1, file.unit(), table)));
            exports.push(&found.labels, table.as_ref())?;
            labels.push(found.labels.view())?;
            if let Some(found) = &found.classes {
                classes.get_or_insert(writer(&job.classes)?).push(found.mapv(u32::from).view())?;
            } else if let Some(classes) = &mut classes {
                classes.push(ArrayD::zeros(dims.clone()).view())?;
            }
        }
        let done = outcome.frames.len();
        if done < times {
            outcome.cut_short = true;
            outcome.notes.push(format!("Cancelled: time points {} to {times} are left blank.", done + 1));
            let blank = ArrayD::zeros(dims.clone());
            (done..times).try_for_each(|_| exports.push(&blank, None))?;
            for writer in classes.iter_mut().chain([&mut labels]) {
                (done..times).try_for_each(|_| writer.push(blank.view()))?;
            }
        }
        classes.into_iter().chain([labels]).try_for_each(LabelWriter::finish)?;
        exports.finish().map(|()| outcome)
    }

    fn image(&self, time: usize) -> Result<Image> {
        let mut image = self.file.read_image(time, &self.channels)?;
        if let Some(strokes) = &self.context.scribbles {
            let strokes = strokes.read_labels(if strokes.shape().t == 1 { 0 } else { time })?;
            image.set_scribbles(strokes.view()).map_err(|error| self.named(error))?;
        }
        if let Some(region) = self.region.read(time)? {
            image.set_region(region.view()).map_err(|error| self.named(error))?;
        }
        Ok(image)
    }

    fn table(&self, found: &Segmentation, time: usize) -> Result<Table> {
        let all = every_channel(&self.file)?;
        let image = (all != self.channels).then(|| self.file.read_image(time, &all)).transpose()?;
        found.table(image.as_ref()).map_err(|error| self.named(error))
    }

    fn segment(&self, image: &Image, time: usize, followed: bool) -> Result<Segmentation> {
        let (context, times) = (self.context, self.file.shape().t);
        let name = self.job.input.file_name().unwrap_or_default().to_string_lossy();
        let name = if times > 1 { format!("{name}, time point {} of {times}", time + 1) } else { name.into() };
        let show =
            |fraction, message| context.bar.advance(self.index, (time as f64 + fraction) / times as f64, message);
        show(0.0, name.clone());
        let mut control = Control::new().cancel_with(&context.cancel);
        let mut options: Options = context.settings.options.clone();
        if followed {
            control = control.on_progress(|now| show(now.fraction, format!("{name}: {}", describe(now))));
        } else {
            options.threads = None;
        }
        segment(image, &options, control).map_err(|error| self.named(error))
    }

    fn correct(&self, found: &mut Segmentation, time: usize) -> Result<()> {
        let Edits { list, source, .. } = &self.edits;
        if found.report.status == Status::Cancelled && !list.is_empty() {
            found.notes.push("Cancelled: the edits were not made.".into());
        } else if !list.is_empty() {
            found.replay(list, time + 1).map_err(|error| Failure::new(format!("{}: {error}", source.display())))?;
        }
        Ok(())
    }

    fn write_extras(&self, image: &Image, found: &Segmentation, time: usize) -> Result<()> {
        if let (Some(path), 0) = (&self.job.preview, time) {
            write_preview(path, image, found.labels.view())?;
        }
        if let Some(folder) = &self.job.problem {
            let folder =
                if self.file.shape().t > 1 { folder.join(format!("t{:04}", time + 1)) } else { folder.clone() };
            self.context.inputs.protect(&problem_files(&folder))?;
            write_problem(folder, &found.problem)?;
        }
        Ok(())
    }

    fn record(&self, found: &Segmentation, time: usize, outcome: &mut Outcome) {
        let Self { job, file, context, .. } = self;
        let mut entry = report::of_solve(&job.input, &job.labels, &found.report);
        entry.extend(entry::entry(json!({
            "time": time + 1,
            "classes": found.classes.as_ref().map(|_| job.classes.to_string_lossy()),
            "voxel_um": file.calibration().micrometres(),
            "diameter": found.settings.diameter,
            "estimates": context.settings.estimates(&found.settings),
            "notes": ([&self.notes[..], &found.notes].concat()),
        })));
        entry.extend(self.edits.entry(time + 1));
        outcome.frames.push((found.report, entry));
        for note in &found.notes {
            if !outcome.notes.contains(note) {
                outcome.notes.push(note.clone());
            }
        }
    }

    fn named(&self, error: convexcut::Error) -> Failure {
        Failure::new(format!("{}: {error}", self.job.input.display()))
    }
}
