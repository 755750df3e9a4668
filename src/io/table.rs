//! The CSV table, with a row for each object.

use super::file_kind::FileKind;
use super::output::OutputFile;
use super::spreadsheet::{field_as_text, name_as_text, unit_as_text};
use crate::error::Result;
use crate::measure::Table;
use serde::{Deserialize, Serialize};
use std::fs::File;
use std::io::{self, BufRead, Read, Seek, Write};
use std::path::Path;
use tempfile::SpooledTempFile;

/// Every table starts with these columns, in 2D and in 3D.
const FIRST: &str = "file,time,label,class,pixels,area,volume,unit,centroid_z,centroid_y,centroid_x,\
                     bbox_min_z,bbox_min_y,bbox_min_x,bbox_max_z,bbox_max_y,bbox_max_x,mean_intensity,confidence";
/// The bytes of rows that wait in memory. More go to a file without a name.
const HELD_BYTES: usize = 16 << 20;

/// The rows of one frame, as text, under headings of their own.
#[derive(Serialize, Deserialize)]
pub struct Rows {
    headings: Vec<String>,
    /// How many of the headings, after the first three, are fields of the image's name.
    fields: usize,
    text: String,
    count: usize,
}

impl Rows {
    /// `time` is counted from 1. The `fields` of the image's name become columns.
    pub(crate) fn new(file: &str, time: usize, unit: &str, fields: &[(String, String)], table: &Table) -> Self {
        let mut shared = vec![name_as_text(file), time.to_string(), unit_as_text(unit)];
        shared.extend(fields.iter().map(|field| field_as_text(&field.1)));
        // The area or the volume repeats the size.
        let columns = || table.columns.iter().filter(|column| column.name != "size");
        let own = columns().map(|column| column.name.replace("box_", "bbox_"));
        let mut text = csv::Writer::from_writer(Vec::new());
        for row in 0..table.rows() {
            let cells = columns().map(|column| cell(column.values[row], column.whole));
            text.write_record(shared.iter().cloned().chain(cells)).expect("memory takes any row");
        }
        let is_taken = |name: &str| table.column(name).is_some() || FIRST.split(',').any(|first| first == name);
        let of_fields = fields.iter().map(|field| field_heading(&field.0, is_taken));
        let headings = ["file", "time", "unit"].map(String::from).into_iter().chain(of_fields).chain(own).collect();
        let text = String::from_utf8(text.into_inner().expect("memory takes any row")).expect("every cell is text");
        Self { headings, fields: fields.len(), text, count: table.rows() }
    }

    /// The number of objects.
    pub fn count(&self) -> usize {
        self.count
    }
}

/// The heading of a field of the images' names. It gives way to a column of the same name.
pub(crate) fn field_heading(name: &str, is_taken: impl Fn(&str) -> bool) -> String {
    if is_taken(name) { format!("{name}_in_name") } else { name.into() }
}

/// Nine digits hide the rounding of the calibration, but a whole number keeps all of its own. NaN is an empty cell.
pub(crate) fn cell(value: f64, whole: bool) -> String {
    match if whole || value.fract() == 0.0 { Ok(value) } else { format!("{value:.8e}").parse() } {
        Ok(rounded) if rounded.is_finite() => (rounded + 0.0).to_string(),
        _ => String::new(),
    }
}

/// Gathers rows until the table is whole. Only then are its columns known: the images of a batch may differ in their
/// axes and channels.
pub struct TableWriter {
    headings: Vec<String>,
    rows: io::Result<SpooledTempFile>,
    /// For each frame, the number of its rows and the column of each of their cells.
    parts: Vec<(usize, Vec<usize>)>,
    ascii: bool,
    /// The headings of the fields of the images' names, which are written right after the label.
    fields: Vec<String>,
}

impl Default for TableWriter {
    fn default() -> Self {
        let headings = FIRST.split(',').map(String::from).collect();
        Self {
            headings,
            rows: Ok(SpooledTempFile::new(HELD_BYTES)),
            parts: Vec::new(),
            ascii: true,
            fields: Vec::new(),
        }
    }
}

impl TableWriter {
    /// A fault is kept for [`Self::finish`], so that it stops no other work.
    pub fn add(&mut self, rows: &Rows) {
        let columns = self.columns(&rows.headings);
        self.parts.push((rows.count, columns));
        self.ascii &= rows.text.is_ascii() && rows.headings.iter().all(|heading| heading.is_ascii());
        self.fields = rows.headings[3..3 + rows.fields].into();
        if let Ok(Err(fault)) = self.rows.as_mut().map(|spool| spool.write_all(rows.text.as_bytes())) {
            self.rows = Err(fault);
        }
    }

