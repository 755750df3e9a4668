//! The few figures that describe the objects of all the images together.

use super::sheet::Sheet;
use super::sizes::{Basis, Sizes};
use super::tally::median;
use std::collections::{BTreeMap, BTreeSet};

/// What is described, and its value with the unit, as in `median area` and `52.1 um2`.
pub(super) fn of(sheets: &[Sheet]) -> Vec<(String, String)> {
    let (mut all, samples) = (Vec::new(), || sheets.iter().flat_map(|sheet| &sheet.samples));
    let total = |heading: &str| sheets.iter().filter_map(|sheet| sheet.figure(heading)).sum::<f64>();
    let values = |heading: &str, unit: &str| -> Vec<f64> {
        let own = samples().filter(|sample| sample.heading == heading && sample.unit == unit);
        own.flat_map(|sample| &sample.values).map(|&value| value.into()).collect()
    };
    let has_column = |heading: &str| total("objects") > 0.0 && sheets.iter().any(|sheet| sheet.has_column(heading));

    let judged: usize = sheets.iter().map(|sheet| sheet.judged).sum();
    if judged > 0 {
        all.push(("positive".into(), format!("{:.1}%", 100.0 * total("positive") / judged as f64)));
    }
    if has_column("spots") {
        all.push(("spots in each".into(), rounded(total("spots") / total("objects"))));
    }
    if has_column("median_whole_diameter") {
        for (unit, sizes) in pooled_sizes(sheets) {
            for basis in Basis::ALL {
                let diameters = sizes.percentiles(basis).map(rounded).join(" / ");
                all.push((format!("D10 / D50 / D90 by {}", basis.name()), format!("{diameters} {unit}")));
            }
        }
    } else {
        let sized = samples().filter(|sample| !sample.unit.is_empty() && !sample.values.is_empty());
        for (heading, unit) in sized.map(|sample| (&sample.heading, &sample.unit)).collect::<BTreeSet<_>>() {
            let mut sizes = values(heading, unit);
            sizes.sort_by(f64::total_cmp);
            let unit = if unit.starts_with("pixel") { "pixels" } else { unit };
            all.push((format!("median {heading}"), format!("{} {unit}", rounded(median(&sizes)))));
        }
    }
    let confidences = values("confidence", "");
    if !confidences.is_empty() {
        let mean = confidences.iter().sum::<f64>() / confidences.len() as f64;
        all.push(("mean confidence".into(), format!("{mean:.2}")));
    }
    all
}

/// The diameters of all the images that share a unit, by that unit.
pub(super) fn pooled_sizes(sheets: &[Sheet]) -> BTreeMap<&str, Sizes> {
    let mut pools = BTreeMap::<&str, Sizes>::new();
    for sheet in sheets.iter().filter(|sheet| !sheet.sizes.0.is_empty()) {
        pools.entry(if sheet.unit == "pixel" { "pixels" } else { &sheet.unit }).or_default().0.extend(&sheet.sizes.0);
    }
    pools
}

/// A number to three digits, or to all those before its point.
fn rounded(value: f64) -> String {
    let decimals = (0..12).find(|&decimals| value.abs() * 10f64.powi(decimals) >= 99.95).unwrap_or(0);
    format!("{value:.*}", decimals as usize)
}
