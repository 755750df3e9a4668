//! Sorts files into images by a name pattern, and finds the files that are missing.

use super::name_pattern::{Fit, JOINING, NamePattern, Part};
use super::pairing::{NamedImage, listed, make_distinct};
use super::summary::Sheet;
use crate::channels::{Channels, Colours};
use crate::error::{Error, Result};
use crate::note::Note;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ffi::OsString;
use std::path::{Path, PathBuf};

/// The most missing files of one image that are named.
const NAMED: usize = 5;

/// The files of one image.
#[derive(Clone)]
pub struct Group {
    /// The name of the image's outputs, without an extension. It starts with the subfolders that were walked.
    pub name: OsString,
    /// The files, with the channel running fastest and the time slowest. The first stands for the image in tables.
    pub files: Vec<PathBuf>,
    /// The fields of the pattern that join no files, each with its value.
    pub fields: Vec<(String, String)>,
    /// The values of each of the [`JOINING`] fields, in order. They are empty where the pattern lacks the field.
    pub(super) axes: [Vec<String>; 3],
    /// Why the files do not make an image.
    pub(super) fault: Option<Error>,
    pub(super) notes: Vec<Note>,
}

/// A file whose name fits.
struct Member {
    image: NamedImage,
    fit: Fit,
}

impl Group {
    /// An image in a file of its own.
    pub fn single((path, name): NamedImage) -> Self {
        Self { name, files: vec![path], fields: Vec::new(), axes: Default::default(), fault: None, notes: Vec::new() }
    }

    /// The row of a summary which says why the image gave no result.
    pub fn sheet_of_failure(&self, message: &str) -> Sheet {
        Sheet::of_failure(&self.files[0].to_string_lossy(), &self.name.to_string_lossy(), &self.fields, message)
    }

    /// The row of a summary for an image that a stopped run has not reached.
    pub fn sheet_of_stop(&self) -> Sheet {
        self.sheet_of_failure("The run was stopped before this image had a result.")
    }
}

impl NamePattern {
    /// The images that the files make, and a note on the files that do not fit. No name ends in one of `reserved`.
    pub fn groups(&self, images: Vec<NamedImage>, reserved: &[&str]) -> Result<(Vec<Group>, Option<Note>)> {
        let (mut members, mut places, mut unfit) = (Vec::<Vec<Member>>::new(), HashMap::new(), Vec::new());
        for image in images {
            let Some(fit) = self.fit(&image.0) else {
                unfit.push(image.0);
                continue;
            };
            let place = *places.entry((self.folder(&image.0, &fit), self.fields(&fit))).or_insert(members.len());
            members.resize_with(members.len().max(place + 1), Vec::new);
            members[place].push(Member { image, fit });
        }
        if members.is_empty() {
            let cause = format!("no file's name fits it; it must cover a whole name, such as {}", listed(&unfit[..1]));
            return Err(Error::argument("name_pattern", cause));
        }
        let expected = [0, 1, 2].map(|axis| self.expected(&members, axis));
        let mut groups: Vec<Group> = members.into_iter().map(|own| self.group(own, &expected)).collect();
        let mut names: Vec<NamedImage> = groups.iter().map(|group| (PathBuf::new(), group.name.clone())).collect();
        make_distinct(&mut names, reserved);
        groups.iter_mut().zip(names).for_each(|(group, (_, name))| group.name = name);
        let finding = format!("Not used, since their names do not fit the pattern: {}.", listed(&unfit));
        Ok((groups, (!unfit.is_empty()).then(|| Note::new("names_unfit", finding))))
    }

    /// The folder above all that the pattern covers of a path.
    fn folder(&self, path: &Path, fit: &Fit) -> PathBuf {
        path.ancestors().nth(fit.text.split('/').count()).unwrap_or(Path::new("")).into()
    }

    fn fields(&self, fit: &Fit) -> Vec<(String, String)> {
        let own = self.parts().iter().enumerate().filter(|(_, part)| !part.joins());
        own.filter_map(|(at, part)| Some((part.name()?.into(), fit.value(at).into()))).collect()
    }

    /// The place in the pattern of one of the [`JOINING`] fields.
    fn part_of(&self, axis: usize) -> Option<usize> {
        self.parts().iter().position(|part| part.is_named(JOINING[axis]))
    }

