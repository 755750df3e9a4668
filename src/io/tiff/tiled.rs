//! Writes a tiled, pyramidal OME-TIFF of labels.
//!
//! Tiles are written as they come, and the directories after them, when it is known whether the file is a BigTIFF.
//! The `tiff` crate's encoder must know that from the start, so the directories are put together here.

use crate::io::output::OutputFile;
use crate::io::tiling::{Place, Tiling};
use std::io::{self, Seek, Write};
use tiff::tags::{Tag, Type};

/// The room for the header of either kind of TIFF.
const HEADER_BYTES: u64 = 16;

/// A tag with its type and its values.
type Entry = (Tag, Type, Vec<u64>);

pub(in crate::io) struct TiledFile {
    output: OutputFile,
    /// The number of bytes that have been written.
    end: u64,
    /// For each level, the offset and the length of every tile of every plane. All blank tiles share their bytes.
    tiles: Vec<Vec<[u64; 2]>>,
    /// A file that may reach this size is a BigTIFF.
    pub classic_limit: u64,
}

impl TiledFile {
    /// Starts a file in which every tile is the compressed `blank` one.
    pub fn new(mut output: OutputFile, tiling: &Tiling, blank: &[u8]) -> io::Result<Self> {
        output.write_all(&[0; HEADER_BYTES as usize])?;
        let mut file = Self { output, end: HEADER_BYTES, tiles: Vec::new(), classic_limit: u32::MAX.into() };
        let (blank, planes) = ([file.append(blank)?, blank.len() as u64], tiling.times * tiling.grid.shape[0]);
        let count = |level| planes * tiling.tiles(level).iter().product::<usize>();
        file.tiles = (0..tiling.levels.len()).map(|level| vec![blank; count(level)]).collect();
        Ok(file)
    }

    /// Adds a tile that zlib has compressed.
    pub fn add(&mut self, tiling: &Tiling, place: Place, bytes: &[u8]) -> io::Result<()> {
        let ([down, across], plane) = (tiling.tiles(place.level), place.time * tiling.grid.shape[0] + place.z);
        let entry = [self.append(bytes)?, bytes.len() as u64];
        self.tiles[place.level][(plane * down + place.tile[0]) * across + place.tile[1]] = entry;
        Ok(())
    }

    /// Writes the directories, last plane first, so that each knows where the next is. The first has the `comment`.
    pub fn finish(mut self, tiling: &Tiling, comment: &str) -> io::Result<OutputFile> {
        let (planes, description) = (tiling.times * tiling.grid.shape[0], describe(tiling, comment));
        let directories = 512 * planes * self.tiles.len() + 8 * self.tiles.iter().map(Vec::len).sum::<usize>();
        let is_big = self.end + (directories + description.len()) as u64 >= self.classic_limit;
        let mut next = 0;
        for plane in (0..planes).rev() {
            let below = (1..self.tiles.len()).map(|level| {
                let entries = self.entries(tiling, level, plane, is_big);
                self.directory(entries, 0, is_big)
            });
            let below = below.collect::<io::Result<Vec<u64>>>()?;
            let mut entries = self.entries(tiling, 0, plane, is_big);
            entries.extend((!below.is_empty()).then_some((
                Tag::SubIfd,
                if is_big { Type::IFD8 } else { Type::IFD },
                below,
            )));
            let text = || description.bytes().chain([0]).map(u64::from).collect();
            entries.extend((plane == 0).then(|| (Tag::ImageDescription, Type::ASCII, text())));
            next = self.directory(entries, next, is_big)?;
        }
        let start: &[u8] = if is_big { b"II+\0\x08\0\0\0" } else { b"II*\0" };
        self.output.rewind()?;
        self.output.write_all(&[start, &next.to_le_bytes()].concat())?;
        self.output.flush().map(|()| self.output)
    }

