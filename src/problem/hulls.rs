//! The relation `L_k`: which labels may lie in the hull of a component of label `k`.

use super::MAX_LABELS;
use crate::error::{Error, Result};
use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;

/// For each constrained label `k`, the set `L_k` of labels that may lie in the hull of a `k` component.
/// Labels that are not named are free.
///
/// As text, an apple (1) in front of an orange (2) is `1=1;2=1,2`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Hulls(BTreeMap<usize, Vec<usize>>);

impl Hulls {
    /// No constrained labels.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets `L_k` for `label`. `allowed` must hold `label` itself.
    pub fn set(&mut self, label: usize, allowed: &[usize]) -> Result<()> {
        if !allowed.contains(&label) {
            return Err(Error::argument(
                "hull",
                format!("the set {allowed:?} of label {label} must hold {label} itself"),
            ));
        }
        let mut allowed = allowed.to_vec();
        allowed.sort_unstable();
        allowed.dedup();
        self.0.insert(label, allowed);
        Ok(())
    }

    /// Each constrained label with its `L_k`, in rising order.
    pub fn iter(&self) -> impl Iterator<Item = (usize, &[usize])> {
        self.0.iter().map(|(label, allowed)| (*label, allowed.as_slice()))
    }

    /// Whether every label is free.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The set `L_k` of each of `labels` labels, as bits. A label whose set allows every label is free, and gets
    /// `None`.
    pub(crate) fn resolve(&self, labels: usize) -> Result<Vec<Option<LabelSet>>> {
        let mut sets = vec![None; labels];
        for (label, allowed) in self.iter() {
            if let Some(unknown) = allowed.iter().find(|&&other| other >= labels) {
                let known = match labels {
                    0 => "a multicut problem has no labels".to_string(),
                    _ => format!("the labels are 0 to {}", labels - 1),
                };
                return Err(Error::argument("hull", format!("unknown label {unknown}; {known}")));
            }
            sets[label] = (allowed.len() < labels).then(|| LabelSet::of(allowed));
        }
        Ok(sets)
    }
}

impl FromStr for Hulls {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut hulls = Self::new();
        for relation in text.split(';').filter(|relation| !relation.trim().is_empty()) {
            let wrong = || Error::argument("hull", format!("{relation:?} is not of the form K=A,B, as in 2=1,2"));
            let number = |text: &str| text.trim().parse::<usize>().map_err(|_| wrong());
            let (label, allowed) = relation.split_once('=').ok_or_else(wrong)?;
            let label = number(label)?;
            if hulls.0.contains_key(&label) {
                return Err(Error::argument("hull", format!("label {label} is given twice")));
            }
            hulls.set(label, &allowed.split(',').map(number).collect::<Result<Vec<_>>>()?)?;
        }
        Ok(hulls)
    }
}

impl fmt::Display for Hulls {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let list = |allowed: &[usize]| allowed.iter().map(usize::to_string).collect::<Vec<_>>().join(",");
        let relations: Vec<_> = self.iter().map(|(label, allowed)| format!("{label}={}", list(allowed))).collect();
        f.write_str(&relations.join(";"))
    }
}

/// A set of labels, with a bit for each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct LabelSet([u64; MAX_LABELS.div_ceil(64)]);

impl LabelSet {
    fn of(labels: &[usize]) -> Self {
        let mut set = Self::default();
        for label in labels {
            set.0[label / 64] |= 1 << (label % 64);
        }
        set
    }

    #[inline]
    pub fn contains(&self, label: u32) -> bool {
        self.0[label as usize / 64] >> (label % 64) & 1 == 1
    }

    pub fn iter(self) -> impl Iterator<Item = u32> {
        (0..MAX_LABELS as u32).filter(move |&label| self.contains(label))
    }
}
