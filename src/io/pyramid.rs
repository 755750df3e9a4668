//! Writes label images of any size as pyramids, a box at a time.

use super::calibration::Calibration;
use super::file_kind::{FileKind, has_zarr_name};
use super::output::{OutputFile, unwritable};
use super::signatures::{INNER_LAYER_SIGNATURE, PYRAMID_SIGNATURE, is_our_inner_layer, is_our_label_image};
use super::tiff::{TiledFile, deflate};
use super::tiling::{Place, Tiling};
use super::zarr::{Folder, compress_chunk};
use crate::error::{Error, Result};
use crate::geometry::{Bounds, Grid};
use crate::{capacity, threads};
use rayon::prelude::*;
use std::ops::Range;
use std::path::{Path, PathBuf};

/// The most slices in one box.
const SLAB: usize = 16;
/// So many tiles are compressed together, in parallel.
const BATCH: usize = 16;

enum Sink {
    Tiff(TiledFile),
    Zarr(Folder),
}

/// Writes a time series of labels as OME-Zarr if its name ends in `.zarr`, and else as a tiled OME-TIFF.
///
/// A tile of a smaller level takes every second pixel of the four below it. Those are made first, one after another,
/// so that memory holds one box for each level, whatever the size of the image.
pub(crate) struct PyramidWriter {
    path: PathBuf,
    tiling: Tiling,
    sink: Sink,
    /// The tiles that wait to be compressed.
    waiting: Vec<(Place, Vec<u32>)>,
    /// The number of time points that have been added.
    time: usize,
}

/// A function that gives the labels of a box, with x running fastest.
type Labels<'a> = &'a mut dyn FnMut(Bounds) -> Result<Vec<u32>>;

impl PyramidWriter {
    pub fn new(path: &Path, times: usize, grid: Grid, calibration: &Calibration) -> Result<Self> {
        let tiling = Tiling::new(times, grid, calibration);
        let sink = if has_zarr_name(path) {
            Sink::Zarr(Folder::create(path, &tiling)?)
        } else {
            // The list of tiles has 16 bytes for each, and the smaller levels may have as many again.
            let tiles = tiling.tiles(0).into_iter().chain([times, grid.shape[0]]);
            capacity::require(path.display(), tiles.fold(32, |bytes, count| (count as u64).saturating_mul(bytes)))?;
            let (output, blank) =
                (OutputFile::create_as(path, FileKind::Labels)?, vec![0; tiling.tile[0] * tiling.tile[1]]);
            let file = deflate(&to_bytes(&blank)).and_then(|blank| TiledFile::new(output, &tiling, &blank));
            Sink::Tiff(file.map_err(|cause| unwritable(path, cause))?)
        };
        Ok(Self { path: path.into(), tiling, sink, waiting: Vec::new(), time: 0 })
    }

    /// Marks the file as the nuclei or the spots within other objects. Only an earlier file with that mark is replaced
    /// without being kept.
    pub fn mark_as_inner_layer(&mut self) {
        self.tiling.is_inner_layer = true;
    }

    /// Makes a Zarr one time point longer. A TIFF must know its length from the start.
    pub(super) fn lengthen(&mut self) {
        self.tiling.times += usize::from(matches!(self.sink, Sink::Zarr(_)));
    }

    /// Adds the next time point. `labels` is asked once for each box of at most 16 x 512 x 512 pixels.
    pub fn push(&mut self, mut labels: impl FnMut(Bounds) -> Result<Vec<u32>>) -> Result<()> {
        if self.time == self.tiling.times {
            return Err(Error::argument("labels", format!("the series has only {} time points", self.time)));
        }
        let (depth, top) = (self.tiling.grid.shape[0], self.tiling.levels.len() - 1);
        let [down, across] = self.tiling.tiles(top);
        for first in (0..depth).step_by(SLAB) {
            for tile in 0..down * across {
                self.build(top, [tile / across, tile % across], first..depth.min(first + SLAB), &mut labels)?;
            }
        }
        self.time += 1;
        self.write_waiting()
    }

