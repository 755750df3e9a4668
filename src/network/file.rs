//! The file of a network, as `training/network.py` writes it: safetensors of 16 bits that describe their own layers.

use super::kernel::Instructions;
use super::layer::{Layer, Shape};
use half::f16;
use safetensors::SafeTensors;
use serde::Deserialize;

#[derive(Deserialize)]
struct About {
    diameter: f32,
    layers: Vec<Shape>,
}

/// The size of the objects that the embedded network was trained for, and its layers.
pub(super) fn embedded(instructions: Instructions) -> (f32, Vec<Layer>) {
    const FILE: &[u8] = include_bytes!("embedded.safetensors");
    let (_, header) = SafeTensors::read_metadata(FILE).expect("the embedded file is sound");
    let about = &header.metadata().as_ref().expect("it describes itself")["convexcut"];
    let About { diameter, layers } = serde_json::from_str(about).expect("it describes its layers");
    let tensors = SafeTensors::deserialize(FILE).expect("the embedded file is sound");
    let layer = |(index, shape): (usize, Shape)| {
        let [weights, bias, hints] = ["weight", "bias", "hints"].map(|name| -> Vec<f32> {
            let bytes = tensors.tensor(&format!("{index}.{name}")).map_or(&[][..], |tensor| tensor.data());
            bytes.as_chunks().0.iter().map(|&bytes| f16::from_le_bytes(bytes).to_f32()).collect()
        });
        Layer::new(instructions, shape, &weights, std::iter::once(&bias[..]).chain(hints.chunks(bias.len())).collect())
    };
    (diameter, layers.into_iter().enumerate().map(layer).collect())
}
