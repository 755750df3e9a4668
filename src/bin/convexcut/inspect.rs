//! `convexcut check` and `convexcut info`.

use crate::console::{count, say, tell};
use crate::failure::{Failure, Result};
use crate::settings::{checked_axes, checked_series};
use crate::wildcards;
use clap::ArgMatches;
use convexcut::analysis::Terms;
use convexcut::io::{ImageFile, Shape};
use convexcut::{Directions, Options, misshapen_objects};
use serde_json::{Value, json};
use std::path::{Path, PathBuf};

/// A function that opens a file under the series and the axes that were given.
fn opener(given: &ArgMatches) -> Result<impl Fn(&Path) -> Result<ImageFile>> {
    let series = given.get_one::<String>("series").map(|text| checked_series(text)).transpose()?;
    let axes = given.get_one::<String>("axes").map(|text| checked_axes(text)).transpose()?;
    Ok(move |path: &Path| {
        let mut file = ImageFile::open_series(path, series)?;
        axes.as_deref().map(|axes| file.set_axes(axes)).transpose()?;
        Ok(file)
    })
}

/// Runs `convexcut check`, and returns whether every file could be read, and every object is convex.
pub fn check(given: &ArgMatches) -> Result<bool> {
    let directions = given.get_one::<String>("directions").map(|text| text.parse::<Directions>());
    let (mut options, open) = (Options::default(), opener(given)?);
    options.directions = directions.transpose().map_err(Failure::usage)?.unwrap_or_default();
    options.overlap = given.get_flag("overlap");
    let mut all = true;
    for path in wildcards::named(given) {
        all &= open(path).and_then(|file| check_file(path, &file, &options)).unwrap_or_else(|failure| {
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
    let file = opener(given)?(path)?;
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
    let counts = [count(z, "slice"), count(c, "channel"), count(t, "time point")].join(", ");
    say(format_args!("{}: {x} x {y} pixels, {counts}, {}", path.display(), file.dtype()));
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
        say(format_args!("series {}: {series}", index + 1));
    }
    notes.iter().for_each(|note| say(format_args!("note: {note}")));
    Ok(true)
}

fn lengths(Shape { t, c, z, y, x, .. }: Shape) -> Value {
    json!({"t": t, "c": c, "z": z, "y": y, "x": x})
}
