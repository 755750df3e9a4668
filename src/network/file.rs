//! A model's file: 16-bit tensors in the safetensors format, and a description of the layers.
//!
//! docs/files.md has the form, and `training/network.py` writes such files too.
//! Whatever [`Weights::parse`] accepts, the network can run and learn from.

use super::kernel::OUTPUTS as BLOCK;
use super::layer::Shape;
use super::tuning::Tunings;
use super::{HINTS, Hints, OUTPUTS, PERIOD, features};
use crate::error::Error;
use half::f16;
use safetensors::tensor::TensorView;
use safetensors::{Dtype, SafeTensors};
use serde::{Deserialize, Serialize};
use std::ops::Range;

/// The version of the format, which also fixes the meaning of the features, the hints and the outputs.
/// The version rises only when an earlier release would misread a new file.
const VERSION: u64 = 3;

/// The version in which a model is written unless it finds whole cells, which is all that version 3 adds.
const VERSION_WITHOUT_CELLS: u64 = 2;

/// The present index of each feature of version 1, which had no slabs.
const VERSION_1_FEATURES: [usize; 8] = [0, 1, 2, 4, 5, 6, 7, 3];

/// The key of the description among the file's metadata.
const KEY: &str = "convexcut";

/// The most channels of an image that a model reads.
pub(crate) const MAX_CHANNELS: usize = 8;

const MAX_LAYERS: usize = 32;
const MAX_WIDTH: usize = 256;

/// How an image's channels become the network's input: one row or three, each with a weight for every channel.
/// The first row gives the brightness, and the others two differences of colour.
pub(crate) type Mix = Vec<Vec<f32>>;

/// What a network knows of the one kind of image that it has learned.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct ImageKind {
    pub mix: Mix,
    /// The size of a typical object of the examples, in their pixels.
    pub size: f32,
    /// Absent where the examples were given with all their channels.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub channels: Option<LearnedChannels>,
    /// Present in a model for whole cells, which reads its channels by their roles and so has no use for `mix`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub roles: Option<LearnedRoles>,
}

/// The options `nuclei` and `cells`, as they were given for the examples.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct LearnedRoles {
    pub nuclei: String,
    pub cells: String,
}

/// Which channels of the user's images a model has learned from.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct LearnedChannels {
    /// The chosen channels, from 0, in the order in which the model reads them.
    pub chosen: Vec<usize>,
    /// How many channels the images had.
    pub of: usize,
    /// The name of each chosen channel. Empty if the channels had no names.
    #[serde(default)]
    pub names: Vec<String>,
}

impl LearnedChannels {
    /// What two choices of channels agree on: the names of the channels, or else only their places.
    pub fn common(self, other: Self) -> Option<Self> {
        if !self.names.is_empty() && self.names == other.names {
            return Some(self);
        }
        (self.chosen == other.chosen && self.of == other.of).then(|| Self { names: Vec::new(), ..self })
    }

    /// Whether this is a possible choice of `count` channels.
    pub fn is_choice_of(&self, count: usize) -> bool {
        self.chosen.len() == count
            && self.chosen.iter().all(|&channel| channel < self.of)
            && (self.names.is_empty() || self.names.len() == count)
    }
}

/// What a network finds, which fixes the meaning of its last group of features.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Finds {
    /// Convex objects of any kind.
    #[default]
    Objects,
    /// Whole cells, round nuclei that were found before.
    Cells,
}

impl Finds {
    fn is_objects(&self) -> bool {
        *self == Self::Objects
    }
}

/// The JSON among a file's metadata.
#[derive(Serialize, Deserialize)]
struct Description {
    version: u64,
    #[serde(default, skip_serializing_if = "Finds::is_objects")]
    finds: Finds,
    diameter: f32,
    layers: Vec<Shape>,
    learned: Option<ImageKind>,
    #[serde(default)]
    tuning: Tunings,
    /// The checksum of the tensors' bytes, layer by layer.
    crc32: Option<u32>,
}

/// A layer's shape, and where its tensors lie in [`Weights::values`].
#[derive(Clone)]
pub(crate) struct LayerLayout {
    pub shape: Shape,
    /// The width of the layer's output pixels, in pixels of the network's input.
    pub pixel_width: usize,
    /// The kernel, ordered by output, y, x and input.
    pub weight: Range<usize>,
    pub bias: Range<usize>,
    /// What each hint adds to the bias. Empty unless the layer downsamples.
    pub hints: Range<usize>,
}

