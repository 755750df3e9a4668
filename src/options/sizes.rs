//! The options that count pixels, and may be given in a unit of length instead.

use super::Options;
use super::length::{Quantity, split_unit};
use crate::error::{Error, Result};
use std::f64::consts::PI;

const LENGTHS: [&str; 2] = ["diameter", "grow"];
const LIMITS: [&str; 2] = ["min_size", "max_size"];
/// A limit that is a whole number of pixels but for rounding counts as that number.
const ROUNDING: f64 = 1e-9;

impl Options {
    /// Takes a value that ends in a unit, if the option allows one. Returns the text that is left for the option's own
    /// field.
    pub(super) fn take_unit(&mut self, name: &'static str, text: &str, default: String) -> Result<String> {
        self.in_units.remove(name);
        let may_have_unit = LENGTHS.contains(&name) || LIMITS.contains(&name);
        match split_unit(text).filter(|(_, unit)| may_have_unit && unit.starts_with(char::is_alphabetic)) {
            None => Ok(text.into()),
            Some((number, "px" | "pixel" | "pixels")) => Ok(number.to_string()),
            Some(_) => {
                let example = if LENGTHS.contains(&name) { "15um" } else { "20um2 or 100um3, or 5um for a diameter" };
                let wrong =
                    || format!("{text:?} is not a number of pixels, nor a size with its unit such as {example}");
                let quantity = Quantity::parse(text).filter(|found| found.power == 1 || LIMITS.contains(&name));
                self.in_units.insert(name, quantity.ok_or_else(|| Error::argument(name, wrong()))?);
                Ok(default)
            }
        }
    }

    /// The options with every size in pixels, for an image whose pixels have these lengths in micrometres.
    pub(crate) fn in_pixels(&self, voxel: Option<&[f64]>) -> Result<Self> {
        let Some(voxel) = voxel else { return self.require_pixels().map(|()| self.clone()) };
        let (mut converted, ndim, pixel) = (self.clone(), voxel.len() as i32, voxel.iter().product::<f64>());
        for (&name, Quantity { text, micrometres, power }) in &self.in_units {
            let size = match (power, ndim) {
                (1, 2) => PI / 4.0 * micrometres * micrometres,
                (1, _) => PI / 6.0 * micrometres * micrometres * micrometres,
                _ if *power == ndim => *micrometres,
                (_, 2) => return Err(Error::argument(name, format!("{text} is a volume, and the image is 2D"))),
                _ => return Err(Error::argument(name, format!("{text} is an area, and the image is a stack"))),
            };
            let pixels = match name {
                "min_size" => (size / pixel * (1.0 - ROUNDING)).ceil(),
                "max_size" => (size / pixel * (1.0 + ROUNDING)).floor(),
                // Nine digits hide the rounding of the division, which could cost a ring its outermost pixels.
                _ => format!("{:.8e}", micrometres / voxel[voxel.len() - 1]).parse().expect("it is a number"),
            };
            let cause = format!("{text} is {pixels} pixels of this image, which is out of range");
            let refusal = |_| Error::argument(name, cause).with_remedy("check its unit, and {voxel_size}");
            converted.set(name, &pixels.to_string()).map_err(refusal)?;
        }
        converted.validate().map(|()| converted)
    }

    /// Refuses sizes that are still in units of length.
    pub(crate) fn require_pixels(&self) -> Result<()> {
        let Some((name, Quantity { text, .. })) = self.in_units.first_key_value() else { return Ok(()) };
        let cause = format!("{text} cannot be turned into pixels, since their size is not known in a unit of length");
        Err(Error::argument(name, cause)
            .with_remedy(format!("give {{voxel_size}}, as in 0.5um, or {{{name}}} in pixels")))
    }

    /// Whether nothing is left to learn from the image before its objects can be measured.
    pub(crate) fn is_fitted(&self) -> bool {
        self.in_units.is_empty() && (self.stains.is_empty() || self.stains.white.is_some())
    }

    /// Whether the option `grow` adds rings, in whichever unit it was given.
    #[doc(hidden)]
    pub fn has_rings(&self) -> bool {
        self.grow > 0.0 || self.in_units.contains_key("grow")
    }
}
