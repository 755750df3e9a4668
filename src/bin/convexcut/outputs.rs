//! The files of one image while they are written, a time point at a time.

use crate::delivery::Delivery;
use crate::failure::Result;
use crate::plan::Job;
use convexcut::analysis::{Analysis, Export, Exporter, Layer};
use convexcut::io::OutputFile;
use std::path::PathBuf;

/// The unfinished files of one image.
pub struct Outputs<'a> {
    job: &'a Job,
    labels: Exporter,
    /// The label images beside the objects'. Each is begun when the first time point has its layer.
    beside: Vec<(Layer, Exporter)>,
    outlines: Vec<Exporter>,
    preview: Option<OutputFile>,
}

impl<'a> Outputs<'a> {
    pub fn new(job: &'a Job, analysis: &Analysis) -> Result<Self> {
        let labels = Exporter::new(analysis, Export::Layer(Layer::Objects), &job.labels)?;
        Ok(Self { job, labels, beside: Vec::new(), outlines: job.exporters(analysis)?, preview: None })
    }

    /// Adds a time point that has just been segmented. The preview shows the first.
    pub fn add(&mut self, analysis: &mut Analysis, time: usize) -> Result<()> {
        if let (Some(path), None) = (&self.job.preview, &self.preview) {
            self.preview = Some(analysis.preview(time, path)?);
        }
        for (layer, path) in &self.job.beside {
            if analysis.layers().contains(layer) && self.beside.iter().all(|(begun, _)| begun != layer) {
                self.beside.push((*layer, Exporter::new(analysis, Export::Layer(*layer), path)?));
            }
        }
        let beside = self.beside.iter_mut().map(|(_, file)| file);
        let mut files = beside.chain([&mut self.labels]).chain(&mut self.outlines);
        Ok(files.try_for_each(|file| file.add_until(analysis, time))?)
    }

    /// Finishes all the files before any gets its name, and returns the name that each label image has got.
    pub fn deliver(self, analysis: &mut Analysis, delivery: &mut Delivery) -> Result<Vec<(Layer, PathBuf)>> {
        let labels = self.labels.finish(analysis)?;
        let (mut layers, mut beside) = (vec![Layer::Objects], Vec::new());
        for (layer, file) in self.beside {
            layers.push(layer);
            beside.push(file.finish(analysis)?);
        }
        let outlines = self.outlines.into_iter().map(|file| file.finish(analysis));
        let others = outlines.chain(self.preview.map(Ok)).collect::<convexcut::Result<Vec<_>>>()?;
        let paths = delivery.commit_together(labels, beside, &self.job.earlier_beside)?;
        others.into_iter().try_for_each(|file| delivery.commit(file).map(drop))?;
        Ok(layers.into_iter().zip(paths).collect())
    }
}
