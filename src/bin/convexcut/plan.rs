//! Which file is read and which written. All is checked here, before any work is done.

use crate::failure::{Failure, Result};
use crate::identity::Identity;
use crate::images::{Companions, TIFF, has_extension, leave_out_companions, named_images};
use crate::settings::Settings;
use crate::wildcards;
use clap::ArgMatches;
use convexcut::Mode;
use convexcut::io::{OutputFile, PROBLEM_FILES};
use std::collections::{BTreeSet, HashMap, HashSet};
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

/// One image, and the files that are its own.
pub struct Job {
    pub input: PathBuf,
    /// What its files in a folder are called, without an extension. It starts with the subfolders that were walked.
    pub name: OsString,
    /// What `segment` writes, or `measure` reads.
    pub labels: PathBuf,
    pub classes: PathBuf,
    pub grown: Option<PathBuf>,
    pub preview: Option<PathBuf>,
    pub rois: Option<PathBuf>,
    pub geojson: Option<PathBuf>,
    pub problem: Option<PathBuf>,
    /// The image whose intensities `measure` takes.
    pub image: Option<PathBuf>,
    pub region: Option<PathBuf>,
    pub ignore: Option<PathBuf>,
    pub edits: Option<PathBuf>,
}

pub struct Plan {
    pub jobs: Vec<Job>,
    /// Whether there could have been several images, which decides the form of the outputs.
    pub batch: bool,
    pub table: Option<PathBuf>,
    pub report: Option<PathBuf>,
    pub inputs: Inputs,
}

impl Plan {
    /// For `segment`, or without `-o` for `measure`.
    pub fn new(given: &ArgMatches, settings: &Settings) -> Result<Self> {
        let named = wildcards::named(given);
        let batch = named.len() > 1 || named[0].is_dir();
        let path = |name| given.try_get_one::<PathBuf>(name).ok().flatten().cloned();
        let [problem, table, report, earlier, image, edits] =
            ["save_problem", "table", "report", "settings", "image", "edits"].map(path);
        if let Some(file) = edits.as_ref().filter(|path| batch && !path.is_dir()) {
            let cause = "several images need a folder with NAME.json for each, not one file";
            return Err(Failure::usage(format!("--edits {}: {cause}", file.display())));
        }
        let place =
            |name, flag, extensions| path(name).map(|path| Place::new(flag, path, extensions, batch)).transpose();
        let places @ [labels, grown, preview, rois, geojson] = &[
            place("output", "-o", TIFF)?,
            place("grown", "--grown", TIFF)?,
            place("preview", "--preview", &["png"])?,
            place("rois", "--rois", &["zip"])?,
            place("geojson", "--geojson", &["geojson", "json"])?,
        ];
        let has_classes = matches!(settings.options.mode, Mode::Probability | Mode::Scribbles);
        let grows = labels.is_some() && settings.options.grow > 0.0;
        let beside = [has_classes.then_some(".classes"), grows.then_some(".grown")];
        let mut images = named_images(given, &beside.into_iter().flatten().collect::<Vec<_>>())?;
        if labels.is_none() {
            leave_out_companions(&mut images, &named);
        }
        let [mut image, mut region, mut ignore] = [&image, &settings.region, &settings.ignore].map(Companions::images);
        let mut edits = Companions::edits(&edits);

        let job = |(input, name): (PathBuf, OsString)| {
            let file = |place: &Option<Place>, extension| place.as_ref().map(|place| place.file(&name, extension));
            let labels = file(labels, ".tif").unwrap_or_else(|| input.clone());
            Job {
                classes: labels.with_extension("classes.tif"),
                grown: if grows { Some(labels.with_extension("grown.tif")) } else { file(grown, ".tif") },
                preview: file(preview, ".png"),
                rois: file(rois, ".zip"),
                geojson: file(geojson, ".geojson"),
                problem: problem.clone().map(|folder| if batch { folder.join(&name) } else { folder }),
                image: image.of(&name),
                region: region.of(&name),
                ignore: ignore.of(&name),
                edits: edits.of(&name),
                input,
                labels,
                name,
            }
        };
        let jobs: Vec<Job> = images.into_iter().map(job).collect();
        [image, region, ignore, edits].iter().try_for_each(Companions::require_some)?;

        let mut outputs: Vec<PathBuf> = [&table, &report].into_iter().flatten().cloned().collect();
        for job in &jobs {
            outputs.extend(labels.is_some().then(|| job.labels.clone()));
            outputs.extend([&job.preview, &job.grown, &job.rois, &job.geojson].into_iter().flatten().cloned());
            outputs.extend(has_classes.then(|| job.classes.clone()));
            outputs.extend(job.problem.iter().flat_map(|folder| problem_files(folder)));
        }
        let read = jobs.iter().flat_map(|job| {
            [&job.image, &job.region, &job.ignore, &job.edits].into_iter().flatten().chain([&job.input])
        });
        let inputs = Inputs::new(read.chain(&settings.scribbles).chain(&settings.model_file()));
        inputs.protect(&outputs)?;
        // A report may replace the one that it repeats.
        Inputs::new(&earlier).protect(outputs.iter().filter(|&path| Some(path) != report.as_ref()))?;

        let mirror = |place: &Place| {
            jobs.iter().filter_map(|job| Some(place.file(&job.name, ".tif").parent()?.into())).collect::<Vec<PathBuf>>()
        };
        let folders = places.iter().flatten().filter(|place| place.is_folder).flat_map(mirror);
        for folder in folders.chain(jobs.iter().filter_map(|job| job.problem.clone())).collect::<BTreeSet<_>>() {
            let unmade = |cause| Failure::new(format!("{}: the folder cannot be made: {cause}", folder.display()));
            fs::create_dir_all(&folder).map_err(unmade)?;
        }
        // One bad name in a batch fails alone, later; here each folder is tried once.
        let mut tried = HashSet::new();
        let own = |path: &PathBuf| !batch || [&table, &report].iter().any(|file| file.as_ref() == Some(path));
        let probes = outputs.iter().map(|path| if own(path) { path.clone() } else { path.with_file_name("NAME") });
        probes.filter(|path| tried.insert(path.clone())).try_for_each(|path| OutputFile::create(path).map(drop))?;
        Ok(Self { jobs, batch, table, report, inputs })
    }
}

