//! JPEG 2000 streams in the strips or tiles of a TIFF: bare, or in the boxes of a JP2 file.

use super::Chunk;
use crate::io::fault::{CONVERT, Fault, ReadResult};
use hayro_jpeg2000::{DecodeSettings, DecoderContext, Image};

/// The markers that open a stream and its header of sizes.
const START: &[u8] = b"\xFF\x4F\xFF\x51";
/// The second byte of the marker of the header that holds the coding style.
const CODING_STYLE: u8 = 0x52;

/// Decodes a chunk into little-endian samples of `width` bytes.
///
/// With `ycbcr`, the components of a bare stream are converted to RGB, unless the stream has a colour transform of
/// its own. The decoder itself converts those whose second and third components have fewer samples.
pub(super) fn decode(stored: &[u8], chunk: Chunk, width: usize, ycbcr: bool) -> ReadResult<Vec<u8>> {
    let start = stored.windows(START.len()).position(|bytes| bytes == START);
    let stream = &stored[start.ok_or_else(|| Fault::undecodable("it is no JPEG 2000 stream"))?..];
    let (samples, layouts) = (chunk.row_bytes / (chunk.size[1] * width), layouts(stream).unwrap_or_default());
    let settings = DecodeSettings { strict: true, resolve_palette_indices: false, ..DecodeSettings::default() };
    let image = Image::new(stored, &settings).map_err(Fault::undecodable)?;
    let [rows, columns] = [image.height(), image.width()].map(|len| len as usize);
    if layouts.len() != samples || rows > chunk.size[0] || columns != chunk.size[1] {
        return Err(Fault::undecodable("a JPEG 2000 block is not of the stated size"));
    } else if layouts.iter().any(|layout| usize::from(layout[0]) >= 8 * width) {
        return Err(Fault::refused(format!("JPEG 2000 is read only as unsigned samples of 8 or 16 bits; {CONVERT}")));
    }
    let mut context = DecoderContext::default();
    let decoded = image.decode(&mut context).map_err(Fault::undecodable)?;
    let planes: Vec<&[f32]> = decoded.components().iter().map(|component| component.samples()).collect();
    if planes.len() != samples || planes.iter().any(|plane| plane.len() != rows * columns) {
        return Err(Fault::undecodable("a JPEG 2000 block is not of the stated size"));
    }
    let is_plain = start == Some(0) && layouts.iter().all(|layout| layout == &layouts[0]) && !has_transform(stream);
    let (convert, levels) = (ycbcr && samples == 3 && is_plain, (2u32 << layouts[0][0]) as f32);
    let mut bytes = vec![0; rows * chunk.row_bytes];
    for (sample, layout) in layouts.iter().enumerate() {
        let top = ((2u32 << layout[0]) - 1) as f32;
        for (pixel, out) in bytes.chunks_exact_mut(samples * width).enumerate() {
            let value = if convert {
                let [blue, red] = [[0.0, 1.402], [-0.344_136, -0.714_136], [1.772, 0.0]][sample];
                planes[0][pixel] + blue * (planes[1][pixel] - levels / 2.0) + red * (planes[2][pixel] - levels / 2.0)
            } else {
                planes[sample][pixel]
            };
            let level = ((value.clamp(0.0, top) + 0.5) as u16).to_le_bytes();
            out[sample * width..][..width].iter_mut().zip(level).for_each(|(out, byte)| *out = byte);
        }
    }
    Ok(bytes)
}

/// Three numbers for each component: its bits less one, with 128 added if it is signed, and its spacing along x and y.
fn layouts(stream: &[u8]) -> Option<&[[u8; 3]]> {
    let count = u16::from_be_bytes(*stream.get(40..)?.first_chunk()?);
    stream.get(42..)?.as_chunks().0.get(..count.into())
}

/// Whether the stream's coding style says that the decoder is to turn its components back into RGB.
fn has_transform(stream: &[u8]) -> bool {
    let mut rest = &stream[2..];
    while let [0xFF, marker, high, low, ..] = *rest {
        if marker == CODING_STYLE {
            return rest.get(8) == Some(&1);
        }
        rest = rest.get(2 + usize::from(u16::from_be_bytes([high, low]))..).unwrap_or_default();
    }
    false
}
