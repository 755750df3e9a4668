//! Tells the format of a file from its first bytes, and opens PNG and JPEG.

use super::axes::Axes;
use super::codecs::{Codec, jpeg};
use super::data_bar;
use super::description::{Description, choose_series};
use super::dtype::Dtype;
use super::fault::{CONVERT, Fault, ReadResult};
use super::limits::{MAX_METADATA, require_memory};
use super::metadata::{self, Contents};
use super::page::{Colour, Page};
use super::paged::Paged;
use super::pixels::{Pixels, shrinkage};
use super::zarr;
use super::zarr_group::is_zarr;
use crate::note::Note;
use std::fs::File;
use std::io::{BufReader, Read, Seek};
use std::path::Path;
use std::sync::{Arc, Mutex};
use tiff::tags::{Predictor, SampleFormat};

/// The formats that are refused by name. Each has the offset of its signature, the signature, and its name.
const SIGNATURES: &[(usize, &[u8], &str)] = &[
    (0, b"ZISRAW", "Zeiss CZI"),
    (0, b"\xDA\xCE\xBE\x0A", "Nikon ND2"),
    (0, b"\x70\0\0\0", "Leica LIF"),
    (0, b"OLYMPUSRAW", "Olympus OIR"),
    (0, b"\xD0\xCF\x11\xE0", "Olympus OIB, Zeiss ZVI or other OLE"),
    (0, b"\x89HDF", "HDF5 (Imaris, ilastik or BigDataViewer)"),
    (0, b"\0\0\0\x0CjP  ", "JPEG 2000 or early Nikon ND2"),
    (128, b"DICM", "DICOM"),
    (208, b"MAP ", "MRC"),
    (344, b"n+1\0", "NIfTI"),
    (0, b"NRRD", "NRRD"),
    (0, b"GIF8", "GIF"),
    (0, b"BM", "BMP"),
    (8, b"WEBP", "WebP"),
    (8, b"AVI ", "AVI"),
];
/// The formats that are also known by the ending of a file's name.
const EXTENSIONS: &[(&str, &str)] = &[("czi", "Zeiss CZI"), ("nd2", "Nikon ND2"), ("lif", "Leica LIF")];

/// Opens one series of an image file. Returns its description, and the pixels of each level of its pyramid.
pub(super) fn open(path: &Path, series: Option<usize>) -> ReadResult<(Description, Vec<Pixels>)> {
    // Opening a pipe would wait for its writer.
    match path.metadata()? {
        _ if is_zarr(path) => return zarr::open(path, series),
        found if found.is_dir() => return Err(Fault::refused("it is a folder, not an image")),
        found if !found.is_file() => return Err(Fault::refused("it is a pipe or a device, not a file")),
        _ => {}
    }
    let file = File::open(path)?;
    let Contents { pages, levels, axes, mut about, may_have_bar } = contents(&file, path, series)?;
    choose_series(series, about.series.len().max(1))?;
    let (file, full) = (Arc::new(Mutex::new(file)), pages[0].size);
    let reduced = |pages: Vec<Page>| {
        let [y, x] = [0, 1].map(|axis| shrinkage(full[axis], pages[0].size[axis]));
        Pixels::new(axes.with_page(pages[0].size), [1.0, y, x], Paged::new(file.clone(), pages))
    };
    let mut all = vec![Pixels::new(axes.clone(), [1.0; 3], Paged::new(file.clone(), pages))];
    all.extend(levels.into_iter().filter(|_| !axes.is_transposed()).map(reduced));
    if may_have_bar {
        about.bar_rows = Some(data_bar::rows(&all[0], about.dtype));
    }
    Ok((about, all))
}

/// Reads the metadata of an image file, and finds where its pixels lie.
pub(super) fn contents(mut file: &File, path: &Path, series: Option<usize>) -> ReadResult<Contents> {
    let (len, mut start) = (file.metadata()?.len(), Vec::with_capacity(352));
    file.take(352).read_to_end(&mut start)?;
    file.rewind()?;
    match start[..] {
        [] => Err(Fault::refused("the file is empty")),
        [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => metadata::read(file, len, path, series),
        [0x89, b'P', b'N', b'G', ..] => open_png(file, len),
        [0xFF, 0xD8, 0xFF, ..] => open_jpeg(file, len),
        [b'I' | b'M', ..] if len < 4 => Err(Fault::truncated("it ends inside its header")),
        _ => {
            let by_signature =
                SIGNATURES.iter().find(|(at, sign, _)| start.get(*at..).is_some_and(|s| s.starts_with(sign)));
            let extension = path.extension().unwrap_or_default();
            let by_name = EXTENSIONS.iter().find(|known| extension.eq_ignore_ascii_case(known.0));
            Err(Fault::refused(match by_signature.map(|known| known.2).or(by_name.map(|known| known.1)) {
                Some(format) => format!("{format} files are not read; {CONVERT}"),
                None => format!("not a TIFF, PNG or JPEG image; if it is an image of another format, {CONVERT}"),
            }))
        }
    }
}

fn open_png(file: &File, len: u64) -> ReadResult<Contents> {
    let reader = png::Decoder::new(BufReader::new(file)).read_info().map_err(|error| match error {
        png::DecodingError::IoError(error) => error.into(),
        png::DecodingError::LimitsExceeded => Fault::too_large("the PNG's rows or metadata are past the limit"),
        other => Fault::damaged(format!("PNG: {other}")),
    })?;
    let info = reader.info();
    let size = [info.height as usize, info.width as usize];
    let mut contents = single_page(size, info.color_type.samples(), info.bit_depth as usize, Codec::Png, len)?;
    if info.color_type == png::ColorType::Indexed {
        contents.about.palette = info.palette.as_ref().map(|palette| palette.as_chunks().0.to_vec());
    }
    if info.is_animated() {
        contents.about.notes.push(Note::new("first_image_only", "Only the first frame of the animated PNG is read."));
    }
    Ok(contents)
}

fn open_jpeg(file: &File, len: u64) -> ReadResult<Contents> {
    let header_limit = len.min(MAX_METADATA);
    require_memory("the JPEG stream", header_limit)?;
    let mut stream = Vec::with_capacity(header_limit as usize);
    file.take(header_limit).read_to_end(&mut stream)?;
    let info = jpeg::decoder(&stream)?.info().expect("the headers were read");
    let to_rgb = info.components > 1;
    let codec = Codec::Jpeg { tables: [].into(), to_rgb };
    single_page([info.height.into(), info.width.into()], if to_rgb { 3 } else { 1 }, 8, codec, len)
}

/// The contents of a file that is one chunk of `len` bytes.
fn single_page(size: [usize; 2], samples: usize, bits: usize, codec: Codec, len: u64) -> ReadResult<Contents> {
    Page::require_size(size, "an image", true)?;
    let page = Page {
        directory: 0,
        size,
        samples,
        bits,
        dtype: Dtype::new(SampleFormat::Uint, bits)?,
        colour: [Colour::Grey, Colour::GreyAlpha, Colour::Rgb, Colour::Rgb][samples - 1],
        planar: false,
        big_endian: true,
        reversed_bits: false,
        codec,
        predictor: Predictor::None,
        chunk_size: size,
        chunks: std::iter::once(0..len).collect(),
        shift: 0,
    };
    Ok(Contents::new(vec![page], Axes::new([('S', samples)], size)))
}