    /// Adds all the rows of another table.
    pub fn append(&mut self, other: Self) {
        let columns = self.columns(&other.headings);
        let moved = |(count, own): (usize, Vec<usize>)| (count, own.into_iter().map(|at| columns[at]).collect());
        self.parts.extend(other.parts.into_iter().map(moved));
        self.ascii &= other.ascii;
        self.fields.extend(other.fields);
        let copy = |spool| other.rows.and_then(|mut rows| rows.rewind().and_then(|()| io::copy(&mut rows, spool)));
        if let Ok(Err(fault)) = self.rows.as_mut().map(copy) {
            self.rows = Err(fault);
        }
    }

    /// The column of each heading. Those that are new are added at the end.
    fn columns(&mut self, headings: &[String]) -> Vec<usize> {
        let column = |heading: &String| {
            self.headings.iter().position(|known| known == heading).unwrap_or_else(|| {
                self.headings.push(heading.clone());
                self.headings.len() - 1
            })
        };
        headings.iter().map(column).collect()
    }

    /// Writes the table to a file that is ready to commit.
    pub fn finish(self, path: &Path) -> Result<OutputFile> {
        OutputFile::prepare_as(path, FileKind::Table, |output| {
            let mut rows = self.rows?;
            rows.rewind()?;
            let mut rows = csv::ReaderBuilder::new().has_headers(false).flexible(true).from_reader(rows);
            let mut order: Vec<usize> = (0..self.headings.len()).collect();
            order[3..].sort_by_key(|&at| !self.fields.contains(&self.headings[at]));
            let headings: Vec<&str> = order.iter().map(|&at| self.headings[at].as_str()).collect();
            // Without a byte-order mark, Excel reads the names in a local code page.
            writeln!(output, "{}{}", if self.ascii { "" } else { "\u{feff}" }, headings.join(","))?;
            let mut row = csv::ByteRecord::new();
            for columns in self.parts.iter().flat_map(|(count, columns)| std::iter::repeat_n(columns, *count)) {
                rows.read_byte_record(&mut row)?;
                let mut cells = vec![&b""[..]; self.headings.len()];
                columns.iter().zip(&row).for_each(|(&column, cell)| cells[column] = cell);
                write_row(output, &order.iter().map(|&at| cells[at]).collect::<Vec<_>>())?;
            }
            Ok(())
        })
    }
}

/// Quotes every cell that holds a separator of any locale. The csv crate would quote only for its own.
pub(crate) fn write_row(output: &mut impl Write, cells: &[&[u8]]) -> io::Result<()> {
    let mut line = Vec::new();
    for cell in cells {
        if cell.iter().any(|byte| b",;\t\"\r\n".contains(byte)) {
            let pieces: Vec<&[u8]> = cell.split(|&byte| byte == b'"').collect();
            line.extend([&b"\""[..], &pieces.join(&b"\"\""[..]), b"\""].concat());
        } else {
            line.extend(*cell);
        }
        line.push(b',');
    }
    line.pop();
    line.push(b'\n');
    output.write_all(&line)
}

/// Whether the file at `path` is a table of spots as convexcut writes them.
pub fn is_our_spot_table(path: &Path) -> bool {
    // The fields of a name pattern lie between the two parts.
    let ((start, rest), mut head) = (FIRST.split_at("file,time,label".len()), String::new());
    let read = |file: File| io::BufReader::new(file.take(4096)).read_line(&mut head);
    path.is_file()
        && File::open(path).and_then(read).is_ok()
        && head.trim_start_matches('\u{feff}').starts_with(start)
        && head.contains(&format!("{rest},parent,in_nucleus,"))
}

/// Whether the table or the summary at `path` has rows of any of these image files. A summary's row that only says that
/// its image failed does not count.
pub fn table_has_rows_of(path: &Path, files: &[&Path]) -> bool {
    let names: Vec<String> = files.iter().map(|file| name_as_text(&file.to_string_lossy())).collect();
    let Some(mut table) = path.is_file().then(|| csv::Reader::from_path(path).ok()).flatten() else { return false };
    let objects = table.byte_headers().ok().and_then(|all| all.iter().position(|heading| heading == b"objects"));
    let is_theirs = |row: csv::ByteRecord| {
        names.iter().any(|name| row.get(0) == Some(name.as_bytes())) && objects.is_none_or(|at| !row[at].is_empty())
    };
    table.into_byte_records().map_while(|row| row.ok()).any(is_theirs)
}
