//! Everything that decides a result: from the flags and an earlier report, and back into a report.

use crate::arguments::{is_negated, options};
use crate::console::note;
use crate::edits::Edits;
use crate::failure::{Failure, Result};
use clap::ArgMatches;
use convexcut::analysis::groups::Group;
use convexcut::analysis::{Analysis, NamePattern, Source, Terms};
use convexcut::io::{Calibration, ImageFile, read_json};
use convexcut::tiles::Budget;
use convexcut::{Mode, OptionKind, Options};
use serde_json::{Map, Value, json};
use std::path::{Path, PathBuf};

/// The settings of `segment` that are about its files, and so are no options of the library.
const READING: [&str; 9] =
    ["channel", "axes", "voxel_size", "name_pattern", "scribbles", "region", "ignore", "memory", "series"];

#[derive(Clone, Default)]
pub struct Settings {
    pub options: Options,
    /// A number from 1, a name, or `all`.
    channel: Option<String>,
    /// The index of the image in each file, from 0.
    series: Option<usize>,
    pub axes: Option<String>,
    pub voxel_size: Option<Vec<f64>>,
    /// The pattern as it was given, and as it was read.
    pub name_pattern: Option<(String, NamePattern)>,
    pub scribbles: Option<PathBuf>,
    pub region: Option<PathBuf>,
    pub ignore: Option<PathBuf>,
    pub memory: Option<Budget>,
    /// The edits of an earlier report, unless `--edits` overrides them.
    pub saved_edits: Vec<Edits>,
    for_solve: bool,
}

impl Settings {
    pub fn new(given: &ArgMatches, for_solve: bool) -> Result<Self> {
        let mut settings = Self { for_solve, ..Self::default() };
        if let Ok(Some(path)) = given.try_get_one::<PathBuf>("settings") {
            settings.load(path, given.try_contains_id("model").unwrap_or(false))?;
        }
        if given.try_contains_id("edits").unwrap_or(false) {
            settings.saved_edits.clear();
        }
        let saved_series = settings.series.unwrap_or(0);
        let flags = options(for_solve).map(|spec| (spec.name, is_negated(spec)));
        for (name, negated) in flags.chain(READING.into_iter().filter(|_| !for_solve).map(|name| (name, false))) {
            let Ok(Some(values)) = given.try_get_many::<String>(name) else { continue };
            let text = values.cloned().collect::<Vec<_>>().join(";");
            let text = if negated { (text == "false").to_string() } else { text };
            let dashed = |message: String| format!("--{}", message.replacen(name, &name.replace('_', "-"), 1));
            settings.set(name, &text).map_err(|failure| Failure::usage(dashed(failure.message)))?;
        }
        if settings.series.unwrap_or(0) != saved_series && !settings.saved_edits.is_empty() {
            settings.saved_edits.clear();
            note("The edits of the earlier report were made on another series, and are left out.");
        }
        if let Some((min, max)) =
            settings.options.min_size.zip(settings.options.max_size).filter(|(min, max)| min > max)
        {
            return Err(Failure::usage(format!("--max-size: {max} is less than --min-size, which is {min}")));
        }
        match (settings.options.mode == Mode::Scribbles, &settings.scribbles) {
            (true, None) if !for_solve => Err(Failure::usage("--mode scribbles needs --scribbles FILE")),
            (false, Some(_)) => Err(Failure::usage("--scribbles needs --mode scribbles")),
            _ => Ok(settings),
        }
    }

    /// Takes the `settings` of a report, or a file that holds only them. Its model is not read if there is `another`.
    fn load(&mut self, path: &Path, another: bool) -> Result<()> {
        let whole: Map<String, Value> = read_json(path)?;
        let wrong = |cause: String| Failure::usage(format!("{}: {cause}", path.display()));
        for (name, value) in whole.get("settings").and_then(Value::as_object).unwrap_or(&whole) {
            let text = match value {
                Value::Null => continue,
                _ if name == "model" && another => continue,
                Value::String(text) => text.clone(),
                Value::Array(list) => list.iter().map(Value::to_string).collect::<Vec<_>>().join(","),
                other => other.to_string().trim_end_matches(".0").into(),
            };
            self.set(name, &text).map_err(|failure| wrong(failure.message))?;
        }
        self.saved_edits = Edits::in_report(&whole, path)?;
        let stated = whole.get("model").and_then(|model| model["sha256"].as_str());
        if let Some(model) = self.options.model.as_ref().filter(|own| stated.is_some_and(|it| it != own.sha256())) {
            note(format_args!("{}: The model has changed since {} was written.", model.name(), path.display()));
        }
        Ok(())
    }

    /// Opens an image under the axes and the voxel size that were given.
    pub fn open(&self, path: &Path) -> Result<ImageFile> {
        let mut file = ImageFile::open_series(path, self.series)?;
        self.axes.as_deref().map(|axes| file.set_axes(axes)).transpose()?;
        self.voxel_size.as_deref().map(|size| file.set_voxel_size(size)).transpose()?;
        Ok(file)
    }

    /// The image of a group of files, of which the `first` is open.
    pub fn join(&self, group: &Group, first: ImageFile) -> Result<Source> {
        Ok(group.join(Source::of_file(first), self.series, self.axes.as_deref())?)
    }

