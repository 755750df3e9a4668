//! What a host asks of a run in tiles by name: boxes of its layers, text and files.

use super::run::Tiled;
use crate::analysis::{Export, Layer};
use crate::capacity;
use crate::control::Control;
use crate::error::{Error, Result};
use crate::geometry::Bounds;
use crate::io::{FileKind, TableWriter};
use serde_json::Value;
use std::path::Path;

impl Tiled {
    /// Every `step`th row and column of a layer of a frame, in a box of the image or else in the window.
    pub(crate) fn layer(
        &mut self,
        layer: Layer,
        frame: usize,
        bounds: Option<Bounds>,
        step: usize,
    ) -> Result<Vec<u32>> {
        self.analysis.require_frame(frame)?;
        self.require_layer(layer)?;
        let (bounds, area) = (bounds.unwrap_or(self.analysis.window()), self.analysis.window());
        if !(1..=1 << 29).contains(&step) || (step > 1 && layer == Layer::Grown) {
            return Err(Error::argument("step", format!("the layer {:?} does not take {step}", layer.name())));
        } else if bounds.is_empty() {
            return Ok(Vec::new());
        } else if bounds.intersection(&area) != bounds {
            return Err(Error::argument("box", "it reaches past the part of the image that is analysed"));
        }
        capacity::require(self.analysis.image().name(), (bounds.volume() / step / step * size_of::<u32>()) as u64)?;
        self.labels(layer, frame, bounds, step)
    }

    fn require_layer(&self, layer: Layer) -> Result<()> {
        let missing = || Error::argument("layer", format!("this result has no layer {:?}", layer.name()));
        self.layers().contains(&layer).then_some(()).ok_or_else(missing)
    }

    /// The text of one of the kinds that `convexcut_tiled_text` lists.
    pub(crate) fn text(&self, kind: &str) -> Result<String> {
        let each = || self.frames().map(|(_, summary)| summary);
        Ok(match kind {
            "summary" => {
                let (tiles, mut summary) = (each().map(|it| it.tiles).sum::<usize>(), self.counts().to_string());
                let mut diameters: Vec<f64> = each().filter_map(|it| it.settings.diameter).collect();
                diameters.sort_by(f64::total_cmp);
                summary.extend(diameters.get(diameters.len() / 2).map(|it| format!(", diameter {it:.1} px")));
                summary + &format!(", {tiles} tile{}", if tiles == 1 { "" } else { "s" })
            }
            "notes" => {
                let mut seen = rustc_hash::FxHashSet::default();
                let notes = each().flat_map(|it| &it.notes).filter(|note| seen.insert(&note.text));
                notes.map(|note| note.text.replace(['\n', '\r'], " ")).collect::<Vec<_>>().join("\n")
            }
            "layers" => self.layers().iter().map(|layer| layer.name()).collect::<Vec<_>>().join("\n"),
            "report" => each().map(|it| it.to_json()).collect::<Value>().to_string(),
            _ => return Err(Error::argument("kind", format!("{kind:?} is not one of summary, notes, layers, report"))),
        })
    }

    /// Writes a file of one of the kinds that `convexcut_tiled_write` lists.
    pub(crate) fn write(&mut self, kind: &str, path: &Path, control: Control) -> Result<()> {
        let wanted = match kind {
            "table" => Layer::Objects,
            "spots_table" => Layer::Spots,
            _ => {
                let export = Export::named(kind, path)?;
                if let Export::Layer(layer) = export {
                    self.require_layer(layer)?;
                }
                return self.export(export, path, control)?.commit();
            }
        };
        self.require_layer(wanted)?;
        FileKind::Table.may_replace(path)?;
        let (mut table, name) = (TableWriter::default(), self.analysis.image().name().to_string());
        self.for_each_part(control, |part, frame| part.rows(wanted, frame, &name).map(|rows| table.add(&rows)))?;
        table.finish(path)?.commit()
    }
}
