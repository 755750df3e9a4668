//! `convexcut segment`: shares the threads among the files, and gathers the results in the order of the inputs.

use crate::console::{Bar, count, note, say, shortfall};
use crate::delivery::Delivery;
use crate::entry::{Entry, entry};
use crate::failure::{Failure, Result};
use crate::job::{Context, FileResult, OfTiles, Task};
use crate::overview::Overview;
use crate::plan::{FilePlan, Job};
use crate::pool::Pool;
use crate::process::{cancel_on_interrupt, thread_pool};
use crate::report;
use crate::resume::unless_done;
use crate::settings::{Settings, open_source};
use crate::tiled;
use clap::ArgMatches;
use convexcut::analysis::Counts;
use convexcut::analysis::summary::Summary;
use convexcut::io::TableWriter;
use convexcut::tiles::remove_tiles;
use convexcut::{Report, Status};
use serde_json::{Value, json};
use std::collections::BTreeMap;
use std::ffi::OsString;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{RwLock, mpsc};
use std::time::Instant;

/// Images of at most this many pixels run side by side. A larger one keeps all threads busy by itself.
const SMALL: usize = 1 << 21;

/// Runs `convexcut segment`, and returns whether every image gave its whole result.
pub fn segment(given: &ArgMatches) -> Result<bool> {
    let started = Instant::now();
    let settings = Settings::new(given, false)?;
    let plan = FilePlan::new(given, &settings)?;
    settings.memory.inspect(|budget| budget.restrain_allocator(settings.threads()));
    let scribbles = settings.scribbles.as_deref().map(open_source).transpose()?;
    let overview = &Overview::new(given, &plan, &settings);
    let mut unreached: BTreeMap<&OsString, &Job> = plan.jobs.iter().map(|job| (&job.name, job)).collect();
    let mut totals = Totals { is_batch: plan.batch, ..Totals::default() };
    Bar::during(plan.jobs.len(), |bar| {
        let (inputs, wants_rows, cancel) =
            (&plan.inputs, plan.tables.is_some() || overview.keeps_receipts, cancel_on_interrupt());
        let context = Context { settings: &settings, scribbles, inputs, wants_rows, overview, cancel, bar };
        run_all(&plan.jobs, &context, |job, outcome| {
            if outcome.as_ref().map_or(true, FileResult::is_written) {
                unreached.remove(&job.name);
            }
            totals.add(job, outcome, bar)
        })
    })?;
    totals.summary.add(unreached.into_values().map(|job| job.group.sheet_of_stop()));
    if totals.reports.is_empty() && !plan.batch {
        return Ok(false);
    }

    if overview.resumes {
        note(format_args!(
            "Done before, and not segmented again: {} of {}.",
            totals.done_before,
            count(plan.jobs.len(), "image")
        ));
    }

    let seconds = started.elapsed().as_secs_f64();
    let skipped = plan.jobs.len() - totals.written - totals.failed.len();
    let (results, summary) = totals.describe(skipped, seconds);
    let mut delivery = Delivery::new(skipped > 0 || totals.is_partial);
    // A run without any result leaves an earlier table and an earlier report as they were.
    let (has_results, failed) = (totals.written > 0, totals.failed.iter().map(PathBuf::as_path).collect::<Vec<_>>());
    let tables = plan.tables.filter(|_| has_results);
    let table = tables.map(|files| delivery.write_tables(&files, totals.table, totals.spot_table, &failed));
    let overall = has_results.then(|| overview.write(&mut totals.summary, &settings, &failed, &mut delivery));
    let report = plan.report.filter(|path| has_results || !path.is_file());
    let report = report.map(|path| report::write(&path, "segment", results, &settings, &mut delivery));
    delivery.notes.iter().for_each(note);
    report.into_iter().chain(table.map(|written| Ok(written?))).chain(overall).collect::<Result<()>>()?;
    totals.finished_tiles.iter().for_each(|folder| remove_tiles(folder));
    let labels = &plan.jobs[0].labels;
    let depth = if plan.batch { Path::new(&plan.jobs[0].name).components().count() } else { 0 };
    let place = labels.ancestors().nth(depth).unwrap_or(labels);
    say(format_args!("{}: {summary}, {seconds:.2} s", place.display()));
    overview.say_findings(&totals.summary);
    Ok(totals.written == plan.jobs.len() && !totals.is_incomplete && !delivery.is_diverted)
}

