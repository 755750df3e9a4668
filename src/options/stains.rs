//! Colour deconvolution, after Ruifrok and Johnston.
//!
//! The optical density of a pixel in red, green and blue is `-log10(value / white)`. Densities add up where stains lie
//! on one another, so a pixel's are a weighted sum of the stains' unit vectors. The weights are the amounts of stain.

use crate::error::{Error, Result};
use crate::geometry::vector::{cross, dot};
use crate::math::log10;
use std::array::from_fn;

/// A value for each of red, green and blue.
type Rgb = [f64; 3];

// These vectors are QuPath's defaults. Those of hematoxylin and DAB are Ruifrok and Johnston's.
const HEMATOXYLIN: (&str, Rgb) = ("hematoxylin", [0.65, 0.70, 0.29]);
const DAB: (&str, Rgb) = ("dab", [0.27, 0.57, 0.78]);
const EOSIN: (&str, Rgb) = ("eosin", [0.2159, 0.8012, 0.5581]);

/// Unit vectors that span less than this volume are too much alike to be told apart.
const LEAST_VOLUME: f64 = 0.01;

/// The option `stains`. The default has none.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Stains {
    /// The option as the user wrote it.
    pub text: String,
    /// The names of the three stains, which end the names of their columns.
    pub names: Vec<String>,
    /// The vectors in words, as in `dab (0.27, 0.57, 0.78)`.
    pub vectors: String,
    /// For each stain, the weights of the three densities in its amount.
    unmixing: [Rgb; 3],
    /// The colour of bare glass, once it is known.
    pub white: Option<Rgb>,
}

impl Stains {
    /// Reads `h-dab`, `h-e`, or two or three vectors `[NAME=]R,G,B`; and perhaps `white=N` or `white=R,G,B`. Semicolons
    /// part them.
    pub fn parse(text: &str) -> Result<Self> {
        let wrong = |cause: String| Error::argument("stains", cause);
        let (lower, mut stains, mut white) = (text.to_lowercase(), Vec::<(String, Rgb)>::new(), None);
        if ["", "none"].contains(&lower.as_str()) {
            return Ok(Self::default());
        }
        for part in lower.split(';').map(str::trim).filter(|part| !part.is_empty()) {
            let (name, values) = part.split_once('=').map_or(("", part), |(name, values)| (name.trim(), values));
            let finite = |value: &str| value.trim().parse().ok().filter(|value: &f64| value.is_finite());
            let numbers: Vec<f64> = values.split(',').map(finite).collect::<Option<_>>().unwrap_or_default();
            let owned = |(name, vector): (&str, Rgb)| (name.to_string(), vector);
            match (name, &numbers[..]) {
                ("", []) if ["h-dab", "hdab", "h dab"].contains(&part) => stains.extend([HEMATOXYLIN, DAB].map(owned)),
                ("", []) if ["h-e", "he", "h&e"].contains(&part) => stains.extend([HEMATOXYLIN, EOSIN].map(owned)),
                ("white", &[level]) if level > 0.0 => white = Some([level; 3]),
                ("white", &[r, g, b]) if r.min(g).min(b) > 0.0 => white = Some([r, g, b]),
                ("white", _) => return Err(wrong(format!("{part:?} is not white=N or white=R,G,B, above 0"))),
                ("", &[r, g, b]) => stains.push((format!("stain{}", stains.len() + 1), [r, g, b])),
                (_, &[r, g, b]) if is_name(name) => stains.push((name.into(), [r, g, b])),
                (_, [_, _, _]) => return Err(wrong(format!("{name:?} is no name for a stain; take a word"))),
                _ => return Err(wrong(format!("{part:?} is not h-dab, h-e or a vector such as dab=0.27,0.57,0.78"))),
            }
        }
        let worded: Vec<String> = stains.iter().map(|(name, [r, g, b])| format!("{name} ({r}, {g}, {b})")).collect();
        match stains[..] {
            [(_, first), (_, second)] => stains.push(("residual".into(), cross(first, second))),
            [_, _, _] => {}
            _ => return Err(wrong(format!("it takes two or three stains with ; between them, not {}", stains.len()))),
        }
        let vectors: [Rgb; 3] = from_fn(|at| stains[at].1.map(|part| part / dot(stains[at].1, stains[at].1).sqrt()));
        let volume = dot(vectors[0], cross(vectors[1], vectors[2]));
        let names: Vec<String> = stains.into_iter().map(|(name, _)| name).collect();
        if volume.is_nan() || volume.abs() < LEAST_VOLUME {
            return Err(wrong("the vectors cannot be told apart: one is 0, or nearly a mixture of the others".into()));
        } else if (0..3).any(|at| names[at] == names[(at + 1) % 3]) {
            return Err(wrong("two stains have the same name".into()));
        }
        let unmixing = from_fn(|at| cross(vectors[(at + 1) % 3], vectors[(at + 2) % 3]).map(|part| part / volume));
        Ok(Self { text: text.into(), names, vectors: worded.join(" and "), unmixing, white })
    }

    pub fn is_empty(&self) -> bool {
        self.names.is_empty()
    }

    /// Refuses an image of so many channels unless they can be red, green and blue, and perhaps transparency.
    pub fn require_colours(&self, channels: usize, may_have_alpha: bool) -> Result<()> {
        if self.is_empty() || channels == 3 || channels == 4 && may_have_alpha {
            return Ok(());
        }
        let has = match channels {
            0 => "there is no image to measure".into(),
            1 => "this one is grey".into(),
            _ => format!("this one has {channels} channels"),
        };
        Err(Error::argument("stains", format!("only an RGB image can be separated into stains, and {has}")))
    }

    /// The stains with a colour for bare glass. Unless the user gave one, it is the top of the range that some
    /// `channels` of the image seem to have: 1, 255 or 65535.
    pub fn with_white(&self, channels: &[Vec<f32>]) -> Result<Self> {
        if self.is_empty() || self.white.is_some() {
            return Ok(self.clone());
        }
        let values = channels.iter().take(3).flatten().filter(|value| value.is_finite());
        let white = match values.fold(0.0, |top: f32, &value| top.max(value)) {
            top if top > 0.0 && top <= 1.0 => 1.0,
            ..=255.0 => 255.0,
            32768.0..=65535.0 => 65535.0,
            top => {
                let cause = format!("the image's values reach {top}, which does not tell how bright bare glass is");
                return Err(
                    Error::argument("stains", cause).with_remedy("add that to {stains}, as in h-dab;white=4095")
                );
            }
        };
        Ok(Self { white: Some([white; 3]), ..self.clone() })
    }

    /// The amount of each stain in a pixel, as an optical density. As in QuPath, black counts as 1 of 255, no density
    /// of a colour is below 0, and an amount may be.
    pub fn separate(&self, colour: [f32; 3]) -> [f32; 3] {
        let white = self.white.expect("with_white has been called");
        let density = from_fn(|part| -log10((f64::from(colour[part]) / white[part]).clamp(1.0 / 255.0, 1.0)));
        self.unmixing.map(|weights| dot(weights, density) as f32)
    }
}

/// Whether a word can end the names of a stain's columns, and not be taken for a channel such as `c1`.
fn is_name(word: &str) -> bool {
    let is_channel = word.strip_prefix('c').is_some_and(|rest| rest.parse::<usize>().is_ok());
    word.chars().all(|letter| letter.is_alphanumeric() || letter == '_') && !is_channel
}
