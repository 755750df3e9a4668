//! The folders of a Zarr, their attributes, and the images that they hold.

use super::fault::{Fault, ReadResult};
use super::limits::{MAX_METADATA, require_memory, require_memory_to_parse};
use serde_json::Value;
use std::fs;
use std::path::{Component, Path, PathBuf};
use std::time::SystemTime;

/// The file of Zarr 3 that describes a group or an array. The others are those of Zarr 2.
pub(super) const NODE: &str = "zarr.json";
pub(super) const ARRAY: &str = ".zarray";
pub(super) const GROUP: &str = ".zgroup";
pub(super) const ATTRIBUTES: &str = ".zattrs";
/// The attribute by which convexcut knows its own label images. Its value is `objects`, or else [`INNER_LAYER`].
pub(super) const SIGNATURE: &str = "convexcut";
pub(super) const INNER_LAYER: &str = "inner layer";

/// Whether a path is the folder of a Zarr group or array, whatever its name.
pub fn is_zarr(path: &Path) -> bool {
    path.is_dir() && [NODE, ARRAY, GROUP].iter().any(|name| path.join(name).is_file())
}

/// The JSON of a file in a folder, or null if there is no such file.
pub(super) fn read_json(folder: &Path, name: &str) -> ReadResult<Value> {
    let path = folder.join(name);
    let read = || match path.metadata() {
        Ok(found) if found.len() > MAX_METADATA => Err(Fault::too_large(format!("the limit is {MAX_METADATA} bytes"))),
        Ok(found) if found.is_file() => {
            require_memory("its metadata", 2 * found.len())?;
            let text = String::from_utf8_lossy(&fs::read(&path)?).into_owned();
            require_memory_to_parse("its metadata", &text)?;
            // Python writes numbers that JSON lacks, as in the display range of a channel.
            let mended =
                || ["-Infinity", "Infinity", "NaN"].iter().fold(text.clone(), |all, it| all.replace(it, "null"));
            serde_json::from_str(&text).or_else(|_| serde_json::from_str(&mended())).map_err(Fault::damaged)
        }
        _ => Ok(Value::Null),
    };
    read().map_err(|fault| fault.at(name))
}

/// The attributes of a group or an array. OME-Zarr 0.5 has its own under a key, and then those are returned.
pub(super) fn attributes(folder: &Path) -> ReadResult<Value> {
    let mut all = match read_json(folder, NODE)?.get_mut("attributes") {
        Some(attributes) => attributes.take(),
        None => read_json(folder, ATTRIBUTES)?,
    };
    Ok(all.get_mut("ome").map(Value::take).unwrap_or(all))
}

/// The items of a list. Anything else has none.
pub(super) fn items(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}

/// The folder that the key `path` of an entry names. It must lie within `folder`.
pub(super) fn child(folder: &Path, entry: &Value) -> ReadResult<PathBuf> {
    let is_inside = |path: &&str| Path::new(path).components().all(|part| matches!(part, Component::Normal(_)));
    let path = entry["path"].as_str().filter(is_inside);
    let path = path.ok_or_else(|| Fault::damaged(format!("{} is no path within it", entry["path"])))?;
    Ok(path.split('/').fold(folder.into(), |all: PathBuf, part| all.join(part)))
}

/// The folders of the images in a Zarr: the fields of a plate or a well, the series of a converted file, or itself.
pub(super) fn images(root: &Path) -> ReadResult<Vec<PathBuf>> {
    let own = attributes(root)?;
    let fields = |well: &Path, own: &Value| -> ReadResult<Vec<PathBuf>> {
        items(&own["well"]["images"]).iter().map(|field| child(well, field)).collect()
    };
    let mut found = fields(root, &own)?;
    for well in items(&own["plate"]["wells"]) {
        let well = child(root, well)?;
        found.extend(fields(&well, &attributes(&well)?)?);
    }
    if found.is_empty() && !own["bioformats2raw.layout"].is_null() && own["multiscales"].is_null() {
        found.extend((0..).map(|index| root.join(index.to_string())).take_while(|series| is_zarr(series)));
    }
    Ok(if found.is_empty() { vec![root.into()] } else { found })
}

/// Who made a Zarr.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Origin {
    /// It is a label image of convexcut, as that wrote it.
    Ours { is_inner_layer: bool },
    /// Another program wrote it, or has since changed it.
    Other,
}

/// Who made the Zarr at `path`, if it is one.
pub(super) fn origin(path: &Path) -> Option<Origin> {
    let ours = || {
        let (name, pointer) = if path.join(NODE).is_file() { (NODE, "/attributes") } else { (ATTRIBUTES, "") };
        let own = read_json(path, name).ok()?.pointer_mut(pointer)?.take();
        // The attributes are written last. A viewer that paints in the labels, or adds a table, writes later.
        let finished = path.join(name).metadata().ok()?.modified().ok()?;
        let is_inner_layer = own[SIGNATURE].as_str()? == INNER_LAYER;
        is_untouched(path, finished, 0)?.then_some(Origin::Ours { is_inner_layer })
    };
    is_zarr(path).then(|| ours().unwrap_or(Origin::Other))
}

/// Whether a folder holds only such files as convexcut writes, and none that is newer than the time `finished`.
fn is_untouched(folder: &Path, finished: SystemTime, depth: usize) -> Option<bool> {
    for entry in fs::read_dir(folder).ok()? {
        let entry = entry.ok()?;
        let (name, found) = (entry.file_name().into_string().ok()?, entry.metadata().ok()?);
        let is_known = [NODE, ARRAY, GROUP, ATTRIBUTES].contains(&name.as_str()) || name.parse::<u32>().is_ok();
        let is_sound = match found.is_dir() {
            true => depth < 4 && is_known && is_untouched(&entry.path(), finished, depth + 1)?,
            // macOS leaves a file of that name in any folder that it shows.
            false => name == ".DS_Store" || (is_known && found.is_file() && found.modified().ok()? <= finished),
        };
        if !is_sound {
            return Some(false);
        }
    }
    Some(true)
}
