//! The summary of many images: a table with a row for each frame, and a page for checking them by eye.
//!
//! A `Tally` turns the table of a frame into a [`Sheet`], and a [`Summary`] gathers the sheets.

mod findings;
mod histogram;
mod methods;
mod page;
mod picture;
mod plate;
mod sheet;
mod sizes;
mod tally;

use crate::error::{Error, Result};
use crate::io::{FileKind, OutputFile, cell, field_as_text, field_heading, name_as_text, unit_as_text, write_row};
pub(crate) use methods::{Origin, methods};
pub use picture::Detail;
pub(crate) use picture::Scene;
pub use sheet::Sheet;
use std::io::Write;
use std::path::Path;
pub(crate) use tally::{Field, Tally};

/// The sheets of a run, in the order of its images.
#[derive(Clone, Default)]
pub struct Summary {
    sheets: Vec<Sheet>,
    /// The settings of the run that are no options, such as its name pattern.
    settings: Vec<(String, String)>,
}

impl Summary {
    /// Adds the sheets of an image.
    pub fn add(&mut self, sheets: impl IntoIterator<Item = Sheet>) {
        self.sheets.extend(sheets);
    }

    /// The number of rows.
    pub(crate) fn frames(&self) -> usize {
        self.sheets.len()
    }

    /// Has the page list a setting that no analysis knows of.
    pub fn add_setting(&mut self, name: &str, value: &str) {
        self.settings.push((name.into(), value.into()));
    }

    /// Writes the table as CSV, to a file that is ready to commit.
    pub fn prepare_table(&self, path: &Path) -> Result<OutputFile> {
        let rows = self.rows(true);
        OutputFile::prepare_as(path, FileKind::Summary, |output| {
            // Without a byte-order mark, Excel reads the names in a local code page.
            if !rows.iter().flatten().all(|cell| cell.is_ascii()) {
                output.write_all("\u{feff}".as_bytes())?;
            }
            rows.iter().try_for_each(|row| write_row(output, &row.iter().map(String::as_bytes).collect::<Vec<_>>()))
        })
    }

    /// Writes the page, to a file that is ready to commit.
    pub fn prepare_page(&self, path: &Path) -> Result<OutputFile> {
        let (fields, figures) = (self.fields(), self.figures());
        let contents = page::Contents {
            sheets: &self.sheets,
            fields: &fields,
            figures: &figures,
            settings: self.all_settings(),
            methods: self.methods(),
        };
        OutputFile::prepare_as(path, FileKind::Page, |output| contents.write(output))
    }

    /// Writes a file of one of the kinds that `convexcut_summary_write` lists.
    pub(crate) fn write(&self, kind: &str, path: &Path) -> Result<()> {
        match kind {
            "summary" => self.prepare_table(path)?.commit(),
            "html" => self.prepare_page(path)?.commit(),
            _ => Err(Error::argument("kind", format!("{kind:?} is not summary or html"))),
        }
    }

    /// The text of one of the kinds that `convexcut_summary_text` lists.
    pub(crate) fn text(&self, kind: &str) -> Result<String> {
        let line = |row: Vec<String>| {
            row.iter().map(|cell| cell.replace(['\t', '\n', '\r'], " ")).collect::<Vec<_>>().join("\t")
        };
        Ok(match kind {
            "table" => self.rows(false).into_iter().map(line).collect::<Vec<_>>().join("\n"),
            "findings" => self.findings(),
            "methods" => self.methods(),
            _ => {
                return Err(Error::argument("kind", format!("{kind:?} is not table, findings or methods")));
            }
        })
    }

    /// One line on the objects of all the images together.
    pub fn findings(&self) -> String {
        let phrases = findings::of(&self.sheets).into_iter().map(|(what, value)| format!("{what} {value}"));
        phrases.collect::<Vec<_>>().join(", ")
    }

    fn methods(&self) -> String {
        distinct(self.sheets.iter().flat_map(|sheet| sheet.methods.iter().map(String::as_str))).join(" ")
    }

    fn all_settings(&self) -> Vec<&(String, String)> {
        distinct(self.settings.iter().chain(self.sheets.iter().flat_map(|sheet| &sheet.settings)))
    }

    fn fields(&self) -> Vec<&str> {
        distinct(self.sheets.iter().flat_map(|sheet| &sheet.fields).map(|field| field.0.as_str()))
    }

    /// The headings of the figures of all the sheets, which may differ in their axes and channels.
    fn figures(&self) -> Vec<&str> {
        let all = self.sheets.iter().flat_map(|sheet| &sheet.figures).map(|figure| figure.0.as_str());
        distinct(["objects"].into_iter().chain(all))
    }

    /// The headings, and then the cells of each sheet. Text `for_spreadsheet` is kept from being read as a formula.
    fn rows(&self, for_spreadsheet: bool) -> Vec<Vec<String>> {
        let (fields, figures) = (self.fields(), self.figures());
        let has_slices = self.sheets.iter().any(|sheet| sheet.slice.is_some());
        let places = &["time", "slice"][..1 + usize::from(has_slices)];
        let own: Vec<&str> = [places, &figures, &["unit", "notes"]].concat();
        let is_taken = |name: &str| name == "file" || own.contains(&name);
        let mut headings = vec!["file".to_string()];
        headings.extend(fields.iter().map(|name| field_heading(name, is_taken)));
        headings.extend(own.iter().map(ToString::to_string));
        let text = |guard: fn(&str) -> String, text: &str| if for_spreadsheet { guard(text) } else { text.into() };
        let row = |sheet: &Sheet| {
            let mut cells = vec![text(name_as_text, &sheet.file)];
            cells.extend(fields.iter().map(|name| text(field_as_text, sheet.field(name).unwrap_or_default())));
            let place = [sheet.time, sheet.slice].map(|at| at.map(|at| at.to_string()).unwrap_or_default());
            cells.extend(place.into_iter().take(places.len()));
            cells.extend(figures.iter().map(|name| cell(sheet.figure(name).unwrap_or(f64::NAN), false)));
            cells.extend([text(unit_as_text, &sheet.unit), text(field_as_text, &sheet.notes.join(" "))]);
            cells
        };
        [headings].into_iter().chain(self.sheets.iter().map(row)).collect()
    }
}

/// The items without repeats, in the order in which they first come.
fn distinct<T: Copy + Eq + std::hash::Hash>(items: impl Iterator<Item = T>) -> Vec<T> {
    let mut seen = rustc_hash::FxHashSet::default();
    items.filter(|&item| seen.insert(item)).collect()
}
