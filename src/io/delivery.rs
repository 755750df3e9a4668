//! Gives finished files their names. What a stopped run has written never replaces what a whole run has.

use super::file_kind::{has_extension, has_zarr_name};
use super::output::{OutputFile, set_aside};
use super::table::{TableWriter, is_our_spot_table, table_has_rows_of};
use crate::error::Result;
use std::path::{Path, PathBuf};

/// The tables of a whole run.
pub struct TableFiles {
    /// The table of the objects.
    pub objects: PathBuf,
    /// The table of the spots within the objects, if such are sought.
    pub spots: Option<PathBuf>,
    /// The table of spots that an earlier run has written beside the objects'.
    pub earlier_spots: Option<PathBuf>,
}

impl TableFiles {
    /// The files for a table of the `objects`, and for one of their spots if the run `has_spots`.
    pub fn new(objects: PathBuf, has_spots: bool) -> Self {
        let extension = if has_extension(&objects, &["tsv"]) { "spots.tsv" } else { "spots.csv" };
        let beside = has_room_beside(&objects).then(|| objects.with_extension(extension));
        let earlier_spots = beside.clone().filter(|path| is_our_spot_table(path));
        Self { objects, spots: beside.filter(|_| has_spots), earlier_spots }
    }
}

/// Whether files can lie beside an output. None can beside a pipe or a device, such as `/dev/null` or `/dev/stdout`.
pub fn has_room_beside(path: &Path) -> bool {
    is_replaced(path) && path.parent() != Some(Path::new("/dev"))
}

/// Whether an output takes the place of whatever has its name. A pipe or a device is written to instead.
pub fn is_replaced(path: &Path) -> bool {
    path.is_file() || !path.exists() || has_zarr_name(path)
}

/// The files of one run or one image, and what the user must be told of them.
pub struct Delivery {
    is_partial: bool,
    /// Whether a file had to take another name than the one that was asked for.
    pub is_diverted: bool,
    /// What became of earlier files, a sentence each.
    pub notes: Vec<String>,
}

impl Delivery {
    /// A run that `is_partial` was stopped before it had done all its work.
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

    /// Commits a summary. An earlier one that has rows of the inputs that have now `failed` is kept beside it.
    pub fn write_summary(&mut self, mut file: OutputFile, failed: &[&Path]) -> Result<()> {
        if !failed.is_empty() && table_has_rows_of(file.path(), failed) {
            file.keep_earlier();
        }
        self.commit(file).map(drop)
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
