//! The steps of a segmentation in tiles, for a scheduler to share out.

use super::analysis::convexcut_analysis;
use super::control::{controlled, convexcut_control};
use super::guard::{Failure, Fallible, convexcut_status, guard};
use super::lent::{Strings, padded};
use super::pointers::{create, fill, fill_text, lend, required, slice, text};
use super::table::convexcut_table;
use crate::analysis::Layer;
use crate::error::{Error, Result};
use crate::geometry::{Bounds, Point};
use crate::tiles::{Chunks, Record};
use libc::c_char;

/// The tiles of an image that is stored in chunks, for a scheduler that shares them out among processes or machines.
/// Each makes its own handle from the same arguments, and they pass records to each other as bytes. To segment a large
/// image in one process, convexcut_tiled_new is simpler.
///
/// A tile is a core of whole chunks with a margin. The tiles of a frame are counted from 0, with x running fastest.
pub struct convexcut_tiles {
    chunks: Chunks,
    info: Option<(convexcut_tiles_info, Strings)>,
    tile: Option<(convexcut_tile_info, Strings)>,
}

/// How each frame is cut. Of each array, the first `ndim` values count.
#[repr(C)]
pub struct convexcut_tiles_info {
    /// The number of axes of a frame: 2 or 3.
    pub ndim: usize,
    /// The number of tiles along each axis.
    pub counts: [usize; 3],
    /// The lengths of the cores along the first axis, then those along the second, and so on.
    pub cores: *const usize,
    /// How far the steps of a tile read past its core, along each axis.
    pub margin: [usize; 3],
    /// For each window of the step "sample", its first corner and then the one just past its last pixel.
    pub windows: *const usize,
    /// The number of windows. There are none if a frame is one tile.
    pub window_count: usize,
    /// The layers: "objects", and perhaps "nuclei" and "spots"; then NULL.
    pub layers: *const *const c_char,
}

/// One tile. Of each corner, the first `ndim` values count.
#[repr(C)]
pub struct convexcut_tile_info {
    /// The number of axes of a frame: 2 or 3.
    pub ndim: usize,
    /// The first corner of the only box of the image that the tile's steps read.
    pub box_min: [usize; 3],
    /// Just past its last corner.
    pub box_max: [usize; 3],
    /// The tiles whose records the step "join" and convexcut_tiles_labels take, in order. This tile is one of them.
    pub neighbours: *const usize,
    /// How many values `neighbours` has.
    pub neighbour_count: usize,
    /// The tiles whose records convexcut_tiles_table takes, in order.
    pub row_neighbours: *const usize,
    /// How many values `row_neighbours` has.
    pub row_neighbour_count: usize,
}

/// What one step has made.
pub struct convexcut_tile_record {
    bytes: Vec<u8>,
    notes: String,
}

impl convexcut_tiles {
    /// Calls the tiles, and words an error in the host's terms.
    fn call<T>(&self, work: impl FnOnce(&Chunks) -> Result<T>) -> Fallible<T> {
        work(&self.chunks).map_err(|error| Failure::worded(&error, self.chunks.analysis().terms()))
    }

    fn coordinates(&self, point: Point) -> Vec<usize> {
        point[3 - self.chunks.analysis().ndim()..].iter().map(|&c| c as usize).collect()
    }

    fn corners(&self, bounds: Bounds) -> [Vec<usize>; 2] {
        [bounds.low, bounds.high].map(|corner| self.coordinates(corner))
    }

    fn describe(&mut self) -> &convexcut_tiles_info {
        let (ndim, mut strings, windows) = (self.chunks.analysis().ndim(), Strings::default(), self.chunks.windows().0);
        let inner = Layer::inner(self.chunks.analysis().options());
        let edges = &self.chunks.edges[3 - ndim..];
        let cores = edges.iter().flat_map(|edges| edges.windows(2)).map(|pair| (pair[1] - pair[0]) as usize);
        let info = convexcut_tiles_info {
            ndim,
            counts: padded(&edges.iter().map(|edges| edges.len() - 1).collect::<Vec<_>>()),
            cores: strings.numbers(cores.collect()).0,
            margin: padded(&self.coordinates(self.chunks.margin())),
            windows: strings.numbers(windows.iter().flat_map(|&window| self.corners(window).concat()).collect()).0,
            window_count: windows.len(),
            layers: strings.list([Layer::Objects].into_iter().chain(inner).map(Layer::name)),
        };
        &self.info.insert((info, strings)).0
    }

