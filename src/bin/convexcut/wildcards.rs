//! Expands `*` and `?` in the names of inputs, which the shells of Windows leave to the program.

use clap::ArgMatches;
use glob::MatchOptions;
use std::path::{Path, PathBuf};

/// The files and folders that were given to a subcommand that takes several.
pub fn named(given: &ArgMatches) -> Vec<&PathBuf> {
    given.get_many::<Vec<PathBuf>>("input").expect("it is required").flatten().collect()
}

/// The files that a pattern matches. As in a Unix shell, the matches are sorted, and a pattern without any stands for
/// itself.
pub fn expand(path: PathBuf) -> Vec<PathBuf> {
    let pattern = path.to_str().filter(|text| text.contains(['*', '?']) && !path.exists());
    let found = pattern.map(matches).unwrap_or_default();
    if found.is_empty() { vec![path] } else { found }
}

fn matches(pattern: &str) -> Vec<PathBuf> {
    // glob's own way to skip hidden files panics on a name that is not Unicode.
    let options = MatchOptions { case_sensitive: !cfg!(windows), ..MatchOptions::new() };
    let hidden = |path: &Path| {
        let starts_with_dot = |name: &&std::ffi::OsStr| name.as_encoded_bytes().starts_with(b".") && *name != ".";
        path.iter().filter(starts_with_dot).count()
    };
    // Brackets are common in the names of images, and mean nothing to Windows.
    let found = glob::glob_with(&pattern.replace('[', "[[]"), options).into_iter().flatten();
    // A folder that cannot be listed is kept, so that its fault is told.
    let found = found.map(|entry| entry.unwrap_or_else(|fault| fault.path().into()));
    found.filter(|path| hidden(path) <= hidden(pattern.as_ref())).collect()
}
