//! Direction sets: the lattice lines along which convexity is required.

use super::grid::{Bounds, Grid, Point};
use crate::error::{Error, ErrorKind, Result};
use std::fmt;
use std::str::FromStr;

/// The vector from one pixel of a lattice line to the next, in z, y, x order. The entries are coprime, and the first
/// that is not zero is positive.
pub(crate) type Step = [i32; 3];

/// The most directions that a count or a list may ask for.
const MAX_ASKED: usize = 10_000;
/// The most directions that `all` may come to.
const MAX_ALL: usize = 2_000_000;

/// The lattice lines along which objects are convex.
///
/// As text: `auto`, a count such as `16`, `all`, or steps such as `1,1;1,-1`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Directions {
    /// 8 directions in 2D and 13 in 3D.
    #[default]
    Auto,
    /// The coprime steps within the smallest max-norm that gives at least this many:
    /// 4, 8, 16, ... in 2D and 13, 49, ... in 3D.
    Count(usize),
    /// Every lattice line through three pixels or more.
    All,
    /// The listed coprime steps, in `[y, x]` or `[z, y, x]` order, together with the axes.
    Steps(Vec<Vec<i32>>),
}

impl Directions {
    /// The steps whose lines hold three pixels of the grid, by rising max-norm.
    pub(crate) fn steps(&self, grid: &Grid) -> Result<Vec<Step>> {
        self.validate()?;
        let longest_step = grid.shape.map(|n| (n as i32 - 1) / 2);
        let mut steps = match self {
            Self::Auto => at_least(if grid.ndim == 2 { 8 } else { 13 }, grid.ndim),
            Self::Count(count) => at_least(*count, grid.ndim),
            Self::All if longest_step.iter().map(|&r| 2 * r as usize + 1).product::<usize>() / 2 > MAX_ALL => {
                let cause = format!(
                    "\"all\" on the shape {:?} is past the limit of {MAX_ALL} steps; give a count",
                    grid.dims()
                );
                return Err(Error::new(ErrorKind::TooLarge, "directions", cause));
            }
            Self::All => within(longest_step),
            Self::Steps(list) => {
                let given = list.iter().map(|step| canonical(step, grid.ndim));
                given.chain([[1, 0, 0], [0, 1, 0], [0, 0, 1]].map(Ok)).collect::<Result<_>>()?
            }
        };
        steps.retain(|step| (0..3).all(|axis| step[axis].unsigned_abs() <= longest_step[axis] as u32));
        steps.sort_by_key(|step| (max_norm(step), step.iter().map(|c| c.abs()).sum::<i32>(), *step));
        steps.dedup();
        Ok(steps)
    }

    /// Refuses a direction set that is wrong on any grid.
    pub(crate) fn validate(&self) -> Result<()> {
        let asked = match self {
            Self::Auto | Self::All => return Ok(()),
            Self::Count(0) => return Err(Error::argument("directions", "the count must be at least 1")),
            Self::Count(count) => *count,
            Self::Steps(list) => {
                for step in list {
                    let cause = match divisor(step) {
                        _ if !(2..=3).contains(&step.len()) => "must have 2 or 3 entries",
                        0 => "is zero",
                        1 => continue,
                        _ => "is not coprime",
                    };
                    return Err(Error::argument("directions", format!("the step {step:?} {cause}")));
                }
                list.len()
            }
        };
        if asked > MAX_ASKED {
            return Err(Error::argument("directions", format!("{asked} is past the limit of {MAX_ASKED}")));
        }
        Ok(())
    }

    /// The steps whose lines hold three pixels of a box. `steps` must be sorted by rising max-norm.
    pub(crate) fn fitting<'a>(steps: &'a [Step], bounds: &Bounds) -> impl Iterator<Item = &'a Step> + use<'a> {
        let extent = bounds.extent();
        let longest = extent.into_iter().max().unwrap_or(0);
        let short = steps.iter().take_while(move |step| 2 * max_norm(step) < longest);
        short.filter(move |step| (0..3).all(|axis| 2 * step[axis].abs() < extent[axis]))
    }
}

fn max_norm(step: &Step) -> i32 {
    step[0].abs().max(step[1].abs()).max(step[2].abs())
}

/// The greatest common divisor of a step's entries.
fn divisor(step: &[i32]) -> u32 {
    fn gcd(a: u32, b: u32) -> u32 {
        if b == 0 { a } else { gcd(b, a % b) }
    }
    step.iter().fold(0, |all, c| gcd(all, c.unsigned_abs()))
}

/// A user's step as a [`Step`]: with three entries, and the sign that makes it positive.
fn canonical(step: &[i32], ndim: usize) -> Result<Step> {
    if step.len() != ndim {
        return Err(Error::argument("directions", format!("the step {step:?} does not fit a {ndim}D grid")));
    }
    let mut full = [0; 3];
    full[3 - ndim..].copy_from_slice(step);
    Ok(if full > [0; 3] { full } else { full.map(i32::saturating_neg) })
}

