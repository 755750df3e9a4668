//! `convexcut measure`.

use crate::console::{Bar, count, note, say, shortfall};
use crate::delivery::Delivery;
use crate::failure::{Failure, Result};
use crate::job::attach_masks;
use crate::overview::Overview;
use crate::plan::{FilePlan, Job};
use crate::process::thread_pool;
use crate::settings::{Settings, open_source};
use clap::ArgMatches;
use convexcut::analysis::pairing::is_folder;
use convexcut::analysis::summary::{Sheet, Summary};
use convexcut::analysis::{Analysis, Layer, Role, Source, Terms};
use convexcut::io::{Rows, TableWriter};
use std::path::{Path, PathBuf};

/// Runs `convexcut measure`, and returns whether every label image was measured.
pub fn measure(given: &ArgMatches) -> Result<bool> {
    let settings = Settings::new(given, false)?;
    match (given.contains_id("grown"), settings.options.has_rings()) {
        (true, false) => return Err(Failure::usage("--grown needs --grow PIXELS, above 0")),
        (false, true) if !["table", "summary", "html", "geojson"].iter().any(|name| given.contains_id(name)) => {
            note("--grow has no effect without --table or --grown.")
        }
        _ => {}
    }
    let (plan, pool) = (FilePlan::new(given, &settings)?, thread_pool(settings.threads())?);
    let (overview, mut summary) = (Overview::new(given, &plan, &settings), Summary::default());
    let places: Vec<&PathBuf> = given.get_many("image").unwrap_or_default().collect();
    for image in places.iter().filter(|place| plan.jobs.len() > 1 && !is_folder(place)) {
        note(format_args!("All {} label images are measured on the one image {}.", plan.jobs.len(), image.display()));
    }
    let (mut table, mut objects, mut done, mut failed) = (TableWriter::default(), 0, 0, Vec::<&Path>::new());
    Bar::during(plan.jobs.len(), |bar| {
        for (index, job) in plan.jobs.iter().enumerate() {
            bar.advance(index, 0.0, job.input.display().to_string());
            match pool.install(|| measure_file(job, &places, &settings, &overview, bar)) {
                Ok((frames, sheets)) => {
                    summary.add(sheets);
                    (objects, done) = (objects + frames.iter().map(Rows::count).sum::<usize>(), done + 1);
                    frames.iter().filter(|_| plan.tables.is_some()).for_each(|rows| table.add(rows));
                }
                Err(failure) => {
                    bar.tell(format_args!("error: {}", failure.message));
                    summary.add([job.group.sheet_of_failure(&failure.message)]);
                    failed.push(&job.input);
                    if failure.disk_is_full {
                        break;
                    }
                }
            }
            bar.advance(index, 1.0, String::new());
        }
    });
    if done > 0 {
        let skipped = plan.jobs.len() - done - failed.len();
        let mut delivery = Delivery::new(skipped > 0);
        plan.tables.as_ref().map(|files| delivery.write_tables(files, table, None, &failed)).transpose()?;
        overview.write(&mut summary, &settings, &failed, &mut delivery)?;
        delivery.notes.iter().for_each(note);
        let missing = shortfall(failed.len(), skipped);
        say(format_args!("{} in {}{missing}", count(objects, "object"), count(done, "label image")));
        overview.say_findings(&summary);
    }
    Ok(done == plan.jobs.len())
}

/// The rows and the sheet of each time point. `places` are the values of `--image`.
fn measure_file(
    job: &Job,
    places: &[&PathBuf],
    settings: &Settings,
    overview: &Overview,
    bar: &Bar,
) -> Result<(Vec<Rows>, Vec<Sheet>)> {
    let mut analysis = open(job, places, settings)?;
    analysis.set("threads", "auto")?;
    attach_masks(&mut analysis, job)?;
    analysis.require_fitting_options()?;
    let image = job.images.iter().flatten().next().unwrap_or(&job.input);
    for note in analysis.notes(None) {
        bar.tell(format_args!("note: {}: {}", image.display(), Terms::Flags.note(&note)));
    }
    let (mut exporters, mut frames, mut sheets) = (job.exporters(&analysis)?, Vec::new(), Vec::new());
    for time in 0..analysis.frames() {
        frames.push(analysis.rows(Layer::Objects, time, &job.input.to_string_lossy())?);
        sheets.extend(overview.sheet(&mut analysis, job, time)?);
        exporters.iter_mut().try_for_each(|file| file.add_until(&mut analysis, time))?;
        analysis.forget(time);
    }
    let files = exporters.into_iter().map(|file| file.finish(&mut analysis)).collect::<convexcut::Result<Vec<_>>>()?;
    let mut delivery = Delivery::new(false);
    files.into_iter().try_for_each(|file| delivery.commit(file).map(drop))?;
    delivery.notes.iter().for_each(|note| bar.tell(format_args!("note: {note}")));
    Ok((frames, sheets))
}

/// The labels on their images. The flags on axes and voxel size are about the images, if there are any.
fn open(job: &Job, places: &[&PathBuf], settings: &Settings) -> Result<Analysis> {
    let mut images = Vec::new();
    for (image, place) in job.images.iter().zip(places) {
        let missing = || Failure::new(format!("{} holds no image of its name", place.display())).within(&job.input);
        let first = settings.open(image.as_ref().ok_or_else(missing)?)?;
        images.push(match job.image_group.as_ref().filter(|_| images.is_empty()) {
            Some(group) => settings.join(group, first)?,
            None => Source::of_file(first),
        });
    }
    let labels = match images.is_empty() {
        true => settings.join(&job.group, settings.open(&job.input)?)?,
        false => job.group.join(open_source(&job.input)?, None, None)?,
    };
    let mut analysis = settings.analysis(images.first().unwrap_or(&labels))?;
    analysis.set_fields(&job.group.fields);
    analysis.attach(Role::Labels, Some(&labels))?;
    images.iter().try_for_each(|image| analysis.attach(Role::Measured, Some(image)))?;
    Ok(analysis)
}
