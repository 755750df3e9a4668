//! ImageJ's `.roi` format, as `ij.io.RoiDecoder` lays it out: a header, the outline, a second header and the name.
//! All numbers are big-endian.

use super::Position;
use crate::objects::{Contour, ObjectKind, Outline};
use std::io;

/// The length of each of the two headers.
const HEADER_BYTES: usize = 64;
const VERSION: u16 = 228;

// The types of ROI. A composite ROI is stored as a rectangle that has a path.
const RECTANGLE: u8 = 1;
const TRACED: u8 = 8;

// The kinds of segment in the path of a composite ROI.
const MOVE: f32 = 0.0;
const LINE: f32 = 1.0;
const CLOSE: f32 = 4.0;

/// The name of a ROI, such as `cell-7`, or `0035-0007-cell-7-t2-z15` in a stack. All of its numbers count from 1.
///
/// A stack with only one of Z and T is no hyperstack to ImageJ, which then ignores most of a ROI's position.
/// ImageJ takes the plane from the first of two numbers of equal width that start the name. The second has no
/// meaning there, and holds the last digits of the object's number.
pub(super) fn name(kind: ObjectKind, number: u32, position: Position) -> String {
    let noun = kind.singular();
    if !position.is_in_stack() {
        return format!("{noun}-{number}");
    }
    let plane = format!("{:04}", position.plane + 1);
    let padded = format!("{number:0width$}", width = plane.len());
    let last_digits = &padded[padded.len() - plane.len()..];
    let part = |letter: char, index: Option<usize>| index.map_or(String::new(), |at| format!("-{letter}{}", at + 1));
    format!("{plane}-{last_digits}-{noun}-{number}{}{}", part('t', position.frame), part('z', position.slice))
}

/// The bytes of the `.roi` file of one outline.
pub(super) fn encode(kind: ObjectKind, outline: &Outline, position: Position, name: &str) -> io::Result<Vec<u8>> {
    let contours = || outline.polygons.iter().flatten();
    let along = |axis: usize| contours().flatten().map(move |corner| corner[axis]);
    let [top, left] = [0, 1].map(|axis| along(axis).min().unwrap_or(0));
    let [bottom, right] = [0, 1].map(|axis| along(axis).max().unwrap_or(0));
    let (contour_count, corner_count) = (contours().count(), contours().map(Contour::len).sum::<usize>());
    // A path has three numbers for each corner, and one to close each contour.
    let path_len = 3 * corner_count + contour_count;
    let most_bytes = 2 * HEADER_BYTES + 4 * path_len + 2 * name.len();
    if most_bytes > i32::MAX as usize {
        return Err(io::Error::other(format!("{name} has {corner_count} corners, too many for an ImageJ ROI")));
    }

    let mut bytes = Vec::with_capacity(most_bytes);
    bytes.resize(HEADER_BYTES, 0);
    bytes[..4].copy_from_slice(b"Iout");
    bytes[4..6].copy_from_slice(&VERSION.to_be_bytes());
    bytes[8..16].copy_from_slice([top, left, bottom, right].map(|side| (side as u16).to_be_bytes()).as_flattened());
    if let Some([red, green, blue]) = kind.colour() {
        // The colour of the line begins with its opacity.
        bytes[40..44].copy_from_slice(&[u8::MAX, red, green, blue]);
    }
    // A traced ROI has one contour, whose length and coordinates have 16 bits.
    if contour_count == 1 && corner_count.max(bottom.max(right) as usize) <= i16::MAX as usize {
        bytes[6] = TRACED;
        bytes[16..18].copy_from_slice(&(corner_count as u16).to_be_bytes());
        let offsets = along(1).map(|x| x - left).chain(along(0).map(|y| y - top));
        bytes.extend(offsets.flat_map(|offset| (offset as u16).to_be_bytes()));
    } else {
        bytes[6] = RECTANGLE;
        put_u32(&mut bytes, 36, path_len);
        bytes.extend(contours().flat_map(path).flat_map(f32::to_be_bytes));
    }

    let second_header = bytes.len();
    bytes.resize(second_header + HEADER_BYTES, 0);
    put_u32(&mut bytes, 60, second_header);
    // A position of 0 stands for all, and so the channel stays 0.
    put_u32(&mut bytes, second_header + 8, position.slice.map_or(0, |slice| slice + 1));
    put_u32(&mut bytes, second_header + 12, position.frame.map_or(0, |frame| frame + 1));
    put_u32(&mut bytes, second_header + 16, second_header + HEADER_BYTES);
    put_u32(&mut bytes, second_header + 20, name.len());
    bytes.extend(name.encode_utf16().flat_map(u16::to_be_bytes));
    Ok(bytes)
}

/// The segments of a composite ROI's path that draw one contour.
fn path(contour: &Contour) -> impl Iterator<Item = f32> {
    let kinds = [MOVE].into_iter().chain(std::iter::repeat(LINE));
    kinds.zip(contour).flat_map(|(kind, &[y, x])| [kind, x as f32, y as f32]).chain([CLOSE])
}

fn put_u32(bytes: &mut [u8], at: usize, value: usize) {
    bytes[at..at + 4].copy_from_slice(&(value as u32).to_be_bytes());
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_numbers_of_the_prefix_have_one_width() {
        let name = |number, position| name(ObjectKind::Object, number, position);
        let in_frame = |frame| Position { slice: None, frame: Some(frame), plane: frame };
        assert_eq!(name(7, in_frame(1)), "0002-0007-object-7-t2");
        assert_eq!(name(123_456, in_frame(1)), "0002-3456-object-123456-t2");
        assert_eq!(name(7, in_frame(9_999)), "10000-00007-object-7-t10000");
    }
}
