//! `convexcut segment`: shares the threads among the files, and gathers the results in the order of the inputs.

use crate::console::{Bar, count, say};
use crate::entry::{Entry, entry};
use crate::failure::{Failure, Result};
use crate::job::{Context, Outcome, Task};
use crate::plan::{Job, Plan};
use crate::pool::Pool;
use crate::process::{cancel_on_interrupt, thread_pool};
use crate::report;
use crate::settings::Settings;
use crate::table::Sheet;
use clap::ArgMatches;
use convexcut::io::ImageFile;
use convexcut::{Report, Status};
use serde_json::{Value, json};
use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{RwLock, mpsc};
use std::time::Instant;

/// Images of at most this many pixels run side by side. A larger one keeps all threads busy by itself.
const SMALL: usize = 1 << 21;

/// Whether every image gave its whole result.
pub fn segment(given: &ArgMatches) -> Result<bool> {
    let started = Instant::now();
    let settings = Settings::new(given, false)?;
    let plan = Plan::new(given, &settings)?;
    let scribbles = settings.scribbles.as_ref().map(ImageFile::open).transpose()?;
    let mut totals = Totals { table: plan.table.as_deref().map(Sheet::new), ..Totals::default() };
    Bar::during(plan.jobs.len(), |bar| {
        let (inputs, wants_rows, cancel) = (&plan.inputs, plan.table.is_some(), cancel_on_interrupt());
        let context = Context { settings: &settings, scribbles, inputs, wants_rows, cancel, bar };
        run_all(&plan.jobs, &context, |job, outcome| totals.add(job, outcome, bar))
    })?;
    if totals.written == 0 && !plan.batch {
        return Ok(false);
    }

    let (seconds, skipped) = (started.elapsed().as_secs_f64(), plan.jobs.len() - totals.written - totals.failed);
    let statuses = [Status::Cancelled, Status::TimeLimit, Status::Feasible, Status::WithinGap, Status::Optimal];
    let weakest = statuses.into_iter().find(|&status| totals.reports.iter().any(|report| report.status == status));
    let status = if skipped > 0 || totals.cut_short { Some(Status::Cancelled) } else { weakest }.map(Status::name);
    let objects: usize = totals.reports.iter().map(|report| report.objects).sum();
    let (results, summary) = match &totals.reports[..] {
        [only] if !plan.batch && !totals.cut_short => {
            let entry = totals.entries.remove(0);
            let diameter = entry["diameter"].as_f64().map(|pixels| format!("diameter {pixels:.1} px"));
            let edits = entry.get("edits").and_then(Value::as_array).map(|edits| count(edits.len(), "edit"));
            (entry, report::summary(only, diameter.into_iter().chain(edits)))
        }
        reports => {
            let all = json!({
                "status": status, "seconds": seconds, "objects": objects,
                "failed": totals.failed, "skipped": skipped, "results": totals.entries,
            });
            let units = if plan.batch { count(totals.written, "image") } else { count(reports.len(), "time point") };
            let mut parts = vec![format!("{} in {units}", count(objects, "object"))];
            let missing = [(totals.failed, "failed"), (skipped, "skipped")].into_iter().filter(|part| part.0 > 0);
            parts.extend(missing.map(|(number, how)| format!("{number} {how}")).chain(status.map(String::from)));
            (entry(all), parts.join(", "))
        }
    };
    // A run without any result leaves an earlier table as it was.
    let table = totals.table.filter(|_| totals.written > 0).map_or(Ok(()), Sheet::finish);
    plan.report.map(|path| report::write(&path, "segment", results, &settings)).transpose()?;
    table?;
    let labels = &plan.jobs[0].labels;
    let depth = if plan.batch { Path::new(&plan.jobs[0].name).components().count() } else { 0 };
    let place = labels.ancestors().nth(depth).unwrap_or(labels);
    say(format_args!("{}: {summary}, {seconds:.2} s", place.display()));
    Ok(totals.written == plan.jobs.len() && !totals.cut_short)
}

/// Runs the jobs until a cancel, and hands their outcomes to `gather` in order, on this thread.
fn run_all(jobs: &[Job], context: &Context, mut gather: impl FnMut(&Job, Result<Outcome>)) -> Result<()> {
    let (threads, options) = (context.settings.threads(), &context.settings.options);
    // Against the clock, each image must have all the threads that it would have alone.
    let lanes = if options.gap.is_some() || options.time_limit.is_some() { 1 } else { threads.min(jobs.len()) };
    let share = |lane| thread_pool((threads + lane) / lanes);
    let pools: Vec<Pool> = (0..lanes).map(share).collect::<Result<_>>()?;
    let (next, machine) = (AtomicUsize::new(0), RwLock::new(()));

    let run = |index: usize, pool: &Pool| {
        let task = Task::open(&jobs[index], index, context)?;
        let followed = context.bar.on_terminal && (lanes == 1 || task.pixels > SMALL);
        if lanes == 1 || (task.pixels <= SMALL && task.room >= lanes) {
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
            let (sender, run, next) = (sender.clone(), &run, &next);
            let lane = move || {
                let indices = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
                for index in indices.take_while(|&at| at < jobs.len() && (at == 0 || !context.cancel.is_cancelled())) {
                    let bug =
                        || format!("{}: an internal fault in convexcut; please report it", jobs[index].input.display());
                    let outcome = catch_unwind(AssertUnwindSafe(|| run(index, pool)));
                    context.bar.advance(index, 1.0, format!("{} of {}", index + 1, count(jobs.len(), "image")));
                    let _ = sender.send((index, outcome.unwrap_or_else(|_| Err(Failure::new(bug())))));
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
        // A cancel can leave gaps in the order.
        waiting.into_iter().for_each(|(index, outcome)| gather(&jobs[index], outcome));
        // The scope alone would not wait until their threads have ended.
        running.into_iter().for_each(|lane| drop(lane.join()));
        Ok(())
    })
}

#[derive(Default)]
struct Totals {
    written: usize,
    failed: usize,
    cut_short: bool,
    reports: Vec<Report>,
    entries: Vec<Entry>,
    table: Option<Sheet>,
}

impl Totals {
    fn add(&mut self, job: &Job, outcome: Result<Outcome>, bar: &Bar) {
        match outcome {
            Ok(outcome) => {
                outcome.notes.iter().for_each(|note| bar.tell(format_args!("note: {}: {note}", job.input.display())));
                self.table.iter_mut().for_each(|table| outcome.rows.iter().for_each(|rows| table.add(rows)));
                self.written += 1;
                self.cut_short |= outcome.cut_short;
                for (report, entry) in outcome.frames {
                    self.reports.push(report);
                    self.entries.push(entry);
                }
            }
            Err(Failure { message, .. }) => {
                bar.tell(format_args!("error: {message}"));
                self.failed += 1;
                self.entries.push(entry(json!({"input": job.input.to_string_lossy(), "error": message})));
            }
        }
    }
}
