//! Gives finished files their names. What a stopped run has written never replaces what a whole run has.

use crate::failure::Result;
use crate::plan::TableFiles;
use convexcut::io::{OutputFile, TableWriter, is_our_spot_table, set_aside, table_has_rows_of};
use convexcut::{Report, Status};
use std::path::{Path, PathBuf};

/// Whether a stop came before the search had ended, so that the result may be far worse than a whole run's.
/// Once a round of the proof is done, a stop only settles for a wider gap.
pub fn was_cut_short(report: &Report) -> bool {
    report.status == Status::Cancelled && report.iterations == 0
}

/// The files of one run or one image, and what the user must be told of them.
pub struct Delivery {
    is_partial: bool,
    /// Whether a file had to take another name than the one that was asked for.
    pub is_diverted: bool,
    pub notes: Vec<String>,
}

impl Delivery {
    pub fn new(is_partial: bool) -> Self {
        Self { is_partial, is_diverted: false, notes: Vec::new() }
    }

    /// Commits a file, and returns the name that it has got.
    pub fn commit(&mut self, mut file: OutputFile) -> Result<PathBuf> {
        let asked = file.path().to_path_buf();
        if let Some(other) = self.is_partial.then(|| file.yield_to_earlier("stopped")).flatten() {
            self.is_diverted = true;
            let (asked, other) = (asked.display(), other.display());
            self.notes.push(format!("The run was stopped, so the earlier {asked} stays. What was done is in {other}."));
        }
        self.commit_as_named(file)
    }

    /// Commits a file and those that belong `beside` it, and returns the names that they have got, its own first.
    ///
    /// The files beside it follow it to another name. Of the `earlier` files beside its name, those that are not
    /// replaced are set aside, so that none seems to belong to the new result.
    pub fn commit_together(
        &mut self,
        main: OutputFile,
        beside: Vec<OutputFile>,
        earlier: &[PathBuf],
    ) -> Result<Vec<PathBuf>> {
        let asked = main.path().to_path_buf();
        let mut paths = vec![self.commit(main)?];
        let is_diverted = paths[0] != asked;
        for mut file in beside {
            if is_diverted {
                let ending = two_extensions(file.path());
                file.rename(paths[0].with_extension(ending).file_name().unwrap_or_default());
            } else if self.is_partial {
                file.keep_earlier();
            }
            paths.push(self.commit_as_named(file)?);
        }
        for path in earlier.iter().filter(|path| !is_diverted && !paths.contains(path) && path.exists()) {
            let stale = format!("{} is of an earlier run, and does not belong to {}", path.display(), asked.display());
            // The new result is whole and in place, so a file that cannot be moved is no reason to fail.
            self.notes.push(match set_aside(path) {
                Ok(kept) => format!("{stale}. It is now {}.", kept.display()),
                Err(_) => format!("{stale}. It could not be renamed."),
            });
        }
        Ok(paths)
    }

    /// Writes the table of a batch, and that of its `spots`. An earlier table that has rows of the inputs that have
    /// now `failed` is kept beside the new one, and so is a file of the user's that has the name of the spots' table.
    pub fn write_tables(
        &mut self,
        files: &TableFiles,
        objects: TableWriter,
        spots: Option<TableWriter>,
        failed: &[&Path],
    ) -> Result<()> {
        let finish = |table: TableWriter, path: &Path, may_replace: bool| -> Result<OutputFile> {
            let mut file = table.finish(path)?;
            if !may_replace || (!failed.is_empty() && table_has_rows_of(path, failed)) {
                file.keep_earlier();
            }
            Ok(file)
        };
        let objects = finish(objects, &files.objects, true)?;
        let spots = spots.zip(files.spots.as_ref()).map(|(table, path)| finish(table, path, is_our_spot_table(path)));
        self.commit_together(objects, spots.into_iter().collect::<Result<_>>()?, files.earlier_spots.as_slice())
            .map(drop)
    }

    fn commit_as_named(&mut self, file: OutputFile) -> Result<PathBuf> {
        let path = file.path().to_path_buf();
        if let Some(kept) = file.commit_and_tell()? {
            let (path, kept) = (path.display(), kept.display());
            self.notes.push(format!("The earlier {path} would have been lost, and is now {kept}."));
        }
        Ok(path)
    }
}

/// The ending of a file that lies beside another, such as `nuclei.tif`.
fn two_extensions(path: &Path) -> String {
    let [word, extension] =
        [path.with_extension("").as_path(), path].map(|it| it.extension().unwrap_or_default().to_os_string());
    format!("{}.{}", word.display(), extension.display())
}
