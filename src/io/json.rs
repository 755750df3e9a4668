//! JSON files, as editors save them.

use super::fault::{Fault, ReadResult};
use super::limits::{MAX_METADATA, require_memory_to_parse};
use crate::correct::Edit;
use crate::error::Result;
use serde::de::DeserializeOwned;
use std::fs::File;
use std::io::Read;
use std::path::Path;

/// Reads a file that holds a JSON object, in UTF-8 or UTF-16, with or without a byte-order mark.
pub fn read_json<T: DeserializeOwned>(path: impl AsRef<Path>) -> Result<T> {
    read(path.as_ref()).and_then(|bytes| parse(&bytes)).map_err(|fault| fault.of(path.as_ref()))
}

/// Reads a file of edits, as [`Edit::parse_list`] takes them, in UTF-8 or UTF-16.
pub fn read_edits(path: impl AsRef<Path>) -> Result<Vec<Edit>> {
    let edits = || Edit::parse_list(&decode(&read(path.as_ref())?)?).map_err(Fault::refused);
    edits().map_err(|fault| fault.of(path.as_ref()))
}

pub(super) fn read(path: &Path) -> ReadResult<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?.take(MAX_METADATA + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > MAX_METADATA {
        return Err(Fault::too_large(format!("it is past the limit of {MAX_METADATA} bytes")));
    }
    Ok(bytes)
}

pub(super) fn decode(bytes: &[u8]) -> ReadResult<String> {
    let wide = |unit: fn([u8; 2]) -> u16| {
        String::from_utf16(&bytes.as_chunks().0.iter().map(|&pair| unit(pair)).collect::<Vec<_>>()).ok()
    };
    // JSON starts with an ASCII character, so a zero byte beside it marks UTF-16 too.
    let text = match bytes {
        [0xFF, 0xFE, ..] | [_, 0, ..] => wide(u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, _, ..] => wide(u16::from_be_bytes),
        _ => String::from_utf8(bytes.to_vec()).ok(),
    };
    let text = text.filter(|text| !text.contains('\0'));
    let text = text.ok_or_else(|| Fault::refused("it is not UTF-8 or UTF-16 text; save it as UTF-8"))?;
    match text.trim_start_matches('\u{feff}') {
        blank if blank.trim().is_empty() => Err(Fault::refused("the file is empty")),
        text => require_memory_to_parse("its text", text).map(|()| text.into()),
    }
}

pub(super) fn parse<T: DeserializeOwned>(bytes: &[u8]) -> ReadResult<T> {
    match &decode(bytes)?[..] {
        other if other.trim_start().starts_with('[') => Err(Fault::refused("it must hold an object, not a list")),
        text => serde_json::from_str(text).map_err(|error| match error.is_data() {
            true => Fault::refused(error),
            false => Fault::refused(format!("it is not valid JSON: {error}")),
        }),
    }
}
