//! `convexcut measure`.

use crate::console::{Bar, count, say};
use crate::exports::Exports;
use crate::failure::{Failure, Result};
use crate::images::{every_channel, lengths, open_beside};
use crate::plan::{Job, Plan};
use crate::process::thread_pool;
use crate::region::Region;
use crate::settings::Settings;
use crate::table::{Rows, Sheet};
use clap::ArgMatches;
use convexcut::io::{ImageFile, Shape};
use std::path::PathBuf;

/// Whether every label image was measured.
pub fn measure(given: &ArgMatches) -> Result<bool> {
    let settings = Settings::new(given, false)?;
    if given.contains_id("grown") && settings.options.grow == 0.0 {
        return Err(Failure::usage("--grown needs --grow PIXELS, above 0"));
    }
    let (plan, pool) = (Plan::new(given, &settings)?, thread_pool(settings.threads())?);
    let (mut sheet, mut objects, mut done) = (plan.table.as_deref().map(Sheet::new), 0, 0);
    Bar::during(plan.jobs.len(), |bar| {
        for (index, job) in plan.jobs.iter().enumerate() {
            bar.advance(index, 0.0, job.input.display().to_string());
            let outcome = match (given.get_one::<PathBuf>("image"), &job.image) {
                (Some(folder), None) => Err(Failure::new(format!(
                    "{}: {} holds no image of its name",
                    job.input.display(),
                    folder.display()
                ))),
                _ => pool.install(|| measure_file(job, &settings, bar)),
            };
            match outcome {
                Ok(frames) => {
                    (objects, done) = (objects + frames.iter().map(Rows::len).sum::<usize>(), done + 1);
                    sheet.iter_mut().for_each(|sheet| frames.iter().for_each(|rows| sheet.add(rows)));
                }
                Err(failure) => bar.tell(format_args!("error: {}", failure.message)),
            }
            bar.advance(index, 1.0, String::new());
        }
    });
    if done > 0 {
        sheet.map(Sheet::finish).transpose()?;
        let failed =
            if done < plan.jobs.len() { format!(", {} failed", plan.jobs.len() - done) } else { String::new() };
        say(format_args!("{} in {}{failed}", count(objects, "object"), count(done, "label image")));
    }
    Ok(done == plan.jobs.len())
}

/// The rows of each time point.
fn measure_file(job: &Job, settings: &Settings, bar: &Bar) -> Result<Vec<Rows>> {
    let named = |error| Failure::new(format!("{}: {error}", job.input.display()));
    let (labels, image) = open(job, settings)?;
    let calibrated = image.as_ref().filter(|image| image.voxel_size().is_some()).unwrap_or(&labels);
    let (shape, voxel) = (labels.shape(), calibrated.voxel_size());
    for note in image.as_ref().unwrap_or(&labels).notes() {
        bar.tell(format_args!("note: {}: {note}", job.image.as_ref().unwrap_or(&job.input).display()));
    }
    let region = Region::open(job.region.as_ref(), job.ignore.as_ref(), shape)?;
    let (mut exports, mut options) = (Exports::new(job, calibrated)?, settings.options.clone());
    options.threads = None;
    let frame = |time: usize| {
        let objects = labels.read_labels(time)?;
        let mut pixels = image.as_ref().map(|file| file.read_image(time, &every_channel(file)?)).transpose()?;
        if let (Some(pixels), Some(region)) = (&mut pixels, region.read(time)?) {
            pixels.set_region(region.view()).map_err(named)?;
        }
        let table = convexcut::measure(objects.view(), pixels.as_ref(), voxel.as_deref(), &options).map_err(named)?;
        exports.push(&objects, Some(&table))?;
        Ok(Rows::new(&job.input, time + 1, calibrated.unit(), &table))
    };
    let frames = (0..shape.t).map(frame).collect::<Result<_>>()?;
    exports.finish().map(|()| frames)
}

/// The labels, and their image. The flags on axes and voxel size are about the image, if there is one.
fn open(job: &Job, settings: &Settings) -> Result<(ImageFile, Option<ImageFile>)> {
    let Some(path) = &job.image else { return Ok((settings.open(&job.input)?, None)) };
    let image = settings.open(path)?;
    let labels = open_beside(&job.input, image.shape())?;
    let [own, theirs] = [labels.shape(), image.shape()].map(|Shape { t, z, y, x, .. }| [t, z, y, x]);
    if own != theirs {
        let (own, theirs) = (lengths(labels.shape()), lengths(image.shape()));
        return Err(Failure::new(format!(
            "{}: it has {own}, and {} has {theirs}",
            job.input.display(),
            path.display()
        )));
    }
    Ok((labels, Some(image)))
}
