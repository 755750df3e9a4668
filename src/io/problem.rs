//! Problem folders: `edges.tif`, `unary.tif` (absent for a multicut) and `problem.json`.

use super::axes::Shape;
use super::calibration::Calibration;
use super::image_file::ImageFile;
use super::json::read_json;
use super::metadata::imagej;
use super::output::{OutputFile, set_aside, unwritable};
use super::tiff::{Plane, Stack};
use crate::error::{Error, ErrorKind, Result};
use crate::geometry::{Directions, Grid};
use crate::problem::{Hulls, Problem};
use crate::{capacity, memory, threads};
use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::{Map, Value, json};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::{fmt, fs};

/// The names of the files in a problem folder.
pub const PROBLEM_FILES: &[&str] = &[EDGES, UNARY, RULES];

const EDGES: &str = "edges.tif";
const UNARY: &str = "unary.tif";
const RULES: &str = "problem.json";

/// The entries of a JSON object. Unlike a map, this list shows a key that is given twice.
#[derive(Default)]
pub(super) struct Entries(Vec<(String, Value)>);

impl<'de> Deserialize<'de> for Entries {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self::default())
    }
}

impl<'de> Visitor<'de> for Entries {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(r#"hulls such as {"1": [1], "2": [1, 2]}"#)
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(entry) = map.next_entry()? {
            self.0.push(entry);
        }
        Ok(self)
    }
}

/// The contents of `problem.json`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = r#"an object such as {"directions": 8, "convex": true}"#)]
pub(super) struct Rules {
    directions: Option<Value>,
    hulls: Option<Entries>,
    convex: Option<Value>,
}

impl Rules {
    /// Sets the directions, hulls and convexity of a problem.
    pub fn apply(self, problem: &mut Problem) -> Result<()> {
        let wrong = |key, value: &Value, kind| Error::argument(key, format!("{value} is not {kind}"));
        problem.set_directions(match &self.directions {
            None => Directions::Auto,
            Some(Value::String(text)) => text.parse()?,
            Some(count @ Value::Number(_)) => whole(count).to_string().parse()?,
            Some(other) => Directions::Steps(
                Vec::deserialize(whole(other))
                    .map_err(|_| wrong("directions", other, "a count, \"all\" or a list of steps"))?,
            ),
        })?;
        let mut hulls = Hulls::new();
        for (key, allowed) in self.hulls.unwrap_or_default().0 {
            let number = key.trim().strip_suffix(".0").unwrap_or(key.trim());
            let label = number.parse().map_err(|_| wrong("hulls", &json!(key), "the number of a label"))?;
            if hulls.iter().any(|(known, _)| known == label) {
                return Err(Error::argument("hulls", format!("label {label} is given twice")));
            }
            let labels = Vec::deserialize(whole(&allowed)).map_err(|_| wrong("hulls", &allowed, "a list of labels"))?;
            hulls.set(label, &labels)?;
        }
        if problem.is_multicut() && !hulls.is_empty() {
            return Err(Error::argument("hulls", format!("they need labels, and the folder has no {UNARY}")));
        }
        problem.set_hulls(hulls)?;
        let convex = self.convex.unwrap_or(true.into());
        problem.set_convex(convex.as_bool().ok_or_else(|| wrong("convex", &convex, "true or false"))?);
        Ok(())
    }
}

/// Turns 1.0 into 1, also in lists: many programs write every number as a float.
fn whole(value: &Value) -> Value {
    match (value, value.as_f64()) {
        (Value::Array(values), _) => values.iter().map(whole).collect(),
        (_, Some(number)) if f64::from(number as i32) == number => json!(number as i32),
        _ => value.clone(),
    }
}

/// Reads a problem folder. Refuses a problem whose proof would not fit in memory.
pub fn read_problem(folder: impl AsRef<Path>) -> Result<Problem> {
    let folder = folder.as_ref();
    if !folder.is_dir() {
        let cause = if folder.exists() { "not a folder" } else { "no such folder" };
        return Err(Error::file(ErrorKind::Io, folder, format!("{cause}; a problem is one with {EDGES} and {RULES}")));
    }
    let rules: Rules = read_json(folder.join(RULES))?;
    let edges = open_costs(&folder.join(EDGES))?;
    let has_unary = folder.join(UNARY).symlink_metadata().is_ok();
    let unary = has_unary.then(|| open_costs(&folder.join(UNARY))).transpose()?;

    let mismatch = |name, cause: String| Err(Error::file(ErrorKind::Format, &folder.join(name), cause));
    let Shape { c: axes, z, y, x, .. } = edges.shape();
    let grid = match (axes, z) {
        (2, 1) => Grid::new(&[y, x], EDGES)?,
        (3, _) => Grid::new(&[z, y, x], EDGES)?,
        _ => {
            return mismatch(
                EDGES,
                format!("the shape {:?} needs a channel for each axis, not {axes}", edges.shape().dims()),
            );
        }
    };
    if let Some(dims) = unary.as_ref().map(|file| file.shape().dims()).filter(|dims| *dims != edges.shape().dims()) {
        return mismatch(UNARY, format!("the shape {dims:?} is not that of {EDGES}, {:?}", edges.shape().dims()));
    }
    let labels = unary.as_ref().map_or(0, |file| file.shape().c);
    capacity::require(folder.display(), memory::to_solve(&grid, labels, true))?;

    let read = |file: &ImageFile| file.read_values(0, &Vec::from_iter(0..file.shape().c), |cost| cost as f32);
    let edges = read(&edges)?;
    let unary = unary.as_ref().map(read).transpose()?.unwrap_or_default();
    let within = |path: &Path, error: Error| Error::file(error.kind(), path, error);
    let mut problem = Problem::from_channels(grid, edges, unary).map_err(|error| within(folder, error))?;
    rules.apply(&mut problem).map_err(|error| within(&folder.join(RULES), error))?;
    Ok(problem)
}