    /// Writes a file that is ready to commit.
    pub fn prepare(self) -> Result<OutputFile> {
        let Self { path, tiling, sink, time, .. } = self;
        if time < tiling.times {
            return Err(Error::argument(
                "labels",
                format!("the series has {time} of its {} time points", tiling.times),
            ));
        }
        let comment = PYRAMID_SIGNATURE.to_string() + if tiling.is_inner_layer { INNER_LAYER_SIGNATURE } else { "" };
        let finished = match sink {
            Sink::Tiff(file) => file.finish(&tiling, &comment),
            Sink::Zarr(folder) => folder.finish(&tiling),
        };
        let mut file = finished.map_err(|cause| unwritable(&path, cause))?;
        if tiling.is_inner_layer && is_our_label_image(&path) && !is_our_inner_layer(&path) {
            file.keep_earlier();
        }
        Ok(file)
    }

    /// Writes a tile in some slices, and all below it. Returns its labels, padded to whole tiles; or none if all
    /// are 0.
    fn build(&mut self, level: usize, tile: [usize; 2], slices: Range<usize>, labels: Labels) -> Result<Vec<u32>> {
        let (size @ [height, width], mut own) = (self.tiling.tile, Vec::new());
        if let Some(below) = level.checked_sub(1) {
            let counts = self.tiling.tiles(below);
            for quarter in [[0, 0], [0, 1], [1, 0], [1, 1]] {
                let child = [0, 1].map(|axis| 2 * tile[axis] + quarter[axis]);
                if child[0] >= counts[0] || child[1] >= counts[1] {
                    continue;
                }
                let found = self.build(below, child, slices.clone(), labels)?;
                own.resize(own.len().max(found.len()), 0);
                let corner = quarter[0] * height / 2 * width + quarter[1] * width / 2;
                for (own, found) in own.chunks_mut(height * width).zip(found.chunks(height * width)) {
                    for (own, row) in own[corner..].chunks_mut(width).zip(found.chunks(width).step_by(2)) {
                        own.iter_mut().zip(row.iter().step_by(2)).for_each(|(own, &label)| *own = label);
                    }
                }
            }
        } else {
            let low = [slices.start, tile[0] * height, tile[1] * width].map(|at| at as i32);
            let high = [slices.end as i32, low[1] + height as i32, low[2] + width as i32];
            let window = Bounds { low, high }.intersection(&self.tiling.grid.bounds());
            own = padded(labels(window)?, window, size)?;
        }
        for (z, plane) in slices.zip(own.chunks(height * width)).filter(|(_, plane)| !is_blank(plane)) {
            self.waiting.push((Place { level, time: self.time, z, tile }, plane.to_vec()));
            if self.waiting.len() == BATCH {
                self.write_waiting()?;
            }
        }
        Ok(own)
    }

    fn write_waiting(&mut self) -> Result<()> {
        let waiting = std::mem::take(&mut self.waiting);
        let compress = if matches!(self.sink, Sink::Zarr(_)) { compress_chunk } else { deflate };
        let compressed: Vec<_> =
            threads::run(None, || waiting.par_iter().map(|tile| compress(&to_bytes(&tile.1))).collect())?;
        let written = waiting.iter().zip(compressed).try_for_each(|(&(place, _), bytes)| match &mut self.sink {
            Sink::Tiff(file) => file.add(&self.tiling, place, &bytes?),
            Sink::Zarr(folder) => folder.add(&self.tiling, place, &bytes?),
        });
        written.map_err(|cause| unwritable(&self.path, cause))
    }

    /// Has a small file written as a BigTIFF.
    #[cfg(test)]
    pub(super) fn as_if_large(&mut self) {
        if let Sink::Tiff(file) = &mut self.sink {
            file.classic_limit = 0;
        }
    }
}

fn is_blank(labels: &[u32]) -> bool {
    labels.chunks(4096).all(|some| some.iter().fold(0, |any, label| any | label) == 0)
}

