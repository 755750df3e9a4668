//! What one step has made of one tile, and its form as bytes, in which it is stored or sent to another machine.

use super::piece::{Piece, meet};
use crate::analysis::Terms;
use crate::error::{Error, ErrorKind, Result};
use crate::geometry::{Bounds, Run};
use crate::note::Note;
use crate::solve::{Report, Status};
use serde::{Deserialize, Serialize};
use std::io::{self, Read, Write};

/// The first bytes of a record. Records do not outlive a release, so they name it.
const SIGNATURE: &str = concat!("convexcut tile ", env!("CARGO_PKG_VERSION"), "\n");

/// A note in the words of the front end.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Remark {
    /// The code of the note.
    pub code: String,
    /// The sentences of the note.
    pub text: String,
}

impl Remark {
    pub(super) fn new(note: &Note, terms: &Terms) -> Self {
        Self { code: note.code().into(), text: terms.note(note) }
    }
}

/// The proof of one window's own problem.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Proof {
    status: String,
    /// The bits of the energy, the lower bound and the gap. JSON has no number for an infinite one.
    figures: [u64; 3],
}

impl Proof {
    pub fn of(report: &Report) -> Self {
        let figures = [report.energy, report.lower_bound, report.gap].map(f64::to_bits);
        Self { status: report.status.name().into(), figures }
    }

    pub fn status(&self) -> Status {
        let known = [Status::Optimal, Status::WithinGap, Status::Feasible, Status::TimeLimit];
        known.into_iter().find(|status| status.name() == self.status).unwrap_or(Status::Cancelled)
    }

    /// The energy, the lower bound and the gap.
    pub fn figures(&self) -> [f64; 3] {
        self.figures.map(f64::from_bits)
    }
}

/// All that a record holds beside its objects.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Facts {
    /// The number of the tile within its frame.
    pub tile: usize,
    /// The names and values of the options that were estimated.
    pub settings: Vec<(String, String)>,
    /// In pooled estimates, the width of a large object in pixels along x. It is 0 if no object was seen.
    pub width: f64,
    /// The one value of a window whose pixels are all alike.
    pub flat_value: Option<f32>,
    /// Absent where nothing had to be solved.
    pub proof: Option<Proof>,
    pub notes: Vec<Remark>,
}

/// The objects of a window or a tile, or the pooled estimates of a frame.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Record {
    pub(super) facts: Facts,
    /// The objects, and the spots within them.
    pub(super) layers: [Vec<Piece>; 2],
}

impl Record {
    pub fn notes(&self) -> &[Remark] {
        &self.facts.notes
    }

    /// The box round all the objects and spots.
    pub(super) fn bounds(&self) -> Bounds {
        self.layers.iter().flatten().fold(Bounds::EMPTY, |all, piece| all.union(&piece.bounds))
    }

    /// The record with only the objects and spots whose boxes meet `bounds`, in the same order.
    pub(super) fn within(&self, bounds: Bounds) -> Self {
        let near = |layer: &Vec<Piece>| layer.iter().filter(|piece| meet(&piece.bounds, &bounds)).cloned().collect();
        Self { facts: self.facts.clone(), layers: self.layers.each_ref().map(near) }
    }

    /// About how much memory the record takes.
    pub(super) fn bytes_held(&self) -> usize {
        let own = |piece: &Piece| size_of::<Piece>() + (piece.runs.len() + piece.nuclei.len() + 2) * size_of::<Run>();
        self.layers.iter().flatten().map(own).sum()
    }

    /// A Zstandard frame with a checksum. The frames of several records may be joined end to end.
    pub fn to_bytes(&self) -> Vec<u8> {
        let facts = serde_json::to_vec(&self.facts).expect("the facts are plain data");
        let mut words = vec![facts.len() as i32];
        for layer in &self.layers {
            words.push(layer.len() as i32);
            for piece in layer {
                let (bits, flags) =
                    (piece.confidence.to_bits(), i32::from(piece.is_cut) + 2 * i32::from(piece.is_unwanted));
                words.extend([piece.class as i32, bits as i32, (bits >> 32) as i32, piece.depth, flags]);
                for runs in [&piece.runs, &piece.nuclei] {
                    words.push(runs.len() as i32);
                    words.extend(runs.iter().flat_map(|run| [run.z, run.y, run.start, run.end - run.start]));
                }
            }
        }
        let pack = || {
            let mut packer = zstd::Encoder::new(Vec::new(), 1)?;
            packer.include_checksum(true)?;
            packer.write_all(SIGNATURE.as_bytes())?;
            packer.write_all(&words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<u8>>())?;
            packer.write_all(&facts)?;
            packer.finish()
        };
        pack().expect("memory takes any bytes")
    }

    /// The records that [`Self::to_bytes`] has made of some bytes, in order.
    pub fn from_bytes(bytes: &[u8]) -> Result<Vec<Self>> {
        let unpack = || {
            let (plain, mut records) = (zstd::decode_all(bytes)?, Vec::new());
            let mut rest = &plain[..];
            while !rest.is_empty() {
                records.push(Self::read(&mut rest)?);
            }
            Ok::<_, io::Error>(records)
        };
        if bytes.is_empty() {
            return Ok(Vec::new());
        }
        let cause = "they are damaged, or are not records that this release of convexcut has made of tiles";
        unpack().map_err(|_| Error::new(ErrorKind::Format, "records", cause))
    }

    fn read(rest: &mut &[u8]) -> io::Result<Self> {
        *rest = rest.strip_prefix(SIGNATURE.as_bytes()).ok_or(io::ErrorKind::InvalidData)?;
        let ([length], mut layers) = (words(rest)?, [Vec::new(), Vec::new()]);
        for layer in &mut layers {
            for _ in 0..words::<1>(rest)?[0] {
                let [class, low, high, depth, flags] = words(rest)?;
                let confidence = f64::from_bits(u64::from(low as u32) | u64::from(high as u32) << 32);
                let piece = Piece::new(runs(rest)?, runs(rest)?, class as u32, confidence);
                layer.push(Piece { depth, is_cut: flags & 1 != 0, is_unwanted: flags & 2 != 0, ..piece });
            }
        }
        let facts = rest.split_off(..length as usize).ok_or(io::ErrorKind::UnexpectedEof)?;
        Ok(Self { facts: serde_json::from_slice(facts)?, layers })
    }
}

fn words<const N: usize>(rest: &mut &[u8]) -> io::Result<[i32; N]> {
    let mut bytes = [[0; 4]; N];
    rest.read_exact(bytes.as_flattened_mut())?;
    Ok(bytes.map(i32::from_le_bytes))
}

fn runs(rest: &mut &[u8]) -> io::Result<Vec<Run>> {
    let [count] = words(rest)?;
    let mut runs = Vec::with_capacity((count as usize).min(rest.len()));
    for _ in 0..count {
        let [z, y, start, length] = words(rest)?;
        runs.push(Run { z, y, start, end: start + length });
    }
    Ok(runs)
}
