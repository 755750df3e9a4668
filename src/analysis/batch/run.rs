//! The loop over the images of a batch.

use super::receipt::Receipt;
use super::{Batch, OUTPUTS};
use crate::analysis::groups::Group;
use crate::analysis::pairing::is_our_layer;
use crate::analysis::summary::{Detail, Sheet, Summary};
use crate::analysis::{Analysis, Counts, Export, Exporter, Layer};
use crate::control::{Control, Stage};
use crate::error::{Error, ErrorKind, Result};
use crate::io::{Delivery, FileKind, Identity, OutlineFormat, OutputFile, Rows, TableFiles, TableWriter};
use crate::options::Options;
use serde::{Deserialize, Serialize};
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::Instant;

const LABELS: &str = "labels";
/// The files that cover all the images.
const OVERALL: [(&str, FileKind); 3] =
    [("objects.csv", FileKind::Table), ("summary.csv", FileKind::Summary), ("report.html", FileKind::Page)];

/// What one image gives to the tables of the whole run.
#[derive(Default, Serialize, Deserialize)]
struct Contribution {
    counts: Counts,
    rows: Vec<Rows>,
    spot_rows: Vec<Rows>,
    sheets: Vec<Sheet>,
}

impl Batch {
    /// Segments the images in order, until a cancel or a full disk. One that fails is named, and the rest go on.
    pub fn run(&mut self, results: &Path, mut control: Control) -> Result<Summary> {
        let [table, summary_file, page] = &self.prepare(results)?;
        let ((groups, unfit), started) = (self.groups()?, Instant::now());
        let mut notes: Vec<String> = unfit.iter().map(|note| self.terms.note(note)).collect();
        let (mut summary, mut counts, mut failed) = (Summary::default(), Counts::default(), Vec::<&Path>::new());
        let (mut objects, mut spots, mut done, mut resumed) = (TableWriter::default(), None::<TableWriter>, 0, 0);
        self.reading.iter().for_each(|(name, value)| summary.add_setting(name, value));
        for (index, group) in groups.iter().enumerate() {
            control.announce(Stage::Costs, index as f64 / groups.len() as f64, started);
            if control.token().is_cancelled() {
                break;
            }
            match self.image(group, groups.len(), results, control.step(index, groups.len()), &mut notes) {
                Ok(None) => break,
                Ok(Some((own, was_done))) => {
                    own.rows.iter().for_each(|rows| objects.add(rows));
                    own.spot_rows.iter().for_each(|rows| spots.get_or_insert_default().add(rows));
                    counts.add(&own.counts);
                    summary.add(own.sheets);
                    (done, resumed) = (done + 1, resumed + usize::from(was_done));
                }
                Err(error) if error.disk_is_full() => return Err(error),
                Err(error) => {
                    notes.push(self.terms.error(&error));
                    summary.add([group.sheet_of_failure(&self.terms.error(&error))]);
                    failed.push(&group.files[0]);
                }
            }
        }

        let left = groups.len() - done - failed.len();
        summary.add(groups[groups.len() - left..].iter().map(Group::sheet_of_stop));
        if done == 0 && left == 0 {
            let cause = format!("no image gave a result. {}", notes[notes.len() - failed.len()]);
            return Err(Error::argument(self.folder.display(), cause));
        }
        // A run without any result leaves the earlier tables as they were.
        if done > 0 {
            let mut delivery = Delivery::new(left > 0);
            delivery.write_tables(&TableFiles::new(table.clone(), spots.is_some()), objects, spots, &failed)?;
            delivery.write_summary(summary.prepare_table(summary_file)?, &failed)?;
            delivery.commit(summary.prepare_page(page)?)?;
            notes.extend(delivery.notes);
        }
        self.outcome = format!("{counts} in {done} image{}", if done == 1 { "" } else { "s" });
        for (count, how) in [(resumed, "done before"), (failed.len(), "failed"), (left, "not reached")] {
            self.outcome.extend((count > 0).then(|| format!(", {count} {how}")));
        }
        self.run_notes = notes;
        Ok(summary)
    }

    /// Makes the folder of the results, keeps its files from being taken for images, and returns the paths of the
    /// files that cover all the images. It is an error if those cannot be written.
    fn prepare(&mut self, results: &Path) -> Result<[PathBuf; 3]> {
        let folders = [LABELS].into_iter().chain(OUTPUTS.map(|output| output.1));
        self.search.skipped = folders.map(|name| Identity::of(&results.join(name))).collect();
        if self.search.skipped.contains(&Identity::of(&self.folder)) {
            let cause = format!("its outputs would replace the images of {}; choose another", self.folder.display());
            return Err(Error::argument(results.display(), cause));
        }
        self.groups()?;
        make_folder(results)?;
        OVERALL.iter().try_for_each(|(name, kind)| OutputFile::create_as(results.join(name), *kind).map(drop))?;
        Ok(OVERALL.map(|(name, _)| results.join(name)))
    }

