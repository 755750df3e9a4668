//! The list of options, from which wrappers build their dialogs, signatures and help.

use super::guard::convexcut_status;
use super::lent::Strings;
use super::pointers::lend;
use crate::error::Error;
use crate::options::{OptionKind, OptionSpec, Options};
use convexcut_option_kind::*;
use libc::c_char;
use std::sync::LazyLock;

/// The values that an option takes. One whose default is "auto" takes that too. Treat an unknown kind as text.
#[repr(i32)]
pub enum convexcut_option_kind {
    /// "true" or "false".
    CONVEXCUT_OPTION_FLAG = 1,
    /// A whole number from `min` to `max`.
    CONVEXCUT_OPTION_INTEGER = 2,
    /// A number from `min` to `max`.
    CONVEXCUT_OPTION_NUMBER = 3,
    /// One of `choices`.
    CONVEXCUT_OPTION_CHOICE = 4,
    /// Text, in the form that `help` gives.
    CONVEXCUT_OPTION_TEXT = 5,
}

/// The description of one option.
#[repr(C)]
pub struct convexcut_option_info {
    /// The name, in lower case with underscores.
    pub name: *const c_char,
    /// A sentence or two for the user.
    pub help: *const c_char,
    /// The default, as the text that convexcut_options_set takes.
    pub default_value: *const c_char,
    /// The values of a choice, then NULL. For other kinds the list is empty.
    pub choices: *const *const c_char,
    /// The modes of convexcut_segment in which it has an effect, then NULL.
    pub modes: *const *const c_char,
    /// The least value of an integer or number; otherwise NaN.
    pub min: f64,
    /// The greatest value of an integer or number, which may be DBL_MAX or infinite; otherwise NaN.
    pub max: f64,
    /// The values that it takes.
    pub kind: convexcut_option_kind,
    /// 1 if convexcut_solve uses it, else 0.
    pub for_solve: i32,
    /// 1 if a dialog should fold it away, else 0.
    pub advanced: i32,
}

struct Described {
    info: convexcut_option_info,
    _strings: Strings,
}

// SAFETY: the pointers lead only into `_strings`, which never changes.
unsafe impl Send for Described {}
unsafe impl Sync for Described {}

static LISTING: LazyLock<Vec<Described>> = LazyLock::new(|| Options::specs().iter().map(describe).collect());

fn describe(spec: &OptionSpec) -> Described {
    let (kind, [min, max], choices) = match spec.kind {
        OptionKind::Flag => (CONVEXCUT_OPTION_FLAG, [f64::NAN; 2], &[][..]),
        OptionKind::Integer(min, max) => (CONVEXCUT_OPTION_INTEGER, [min, max], &[][..]),
        OptionKind::Number(min, max) => (CONVEXCUT_OPTION_NUMBER, [min, max], &[][..]),
        OptionKind::Choice(names) => (CONVEXCUT_OPTION_CHOICE, [f64::NAN; 2], names),
        OptionKind::Text => (CONVEXCUT_OPTION_TEXT, [f64::NAN; 2], &[][..]),
    };
    let mut strings = Strings::default();
    let info = convexcut_option_info {
        name: strings.text(spec.name),
        help: strings.text(spec.help),
        default_value: strings.text(&spec.default_value()),
        choices: strings.list(choices),
        modes: strings.list(spec.modes.iter().map(|mode| mode.name())),
        min,
        max,
        kind,
        for_solve: spec.for_solve.into(),
        advanced: spec.advanced.into(),
    };
    Described { info, _strings: strings }
}

/// How many options there are.
#[unsafe(no_mangle)]
pub extern "C" fn convexcut_option_count() -> usize {
    Options::specs().len()
}

/// Describes the option at `index`, from 0, in the order for a dialog. Only names are stable between releases,
/// not indices. The description is valid for as long as the library is loaded.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_option_at(index: usize, out: *mut *const convexcut_option_info) -> convexcut_status {
    let missing = || Error::argument("index", format!("{index} is past the last of {} options", LISTING.len()));
    unsafe { lend(out, || Ok(&LISTING.get(index).ok_or_else(missing)?.info)) }
}