impl LayerLayout {
    /// The name, the shape and the range of each of the layer's tensors. `index` is the layer's.
    fn tensors(&self, index: usize) -> impl Iterator<Item = (String, Vec<usize>, Range<usize>)> {
        let (outputs, kernel) = (self.bias.len(), self.shape.kernel as usize);
        let all = [
            ("weight", vec![outputs, kernel, kernel, self.weight.len() / (outputs * kernel * kernel)], &self.weight),
            ("bias", vec![outputs], &self.bias),
            ("hints", vec![HINTS, outputs], &self.hints),
        ];
        let present = all.into_iter().filter(|tensor| !tensor.2.is_empty());
        present.map(move |(name, lengths, place)| (format!("{index}.{name}"), lengths, place.clone()))
    }
}

/// Everything in a model's file.
#[derive(Clone)]
pub(crate) struct Weights {
    pub finds: Finds,
    /// The size of the objects that the network is made for, in network pixels.
    pub diameter: f32,
    pub learned: Option<ImageKind>,
    pub tunings: Tunings,
    pub layouts: Vec<LayerLayout>,
    pub values: Vec<f32>,
}

impl Weights {
    /// Reads a model's file. The error is a cause, worded to follow the file's name in a message.
    pub fn parse(bytes: &[u8]) -> Result<Self, String> {
        let damaged = |cause: String| format!("the model is damaged: {cause}");
        let (_, header) = SafeTensors::read_metadata(bytes).map_err(|cause| {
            let start = &bytes[..bytes.len().min(64)];
            match start.windows(KEY.len()).any(|word| word == KEY.as_bytes()) {
                true => damaged(format!("it is cut short, or its header is broken ({cause})")),
                false => "it is not a convexcut model".to_string(),
            }
        })?;
        let description = header.metadata().as_ref().and_then(|all| all.get(KEY));
        let description = description.ok_or("it is a safetensors file, but not a convexcut model")?;
        let description: serde_json::Value =
            serde_json::from_str(description).map_err(|cause| damaged(cause.to_string()))?;
        if let Some(version) = description["version"].as_u64().filter(|&version| version > VERSION) {
            return Err(format!(
                "the model is of version {version}, and this release reads {VERSION}; update convexcut"
            ));
        }
        let Description { version, finds, diameter, layers, learned, tuning, crc32 } =
            serde_json::from_value(description).map_err(|cause| damaged(cause.to_string()))?;
        if !(8.0..=64.0).contains(&diameter) || learned.as_ref().is_some_and(|kind| !kind.is_valid()) {
            return Err(damaged("its sizes or its mix of channels are out of range".into()));
        }
        if !tuning.are_valid() {
            return Err(damaged("its tuning is out of range".into()));
        }
        let layouts = layouts(&layers).map_err(damaged)?;

        let file = SafeTensors::deserialize(bytes).map_err(|cause| damaged(cause.to_string()))?;
        let (mut values, mut crc) = (Vec::new(), flate2::Crc::new());
        for (name, mut lengths, _) in layouts.iter().enumerate().flat_map(|(index, layout)| layout.tensors(index)) {
            let is_narrow = version == 1 && values.is_empty();
            if is_narrow {
                lengths[3] = VERSION_1_FEATURES.len();
            }
            let tensor = file.tensor(&name).ok().filter(|it| it.dtype() == Dtype::F16 && it.shape() == lengths);
            let tensor = tensor.ok_or_else(|| damaged(format!("it has no tensor {name} of {lengths:?} in 16 bits")))?;
            crc.update(tensor.data());
            values.extend(tensor.data().as_chunks().0.iter().map(|&bytes| f16::from_le_bytes(bytes).to_f32()));
            if is_narrow {
                values = values.chunks(VERSION_1_FEATURES.len()).flat_map(widened).collect();
            }
        }
        if crc32.is_some_and(|stated| stated != crc.sum()) || !values.iter().all(|value| value.is_finite()) {
            return Err(damaged("its weights are not those that were saved".into()));
        }
        Ok(Self { finds, diameter, learned, tunings: tuning, layouts, values })
    }

