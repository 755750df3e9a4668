//! The CSV table, with a row for each object.

use crate::failure::Result;
use convexcut::Table;
use convexcut::io::OutputFile;
use std::io::{self, Seek, Write};
use std::path::{Path, PathBuf};
use tempfile::SpooledTempFile;

/// Every table starts with these columns, in 2D and in 3D.
const FIRST: &str = "file,time,label,class,pixels,area,volume,unit,centroid_z,centroid_y,centroid_x,\
                     bbox_min_z,bbox_min_y,bbox_min_x,bbox_max_z,bbox_max_y,bbox_max_x,mean_intensity,confidence";

/// The rows of one time point, as text, under headings of their own.
pub struct Rows {
    headings: Vec<String>,
    text: Vec<u8>,
    count: usize,
}

impl Rows {
    /// `time` is counted from 1.
    pub fn new(file: &Path, time: usize, unit: &str, table: &Table) -> Self {
        let shared = [as_text(&file.to_string_lossy(), "./"), time.to_string(), as_text(unit, "'")];
        // The area or the volume repeats the size.
        let columns = || table.columns.iter().filter(|column| column.name != "size");
        let own = columns().map(|column| column.name.replace("box_", "bbox_"));
        let mut text = csv::Writer::from_writer(Vec::new());
        for row in 0..table.rows() {
            let cells = columns().map(|column| cell(column.values[row], column.whole));
            text.write_record(shared.iter().cloned().chain(cells)).expect("memory takes any row");
        }
        let headings = ["file", "time", "unit"].map(String::from).into_iter().chain(own).collect();
        Self { headings, text: text.into_inner().expect("memory takes any row"), count: table.rows() }
    }

    pub fn len(&self) -> usize {
        self.count
    }
}

/// Nine digits hide the rounding of the calibration, but a whole number keeps all of its own. NaN is an empty cell.
fn cell(value: f64, whole: bool) -> String {
    match if whole || value.fract() == 0.0 { Ok(value) } else { format!("{value:.8e}").parse() } {
        Ok(rounded) if rounded.is_finite() => (rounded + 0.0).to_string(),
        _ => String::new(),
    }
}

/// Rows wait here, in memory or in a file without a name, until the table is whole. Only then are its columns known:
/// the images of a batch may differ in their axes and channels.
pub struct Sheet {
    path: PathBuf,
    headings: Vec<String>,
    rows: io::Result<SpooledTempFile>,
    /// For each time point, the number of its rows and the column of each of their cells.
    parts: Vec<(usize, Vec<usize>)>,
    ascii: bool,
}

impl Sheet {
    pub fn new(path: &Path) -> Self {
        let headings = FIRST.split(',').map(String::from).collect();
        Self { path: path.into(), headings, rows: Ok(SpooledTempFile::new(16 << 20)), parts: Vec::new(), ascii: true }
    }

    /// A fault is kept for [`Self::finish`], so that it stops no other work.
    pub fn add(&mut self, rows: &Rows) {
        let column = |heading: &String| {
            self.headings.iter().position(|known| known == heading).unwrap_or_else(|| {
                self.headings.push(heading.clone());
                self.headings.len() - 1
            })
        };
        self.parts.push((rows.count, rows.headings.iter().map(column).collect()));
        self.ascii &= rows.text.is_ascii();
        if let Ok(Err(fault)) = self.rows.as_mut().map(|spool| spool.write_all(&rows.text)) {
            self.rows = Err(fault);
        }
    }

    pub fn finish(self) -> Result<()> {
        Ok(OutputFile::write_with(&self.path, |output| {
            let mut rows = self.rows?;
            rows.rewind()?;
            let mut rows = csv::ReaderBuilder::new().has_headers(false).flexible(true).from_reader(rows);
            // Without a byte-order mark, Excel reads the names in a local code page.
            writeln!(output, "{}{}", if self.ascii { "" } else { "\u{feff}" }, self.headings.join(","))?;
            let (mut table, mut row) = (csv::Writer::from_writer(output), csv::ByteRecord::new());
            for columns in self.parts.iter().flat_map(|(count, columns)| std::iter::repeat_n(columns, *count)) {
                rows.read_byte_record(&mut row)?;
                let mut cells = vec![&b""[..]; self.headings.len()];
                columns.iter().zip(&row).for_each(|(&column, cell)| cells[column] = cell);
                table.write_record(cells)?;
            }
            table.flush()
        })?)
    }
}

/// Puts `shield` before text that a spreadsheet would take for a formula, a number or a date.
fn as_text(text: &str, shield: &str) -> String {
    let formula = text.starts_with(['=', '+', '-', '@']) || text.starts_with(char::is_whitespace);
    let value = text.starts_with(|first: char| first.is_ascii_digit()) && !text.ends_with(char::is_alphabetic);
    format!("{}{text}", if formula || value { shield } else { "" })
}
