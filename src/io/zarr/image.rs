//! An image in a Zarr: its levels, axes, calibration and channels by OME's metadata, or a bare array.

use super::array::Array;
use super::chunks::Chunks;
use crate::io::axes::Axes;
use crate::io::calibration::{Calibration, micrometres_in};
use crate::io::description::{Description, Series, choose_series, first_series_only};
use crate::io::dtype::Dtype;
use crate::io::fault::{Fault, ReadResult};
use crate::io::limits::MAX_PLANES;
use crate::io::metadata::shaped::{ends_with_channels, name_unknown_axes};
use crate::io::page::{Colour, Page};
use crate::io::pixels::{Pixels, shrinkage};
use crate::io::zarr_group::{NODE, attributes, child, images, items};
use serde_json::Value;
use std::path::Path;

/// The most levels that are looked for.
const MAX_LEVELS: usize = 32;

/// Opens one series of a Zarr. Returns its description, and the pixels of each level of its pyramid.
pub(in crate::io) fn open(root: &Path, asked: Option<usize>) -> ReadResult<(Description, Vec<Pixels>)> {
    let folders = images(root)?;
    let name = |folder: &Path| folder.strip_prefix(root).unwrap_or(folder).to_string_lossy().replace('\\', "/");
    let chosen = &folders[choose_series(asked, folders.len())?];
    let blame = |fault: Fault| if chosen == root { fault } else { fault.at(name(chosen)) };
    let (mut about, levels) = image(chosen, MAX_LEVELS).map_err(blame)?;
    if folders.len() > 1 {
        let shape = |folder| image(folder, 1).map_or(Axes::new([], [0; 2]).shape(), |(_, all)| all[0].axes.shape());
        about.series = folders.iter().map(|folder| Series { name: name(folder), shape: shape(folder) }).collect();
    }
    about.notes.extend(first_series_only(asked, folders.len()));
    Ok((about, levels))
}

/// The image in a folder, with at most so many `levels`.
fn image(folder: &Path, levels: usize) -> ReadResult<(Description, Vec<Pixels>)> {
    let own = attributes(folder)?;
    let (multiscale, channels) = (&own["multiscales"][0], items(&own["omero"]["channels"]));
    let datasets = items(&multiscale["datasets"]);
    let array = match datasets.first() {
        Some(first) => Array::open(&child(folder, first)?)?
            .ok_or_else(|| Fault::damaged(format!("its full-size array {} is missing", first["path"])))?,
        None => Array::open(folder)?
            .ok_or_else(|| Fault::refused("this Zarr group is no OME-Zarr image; name the folder of an array in it"))?,
    };
    let (mut letters, is_guess) = letters(multiscale, &array)?;
    let is_rgb = is_rgb(&letters, &array, channels);
    letters.iter_mut().filter(|letter| is_rgb && **letter == 'C').for_each(|letter| *letter = 'S');

    let colour = if is_rgb { Colour::Rgb } else { Colour::Grey };
    let mut about = Description::new(array.dtype, colour, letters.last() != Some(&'X'));
    about.channel_names = channels.iter().map(|channel| channel["label"].as_str().unwrap_or_default().into()).collect();
    about.calibration = Calibration { is_of_zarr_3: folder.join(NODE).is_file(), ..calibration(multiscale, &letters) };
    let mut all = vec![pixels(array, &letters)?];
    let full = all[0].axes.shape();
    about.guess =
        is_guess.then(|| format!("The file does not name its axes, so they were assumed to be {}.", all[0].axes));
    // A level that cannot be read is left out, since it holds nothing new.
    let reduced = |dataset: &Value| {
        let array = Array::open(&child(folder, dataset).ok()?).ok()??;
        let mut level = (array.dtype == about.dtype && array.shape.len() == letters.len())
            .then(|| pixels(array, &letters).ok())??;
        let shape = level.axes.shape();
        let pairs = [(full.z, shape.z), (full.y, shape.y), (full.x, shape.x)];
        level.shrinkage = pairs.map(|(full, own)| shrinkage(full, own));
        let is_smaller = pairs.iter().all(|(full, own)| own <= full) && shape != full;
        (is_smaller && (shape.t, shape.c) == (full.t, full.c)).then_some(level)
    };
    all.extend(datasets.iter().take(levels).skip(1).filter_map(reduced));
    Ok((about, all))
}

fn pixels(array: Array, letters: &[char]) -> ReadResult<Pixels> {
    let plane = ['Y', 'X'].map(|wanted| letters.iter().position(|&letter| letter == wanted).expect("both are named"));
    let size = plane.map(|axis| array.shape[axis]);
    Page::require_size(size, "a plane", false)?;
    let others = letters.iter().copied().zip(array.shape.iter().copied()).filter(|axis| !"YX".contains(axis.0));
    match others.clone().fold(1usize, |all, axis| all.saturating_mul(axis.1)) {
        ..=MAX_PLANES => Ok(Pixels::new(Axes::new(others, size), [1.0; 3], Chunks::new(array, plane))),
        planes => Err(Fault::too_large(format!("it has {planes} planes, and the limit is {MAX_PLANES}"))),
    }
}