    fn entries(&self, tiling: &Tiling, level: usize, plane: usize, is_big: bool) -> Vec<Entry> {
        let ([height, width], count) = (tiling.levels[level], tiling.tiles(level).iter().product::<usize>());
        let column = |word: usize| self.tiles[level][plane * count..][..count].iter().map(|tile| tile[word]).collect();
        let one = |tag, kind, value: usize| (tag, kind, vec![value as u64]);
        vec![
            one(Tag::NewSubfileType, Type::LONG, usize::from(level > 0)),
            one(Tag::ImageWidth, Type::LONG, width),
            one(Tag::ImageLength, Type::LONG, height),
            one(Tag::BitsPerSample, Type::SHORT, 32),
            one(Tag::Compression, Type::SHORT, 8),
            one(Tag::PhotometricInterpretation, Type::SHORT, 1),
            one(Tag::SamplesPerPixel, Type::SHORT, 1),
            one(Tag::TileWidth, Type::LONG, tiling.tile[1]),
            one(Tag::TileLength, Type::LONG, tiling.tile[0]),
            (Tag::TileOffsets, if is_big { Type::LONG8 } else { Type::LONG }, column(0)),
            (Tag::TileByteCounts, Type::LONG, column(1)),
            one(Tag::SampleFormat, Type::SHORT, 1),
        ]
    }

    /// Writes a directory that points to the `next`, and returns its offset.
    fn directory(&mut self, mut entries: Vec<Entry>, next: u64, is_big: bool) -> io::Result<u64> {
        let (word, count_bytes) = if is_big { (8, 8) } else { (4, 2) };
        let bytes = |value: u64, len: usize| value.to_le_bytes().into_iter().take(len);
        entries.sort_by_key(|entry| entry.0.to_u16());
        let mut directory: Vec<u8> = bytes(entries.len() as u64, count_bytes).collect();
        for (tag, kind, values) in entries {
            let width = match kind {
                Type::ASCII => 1,
                Type::SHORT => 2,
                Type::LONG | Type::IFD => 4,
                _ => 8,
            };
            let mut field: Vec<u8> = values.iter().flat_map(|&value| bytes(value, width)).collect();
            if field.len() > word {
                field = bytes(self.append(&field)?, word).collect();
            }
            field.resize(word, 0);
            directory.extend([tag.to_u16(), kind.to_u16()].into_iter().flat_map(u16::to_le_bytes));
            directory.extend(bytes(values.len() as u64, word).chain(field));
        }
        directory.extend(bytes(next, word));
        self.append(&directory)
    }

    /// Writes bytes and returns their offset. Tags and directories must start on even offsets, so all do.
    fn append(&mut self, bytes: &[u8]) -> io::Result<u64> {
        let (start, padding) = (self.end, &[0][..bytes.len() % 2]);
        self.output.write_all(bytes).and_then(|()| self.output.write_all(padding))?;
        self.end += (bytes.len() + padding.len()) as u64;
        Ok(start)
    }
}

/// The OME-XML. Its lengths are in micrometres and its times in seconds, which need not be said.
fn describe(tiling: &Tiling, comment: &str) -> String {
    let ([z, y, x], t) = (tiling.grid.shape, tiling.times);
    let lengths = tiling.calibration.micrometres().map_or([None; 3], |(z, y, x)| [z, Some(y), Some(x)]);
    let named = ["PhysicalSizeZ", "PhysicalSizeY", "PhysicalSizeX"].into_iter().zip(lengths);
    let named = named.chain([("TimeIncrement", tiling.seconds())]);
    let physical: String = named.filter_map(|(name, value)| Some(format!(r#" {name}="{}""#, value?))).collect();
    format!(
        r#"<?xml version="1.0" encoding="UTF-8"?><!-- {comment} -->
<OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06"><Image ID="Image:0" Name="labels">
<Pixels ID="Pixels:0" DimensionOrder="XYZCT" Type="uint32" BigEndian="false"
 SizeX="{x}" SizeY="{y}" SizeZ="{z}" SizeC="1" SizeT="{t}"{physical}>
<Channel ID="Channel:0:0" SamplesPerPixel="1"/><TiffData IFD="0" PlaneCount="{}"/></Pixels></Image></OME>"#,
        z * t
    )
}
