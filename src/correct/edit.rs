//! One correction by clicks, and the two forms in which a list of them is written: JSON and plain text.

use crate::error::{Error, Result};
use serde::Deserialize;
use serde_json::{Value, json};
use std::fmt::{self, Display};
use std::str::FromStr;

/// What an [`Edit`] says of its points.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Action {
    /// The points lie in different objects.
    Split,
    /// The points lie in one object.
    Merge,
    /// There is an object at each point.
    Add,
    /// The object at each point is really background.
    Remove,
}

impl Action {
    const ALL: [Self; 4] = [Self::Split, Self::Merge, Self::Add, Self::Remove];

    /// `split`, `merge`, `add` or `remove`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Split => "split",
            Self::Merge => "merge",
            Self::Add => "add",
            Self::Remove => "remove",
        }
    }
}

impl FromStr for Action {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let known = Self::ALL.into_iter().find(|action| action.name().eq_ignore_ascii_case(name.trim()));
        let names = Self::ALL.map(Self::name).join(", ");
        known.ok_or_else(|| Error::argument("action", format!("{name:?} is not one of {names}")))
    }
}

/// One correction of a [`Segmentation`](crate::Segmentation). It is displayed as in `split 10,20 30,40`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Edit {
    action: Action,
    points: Vec<Vec<usize>>,
    time: Option<usize>,
}

/// An edit as it is stored in JSON.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "an edit, such as {\"action\": \"add\", \"points\": [[10, 20]]}")]
struct StoredEdit {
    action: String,
    points: Vec<Vec<f64>>,
    time: Option<f64>,
}

impl Edit {
    /// Points are `[y, x]` or `[z, y, x]`, in pixels from 0, and are rounded to the nearest pixel.
    /// A split or a merge needs two or more, and the others at least one.
    pub fn new(action: Action, points: &[impl AsRef<[f64]>]) -> Result<Self> {
        let wrong = |cause: String| Error::argument("points", cause);
        let pixel = |point: &[f64]| match point.len() {
            2 | 3 if point.iter().all(|c| (-0.5..f64::from(i32::MAX)).contains(c)) => {
                Ok(point.iter().map(|c| c.round() as usize).collect())
            }
            2 | 3 => Err(wrong(format!("{point:?} lies outside the image"))),
            _ => Err(wrong(format!("{point:?} is not [y, x] or [z, y, x]"))),
        };
        let points: Vec<Vec<usize>> = points.iter().map(|point| pixel(point.as_ref())).collect::<Result<_>>()?;
        let least = if matches!(action, Action::Split | Action::Merge) { 2 } else { 1 };
        if points.len() < least {
            return Err(wrong(format!("{} needs at least {least}, and has {}", action.name(), points.len())));
        }
        Ok(Self { action, points, time: None })
    }

    /// The same edit for one time point of a series, from 1. With 0, the edit names no time point.
    pub fn at_time(self, time: usize) -> Self {
        Self { time: Some(time).filter(|&time| time > 0), ..self }
    }

    /// The same edit with each point moved `by` one offset for each coordinate.
    pub(crate) fn shifted(&self, by: &[i64]) -> Result<Self> {
        let shift = |point: &Vec<usize>| {
            let wrong = |cause: &str| Error::argument("points", format!("{point:?} {cause}"));
            if point.len() != by.len() {
                return Err(wrong(if by.len() == 2 { "is not [y, x]" } else { "is not [z, y, x]" }));
            }
            let moved = point.iter().zip(by).map(|(&c, &offset)| (c as i64).saturating_add(offset));
            let valid = moved.map(|c| usize::try_from(i32::try_from(c).ok()?).ok());
            valid.collect::<Option<Vec<usize>>>().ok_or_else(|| wrong("lies outside the image"))
        };
        Ok(Self { points: self.points.iter().map(shift).collect::<Result<_>>()?, ..*self })
    }

    /// What the edit says of its points.
    pub fn action(&self) -> Action {
        self.action
    }

    /// The clicked pixels, each as `[y, x]` or `[z, y, x]`.
    pub fn points(&self) -> &[Vec<usize>] {
        &self.points
    }

