//! The file of a network: safetensors of 16 bits that describe their own layers and inputs. docs/files.md has the form.
//!
//! `training/network.py` writes it too. Whatever [`Weights::parse`] accepts, the network can run and learn from.

use super::kernel::OUTPUTS as BLOCK;
use super::layer::Shape;
use super::{HINTS, Hints, OUTPUTS, PERIOD, features};
use crate::error::Error;
use half::f16;
use safetensors::tensor::TensorView;
use safetensors::{Dtype, SafeTensors};
use serde::{Deserialize, Serialize};
use std::ops::Range;

/// Rises when a file could no longer be read as before. It also names the features, the hints and the outputs.
const VERSION: u64 = 2;

/// Where each feature of version 1 is now. It had no slabs.
const FIRST_FEATURES: [usize; 8] = [0, 1, 2, 4, 5, 6, 7, 3];

/// The key of the description among the file's metadata.
const KEY: &str = "convexcut";

/// The most channels of an image that a model reads.
pub(crate) const MAX_CHANNELS: usize = 8;

const MAX_LAYERS: usize = 32;
const MAX_WIDTH: usize = 256;

/// One row or three, of a weight for each channel of an image. They give the brightness, and two differences of colour.
pub(crate) type Mix = Vec<Vec<f32>>;

/// What a network knows of the one kind of image that it has learned.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Kind {
    pub mix: Mix,
    /// The size of a typical object of the examples, in their pixels.
    pub size: f32,
    /// Absent where the examples were given with all their channels.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub channels: Option<LearnedChannels>,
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
    /// Whether this is a possible choice of `count` channels.
    pub fn is_choice_of(&self, count: usize) -> bool {
        self.chosen.len() == count
            && self.chosen.iter().all(|&channel| channel < self.of)
            && (self.names.is_empty() || self.names.len() == count)
    }
}

#[derive(Serialize, Deserialize)]
struct About {
    version: u64,
    diameter: f32,
    layers: Vec<Shape>,
    learned: Option<Kind>,
    /// Of the tensors' bytes, layer by layer.
    crc32: Option<u32>,
}

/// A layer, and where its numbers are among all.
#[derive(Clone)]
pub(crate) struct Slot {
    pub shape: Shape,
    /// By output, y, x and input.
    pub weight: Range<usize>,
    pub bias: Range<usize>,
    /// What each hint adds to the bias. Only a layer that shrinks has any.
    pub hints: Range<usize>,
}

impl Slot {
    /// The name, the lengths and the place of each of its tensors.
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

/// All that a file holds.
#[derive(Clone)]
pub(crate) struct Weights {
    /// The size of the objects that the network is made for, in its own pixels.
    pub diameter: f32,
    pub learned: Option<Kind>,
    pub slots: Vec<Slot>,
    pub values: Vec<f32>,
}

impl Weights {
    /// The error is the cause, to follow a file's name.
    pub fn parse(bytes: &[u8]) -> Result<Self, String> {
        let damaged = |cause: String| format!("the model is damaged: {cause}");
        let (_, header) = SafeTensors::read_metadata(bytes).map_err(|cause| {
            let start = &bytes[..bytes.len().min(64)];
            match start.windows(KEY.len()).any(|word| word == KEY.as_bytes()) {
                true => damaged(format!("it is cut short, or its header is broken ({cause})")),
                false => "it is not a convexcut model".to_string(),
            }
        })?;
        let about = header.metadata().as_ref().and_then(|all| all.get(KEY));
        let about = about.ok_or("it is a safetensors file, but not a convexcut model")?;
        let about: serde_json::Value = serde_json::from_str(about).map_err(|cause| damaged(cause.to_string()))?;
        if let Some(version) = about["version"].as_u64().filter(|&version| version > VERSION) {
            return Err(format!(
                "the model is of version {version}, and this release reads {VERSION}; update convexcut"
            ));
        }
        let About { version, diameter, layers, learned, crc32 } =
            serde_json::from_value(about).map_err(|cause| damaged(cause.to_string()))?;
        if !(8.0..=64.0).contains(&diameter) || learned.as_ref().is_some_and(|kind| !kind.is_sound()) {
            return Err(damaged("its sizes or its mix of channels are out of range".into()));
        }
        let slots = slots(&layers).map_err(damaged)?;

        let file = SafeTensors::deserialize(bytes).map_err(|cause| damaged(cause.to_string()))?;
        let (mut values, mut crc) = (Vec::new(), flate2::Crc::new());
        for (name, mut lengths, _) in slots.iter().enumerate().flat_map(|(index, slot)| slot.tensors(index)) {
            let is_narrow = version == 1 && values.is_empty();
            if is_narrow {
                lengths[3] = FIRST_FEATURES.len();
            }
            let tensor = file.tensor(&name).ok().filter(|it| it.dtype() == Dtype::F16 && it.shape() == lengths);
            let tensor = tensor.ok_or_else(|| damaged(format!("it has no tensor {name} of {lengths:?} in 16 bits")))?;
            crc.update(tensor.data());
            values.extend(tensor.data().as_chunks().0.iter().map(|&bytes| f16::from_le_bytes(bytes).to_f32()));
            if is_narrow {
                values = values.chunks(FIRST_FEATURES.len()).flat_map(widened).collect();
            }
        }
        if crc32.is_some_and(|stated| stated != crc.sum()) || !values.iter().all(|value| value.is_finite()) {
            return Err(damaged("its weights are not those that were saved".into()));
        }
        Ok(Self { diameter, learned, slots, values })
    }

