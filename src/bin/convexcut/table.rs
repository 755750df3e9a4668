//! The CSV table, with a row for each object.

use crate::Result;
use convexcut::Object;
use convexcut::io::OutputFile;
use std::io::{self, Seek, Write};
use std::path::{Path, PathBuf};
use tempfile::SpooledTempFile;

const HEADER: &str = "file,time,label,class,pixels,area,volume,unit,centroid_z,centroid_y,centroid_x,\
                      bbox_min_z,bbox_min_y,bbox_min_x,bbox_max_z,bbox_max_y,bbox_max_x,mean_intensity,confidence\n";

/// Rows wait here, in memory or in a file without a name, until the table is whole.
pub struct Table {
    path: PathBuf,
    rows: io::Result<SpooledTempFile>,
    ascii: bool,
}

impl Table {
    pub fn new(path: &Path) -> Self {
        Self { path: path.into(), rows: Ok(SpooledTempFile::new(16 << 20)), ascii: true }
    }

    /// A fault is kept for [`Self::finish`], so that it stops no other work.
    pub fn add(&mut self, rows: &[u8]) {
        self.ascii &= rows.is_ascii();
        if let Ok(Err(fault)) = self.rows.as_mut().map(|spool| spool.write_all(rows)) {
            self.rows = Err(fault);
        }
    }

    pub fn finish(self) -> Result<()> {
        Ok(OutputFile::write_with(&self.path, |output| {
            let mut rows = self.rows?;
            // Without a byte-order mark, Excel reads the names in a local code page.
            write!(output, "{}{HEADER}", if self.ascii { "" } else { "\u{feff}" })?;
            rows.rewind()?;
            io::copy(&mut rows, output).map(drop)
        })?)
    }
}

/// The rows of one time point, which is counted from 1.
pub fn rows(file: &Path, time: usize, unit: &str, objects: &[Object]) -> Vec<u8> {
    let (file, unit) = (as_text(&file.to_string_lossy(), "./"), as_text(unit, "'"));
    // Nine digits hide the rounding of the calibration, and NaN is an empty cell.
    let number = |value: &f64| match format!("{value:.8e}").parse::<f64>() {
        Ok(rounded) if rounded.is_finite() => rounded.to_string(),
        _ => String::new(),
    };
    let mut table = csv::Writer::from_writer(Vec::new());
    for object in objects {
        let flat = object.centroid.len() == 2;
        let mut row = vec![file.clone(), time.to_string(), object.label.to_string(), object.class.to_string()];
        row.push(object.pixels.to_string());
        row.extend([flat, !flat].map(|applies| if applies { number(&object.size) } else { String::new() }));
        row.push(unit.clone());
        let no_z = || flat.then(String::new).into_iter();
        row.extend(no_z().chain(object.centroid.iter().map(number)));
        for corner in [&object.box_min, &object.box_max] {
            row.extend(no_z().chain(corner.iter().map(usize::to_string)));
        }
        row.extend([&object.mean_intensity, &object.confidence].map(number));
        table.write_record(row).expect("memory takes any row");
    }
    table.into_inner().expect("memory takes any row")
}

/// Puts `shield` before text that a spreadsheet would take for a formula, a number or a date.
fn as_text(text: &str, shield: &str) -> String {
    let formula = text.starts_with(['=', '+', '-', '@']) || text.starts_with(char::is_whitespace);
    let value = text.starts_with(|first: char| first.is_ascii_digit()) && !text.ends_with(char::is_alphabetic);
    format!("{}{text}", if formula || value { shield } else { "" })
}
