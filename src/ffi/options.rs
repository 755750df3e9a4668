//! Options by name, as text, so that new ones need no new function.

use super::guard::{convexcut_status, guard};
use super::pointers::{create, fill_text, required, slice, text};
use crate::error::Error;
use crate::geometry::Directions;
use crate::options::{OptionKind, Options};
use libc::c_char;

/// A value for every option. Wherever a function takes `const convexcut_options *options`, NULL means the defaults.
pub struct convexcut_options(pub(super) Options);

pub(super) fn or_defaults(options: Option<&convexcut_options>) -> Options {
    options.map_or_else(Options::default, |options| options.0.clone())
}

/// Creates options with their defaults.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_options_new(out: *mut *mut convexcut_options) -> convexcut_status {
    unsafe { create(out, || Ok(convexcut_options(Options::default()))) }
}

/// Creates a copy of `options`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_options_copy(
    options: Option<&convexcut_options>,
    out: *mut *mut convexcut_options,
) -> convexcut_status {
    unsafe { create(out, || Ok(convexcut_options(or_defaults(options)))) }
}

/// Frees options. NULL is ignored.
#[unsafe(no_mangle)]
pub extern "C" fn convexcut_options_free(options: Option<Box<convexcut_options>>) {
    drop(options);
}

/// Sets an option from text, as in ("mode", "dark"), ("time_limit", "2.5"), ("drop_border", "true"),
/// ("directions", "all") or ("diameter", "auto"). convexcut_option_at lists the options.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_options_set(
    options: Option<&mut convexcut_options>,
    name: *const c_char,
    value: *const c_char,
) -> convexcut_status {
    guard(|| unsafe { Ok(required(options, "options")?.0.set(text(name, "name")?, text(value, "value")?)?) })
}

/// Sets an option to a number, whatever the locale's decimal mark. A flag takes 0 or 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_options_set_number(
    options: Option<&mut convexcut_options>,
    name: *const c_char,
    value: f64,
) -> convexcut_status {
    guard(|| {
        let (options, name) = (required(options, "options")?, unsafe { text(name, "name")? });
        let is_flag = Options::specs().iter().any(|spec| spec.name == name && spec.kind == OptionKind::Flag);
        let value = match (is_flag, value) {
            (true, 0.0) => "false".to_string(),
            (true, 1.0) => "true".to_string(),
            (true, _) => return Err(Error::argument(name, format!("{value} is not 0 or 1")).into()),
            // Adding 0 turns -0 into 0, which is a whole number.
            (false, _) => (value + 0.0).to_string(),
        };
        Ok(options.0.set(name, &value)?)
    })
}

/// Sets one relation of the option "hull": only the `count` labels of `allowed`, which must hold `label`, may lie in
/// the hull of a component of `label`. Labels count from 0 in a problem, and classes from 1 in an image.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_options_set_hull(
    options: Option<&mut convexcut_options>,
    label: u32,
    allowed: *const u32,
    count: usize,
) -> convexcut_status {
    guard(|| {
        let allowed: Vec<_> = unsafe { slice(allowed, count, "allowed")? }.iter().map(|&one| one as usize).collect();
        Ok(required(options, "options")?.0.hull.set(label as usize, &allowed)?)
    })
}

/// Sets the option "directions" to the axes and `count` coprime steps, each of `ndim` values in `steps`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_options_set_directions(
    options: Option<&mut convexcut_options>,
    steps: *const i32,
    count: usize,
    ndim: usize,
) -> convexcut_status {
    guard(|| {
        let options = required(options, "options")?;
        if !(2..=3).contains(&ndim) || count == 0 {
            let cause = format!("{count} steps of {ndim} values were given; it takes one or more, of 2 or 3 values");
            return Err(Error::argument("directions", cause).into());
        }
        let steps = unsafe { slice(steps, count.saturating_mul(ndim), "steps")? };
        Directions::Count(count).validate()?;
        let directions = Directions::Steps(steps.chunks(ndim).map(<[i32]>::to_vec).collect());
        directions.validate()?;
        options.0.directions = directions;
        Ok(())
    })
}

/// Copies an option's value, as the text that convexcut_options_set takes. The count includes the final NUL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_options_get(
    options: Option<&convexcut_options>,
    name: *const c_char,
    buffer: *mut c_char,
    capacity: usize,
    count: *mut usize,
) -> convexcut_status {
    guard(|| unsafe {
        let value = or_defaults(options).get(text(name, "name")?)?;
        fill_text(&value, buffer, capacity, count)
    })
}