    /// Makes the network answer untold as it did under these hints.
    pub fn settle(&mut self, hints: Hints) {
        for slot in self.slots.iter().filter(|slot| !slot.hints.is_empty()) {
            let (bias, extras) = self.values[slot.bias.start..slot.hints.end].split_at_mut(slot.bias.len());
            for (extra, _) in extras.chunks(bias.len()).zip(hints.list()).filter(|hint| hint.1) {
                bias.iter_mut().zip(extra).for_each(|(bias, extra)| *bias += extra);
            }
        }
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let bytes: Vec<u8> = self.values.iter().flat_map(|&value| f16::from_f32(value).to_le_bytes()).collect();
        let mut crc = flate2::Crc::new();
        crc.update(&bytes);
        let (layers, learned) = (self.slots.iter().map(|slot| slot.shape).collect(), self.learned.clone());
        let about = About { version: VERSION, diameter: self.diameter, layers, learned, crc32: Some(crc.sum()) };
        let metadata = [(KEY.to_string(), serde_json::to_string(&about).expect("it is plain data"))];
        let view = |(name, lengths, place): (String, _, Range<usize>)| {
            (name, TensorView::new(Dtype::F16, lengths, &bytes[2 * place.start..2 * place.end]).expect("it fits"))
        };
        let tensors = self.slots.iter().enumerate().flat_map(|(index, slot)| slot.tensors(index)).map(view);
        safetensors::serialize(tensors, Some(metadata.into())).expect("the tensors are sound")
    }
}

impl Kind {
    /// The mix for an image of so many channels.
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

    fn is_sound(&self) -> bool {
        let fits = |row: &Vec<f32>| row.len() == self.mix[0].len() && row.iter().all(|weight| weight.is_finite());
        matches!(self.mix.len(), 1 | 3)
            && (1..=MAX_CHANNELS).contains(&self.mix[0].len())
            && self.mix.iter().all(fits)
            && (1.0..=1e5).contains(&self.size)
            && self.channels.as_ref().is_none_or(|channels| channels.is_choice_of(self.mix[0].len()))
    }
}

/// The weights of all features, from those of version 1.
fn widened(old: &[f32]) -> [f32; features::COUNT] {
    let mut weights = [0.0; features::COUNT];
    FIRST_FEATURES.iter().zip(old).for_each(|(&feature, &weight)| weights[feature] = weight);
    weights
}

/// Lays out the numbers of some layers, if those make a U-Net from the features to the outputs.
fn slots(layers: &[Shape]) -> Result<Vec<Slot>, String> {
    if !(2..=MAX_LAYERS).contains(&layers.len()) {
        return Err(format!("it has {} layers, not 2 to {MAX_LAYERS}", layers.len()));
    }
    // For the features and then each layer: its channels, and the width of its pixels.
    let (mut slots, mut tensors, mut end) = (Vec::new(), vec![(features::COUNT, 1)], 0);
    for (index, &shape) in layers.iter().enumerate() {
        let Shape { channels, kernel, stride, expand, add } = shape;
        let (inputs, width) = tensors[index];
        let width = match (kernel, stride, expand) {
            (4, 2, false) => 2 * width,
            (3, 1 | 2, false) if index > 0 => stride as usize * width,
            (1, 1, true) => width / 2,
            _ => 0,
        };
        let sound = match index + 1 == layers.len() {
            true => channels == OUTPUTS && expand && width == 1 && add.is_none(),
            false => (1..=MAX_WIDTH).contains(&channels) && channels % BLOCK == 0 && (2..=PERIOD).contains(&width),
        };
        if !sound || add.is_some_and(|added| tensors[1..].get(added) != Some(&(channels, width))) {
            return Err(format!("layer {index} does not fit the others"));
        }
        tensors.push((channels, width));
        let outputs = channels * if expand { 4 } else { 1 };
        let lengths = [(kernel * kernel) as usize * inputs, 1, if stride > 1 { HINTS } else { 0 }];
        let [weight, bias, hints] = lengths.map(|each| {
            end += each * outputs;
            end - each * outputs..end
        });
        slots.push(Slot { shape, weight, bias, hints });
    }
    Ok(slots)
}
