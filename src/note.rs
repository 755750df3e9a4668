//! What the user should know of a result, in a form that each front end can word in its own terms.

use std::fmt::{self, Display};

/// One thing that the user should know of an input or a result.
///
/// A remedy names each option in braces, as in `Give {voxel_size} if you know it.` The command shows that as
/// `--voxel-size`, Python as `spacing`, and a dialog as the label of its field.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Note {
    code: &'static str,
    finding: String,
    remedy: Option<String>,
}

impl Note {
    /// `code` names the kind of note, in lower case with underscores. Programs test for it, so it never changes.
    /// `finding` is one or more whole sentences, and may quote the user's text.
    pub fn new(code: &'static str, finding: impl Into<String>) -> Self {
        Self { code, finding: finding.into(), remedy: None }
    }

    /// Adds a sentence on what to do, with the names of options in braces. It must not quote the user's text.
    pub fn with_remedy(self, remedy: impl Into<String>) -> Self {
        Self { remedy: Some(remedy.into()), ..self }
    }

    /// The name of this kind of note.
    pub fn code(&self) -> &'static str {
        self.code
    }

    /// The finding and the remedy, where `term` gives the front end's word for the name of an option.
    pub fn worded(&self, term: &dyn Fn(&str) -> String) -> String {
        match &self.remedy {
            Some(remedy) => format!("{} {}", self.finding, with_terms(remedy, term)),
            None => self.finding.clone(),
        }
    }
}

/// Shows the options under the library's own names.
impl Display for Note {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.worded(&str::to_string))
    }
}

/// Replaces each `{name}` in a remedy by the front end's term for that option.
pub(crate) fn with_terms(remedy: &str, term: &dyn Fn(&str) -> String) -> String {
    let mut pieces = remedy.split('{');
    let first = pieces.next().unwrap_or_default().to_string();
    pieces.fold(first, |text, piece| match piece.split_once('}') {
        Some((name, rest)) => text + &term(name) + rest,
        None => text + "{" + piece,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_remedy_takes_a_front_ends_terms() {
        let note = Note::new("test", "{a}.tif has no spacing.").with_remedy("Give {voxel_size} or {axes}.");
        assert_eq!(note.to_string(), "{a}.tif has no spacing. Give voxel_size or axes.");
        let flag = |name: &str| format!("--{}", name.replace('_', "-"));
        assert_eq!(note.worded(&flag), "{a}.tif has no spacing. Give --voxel-size or --axes.");
    }
}
