//! Which file is read and which written. All is checked here, before any work is done.

use crate::failure::{Failure, Result};
use crate::inputs::{Companions, grouped, named_images};
use crate::settings::Settings;
use crate::wildcards;
use clap::ArgMatches;
use convexcut::analysis::groups::Group;
use convexcut::analysis::pairing::{is_by_product, is_folder, is_our_layer};
use convexcut::analysis::summary::Sheet;
use convexcut::analysis::{Analysis, Export, Exporter, Layer};
use convexcut::io::{
    FileKind, Identity, OutlineFormat, OutputFile, PROBLEM_FILES, TableFiles, has_extension, has_room_beside,
    has_zarr_name, is_replaced,
};
use convexcut::{Mode, Options};
use std::collections::{BTreeSet, HashMap, HashSet};
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

/// One image, and the files that are its own.
pub struct Job {
    /// The first of the image's files, which stands for it.
    pub input: PathBuf,
    pub group: Group,
    /// The name of the image's files in a folder, without an extension. It starts with the subfolders that were walked.
    pub name: OsString,
    /// The label image that `segment` writes, or that `measure` reads.
    pub labels: PathBuf,
    /// The layers that `segment` may write beside the labels, each with its file.
    pub beside: Vec<(Layer, PathBuf)>,
    /// The label images that an earlier run has written beside the labels, unless this run has another use for them.
    pub earlier_beside: Vec<PathBuf>,
    /// The grown labels that `measure` writes.
    pub grown: Option<PathBuf>,
    pub preview: Option<PathBuf>,
    pub rois: Option<PathBuf>,
    pub geojson: Option<PathBuf>,
    pub problem: Option<PathBuf>,
    /// The images whose intensities `measure` takes, one for each `--image`; `None` where a folder lacks it.
    pub images: Vec<Option<PathBuf>>,
    /// All the files of the first of those, if a name pattern has joined them.
    pub image_group: Option<Group>,
    pub region: Option<PathBuf>,
    pub ignore: Option<PathBuf>,
    pub edits: Option<PathBuf>,
}

impl Job {
    /// The files of the input, and of the image that a name pattern has joined for it.
    fn files(&self) -> impl Iterator<Item = &PathBuf> {
        self.group.files.iter().chain(self.image_group.iter().flat_map(|group| &group.files))
    }

    /// A sheet under the names that the run has for this image.
    pub fn with_names(&self, sheet: Sheet) -> Sheet {
        sheet.named(&self.input.to_string_lossy(), &self.name.to_string_lossy())
    }

    /// The files for the grown labels and the outlines, as far as they are asked for.
    pub fn exporters(&self, analysis: &Analysis) -> Result<Vec<Exporter>> {
        let exports = [
            (&self.grown, Export::Layer(Layer::Grown)),
            (&self.rois, Export::Outlines(OutlineFormat::RoiZip)),
            (&self.geojson, Export::Outlines(OutlineFormat::GeoJson)),
        ];
        let asked = exports.into_iter().filter_map(|(path, export)| Some((path.as_ref()?, export)));
        asked.map(|(path, export)| Ok(Exporter::new(analysis, export, path)?)).collect()
    }
}

/// The files of a whole run.
pub struct FilePlan {
    pub jobs: Vec<Job>,
    /// Whether there could have been several images, which decides the form of the outputs.
    pub batch: bool,
    pub tables: Option<TableFiles>,
    pub summary: Option<PathBuf>,
    pub page: Option<PathBuf>,
    pub report: Option<PathBuf>,
    pub inputs: Inputs,
}