    /// An analysis of an image under these settings.
    pub fn analysis(&self, image: &Source) -> Result<Analysis> {
        let mut analysis = Analysis::new(image, &self.options)?;
        analysis.set_terms(Terms::Flags);
        self.channel.as_deref().map(|channel| analysis.set("channel", channel)).transpose()?;
        Ok(analysis)
    }

    pub fn model_file(&self) -> Option<PathBuf> {
        self.options.model.as_ref().map(|model| model.name().as_ref().into())
    }

    /// The name and the hash of the network, in the modes that use one.
    pub fn model_json(&self) -> Result<Option<Value>> {
        let modes = Options::specs().iter().find(|spec| spec.name == "model").map_or(&[][..], |spec| spec.modes);
        if self.for_solve || !modes.contains(&self.options.mode) {
            return Ok(None);
        }
        let model = self.options.outermost_model()?;
        Ok(Some(json!({"name": model.name(), "sha256": model.sha256()})))
    }

    fn set(&mut self, name: &str, text: &str) -> Result<()> {
        let wrong = |kind| Failure::usage(format!("{name}: {text:?} is not {kind}"));
        match name {
            "channel" => {
                let is_number = text.trim().parse::<f64>().is_ok_and(f64::is_finite);
                if text.trim().is_empty() || (is_number && !text.trim().parse::<usize>().is_ok_and(|number| number > 0))
                {
                    return Err(wrong("a whole number from 1, a channel's name or all"));
                }
                self.channel = Some(text.trim().into());
            }
            "series" => self.series = Some(checked_series(text)?),
            "axes" => self.axes = Some(checked_axes(text)?),
            "voxel_size" => self.voxel_size = Some(Calibration::lengths_in(text)?),
            "name_pattern" => self.name_pattern = Some((text.into(), NamePattern::parse(text)?)),
            "scribbles" => self.scribbles = Some(text.into()),
            "region" => self.region = Some(text.into()),
            "ignore" => self.ignore = Some(text.into()),
            "memory" => self.memory = Some(text.parse()?),
            _ => self.options.set(name, text)?,
        }
        Ok(())
    }

    /// The number of threads to use.
    pub fn threads(&self) -> usize {
        let asked = self.options.threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
        self.memory.map_or(asked, |budget| asked.min(budget.threads()))
    }

    /// Every setting, as [`Self::load`] reads them.
    pub fn to_json(&self) -> Map<String, Value> {
        let mut all = options_json(&self.options, self.for_solve);
        let paths =
            [&self.scribbles, &self.region, &self.ignore].map(|path| json!(path.as_deref().map(Path::to_string_lossy)));
        let channel = self.channel.as_ref().map(|text| text.parse::<usize>().map_or(json!(text), Value::from));
        let pattern = json!(self.name_pattern.as_ref().map(|(text, _)| text));
        let reading = [json!(channel), json!(self.axes), json!(self.voxel_size), pattern].into_iter().chain(paths);
        let reading = reading
            .chain([json!(self.memory.map(|budget| budget.to_string())), json!(self.series.map(|index| index + 1))]);
        all.extend(READING.map(String::from).into_iter().zip(reading).filter(|_| !self.for_solve));
        all
    }

    /// The options that were automatic, with the values that a run gave them.
    pub fn estimates(&self, used: &Options) -> Map<String, Value> {
        let asked = options_json(&self.options, false);
        options_json(used, false)
            .into_iter()
            .filter(|(name, value)| name != "threads" && asked[name] != *value)
            .collect()
    }
}

/// Opens labels or a mask, which the flags on axes and voxel size are not about.
pub fn open_source(path: &Path) -> Result<Source> {
    Ok(Source::open_mask(path)?)
}

/// The index of the series that has this number.
pub fn checked_series(text: &str) -> Result<usize> {
    let index = text.trim().parse::<usize>().ok().and_then(|number| number.checked_sub(1));
    index.ok_or_else(|| Failure::usage(format!("series: {text:?} is not a whole number from 1")))
}

/// Refuses axes that could fit no file.
pub fn checked_axes(text: &str) -> Result<String> {
    let axes = text.trim().to_uppercase();
    let letters = axes.replace(|letter: char| letter.is_ascii_digit(), "");
    let sound = letters.chars().all(|letter| "TCZSYX".contains(letter) && letters.matches(letter).count() == 1);
    if sound && axes.contains("YX") {
        return Ok(axes);
    }
    Err(Failure::usage(format!("axes: {text:?} is not YX with any of T, Z and C, as in ZYX, TZCYX or YXC")))
}

fn options_json(values: &Options, for_solve: bool) -> Map<String, Value> {
    let entry = |spec: &convexcut::OptionSpec| {
        let text = values.get(spec.name).expect("the name is from the table");
        // `auto` and `inf` are no JSON numbers, and stay text.
        let typed = serde_json::from_str(&text).ok().filter(|_| !matches!(spec.kind, OptionKind::Choice(_)));
        (spec.name.to_string(), typed.unwrap_or(Value::String(text)))
    };
    options(for_solve).map(entry).collect()
}