    /// The values that a file has along the three axes. They are empty where the pattern lacks the field.
    fn place<'a>(&self, fit: &'a Fit) -> [Value<'a>; 3] {
        [0, 1, 2].map(|axis| Value::of(self.part_of(axis).map_or("", |part| fit.value(part))))
    }

    /// The values along an axis that every image should have: each channel of any, and the slices and time points of
    /// at least half of them.
    fn expected(&self, members: &[Vec<Member>], axis: usize) -> Vec<String> {
        let mut images = BTreeMap::<Value, usize>::new();
        for own in members {
            let values: BTreeSet<Value> = own.iter().map(|member| self.place(&member.fit)[axis]).collect();
            values.into_iter().for_each(|value| *images.entry(value).or_default() += 1);
        }
        images.retain(|_, count| JOINING[axis] == "channel" || 2 * *count >= members.len());
        images.into_keys().map(|value| value.text.into()).collect()
    }

    fn group(&self, mut members: Vec<Member>, expected: &[Vec<String>; 3]) -> Group {
        members.sort_by(|a, b| self.place(&a.fit).cmp(&self.place(&b.fit)));
        let places: Vec<[Value; 3]> = members.iter().map(|member| self.place(&member.fit)).collect();
        let (mut axes, mut notes) = (<[Vec<String>; 3]>::default(), Vec::new());
        for (axis, noun) in ["time points", "slices", "channels"].into_iter().enumerate() {
            let mut values: BTreeSet<Value> = places.iter().map(|place| place[axis]).collect();
            let last = values.last().copied().filter(|_| JOINING[axis] != "channel");
            // A stack may be thinner than the others, and a series shorter.
            let (due, beyond): (Vec<Value>, Vec<Value>) =
                expected[axis].iter().map(|text| Value::of(text)).partition(|&it| last.is_none_or(|last| it <= last));
            let skipped = if last.is_some() { skipped_numbers(&values) } else { Vec::new() };
            values.extend(due.into_iter().chain(skipped.iter().map(|text| Value::of(text))));
            axes[axis] = values.iter().map(|value| value.text.into()).collect();
            if let Some((last, next)) = last.zip(beyond.first()) {
                let finding = format!("Its {noun} end at {}, and other images go on with {}.", last.text, next.text);
                notes.push(Note::new("group_ends_early", finding));
            }
        }
        let name = self.name(&members);
        let fault = self.fault(&members, &places, &axes).map(|fault| fault.within(name.display()));
        axes[2] = axes[2].iter().map(|value| self.channel_name(value)).collect();
        (0..3).filter(|&axis| self.part_of(axis).is_none()).for_each(|axis| axes[axis].clear());
        let (fields, files) = (self.fields(&members[0].fit), members.iter().map(|it| it.image.0.clone()).collect());
        Group { name, files, fields, axes, fault, notes }
    }

    /// Refuses two files for one place, and a place without a file.
    fn fault(&self, members: &[Member], places: &[[Value; 3]], axes: &[Vec<String>; 3]) -> Option<Error> {
        if let Some(at) = places.windows(2).position(|pair| pair[0] == pair[1]) {
            let both = listed(&[at, at + 1].map(|at| members[at].image.0.clone()));
            let error = Error::argument("two files have the same fields", both);
            return Some(error.with_remedy("give {name_pattern} a field for what parts them, or {exclude} one"));
        }
        let [times, slices, channels] = axes;
        let all = times.iter().flat_map(|t| slices.iter().flat_map(move |z| channels.iter().map(move |c| [t, z, c])));
        let missing = all.filter(|place| places.binary_search(&place.map(|text| Value::of(text))).is_err());
        let names: Vec<String> = missing.take(NAMED).map(|place| self.file_name(&members[0], place)).collect();
        let count = times.len().saturating_mul(slices.len()).saturating_mul(channels.len()) - places.len();
        let more = if count > NAMED { format!(" and {} more", count - NAMED) } else { String::new() };
        let what = if count == 1 { "a file is missing" } else { "files are missing" };
        (count > 0).then(|| Error::argument(what, names.join(", ") + &more))
    }

    /// The name that the file at a `place` would have, going by another of its image.
    fn file_name(&self, other: &Member, place: [&String; 3]) -> String {
        let piece = |(at, part): (usize, &Part)| match (0..3).find(|&axis| self.part_of(axis) == Some(at)) {
            Some(axis) => place[axis].as_str(),
            None if *part == Part::Anything && !other.fit.value(at).is_empty() => "*",
            None => other.fit.value(at),
        };
        let stem: String = self.parts().iter().enumerate().map(piece).collect();
        let (whole, own_stem) = (other.image.0.file_name().unwrap_or_default(), other.fit.text.rsplit('/').next());
        stem + whole.to_string_lossy().strip_prefix(own_stem.unwrap_or_default()).unwrap_or_default()
    }

    /// The name of the files without what differs among them: `A01_s1` for `A01_s1_w1` and `A01_s1_w2`.
    fn name(&self, members: &[Member]) -> OsString {
        let (Member { image: (_, stem), fit }, mut name) = (&members[0], String::new());
        for (at, part) in self.parts().iter().enumerate() {
            let before_joining = self.parts().get(at + 1).is_some_and(Part::joins);
            name += match part {
                Part::Text(_) if before_joining => {
                    fit.value(at).trim_end_matches(char::is_alphabetic).trim_end_matches(SEPARATORS)
                }
                Part::Anything if members.iter().any(|other| other.fit.value(at) != fit.value(at)) => "",
                _ if part.joins() => "",
                _ => fit.value(at),
            };
        }
        let name = name.split('/').map(|it| it.trim_matches(SEPARATORS)).filter(|it| !it.is_empty());
        let name = name.collect::<Vec<_>>().join("_");
        self.folder(Path::new(stem), fit).join(if name.is_empty() { "image" } else { &name }).into()
    }

    /// A number gets the letters before it, as in `w2`, since a bare number means a channel's place.
    fn channel_name(&self, value: &str) -> String {
        match self.part_of(2).and_then(|part| self.parts().get(part.checked_sub(1)?)) {
            Some(Part::Text(before)) if value.parse::<u64>().is_ok() => {
                format!("{}{value}", &before[before.trim_end_matches(char::is_alphabetic).len()..])
            }
            _ => value.into(),
        }
    }
}

