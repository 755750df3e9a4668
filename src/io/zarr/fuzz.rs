//! Seeded fuzzing of the Zarr reader: damaged metadata or chunks give a result or an error, and never a panic.

use super::compress_chunk;
use crate::io::image_file::ImageFile;
use crate::io::metadata::fuzz::{mutate, rounds};
use fastrand::Rng;
use std::fs;
use std::path::Path;

const ATTRIBUTES: &str = r#"{"multiscales": [{"axes": [{"name": "c", "type": "channel"}, {"name": "y", "unit": "nm"},
 {"name": "x", "unit": "nm"}], "datasets": [{"path": "0", "coordinateTransformations": [{"scale": [1, 2, 2]}]},
 {"path": "1"}]}], "omero": {"channels": [{"label": "a", "color": "FF0000"}]}}"#;
const OLD: &str = r#"{"shape": [2, 4, 6], "chunks": [2, 8, 16], "dtype": ">u2", "fill_value": 7, "order": "F",
 "zarr_format": 2, "filters": null, "compressor": {"id": "blosc", "cname": "zstd", "clevel": 1, "shuffle": 0}}"#;
const NEW: &str = r#"{"node_type": "array", "shape": [2, 4, 6], "data_type": "uint16", "fill_value": 0, "zarr_format": 3,
 "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": [2, 4, 8]}}, "chunk_key_encoding": "v2",
 "codecs": [{"name": "sharding_indexed", "configuration": {"chunk_shape": [2, 4, 4], 
 "index_codecs": [{"name": "bytes", "configuration": {"endian": "little"}}],
 "codecs": [{"name": "transpose", "configuration": {"order": [2, 0, 1]}}, 
 {"name": "bytes", "configuration": {"endian": "little"}}, {"name": "zstd", "configuration": {"level": 1, "checksum": false}}]}}]}"#;

/// Whether the image and its levels can be read. One that claims to be large is only opened.
fn read(path: &Path) -> Option<()> {
    let file = ImageFile::open(path).ok()?;
    let is_small = |shape: crate::io::axes::Shape| shape.t * shape.c * shape.z * shape.y * shape.x < 1 << 16;
    (is_small(file.shape()) && file.bytes_to_read() < 1 << 22).then_some(())?;
    (0..file.levels().len()).try_for_each(|level| file.level(level).unwrap().checksums().map(drop)).ok()
}

#[test]
fn damaged_zarrs_do_not_panic() {
    let mut shard = zstd::bulk::compress(&[1, 2, 3, 4].repeat(16), 1).unwrap();
    shard.extend([0, shard.len() as u64, u64::MAX, u64::MAX].into_iter().flat_map(u64::to_le_bytes));
    let level = OLD.replace("4, 6", "2, 3");
    for (name, array, chunk) in
        [("0/.zarray", OLD, compress_chunk(&[1, 2, 3, 4].repeat(128)).unwrap()), ("0/zarr.json", NEW, shard)]
    {
        let (folder, mut rng, rounds) = (tempfile::tempdir().unwrap(), Rng::with_seed(3), rounds(3000));
        let write = |name: &str, bytes: &[u8]| {
            let path = folder.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            // Overwriting a file makes some file systems wait for the disk.
            fs::remove_file(&path).ok();
            fs::write(path, bytes).unwrap();
        };
        let texts = [(".zattrs", ATTRIBUTES), (name, array), ("1/.zarray", &level)];
        let files: Vec<_> =
            texts.iter().map(|file| (file.0, file.1.as_bytes())).chain([("0/0.0.0", &chunk[..])]).collect();
        files.iter().chain([&(".zgroup", &b"{}"[..])]).for_each(|(name, bytes)| write(name, bytes));
        let is_readable = |round: &usize| {
            let (name, valid) = files[round % files.len()];
            write(name, &mutate(&mut rng, valid, name != "0/0.0.0"));
            let found = read(folder.path());
            write(name, valid);
            found.is_some()
        };
        let readable = crate::threads::run(Some(1), || (0..rounds).filter(is_readable).count()).unwrap();
        assert!(read(folder.path()).is_some() && (rounds / 20..rounds * 19 / 20).contains(&readable), "{readable}");
    }
}
