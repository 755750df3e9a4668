//! The one rule that pairs the files of a batch.
//!
//! Each image has a name: its path within its folder, without the extension. Where two would have the same name, the
//! later gets `_2`. An image's labels, masks, edits and outputs are the files of that name in their own folders.

use crate::error::{Error, ErrorKind, Result};
use crate::io::{Identity, has_extension, is_our_inner_layer, is_our_label_image, is_zarr};
use std::collections::{HashMap, HashSet};
use std::ffi::{OsStr, OsString};
use std::fs;
use std::path::{Path, PathBuf};

/// The extensions of images, in the order of preference. The last three are not read, but get a message and not
/// silence.
pub const IMAGES: &[&str] =
    &["tif", "tiff", "btf", "tf8", "lsm", "stk", "svs", "qptiff", "zarr", "png", "jpg", "jpeg", "czi", "nd2", "lif"];

/// The most files that a note names.
const NAMED: usize = 5;

/// An image file with its name.
pub type NamedImage = (PathBuf, OsString);

/// Whether a path is a folder of files. A Zarr is a folder too, but counts as one image.
pub fn is_folder(path: &Path) -> bool {
    path.is_dir() && !is_zarr(path)
}

/// How folders are searched.
#[derive(Default)]
pub struct Search {
    /// Files and subfolders whose name holds one of these texts are skipped.
    pub excluded: Vec<String>,
    /// Whether subfolders are searched too.
    pub recursive: bool,
    /// Subfolders that hold other things than the files that are sought.
    pub skipped: HashSet<Identity>,
}

impl Search {
    /// The images that are among the `paths`, or in those that are folders. No name ends in one of `reserved`.
    pub fn images(&self, paths: &[&Path], reserved: &[&str]) -> Result<Vec<NamedImage>> {
        let mut images = Vec::new();
        for &path in paths {
            if !is_folder(path) {
                images.push((path.into(), path.file_stem().unwrap_or(path.as_os_str()).into()));
                continue;
            }
            let found = self.images_in(path)?;
            if found.is_empty() {
                let error =
                    Error::file(ErrorKind::InvalidArgument, path, "the folder holds no TIFF, PNG or JPEG images");
                return Err(if self.recursive {
                    error
                } else {
                    error.with_remedy("{recursive} also looks in its subfolders")
                });
            }
            images.extend(found);
        }
        make_distinct(&mut images, reserved);
        Ok(images)
    }

    /// The images of one folder, under the names that a run on that folder gives them.
    pub fn folder(&self, folder: &Path) -> Result<Vec<NamedImage>> {
        let mut images = self.images_in(folder)?;
        make_distinct(&mut images, &[]);
        Ok(images)
    }

    /// The images of a folder, without the label images that convexcut has written beside its results.
    fn images_in(&self, folder: &Path) -> Result<Vec<NamedImage>> {
        let name = |image: &Path| image.strip_prefix(folder).expect("it was found there").with_extension("").into();
        let images =
            self.files(folder)?.into_iter().filter(|path| has_extension(path, IMAGES) && !is_our_by_product(path));
        Ok(images.map(|image| (image.clone(), name(&image))).collect())
    }

    /// The files of a folder by name, and then those of its subfolders. Hidden ones are left out.
    pub fn files(&self, folder: &Path) -> Result<Vec<PathBuf>> {
        self.walk(folder, &mut self.skipped.clone())
    }

    /// No folder is walked twice, by whichever link it is reached.
    fn walk(&self, folder: &Path, seen: &mut HashSet<Identity>) -> Result<Vec<PathBuf>> {
        seen.insert(Identity::of(folder));
        let entries = fs::read_dir(folder).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
        let mut paths: Vec<PathBuf> = entries.map_err(|cause| Error::file(ErrorKind::Io, folder, cause))?;
        paths.retain(|path| {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            !name.starts_with('.') && !self.excluded.iter().any(|text| name.contains(text.as_str()))
        });
        paths.sort();
        let (folders, mut files): (Vec<_>, Vec<_>) = paths.into_iter().partition(|path| is_folder(path));
        for folder in folders.iter().filter(|_| self.recursive) {
            if !seen.contains(&Identity::of(folder)) {
                files.extend(self.walk(folder, seen)?);
            }
        }
        Ok(files)
    }
}

/// A name that is taken, in any case, gets `_2`, `_3` and so on.
pub(super) fn make_distinct(images: &mut [NamedImage], reserved: &[&str]) {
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

/// The file of an image's name in a folder, with the first of the `extensions` that there is one of.
pub fn companion(folder: &Path, name: &OsStr, extensions: &[&str]) -> Option<PathBuf> {
    let endings = extensions.iter().flat_map(|known| [known.to_string(), known.to_uppercase()]);
    let mut files = endings.map(|end| folder.join(OsString::from_iter([name, ".".as_ref(), end.as_ref()])));
    files.find(|file| file.exists() && !is_our_by_product(file))
}

/// Whether a file was written beside a label image, and is not the labels of an image of its own: the classes, the
/// grown labels, the nuclei, the spots, the result of a stopped run, or a file that an output would have replaced.
pub fn is_by_product(path: &Path) -> bool {
    let mut stem = path.with_extension("");
    loop {
        let word = stem.extension().unwrap_or_default().to_string_lossy();
        let is_ours = match word.trim_end_matches(|letter: char| letter.is_ascii_digit() || letter == '-') {
            "classes" | "grown" | "stopped" | "original" => true,
            "nuclei" | "spots" => is_our_inner_layer(path),
            _ => false,
        };
        if !is_ours || ["tif", "zarr"].iter().any(|extension| stem.with_extension(extension).exists()) {
            return is_ours;
        }
        // A name can have several such words, as `a.nuclei.original.tif` has.
        stem.set_extension("");
    }
}

/// Whether a file is a by-product that convexcut itself wrote, and so is no image to segment or to learn from.
fn is_our_by_product(path: &Path) -> bool {
    is_by_product(path) && is_our_label_image(path)
}

/// Whether a file with a name such as `a.classes.tif` or `a.nuclei.tif` was written as that layer of a result.
pub fn is_our_layer(path: &Path) -> bool {
    let is_inner = has_extension(&path.with_extension(""), &["nuclei", "spots"]);
    if is_inner { is_our_inner_layer(path) } else { is_our_label_image(path) }
}

/// The first few of some files, and the number of the rest.
pub fn listed(files: &[PathBuf]) -> String {
    let names: Vec<_> =
        files.iter().take(NAMED).map(|path| path.file_name().unwrap_or_default().to_string_lossy()).collect();
    let rest = files.len() - names.len();
    names.join(", ") + &if rest > 0 { format!(" and {rest} more") } else { String::new() }
}
