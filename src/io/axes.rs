//! The axes of a file: they say which stored plane holds each time point, channel and slice.

use std::fmt;

/// The lengths of an image file along its five axes. An axis that the file lacks has length 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Shape {
    /// Time points.
    pub t: usize,
    /// Channels. The samples of a colour pixel count as channels, and so does alpha.
    pub c: usize,
    /// Slices.
    pub z: usize,
    /// Rows.
    pub y: usize,
    /// Columns.
    pub x: usize,
}

impl Shape {
    /// The lengths of one channel at one time point: `[y, x]`, or `[z, y, x]` with several slices.
    pub fn dims(&self) -> Vec<usize> {
        if self.z > 1 { vec![self.z, self.y, self.x] } else { vec![self.y, self.x] }
    }
}

/// The letter and length of each axis of a file, slowest first: the axes along which the pages run, then `S` for
/// the samples of a pixel, then the rows and the columns of a page. All but the last two are longer than 1.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Axes(Vec<(char, usize)>);

impl Axes {
    pub fn new(planes: impl IntoIterator<Item = (char, usize)>, [height, width]: [usize; 2]) -> Self {
        Self(planes.into_iter().filter(|axis| axis.1 > 1).chain([('Y', height), ('X', width)]).collect())
    }

    pub fn all(&self) -> &[(char, usize)] {
        &self.0
    }

    /// The height and width of a page.
    pub fn page(&self) -> [usize; 2] {
        [self.0[self.0.len() - 2].1, self.0[self.0.len() - 1].1]
    }

    /// The same axes, for pages of another height and width.
    pub fn with_page(&self, size: [usize; 2]) -> Self {
        Self::new(self.planes().iter().copied(), size)
    }

    /// The axes along which the stored planes run: all but the rows and columns of a page.
    fn planes(&self) -> &[(char, usize)] {
        &self.0[..self.0.len() - 2]
    }

    /// Whether the rows and columns of the pages are other axes than Y and X. That happens where an array
    /// of the shape `[y, x, channels]` was saved as a page for each row.
    pub fn is_transposed(&self) -> bool {
        !matches!(self.0[..], [.., ('Y', _), ('X', _)])
    }

    /// Whether the channels are the samples of a pixel, and nothing else.
    pub fn channels_are_samples(&self) -> bool {
        self.0.iter().all(|axis| axis.0 != 'C') && self.0.iter().any(|axis| axis.0 == 'S')
    }

    pub fn shape(&self) -> Shape {
        let len = |letters: &str| self.0.iter().filter(|axis| letters.contains(axis.0)).map(|axis| axis.1).product();
        Shape { t: len("T"), c: len("CS"), z: len("Z"), y: len("Y"), x: len("X") }
    }

    /// The index along each stored axis at which `[time point, channel, slice]` lies. It is 0 along Y and X.
    pub fn position(&self, mut place: [usize; 3]) -> Vec<usize> {
        let digit = |&(letter, len): &(char, usize)| {
            let Some(slot) = ["T", "CS", "Z"].iter().position(|letters| letters.contains(letter)) else { return 0 };
            let digit = place[slot] % len;
            place[slot] /= len;
            digit
        };
        let mut position: Vec<usize> = self.0.iter().rev().map(digit).collect();
        position.reverse();
        position
    }

    /// The index of the stored plane that holds `[time point, channel, slice]`. Each sample of a page is a plane.
    pub fn plane(&self, place: [usize; 3]) -> usize {
        self.planes().iter().zip(self.position(place)).fold(0, |plane, (axis, digit)| plane * axis.1 + digit)
    }

