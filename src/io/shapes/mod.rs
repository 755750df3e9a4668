//! Areas that were drawn in another program: QuPath's GeoJSON, and ImageJ's ROIs, alone or in a zip.

mod drawing;
#[cfg(test)]
mod fuzz;
mod geojson;
mod roi;

use super::fault::{Fault, ReadResult};
use super::json;
use super::limits::{MAX_METADATA, MemoryTally};
use crate::error::Result;
pub(crate) use drawing::{Drawing, Position};
use std::fs::File;
use std::io::{BufReader, Read};
use std::path::Path;

impl Drawing {
    /// Reads a file of shapes. Returns `None` for a file of any other format, or one that cannot be opened.
    pub fn open(path: &Path) -> Result<Option<Self>> {
        let mut start = Vec::new();
        // Opening a pipe would wait for its writer.
        if !path.is_file() || File::open(path).and_then(|file| file.take(64).read_to_end(&mut start)).is_err() {
            return Ok(None);
        }
        let is_filler = |byte: &&u8| byte.is_ascii_whitespace() || [0, 0xEF, 0xBB, 0xBF, 0xFE, 0xFF].contains(byte);
        let read: fn(&mut Self, &Path) -> ReadResult<()> = match start.iter().find(|byte| !is_filler(byte)) {
            _ if start.starts_with(roi::SIGNATURE) => |own, path| roi::add(own, &json::read(path)?),
            _ if start.starts_with(b"PK") => Self::add_zip,
            Some(b'{' | b'[') => |own, path| geojson::add(own, &json::decode(&json::read(path)?)?),
            _ => return Ok(None),
        };
        let mut drawing = Self::default();
        let read = read(&mut drawing, path).and_then(|()| match drawing.shapes.is_empty() {
            true => Err(Fault::refused("it holds no shape with an area; lines and points enclose nothing")),
            false => Ok(Some(drawing)),
        });
        read.map_err(|fault| fault.of(path))
    }

    fn add_zip(&mut self, path: &Path) -> ReadResult<()> {
        let mut zip = zip::ZipArchive::new(BufReader::new(File::open(path)?)).map_err(Fault::damaged)?;
        let mut held = MemoryTally::default();
        for index in 0..zip.len() {
            let entry = zip.by_index(index).map_err(Fault::damaged)?;
            let (name, size) = (entry.name().to_string(), entry.size().min(MAX_METADATA));
            // An archive of macOS has a hidden twin of each file.
            if name.to_lowercase().ends_with(".roi") && !name.starts_with("__MACOSX") {
                let mut bytes = Vec::new();
                held.add("its ROIs", roi::READ_BYTES * size)?;
                entry.take(size + 1).read_to_end(&mut bytes).map_err(|cause| Fault::damaged(cause).at(&name))?;
                roi::add(self, &bytes).map_err(|fault| fault.at(&name))?;
            }
        }
        Ok(())
    }
}