/// The letter of each axis, and whether any was guessed.
fn letters(multiscale: &Value, array: &Array) -> ReadResult<(Vec<char>, bool)> {
    let (listed, count) = (items(&multiscale["axes"]), array.shape.len());
    let letter = |axis: usize| {
        let entry = listed.get(axis).unwrap_or(&Value::Null);
        // Version 0.3 lists bare names, and the versions before it always have five axes.
        let fixed = (listed.is_empty() && !multiscale.is_null() && count == 5).then(|| &"tczyx"[axis..=axis]);
        let name = entry["name"].as_str().or(entry.as_str()).or(array.names.get(axis).map(String::as_str)).or(fixed);
        match (name.unwrap_or_default().to_lowercase().as_str(), entry["type"].as_str()) {
            (_, Some("time")) | ("t" | "time", _) => 'T',
            (_, Some("channel")) | ("c" | "channel", _) => 'C',
            ("z", _) => 'Z',
            ("y", _) => 'Y',
            ("x", _) => 'X',
            _ => 'Q',
        }
    };
    if !listed.is_empty() && listed.len() != count {
        return Err(Fault::damaged(format!("its metadata names {} axes, and its array has {count}", listed.len())));
    }
    let mut letters: Vec<char> = (0..count).map(letter).collect();
    let is_named = ['Y', 'X'].iter().all(|wanted| letters.iter().filter(|letter| *letter == wanted).count() == 1);
    let ends_with_channels = !is_named && ends_with_channels(&array.shape);
    if !is_named {
        let ending = if ends_with_channels { "YXC" } else { "YX" };
        letters = std::iter::repeat_n('Q', count - ending.len()).chain(ending.chars()).collect();
    }
    let long: Vec<usize> = (0..count).filter(|&axis| !"YX".contains(letters[axis]) && array.shape[axis] > 1).collect();
    let mut others: Vec<(char, usize)> = long.iter().map(|&axis| (letters[axis], array.shape[axis])).collect();
    let is_guess = name_unknown_axes(&mut others) || ends_with_channels;
    long.into_iter().zip(others).for_each(|(axis, (letter, _))| letters[axis] = letter);
    Ok((letters, is_guess))
}

/// Whether the channels are the colours of a picture: three of 8 bits, which come last, or are shown as red, green
/// and blue and have no other names.
fn is_rgb(letters: &[char], array: &Array, channels: &[Value]) -> bool {
    let is_colour = |(channel, (code, name)): (&Value, (&str, &str))| {
        let label = channel["label"].as_str().unwrap_or_default().to_lowercase();
        let is_unnamed = name.starts_with(&label) || label.starts_with("channel");
        is_unnamed
            && channel["color"].as_str().is_some_and(|own| own.trim_start_matches('#').eq_ignore_ascii_case(code))
    };
    let colours = [("FF0000", "red"), ("00FF00", "green"), ("0000FF", "blue")];
    let Some(axis) = letters.iter().position(|&letter| letter == 'C') else { return false };
    let is_shown_so = channels.len() == 3 && channels.iter().zip(colours).all(is_colour);
    array.dtype == Dtype::U8 && array.shape[axis] == 3 && (is_shown_so || axis + 1 == letters.len())
}

/// The calibration of the first level: its own scale, times that of all the levels.
fn calibration(multiscale: &Value, letters: &[char]) -> Calibration {
    let along = |wanted: char| {
        let axis = letters.iter().position(|&letter| letter == wanted)?;
        let steps = [&multiscale["datasets"][0], multiscale].map(|owner| items(&owner["coordinateTransformations"]));
        let scale: f64 = steps.into_iter().flatten().filter_map(|step| step["scale"][axis].as_f64()).product();
        Some((scale.abs(), multiscale["axes"][axis]["unit"].as_str()))
    };
    let [z, y, x] = ['Z', 'Y', 'X'].map(along);
    let microns =
        |axis: Option<(f64, Option<&str>)>| axis.and_then(|(scale, unit)| Some(scale * micrometres_in(unit?)?));
    let lengths = match (microns(y).zip(microns(x)), y.zip(x)) {
        (Some((y, x)), _) => Calibration::microns(microns(z), y, x),
        // Without a unit, the scales give the proportions of a pixel.
        (_, Some((y, x))) => Calibration::new(z.map(|z| z.0 / x.0), y.0 / x.0, 1.0, ""),
        _ => None,
    };
    let units = [("second", "sec"), ("millisecond", "ms"), ("minute", "min"), ("hour", "h")];
    let interval = along('T').filter(|time| time.0.is_normal()).and_then(|(scale, unit)| {
        Some((scale, units.into_iter().find(|known| Some(known.0) == unit).map(|known| known.1).or(unit)?.into()))
    });
    Calibration { interval, ..lengths.filter(Calibration::has_lengths).unwrap_or_default() }
}
