//! Writes a label image as OME-Zarr 0.4, the version that most viewers open; or as 0.5 if its image is one.

use crate::error::Result;
use crate::io::output::OutputFile;
use crate::io::system;
use crate::io::tiling::{Place, Tiling};
use crate::io::zarr_group::{ARRAY, ATTRIBUTES, GROUP, INNER_LAYER, NODE, SIGNATURE};
use serde_json::{Value, json};
use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use zarrs::array::codec::bytes_to_bytes::blosc::{BloscCompressor, BloscShuffleMode, blosc_compress_bytes};

/// The level of compression, from 0 to 9.
const LEVEL: u8 = 3;

/// Compresses the labels of a tile with Blosc, which is the one codec that every reader of Zarr has.
pub(in crate::io) fn compress_chunk(bytes: &[u8]) -> io::Result<Vec<u8>> {
    let level = LEVEL.try_into().expect("the level is valid");
    blosc_compress_bytes(bytes, level, BloscShuffleMode::NoShuffle, size_of::<u32>(), BloscCompressor::Zstd, 0, 1)
        .map_err(io::Error::other)
}

/// A Zarr that is being written under a hidden name.
pub(in crate::io) struct Folder {
    /// The file of the attributes, which stands for the whole folder.
    output: OutputFile,
    hidden: PathBuf,
}

impl Folder {
    pub fn create(path: &Path, tiling: &Tiling) -> Result<Self> {
        let last = if tiling.calibration.is_of_zarr_3 { NODE } else { ATTRIBUTES };
        OutputFile::create_folder(path, last).map(|(output, hidden)| Self { output, hidden })
    }

    /// Adds a tile from [`compress_chunk`]. One that is never added is blank.
    pub fn add(&mut self, tiling: &Tiling, place: Place, bytes: &[u8]) -> io::Result<()> {
        // Further time points may yet be added, so the first has a folder even if it turns out to be alone.
        let position = [place.level, place.time].into_iter().chain((tiling.grid.ndim == 3).then_some(place.z));
        let path = position.chain(place.tile).fold(self.hidden.clone(), |all, at| all.join(at.to_string()));
        fs::create_dir_all(path.parent().expect("it lies in the folder"))?;
        fs::write(path, bytes)
    }

    /// Writes the metadata. The attributes come last, so that a newer file shows a later change.
    pub fn finish(mut self, tiling: &Tiling) -> io::Result<OutputFile> {
        for level in 0..tiling.levels.len() {
            let folder = self.hidden.join(level.to_string());
            if tiling.times == 1 && folder.exists() {
                let (first, aside) = (folder.join("0"), self.hidden.join("level"));
                system::rename(&first, &aside)?;
                fs::remove_dir(&folder).and_then(|()| system::rename(&aside, &folder))?;
            }
            fs::create_dir_all(&folder)?;
            let (name, array) = array(tiling, level);
            fs::write(folder.join(name), format!("{array:#}\n"))?;
        }
        if !tiling.calibration.is_of_zarr_3 {
            fs::write(self.hidden.join(GROUP), "{\"zarr_format\": 2}\n")?;
        }
        writeln!(self.output, "{:#}", attributes(tiling))?;
        self.output.flush().map(|()| self.output)
    }
}

/// Those of the values for t, z, y and x whose axes the image has.
fn present<T>(tiling: &Tiling, values: [T; 4]) -> Vec<T> {
    let has = [tiling.times > 1, tiling.grid.ndim == 3, true, true];
    values.into_iter().zip(has).filter_map(|(value, has)| has.then_some(value)).collect()
}

/// The file that describes the array of a level, and its contents. The chunks are the same in both versions.
fn array(tiling: &Tiling, level: usize) -> (&'static str, Value) {
    let [height, width] = tiling.levels[level];
    let shape = present(tiling, [tiling.times, tiling.grid.shape[0], height, width]);
    let chunks = present(tiling, [1, 1, tiling.tile[0], tiling.tile[1]]);
    if !tiling.calibration.is_of_zarr_3 {
        let array = json!({
            "zarr_format": 2,
            "shape": shape,
            "chunks": chunks,
            "dtype": "<u4",
            "compressor": {"id": "blosc", "cname": "zstd", "clevel": LEVEL, "shuffle": 0, "blocksize": 0},
            "fill_value": 0,
            "order": "C",
            "filters": null,
            "dimension_separator": "/",
        });
        return (ARRAY, array);
    }
    let blosc = json!({"cname": "zstd", "clevel": LEVEL, "shuffle": "noshuffle", "typesize": 4, "blocksize": 0});
    let array = json!({
        "zarr_format": 3,
        "node_type": "array",
        "shape": shape,
        "data_type": "uint32",
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": chunks}},
        "chunk_key_encoding": {"name": "v2", "configuration": {"separator": "/"}},
        "fill_value": 0,
        "codecs": [{"name": "bytes", "configuration": {"endian": "little"}}, {"name": "blosc", "configuration": blosc}],
        "dimension_names": present(tiling, ["t", "z", "y", "x"]),
    });
    (NODE, array)
}

/// The contents of the group's own file.
fn attributes(tiling: &Tiling) -> Value {
    let (own, microns) = (&tiling.calibration, tiling.calibration.micrometres());
    let (z, y, x) = microns.unwrap_or((own.z.map(|z| z / own.x), own.y / own.x, 1.0));
    let axis = |name: &str, kind: &str, unit: Option<&str>| match unit {
        Some(unit) => json!({"name": name, "type": kind, "unit": unit}),
        None => json!({"name": name, "type": kind}),
    };
    let length = microns.map(|_| "micrometer");
    let axes = [
        axis("t", "time", tiling.seconds().map(|_| "second")),
        axis("z", "space", z.and(length)),
        axis("y", "space", length),
        axis("x", "space", length),
    ];
    let dataset = |level: usize| {
        let factor = f64::from(1u32 << level);
        let scale = present(tiling, [tiling.seconds().unwrap_or(1.0), z.unwrap_or(x), y * factor, x * factor]);
        json!({"path": level.to_string(), "coordinateTransformations": [{"type": "scale", "scale": scale}]})
    };
    let datasets: Vec<Value> = (0..tiling.levels.len()).map(dataset).collect();
    let mut multiscale =
        json!({"name": "labels", "type": "nearest", "axes": present(tiling, axes), "datasets": datasets});
    let signature = if tiling.is_inner_layer { INNER_LAYER } else { "objects" };
    if tiling.calibration.is_of_zarr_3 {
        let ome = json!({"version": "0.5", "multiscales": [multiscale], "image-label": {}});
        return json!({"zarr_format": 3, "node_type": "group", "attributes": {"ome": ome, SIGNATURE: signature}});
    }
    multiscale["version"] = "0.4".into();
    json!({"multiscales": [multiscale], "image-label": {"version": "0.4"}, SIGNATURE: signature})
}
