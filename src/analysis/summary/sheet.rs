//! All that a summary keeps of one frame.

use super::picture::{Doubt, Picture};
use super::sizes::Sizes;
use serde::{Deserialize, Serialize};

/// One frame of an image, or an image that failed: a row of the summary, and a card of its page.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Sheet {
    /// The image's name in a table.
    pub(crate) file: String,
    /// What the page calls the image.
    pub(crate) name: String,
    /// The fields of a name pattern, each with its value.
    pub(crate) fields: Vec<(String, String)>,
    /// The time point, from 1. An image that failed has none.
    pub(crate) time: Option<usize>,
    /// The slice, from 1, where slices are separate images.
    pub(crate) slice: Option<usize>,
    /// The plural noun for the objects.
    pub(crate) noun: String,
    /// The unit of the lengths.
    pub(crate) unit: String,
    /// The numbers of the row, each under its heading. An image that failed has none.
    pub(crate) figures: Vec<(String, Option<f64>)>,
    /// How many objects are either positive or negative.
    pub(crate) judged: usize,
    /// What the user should know, or why the image failed.
    pub(crate) notes: Vec<String>,
    /// The settings that are not at their defaults, in the front end's words.
    pub(crate) settings: Vec<(String, String)>,
    /// Sentences for a methods section.
    pub(crate) methods: Vec<String>,
    pub(crate) samples: Vec<Sample>,
    pub(crate) sizes: Sizes,
    pub(crate) picture: Option<Picture>,
    /// Whether the pictures are of one part of an image that was segmented in tiles.
    pub(crate) is_partly_shown: bool,
    /// What the colours of the picture's outlines mean, if there are several.
    pub(crate) key: Vec<(String, [u8; 3])>,
    /// The least confident objects.
    pub(crate) doubts: Vec<Doubt>,
}

/// The values of one column, for a histogram.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Sample {
    pub heading: String,
    /// The unit of a size, as in `um2`; else empty.
    pub unit: String,
    /// The numbers with which the option `positive` compares the column.
    pub thresholds: Vec<f64>,
    pub values: Vec<f32>,
}

impl Sheet {
    /// The sheet of an image that gave no result.
    pub fn of_failure(file: &str, name: &str, fields: &[(String, String)], message: &str) -> Self {
        Self {
            file: file.into(),
            name: name.into(),
            fields: fields.into(),
            notes: vec![message.into()],
            ..Self::default()
        }
    }

    /// The same sheet, under the name that its image has in a batch.
    pub fn named(self, file: &str, name: &str) -> Self {
        Self { file: file.into(), name: name.into(), ..self }
    }

    /// Adds a sentence to the notes, unless it is there.
    pub fn add_note(&mut self, note: &str) {
        if self.notes.iter().all(|own| own != note) {
            self.notes.push(note.into());
        }
    }

    pub(crate) fn has_failed(&self) -> bool {
        self.time.is_none()
    }

    pub(crate) fn figure(&self, heading: &str) -> Option<f64> {
        self.figures.iter().find(|figure| figure.0 == heading)?.1
    }

    pub(crate) fn has_column(&self, heading: &str) -> bool {
        self.figures.iter().any(|figure| figure.0 == heading)
    }

    /// The value of a field, whose name is in any case.
    pub(crate) fn field(&self, name: &str) -> Option<&str> {
        self.fields.iter().find(|field| field.0.eq_ignore_ascii_case(name)).map(|field| field.1.as_str())
    }
}
