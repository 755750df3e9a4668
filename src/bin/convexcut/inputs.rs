//! Finds the images of a run and the files that go with each, and tells of files that nothing was paired with.

use crate::console::note;
use crate::failure::{Failure, Result};
use crate::settings::Settings;
use crate::wildcards;
use clap::ArgMatches;
use convexcut::analysis::groups::{Group, describe};
use convexcut::analysis::pairing::{IMAGES, NamedImage, Search, companion, is_by_product, is_folder, listed};
use convexcut::io::{Identity, has_extension};
use std::collections::{BTreeMap, HashSet};
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

/// The flags whose folders hold no inputs, even where they lie among them.
const NOT_WALKED: [&str; 8] = ["output", "preview", "save_problem", "grown", "labels", "image", "region", "ignore"];
/// The extensions of the files of drawn shapes.
const SHAPES: [&str; 4] = ["geojson", "zip", "roi", "json"];

fn search(given: &ArgMatches) -> Search {
    let others = NOT_WALKED.iter().filter_map(|name| given.try_get_raw(name).ok()?).flatten();
    let inputs = wildcards::named(given).into_iter().map(|path| path.as_os_str());
    Search {
        excluded: given.get_many("exclude").unwrap_or_default().cloned().collect(),
        recursive: given.get_flag("recursive"),
        skipped: others
            .chain(inputs.filter(|_| given.try_contains_id("image").unwrap_or(false)))
            .map(|path| Identity::of(path.as_ref()))
            .collect(),
    }
}

/// The images that were named or are in the folders that were. No name ends in one of `reserved`.
pub fn named_images(given: &ArgMatches, reserved: &[&str]) -> Result<Vec<NamedImage>> {
    let (search, named) = (search(given), wildcards::named(given));
    if !named.iter().any(|path| is_folder(path)) {
        for (flag, is_given) in [("--exclude", !search.excluded.is_empty()), ("--recursive", search.recursive)] {
            is_given.then(|| note(format_args!("{flag} has no effect, since no input is a folder.")));
        }
    }
    Ok(search.images(&named.iter().map(|path| path.as_path()).collect::<Vec<_>>(), reserved)?)
}

/// The images that some files make: one each, or as a name pattern joins them. No name ends in one of `reserved`.
pub fn grouped(files: Vec<NamedImage>, settings: &Settings, reserved: &[&str]) -> Result<Vec<Group>> {
    let Some((_, pattern)) = &settings.name_pattern else { return Ok(files.into_iter().map(Group::single).collect()) };
    let dashed =
        |error: convexcut::Error| Failure::usage(error.to_string().replacen("name_pattern", "--name-pattern", 1));
    let (groups, unfit) = pattern.groups(files, reserved).map_err(dashed)?;
    unfit.iter().for_each(note);
    note(format_args!("The pattern gives {}.", describe(&groups)));
    Ok(groups)
}

/// What a flag gives for the images of a run: one file for all, or a folder with files under the names of some.
pub struct Companions {
    place: PathBuf,
    extensions: Vec<&'static str>,
    /// The images of a folder by name, if it holds the images and the run's inputs are their labels.
    images: Option<BTreeMap<OsString, PathBuf>>,
    used: HashSet<Identity>,
}

impl Companions {
    /// Masks, or drawn shapes.
    pub fn regions(place: &Path) -> Self {
        Self { extensions: [IMAGES, &SHAPES].concat(), ..Self::masks(place) }
    }

    /// Label images.
    pub fn masks(place: &Path) -> Self {
        Self { place: place.into(), extensions: IMAGES.to_vec(), images: None, used: HashSet::new() }
    }

    pub fn edits(place: &Path) -> Self {
        Self { extensions: vec!["json"], ..Self::masks(place) }
    }

    /// The images that some labels were found in.
    pub fn images(place: &Path, given: &ArgMatches) -> Result<Self> {
        let images = is_folder(place).then(|| search(given).folder(place)).transpose()?;
        let images = images.map(|images| images.into_iter().map(|(path, name)| (name, path)).collect());
        Ok(Self { images, ..Self::masks(place) })
    }

    /// The images that a name pattern makes of a folder's files, as `segment` names them. Each is known by its first file.
    pub fn groups(place: &Path, given: &ArgMatches, settings: &Settings) -> Result<(Self, Vec<Group>)> {
        let groups = grouped(search(given).folder(place)?, settings, &[])?;
        let images = groups.iter().map(|group| (group.name.clone(), group.files[0].clone())).collect();
        Ok((Self { images: Some(images), ..Self::masks(place) }, groups))
    }

    /// The file for the image of this name.
    pub fn of(&mut self, name: &OsStr) -> Option<PathBuf> {
        let file = match &self.images {
            Some(images) => {
                let in_any_case =
                    || images.iter().find(|(own, _)| own.eq_ignore_ascii_case(name)).map(|(_, path)| path);
                images.get(name).or_else(in_any_case).cloned()
            }
            None if is_folder(&self.place) => companion(&self.place, name, &self.extensions),
            None => Some(self.place.clone()),
        };
        self.used.extend(file.as_deref().map(Identity::of));
        file
    }

    /// Refuses a folder that has served no image, and tells of its files that have not, other than the run's `inputs`.
    pub fn finish(&self, given: &ArgMatches, inputs: &[NamedImage]) -> Result<()> {
        let (place, wanted) = (self.place.display(), self.extensions[0]);
        if self.used.is_empty() {
            return Err(Failure::new(format!("{place}: it holds no NAME.{wanted} for any of the images")));
        } else if !is_folder(&self.place) {
            return Ok(());
        }
        let inputs: HashSet<Identity> = inputs.iter().map(|(path, _)| Identity::of(path)).collect();
        let mut unused = match &self.images {
            Some(images) => images.values().cloned().collect(),
            None => search(given).files(&self.place)?,
        };
        unused.retain(|path| {
            // A misnamed file of edits may have any extension.
            let is_of_the_kind = match self.extensions.starts_with(IMAGES) {
                true => has_extension(path, &self.extensions),
                false => !has_extension(path, IMAGES),
            };
            let identity = Identity::of(path);
            is_of_the_kind && !self.used.contains(&identity) && !inputs.contains(&identity) && !is_by_product(path)
        });
        if !unused.is_empty() {
            note(format_args!("{place}: Not used, since no input has their name: {}.", listed(&unused)));
        }
        Ok(())
    }
}
