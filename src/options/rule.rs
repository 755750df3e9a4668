//! The rule of the option `positive`: comparisons of columns with numbers, all of which must hold.

use crate::error::{Error, Result};
use std::cmp::Ordering::{self, Equal, Greater, Less};

/// Each sign, with the places of a value beside the threshold for which it holds. A longer sign precedes its parts.
const SIGNS: [(&str, &[Ordering]); 9] = [
    (">=", &[Greater, Equal]),
    ("<=", &[Less, Equal]),
    ("==", &[Equal]),
    ("!=", &[Less, Greater]),
    ("≥", &[Greater, Equal]),
    ("≤", &[Less, Equal]),
    (">", &[Greater]),
    ("<", &[Less]),
    ("=", &[Equal]),
];

/// The share of a value that the rounding of a calibration can amount to, with a wide margin.
const ROUNDING: f64 = 1e-12;

/// A rule such as `spots>=3 and area>50`. The default has no comparison, and marks nothing.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Rule {
    /// The rule as the user wrote it.
    pub text: String,
    pub comparisons: Vec<Comparison>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Comparison {
    /// The name or the heading of a column.
    pub column: String,
    pub threshold: f64,
    holds_when: &'static [Ordering],
}

impl Rule {
    pub fn parse(text: &str) -> Result<Self> {
        if text.is_empty() || text.eq_ignore_ascii_case("none") {
            return Ok(Self::default());
        }
        let wrong = || {
            let form = "a column, one of > >= < <= = != and a number, as in mean_intensity_dab>0.2";
            // A shell takes an unquoted > for a redirection, and passes on only the column.
            let hint = if text.contains(['<', '>', '=']) { "" } else { "; in a shell, put it in quotes" };
            Error::argument("positive", format!("{text:?} is not {form}{hint}"))
        };
        let joined = text.replace(" AND ", " and ").replace("&&", "&").replace('&', " and ");
        let comparisons = joined.split(" and ").map(Comparison::parse).collect::<Option<_>>().ok_or_else(wrong)?;
        Ok(Self { text: text.into(), comparisons })
    }

    pub fn is_empty(&self) -> bool {
        self.comparisons.is_empty()
    }
}

impl Comparison {
    fn parse(text: &str) -> Option<Self> {
        let split = |&(sign, holds_when): &(&str, _)| text.split_once(sign).map(|sides| (sides, holds_when));
        let ((column, number), holds_when) = SIGNS.iter().find_map(split)?;
        let threshold = number.trim().parse().ok().filter(|number: &f64| number.is_finite())?;
        let is_name = !column.trim().is_empty() && !column.contains(['<', '>', '=', '!']);
        is_name.then(|| Self { column: column.trim().into(), threshold, holds_when })
    }

    /// Whether the comparison holds for a value; `None` for NaN. A value that a table shows as the threshold equals it.
    pub fn holds(&self, value: f64) -> Option<bool> {
        let value = if (value - self.threshold).abs() <= ROUNDING * value.abs() { self.threshold } else { value };
        value.partial_cmp(&self.threshold).map(|place| self.holds_when.contains(&place))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_sign_compares_as_it_reads() {
        let outcomes = |text| [1.0, 2.0, 3.0].map(|value| Rule::parse(text).unwrap().comparisons[0].holds(value));
        for (text, expected) in [
            ("a>2", [false, false, true]),
            (" a >= 2 ", [false, true, true]),
            ("a<2e0", [true, false, false]),
            ("a≤2", [true, true, false]),
            ("a=2", [false, true, false]),
            ("a!=2", [true, false, true]),
        ] {
            assert_eq!(outcomes(text), expected.map(Some), "{text}");
        }
        for text in ["a", "a>", ">2", "a>0,2", "a=>2", "1<a<2", "a>nan", "a>1 or b>2", "a>1 and"] {
            assert!(Rule::parse(text).is_err(), "{text}");
        }
    }
}