    fn describe_tile(&mut self, tile: usize) -> Fallible<&convexcut_tile_info> {
        let (ndim, mut strings) = (self.chunks.analysis().ndim(), Strings::default());
        let [box_min, box_max] = self.corners(self.call(|chunks| chunks.block(tile))?).map(|corner| padded(&corner));
        let (neighbours, neighbour_count) = strings.numbers(self.call(|chunks| chunks.near(tile, false))?);
        let (row_neighbours, row_neighbour_count) = strings.numbers(self.call(|chunks| chunks.near(tile, true))?);
        let info = convexcut_tile_info {
            ndim,
            box_min,
            box_max,
            neighbours,
            neighbour_count,
            row_neighbours,
            row_neighbour_count,
        };
        Ok(&self.tile.insert((info, strings)).0)
    }
}

/// A length from 1 for each of `ndim` axes. A 2D image has one slice.
unsafe fn lengths(given: *const usize, ndim: usize, name: &str) -> Fallible<Point> {
    let (given, mut all) = (unsafe { slice(given, ndim, name)? }, [1; 3]);
    if given.contains(&0) {
        return Err(Error::argument(name, format!("{given:?} is not a positive length for each axis")).into());
    }
    all[3 - ndim..].iter_mut().zip(given).for_each(|(own, &length)| *own = length.min(1 << 29) as i32);
    Ok(all)
}

unsafe fn read_records(records: *const u8, size: usize) -> Fallible<Vec<Record>> {
    Ok(Record::from_bytes(if size == 0 { &[] } else { unsafe { slice(records, size, "records")? } })?)
}

/// Plans the tiles of an analysis, with its present settings and masks, and reads no pixels. `chunk` has the length of
/// a chunk along each axis of a frame. `overlap` has a tile's margin along each, or is NULL for one that follows the
/// size of the objects. The scribbles mode and the option "overlap" are refused.
///
/// If the analysis has "labels" attached, the tiles only measure them, and `overlap` is the width of the widest object.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_tiles_new(
    analysis: Option<&mut convexcut_analysis>,
    chunk: *const usize,
    overlap: *const usize,
    out: *mut *mut convexcut_tiles,
) -> convexcut_status {
    let new = || unsafe {
        let handle = required(analysis, "analysis")?;
        let ndim = handle.call(|analysis| Ok(analysis.ndim()))?;
        let overlap = (!overlap.is_null()).then(|| lengths(overlap, ndim, "overlap")).transpose()?;
        let chunk = lengths(chunk, ndim, "chunk")?;
        let chunks = handle.call(|analysis| Chunks::new(analysis, chunk, overlap))?;
        Ok(convexcut_tiles { chunks, info: None, tile: None })
    };
    unsafe { create(out, new) }
}

/// Frees tiles. NULL is ignored.
#[unsafe(no_mangle)]
pub extern "C" fn convexcut_tiles_free(tiles: Option<Box<convexcut_tiles>>) {
    drop(tiles);
}

/// Describes the tiles. The description is valid until the next such call, or until they are freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_tiles_describe(
    tiles: Option<&mut convexcut_tiles>,
    out: *mut *const convexcut_tiles_info,
) -> convexcut_status {
    unsafe { lend(out, || Ok(required(tiles, "tiles")?.describe())) }
}

/// Describes one tile. The description is valid until the next such call, or until the tiles are freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_tiles_describe_tile(
    tiles: Option<&mut convexcut_tiles>,
    tile: usize,
    out: *mut *const convexcut_tile_info,
) -> convexcut_status {
    unsafe { lend(out, || required(tiles, "tiles")?.describe_tile(tile)) }
}