    /// Adds the biases of some hints to the layers, so that the network always acts as if given those hints.
    pub fn build_in(&mut self, hints: Hints) {
        for layout in self.layouts.iter().filter(|layout| !layout.hints.is_empty()) {
            let (bias, extras) = self.values[layout.bias.start..layout.hints.end].split_at_mut(layout.bias.len());
            for (extra, _) in extras.chunks(bias.len()).zip(hints.list()).filter(|hint| hint.1) {
                bias.iter_mut().zip(extra).for_each(|(bias, extra)| *bias += extra);
            }
        }
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let bytes: Vec<u8> = self.values.iter().flat_map(|&value| f16::from_f32(value).to_le_bytes()).collect();
        let mut crc = flate2::Crc::new();
        crc.update(&bytes);
        let (layers, learned) = (self.layouts.iter().map(|layout| layout.shape).collect(), self.learned.clone());
        let (finds, version) = (self.finds, if self.finds.is_objects() { VERSION_WITHOUT_CELLS } else { VERSION });
        let description = Description {
            version,
            finds,
            diameter: self.diameter,
            layers,
            learned,
            tuning: self.tunings,
            crc32: Some(crc.sum()),
        };
        let metadata = [(KEY.to_string(), serde_json::to_string(&description).expect("it is plain data"))];
        let view = |(name, lengths, place): (String, _, Range<usize>)| {
            (name, TensorView::new(Dtype::F16, lengths, &bytes[2 * place.start..2 * place.end]).expect("it fits"))
        };
        let tensors = self.layouts.iter().enumerate().flat_map(|(index, layout)| layout.tensors(index)).map(view);
        safetensors::serialize(tensors, Some(metadata.into())).expect("the tensors are valid")
    }
}

impl ImageKind {
    /// The mix for an image with this number of channels. A model of one channel reads a colour image by its mean.
    pub fn mix_for(&self, channels: usize) -> Result<Mix, Error> {
        match (self.mix[0].len(), channels) {
            (own, _) if own == channels => Ok(self.mix.clone()),
            (1, 3) => Ok(self.mix.iter().map(|row| vec![row[0] / 3.0; 3]).collect()),
            (own, _) => {
                let cause = format!("it has learned images whose channels are {own}, and this one's are {channels}");
                Err(Error::argument("model", cause))
            }
        }
    }

    fn is_valid(&self) -> bool {
        let fits = |row: &Vec<f32>| row.len() == self.mix[0].len() && row.iter().all(|weight| weight.is_finite());
        matches!(self.mix.len(), 1 | 3)
            && (1..=MAX_CHANNELS).contains(&self.mix[0].len())
            && self.mix.iter().all(fits)
            && (1.0..=1e5).contains(&self.size)
            && self.channels.as_ref().is_none_or(|channels| channels.is_choice_of(self.mix[0].len()))
    }
}

/// A weight for each of today's features, from the weights for the features of version 1.
fn widened(old: &[f32]) -> [f32; features::COUNT] {
    let mut weights = [0.0; features::COUNT];
    VERSION_1_FEATURES.iter().zip(old).for_each(|(&feature, &weight)| weights[feature] = weight);
    weights
}

/// Lays the layers' tensors out one after another. The error says why the layers are not a valid U-Net.
fn layouts(layers: &[Shape]) -> Result<Vec<LayerLayout>, String> {
    if !(2..=MAX_LAYERS).contains(&layers.len()) {
        return Err(format!("it has {} layers, not 2 to {MAX_LAYERS}", layers.len()));
    }
    // `tensors` holds the number of channels and the pixel width of the features, and then of each layer.
    let (mut layouts, mut tensors, mut end) = (Vec::new(), vec![(features::COUNT, 1)], 0);
    for (index, &shape) in layers.iter().enumerate() {
        let Shape { channels, kernel, stride, expand, add } = shape;
        let (inputs, width) = tensors[index];
        let width = match (kernel, stride, expand) {
            (4, 2, false) => 2 * width,
            (3, 1 | 2, false) if index > 0 => stride as usize * width,
            (1, 1, true) => width / 2,
            _ => 0,
        };
        let valid = match index + 1 == layers.len() {
            true => channels == OUTPUTS && expand && width == 1 && add.is_none(),
            false => (1..=MAX_WIDTH).contains(&channels) && channels % BLOCK == 0 && (2..=PERIOD).contains(&width),
        };
        if !valid || add.is_some_and(|added| tensors[1..].get(added) != Some(&(channels, width))) {
            return Err(format!("layer {index} does not fit the others"));
        }
        tensors.push((channels, width));
        let outputs = channels * if expand { 4 } else { 1 };
        let lengths = [(kernel * kernel) as usize * inputs, 1, if stride > 1 { HINTS } else { 0 }];
        let [weight, bias, hints] = lengths.map(|each| {
            end += each * outputs;
            end - each * outputs..end
        });
        layouts.push(LayerLayout { shape, pixel_width: width, weight, bias, hints });
    }
    Ok(layouts)
}
