//! `convexcut learn`.

use crate::console::{Bar, count, say, tell};
use crate::entry::entry;
use crate::failure::{Failure, Result};
use crate::images::{named_images, open_beside};
use crate::plan::Inputs;
use crate::process::cancel_on_interrupt;
use crate::settings::Settings;
use crate::{report, wildcards};
use clap::ArgMatches;
use convexcut::io::{OutputFile, write_model};
use convexcut::{Control, Lesson, Mode};
use serde_json::json;
use std::path::{Path, PathBuf};

/// An image, its labels and perhaps their region.
type Files = (PathBuf, PathBuf, Option<PathBuf>);

pub fn learn(given: &ArgMatches) -> Result<bool> {
    let settings = Settings::new(given, false)?;
    let [output, report, earlier] = ["output", "report", "settings"].map(|name| given.get_one::<PathBuf>(name));
    let (output, examples) = (output.expect("it is required"), examples(given)?);
    let outputs = [output].into_iter().chain(report);
    let inputs = examples.iter().flat_map(|(image, labels, region)| [image, labels].into_iter().chain(region));
    Inputs::new(inputs).protect(outputs.clone())?;
    Inputs::new(earlier).protect([output])?;
    // The new model may replace the one that it goes on from.
    Inputs::new(&settings.model_file()).protect(report)?;
    outputs.into_iter().try_for_each(|path| OutputFile::create(path).map(drop))?;

    let mut lesson = Lesson::new();
    lesson.steps = given.get_one::<u32>("steps").map(|&steps| steps as usize);
    lesson.seed = given.get_one("seed").copied().unwrap_or_default();
    examples.iter().try_for_each(|files| add(&mut lesson, files, &settings))?;
    let cancel = cancel_on_interrupt();
    let learned = Bar::during(1, |bar| {
        let control = Control::new().cancel_with(&cancel);
        let control = control.on_progress(|now| bar.advance(0, now.fraction, now.stage.name().into()));
        convexcut::learn(&lesson, &settings.options, control)
    })?;

    write_model(output, &learned.model)?;
    learned.notes.iter().for_each(|note| tell(format_args!("note: {note}")));
    let name = |path: &Path| path.to_string_lossy().into_owned();
    let files = |(image, labels, region): &Files| json!({"input": name(image), "labels": name(labels), "region": region.as_deref().map(name)});
    let results = entry(json!({
        "examples": examples.iter().map(files).collect::<Vec<_>>(),
        "output": name(output), "sha256": learned.model.sha256(),
        "before": learned.before, "after": learned.after,
        "objects": learned.objects, "held_back": learned.held_back, "nonconvex": learned.nonconvex,
        "diameter": learned.diameter, "steps": learned.steps, "seed": lesson.seed, "cancelled": learned.cancelled,
        "seconds": learned.seconds, "notes": learned.notes,
    }));
    report.map(|path| report::write(path, "learn", results, &settings)).transpose()?;
    say(format_args!("{}: {}, {:.1} s", output.display(), learned.summary(), learned.seconds));
    Ok(true)
}

/// Pairs the images with their labels. Of the images in a folder, only some need have any.
fn examples(given: &ArgMatches) -> Result<Vec<Files>> {
    let (images, named) = (named_images(given, &[])?, wildcards::named(given));
    let [labels, region] = ["labels", "region"].map(|it| given.get_one(it));
    let labels: &PathBuf = labels.expect("it is required");
    for (flag, path) in [("--labels", Some(labels)), ("--region", region)] {
        if let Some(path) = path.filter(|path| images.len() > 1 && !path.is_dir()) {
            let cause = "several images need a folder that holds NAME.tif for each";
            return Err(Failure::usage(format!("{flag} {}: {cause}", path.display())));
        }
    }
    let (mut examples, all) = (Vec::new(), images.len());
    for (image, mut name) in images {
        name.push(".tif");
        let file = |place: &PathBuf| if place.is_dir() { place.join(&name) } else { place.clone() };
        if named.contains(&&image) || file(labels).exists() {
            examples.push((image, file(labels), region.map(file).filter(|own| Some(own) == region || own.exists())));
        }
    }
    if examples.is_empty() {
        return Err(Failure::new(format!("{}: it holds no NAME.tif for any of the images", labels.display())));
    }
    if let Some(region) = region.filter(|_| examples.iter().all(|files| files.2.is_none())) {
        return Err(Failure::new(format!("{}: it holds no NAME.tif for any of the images", region.display())));
    }
    if examples.len() < all {
        tell(format_args!("note: Left out for want of labels: {}.", count(all - examples.len(), "image")));
    }
    Ok(examples)
}

/// Adds each time point of an image. In a series, those without labels are left out.
fn add(lesson: &mut Lesson, (path, labels_path, region): &Files, settings: &Settings) -> Result<()> {
    let file = settings.open(path)?;
    let (shape, wrong) = (file.shape(), |cause| Failure::new(format!("{}: {cause}", path.display())));
    if Inputs::new([path]).protect([labels_path]).is_err() {
        return Err(wrong("it is its own label image; give the labels with --labels".to_string()));
    }
    let open = |path: &PathBuf| open_beside(path, shape);
    let (labels, region) = (open(labels_path)?, region.as_ref().map(open).transpose()?);
    if labels.shape().t != shape.t {
        let (theirs, own) = (count(labels.shape().t, "time point"), count(shape.t, "time point"));
        return Err(wrong(format!("it has {own}, and {} has {theirs}", labels_path.display())));
    }
    // All of them, as for scribbles.
    let channels = file.choose_channels(Mode::Scribbles, settings.channel)?;
    file.notes().iter().for_each(|note| tell(format_args!("note: {}: {note}", path.display())));
    for time in 0..shape.t {
        let objects = labels.read_labels(time)?;
        if shape.t == 1 || objects.iter().any(|&label| label != 0) {
            let marked = region.as_ref().map(|file| file.read_labels(if file.shape().t > 1 { time } else { 0 }));
            let (image, marked) = (file.read_image(time, &channels)?, marked.transpose()?);
            let added = lesson.add(&image, objects.view(), marked.as_ref().map(|marked| marked.view()));
            added.map_err(|error| wrong(error.to_string()))?;
        }
    }
    Ok(())
}
