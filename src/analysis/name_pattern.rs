//! A pattern for the names of files, such as `{well}_s{site}_w{channel}`.

use super::pairing::IMAGES;
use crate::error::{Error, Result};
use rustc_hash::FxHashSet;
use std::ops::Range;
use std::path::Path;

/// The fields that join files into one image, from the slowest to the fastest.
pub(super) const JOINING: [&str; 3] = ["time", "z", "channel"];

/// Plain text, `{NAME}` for a field, `{NAME:2}` for one of two characters, and `*` for text that does not count.
#[derive(Clone, Debug)]
pub struct NamePattern {
    parts: Vec<Part>,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Part {
    Text(String),
    Field { name: String, width: Option<usize> },
    Anything,
}

/// A name that fits a pattern.
pub(super) struct Fit {
    /// The file's name without its extension, after as many folders as the pattern has.
    pub text: String,
    /// Where each part of the pattern lies in that text.
    pub spans: Vec<Range<usize>>,
}

impl NamePattern {
    /// Reads a pattern. An image's extension at its end is dropped.
    pub fn parse(text: &str) -> Result<Self> {
        let wrong = |cause: &str| Error::argument("name_pattern", format!("in {text:?}, {cause}"));
        let is_extension = |end: &str| end == "*" || IMAGES.contains(&end.to_lowercase().as_str());
        let stem = text.rsplit_once('.').filter(|(_, end)| is_extension(end)).map_or(text, |(stem, _)| stem);
        let (stem, mut parts) = (without_ome(stem.trim()).replace('\\', "/"), Vec::<Part>::new());
        let mut rest = stem.as_str();
        while !rest.is_empty() {
            let (part, length) = match rest.find(['{', '}', '*']).unwrap_or(rest.len()) {
                0 if rest.starts_with('*') => (Part::Anything, 1),
                0 => {
                    let inside = rest.strip_prefix('{').and_then(|rest| rest.split_once('}'));
                    let inside = inside.ok_or_else(|| wrong("a brace has no partner"))?.0;
                    let form = "a field is not a word in braces, as in {well}, or with its width, as in {well:3}";
                    (Part::field(inside).ok_or_else(|| wrong(form))?, inside.len() + 2)
                }
                length => (Part::Text(rest[..length].into()), length),
            };
            let is_open = |part: &Part| matches!(part, Part::Anything | Part::Field { width: None, .. });
            if parts.last().is_some_and(is_open) && is_open(&part) {
                return Err(wrong("nothing tells where a field ends; give its width, as in {channel:1}"));
            } else if part.name().is_some_and(|name| parts.iter().any(|other| other.is_named(name))) {
                return Err(wrong("a field comes twice; write * for the second"));
            }
            parts.push(part);
            rest = &rest[length..];
        }
        match parts.iter().any(|part| part.name().is_some()) {
            true => Ok(Self { parts }),
            false => Err(wrong("there is no field; write one in braces, as in {well}_s{site}_w{channel}")),
        }
    }

    pub(super) fn parts(&self) -> &[Part] {
        &self.parts
    }

    /// How a file's name fits, if all of it does. Each field takes as little as it can, and plain text has any case.
    pub(super) fn fit(&self, path: &Path) -> Option<Fit> {
        let slashes = |part: &Part| if let Part::Text(text) = part { text.matches('/').count() } else { 0 };
        let (path, folders) = (std::path::absolute(path).ok()?.with_extension(""), self.parts.iter().map(slashes));
        let names: Vec<_> = path.iter().map(|name| name.to_string_lossy()).collect();
        let text = without_ome(&names[names.len().checked_sub(folders.sum::<usize>() + 1)?..].join("/")).to_string();
        let mut spans = Vec::new();
        self.fit_from(&text, 0, &mut spans, &mut FxHashSet::default()).then_some(Fit { text, spans })
    }

