//! What each axis of a host's array means: from letters, from the names of the axes, or guessed from their lengths.

use crate::error::{Error, Result};

/// A leading axis of at most this length is taken for channels.
const MOST_CHANNELS: usize = 4;
/// The names that viewers give to axes, beside their letters.
const WORDS: [(&str, char); 8] = [
    ("time", 'T'),
    ("frame", 'T'),
    ("channel", 'C'),
    ("plane", 'Z'),
    ("depth", 'Z'),
    ("row", 'Y'),
    ("col", 'X'),
    ("column", 'X'),
];

/// A letter for each axis of an array: T, C, Z, Y, X, or S for the samples of a colour pixel.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct ArrayAxes {
    pub letters: String,
    pub shape: Vec<usize>,
}

impl ArrayAxes {
    /// `text` is a letter for each axis, or names with commas between them, or `None`. Without letters, and unless
    /// all of the names are understood, the axes are guessed.
    pub fn new(text: Option<&str>, shape: &[usize]) -> Result<Self> {
        let letters = match text {
            Some(names) if names.contains(',') => {
                let named: String = names.split(',').map(letter_of).collect();
                if fault(&named, shape).is_none() { named } else { guess(shape, named.ends_with('S')) }
            }
            Some(letters) => letters.trim().to_uppercase(),
            None => guess(shape, false),
        };
        match fault(&letters, shape) {
            Some(cause) => Err(Error::argument("axes", cause)),
            None => Ok(Self { letters, shape: shape.to_vec() }),
        }
    }

    /// The place of the axis that has one of these letters.
    pub fn position(&self, letters: &str) -> Option<usize> {
        self.letters.find(|letter| letters.contains(letter))
    }

    /// The length of that axis, or 1 if there is none.
    pub fn length(&self, letters: &str) -> usize {
        self.position(letters).map_or(1, |axis| self.shape[axis])
    }

    pub fn ends_with_channels(&self) -> bool {
        self.letters.ends_with(['C', 'S'])
    }
}

fn letter_of(name: &str) -> char {
    let name = name.trim().to_lowercase();
    let letter = "TCSZYX".chars().find(|letter| name == letter.to_lowercase().to_string());
    letter.or_else(|| WORDS.iter().find(|word| word.0 == name).map(|word| word.1)).unwrap_or('?')
}

/// Why the `letters` cannot describe an array of this shape, if so.
fn fault(letters: &str, shape: &[usize]) -> Option<String> {
    let count = |among: &str| letters.matches(|letter| among.contains(letter)).count();
    if letters.chars().count() != shape.len() {
        let lengths: Vec<String> = shape.iter().map(usize::to_string).collect();
        Some(format!("give one letter for each axis of {}", lengths.join(" × ")))
    } else if count("TCSZYX") < shape.len() || ["T", "CS", "Z", "Y", "X"].iter().any(|axis| count(axis) > 1) {
        Some("use each of T, C, Z, Y and X at most once".into())
    } else if count("YX") < 2 {
        Some("Y and X are needed".into())
    } else {
        None
    }
}

/// The likeliest axes of an array. A short last axis or a short leading one holds channels, and a long one slices.
fn guess(shape: &[usize], has_samples: bool) -> String {
    let last = |letters: &str, count: usize| letters[letters.len().saturating_sub(count)..].to_string();
    if has_samples {
        return last(if shape.len() > 5 { "TCZYXS" } else { "TZYXS" }, shape.len());
    }
    if shape.len() <= 5 && last_axis_is_short(shape) {
        return last("TZYXC", shape.len());
    }
    let leading = &shape[..shape.len().saturating_sub(2)];
    if leading.len() <= 2 && leading.iter().all(|&length| length > MOST_CHANNELS) {
        return last("TZYX", shape.len());
    }
    // Of several short axes, the later is more likely to hold the channels.
    let likeliness = |&axis: &usize| ((2..=MOST_CHANNELS).contains(&leading[axis]), usize::MAX - leading[axis], axis);
    let mut letters = last("TZYX", shape.len() - 1);
    letters.insert((0..leading.len()).max_by_key(likeliness).unwrap_or(0).min(letters.len()), 'C');
    letters
}

/// Whether the last axis is too short for the columns of an image.
fn last_axis_is_short(shape: &[usize]) -> bool {
    let &[.., height, width, last] = shape else { return false };
    height > MOST_CHANNELS && (last <= MOST_CHANNELS || last.saturating_mul(last) / 2 < height.min(width))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn axes_follow_their_names_or_else_their_lengths() {
        for (text, shape, letters) in [
            (None, &[50, 60][..], "YX"),
            (None, &[9, 50, 60], "ZYX"),
            (None, &[3, 50, 60], "CYX"),
            (None, &[50, 60, 3], "YXC"),
            (None, &[9, 2, 50, 60], "ZCYX"),
            (None, &[8, 9, 50, 60], "TZYX"),
            (None, &[8, 9, 6, 50, 60], "TZCYX"),
            (Some("time,row,col"), &[9, 50, 60], "TYX"),
            (Some("-3,-2,-1"), &[9, 50, 60], "ZYX"),
            (Some("?,?,?,S"), &[2, 50, 60, 3], "ZYXS"),
            (Some("xyt"), &[9, 50, 60], "XYT"),
        ] {
            assert_eq!(ArrayAxes::new(text, shape).unwrap().letters, letters, "{text:?} {shape:?}");
        }
        for (text, shape) in [(Some("YX"), &[2, 3, 4][..]), (Some("ZZX"), &[2, 3, 4]), (Some("ZéX"), &[2, 3, 4])] {
            assert!(ArrayAxes::new(text, shape).is_err(), "{text:?}");
        }
        assert!(ArrayAxes::new(None, &[5]).is_err() && ArrayAxes::new(None, &[5; 7]).is_err());
    }
}
