//! Links: the paths by which pixels that the programme has in, and the feasible solution has out, hang on to objects.

use super::variables::ONE;

/// Stands for no object.
pub(super) const NO_OBJECT: u32 = u32::MAX;
/// The least strength of a link.
pub(super) const MARGIN: i32 = ONE / 32;

/// A path from an object to a pixel outside it.
#[derive(Clone, Copy)]
pub(super) struct Link {
    pub object: u32,
    /// 1 minus the falls of `x` along the path, from the object outwards.
    pub strength: i32,
    /// The pixel before the last.
    pub previous: u32,
    pub length: u32,
}

pub(super) const UNLINKED: Link = Link { object: NO_OBJECT, strength: MARGIN, previous: 0, length: 0 };

/// The two strongest links of each pixel, which are to different objects.
#[derive(Default)]
pub(super) struct Links {
    /// For each pixel, its index in `pixels`, or past the end.
    pub places: Vec<u32>,
    pub pixels: Vec<(usize, [Link; 2])>,
}

impl Links {
    pub fn reset(&mut self, size: usize) {
        self.clear();
        self.places.resize(self.places.len().max(size), u32::MAX);
    }

    pub fn clear(&mut self) {
        self.pixels.drain(..).for_each(|(at, _)| self.places[at] = u32::MAX);
    }

    /// A pixel's link to an object.
    #[inline]
    pub fn to(&self, at: usize, object: u32) -> Option<&Link> {
        self.pixels.get(self.places[at] as usize)?.1.iter().find(|link| link.object == object)
    }

    /// Keeps a link if it is among the pixel's two strongest, and clearly better than one to the same object.
    pub fn offer(&mut self, place: usize, link: Link) -> bool {
        let links = &mut self.pixels[place].1;
        let weaker = usize::from(links[1].strength <= links[0].strength);
        let rival = links.iter().position(|own| own.object == link.object).unwrap_or(weaker);
        let is_better = link.strength > links[rival].strength + MARGIN / 4;
        links[rival] = if is_better { link } else { links[rival] };
        is_better
    }
}
