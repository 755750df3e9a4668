//! The column `positive`.

use super::headings::Headings;
use super::table::{Column, Table};
use crate::error::{Error, Result};
use crate::options::rule::{Comparison, Rule};

/// The most columns that an error suggests.
const SUGGESTED: usize = 6;

impl Table {
    /// Adds the column `positive`, unless the rule is empty. It is 1 where every comparison holds, 0 where any fails,
    /// and else NaN, since a value is missing. Each row is judged by itself.
    pub(crate) fn with_positive(mut self, rule: &Rule, headings: &Headings) -> Result<Self> {
        if rule.is_empty() {
            return Ok(self);
        }
        let values_of = |comparison: &Comparison| {
            let name = headings.find(&self, &comparison.column).ok_or_else(|| self.unknown(comparison, headings))?;
            Ok(self.column(name).expect("it was found"))
        };
        let columns: Vec<&[f64]> = rule.comparisons.iter().map(values_of).collect::<Result<_>>()?;
        let judge = |row: usize| {
            let outcomes = || rule.comparisons.iter().zip(&columns).map(|(own, values)| own.holds(values[row]));
            match outcomes().any(|outcome| outcome == Some(false)) {
                true => 0.0,
                false if outcomes().all(|outcome| outcome.is_some()) => 1.0,
                false => f64::NAN,
            }
        };
        let values = (0..self.rows()).map(judge).collect();
        let place = self.columns.iter().position(|column| column.name == "confidence").map_or(0, |at| at + 1);
        self.columns.insert(place, Column { name: "positive".into(), whole: true, values });
        Ok(self)
    }

    /// The columns by which a picture colours the objects; none unless they were judged.
    pub(crate) fn classes(&self) -> Vec<(&str, &[f64])> {
        let columns = ["label", "positive"].into_iter().map(|name| Some((name, self.column(name)?)));
        columns.collect::<Option<_>>().unwrap_or_default()
    }

    /// The error for a column that the table lacks. It lists those that share the most pairs of letters with it.
    fn unknown(&self, comparison: &Comparison, headings: &Headings) -> Error {
        let wanted = comparison.column.to_lowercase();
        let likeness = |heading: &String| {
            let own = heading.to_lowercase();
            let is_shared = |pair: &&[u8]| own.as_bytes().windows(2).any(|other| other == *pair);
            1000 * wanted.as_bytes().windows(2).filter(is_shared).count() / (own.len() + wanted.len())
        };
        let mut all: Vec<String> = self.shown_columns().into_iter().map(|name| headings.of(name)).collect();
        all.sort_by_key(|heading| std::cmp::Reverse(likeness(heading)));
        let nearest = all[..SUGGESTED.min(all.len())].join(", ");
        let error =
            Error::argument("positive", format!("there is no column {}; the nearest are {nearest}", comparison.column));
        match ["_dab", "_hematoxylin", "_eosin"].iter().any(|stain| wanted.ends_with(stain)) {
            true => error.with_remedy("{stains} adds the columns of a stain"),
            false => error,
        }
    }
}
