//! What a run says of all its images together: `--summary`, `--html`, and a line of findings.

use crate::console::{note, say};
use crate::delivery::Delivery;
use crate::failure::Result;
use crate::plan::{FilePlan, Job};
use crate::settings::Settings;
use clap::ArgMatches;
use convexcut::analysis::Analysis;
use convexcut::analysis::summary::{Detail, Sheet, Summary};
use convexcut::io::has_room_beside;
use serde_json::Value;
use std::path::{Path, PathBuf};

/// The settings that are no options of the library, and that the page lists where they were given.
const LISTED: [&str; 8] = ["name_pattern", "series", "axes", "voxel_size", "scribbles", "region", "ignore", "memory"];

/// What a run is asked to say, and so what each image must give.
pub struct Overview {
    summary: Option<PathBuf>,
    page: Option<PathBuf>,
    images: usize,
    pub resumes: bool,
    /// Whether each image leaves a receipt, by which a later run can skip it. A receipt holds all that any flag needs.
    pub keeps_receipts: bool,
    wants_findings: bool,
}

impl Overview {
    pub fn new(given: &ArgMatches, plan: &FilePlan, settings: &Settings) -> Self {
        let (summary, page) = (plan.summary.clone(), plan.page.clone());
        let is_given = |name: &str| settings.options.get(name).is_ok_and(|value| !value.is_empty());
        let wants_findings = summary.is_some() || page.is_some() || is_given("positive");
        if is_given("stains") && !wants_findings && plan.tables.is_none() && !given.contains_id("geojson") {
            note("--stains has no effect without --table, --summary, --html, --geojson or --positive.");
        }
        let resumes = given.try_get_one::<bool>("resume").ok().flatten().copied();
        let is_large_job = plan.batch && (summary.is_some() || page.is_some() || settings.name_pattern.is_some());
        let has_room = plan.jobs.iter().all(|job| has_room_beside(&job.labels));
        let keeps_receipts = has_room && resumes.is_some_and(|resumes| resumes || is_large_job);
        Self { summary, page, images: plan.jobs.len(), resumes: resumes == Some(true), keeps_receipts, wants_findings }
    }

    pub fn wants_sheets(&self) -> bool {
        self.wants_findings || self.keeps_receipts
    }

    /// How much the page shows of each of an image's `frames`, if pictures are needed.
    pub fn detail(&self, frames: usize) -> Option<Detail> {
        (self.page.is_some() || self.keeps_receipts).then(|| Detail::for_frames(self.images.saturating_mul(frames)))
    }

    /// The sheet of a frame, if it is needed.
    pub fn sheet(&self, analysis: &mut Analysis, job: &Job, time: usize) -> Result<Option<Sheet>> {
        let sheet = self.wants_sheets().then(|| analysis.sheet(time, self.detail(analysis.frames()))).transpose()?;
        Ok(sheet.map(|sheet| job.with_names(sheet)))
    }

    /// Writes the summary and the page. An earlier summary with rows of the inputs that have now `failed` is kept.
    pub fn write(&self, all: &mut Summary, settings: &Settings, failed: &[&Path], to: &mut Delivery) -> Result<()> {
        let given = settings.to_json();
        for (name, value) in LISTED.into_iter().filter_map(|name| Some((name, given.get(name)?))) {
            match value {
                Value::Null => {}
                Value::String(text) => all.add_setting(name, text),
                Value::Array(_) => all.add_setting(name, &format!("{value} um")),
                _ => all.add_setting(name, &value.to_string()),
            }
        }
        let summary = self.summary.as_ref().map(|path| to.write_summary(all.prepare_table(path)?, failed));
        let page = self.page.as_ref().map(|path| to.commit(all.prepare_page(path)?).map(drop));
        Ok(summary.into_iter().chain(page).collect::<convexcut::Result<()>>()?)
    }

    pub fn say_findings(&self, all: &Summary) {
        if let Some(line) = self.wants_findings.then(|| all.findings()).filter(|line| !line.is_empty()) {
            say(line);
        }
    }
}