    /// The axes of the same samples with the names in `text`, such as `TYX`, `YXC` or `TC2YX`.
    /// `interleaved` says that the file holds the samples of each pixel together, after X.
    pub fn renamed(&self, text: &str, interleaved: bool) -> Result<Self, String> {
        let mut named = parse(text)?;
        let rows = named.iter().position(|axis| axis.0 == 'Y').ok_or("it must hold Y and X")?;
        if named.get(rows + 1).is_none_or(|axis| axis.0 != 'X') {
            return Err("it must hold Y and then X".into());
        }
        let mismatch = || format!("it does not fit the file, which holds {self}");
        if rows + 2 < named.len() && !interleaved {
            if named.len() != self.0.len() || named.iter().any(|axis| axis.1.is_some()) {
                return Err(mismatch());
            }
            return Ok(Self(named.iter().zip(&self.0).map(|(new, old)| (new.0, old.1)).collect()));
        }
        named.drain(rows..rows + 2);

        let planes: usize = self.planes().iter().map(|axis| axis.1).product();
        let given = named.iter().filter_map(|axis| axis.1).fold(1usize, usize::saturating_mul);
        let unsized_count = named.iter().filter(|axis| axis.1.is_none()).count();
        let lengths: Vec<usize> = if unsized_count == named.len() && unsized_count == self.planes().len() {
            self.planes().iter().map(|axis| axis.1).collect()
        } else if planes.is_multiple_of(given) && (unsized_count == 1 || planes == given) {
            named.iter().map(|axis| axis.1.unwrap_or(planes / given)).collect()
        } else {
            return Err(format!("{}; to split an axis, give lengths as in TC2YX", mismatch()));
        };
        Ok(Self::new(named.iter().map(|axis| axis.0).zip(lengths), self.page()))
    }
}

/// Splits a text such as `TC2YX` into its letters, each with the length that follows it, if any.
fn parse(text: &str) -> Result<Vec<(char, Option<usize>)>, String> {
    let mut named: Vec<(char, Option<usize>)> = Vec::new();
    for letter in text.trim().chars().map(|letter| letter.to_ascii_uppercase()) {
        let repeated = named.iter().any(|axis| axis.0 == letter);
        match (letter.to_digit(10), named.last_mut()) {
            (Some(digit), Some(('T' | 'C' | 'Z' | 'S', len))) if len.is_some() || digit > 0 => {
                *len = Some(len.unwrap_or(0).saturating_mul(10).saturating_add(digit as usize));
            }
            _ if !"TCZSYX".contains(letter) => return Err(format!("{letter:?} is not one of T, C, Z, Y and X")),
            _ if repeated => return Err(format!("it holds {letter} twice")),
            _ => named.push((letter, None)),
        }
    }
    Ok(named)
}

impl fmt::Display for Axes {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let letters: String = self.0.iter().map(|axis| if axis.0 == 'S' { 'C' } else { axis.0 }).collect();
        let lengths: Vec<String> = self.0.iter().map(|axis| axis.1.to_string()).collect();
        write!(f, "{letters} ({})", lengths.join(" x "))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn planes_are_counted_in_stored_order() {
        let axes = Axes::new([('T', 2), ('C', 2), ('Z', 5), ('S', 3)], [4, 6]);
        assert_eq!(axes.shape(), Shape { t: 2, c: 6, z: 5, y: 4, x: 6 });
        assert_eq!(axes.plane([1, 4, 2]), 30 + 15 + 2 * 3 + 1);
    }

    #[test]
    fn axes_are_renamed_split_and_merged() {
        let renamed = |planes: &[(char, usize)], text, interleaved| {
            Axes::new(planes.iter().copied(), [4, 6]).renamed(text, interleaved).map(|axes| axes.to_string())
        };
        assert_eq!(renamed(&[('Z', 8)], "tyx", false).unwrap(), "TYX (8 x 4 x 6)");
        assert_eq!(renamed(&[('Z', 8)], "TC2YX", false).unwrap(), "TCYX (4 x 2 x 4 x 6)");
        assert_eq!(renamed(&[('Z', 8)], "YXC", false).unwrap(), "YXC (8 x 4 x 6)");
        assert_eq!(renamed(&[('Z', 8), ('S', 3)], "TYXC", true).unwrap(), "TCYX (8 x 3 x 4 x 6)");
        assert_eq!(renamed(&[('T', 2), ('Z', 8)], "ZYX", false).unwrap(), "ZYX (16 x 4 x 6)");
        assert_eq!(renamed(&[], "ZYX", false).unwrap(), "YX (4 x 6)");
        for text in ["YX", "TZYX", "TC3YX", "ZXY", "ZZYX", "QYX", "Z0YX", "Z", ""] {
            assert!(renamed(&[('Z', 8)], text, false).is_err(), "{text}");
        }
    }
}
