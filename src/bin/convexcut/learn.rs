//! `convexcut learn`.

use crate::console::{Bar, count, note, say};
use crate::delivery::Delivery;
use crate::entry::entry;
use crate::failure::{Failure, Result};
use crate::inputs::{Companions, named_images};
use crate::plan::{Inputs, require_writable};
use crate::process::cancel_on_interrupt;
use crate::settings::{Settings, open_source};
use crate::{report, wildcards};
use clap::ArgMatches;
use convexcut::analysis::pairing::{self, listed};
use convexcut::analysis::{Role, Source, Terms};
use convexcut::io::{FileKind, Identity, OutputFile};
use convexcut::{Control, Learned, Lesson, Model};
use serde_json::json;
use std::io::Write;
use std::path::{Path, PathBuf};

/// An image, its labels and perhaps their region.
type Files = (PathBuf, PathBuf, Option<PathBuf>);

/// Runs `convexcut learn`, and returns whether a model was written where it was asked for.
pub fn learn(given: &ArgMatches) -> Result<bool> {
    let settings = Settings::new(given, false)?;
    if settings.region.is_some() || settings.ignore.is_some() || !settings.saved_edits.is_empty() {
        note("The masks and edits in the file of --settings are not used for learning.");
    }
    let [output, report, earlier] = ["output", "report", "settings"].map(|name| given.get_one::<PathBuf>(name));
    let (output, examples) = (output.expect("it is required"), examples(given)?);
    let inputs = examples.iter().flat_map(|(image, labels, region)| [image, labels].into_iter().chain(region));
    Inputs::new(inputs).protect([output].into_iter().chain(report))?;
    Inputs::new(earlier).protect([output])?;
    // The new model may replace the one that it goes on from.
    Inputs::new(&settings.model_file()).protect(report)?;
    require_writable(output, FileKind::Model)?;
    report.map(|path| require_writable(path, FileKind::Report)).transpose()?;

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
    if learned.steps == 0 {
        return Err(Failure::new("stopped before the first step, so no model was written").within(output));
    }

    let mut delivery = Delivery::new(learned.cancelled);
    let output = delivery.commit(model_file(output, &learned)?)?;
    let notes: Vec<String> = learned.coded_notes.iter().map(|note| Terms::Flags.note(note)).collect();
    let name = |path: &Path| path.to_string_lossy().into_owned();
    let files = |(image, labels, region): &Files| {
        let region = region.as_deref().map(name);
        json!({"input": name(image), "labels": name(labels), "region": region})
    };
    let results = entry(json!({
        "examples": examples.iter().map(files).collect::<Vec<_>>(),
        "output": name(&output), "sha256": learned.model.sha256(),
        "before": learned.before, "after": learned.after,
        "objects": learned.objects, "held_back": learned.held_back, "nonconvex": learned.nonconvex,
        "diameter": learned.diameter, "steps": learned.steps, "seed": lesson.seed, "cancelled": learned.cancelled,
        "seconds": learned.seconds, "notes": notes,
        "note_codes": learned.coded_notes.iter().map(|note| note.code()).collect::<Vec<_>>(),
    }));
    let written = report.map(|path| report::write(path, "learn", results, &settings, &mut delivery)).transpose();
    notes.iter().chain(&delivery.notes).for_each(note);
    written?;
    say(format_args!("{}: {}, {:.1} s", output.display(), learned.summary(), learned.seconds));
    Ok(!delivery.is_diverted)
}

/// The model's file. If learning did not help, another model of that name is kept beside it.
fn model_file(path: &Path, learned: &Learned) -> Result<OutputFile> {
    let mut file = OutputFile::prepare_as(path, FileKind::Model, |file| file.write_all(learned.model.as_bytes()))?;
    let is_unchanged = learned.coded_notes.iter().any(|note| note.code() == "learning_did_not_help");
    if is_unchanged && Model::read(path).is_ok_and(|earlier| earlier != learned.model) {
        file.keep_earlier();
    }
    Ok(file)
}

/// Pairs the images with their labels. Of the images in a folder, only some need have any.
fn examples(given: &ArgMatches) -> Result<Vec<Files>> {
    let (images, named) = (named_images(given, &[])?, wildcards::named(given));
    let [labels, region] = ["labels", "region"].map(|it| given.get_one(it));
    let place: &PathBuf = labels.expect("it is required");
    for (flag, path) in [("--labels", labels), ("--region", region)] {
        if let Some(path) = path.filter(|path| images.len() > 1 && !pairing::is_folder(path)) {
            let cause = "several images need a folder that holds NAME.tif for each";
            return Err(Failure::usage(format!("{flag} {}: {cause}", path.display())));
        }
    }
    let (mut labels, mut region) = (Companions::masks(place), region.map(|path| Companions::regions(path)));
    let (mut examples, mut unlabelled) = (Vec::new(), Vec::new());
    for (image, name) in &images {
        match labels.of(name) {
            Some(own) => examples.push((image.clone(), own, region.as_mut().and_then(|region| region.of(name)))),
            None if named.contains(&image) => {
                let expected = format!("{}.tif", place.join(name).display());
                return Err(Failure::new(format!("its labels {expected}: no such file")).within(image));
            }
            None => unlabelled.push(image.clone()),
        }
    }
    [labels].iter().chain(&region).try_for_each(|companions| companions.finish(given, &images))?;
    if !unlabelled.is_empty() {
        note(format_args!(
            "Left out for want of labels: {} ({}).",
            count(unlabelled.len(), "image"),
            listed(&unlabelled)
        ));
    }
    Ok(examples)
}

/// Adds each time point of an image. In a series, those without labels are left out.
fn add(lesson: &mut Lesson, (path, labels, region): &Files, settings: &Settings) -> Result<()> {
    let mut analysis = settings.analysis(&Source::of_file(settings.open(path)?))?;
    if Identity::of(path) == Identity::of(labels) {
        return Err(Failure::new("it is its own label image; give the labels with --labels").within(path));
    }
    analysis.attach(Role::Labels, Some(&open_source(labels)?))?;
    analysis.attach(Role::Region, region.as_deref().map(open_source).transpose()?.as_ref())?;
    analysis.notes(None).iter().for_each(|own| note(format_args!("{}: {}", path.display(), Terms::Flags.note(own))));
    analysis.add_to(lesson, false)?;
    Ok(())
}