/// Opens a file of costs.
/// An array that was saved without names for its axes is `[channel, y, x]` or `[z, channel, y, x]`.
fn open_costs(path: &Path) -> Result<ImageFile> {
    let mut file = ImageFile::open(path)?;
    if file.axes_are_guessed() && file.set_axes("ZCYX").is_err() {
        file.set_axes("CYX")?;
    }
    match file.shape().t {
        1 => Ok(file),
        count => Err(Error::file(ErrorKind::Format, path, format!("it has {count} time points; costs have one"))),
    }
}

/// Writes a problem folder, which is made if need be. An earlier problem there is replaced
/// only once all of the new files are written. In a folder that holds no problem, files with the names of the costs are
/// kept as `edges.original.tif` and `unary.original.tif`.
pub fn write_problem(folder: impl AsRef<Path>, problem: &Problem) -> Result<()> {
    write_problem_and_tell(folder.as_ref(), problem).map(drop)
}

/// Writes a problem folder, and returns the new names of the files that were kept.
pub fn write_problem_and_tell(folder: &Path, problem: &Problem) -> Result<Vec<PathBuf>> {
    fs::create_dir_all(folder).map_err(|cause| unwritable(folder, cause))?;
    let costs = |name, channels: Vec<&[f32]>| {
        threads::run(None, || {
            OutputFile::prepare(&folder.join(name), |out| write_costs(out, folder, problem, &channels))
        })?
    };
    let mut files = vec![costs(EDGES, problem.grid().axes().map(|axis| problem.edges(axis)).collect())?];
    if !problem.is_multicut() {
        files.push(costs(UNARY, (0..problem.label_count() as u32).map(|label| problem.unary(label)).collect())?);
    }
    files.push(OutputFile::prepare(&folder.join(RULES), |out| writeln!(out, "{}", rules(problem)))?);

    let strangers = [EDGES, UNARY].map(|name| folder.join(name)).into_iter().filter(|path| path.is_file());
    let kept =
        strangers.filter(|_| !folder.join(RULES).exists()).map(|path| set_aside(&path)).collect::<Result<_>>()?;
    // Without its rules a folder is refused, so a mixture of old and new files is never solved.
    for name in [RULES, UNARY] {
        match fs::remove_file(folder.join(name)) {
            Err(cause) if cause.kind() != io::ErrorKind::NotFound => return Err(unwritable(&folder.join(name), cause)),
            _ => {}
        }
    }
    files.into_iter().try_for_each(OutputFile::commit).map(|()| kept)
}

fn write_costs(output: &mut OutputFile, folder: &Path, problem: &Problem, channels: &[&[f32]]) -> io::Result<()> {
    let ([z, y, x], calibration) = (problem.grid().shape, Calibration::default());
    let planes =
        (0..z).flat_map(|slice| channels.iter().map(move |costs| Plane::Float(&costs[slice * y * x..][..y * x])));
    let mut stack = Stack::new([y, x], folder);
    stack.push(&planes.collect::<Vec<_>>())?;
    stack.write(output, &imagej::describe([1, z, channels.len()], &calibration, None), &calibration, None)
}

/// The contents of a problem's `problem.json`.
fn rules(problem: &Problem) -> Value {
    let directions = match problem.directions() {
        Directions::Auto => json!(if problem.grid().ndim == 2 { 8 } else { 13 }),
        Directions::Count(count) => json!(count),
        Directions::All => json!("all"),
        Directions::Steps(steps) => json!(steps),
    };
    if problem.is_multicut() {
        return json!({"directions": directions, "convex": problem.is_convex()});
    }
    let binding = problem.hulls().iter().filter(|_| problem.is_convex());
    let hulls: Map<String, Value> = binding.map(|(label, allowed)| (label.to_string(), json!(allowed))).collect();
    json!({"directions": directions, "hulls": hulls})
}
