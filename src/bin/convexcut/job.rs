//! Segments one file, a time point at a time, and writes the outputs that are its own.

use crate::console::{Bar, describe};
use crate::plan::{Inputs, Job, problem_files};
use crate::report::{self, Entry};
use crate::settings::Settings;
use crate::{Failure, Result, table};
use convexcut::io::{ImageFile, LabelWriter, OutputFile, write_preview, write_problem};
use convexcut::{CancelToken, Control, Image, Options, Report, Segmentation, segment};
use ndarray::ArrayD;
use serde_json::json;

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
    pub rows: Vec<u8>,
    pub notes: Vec<String>,
}

/// A file that is open, and fits in memory.
pub struct Task<'a> {
    job: &'a Job,
    index: usize,
    context: &'a Context<'a>,
    file: ImageFile,
    channels: Vec<usize>,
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
        Ok(Self { job, index, context, channels, pixels: file.shape().dims().iter().product(), room, file })
    }

    /// Runs on the current thread pool, except that a solve that is `followed` by the bar makes its own.
    pub fn run(&self, followed: bool) -> Result<Outcome> {
        let Self { job, file, context, .. } = self;
        let (times, dims) = (file.shape().t, file.shape().dims());
        let writer = |path| LabelWriter::new(path, &dims, file.calibration());
        let (mut labels, mut classes) = (writer(&job.labels)?, None);
        let mut outcome = Outcome { notes: file.notes(), ..Outcome::default() };
        if job.renamed {
            outcome.notes.push(format!("Another input has its name, so its labels are {}.", job.labels.display()));
        }
        for time in (0..times).take_while(|&time| time == 0 || !context.cancel.is_cancelled()) {
            let image = self.image(time)?;
            let found = self.segment(&image, time, followed)?;
            // After a cancel during the costs there is nothing to draw, and no problem to save.
            if found.report.energy.is_finite() {
                self.write_extras(&image, &found, time)?;
            }
            self.record(&found, time, &mut outcome);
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
            for writer in classes.iter_mut().chain([&mut labels]) {
                (done..times).try_for_each(|_| writer.push(blank.view()))?;
            }
        }
        classes.into_iter().chain([labels]).try_for_each(LabelWriter::finish)?;
        Ok(outcome)
    }

    fn image(&self, time: usize) -> Result<Image> {
        let mut image = self.file.read_image(time, &self.channels)?;
        if let Some(strokes) = &self.context.scribbles {
            let strokes = strokes.read_labels(if strokes.shape().t == 1 { 0 } else { time })?;
            image.set_scribbles(strokes.view()).map_err(|error| self.named(error))?;
        }
        Ok(image)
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
        if context.wants_rows {
            outcome.rows.extend(table::rows(&job.input, time + 1, file.unit(), &found.objects));
        }
        let mut entry = report::of_solve(&job.input, &job.labels, &found.report);
        entry.extend(report::entry(json!({
            "time": time + 1,
            "classes": found.classes.as_ref().map(|_| job.classes.to_string_lossy()),
            "voxel_um": file.calibration().micrometres(),
            "diameter": found.settings.diameter,
            "estimates": context.settings.estimates(&found.settings),
            "notes": ([file.notes(), found.notes.clone()].concat()),
        })));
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