    /// Fits the parts that have no span yet to the text from `start` on. `tried` holds the pairs of a part and a start
    /// that have failed.
    fn fit_from(
        &self,
        text: &str,
        start: usize,
        spans: &mut Vec<Range<usize>>,
        tried: &mut FxHashSet<[usize; 2]>,
    ) -> bool {
        let Some(part) = self.parts.get(spans.len()) else { return start == text.len() };
        if !tried.insert([spans.len(), start]) {
            return false;
        }
        for end in (start..=text.len()).filter(|&end| text.get(start..end).is_some_and(|own| part.takes(own))) {
            spans.push(start..end);
            if self.fit_from(text, end, spans, tried) {
                return true;
            }
            spans.pop();
        }
        false
    }
}

/// A name without the first half of the extension `.ome.tif`.
fn without_ome(stem: &str) -> &str {
    stem.rsplit_once('.').filter(|(_, end)| end.eq_ignore_ascii_case("ome")).map_or(stem, |(start, _)| start)
}

impl Part {
    fn field(inside: &str) -> Option<Self> {
        let (name, width) = match inside.split_once(':') {
            Some((name, width)) => (name.trim(), Some(width.trim().parse().ok().filter(|&width| width > 0)?)),
            None => (inside.trim(), None),
        };
        let is_word = name.starts_with(char::is_alphabetic) && name.chars().all(|it| it.is_alphanumeric() || it == '_');
        is_word.then(|| Self::Field { name: name.into(), width })
    }

    fn takes(&self, text: &str) -> bool {
        match self {
            Self::Text(own) => own.eq_ignore_ascii_case(text),
            _ if text.contains('/') => false,
            Self::Field { width, .. } => width.map_or(!text.is_empty(), |width| text.chars().count() == width),
            Self::Anything => true,
        }
    }

    pub fn name(&self) -> Option<&str> {
        if let Self::Field { name, .. } = self { Some(name) } else { None }
    }

    pub fn is_named(&self, name: &str) -> bool {
        self.name().is_some_and(|own| own.eq_ignore_ascii_case(name))
    }

    /// Whether this is one of the [`JOINING`] fields.
    pub fn joins(&self) -> bool {
        JOINING.iter().any(|name| self.is_named(name))
    }
}

impl Fit {
    /// The text that one part of the pattern has taken.
    pub fn value(&self, part: usize) -> &str {
        &self.text[self.spans[part].clone()]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_names_of_common_microscopes_fit() {
        for (pattern, path, expected) in [
            ("{well}_s{site}_w{channel}.TIF", "a/B02_S11_w2.tif", Some("B02 11 2")),
            ("*_{well:3}_s{site}_w{channel:1}*", "my_scan_B02_s1_w28F3A-41.tif", Some("B02 1 2")),
            ("r{row}c{column}f{site}p{z}-ch{channel}sk*", "r02c03f01p04-ch1sk1fk1fl1.tiff", Some("02 03 01 04 1")),
            ("{plate}/{row:1}{column} é {channel}", "x/one/B12 é DAPI.png", Some("one B 12 DAPI")),
            ("{well}_w{channel}", "B02_w2.ome.tif", Some("B02 2")),
            ("{well}_s{site}", "B02_s.tif", None),
            ("{well}_w{channel:1}", "B02_w1_thumb.tif", None),
        ] {
            let pattern = NamePattern::parse(pattern).unwrap();
            let fields = |fit: Fit| {
                let named = (0..fit.spans.len()).filter(|&at| pattern.parts[at].name().is_some());
                named.map(|at| fit.value(at)).collect::<Vec<_>>().join(" ")
            };
            assert_eq!(pattern.fit(path.as_ref()).map(fields).as_deref(), expected, "{path}");
        }
        for pattern in ["", "well", "{well", "well}", "{}", "{a b}", "{a}{b}", "{a}*", "{a}_{A}", "{a:0}", "{{a}}"] {
            assert!(NamePattern::parse(pattern).is_err(), "{pattern}");
        }
    }
}
