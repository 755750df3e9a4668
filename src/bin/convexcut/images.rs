//! Finds the images of a run, and the files that go with each.

use crate::console::count;
use crate::failure::{Failure, Result};
use crate::identity::Identity;
use crate::wildcards;
use clap::ArgMatches;
use convexcut::Mode;
use convexcut::io::{ImageFile, Shape};
use std::collections::{HashMap, HashSet};
use std::ffi::{OsStr, OsString};
use std::fs;
use std::path::{Path, PathBuf};

pub const TIFF: &[&str] = &["tif", "tiff", "btf", "tf8"];
/// The last three are not read, but get a message rather than silence.
const OTHER_IMAGES: &[&str] = &["lsm", "stk", "png", "jpg", "jpeg", "czi", "nd2", "lif"];
/// The flags whose folders hold no inputs, even where they lie among them.
const NOT_WALKED: [&str; 8] = ["output", "preview", "save_problem", "grown", "labels", "image", "region", "ignore"];

/// The images that were named or are in the folders that were, each with the name of its outputs.
/// No name ends in one of `reserved`.
pub fn named_images(given: &ArgMatches, reserved: &[&str]) -> Result<Vec<(PathBuf, OsString)>> {
    let others = NOT_WALKED.iter().filter_map(|name| given.try_get_raw(name).ok()??.next());
    let walk = Walk {
        excluded: given.get_many("exclude").unwrap_or_default().collect(),
        recursive: given.get_flag("recursive"),
    };
    let (others, mut images): (HashSet<_>, _) = (others.map(|path| Identity::of(path.as_ref())).collect(), Vec::new());
    for path in wildcards::named(given) {
        if !path.is_dir() {
            images.push((path.clone(), path.file_stem().unwrap_or(path.as_os_str()).into()));
            continue;
        }
        let found = walk.images_in(path, &mut others.clone())?;
        if found.is_empty() {
            let advice = if walk.recursive { "" } else { "; --recursive also looks in its subfolders" };
            let cause = format!("the folder holds no TIFF, PNG or JPEG images{advice}");
            return Err(Failure::new(format!("{}: {cause}", path.display())));
        }
        let stem = |image: &Path| image.strip_prefix(path).expect("it was found there").with_extension("").into();
        images.extend(found.into_iter().map(|image| (image.clone(), stem(&image))));
    }
    make_distinct(&mut images, reserved);
    Ok(images)
}

/// Drops the class images and grown labels that `segment` wrote beside label images, unless they were `named`.
pub fn leave_out_companions(images: &mut Vec<(PathBuf, OsString)>, named: &[&PathBuf]) {
    images.retain(|(path, _)| {
        let stem = path.with_extension("");
        !has_extension(&stem, &["classes", "grown"]) || !stem.with_extension("tif").exists() || named.contains(&path)
    });
}

pub fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|own| extensions.iter().any(|known| own.eq_ignore_ascii_case(known)))
}

struct Walk<'a> {
    excluded: Vec<&'a String>,
    recursive: bool,
}

impl Walk<'_> {
    /// The images of a folder by name, and then those of its subfolders that were not yet `seen`, by any link.
    fn images_in(&self, folder: &Path, seen: &mut HashSet<Identity>) -> Result<Vec<PathBuf>> {
        let unread = |cause| Failure::new(format!("{}: {cause}", folder.display()));
        seen.insert(Identity::of(folder));
        let entries = fs::read_dir(folder).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
        let mut paths: Vec<PathBuf> = entries.map_err(unread)?;
        paths.retain(|path| {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            !name.starts_with('.') && !self.excluded.iter().any(|text| name.contains(text.as_str()))
        });
        paths.sort();
        let (folders, mut images): (Vec<_>, Vec<_>) = paths.into_iter().partition(|path| path.is_dir());
        images.retain(|path| has_extension(path, TIFF) || has_extension(path, OTHER_IMAGES));
        for folder in folders.iter().filter(|_| self.recursive) {
            if !seen.contains(&Identity::of(folder)) {
                images.extend(self.images_in(folder, seen)?);
            }
        }
        Ok(images)
    }
}

/// A name that is taken, in any case, gets `_2`, `_3` and so on.
fn make_distinct(images: &mut [(PathBuf, OsString)], reserved: &[&str]) {
    let key = |name: &OsString| name.to_string_lossy().to_lowercase();
    let (natural, mut last): (HashSet<String>, HashMap<String, usize>) =
        (images.iter().map(|(_, stem)| key(stem)).collect(), HashMap::new());
    for (_, stem) in images {
        let number = last.entry(key(stem)).or_insert(usize::from(reserved.iter().any(|end| key(stem).ends_with(end))));
        *stem = loop {
            *number += 1;
            let mut name = stem.clone();
            name.push(if *number > 1 { format!("_{number}") } else { String::new() });
            if *number == 1 || !natural.contains(&key(&name)) {
                break name;
            }
        };
    }
}

/// One file for all images, or a folder that has files under the names of some.
pub struct Companions<'a> {
    place: Option<&'a PathBuf>,
    extensions: Vec<&'static str>,
    found: bool,
}

impl<'a> Companions<'a> {
    pub fn images(place: &'a Option<PathBuf>) -> Self {
        Self { place: place.as_ref(), extensions: [TIFF, OTHER_IMAGES].concat(), found: false }
    }

    pub fn edits(place: &'a Option<PathBuf>) -> Self {
        Self { place: place.as_ref(), extensions: vec!["json"], found: false }
    }

    pub fn of(&mut self, name: &OsStr) -> Option<PathBuf> {
        let place = self.place?;
        let extensions = self.extensions.iter().flat_map(|known| [known.to_string(), known.to_uppercase()]);
        let mut files = extensions.map(|end| place.join(OsString::from_iter([name, ".".as_ref(), end.as_ref()])));
        let file = if place.is_dir() { files.find(|file| file.exists()) } else { Some(place.clone()) };
        file.inspect(|_| self.found = true)
    }

    /// Refuses a folder that has served no image.
    pub fn require_some(&self) -> Result<()> {
        match self.place.filter(|_| !self.found) {
            Some(folder) => Err(Failure::new(format!(
                "{}: it holds no NAME.{} for any of the images",
                folder.display(),
                self.extensions[0]
            ))),
            None => Ok(()),
        }
    }
}

/// Opens the labels or a mask of an image of this `shape`.
/// Other tools often do not say whether their pages are slices or time points.
pub fn open_beside(path: &Path, shape: Shape) -> Result<ImageFile> {
    let mut file = ImageFile::open(path)?;
    let own = file.shape();
    if (own.t, own.z) != (shape.t, shape.z) && own.c == 1 && own.t * own.z == shape.t * shape.z {
        file.set_axes(&format!("T{}Z{}YX", shape.t, shape.z))?;
    }
    Ok(file)
}

/// A shape in words, without its channels.
pub fn lengths(Shape { t, z, y, x, .. }: Shape) -> String {
    format!("{x} x {y} pixels, {} and {}", count(z, "slice"), count(t, "time point"))
}

/// The channels that a table measures: all but alpha.
pub fn every_channel(file: &ImageFile) -> convexcut::Result<Vec<usize>> {
    file.choose_channels(Mode::Scribbles, None)
}