/// The coprime steps, up to sign, whose entries are at most these in size.
fn within([z, y, x]: Point) -> Vec<Step> {
    let all = (0..=z).flat_map(|dz| (-y..=y).flat_map(move |dy| (-x..=x).map(move |dx| [dz, dy, dx])));
    all.filter(|step| *step > [0; 3] && divisor(step) == 1).collect()
}

/// All the steps within the smallest max-norm that gives `count` or more.
fn at_least(count: usize, ndim: usize) -> Vec<Step> {
    (1..)
        .map(|r| within([if ndim == 3 { r } else { 0 }, r, r]))
        .find(|steps| steps.len() >= count)
        .expect("the sets grow without end")
}

impl FromStr for Directions {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let wrong =
            || Error::argument("directions", format!("{text:?} is not a count, \"all\", or steps such as 1,1;1,-1"));
        let step = |step: &str| step.split(',').map(|c| c.trim().parse().map_err(|_| wrong())).collect();
        let directions = match text.trim().to_ascii_lowercase().as_str() {
            "auto" => Self::Auto,
            "all" => Self::All,
            list if list.contains(',') => Self::Steps(list.split(';').map(step).collect::<Result<_>>()?),
            count => Self::Count(count.parse().map_err(|_| wrong())?),
        };
        directions.validate()?;
        Ok(directions)
    }
}

impl fmt::Display for Directions {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Auto => f.write_str("auto"),
            Self::All => f.write_str("all"),
            Self::Count(count) => write!(f, "{count}"),
            Self::Steps(list) => {
                let step = |step: &Vec<i32>| step.iter().map(i32::to_string).collect::<Vec<_>>().join(",");
                f.write_str(&list.iter().map(step).collect::<Vec<_>>().join(";"))
            }
        }
    }
}

/// Numbers the lattice lines of one step through a box: two pixels of the box get the same key
/// exactly when they are on one line. The key is affine, made of two entries of the cross product
/// of the pixel with the step.
pub(crate) struct LineKey {
    slope: [i64; 3],
    offset: i64,
    /// The number of keys: every key is below it.
    pub len: usize,
}

impl LineKey {
    pub fn new(step: &Step, bounds: &Bounds) -> Self {
        let pivot = step.iter().position(|&c| c != 0).expect("a step is not zero");
        let (d, extent) = (step.map(i64::from), bounds.extent().map(i64::from));
        let (mut slope, mut offset, mut len) = ([0; 3], 0, 1);
        for axis in (0..3).rev().filter(|&axis| axis != pivot) {
            // This axis's digit of the key is p[axis] * d[pivot] - p[pivot] * d[axis], less its minimum.
            let (own, along) = if d[axis] == 0 { (1, 0) } else { (d[pivot], -d[axis]) };
            slope[axis] += len * own;
            slope[pivot] += len * along;
            offset -= len * (along * (extent[pivot] - 1)).min(0);
            len *= own * (extent[axis] - 1) + along.abs() * (extent[pivot] - 1) + 1;
        }
        offset -= (0..3).map(|axis| slope[axis] * i64::from(bounds.low[axis])).sum::<i64>();
        Self { slope, offset, len: len as usize }
    }

    /// The key of the line through a pixel of the box.
    #[inline]
    pub fn of(&self, [z, y, x]: Point) -> usize {
        let [a, b, c] = self.slope;
        (self.offset + a * i64::from(z) + b * i64::from(y) + c * i64::from(x)) as usize
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn count(directions: &str, dims: &[usize]) -> Result<usize> {
        Ok(directions.parse::<Directions>()?.steps(&Grid::new(dims, "grid")?)?.len())
    }

    #[test]
    fn sets_have_their_known_sizes() {
        for (text, expected) in [("auto", 8), ("4", 4), ("5", 8), ("16", 16), ("1,1;-1,-1", 3)] {
            assert_eq!(count(text, &[50, 50]).unwrap(), expected, "{text}");
        }
        for (text, expected) in [("auto", 13), ("8", 13), ("49", 49), ("all", 49)] {
            assert_eq!(count(text, &[5, 5, 6]).unwrap(), expected, "{text}");
        }
    }

    #[test]
    fn bad_steps_are_refused_by_name() {
        for (text, cause) in [("0,0", "is zero"), ("2,4", "not coprime"), ("1,1,1", "2D grid"), ("0", "at least 1")] {
            let message = count(text, &[9, 9]).unwrap_err().to_string();
            assert!(message.starts_with("directions: ") && message.contains(cause), "{message}");
        }
    }

    #[test]
    fn keys_are_equal_exactly_on_a_line() {
        let bounds = Bounds { low: [-1, 2, 3], high: [3, 7, 7] };
        let points: Vec<Point> = bounds.rows().flat_map(|(z, y)| (3..7).map(move |x| [z, y, x])).collect();
        for step in within([2, 2, 2]) {
            let key = LineKey::new(&step, &bounds);
            for p in &points {
                assert!(key.of(*p) < key.len);
                for q in &points {
                    let on_line = (-5..=5).any(|t| (0..3).all(|a| p[a] + t * step[a] == q[a]));
                    assert_eq!(key.of(*p) == key.of(*q), on_line, "{step:?} {p:?} {q:?}");
                }
            }
        }
    }
}
