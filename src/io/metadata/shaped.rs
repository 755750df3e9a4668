//! tifffile's description: the shape of the array that was saved, and sometimes the names of its axes.

use super::{Contents, contiguous_pages, product};
use crate::io::axes::Axes;
use crate::io::codecs::Codec;
use crate::io::fault::ReadResult;
use crate::io::page::Page;
use serde::Deserialize;

/// An unnamed axis of at most this length is more likely channels than slices or time.
const MAX_GUESSED_CHANNELS: usize = 4;

#[derive(Deserialize)]
pub(super) struct Description {
    shape: Vec<usize>,
    axes: Option<String>,
    /// Whether only the first page has a directory.
    #[serde(default)]
    truncated: bool,
}

impl Description {
    /// Parses the JSON form, or the older form `shape=(4, 5)`.
    pub fn parse(text: &str) -> Option<Self> {
        let Some(old) = text.strip_prefix("shape=(") else { return serde_json::from_str(text).ok() };
        let lengths = old.split_once(')')?.0.split(',').map(|len| len.trim().trim_end_matches('L').parse().ok());
        Some(Self { shape: lengths.collect::<Option<_>>()?, axes: None, truncated: false })
    }

    /// Gives the pages the axes of the saved array, and guesses the names that it lacks.
    pub fn arrange(&self, mut pages: Vec<Page>) -> ReadResult<Contents> {
        let Page { size, samples, planar, .. } = pages[0];
        let (values, in_page) = (product(self.shape.iter().copied()), product([size[0], size[1], samples]));
        if self.truncated && pages.len() == 1 && pages[0].codec == Codec::None && values > in_page {
            pages = contiguous_pages(&pages[0], values / in_page)?;
        }
        let letters = self.axes.as_deref().filter(|axes| axes.chars().count() == self.shape.len());
        let letters = letters.unwrap_or_default().chars().map(|letter| letter.to_ascii_uppercase());
        let named = letters.chain(std::iter::repeat('Q')).zip(self.shape.iter().copied());
        let mut axes: Vec<(char, usize)> = named.filter(|axis| axis.1 > 1).collect();

        // The array ends with the axes of a page, in the order in which the page stores them.
        let page_lengths = if planar { [samples, size[0], size[1]] } else { [size[0], size[1], samples] };
        let page_lengths: Vec<usize> = page_lengths.into_iter().filter(|&len| len > 1).collect();
        let lengths: Vec<usize> = axes.iter().map(|axis| axis.1).collect();
        if values != product([pages.len(), in_page]) || !lengths.ends_with(&page_lengths) {
            return Ok(Contents::without_axes(pages));
        }
        let stated: String = axes.iter().map(|axis| axis.0).collect();
        let page_axes = axes.split_off(axes.len() - page_lengths.len());
        let mut guessed = false;
        let sample = match if planar { page_axes.first() } else { page_axes.last() } {
            _ if samples == 1 => None,
            Some(&(letter @ ('T' | 'Z'), _)) => Some(letter),
            Some(('S' | 'C', _)) => Some('S'),
            // tifffile takes a stack of three or four slices for the planes of a colour image.
            _ if planar && axes.is_empty() => {
                guessed = true;
                Some('Z')
            }
            _ => Some('S'),
        };
        axes.extend(sample.map(|letter| (letter, samples)));
        guessed |= name_unknown_axes(&mut axes);

        let mut axes = Axes::new(axes, size);
        // An array that ends with a few channels is stored as a page for each row.
        if samples == 1 && axes.all().len() == stated.len() {
            let unnamed =
                stated.len() <= 5 && stated.bytes().all(|letter| letter == b'Q') && ends_with_channels(&lengths);
            let stated = if unnamed { &"TZYXC"[5 - stated.len()..] } else { &stated };
            if let (false, Ok(transposed)) = (stated.ends_with('X'), axes.renamed(stated, false)) {
                (axes, guessed) = (transposed, unnamed);
            }
        }
        let guess = guessed.then(|| format!("The file does not name its axes, so they were assumed to be {axes}."));
        Ok(Contents::new(pages, axes).guessed(guess))
    }
}

/// Whether the last axis is so much shorter than the two before it that it is more likely channels than columns.
pub(in crate::io) fn ends_with_channels(lengths: &[usize]) -> bool {
    let &[.., rows, columns, last] = lengths else { return false };
    rows > MAX_GUESSED_CHANNELS && (last <= MAX_GUESSED_CHANNELS || last.saturating_mul(last) / 2 < rows.min(columns))
}

/// Names the axes that are not time, depth or channels, and says whether there were any.
pub(in crate::io) fn name_unknown_axes(axes: &mut [(char, usize)]) -> bool {
    let unnamed: Vec<usize> = (0..axes.len()).filter(|&axis| !"TZCS".contains(axes[axis].0)).collect();
    for (rank, &axis) in unnamed.iter().enumerate().rev() {
        let free = |letters: &str| !axes.iter().any(|other| letters.contains(other.0));
        axes[axis].0 = match axes[axis].1 {
            ..=MAX_GUESSED_CHANNELS if free("CS") && (rank > 0 || !free("Z")) => 'C',
            _ if free("Z") => 'Z',
            _ => 'T',
        };
    }
    !unnamed.is_empty()
}