pub fn problem_files(folder: &Path) -> Vec<PathBuf> {
    PROBLEM_FILES.iter().map(|name| folder.join(name)).collect()
}

/// Refuses a name for a TIFF that promises another format.
pub fn require_tiff_name(path: &Path) -> Result<()> {
    Place::new("-o", path.into(), TIFF, false).map(drop)
}

/// A file, or a folder with a file for each image.
struct Place {
    path: PathBuf,
    is_folder: bool,
}

impl Place {
    fn new(flag: &str, path: PathBuf, extensions: &[&str], batch: bool) -> Result<Self> {
        let spelt_as_folder = path.is_dir() || path.to_string_lossy().ends_with(std::path::is_separator);
        let cause = match has_extension(&path, extensions) {
            _ if spelt_as_folder => return Ok(Self { path, is_folder: true }),
            true if batch => "several images need a folder, not one file".into(),
            false if !batch && path.extension().is_some() => {
                format!("the name must end in .{}, or in / for a folder", extensions[0])
            }
            named_as_file => return Ok(Self { is_folder: batch || !(named_as_file || path.exists()), path }),
        };
        Err(Failure::usage(format!("{flag} {}: {cause}", path.display())))
    }

    fn file(&self, name: &OsString, extension: &str) -> PathBuf {
        if self.is_folder {
            self.path.join(OsString::from_iter([name.as_os_str(), extension.as_ref()]))
        } else {
            self.path.clone()
        }
    }
}

/// The files that must not be written.
pub struct Inputs(HashMap<Identity, PathBuf>);

impl Inputs {
    pub fn new<'a>(paths: impl IntoIterator<Item = &'a PathBuf>) -> Self {
        Self(paths.into_iter().map(|path| (Identity::of(path), path.clone())).collect())
    }

    /// Refuses outputs that would overwrite an input, or each other.
    pub fn protect<'a>(&self, outputs: impl IntoIterator<Item = &'a PathBuf>) -> Result<()> {
        let mut written = HashMap::new();
        // A device such as /dev/null may take any number of outputs.
        for output in outputs.into_iter().filter(|path| path.is_file() || !path.exists()) {
            let identity = Identity::of(output);
            let clash = match self.0.get(&identity) {
                Some(input) => Some(("the input", input)),
                None => written.insert(identity, output).map(|other| ("another output,", other)),
            };
            if let Some((what, other)) = clash {
                let (output, other) = (output.display(), other.display());
                return Err(Failure::usage(format!(
                    "{output}: it would overwrite {what} {other}; choose another place"
                )));
            }
        }
        Ok(())
    }
}