/// Takes one step for a frame, and creates its record. `records` holds the `size` bytes of the records that the step
/// needs, end to end. A cancel is an error. `step` is one of these:
///
/// - "sample": segments the window `index`, and reads only that. It needs no record.
/// - "pool": makes the estimates that all the frame's tiles share, from the samples of all its windows.
/// - "find": segments the tile `index`, under the record of "pool".
/// - "join": decides which of its objects the tile `index` keeps, from the "find" records of the tiles near it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_tiles_step(
    tiles: Option<&convexcut_tiles>,
    step: *const c_char,
    frame: usize,
    index: usize,
    records: *const u8,
    size: usize,
    control: Option<&convexcut_control>,
    out: *mut *mut convexcut_tile_record,
) -> convexcut_status {
    let take = || unsafe {
        let (handle, step, inputs) = (required(tiles, "tiles")?, text(step, "step")?, read_records(records, size)?);
        let made = handle.call(|chunks| controlled(control, |it| chunks.step(step, frame, index, &inputs, it)))?;
        let notes = made.notes().iter().filter(|_| step != "sample").map(|note| note.text.replace(['\n', '\r'], " "));
        Ok(convexcut_tile_record { bytes: made.to_bytes(), notes: notes.collect::<Vec<_>>().join("\n") })
    };
    unsafe { create(out, take) }
}

/// Copies the layer "objects", "nuclei" or "spots" within a tile's core, from the "join" records of the tiles near it.
/// It reads no pixels. Numbers are unique over all tiles and frames, but not consecutive.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_tiles_labels(
    tiles: Option<&convexcut_tiles>,
    layer: *const c_char,
    frame: usize,
    tile: usize,
    records: *const u8,
    size: usize,
    buffer: *mut u64,
    capacity: usize,
    count: *mut usize,
) -> convexcut_status {
    guard(|| unsafe {
        let (handle, layer) = (required(tiles, "tiles")?, text(layer, "layer")?.parse()?);
        let kept = read_records(records, size)?;
        fill(&handle.call(|chunks| chunks.labels(layer, frame, tile, &kept))?, buffer, capacity, count)
    })
}

/// Creates the rows of the "objects" or the "spots" that a tile has kept, from the "join" records of its `row_neighbours`.
///
/// Attached labels need no records. Their table has a row for every object that reaches into the core, and two more
/// columns: "core_pixels" counts its pixels in the core, and "is_clear" is 1 if the tile holds all that lies near it.
/// A row is right if it is clear, and its "pixels" are the sum of that object's "core_pixels" over all the tiles.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_tiles_table(
    tiles: Option<&convexcut_tiles>,
    layer: *const c_char,
    frame: usize,
    tile: usize,
    records: *const u8,
    size: usize,
    out: *mut *mut convexcut_table,
) -> convexcut_status {
    let measure = || unsafe {
        let (handle, layer) = (required(tiles, "tiles")?, text(layer, "layer")?.parse()?);
        let kept = read_records(records, size)?;
        handle.call(|chunks| chunks.table(layer, frame, tile, &kept)).map(convexcut_table::from)
    };
    unsafe { create(out, measure) }
}

/// Copies the bytes of a record. Only the same release of the library reads them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_tile_record_bytes(
    record: Option<&convexcut_tile_record>,
    buffer: *mut u8,
    capacity: usize,
    count: *mut usize,
) -> convexcut_status {
    guard(|| unsafe { fill(&required(record, "record")?.bytes, buffer, capacity, count) })
}

/// Copies what the user should know of a step, a line each, with the final NUL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_tile_record_notes(
    record: Option<&convexcut_tile_record>,
    buffer: *mut c_char,
    capacity: usize,
    count: *mut usize,
) -> convexcut_status {
    guard(|| unsafe { fill_text(&required(record, "record")?.notes, buffer, capacity, count) })
}

/// Frees a record. NULL is ignored.
#[unsafe(no_mangle)]
pub extern "C" fn convexcut_tile_record_free(record: Option<Box<convexcut_tile_record>>) {
    drop(record);
}