/// Runs the jobs until a cancel or a full disk, and hands their outcomes to `gather` in order, on this thread.
fn run_all(jobs: &[Job], context: &Context, mut gather: impl FnMut(&Job, Result<FileResult>)) -> Result<()> {
    let (threads, options) = (context.settings.threads(), &context.settings.options);
    // Under a time limit, each image must have all the threads that it would have alone.
    let lanes = if options.gap.is_some() || options.time_limit.is_some() { 1 } else { threads.min(jobs.len()) };
    let share = |lane| thread_pool((threads + lane) / lanes);
    let pools: Vec<Pool> = (0..lanes).map(share).collect::<Result<_>>()?;
    let (next, machine, disk_is_full) = (AtomicUsize::new(0), RwLock::new(()), AtomicBool::new(false));
    let may_begin =
        |index: usize| index == 0 || !(context.cancel.is_cancelled() || disk_is_full.load(Ordering::Relaxed));

    let run = |index: usize, pool: &Pool| {
        let task = Task::open(&jobs[index], index, context)?;
        if task.side_by_side == 0 {
            let _alone = machine.write();
            return thread_pool(threads)?.install(|| tiled::run(&task));
        }
        let followed = context.bar.on_terminal && (lanes == 1 || task.pixels > SMALL);
        if lanes == 1 || (task.pixels <= SMALL && task.side_by_side >= lanes) {
            let _shared = machine.read();
            return pool.install(|| task.run(followed));
        }
        let _alone = machine.write();
        thread_pool(threads)?.install(|| task.run(followed))
    };
    std::thread::scope(|scope| {
        let (sender, finished) = mpsc::channel();
        let mut running = Vec::new();
        for pool in &pools {
            let (sender, run, next, may_begin, disk_is_full) = (sender.clone(), &run, &next, &may_begin, &disk_is_full);
            let lane = move || {
                let indices = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
                for index in indices.take_while(|&at| at < jobs.len() && may_begin(at)) {
                    let bug =
                        || format!("{}: an internal fault in convexcut; please report it", jobs[index].input.display());
                    let outcome =
                        catch_unwind(AssertUnwindSafe(|| unless_done(&jobs[index], context, || run(index, pool))));
                    let outcome = outcome.unwrap_or_else(|_| Err(Failure::new(bug())));
                    disk_is_full
                        .fetch_or(outcome.as_ref().is_err_and(|failure| failure.disk_is_full), Ordering::Relaxed);
                    context.bar.advance(index, 1.0, format!("{} of {}", index + 1, count(jobs.len(), "image")));
                    let _ = sender.send((index, outcome));
                }
            };
            let started = std::thread::Builder::new().spawn_scoped(scope, lane);
            running.push(started.map_err(|cause| {
                Failure::new(format!("a thread could not be started (too little memory?): {cause}"))
            })?);
        }
        drop(sender);
        let (mut waiting, mut turn) = (BTreeMap::new(), 0);
        for (index, outcome) in finished {
            waiting.insert(index, outcome);
            while let Some(outcome) = waiting.remove(&turn) {
                gather(&jobs[turn], outcome);
                turn += 1;
            }
        }
        // A cancel can skip an image, and the results after it are then still waiting.
        waiting.into_iter().for_each(|(index, outcome)| gather(&jobs[index], outcome));
        // Without these joins, the scope would return before the threads themselves have ended.
        running.into_iter().for_each(|lane| drop(lane.join()));
        Ok(())
    })
}

