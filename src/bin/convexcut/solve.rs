//! `convexcut solve`.

use crate::console::{Bar, describe, note, say};
use crate::delivery::{Delivery, was_cut_short};
use crate::entry::entry;
use crate::failure::{Failure, Result};
use crate::plan::{Inputs, problem_files, require_tiff_name, require_writable};
use crate::process::{cancel_on_interrupt, thread_pool};
use crate::report;
use crate::settings::Settings;
use clap::ArgMatches;
use convexcut::Control;
use convexcut::analysis::{Counts, Terms};
use convexcut::io::{Calibration, FileKind, LabelWriter, read_problem};
use serde_json::json;
use std::path::PathBuf;

/// Runs `convexcut solve`, and returns whether the solution was written where it was asked for.
pub fn solve(given: &ArgMatches) -> Result<bool> {
    let settings = Settings::new(given, true)?;
    let [folder, output] = ["input", "output"].map(|name| given.get_one::<PathBuf>(name).expect("it is required"));
    let report = given.get_one::<PathBuf>("report");
    require_tiff_name(output)?;
    Inputs::new(&problem_files(folder)).protect([output].into_iter().chain(report))?;
    require_writable(output, FileKind::Labels)?;
    report.map(|path| require_writable(path, FileKind::Report)).transpose()?;

    let (cancel, pool) = (cancel_on_interrupt(), thread_pool(settings.threads())?);
    let problem = pool.install(|| read_problem(folder))?;
    let solution = Bar::during(1, |bar| {
        let mut control = Control::new().cancel_with(&cancel);
        if bar.on_terminal {
            control = control.on_progress(|now| bar.advance(0, now.fraction, describe(now)));
        }
        convexcut::solve(&problem, &settings.options, control)
    });
    let solution = solution.map_err(|error| Failure::from(error).within(folder))?;

    let mut writer = LabelWriter::new(output, solution.labels.shape(), &Calibration::default())?;
    pool.install(|| writer.push(solution.labels.view()))?;
    let mut delivery = Delivery::new(was_cut_short(&solution.report));
    let output = delivery.commit(writer.prepare()?)?;
    let notes: Vec<String> = solution.coded_notes.iter().map(|note| Terms::Flags.note(note)).collect();
    let codes: Vec<&str> = solution.coded_notes.iter().map(|note| note.code()).collect();
    let mut results = report::of_solve(folder, &output, &solution.report);
    results.extend(entry(json!({"notes": notes, "note_codes": codes})));
    let written = report.map(|path| report::write(path, "solve", results, &settings, &mut delivery)).transpose();
    notes.iter().chain(&delivery.notes).for_each(note);
    written?;
    say(format_args!(
        "{}: {}, {:.2} s",
        output.display(),
        report::summary(&solution.report, &Counts::of_objects(solution.report.objects), []),
        solution.report.seconds
    ));
    Ok(!delivery.is_diverted)
}
