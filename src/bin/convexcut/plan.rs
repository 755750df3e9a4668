//! Which file is read and which written. All is checked here, before any work is done.

use crate::settings::Settings;
use crate::{Failure, Result};
use clap::ArgMatches;
use convexcut::Mode;
use convexcut::io::{OutputFile, PROBLEM_FILES};
use std::collections::{HashMap, HashSet};
use std::ffi::OsString;
use std::fs;
use std::path::{Component, Path, PathBuf};

const TIFF: &[&str] = &["tif", "tiff", "btf", "tf8"];
/// The last three are not read, but get a message rather than silence.
const OTHER_IMAGES: &[&str] = &["lsm", "stk", "png", "jpg", "jpeg", "czi", "nd2", "lif"];

/// One image, and the files that are its own.
pub struct Job {
    pub input: PathBuf,
    pub labels: PathBuf,
    pub classes: PathBuf,
    pub preview: Option<PathBuf>,
    pub problem: Option<PathBuf>,
    /// Whether the input's own name was taken by another.
    pub renamed: bool,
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
    pub fn new(given: &ArgMatches, settings: &Settings) -> Result<Self> {
        let named: Vec<&PathBuf> = given.get_many("input").expect("it is required").collect();
        let has_classes = matches!(settings.options.mode, Mode::Probability | Mode::Scribbles);
        let (images, names): (Vec<_>, Vec<_>) = named_images(given, has_classes)?.into_iter().unzip();
        let batch = named.len() > 1 || named[0].is_dir();
        let [output, preview, problem, table, report, earlier] =
            ["output", "preview", "save_problem", "table", "report", "settings"]
                .map(|name| given.get_one(name).cloned());
        let labels = Place::new("-o", output.expect("it is required"), TIFF, batch)?;
        let preview = preview.map(|path| Place::new("--preview", path, &["png"], batch)).transpose()?;

        let job = |(input, name): (&PathBuf, OsString)| Job {
            input: input.clone(),
            labels: labels.file(&name, ".tif"),
            classes: labels.file(&name, ".tif").with_extension("classes.tif"),
            preview: preview.as_ref().map(|place| place.file(&name, ".png")),
            problem: problem.clone().map(|folder: PathBuf| if batch { folder.join(&name) } else { folder }),
            renamed: input.file_stem() != Some(&name),
        };
        let jobs: Vec<Job> = images.iter().zip(names).map(job).collect();

        let mut outputs: Vec<PathBuf> = [&table, &report].into_iter().flatten().cloned().collect();
        for job in &jobs {
            outputs.extend([&job.labels].into_iter().chain(&job.preview).cloned());
            outputs.extend(has_classes.then(|| job.classes.clone()));
            outputs.extend(job.problem.iter().flat_map(|folder| problem_files(folder)));
        }
        let inputs = Inputs::new(images.iter().chain(&settings.scribbles).chain(&settings.model_file()));
        inputs.protect(&outputs)?;
        // A report may replace the one that it repeats.
        Inputs::new(&earlier).protect(outputs.iter().filter(|&path| Some(path) != report.as_ref()))?;

        let folders = [Some(&labels), preview.as_ref()].into_iter().flatten().filter(|place| place.is_folder);
        let problems = jobs.iter().filter_map(|job| job.problem.as_ref());
        for folder in folders.map(|place| &place.path).chain(problems) {
            let unmade = |cause| Failure::new(format!("{}: the folder cannot be made: {cause}", folder.display()));
            fs::create_dir_all(folder).map_err(unmade)?;
        }
        // One bad name in a batch fails alone, later; here each folder is tried once.
        let mut tried = HashSet::new();
        let own = |path: &PathBuf| !batch || [&table, &report].iter().any(|file| file.as_ref() == Some(path));
        let probes = outputs.iter().map(|path| if own(path) { path.clone() } else { path.with_file_name("NAME") });
        probes.filter(|path| tried.insert(path.clone())).try_for_each(|path| OutputFile::create(path).map(drop))?;
        Ok(Self { jobs, batch, table, report, inputs })
    }
}

/// The images that were named or are in the folders that were, each with the name of its outputs.
pub fn named_images(given: &ArgMatches, has_classes: bool) -> Result<Vec<(PathBuf, OsString)>> {
    let (excluded, mut images): (Vec<&String>, _) =
        (given.get_many("exclude").unwrap_or_default().collect(), Vec::new());
    for path in given.get_many::<PathBuf>("input").expect("it is required") {
        images.extend(if path.is_dir() { images_in(path, &excluded)? } else { vec![path.clone()] });
    }
    let names = distinct_names(&images, has_classes);
    Ok(images.into_iter().zip(names).collect())
}

pub fn problem_files(folder: &Path) -> Vec<PathBuf> {
    PROBLEM_FILES.iter().map(|name| folder.join(name)).collect()
}

fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|own| extensions.iter().any(|known| own.eq_ignore_ascii_case(known)))
}

/// Refuses a name for a TIFF that promises another format.
pub fn require_tiff_name(path: &Path) -> Result<()> {
    Place::new("-o", path.into(), TIFF, false).map(drop)
}

/// The images directly in a folder, by name, without hidden files.
fn images_in(folder: &Path, excluded: &[&String]) -> Result<Vec<PathBuf>> {
    let entries = fs::read_dir(folder).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> = entries.map_err(|cause| Failure::new(format!("{}: {cause}", folder.display())))?;
    paths.retain(|path| {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let skipped = name.starts_with('.') || excluded.iter().any(|text| name.contains(text.as_str()));
        !skipped && (has_extension(path, TIFF) || has_extension(path, OTHER_IMAGES)) && !path.is_dir()
    });
    paths.sort();
    if paths.is_empty() {
        return Err(Failure::new(format!("{}: the folder holds no TIFF, PNG or JPEG images", folder.display())));
    }
    Ok(paths)
}

/// Each file's name without its extension. A name that is taken, in any case, gets `_2`, `_3` and so on.
fn distinct_names(images: &[PathBuf], has_classes: bool) -> Vec<OsString> {
    let key = |name: &OsString| name.to_string_lossy().to_lowercase();
    let stems: Vec<OsString> = images.iter().map(|path| path.file_stem().unwrap_or(path.as_os_str()).into()).collect();
    let (natural, mut last): (HashSet<String>, HashMap<String, usize>) =
        (stems.iter().map(key).collect(), HashMap::new());
    let name = |stem: &OsString| {
        let is_class_name = has_classes && key(stem).ends_with(".classes");
        let number = last.entry(key(stem)).or_insert(usize::from(is_class_name));
        loop {
            *number += 1;
            let mut name = stem.clone();
            name.push(if *number > 1 { format!("_{number}") } else { String::new() });
            if *number == 1 || !natural.contains(&key(&name)) {
                break name;
            }
        }
    };
    stems.iter().map(name).collect()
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

/// What a path leads to, however it is spelt or linked.
#[derive(PartialEq, Eq, Hash)]
enum Identity {
    #[cfg(unix)]
    File(u64, u64),
    Path(PathBuf),
}

impl Identity {
    fn of(path: &Path) -> Self {
        // Folders that do not exist yet may be made, and `new/..` then leads back.
        let mut real = fs::canonicalize(".").unwrap_or_default();
        for part in path.components() {
            if part == Component::ParentDir {
                real.pop();
            } else {
                real.push(part);
                real = fs::canonicalize(&real).unwrap_or(real);
            }
        }
        #[cfg(unix)]
        if let Ok(found) = real.metadata() {
            use std::os::unix::fs::MetadataExt;
            return Self::File(found.dev(), found.ino());
        }
        Self::Path(real)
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