/// What has become of the files so far.
#[derive(Default)]
struct Totals {
    is_batch: bool,
    written: usize,
    /// How many of those an earlier run had written.
    done_before: usize,
    failed: Vec<PathBuf>,
    /// Whether a stop has cut any work short.
    is_partial: bool,
    /// Whether something that was asked for is not where it was asked for.
    is_incomplete: bool,
    /// Whether a lone input is a series.
    is_series: bool,
    reports: Vec<Report>,
    entries: Vec<Entry>,
    counts: Counts,
    summary: Summary,
    table: TableWriter,
    /// The table of the spots within the objects, once an image has given rows for it.
    spot_table: Option<TableWriter>,
    /// The folders of the images that were segmented in tiles.
    finished_tiles: Vec<PathBuf>,
}

impl Totals {
    fn add(&mut self, job: &Job, outcome: Result<FileResult>, bar: &Bar) {
        match outcome {
            // In a batch, an image that was stopped before it had a result counts as skipped.
            Ok(result) if self.is_batch && !result.is_written() => {}
            Ok(result) => {
                result.notes.iter().for_each(|note| bar.tell(format_args!("note: {}: {note}", job.input.display())));
                result.rows.iter().for_each(|rows| self.table.add(rows));
                result.spot_rows.iter().for_each(|rows| self.spot_table.get_or_insert_default().add(rows));
                self.counts.add(&result.counts);
                self.done_before += usize::from(result.was_done);
                self.written += usize::from(result.is_written());
                self.is_partial |= result.is_partial;
                self.is_incomplete |= result.is_incomplete;
                self.is_series = result.is_series;
                if let Some(OfTiles { folder, tables: [objects, spots] }) = result.tiles {
                    objects.into_iter().for_each(|rows| self.table.append(rows));
                    spots.into_iter().for_each(|rows| self.spot_table.get_or_insert_default().append(rows));
                    self.finished_tiles.push(folder);
                }
                self.summary.add(result.sheets);
                for (report, entry) in result.frames {
                    self.reports.push(report);
                    self.entries.push(entry);
                }
            }
            Err(Failure { message, .. }) => {
                bar.tell(format_args!("error: {message}"));
                self.summary.add([job.group.sheet_of_failure(&message)]);
                self.failed.push(job.input.clone());
                self.entries.push(entry(json!({"input": job.input.to_string_lossy(), "error": message})));
            }
        }
    }

    /// The keys of the report, and the summary for the console.
    fn describe(&mut self, skipped: usize, seconds: f64) -> (Entry, String) {
        if let ([only], false) = (&self.reports[..], self.is_batch || self.is_series) {
            let entry = self.entries.remove(0);
            let diameter = entry["diameter"].as_f64().map(|pixels| format!("diameter {pixels:.1} px"));
            let edits = entry.get("edits").and_then(Value::as_array).filter(|_| !self.is_incomplete);
            let tiles =
                entry.get("tiles").and_then(|tiles| tiles["count"].as_u64()).map(|it| count(it as usize, "tile"));
            let findings = diameter.into_iter().chain(edits.map(|edits| count(edits.len(), "edit"))).chain(tiles);
            return (entry, report::summary(only, &self.counts, findings));
        }
        let weakest = Status::weakest(self.reports.iter().map(|report| report.status));
        let status = if skipped > 0 || self.is_partial { Some(Status::Cancelled) } else { weakest }.map(Status::name);
        let (objects, failed) = (self.reports.iter().map(|report| report.objects).sum::<usize>(), self.failed.len());
        let mut all = entry(json!({
            "status": status, "seconds": seconds, "objects": objects,
            "failed": failed, "skipped": skipped, "results": self.entries,
        }));
        all.extend(report::of_counts(&self.counts));
        let units = if self.is_batch { count(self.written, "image") } else { count(self.reports.len(), "time point") };
        let ending = status.map(|name| format!(", {name}")).unwrap_or_default();
        (all, format!("{} in {units}{}{ending}", self.counts, shortfall(failed, skipped)))
    }
}