    /// The time point that the edit belongs to, from 1. An edit that names none belongs to the first.
    pub fn time(&self) -> usize {
        self.time.unwrap_or(1)
    }

    /// Reads a JSON list, or edits such as `split 10,20 30,40` with semicolons or line ends between them.
    ///
    /// ```
    /// use convexcut::Edit;
    ///
    /// let edits = Edit::parse_list(r#"[{"action": "add", "points": [[5, 6.2]], "time": 3}]"#)?;
    /// assert_eq!(edits, Edit::parse_list("add@3 5,6")?);
    /// # Ok::<(), convexcut::Error>(())
    /// ```
    pub fn parse_list(text: &str) -> Result<Vec<Self>> {
        Self::parse_each(text)?.into_iter().enumerate().map(Self::numbered).collect()
    }

    /// Reads a list as [`Self::parse_list`] does, but gives the error of a lone click without its number in the list.
    pub(crate) fn parse_clicks(text: &str) -> Result<Vec<Self>> {
        match Self::parse_each(text)? {
            lone if lone.len() == 1 => lone.into_iter().collect(),
            several => several.into_iter().enumerate().map(Self::numbered).collect(),
        }
    }

    fn numbered((index, edit): (usize, Result<Self>)) -> Result<Self> {
        edit.map_err(|cause| cause.within(format!("edit {}", index + 1)))
    }

    fn parse_each(text: &str) -> Result<Vec<Result<Self>>> {
        if text.trim_start().starts_with('{') {
            return Err(Error::argument("edits", "they must be a list in square brackets, not one object"));
        }
        if !text.trim_start().starts_with('[') {
            let lines = text.split([';', '\n', '\r']).filter(|line| !line.trim().is_empty());
            return Ok(lines.map(Self::from_line).collect());
        }
        let stored: Vec<StoredEdit> = serde_json::from_str(text).map_err(|cause| match cause.is_data() {
            true => Error::argument("edits", cause),
            false => Error::argument("edits", format!("they are not valid JSON: {cause}")),
        })?;
        Ok(stored.into_iter().map(Self::from_stored).collect())
    }

    /// A JSON list, with a line for each edit.
    pub fn to_json(edits: &[Self]) -> String {
        let line = |edit: &Self| {
            let mut object = json!({"action": edit.action.name(), "points": edit.points});
            edit.time.into_iter().for_each(|time| object["time"] = Value::from(time));
            format!("\n  {object}")
        };
        format!("[{}\n]\n", edits.iter().map(line).collect::<Vec<_>>().join(","))
    }

    fn from_stored(StoredEdit { action, points, time }: StoredEdit) -> Result<Self> {
        let edit = Self::new(action.parse()?, &points)?;
        match time {
            Some(time) if time < 1.0 || time.fract() != 0.0 => {
                Err(Error::argument("time", format!("{time} is not a whole number from 1")))
            }
            _ => Ok(edit.at_time(time.unwrap_or(0.0) as usize)),
        }
    }

    fn from_line(line: &str) -> Result<Self> {
        let mut words = line.split_whitespace();
        let head = words.next().unwrap_or_default();
        let (action, time) = head.split_once('@').map_or((head, None), |(action, time)| (action, Some(time)));
        action.parse::<Action>()?;
        let time = time.map(|time| time.parse().map_err(|_| Error::argument("time", format!("{time:?} is no number"))));
        let point = |word: &str| {
            let point = word.split(',').map(|c| c.parse().ok()).collect::<Option<Vec<f64>>>();
            point.ok_or_else(|| Error::argument("points", format!("{word:?} is not y,x or z,y,x, without spaces")))
        };
        let points = words.map(point).collect::<Result<_>>()?;
        Self::from_stored(StoredEdit { action: action.into(), points, time: time.transpose()? })
    }
}

impl Display for Edit {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(self.action.name())?;
        self.time.map_or(Ok(()), |time| write!(out, "@{time}"))?;
        let text = |point: &Vec<usize>| point.iter().map(usize::to_string).collect::<Vec<_>>().join(",");
        self.points.iter().try_for_each(|point| write!(out, " {}", text(point)))
    }
}