/// The labels of a window, with zeros to fill a tile of this size in each slice; or none if all are 0.
fn padded(labels: Vec<u32>, window: Bounds, [height, width]: [usize; 2]) -> Result<Vec<u32>> {
    let [slices, rows, columns] = window.extent().map(|len| len as usize);
    if labels.len() != window.volume() {
        return Err(Error::argument("labels", format!("{} do not fill {:?} pixels", labels.len(), window.extent())));
    } else if is_blank(&labels) {
        return Ok(Vec::new());
    } else if [rows, columns] == [height, width] {
        return Ok(labels);
    }
    let mut tiles = vec![0; slices * height * width];
    for (tile, plane) in tiles.chunks_mut(height * width).zip(labels.chunks(rows * columns)) {
        tile.chunks_mut(width).zip(plane.chunks(columns)).for_each(|(out, row)| out[..columns].copy_from_slice(row));
    }
    Ok(tiles)
}

fn to_bytes(labels: &[u32]) -> Vec<u8> {
    labels.iter().flat_map(|label| label.to_le_bytes()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::io::image_file::ImageFile;

    /// Squares with numbers past 16 bits, and a blank band that is wider than a tile.
    fn label(time: usize, [z, y, x]: [i32; 3]) -> u32 {
        if (500..1040).contains(&x) { 0 } else { (time as i32 + 3 * z + y / 7 * 1000 + x / 5) as u32 }
    }

    #[test]
    fn every_level_holds_every_second_pixel_of_the_one_before() {
        let folder = tempfile::tempdir().unwrap();
        let calibration = Calibration::from_micrometres(&[2.0, 0.5, 0.25]).unwrap();
        let shapes: [(usize, &[usize], usize); 3] = [(1, &[515, 1101], 3), (2, &[18, 9, 1030], 3), (1, &[3, 5], 1)];
        for (name, (times, dims, levels)) in
            ["a.tif", "big.tif", "a.zarr"].into_iter().flat_map(|it| shapes.map(|own| (it, own)))
        {
            let (path, grid) = (folder.path().join(name), Grid::new(dims, "labels").unwrap());
            let mut writer = PyramidWriter::new(&path, times, grid, &calibration).unwrap();
            if name == "big.tif" {
                writer.as_if_large();
            }
            for time in 0..times {
                let mut asked = 0;
                let labels = |window: Bounds| {
                    asked += window.volume();
                    Ok(window.points().map(|point| label(time, point)).collect())
                };
                writer.push(labels).unwrap();
                assert_eq!(asked, grid.len());
            }
            assert_eq!(writer.prepare().unwrap().commit_and_tell().unwrap(), None);
            let file = ImageFile::open(&path).unwrap();
            assert_eq!((file.levels().len(), file.shape().t), (levels, times));
            for (level, time) in (0..levels).flat_map(|level| (0..times).map(move |time| (level, time))) {
                let (own, factor) = (file.level(level).unwrap(), 1 << level);
                let expected =
                    own.grid().unwrap().bounds().points().map(|[z, y, x]| label(time, [z, y * factor, x * factor]));
                assert!(own.read_labels(time).unwrap().into_iter().eq(expected), "{name} {dims:?}, level {level}");
                assert_eq!(own.calibration().micrometres().unwrap().2, 0.25 * f64::from(factor));
            }
        }
        assert_eq!(std::fs::read(folder.path().join("big.tif")).unwrap()[2], 43);
    }

    #[test]
    fn a_failed_pyramid_leaves_nothing() {
        let (folder, grid) = (tempfile::tempdir().unwrap(), Grid::new(&[600, 600], "labels").unwrap());
        for name in ["a.tif", "a.zarr"] {
            let mut writer = PyramidWriter::new(&folder.path().join(name), 2, grid, &Calibration::default()).unwrap();
            writer.push(|window| Ok(vec![1; window.volume()])).unwrap();
            assert!(writer.push(|_| Err(Error::argument("run", "stopped"))).is_err());
            assert!(writer.prepare().is_err());
            assert_eq!(folder.path().read_dir().unwrap().count(), 0);
        }
    }
}
