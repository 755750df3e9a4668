//! Links: the paths by which pixels that the programme has in, and the feasible solution has out, hang on to objects.

use super::part::{NO_OBJECT, Part};
use super::variables::{ONE, clamp};
use crate::geometry::Bounds;

/// The least strength of a link.
const MARGIN: i32 = ONE / 32;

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

const UNLINKED: Link = Link { object: NO_OBJECT, strength: MARGIN, previous: 0, length: 0 };

/// The two strongest links of each pixel, which are to different objects.
#[derive(Default)]
pub(super) struct Links {
    /// For each pixel, its index in `pixels`, or past the end.
    places: Vec<u32>,
    pub pixels: Vec<(usize, [Link; 2])>,
}

impl Links {
    pub fn reset(&mut self, size: usize) {
        self.clear();
        self.places.resize(self.places.len().max(size), u32::MAX);
    }

    fn clear(&mut self) {
        self.pixels.drain(..).for_each(|(at, _)| self.places[at] = u32::MAX);
    }

    /// A pixel's link to an object.
    #[inline]
    pub fn to(&self, at: usize, object: u32) -> Option<&Link> {
        self.pixels.get(self.places[at] as usize)?.1.iter().find(|link| link.object == object)
    }

    /// Keeps a link if it is among the pixel's two strongest, and clearly better than one to the same object.
    fn offer(&mut self, place: usize, link: Link) -> bool {
        let links = &mut self.pixels[place].1;
        let weaker = usize::from(links[1].strength <= links[0].strength);
        let rival = links.iter().position(|own| own.object == link.object).unwrap_or(weaker);
        let is_better = link.strength > links[rival].strength + MARGIN / 4;
        links[rival] = if is_better { link } else { links[rival] };
        is_better
    }
}

impl Part {
    /// Finds the links at the programme's present point, by a search outwards from the objects.
    pub fn find_links(&mut self) {
        let Self { program, links, owners, homes, objects, .. } = self;
        let program = &program.variables;
        links.clear();
        for at in program.swept().flatten() {
            if owners[at] == NO_OBJECT && program.x(at) > MARGIN {
                links.places[at] = links.pixels.len() as u32;
                links.pixels.push((at, [UNLINKED; 2]));
            }
        }
        let strides = &program.strides[program.first_axis..];
        let around = |at: usize| strides.iter().flat_map(move |stride| [at - stride, at + stride]);
        let mut queue = Vec::new();
        for place in 0..links.pixels.len() {
            let at = links.pixels[place].0;
            for next in around(at).filter(|&next| owners[next] != NO_OBJECT) {
                let (object, strength) = (owners[next], clamp(program.x(at)).min(clamp(program.x(next))));
                if objects[object as usize].label == u32::from(homes[at])
                    && links.offer(place, Link { object, strength, previous: next as u32, length: 1 })
                {
                    queue.push((at, object));
                }
            }
        }
        let mut done = 0;
        while let Some(&(at, object)) = queue.get(done) {
            done += 1;
            let Some(&link) = links.to(at, object) else { continue };
            for next in around(at) {
                let place = links.places[next] as usize;
                if place < links.pixels.len() && homes[next] == homes[at] {
                    let strength = link.strength - (clamp(program.x(at)) - clamp(program.x(next))).max(0);
                    if links.offer(place, Link { object, strength, previous: at as u32, length: link.length + 1 }) {
                        queue.push((next, object));
                    }
                }
            }
        }
        for (at, object) in queue {
            let point = Bounds::at(self.point(at));
            let bounds = &mut self.objects[object as usize].bounds;
            *bounds = bounds.union(&point);
        }
    }
}
