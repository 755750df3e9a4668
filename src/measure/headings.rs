//! The columns as people read them: under the names of the channels, and with the useful ones first.

use super::table::Table;

/// The columns that lead a table for people, in order. A name that ends in `_` stands for that of every channel.
const LEADING: [&str; 24] = [
    "time",
    "slice",
    "label",
    "parent",
    "in_nucleus",
    "positive",
    "area",
    "volume",
    "whole_diameter",
    "whole_area",
    "hidden_share",
    "equivalent_diameter_area",
    "nuclei",
    "spots",
    "nucleus_spots",
    "mean_intensity_",
    "nucleus_area",
    "nucleus_volume",
    "nucleus_mean_intensity_",
    "cytoplasm_mean_intensity_",
    "nucleus_to_cytoplasm_mean_intensity_",
    "ring_mean_intensity_",
    "confidence",
    "touches_border",
];
/// The columns that few people look at, by the starts of their names. They come last.
const TRAILING: [&str; 3] = ["class", "pixels", "box_"];

/// The words that stand for `c1`, `c2` and so on in headings. A channel without a word of its own keeps its number.
#[derive(Clone, Debug, Default)]
pub(crate) struct Headings(Vec<String>);

impl Headings {
    /// `channels` has a name for each measured channel, which may be empty. `stains` are the names that are taken.
    pub fn new(channels: &[String], stains: &[String]) -> Self {
        let word = |name: &String| {
            let pieces = name.split(|letter: char| !(letter.is_alphanumeric() || "+-.".contains(letter)));
            pieces.filter(|piece| !piece.is_empty()).collect::<Vec<_>>().join("_")
        };
        let words: Vec<String> = channels.iter().map(word).collect();
        let lower: Vec<String> = words.iter().chain(stains).map(|word| word.to_lowercase()).collect();
        let is_own = |at: usize| {
            lower.iter().filter(|other| **other == lower[at]).count() == 1
                && channel_of(&format!("_{}", lower[at])).is_none()
        };
        Self(words.into_iter().enumerate().map(|(at, word)| if is_own(at) { word } else { String::new() }).collect())
    }

    /// The heading of a column, such as `mean_intensity_DAPI` for `mean_intensity_c1`.
    pub fn of(&self, name: &str) -> String {
        match channel_of(name).and_then(|(start, channel)| Some((start, self.0.get(channel)?))) {
            Some((start, word)) if !word.is_empty() => format!("{start}_{word}"),
            _ => name.into(),
        }
    }

    /// The name of the column that a person means: by its name, its name in a CSV file or its heading, in any case.
    pub fn find<'a>(&self, table: &'a Table, text: &str) -> Option<&'a str> {
        let wanted = text.to_lowercase().replace("bbox_", "box_").replace(' ', "_");
        let mut names = table.columns.iter().map(|column| column.name.as_str());
        names.find(|name| *name == wanted || self.of(name).to_lowercase() == wanted)
    }
}

/// The start of a name such as `mean_intensity_c2`, and its channel from 0.
pub(crate) fn channel_of(name: &str) -> Option<(&str, usize)> {
    let (start, number) = name.rsplit_once("_c")?;
    Some((start, number.parse::<usize>().ok()?.checked_sub(1)?))
}

impl Table {
    /// The name and the values of each column, in the order for people.
    pub(crate) fn named_values(&self) -> Vec<(&str, &[f64])> {
        self.shown_columns().into_iter().filter_map(|name| Some((name, self.column(name)?))).collect()
    }

    /// The names of the columns in the order for people. `size` is left out where the area or the volume repeats it.
    pub(crate) fn shown_columns(&self) -> Vec<&str> {
        let rank = |name: &&str| {
            let leads = |own: &&str| name == own || own.ends_with('_') && name.starts_with(own);
            let trails = TRAILING.iter().any(|start| name.starts_with(start));
            // A stain is of more use than the red, green and blue that it was separated from.
            let leading = LEADING.iter().position(leads).map(|place| (place, channel_of(name).is_some()));
            leading.unwrap_or((LEADING.len(), trails))
        };
        let repeats_size = self.column("area").or(self.column("volume")).is_some();
        let mut names: Vec<&str> = self.columns.iter().map(|column| column.name.as_str()).collect();
        names.retain(|&name| name != "size" || !repeats_size);
        names.sort_by_key(rank);
        names
    }
}
