//! Models: from and to files and memory, and as an option.

use super::guard::{convexcut_status, guard};
use super::lent::Strings;
use super::options::convexcut_options;
use super::pointers::{create, fill, lend, required, slice, text};
use crate::network::Model;
use libc::c_char;

/// A network for convexcut_segment: the embedded one, or what convexcut_learn made of it. It never changes.
pub struct convexcut_model {
    model: Model,
    info: convexcut_model_info,
    _strings: Strings,
}

/// What a model is.
#[repr(C)]
pub struct convexcut_model_info {
    /// The path that it was read from, or else "embedded" or "unsaved".
    pub name: *const c_char,
    /// The SHA-256 of its file, in hexadecimal.
    pub sha256: *const c_char,
    /// How many channels its examples had, or 0 if it has learned from none. An image must have as many.
    /// Only a model of one channel takes a colour image too, by its brightness.
    pub channels: usize,
    /// The size of a typical object of its examples, in their pixels along x, or 0 if it has learned from none.
    pub diameter: f64,
}

impl From<Model> for convexcut_model {
    fn from(model: Model) -> Self {
        let mut strings = Strings::default();
        let info = convexcut_model_info {
            name: strings.text(&model.name()),
            sha256: strings.text(model.sha256()),
            channels: model.channels().unwrap_or(0),
            diameter: model.diameter().unwrap_or(0.0),
        };
        Self { model, info, _strings: strings }
    }
}

/// Creates a model from its file.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_model_read(path: *const c_char, out: *mut *mut convexcut_model) -> convexcut_status {
    unsafe { create(out, || Ok(Model::read(text(path, "path")?)?.into())) }
}

/// Creates a model from the `count` bytes of its file.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_model_from_bytes(
    bytes: *const u8,
    count: usize,
    out: *mut *mut convexcut_model,
) -> convexcut_status {
    unsafe { create(out, || Ok(Model::from_bytes(slice(bytes, count, "bytes")?)?.into())) }
}

/// Frees a model. NULL is ignored.
#[unsafe(no_mangle)]
pub extern "C" fn convexcut_model_free(model: Option<Box<convexcut_model>>) {
    drop(model);
}

/// Describes a model. The description is valid until the model is freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_model_describe(
    model: Option<&convexcut_model>,
    out: *mut *const convexcut_model_info,
) -> convexcut_status {
    unsafe { lend(out, || Ok(&required(model, "model")?.info)) }
}

/// Copies the bytes of a model's file.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_model_bytes(
    model: Option<&convexcut_model>,
    buffer: *mut u8,
    capacity: usize,
    count: *mut usize,
) -> convexcut_status {
    guard(|| unsafe { fill(required(model, "model")?.model.as_bytes(), buffer, capacity, count) })
}

/// Writes a model's file. A file at `path` is replaced only once the new one is whole.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_model_write(
    model: Option<&convexcut_model>,
    path: *const c_char,
) -> convexcut_status {
    guard(|| Ok(crate::io::write_model(unsafe { text(path, "path")? }, &required(model, "model")?.model)?))
}

/// Sets the option "model" to a model, which may then be freed, or with NULL to "auto". As text, that option is the
/// path of a model's file, so one that has no file can be set only in this way.
#[unsafe(no_mangle)]
pub extern "C" fn convexcut_options_set_model(
    options: Option<&mut convexcut_options>,
    model: Option<&convexcut_model>,
) -> convexcut_status {
    guard(|| required(options, "options").map(|options| options.0.model = model.map(|given| given.model.clone())))
}

/// Creates the model that convexcut_segment uses under `options`: that of the option "model", or else the embedded one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_options_model(
    options: Option<&convexcut_options>,
    out: *mut *mut convexcut_model,
) -> convexcut_status {
    let model = || Ok(super::options::or_defaults(options).outermost_model()?.into());
    unsafe { create(out, model) }
}
