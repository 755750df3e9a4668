//! `--resume`: an image that is done is not segmented again, and gives the run what it gave before.

use crate::edits::Edits;
use crate::entry::Entry;
use crate::failure::Result;
use crate::job::{Context, FileResult, OfTiles};
use crate::plan::Job;
use convexcut::Status;
use convexcut::analysis::Counts;
use convexcut::analysis::batch::{Receipt, report_in};
use convexcut::analysis::summary::Sheet;
use convexcut::io::{OutputFile, Rows, TableWriter};
use convexcut::tiles::Tiled;
use serde_json::{Value, json};
use std::fs::{self, File};
use std::io::BufReader;
use std::path::PathBuf;

/// What a receipt keeps of a result: the entries of the report, the counts, whether the image is a series, the rows of
/// the objects and of the spots, and the sheets.
type Kept = (Vec<Entry>, Counts, bool, Vec<Rows>, Vec<Rows>, Vec<Sheet>);

/// The earlier result of an image that is done, under `--resume`; or else what `segment` gives, with a receipt for it.
pub fn unless_done(job: &Job, context: &Context, segment: impl FnOnce() -> Result<FileResult>) -> Result<FileResult> {
    // An image that cannot be read gets no receipt, and segmenting it gives the error.
    let Some(receipt) = context.overview.keeps_receipts.then(|| receipt(job, context).ok()).flatten() else {
        return segment();
    };
    let others = [&job.preview, &job.rois, &job.geojson, &job.problem];
    let wanted: Vec<&PathBuf> = [&job.labels].into_iter().chain(others.into_iter().flatten()).collect();
    if let Some(earlier) = context.overview.resumes.then(|| restored(job, receipt.redeem(wanted.clone())?)).flatten() {
        return Ok(earlier);
    }
    let mut result = segment()?;
    let was_stopped = result.frames.iter().any(|(report, _)| report.status == Status::Cancelled);
    if result.is_written() && !(result.is_partial || result.is_incomplete || was_stopped) {
        let rows = result.tiles.is_some().then(|| rows_file(job));
        let beside = job.beside.iter().map(|(_, path)| path).filter(|path| path.exists()).chain(&rows);
        let entries: Vec<&Entry> = result.frames.iter().map(|(_, entry)| entry).collect();
        let kept = (entries, &result.counts, result.is_series, &result.rows, &result.spot_rows, &result.sheets);
        if let Err(error) = receipt.write(wanted.into_iter().chain(beside), &kept) {
            result.notes.push(format!("A rerun cannot skip it, since its receipt was not written: {error}."));
        }
    }
    Ok(result)
}

fn receipt(job: &Job, context: &Context) -> Result<Receipt> {
    job.group.require_whole()?;
    let mut settings = context.settings.to_json();
    settings.remove("threads");
    let edits = Edits::of(&job.input, job.edits.as_deref(), &context.settings.saved_edits)?.0.list;
    let edits: Vec<String> = edits.iter().map(ToString::to_string).collect();
    let all: Value = json!([settings, context.settings.model_json()?, edits, job.name.to_string_lossy()]);
    let masks = [&job.region, &job.ignore, &context.settings.scribbles].into_iter().flatten();
    Ok(Receipt::new(&job.labels, &all.to_string(), job.group.files.iter().chain(masks))?)
}

fn restored(job: &Job, (entries, counts, is_series, rows, spot_rows, sheets): Kept) -> Option<FileResult> {
    let is_tiled = entries.first()?.contains_key("tiles");
    let tiles = if is_tiled { Some(read_rows(job)?) } else { None };
    let frames = entries.into_iter().map(|entry| Some((report_in(&entry)?, entry))).collect::<Option<_>>()?;
    Some(FileResult {
        frames,
        counts,
        is_series,
        rows,
        spot_rows,
        sheets,
        tiles,
        was_done: true,
        ..FileResult::default()
    })
}

/// The file beside its receipt that holds the rows of an image in tiles, which may be more than memory holds.
fn rows_file(job: &Job) -> PathBuf {
    Receipt::beside(&job.labels, "rows")
}

/// Writes the rows of an image in tiles for its receipt. Without this file no receipt is written, and a note says so.
pub struct KeptRows(Option<OutputFile>);

impl KeptRows {
    pub fn new(job: &Job, context: &Context) -> Self {
        let path = rows_file(job);
        let start = || {
            let _ = fs::remove_file(&path);
            fs::create_dir_all(path.parent()?).ok()?;
            OutputFile::create(&path).ok()
        };
        Self(context.overview.keeps_receipts.then(start).flatten())
    }

    /// Adds rows of the objects, or those of the spots.
    pub fn add(&mut self, of_spots: bool, rows: &Rows) {
        self.0.take_if(|file| serde_json::to_writer(file, &(of_spots, rows)).is_err());
    }

    pub fn finish(self) {
        let _ = self.0.map(OutputFile::commit);
    }
}

fn read_rows(job: &Job) -> Option<OfTiles> {
    let (file, mut tables) = (BufReader::new(File::open(rows_file(job)).ok()?), [None, None]);
    for part in serde_json::Deserializer::from_reader(file).into_iter::<(bool, Rows)>() {
        let (of_spots, rows) = part.ok()?;
        tables[usize::from(of_spots)].get_or_insert_with(TableWriter::default).add(&rows);
    }
    Some(OfTiles { folder: Tiled::folder_beside(&job.labels), tables })
}
