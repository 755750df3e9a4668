//! ImageJ's description: lines of `key=value`. Pages run through channels, then slices, then frames.

use super::{Contents, contiguous_pages, product, stopped_early};
use crate::io::calibration::{Calibration, is_plausible_spacing, micrometres_in};
use crate::io::codecs::Codec;
use crate::io::fault::ReadResult;
use crate::io::page::Page;
use crate::note::Note;
use std::collections::HashMap;
use std::fmt::Write;

/// The value of each key of a description.
pub(super) struct Description<'a>(HashMap<&'a str, &'a str>);

/// ImageJ's density calibration: a function from stored values to intensities.
pub(super) enum Density {
    /// The function subtracts 32768. ImageJ has no signed type, and keeps signed 16-bit images in this way.
    Signed,
    Other,
}

impl<'a> Description<'a> {
    pub fn parse(text: &'a str) -> Option<Self> {
        let entries = text.lines().filter_map(|line| line.split_once('='));
        let known = text.starts_with("ImageJ=") || text.starts_with("SCIFIO=");
        known.then(|| Self(entries.map(|(key, value)| (key.trim(), value.trim())).collect()))
    }

    fn count(&self, key: &str) -> Option<usize> {
        self.0.get(key)?.parse().ok().filter(|&count| count > 0)
    }

    fn number(&self, key: &str) -> Option<f64> {
        self.0.get(key)?.parse().ok().map(f64::abs).filter(|value| value.is_normal())
    }

    fn text(&self, key: &str) -> Option<String> {
        self.0.get(key).map(|value| unescape(value))
    }

    /// Whether the colour table holds the true colours of a picture. Other tables only change how values are shown.
    pub fn is_indexed(&self) -> bool {
        self.0.get("8bitcolor") == Some(&"true")
    }

    /// The density calibration, unless it changes no value. ImageJ numbers its functions:
    /// 0 is the line `c0 + c1 * value`, and 20 means that there is none.
    pub fn density(&self) -> Option<Density> {
        let [function, c0, c1] =
            ["cf", "c0", "c1"].map(|key| self.0.get(key).and_then(|text| text.parse::<f64>().ok()));
        match (function?, c0.zip(c1)) {
            (0.0, Some((-32768.0, 1.0))) => Some(Density::Signed),
            (0.0, None | Some((0.0, 1.0))) | (20.0, _) => None,
            _ => Some(Density::Other),
        }
    }

    /// Gives the pages the axes that the description names, if their number fits it.
    pub fn arrange(&self, mut pages: Vec<Page>) -> ReadResult<Contents> {
        let [t, z, mut c] = ["frames", "slices", "channels"].map(|key| self.count(key).unwrap_or(1));
        let mut images = self.count("images").unwrap_or(product([t, z, c]));
        // Bio-Formats counts the samples of a colour pixel as channels, and sometimes as images too.
        if c > 1 && c == pages[0].samples && product([t, z]) == pages.len() {
            (c, images) = (1, pages.len());
        }
        if pages.len() == 1 && images > 1 && pages[0].codec == Codec::None {
            pages = contiguous_pages(&pages[0], images)?;
        }
        let (claimed, count) = (product([t, z, c]), pages.len());
        let mut contents = match claimed {
            _ if claimed == count => Contents::along(pages, [('T', t), ('Z', z), ('C', c)]),
            // An acquisition that was stopped early has fewer time points than were planned.
            _ if t > 1 && claimed > count && count.is_multiple_of(product([z, c])) => {
                let mut contents = Contents::along(pages, [('T', count / (z * c)), ('Z', z), ('C', c)]);
                contents.about.notes.push(stopped_early(count / (z * c), t));
                contents
            }
            1 => Contents::without_axes(pages),
            _ => {
                let mut contents = Contents::without_axes(pages);
                let finding = format!("The ImageJ metadata is for {claimed} pages, but there are {count}.");
                contents.about.notes.push(Note::new("metadata_ignored", finding));
                contents
            }
        };
        let unit = self.text("tunit").unwrap_or("sec".into());
        contents.about.calibration.interval = self.number("finterval").map(|interval| (interval, unit));
        Ok(contents)
    }