const SEPARATORS: [char; 4] = ['_', '-', ' ', '.'];

/// A line on what the groups are, as in `96 images of 2 channels (1: w1, 2: w2), by well and site`.
pub fn describe(groups: &[Group]) -> String {
    let mut line = format!("{} image{}", groups.len(), if groups.len() == 1 { "" } else { "s" });
    let Some(Group { axes: [times, slices, names], fields, .. }) = groups.first() else { return line };
    let channels = Channels { count: names.len(), names: names.clone(), colours: Colours::Separate };
    let lengths = [format!("{} time points", times.len()), format!("{} slices", slices.len()), channels.to_string()];
    let lengths = lengths.into_iter().zip([times, slices, names]).filter(|(_, values)| values.len() > 1);
    let fields = fields.iter().map(|field| field.0.clone());
    for (word, items) in [(" of ", lengths.map(|it| it.0).collect::<Vec<_>>()), (", by ", fields.collect())] {
        line.extend((!items.is_empty()).then(|| word.to_string() + &items.join(" and ")));
    }
    line
}

/// The text of a field, ordered as people would: `z9` comes before `z10`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Value<'a> {
    word: &'a str,
    number: Option<i64>,
    /// The digits after a decimal point, and whatever else follows the number.
    rest: &'a str,
    text: &'a str,
}

impl<'a> Value<'a> {
    fn of(text: &'a str) -> Self {
        let is_digit = |letter: char| letter.is_ascii_digit();
        let first = text.find(is_digit).unwrap_or(text.len());
        let end = text[first..].find(|letter| !is_digit(letter)).map_or(text.len(), |length| first + length);
        let start = if &text[..first] == "-" { 0 } else { first };
        Self { word: &text[..start], number: text[start..end].parse().ok(), rest: &text[end..], text }
    }
}

/// The first number that each gap skips, among values that otherwise count up in steps of one.
fn skipped_numbers(values: &BTreeSet<Value>) -> Vec<String> {
    let values: Vec<&Value> = values.iter().collect();
    let step = |pair: &[&Value]| {
        let is_alike = (pair[0].word, pair[0].rest) == (pair[1].word, pair[1].rest);
        pair[1].number?.checked_sub(pair[0].number?).filter(|_| is_alike)
    };
    if 2 * values.windows(2).filter(|pair| step(pair) == Some(1)).count() < values.len() - 1 {
        return Vec::new();
    }
    let next = |Value { word, number, rest, text }: Value| {
        format!("{word}{:01$}{rest}", number.unwrap_or(0) + 1, text.len() - word.len() - rest.len())
    };
    values.windows(2).filter(|pair| step(pair) > Some(1)).map(|pair| next(*pair[0])).collect()
}
