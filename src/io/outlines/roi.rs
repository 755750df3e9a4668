//! ImageJ's `.roi` format, as `ij.io.RoiDecoder` lays it out: a header, the outline, a second header and the name.
//! All numbers are big-endian.

use super::Outline;

const HEADER: usize = 64;
const VERSION: u16 = 228;
const RECTANGLE: u8 = 1;
const TRACED: u8 = 8;
/// The kinds of segment in the path of a composite ROI.
const MOVE: f32 = 0.0;
const LINE: f32 = 1.0;
const CLOSE: f32 = 4.0;

/// Slices and time points count from 1, as in ImageJ.
pub(super) fn name(outline: &Outline) -> String {
    let part = |letter: char, index: Option<usize>| index.map_or(String::new(), |at| format!("-{letter}{}", at + 1));
    format!("object-{}{}{}", outline.number, part('t', outline.time), part('z', outline.slice))
}

pub(super) fn encode(outline: &Outline) -> Vec<u8> {
    let rings: Vec<&Vec<[u32; 2]>> = outline.polygons.iter().flatten().collect();
    let along = |axis: usize| rings.iter().copied().flatten().map(move |corner| corner[axis]);
    let [low, high] = [[0, 1].map(|axis| along(axis).min()), [0, 1].map(|axis| along(axis).max())];
    let [[top, left], [bottom, right]] = [low, high].map(|corner| corner.map(Option::unwrap_or_default));

    let mut bytes = vec![0; HEADER];
    let put =
        |bytes: &mut [u8], at: usize, value: usize| bytes[at..at + 4].copy_from_slice(&(value as u32).to_be_bytes());
    bytes[..4].copy_from_slice(b"Iout");
    bytes[4..6].copy_from_slice(&VERSION.to_be_bytes());
    bytes[8..16].copy_from_slice([top, left, bottom, right].map(|side| (side as u16).to_be_bytes()).as_flattened());
    match rings[..] {
        // A polygon has one ring, in 16 bits.
        [ring] if ring.len().max(bottom.max(right) as usize) <= i16::MAX as usize => {
            bytes[6] = TRACED;
            bytes[16..18].copy_from_slice(&(ring.len() as u16).to_be_bytes());
            let offsets = along(1).map(|x| x - left).chain(along(0).map(|y| y - top));
            bytes.extend(offsets.flat_map(|offset| (offset as u16).to_be_bytes()));
        }
        _ => {
            let mut path = Vec::new();
            for ring in &rings {
                let kinds = [MOVE].into_iter().chain(std::iter::repeat(LINE));
                path.extend(kinds.zip(*ring).flat_map(|(kind, &[y, x])| [kind, x as f32, y as f32]).chain([CLOSE]));
            }
            bytes[6] = RECTANGLE;
            put(&mut bytes, 36, path.len());
            bytes.extend(path.into_iter().flat_map(f32::to_be_bytes));
        }
    }

    let (second, name) = (bytes.len(), name(outline));
    bytes.resize(second + HEADER, 0);
    put(&mut bytes, 60, second);
    if outline.slice.or(outline.time).is_some() {
        // The channel stays 0, which stands for all.
        put(&mut bytes, second + 8, outline.slice.map_or(0, |slice| slice + 1));
        put(&mut bytes, second + 12, outline.time.map_or(0, |time| time + 1));
    }
    put(&mut bytes, second + 16, second + HEADER);
    put(&mut bytes, second + 20, name.len());
    bytes.extend(name.encode_utf16().flat_map(u16::to_be_bytes));
    bytes
}
