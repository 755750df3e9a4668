//! Segments a whole folder for a host, and writes the labels, the tables and the page into a folder of results.
//!
//! The command has a loop of its own, in which images run side by side and every output has a flag.

mod receipt;
mod run;

use crate::analysis::groups::{Group, describe};
use crate::analysis::pairing::Search;
use crate::analysis::{NamePattern, Source, Terms};
use crate::error::{Error, Result};
use crate::io::{Calibration, ImageFile};
use crate::note::Note;
use crate::options::Options;
pub use receipt::{Receipt, report_in};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// The files that a batch can write for each image beside its labels, each with its folder and its extension.
const OUTPUTS: [(&str, &str, &str); 3] =
    [("preview", "previews", "png"), ("rois", "rois", "zip"), ("geojson", "geojson", "geojson")];

/// The images of a folder, and how they are to be segmented.
pub(crate) struct Batch {
    folder: PathBuf,
    options: Options,
    pub terms: Terms,
    search: Search,
    pattern: Option<NamePattern>,
    /// The settings that say how the files are read, as they were given.
    reading: BTreeMap<&'static str, String>,
    outputs: Vec<(&'static str, &'static str, &'static str)>,
    resume: bool,
    /// What the user should know of the last run, and a line on its outcome.
    run_notes: Vec<String>,
    outcome: String,
}

impl Batch {
    pub fn new(folder: &Path, options: &Options) -> Result<Self> {
        options.require_ranges()?;
        if !folder.is_dir() {
            return Err(Error::argument(folder.display(), "there is no such folder"));
        }
        Ok(Self {
            folder: folder.into(),
            options: options.clone(),
            terms: Terms::default(),
            search: Search::default(),
            pattern: None,
            reading: BTreeMap::new(),
            outputs: Vec::new(),
            resume: false,
            run_notes: Vec::new(),
            outcome: String::new(),
        })
    }

    /// Sets an option, or one of the settings that `convexcut_batch_set` lists, from text.
    pub fn set(&mut self, name: &str, value: &str) -> Result<()> {
        let wrong = |expected: &str| Error::argument(name, format!("{value:?} is not {expected}"));
        let flag = || value.trim().to_lowercase().parse().map_err(|_| wrong("true or false"));
        let given = Some(value.trim()).filter(|text| !text.is_empty());
        self.outcome.clear();
        match name {
            "terms" => self.terms = Terms::parse(value)?,
            "recursive" => self.search.recursive = flag()?,
            "resume" => self.resume = flag()?,
            "exclude" => self.search.excluded = value.lines().filter(|line| !line.is_empty()).map(Into::into).collect(),
            "outputs" => {
                let known = |word: &str| OUTPUTS.into_iter().find(|output| output.0 == word);
                let words = value.split(',').map(str::trim).filter(|word| !word.is_empty());
                let outputs = words.map(known).collect::<Option<_>>();
                self.outputs = outputs.ok_or_else(|| wrong("a list of preview, rois and geojson"))?;
            }
            "name_pattern" => self.pattern = given.map(NamePattern::parse).transpose()?,
            "voxel_size" => drop(given.map(Calibration::lengths_in).transpose()?),
            "channel" | "axes" => {}
            _ => self.options.set(name, value)?,
        }
        if let Some(name) = ["name_pattern", "voxel_size", "channel", "axes"].into_iter().find(|own| *own == name) {
            self.reading.remove(name);
            self.reading.extend(given.map(|text| (name, text.into())));
        }
        Ok(())
    }

    /// The text of one of the kinds that `convexcut_batch_text` lists.
    pub fn text(&self, kind: &str) -> Result<String> {
        let lines =
            |lines: Vec<String>| lines.iter().map(|it| it.replace(['\n', '\r'], " ")).collect::<Vec<_>>().join("\n");
        Ok(match kind {
            "plan" => describe(&self.groups()?.0),
            "images" => lines(self.groups()?.0.iter().map(|group| group.name.display().to_string()).collect()),
            "notes" if self.outcome.is_empty() => {
                let (groups, note) = self.groups()?;
                let faults = groups.iter().filter_map(|group| Some(self.terms.error(&group.require_whole().err()?)));
                lines(note.iter().map(|note| self.terms.note(note)).chain(faults).collect())
            }
            "notes" => lines(self.run_notes.clone()),
            "outcome" => self.outcome.clone(),
            _ => return Err(Error::argument("kind", format!("{kind:?} is not plan, images, notes or outcome"))),
        })
    }

    /// The image at an index of the text "images".
    pub fn source(&self, index: usize) -> Result<Source> {
        let groups = self.groups()?.0;
        let missing = || Error::argument("index", format!("{index} is past the last of {} images", groups.len()));
        self.open(groups.get(index).ok_or_else(missing)?)
    }

    /// The images, and a note on the files that are none.
    fn groups(&self) -> Result<(Vec<Group>, Option<Note>)> {
        let reserved = [".nuclei", ".spots", ".classes", ".grown"];
        let files = self.search.images(&[&self.folder], &reserved)?;
        match &self.pattern {
            Some(pattern) => pattern.groups(files, &reserved),
            None => Ok((files.into_iter().map(Group::single).collect(), None)),
        }
    }

    fn open(&self, group: &Group) -> Result<Source> {
        group.require_whole()?;
        let (mut file, axes) = (ImageFile::open(&group.files[0])?, self.reading.get("axes").map(String::as_str));
        axes.map(|axes| file.set_axes(axes)).transpose()?;
        if let Some(size) = self.reading.get("voxel_size") {
            file.set_voxel_size(&Calibration::lengths_in(size)?)?;
        }
        group.join(Source::of_file(file), None, axes)
    }
}
