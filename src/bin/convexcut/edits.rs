//! Which edits an image gets: those of `--edits`, or else those that the report of `--settings` holds for it.
//!
//! Settings serve other images too, but clicks do not. So a report names the file of its edits by its hash.

use crate::entry::{Entry, entry};
use crate::failure::{Failure, Result};
use convexcut::Edit;
use convexcut::io::{read_edits, read_json};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};
use std::collections::HashSet;
use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};

/// The key under which a report keeps the edits of images that its own run did not segment.
const OTHER_EDITS: &str = "other_edits";

/// The edits of one file, for all its time points.
#[derive(Clone, Default)]
pub struct Edits {
    pub list: Vec<Edit>,
    /// The file that the edits were read from.
    pub source: PathBuf,
    /// The image's path and hash.
    input: String,
    sha256: String,
}

impl Edits {
    /// The edits of each file in a report, which was read from `path`.
    pub fn in_report(report: &Entry, path: &Path) -> Result<Vec<Self>> {
        let results = ["results", OTHER_EDITS].into_iter().filter_map(|key| report.get(key)?.as_array()).flatten();
        let mut all: Vec<Self> = Vec::new();
        for result in results.filter_map(Value::as_object).chain([report]) {
            let Some(edits) = result.get("edits").filter(|edits| !edits.is_null()) else { continue };
            let wrong = |cause| Failure::usage(format!("{}: {cause}", path.display()));
            let list = Edit::parse_list(&edits.to_string()).map_err(wrong)?;
            let [input, sha256] = ["input", "input_sha256"]
                .map(|key| result.get(key).and_then(Value::as_str).unwrap_or_default().to_string());
            match all.last_mut() {
                Some(last) if (&last.input, &last.sha256) == (&input, &sha256) => last.list.extend(list),
                _ => all.push(Self { list, source: path.into(), input, sha256 }),
            }
        }
        Ok(all)
    }

    /// The edits of an `image`, from the file that is `given` or else a report, and a note if the report's are for
    /// other images.
    pub fn of(image: &Path, given: Option<&Path>, saved: &[Self]) -> Result<(Self, Option<String>)> {
        if given.is_none() && saved.is_empty() {
            return Ok((Self::default(), None));
        }
        let unread = |cause| Failure::new(format!("{}: cannot be read: {cause}", image.display()));
        let (input, sha256) = (image.to_string_lossy().into_owned(), hash(image).map_err(unread)?);
        let own = match given {
            Some(path) => Self { list: read_edits(path)?, source: path.into(), input, sha256 },
            None => match saved.iter().filter(|each| each.sha256 == sha256).min_by_key(|each| each.input != input) {
                Some(found) => found.clone(),
                None => {
                    let note = format!(
                        "The edits in {} were made on another file, and are left out.",
                        saved[0].source.display()
                    );
                    return Ok((Self::default(), Some(note)));
                }
            },
        };
        Ok((own, None))
    }

    /// Carries the edits of the report at `path` over to the `new` one that is to replace it, where they are of images
    /// that were not among the `segmented`. Returns whether any would still be lost.
    pub fn carry_over(path: &Path, new: &mut Entry, segmented: &[PathBuf]) -> Result<bool> {
        let Some(earlier) = path.is_file().then(|| read_json::<Entry>(path).ok()).flatten() else { return Ok(false) };
        let (Ok(mut earlier), kept) = (Self::in_report(&earlier, path), Self::in_report(new, path)?) else {
            return Ok(true);
        };
        earlier.retain(|old| {
            let has_all = |own: &Self| {
                let own: HashSet<String> = own.list.iter().map(Edit::to_string).collect();
                old.list.iter().all(|edit| own.contains(&edit.to_string()))
            };
            !kept.iter().any(|own| own.sha256 == old.sha256 && has_all(own))
        });
        if earlier.is_empty() {
            return Ok(false);
        }
        let hashes: HashSet<String> = segmented.iter().filter_map(|image| hash(image).ok()).collect();
        let (lost, others): (Vec<Self>, Vec<Self>) = earlier.into_iter().partition(|old| hashes.contains(&old.sha256));
        let stored = |old: &Self| json!({"input": old.input, "input_sha256": old.sha256, "edits": as_json(&old.list)});
        new.extend((!others.is_empty()).then(|| (OTHER_EDITS.into(), others.iter().map(stored).collect())));
        Ok(!lost.is_empty())
    }

    /// The report's keys for one time point, from 1; none if it has no edits.
    pub fn entry(&self, time: usize) -> Entry {
        let own: Vec<Edit> = self.list.iter().filter(|edit| edit.time() == time).cloned().collect();
        entry(if own.is_empty() { json!({}) } else { json!({"input_sha256": self.sha256, "edits": as_json(&own)}) })
    }
}

fn as_json(edits: &[Edit]) -> Value {
    serde_json::from_str(&Edit::to_json(edits)).expect("it is JSON")
}

fn hash(path: &Path) -> std::io::Result<String> {
    let mut hash = Sha256::new();
    add_to_hash(&mut hash, path)?;
    Ok(hash.finalize().iter().map(|byte| format!("{byte:02x}")).collect())
}

/// Adds the bytes of a file, or the names and the bytes of all that a Zarr's folder holds.
fn add_to_hash(hash: &mut Sha256, path: &Path) -> std::io::Result<()> {
    if path.is_dir() {
        let mut names = path.read_dir()?.map(|entry| Ok(entry?.file_name())).collect::<std::io::Result<Vec<_>>>()?;
        // Labels may be added to a Zarr, and macOS leaves a file in any folder that it shows.
        names.retain(|name| name != "labels" && name != ".DS_Store");
        names.sort();
        return names.iter().try_for_each(|name| {
            hash.update(name.as_encoded_bytes());
            add_to_hash(hash, &path.join(name))
        });
    }
    let mut file = BufReader::with_capacity(1 << 20, File::open(path)?);
    while let read @ [_, ..] = file.fill_buf()? {
        hash.update(read);
        let length = read.len();
        file.consume(length);
    }
    Ok(())
}
