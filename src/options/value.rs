//! The types of option values, and their form as text.

use super::rule::Rule;
use super::stains::Stains;
use crate::error::{Error, Result};
use crate::geometry::Directions;
use crate::network::Model;
use crate::problem::Hulls;

/// A value that an option can hold.
pub(super) trait Value: Sized {
    fn parse(name: &str, text: &str) -> Result<Self>;
    fn text(&self) -> String;
}

macro_rules! choices {
    ($(#[$doc:meta])* $choice:ident { $($(#[$variant_doc:meta])* $variant:ident = $number:literal: $name:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum $choice {
            $($(#[$variant_doc])* $variant = $number,)*
        }

        impl $choice {
            pub(super) const NAMES: &[&str] = &[$($name),*];
            pub(super) const ALL: &[Self] = &[$(Self::$variant),*];

            /// The name that the command and the bindings use.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }

        impl Value for $choice {
            fn parse(name: &str, text: &str) -> Result<Self> {
                let found = Self::ALL.iter().find(|choice| choice.name().eq_ignore_ascii_case(text));
                found.copied().ok_or_else(|| Error::argument(name, format!("{text:?} is not one of {}", Self::NAMES.join(", "))))
            }

            fn text(&self) -> String {
                self.name().to_string()
            }
        }
    };
}

choices! {
    /// What an image shows, and so how it becomes costs.
    Mode {
        /// Whatever convex objects the image shows. `Bright`, `Dark` and `Membranes` are this mode with a hint.
        Auto = 7: "auto",
        /// Bright objects on a darker background.
        Bright = 0: "bright",
        /// Dark or stained objects on a lighter background.
        Dark = 1: "dark",
        /// Packed cells between walls.
        Membranes = 2: "membranes",
        /// A pixel classifier's output: one channel, or one for each class.
        Probability = 3: "probability",
        /// A binary mask whose clumps are to be split.
        Mask = 4: "mask",
        /// Any image, with a few painted strokes for each class.
        Scribbles = 5: "scribbles",
        /// Any image or boundary map, to be cut into convex regions.
        Superpixels = 6: "superpixels",
    }
}

impl Mode {
    /// The modes whose costs come from the network.
    pub(crate) const LEARNED: &[Self] = &[Self::Auto, Self::Bright, Self::Dark, Self::Membranes];

    pub(crate) fn is_learned(self) -> bool {
        Self::LEARNED.contains(&self)
    }

    /// What the mode tells the network, if its costs come from the network.
    pub(crate) fn hint(self) -> Option<Hint> {
        match self {
            Self::Auto => Some(Hint::None),
            Self::Bright => Some(Hint::Bright),
            Self::Dark => Some(Hint::Dark),
            Self::Membranes => Some(Hint::Membranes),
            Self::Probability | Self::Mask | Self::Scribbles | Self::Superpixels => None,
        }
    }

    pub(crate) fn channel_use(self) -> ChannelUse {
        match self {
            Self::Probability => ChannelUse::Classes,
            Self::Scribbles | Self::Superpixels => ChannelUse::Features,
            Self::Auto | Self::Bright | Self::Dark | Self::Membranes | Self::Mask => ChannelUse::OneOrColour,
        }
    }
}

/// Tells the network which objects are meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Hint {
    /// The network decides.
    None,
    Bright,
    Dark,
    Membranes,
}

impl Hint {
    pub const ALL: [Self; 4] = [Self::None, Self::Bright, Self::Dark, Self::Membranes];
}

/// What a mode makes of an image's channels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ChannelUse {
    /// Every channel, alpha too, is the probability of one class.
    Classes,
    /// Every channel but alpha is a feature of the pixels.
    Features,
    /// The mode takes one channel, or the red, green and blue of a colour image.
    OneOrColour,
}

choices! {
    /// The solver.
    Method {
        /// Search, strong cuts, and branch and cut for what remains.
        Auto = 0: "auto",
        /// The loop of Royer et al., as a cross-check and a baseline.
        Published = 1: "published",
    }
}

choices! {
    /// The shape of whole cells. Their nuclei are convex in any case.
    CellShape {
        /// Convex if the cells of the image are nearly so, and else free.
        Auto = 0: "auto",
        /// Every cell is convex.
        Convex = 1: "convex",
        /// A cell may have any shape.
        Free = 2: "free",
    }
}

/// The channels of a role: none, `auto`, or a list that only an image can resolve.
impl Value for String {
    fn parse(_: &str, text: &str) -> Result<Self> {
        Ok(match text.to_ascii_lowercase().as_str() {
            "none" => String::new(),
            "auto" => "auto".into(),
            _ => text.into(),
        })
    }

    fn text(&self) -> String {
        self.clone()
    }
}

macro_rules! plain_values {
    ($($value:ty: $refusal:expr;)*) => {$(
        impl Value for $value {
            fn parse(name: &str, text: &str) -> Result<Self> {
                text.to_ascii_lowercase().parse().map_err(|cause| $refusal(name, text, cause))
            }

            fn text(&self) -> String {
                self.to_string()
            }
        }
    )*};
}

plain_values! {
    f64: |name, text, _| Error::argument(name, format!("{text:?} is not a number"));
    usize: |name, text, _| Error::argument(name, format!("{text:?} is not a whole number of 0 or more"));
    bool: |name, text, _| Error::argument(name, format!("{text:?} is not true or false"));
    Directions: |_, _, cause| cause;
    Hulls: |_, _, cause| cause;
}

macro_rules! values_that_keep_their_text {
    ($($value:ty),*) => {$(
        impl Value for $value {
            fn parse(_: &str, text: &str) -> Result<Self> {
                Self::parse(text)
            }

            fn text(&self) -> String {
                self.text.clone()
            }
        }
    )*};
}

values_that_keep_their_text!(Stains, Rule);

impl Value for Model {
    fn parse(name: &str, text: &str) -> Result<Self> {
        match text {
            "" => Err(Error::argument(name, "it is empty; give the path of a model's file, or auto")),
            "embedded" => Self::embedded(),
            path => Self::read(path).map_err(|error| Error::new(error.kind(), name, error)),
        }
    }

    fn text(&self) -> String {
        self.name().into_owned()
    }
}

impl<T: Value> Value for Option<T> {
    fn parse(name: &str, text: &str) -> Result<Self> {
        if text.eq_ignore_ascii_case("auto") { Ok(None) } else { T::parse(name, text).map(Some) }
    }

    fn text(&self) -> String {
        self.as_ref().map_or("auto".to_string(), T::text)
    }
}
