//! The files that take one image's objects to other programs, a time point at a time.

use crate::failure::Result;
use crate::plan::Job;
use convexcut::Table;
use convexcut::io::{ImageFile, LabelWriter, OutlineFormat, OutlineWriter};
use ndarray::ArrayD;

pub struct Exports {
    outlines: Vec<OutlineWriter>,
    grown: Option<LabelWriter>,
}

impl Exports {
    /// For labels with the shape and the calibration of `file`.
    pub fn new(job: &Job, file: &ImageFile) -> Result<Self> {
        let (shape, formats) =
            (file.shape(), [(&job.rois, OutlineFormat::RoiZip), (&job.geojson, OutlineFormat::GeoJson)]);
        let outlines =
            formats.into_iter().filter_map(|(path, format)| Some(OutlineWriter::new(path.as_ref()?, format, shape.t)));
        let grown = job.grown.as_ref().map(|path| LabelWriter::new(path, &shape.dims(), file.calibration()));
        Ok(Self { outlines: outlines.collect::<convexcut::Result<_>>()?, grown: grown.transpose()? })
    }

    /// Adds the next time point. Only a blank one may lack the `table` that has its grown labels.
    pub fn push(&mut self, labels: &ArrayD<u32>, table: Option<&Table>) -> Result<()> {
        self.outlines.iter_mut().try_for_each(|writer| writer.push(labels.view()))?;
        let grown = table.and_then(|table| table.grown.as_ref()).unwrap_or(labels);
        Ok(self.grown.iter_mut().try_for_each(|writer| writer.push(grown.view()))?)
    }

    pub fn finish(self) -> Result<()> {
        self.outlines.into_iter().try_for_each(OutlineWriter::finish)?;
        Ok(self.grown.into_iter().try_for_each(LabelWriter::finish)?)
    }
}
