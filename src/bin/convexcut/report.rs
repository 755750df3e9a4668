//! The JSON report and the one-line summary.

use crate::delivery::Delivery;
use crate::edits::Edits;
use crate::entry::{Entry, entry};
use crate::failure::Result;
use crate::settings::Settings;
use convexcut::analysis::Counts;
use convexcut::io::{FileKind, OutputFile};
use convexcut::{Report, Status};
use serde_json::{Value, json};
use std::io::Write;
use std::path::{Path, PathBuf};

/// The version of the report's format. It rises when a key changes its meaning or goes. New keys may come without it.
const FORMAT: u32 = 1;

/// The keys of one solve.
pub fn of_solve(input: &Path, output: &Path, report: &Report) -> Entry {
    let mut keys = entry(json!({"input": input.to_string_lossy(), "output": output.to_string_lossy()}));
    keys.extend(of_proof(report));
    keys
}

/// The keys of the solver's report. A number that is not finite becomes null.
pub fn of_proof(report: &Report) -> Entry {
    entry(json!({
        "status": report.status.name(),
        "energy": report.energy,
        "lower_bound": report.lower_bound,
        "gap": report.gap,
        "unconstrained_energy": report.unconstrained_energy,
        "iterations": report.iterations,
        "seconds": report.seconds,
        "objects": report.objects,
    }))
}

/// Writes a report. The edits in an earlier one are carried over, or else that one is kept beside it.
pub fn write(path: &Path, command: &str, results: Entry, settings: &Settings, delivery: &mut Delivery) -> Result<()> {
    let mut report = entry(json!({"format": FORMAT, "version": env!("CARGO_PKG_VERSION"), "command": command}));
    report.extend(results);
    let entries = report.get("results").and_then(Value::as_array).into_iter().flatten().filter_map(Value::as_object);
    let solved = entries.chain([&report]).filter(|entry| entry.get("energy").is_some_and(Value::is_number));
    let mut segmented: Vec<PathBuf> =
        solved.filter_map(|entry| entry.get("input")?.as_str().map(PathBuf::from)).collect();
    segmented.dedup();
    let loses_edits = Edits::carry_over(path, &mut report, &segmented)?;
    report.extend(settings.model_json()?.map(|model| ("model".into(), model)));
    report.insert("settings".into(), settings.to_json().into());
    let mut file =
        OutputFile::prepare_as(path, FileKind::Report, |file| writeln!(file, "{:#}", Value::Object(report)))?;
    if loses_edits {
        file.keep_earlier();
    }
    Ok(delivery.commit(file).map(drop)?)
}

/// The key `counts`, with the numbers of cells, nuclei and spots. It is absent unless any of those were sought.
pub fn of_counts(counts: &Counts) -> Option<(String, Value)> {
    let counts: Entry = counts.by_name().map(|(name, count)| (name.into(), count.into())).collect();
    (!counts.is_empty()).then(|| ("counts".into(), counts.into()))
}

/// One line on a result: the `counts` of its objects and the other `findings`, and then the proof.
pub fn summary(report: &Report, counts: &Counts, findings: impl IntoIterator<Item = String>) -> String {
    if !report.energy.is_finite() && report.status == Status::Cancelled {
        return format!("not segmented, {}", report.status.name());
    }
    let gap = if report.gap.is_finite() { format!("{:.2}%", 100.0 * report.gap) } else { "unknown".into() };
    let Report { energy, lower_bound, .. } = report;
    let number = |value: &f64| {
        if (1e-2..1e9).contains(&value.abs()) || *value == 0.0 { format!("{value:.4}") } else { format!("{value:.4e}") }
    };
    let found: Vec<String> = [counts.to_string()].into_iter().chain(findings).collect();
    let (found, status) = (found.join(", "), report.status.name());
    // Tiles have no energy and no bound of the whole image.
    if !energy.is_finite() {
        return format!("{found}, {status}");
    }
    format!("{found}, {status}, energy {}, bound {}, gap {gap}", number(energy), number(lower_bound))
}
