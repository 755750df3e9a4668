//! Pages that differ in size or type, where no metadata tells why. The pages of each kind are a series.

use crate::io::axes::Axes;
use crate::io::description::{Series, choose_series};
use crate::io::dtype::Dtype;
use crate::io::fault::{CONVERT, Fault, ReadResult};
use crate::io::page::Page;
use std::collections::HashMap;

fn kind(page: &Page) -> ([usize; 2], usize, Dtype) {
    (page.size, page.samples, page.dtype)
}

/// The pages of the series that was asked for, and the list of all series if there are several.
/// Nothing says which of several is the image, so one must be asked for.
pub(super) fn choose(pages: Vec<Page>, asked: Option<usize>) -> ReadResult<(Vec<Page>, Vec<Series>)> {
    let Some(difference) = difference(&pages) else { return Ok((pages, Vec::new())) };
    let (mut groups, mut numbers) = (Vec::<Vec<Page>>::new(), HashMap::new());
    for page in pages {
        let number = *numbers.entry(kind(&page)).or_insert(groups.len());
        groups.resize_with(groups.len().max(number + 1), Vec::new);
        groups[number].push(page);
    }
    if asked.is_none() {
        let remedy =
            format!("the pages of each of its {} kinds are a series, so choose one with {{series}}", groups.len());
        return Err(Fault::refused(difference).with_remedy(remedy));
    }
    let shape = |pages: &[Page]| Axes::new([('Z', pages.len()), ('S', pages[0].samples)], pages[0].size).shape();
    let series = groups.iter().map(|pages| Series { name: String::new(), shape: shape(pages) }).collect();
    Ok((groups.swap_remove(choose_series(asked, groups.len())?), series))
}

/// Refuses the pages of one image unless they are alike.
pub(super) fn require_alike(pages: &[Page]) -> ReadResult<()> {
    difference(pages).map_or(Ok(()), |cause| Err(Fault::refused(format!("{cause}; to take one of them, {CONVERT}"))))
}

/// A clause on the first page that is unlike those before it.
fn difference(pages: &[Page]) -> Option<String> {
    let other = pages.iter().position(|page| kind(page) != kind(&pages[0]))?;
    let [first, odd] = [0, other].map(|index| {
        let ([height, width], samples, dtype) = kind(&pages[index]);
        format!("page {} is {width} x {height} x {samples} {}", index + 1, dtype.name())
    });
    Some(format!("its pages differ in size or type ({first}, {odd})"))
}