    /// The calibration, and what was assumed for it. `lengths` is the pixel's height and width
    /// by the resolution tags, and `microns` the unit of those tags in micrometres, or 0 where they have none.
    pub fn calibration(
        &self,
        lengths: Option<[f64; 2]>,
        microns: f64,
        stack: bool,
    ) -> Option<(Calibration, Option<String>)> {
        let spacing = self.number("spacing");
        let unit = self.text("unit").or((spacing.is_some() && microns == 0.0).then(String::new))?;
        let scale = micrometres_in(&unit);
        let ratio = |other: Option<f64>| other.zip(scale).map_or(1.0, |(other, scale)| other / scale);
        // Y and Z may have units of their own, which are converted to that of X.
        let axis_scale = |key| ratio(self.text(key).and_then(|unit| micrometres_in(&unit)));
        // Micro-Manager and Bio-Formats give the resolution for each centimetre, whatever the unit here.
        let [y, x] = lengths.unwrap_or([1.0; 2]).map(|length| length * ratio((microns == 1e4).then_some(microns)));
        // ImageJ leaves out a spacing of 1.
        let assumed = stack && spacing.is_none() && scale.is_some() && is_plausible_spacing(axis_scale("zunit"), x);
        let z = spacing.or(assumed.then_some(1.0)).map(|z| z * axis_scale("zunit"));
        let z_unit = self.text("zunit").filter(|unit| micrometres_in(unit).is_some()).unwrap_or(unit.clone());
        let guess = format!("The file gives no slice spacing, so it was assumed to be 1 {z_unit}, as in ImageJ.");
        Some((Calibration::new(z, y * axis_scale("yunit"), x, &unit)?, assumed.then_some(guess)))
    }
}

/// The description of a hyperstack. `top` is the upper end of the display range.
pub(in crate::io) fn describe([t, z, c]: [usize; 3], calibration: &Calibration, top: Option<u32>) -> String {
    let mut lines = vec!["ImageJ=1.11a".to_string(), format!("images={}", t * z * c)];
    let counts = [("channels", c), ("slices", z), ("frames", t)].into_iter().filter(|count| count.1 > 1);
    lines.extend(counts.map(|(key, count)| format!("{key}={count}")));
    lines.extend((lines.len() > 3).then(|| "hyperstack=true".into()));
    lines.extend((c > 1).then(|| "mode=grayscale".into()));
    if calibration.has_lengths() {
        lines.push(format!("unit={}", escape(&calibration.unit)));
        lines.extend(calibration.z.map(|spacing| format!("spacing={spacing}")));
    }
    if let Some((interval, unit)) = &calibration.interval {
        lines.extend([format!("finterval={interval}"), format!("tunit={}", escape(unit))]);
    }
    lines.extend(top.map(|top| format!("min=0.0\nmax={top}.0")));
    lines.join("\n") + "\n"
}

/// Reads Java's escapes, as in `\u00B5m`.
fn unescape(text: &str) -> String {
    let mut parts = text.split("\\u");
    let mut plain = parts.next().unwrap_or_default().to_string();
    for part in parts {
        match part.get(..4).and_then(|digits| char::from_u32(u32::from_str_radix(digits, 16).ok()?)) {
            Some(letter) => plain.extend(std::iter::once(letter).chain(part[4..].chars())),
            None => plain.push_str(part),
        }
    }
    plain
}

/// Writes all but printable ASCII as Java's escapes.
fn escape(text: &str) -> String {
    text.encode_utf16().fold(String::new(), |mut escaped, unit| {
        match u8::try_from(unit) {
            Ok(byte @ b' '..=b'~') if byte != b'\\' => escaped.push(byte.into()),
            _ => write!(escaped, "\\u{unit:04X}").expect("a string takes any text"),
        }
        escaped
    })
}
