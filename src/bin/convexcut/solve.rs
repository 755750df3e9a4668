//! `convexcut solve`.

use crate::console::{Bar, describe, say};
use crate::failure::{Failure, Result};
use crate::plan::{Inputs, problem_files, require_tiff_name};
use crate::process::{cancel_on_interrupt, thread_pool};
use crate::report;
use crate::settings::Settings;
use clap::ArgMatches;
use convexcut::Control;
use convexcut::io::{Calibration, OutputFile, read_problem, write_labels};
use std::path::PathBuf;

pub fn solve(given: &ArgMatches) -> Result<bool> {
    let settings = Settings::new(given, true)?;
    let [folder, output] = ["input", "output"].map(|name| given.get_one::<PathBuf>(name).expect("it is required"));
    let report = given.get_one::<PathBuf>("report");
    require_tiff_name(output)?;
    let outputs = [output].into_iter().chain(report);
    Inputs::new(&problem_files(folder)).protect(outputs.clone())?;
    outputs.into_iter().try_for_each(|path| OutputFile::create(path).map(drop))?;

    let (cancel, pool) = (cancel_on_interrupt(), thread_pool(settings.threads())?);
    let problem = pool.install(|| read_problem(folder))?;
    let solution = Bar::during(1, |bar| {
        let mut control = Control::new().cancel_with(&cancel);
        if bar.on_terminal {
            control = control.on_progress(|now| bar.advance(0, now.fraction, describe(now)));
        }
        convexcut::solve(&problem, &settings.options, control)
    });
    let solution = solution.map_err(|error| Failure::new(format!("{}: {error}", folder.display())))?;

    pool.install(|| write_labels(output, solution.labels.view(), &Calibration::default()))?;
    let results = report::of_solve(folder, output, &solution.report);
    report.map(|path| report::write(path, "solve", results, &settings)).transpose()?;
    say(format_args!(
        "{}: {}, {:.2} s",
        output.display(),
        report::summary(&solution.report, []),
        solution.report.seconds
    ));
    Ok(true)
}