impl FilePlan {
    /// Plans a run of `segment`, or of `measure`, which has no `-o`.
    pub fn new(given: &ArgMatches, settings: &Settings) -> Result<Self> {
        let named = wildcards::named(given);
        let path = |name| given.try_get_one::<PathBuf>(name).ok().flatten().cloned();
        let [output, problem, table, summary, page, report, earlier, edits] =
            ["output", "save_problem", "table", "summary", "html", "report", "settings", "edits"].map(path);
        // The files that a pattern joins into one image may have one label image.
        let is_joined = settings.name_pattern.is_some()
            && output.is_some_and(|path| has_extension(&path, FileKind::Labels.extensions()) || has_zarr_name(&path));
        let batch = named.iter().any(|path| is_folder(path)) || named.len() > 1 && !is_joined;
        if let Some(file) = edits.as_ref().filter(|path| batch && !path.is_dir()) {
            let cause = "several images need a folder with NAME.json for each, not one file";
            return Err(Failure::usage(format!("--edits {}: {cause}", file.display())));
        }
        let place = |name, flag, kind| path(name).map(|path| Destination::new(flag, path, kind, batch)).transpose();
        let places @ [labels, grown, preview, rois, geojson] = &[
            place("output", "-o", FileKind::Labels)?,
            place("grown", "--grown", FileKind::Labels)?,
            place("preview", "--preview", FileKind::Preview)?,
            place("rois", "--rois", FileKind::Rois)?,
            place("geojson", "--geojson", FileKind::GeoJson)?,
        ];
        let layers = if labels.is_some() { layers_beside(&settings.options) } else { Vec::new() };
        let endings: Vec<String> = layers.iter().map(|layer| format!(".{}", layer.name())).collect();
        let reserved: Vec<&str> = endings.iter().map(String::as_str).collect();
        let mut images = named_images(given, &reserved)?;
        if labels.is_none() {
            images.retain(|(path, _)| !is_by_product(path) || named.contains(&path));
        }
        let measured: Vec<&PathBuf> = given.try_get_many("image").ok().flatten().unwrap_or_default().collect();
        let patterned = measured.first().filter(|place| settings.name_pattern.is_some() && is_folder(place));
        let (first, image_groups) = patterned.map(|it| Companions::groups(it, given, settings)).transpose()?.unzip();
        let others = measured[usize::from(first.is_some())..].iter().map(|place| Companions::images(place, given));
        let mut measured: Vec<Companions> = first.map(Ok).into_iter().chain(others).collect::<Result<_>>()?;
        let groups = match image_groups {
            Some(_) => images.iter().cloned().map(Group::single).collect(),
            None => grouped(images.clone(), settings, &reserved)?,
        };
        if groups.len() > 1 && !batch {
            return Err(Failure::usage("-o: several images need a folder, not one file"));
        }
        let [mut region, mut ignore] =
            [&settings.region, &settings.ignore].map(|it| it.as_deref().map(Companions::regions));
        let mut edits = edits.as_deref().map(Companions::edits);

        let job = |mut group: Group| {
            let (input, name) = (group.files[0].clone(), group.name.clone());
            let paired = |place: &mut Option<Companions>| place.as_mut()?.of(&name);
            let file =
                |place: &Option<Destination>, extension| place.as_ref().map(|place| place.file(&name, extension));
            let labels = file(labels, ".tif").unwrap_or_else(|| input.clone());
            let with_file = |&layer: &Layer| has_room_beside(&labels).then(|| (layer, beside(&labels, layer)));
            let images: Vec<Option<PathBuf>> = measured.iter_mut().map(|place| place.of(&name)).collect();
            let image_group =
                image_groups.iter().flatten().find(|own| own.files.first() == images[0].as_ref()).cloned();
            image_group.iter().for_each(|own| group.fields = own.fields.clone());
            Job {
                beside: layers.iter().filter_map(with_file).collect(),
                earlier_beside: Vec::new(),
                grown: file(grown, ".tif"),
                preview: file(preview, ".png"),
                rois: file(rois, ".zip"),
                geojson: file(geojson, ".geojson"),
                problem: problem.clone().map(|folder| if batch { folder.join(&name) } else { folder }),
                images,
                image_group,
                region: paired(&mut region),
                ignore: paired(&mut ignore),
                edits: paired(&mut edits),
                input,
                group,
                labels,
                name,
            }
        };
        let mut jobs: Vec<Job> = groups.into_iter().map(job).collect();
        let mut companions = measured.iter().chain([&region, &ignore, &edits].into_iter().flatten());
        companions.try_for_each(|place| place.finish(given, &images))?;

        let tables = table.map(|path| TableFiles::new(path, layers.contains(&Layer::Spots)));
        let [table, spot_table] =
            [tables.as_ref().map(|it| &it.objects), tables.as_ref().and_then(|it| it.spots.as_ref())];
        let mut typed =
            vec![(table, FileKind::Table), (spot_table, FileKind::Table), (report.as_ref(), FileKind::Report)];
        typed.extend([(summary.as_ref(), FileKind::Summary), (page.as_ref(), FileKind::Page)]);
        for job in &jobs {
            let own = [labels.is_some().then_some(&job.labels), job.grown.as_ref()];
            let label_images = own.into_iter().chain(job.beside.iter().map(|(_, path)| Some(path)));
            typed.extend(label_images.map(|path| (path, FileKind::Labels)));
            let others =
                [(&job.preview, FileKind::Preview), (&job.rois, FileKind::Rois), (&job.geojson, FileKind::GeoJson)];
            typed.extend(others.map(|(path, kind)| (path.as_ref(), kind)));
        }
        let typed: Vec<(&PathBuf, FileKind)> =
            typed.into_iter().filter_map(|(path, kind)| Some((path?, kind))).collect();
        let problems = jobs.iter().flat_map(|job| &job.problem).flat_map(|folder| problem_files(folder));
        let outputs: Vec<PathBuf> = typed.iter().map(|&(path, _)| path.clone()).chain(problems).collect();
        let read = jobs.iter().flat_map(|job| {
            job.images.iter().chain([&job.region, &job.ignore, &job.edits]).flatten().chain(job.files())
        });
        let inputs = Inputs::new(read.chain(&settings.scribbles).chain(&settings.model_file()));
        inputs.protect(&outputs)?;
        // A report may replace the one that it repeats.
        Inputs::new(&earlier).protect(outputs.iter().filter(|&path| Some(path) != report.as_ref()))?;
        typed.iter().try_for_each(|(path, kind)| kind.may_replace(path).map(drop)).map_err(Failure::usage)?;

        let mirror = |place: &Destination| {
            jobs.iter().filter_map(|job| Some(place.file(&job.name, ".tif").parent()?.into())).collect::<Vec<PathBuf>>()
        };
        let folders = places.iter().flatten().filter(|place| place.is_folder).flat_map(mirror);
        for folder in folders.chain(jobs.iter().filter_map(|job| job.problem.clone())).collect::<BTreeSet<_>>() {
            let unmade = |cause| Failure::new(format!("{}: the folder cannot be made: {cause}", folder.display()));
            fs::create_dir_all(&folder).map_err(unmade)?;
        }
        // One bad name in a batch fails alone, later; here each folder is tried once.
        let mut tried = HashSet::new();
        let own = |path: &PathBuf| {
            !batch || [table, spot_table, summary.as_ref(), page.as_ref(), report.as_ref()].contains(&Some(path))
        };
        let probes = outputs.iter().map(|path| if own(path) { path.clone() } else { path.with_file_name("NAME") });
        probes.filter(|path| tried.insert(path.clone())).try_for_each(|path| OutputFile::create(path).map(drop))?;
        if labels.is_some() {
            find_earlier_layers(&mut jobs, &inputs);
        }
        Ok(Self { jobs, batch, tables, summary, page, report, inputs })
    }
}

