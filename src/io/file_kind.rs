//! Which earlier files an output may replace. A slip on the command line must never cost the user a file.

use super::signatures::{PREVIEW_SIGNATURE, is_our_label_image};
use super::zarr_group::is_zarr;
use crate::error::{Error, ErrorKind, Result};
use std::fs::File;
use std::io::Read;
use std::path::Path;

/// How many bytes of a file are enough to tell what it holds.
const HEAD: u64 = 4096;

/// What an output file holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileKind {
    /// A label image.
    Labels,
    /// A picture of outlines.
    Preview,
    /// A CSV table.
    Table,
    /// A CSV table with a row for each image.
    Summary,
    /// An HTML page of results.
    Page,
    /// A JSON report.
    Report,
    /// A JSON list of edits.
    Edits,
    /// A model.
    Model,
    /// A zip of ImageJ ROIs.
    Rois,
    /// GeoJSON outlines.
    GeoJson,
}

/// What becomes of the file that lies where an output is to be written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Earlier {
    /// There is none, or it is an earlier output of the same kind.
    Replaced,
    /// It is kept under a new name, since it may be the user's own work.
    Kept,
}

/// What an existing file holds.
enum Existing {
    Output(FileKind),
    OtherImage,
    OtherArchive,
    /// A folder that is no Zarr, and holds something.
    Folder,
    Text,
    Unknown,
}

impl FileKind {
    /// Says what would become of the file at `path`, and refuses one of another kind.
    pub fn may_replace(self, path: &Path) -> Result<Earlier> {
        let is_picture = matches!(self, Self::Labels | Self::Preview);
        let is_named_so = has_extension(path, self.extensions());
        let other = match existing(path) {
            Some(Existing::OtherImage) if path.is_dir() && self != Self::Labels => "an image",
            None => return Ok(Earlier::Replaced),
            Some(Existing::Output(kind)) if kind == self => return Ok(Earlier::Replaced),
            Some(Existing::Text) if is_named_so && self == Self::Table => return Ok(Earlier::Replaced),
            Some(Existing::OtherImage) if is_picture => return Ok(Earlier::Kept),
            Some(Existing::Text | Existing::Unknown) if is_named_so => return Ok(Earlier::Kept),
            Some(Existing::Output(kind)) => kind.noun(),
            Some(Existing::OtherImage) => "an image",
            Some(Existing::OtherArchive) => "an archive",
            Some(Existing::Folder) => "a folder of other files",
            Some(Existing::Text | Existing::Unknown) => "a file of another kind",
        };
        let cause = format!("it is {other}, and {} must not replace it; choose another name", self.noun());
        Err(Error::file(ErrorKind::InvalidArgument, path, cause))
    }

    /// The endings of the names of such files, the usual one first.
    pub fn extensions(self) -> &'static [&'static str] {
        match self {
            Self::Labels => &["tif", "tiff", "btf", "tf8", "zarr"],
            Self::Preview => &["png"],
            Self::Table | Self::Summary => &["csv", "tsv"],
            Self::Page => &["html", "htm"],
            Self::Report | Self::Edits => &["json"],
            Self::Model => &["model", "safetensors"],
            Self::Rois => &["zip"],
            Self::GeoJson => &["geojson", "json"],
        }
    }

    fn noun(self) -> &'static str {
        match self {
            Self::Labels => "a label image",
            Self::Preview => "a preview",
            Self::Table => "a table",
            Self::Summary => "a summary",
            Self::Page => "a page of results",
            Self::Report => "a report",
            Self::Edits => "a list of edits",
            Self::Model => "a model",
            Self::Rois => "a zip of ROIs",
            Self::GeoJson => "a GeoJSON file",
        }
    }
}

/// Whether a name ends in one of the `extensions`, in any case.
pub fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|own| extensions.iter().any(|known| own.eq_ignore_ascii_case(known)))
}

/// Whether labels of this name are written as a Zarr, which is a folder.
pub fn has_zarr_name(path: &Path) -> bool {
    has_extension(path, &["zarr"])
}

/// What the file at `path` holds, or `None` if there is nothing to lose: no file, an empty one, a device or a pipe.
fn existing(path: &Path) -> Option<Existing> {
    if has_zarr_name(path) && path.is_dir() {
        return match is_zarr(path) {
            true if is_our_label_image(path) => Some(Existing::Output(FileKind::Labels)),
            true => Some(Existing::OtherImage),
            false => (!path.read_dir().is_ok_and(|mut entries| entries.next().is_none())).then_some(Existing::Folder),
        };
    }
    path.metadata().ok().filter(|found| found.is_file() && found.len() > 0)?;
    let mut head = Vec::new();
    if File::open(path).and_then(|file| file.take(HEAD).read_to_end(&mut head)).is_err() {
        return Some(Existing::Unknown);
    }
    let holds = |word: &str| head.windows(word.len()).any(|part| part == word.as_bytes());
    let text = head.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&head).trim_ascii_start();
    let kind = match text {
        [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => match is_our_label_image(path) {
            true => FileKind::Labels,
            false => return Some(Existing::OtherImage),
        },
        [0x89, b'P', b'N', b'G', ..] if holds(PREVIEW_SIGNATURE) => FileKind::Preview,
        [0x89, b'P', b'N', b'G', ..] | [0xFF, 0xD8, 0xFF, ..] => return Some(Existing::OtherImage),
        // A zip without entries begins with its closing record.
        [b'P', b'K', 5, 6, ..] => FileKind::Rois,
        [b'P', b'K', 3, 4, ..] if first_zip_entry(&head).is_some_and(|name| name.ends_with(b".roi")) => FileKind::Rois,
        [b'P', b'K', 3, 4, ..] => return Some(Existing::OtherArchive),
        // A safetensors file has the length of its header, and then that header as JSON.
        _ if head.get(4..9) == Some(b"\0\0\0\0{") && holds("convexcut") => FileKind::Model,
        [b'{' | b'[', ..] if holds("\"FeatureCollection\"") || holds("\"Feature\"") => FileKind::GeoJson,
        [b'{', ..] if holds("\"format\"") && holds("\"command\"") => FileKind::Report,
        [b'[', rest @ ..] if holds("\"action\"") || rest.trim_ascii() == b"]" => FileKind::Edits,
        _ if text.starts_with(b"file,time,label,") => FileKind::Table,
        _ if text.starts_with(b"file,") && (holds(",time,objects,") || holds(",slice,objects,")) => FileKind::Summary,
        [b'<', ..] if holds("content=\"convexcut summary\"") => FileKind::Page,
        _ => return Some(if head.contains(&0) { Existing::Unknown } else { Existing::Text }),
    };
    Some(Existing::Output(kind))
}

fn first_zip_entry(head: &[u8]) -> Option<&[u8]> {
    let length = u16::from_le_bytes(*head.get(26..)?.first_chunk()?);
    head.get(30..30 + usize::from(length))
}
