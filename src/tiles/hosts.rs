//! What a host asks of a run in tiles by name: boxes of its layers, text and files.

use super::run::Tiled;
use crate::analysis::summary::{Detail, Summary};
use crate::analysis::{Export, Layer};
use crate::capacity;
use crate::control::Control;
use crate::error::{Error, Result};
use crate::geometry::Bounds;
use crate::io::{FileKind, OutputFile, TableWriter};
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
        match kind {
            "results" => self.write_results(path, control),
            "table" => self.table(Layer::Objects, path, control)?.commit(),
            "spots_table" => self.table(Layer::Spots, path, control)?.commit(),
            "summary" | "html" => {
                let (mut summary, detail) = (Summary::default(), Detail::for_frames(self.frames.len()));
                summary.add(self.sheets((kind == "html").then_some(detail), control)?);
                summary.write(kind, path)
            }
            _ => {
                let export = Export::named(kind, path)?;
                if let Export::Layer(layer) = export {
                    self.require_layer(layer)?;
                }
                self.export(export, path, control)?.commit()
            }
        }
    }

    fn table(&mut self, layer: Layer, path: &Path, control: Control) -> Result<OutputFile> {
        self.require_layer(layer)?;
        FileKind::Table.may_replace(path)?;
        let (mut table, name) = (TableWriter::default(), self.analysis.image().name().to_string());
        self.for_each_part(control, |part, frame| part.rows(layer, frame, &name).map(|rows| table.add(&rows)))?;
        table.finish(path)
    }

    /// Writes every layer and table, named after the objects' file at `path`. All are whole before any gets its name.
    fn write_results(&mut self, path: &Path, mut control: Control) -> Result<()> {
        let (layers, extension) = (self.layers(), path.extension().unwrap_or_default().to_string_lossy());
        let tables =
            [(Layer::Objects, "csv"), (Layer::Spots, "spots.csv")].into_iter().filter(|it| layers.contains(&it.0));
        let (steps, mut files) = (layers.len() + tables.clone().count(), Vec::new());
        for &layer in &layers {
            let beside = path.with_extension(format!("{}.{extension}", layer.name()));
            let path = if layer == Layer::Objects { path } else { &beside };
            files.push(self.export(Export::Layer(layer), path, control.step(files.len(), steps))?);
        }
        for (layer, ending) in tables {
            let mut file = self.table(layer, &path.with_extension(ending), control.step(files.len(), steps))?;
            // The user has chosen only the name of the labels.
            file.keep_earlier();
            files.push(file);
        }
        files.into_iter().try_for_each(OutputFile::commit)
    }
}