/// The layers that `segment` may write beside the objects under these options.
fn layers_beside(options: &Options) -> Vec<Layer> {
    let has_classes = matches!(options.mode, Mode::Probability | Mode::Scribbles);
    let others = [has_classes.then_some(Layer::Classes), options.has_rings().then_some(Layer::Grown)];
    Layer::inner(options).into_iter().chain(others.into_iter().flatten()).collect()
}

/// The file of a layer that lies beside the `labels`, such as `a.nuclei.tif` beside `a.tif`.
fn beside(labels: &Path, layer: Layer) -> PathBuf {
    labels.with_extension(format!("{}.{}", layer.name(), if has_zarr_name(labels) { "zarr" } else { "tif" }))
}

/// Tells each job of the layers that an earlier run has written beside its labels.
fn find_earlier_layers(jobs: &mut [Job], inputs: &Inputs) {
    let labels = Inputs::new(jobs.iter().map(|job| &job.labels));
    for job in jobs {
        let files = [Layer::Nuclei, Layer::Spots, Layer::Classes, Layer::Grown].map(|layer| beside(&job.labels, layer));
        let is_left_over = |path: &PathBuf| is_our_layer(path) && !inputs.holds(path) && !labels.holds(path);
        job.earlier_beside = files.into_iter().filter(is_left_over).collect();
    }
}

pub fn problem_files(folder: &Path) -> Vec<PathBuf> {
    PROBLEM_FILES.iter().map(|name| folder.join(name)).collect()
}

/// Refuses an output that would replace a file of another kind, or that cannot be written.
pub fn require_writable(path: &Path, kind: FileKind) -> Result<()> {
    kind.may_replace(path).map_err(Failure::usage)?;
    Ok(OutputFile::create(path).map(drop)?)
}

/// Refuses a name for a TIFF that promises another format.
pub fn require_tiff_name(path: &Path) -> Result<()> {
    Destination::new("-o", path.into(), FileKind::Labels, false).map(drop)
}

/// A file, or a folder with a file for each image.
struct Destination {
    path: PathBuf,
    is_folder: bool,
}

impl Destination {
    fn new(flag: &str, path: PathBuf, kind: FileKind, batch: bool) -> Result<Self> {
        let extensions = kind.extensions();
        let spelt_as_folder = path.is_dir() || path.to_string_lossy().ends_with(std::path::is_separator);
        let cause = match has_extension(&path, extensions) {
            _ if spelt_as_folder && !(kind == FileKind::Labels && has_zarr_name(&path)) => {
                return Ok(Self { path, is_folder: true });
            }
            true if batch => "several images need a folder, not one file".into(),
            false if !batch && path.extension().is_some() => {
                format!("the name must end in .{}, or in / for a folder", extensions[0])
            }
            true => {
                return Ok(Self {
                    is_folder: false,
                    path: if spelt_as_folder { path.components().collect() } else { path },
                });
            }
            false => return Ok(Self { is_folder: batch || !path.exists(), path }),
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
        // An image within a Zarr would be lost with it.
        let with_zarrs = |path: &'a PathBuf| {
            let places = path.ancestors().filter(move |place| place == path || has_zarr_name(place));
            places.map(|place| (Identity::of(place), path.clone()))
        };
        Self(paths.into_iter().flat_map(with_zarrs).collect())
    }

    fn holds(&self, path: &Path) -> bool {
        self.0.contains_key(&Identity::of(path))
    }

    /// Refuses outputs that would overwrite an input, or each other.
    pub fn protect<'a>(&self, outputs: impl IntoIterator<Item = &'a PathBuf>) -> Result<()> {
        let mut written = HashMap::new();
        // A device such as /dev/null may take any number of outputs.
        for output in outputs.into_iter().filter(|path| is_replaced(path)) {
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
