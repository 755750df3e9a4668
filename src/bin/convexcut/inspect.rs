//! `convexcut check` and `convexcut info`.

use crate::console::{count, say, tell};
use crate::failure::{Failure, Result};
use crate::settings::checked_axes;
use crate::wildcards;
use clap::ArgMatches;
use convexcut::analysis::Terms;
use convexcut::io::{ImageFile, Shape};
use convexcut::{Directions, Options, misshapen_objects};
use serde_json::{Value, json};
use std::path::{Path, PathBuf};

fn axes(given: &ArgMatches) -> Result<Option<String>> {
    given.get_one::<String>("axes").map(|text| checked_axes(text)).transpose()
}

fn open(path: &Path, axes: Option<&str>) -> Result<ImageFile> {
    let mut file = ImageFile::open(path)?;
    axes.map(|axes| file.set_axes(axes)).transpose()?;
    Ok(file)
}

/// Runs `convexcut check`, and returns whether every file could be read, and every object is convex.
pub fn check(given: &ArgMatches) -> Result<bool> {
    let directions = given.get_one::<String>("directions").map(|text| text.parse::<Directions>());
    let (mut options, axes) = (Options::default(), axes(given)?);
    options.directions = directions.transpose().map_err(Failure::usage)?.unwrap_or_default();
    options.overlap = given.get_flag("overlap");
    let mut all = true;
    for path in wildcards::named(given) {
        all &=
            open(path, axes.as_deref()).and_then(|file| check_file(path, &file, &options)).unwrap_or_else(|failure| {
                tell(format_args!("error: {}", failure.message));
                false
            });
    }
    Ok(all)
}

fn check_file(path: &Path, file: &ImageFile, options: &Options) -> Result<bool> {
    let (name, times, mut all) = (path.display(), file.shape().t, true);
    for time in 0..times {
        let found = misshapen_objects(file.read_labels(time)?.view(), options);
        let found = found.map_err(|error| Failure::new(format!("{name}: {}", Terms::Flags.error(&error))))?;
        if !found.is_empty() {
            let when = if times > 1 { format!(", time point {}", time + 1) } else { String::new() };
            let numbers: Vec<String> = found.iter().map(u32::to_string).collect();
            say(format_args!("{name}{when}: {} not convex: {}", count(found.len(), "object"), numbers.join(", ")));
            all = false;
        }
    }
    if all {
        say(format_args!(
            "{name}: all objects are convex{}",
            if options.overlap { ", but for what nearer ones hide" } else { "" }
        ));
    }
    Ok(all)
}

pub fn info(given: &ArgMatches) -> Result<bool> {
    let path = given.get_one::<PathBuf>("input").expect("it is required");
    let file = open(path, axes(given)?.as_deref())?;
    let (Shape { t, c, z, y, x, .. }, voxel) = (file.shape(), file.calibration().micrometres());
    let notes: Vec<String> = file.coded_notes().iter().map(|note| Terms::Flags.note(note)).collect();
    if given.get_flag("json") {
        let axes: String = "TCZYX".chars().zip([t, c, z, y, x]).filter(|axis| axis.1 > 1).map(|axis| axis.0).collect();
        let (sum, crc32) = file.checksums()?;
        say(json!({
            "file": path.to_string_lossy(), "axes": axes, "shape": lengths(file.shape()),
            "dtype": file.dtype(), "voxel_um": voxel, "sum": sum, "crc32": crc32, "notes": notes,
            "channel_names": file.channel_names(), "levels": Vec::from_iter(file.levels().into_iter().map(lengths)),
            "series": Vec::from_iter(file.series().iter().map(|it| json!({"name": it.name, "shape": lengths(it.shape)}))),
        }));
        return Ok(true);
    }
    say(format_args!("{}: {}, {}", path.display(), in_words(file.shape()), file.dtype()));
    say(match voxel {
        Some((Some(z), y, x)) => format!("voxel size (z, y, x): {}, {}, {} um", z as f32, y as f32, x as f32),
        Some((None, y, x)) => format!("pixel size (y, x): {}, {} um", y as f32, x as f32),
        None => "no physical pixel size".into(),
    });
    for (index, name) in file.channel_names().iter().enumerate() {
        say(format_args!("channel {}: {name}", index + 1));
    }
    for (index, Shape { z, y, x, .. }) in file.levels().into_iter().enumerate().skip(1) {
        let slices = if file.shape().z > 1 { format!(", {}", count(z, "slice")) } else { String::new() };
        say(format_args!("pyramid level {index}: {x} x {y} pixels{slices}"));
    }
    for (index, series) in file.series().iter().enumerate().filter(|_| file.series().len() > 1) {
        let name = if series.name.is_empty() { String::new() } else { format!(" ({})", series.name) };
        say(format_args!("series {}{name}: {}", index + 1, in_words(series.shape)));
    }
    notes.iter().for_each(|note| say(format_args!("note: {note}")));
    Ok(true)
}

fn lengths(Shape { t, c, z, y, x, .. }: Shape) -> Value {
    json!({"t": t, "c": c, "z": z, "y": y, "x": x})
}

fn in_words(Shape { t, c, z, y, x, .. }: Shape) -> String {
    format!("{x} x {y} pixels, {}, {}, {}", count(z, "slice"), count(c, "channel"), count(t, "time point"))
}