    /// What an image gives, and whether it was done before; or `None` after a cancel, which leaves no files of it.
    fn image(
        &self,
        group: &Group,
        images: usize,
        results: &Path,
        control: Control,
        notes: &mut Vec<String>,
    ) -> Result<Option<(Contribution, bool)>> {
        let file = |folder: &str, extension: &str| {
            results.join(folder).join(OsString::from_iter([group.name.as_os_str(), ".".as_ref(), extension.as_ref()]))
        };
        let mut wanted = vec![file(LABELS, "tif")];
        wanted.extend(self.outputs.iter().map(|(_, folder, extension)| file(folder, extension)));
        group.require_whole()?;
        let receipt = Receipt::new(&wanted[0], &self.fingerprint()?, &group.files)?;
        if let Some(earlier) = self.resume.then(|| receipt.redeem(&wanted)).flatten() {
            return Ok(Some((earlier, true)));
        }

        let (mut analysis, cancel) = (Analysis::new(&self.open(group)?, &self.options)?, control.token());
        analysis.set_terms(self.terms.clone());
        analysis.set_fields(&group.fields);
        self.reading.get("channel").map(|channel| analysis.set("channel", channel)).transpose()?;
        analysis.segment(control)?;
        if cancel.is_cancelled() {
            return Ok(None);
        }
        let (mut own, name) = (Contribution::default(), group.files[0].to_string_lossy());
        let detail = Detail::for_frames(images.saturating_mul(analysis.frames()));
        for frame in analysis.segmented_frames() {
            own.counts.add(&analysis.counts(frame)?);
            own.rows.push(analysis.rows(Layer::Objects, frame, &name)?);
            if analysis.layers().contains(&Layer::Spots) {
                own.spot_rows.push(analysis.rows(Layer::Spots, frame, &name)?);
            }
            own.sheets.push(analysis.sheet(frame, Some(detail))?.named(&name, &group.name.to_string_lossy()));
        }
        let written = self.write(&mut analysis, &wanted, notes)?;
        notes.extend(receipt.write(&written, &own).err().map(|error| self.terms.error(&error)));
        Ok(Some((own, false)))
    }

    /// Writes the labels with the layers beside them, and the other outputs, to the `paths` in that order. All are
    /// finished before any gets its name. Returns the files that were written.
    fn write(&self, analysis: &mut Analysis, paths: &[PathBuf], notes: &mut Vec<String>) -> Result<Vec<PathBuf>> {
        paths.iter().filter_map(|path| path.parent()).try_for_each(make_folder)?;
        let beside = |layer: Layer| paths[0].with_extension(format!("{}.tif", layer.name()));
        let export =
            |analysis: &mut Analysis, export, path: &Path| Exporter::new(analysis, export, path)?.finish(analysis);
        let labels = export(analysis, Export::Layer(Layer::Objects), &paths[0])?;
        let layers = analysis.layers().into_iter().skip(1);
        let layers =
            layers.map(|layer| export(analysis, Export::Layer(layer), &beside(layer))).collect::<Result<_>>()?;
        let other = |(output, path): (&(&str, _, _), &PathBuf)| match output.0 {
            "preview" => analysis.preview(0, path),
            "rois" => export(analysis, Export::Outlines(OutlineFormat::RoiZip), path),
            _ => export(analysis, Export::Outlines(OutlineFormat::GeoJson), path),
        };
        let others: Vec<OutputFile> = self.outputs.iter().zip(&paths[1..]).map(other).collect::<Result<_>>()?;

        let mut earlier = [Layer::Nuclei, Layer::Spots, Layer::Classes, Layer::Grown].map(beside).to_vec();
        earlier.retain(|path| is_our_layer(path));
        let mut delivery = Delivery::new(false);
        let mut written = delivery.commit_together(labels, layers, &earlier)?;
        for file in others {
            written.push(delivery.commit(file)?);
        }
        notes.extend(delivery.notes);
        Ok(written)
    }

    /// All that decides an image's results, but for its files.
    fn fingerprint(&self) -> Result<String> {
        let specs = Options::specs().iter().filter(|spec| spec.name != "threads");
        let values: Vec<String> = specs.map(|spec| self.options.get(spec.name)).collect::<Result<_>>()?;
        Ok(format!("{values:?} {:?} {}", self.reading, self.options.outermost_model()?.sha256()))
    }
}

fn make_folder(folder: &Path) -> Result<()> {
    let unmade = |cause| Error::file(ErrorKind::Io, folder, format!("the folder cannot be made: {cause}"));
    fs::create_dir_all(folder).map_err(unmade)
}
