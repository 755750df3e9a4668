//! Finds many convex objects in 2D and 3D images, and says how far the result can be from the optimum.
//!
//! [`segment()`] takes an [`Image`] to numbered objects. [`solve()`] takes a [`Problem`] of your own costs
//! to a solution with a proof. [`learn()`] takes a [`Lesson`] of labelled images to a [`Model`] for `segment`.
//! All take the same [`Options`] and [`Control`]. [`measure()`] takes any label image to a [`Table`].
//! An [`Edit`] corrects a [`Segmentation`].

#![warn(missing_docs)]
#![deny(unsafe_code)]

mod capacity;
// The command's way into the layer that all front ends share. It is no part of the stable interface.
#[doc(hidden)]
pub mod analysis;
mod channels;
mod control;
mod correct;
mod costs;
mod error;
#[allow(unsafe_code)]
mod ffi;
mod filters;
mod geometry;
mod image;
mod inner;
pub mod io;
mod learn;
mod math;
mod measure;
mod memory;
mod network;
mod note;
mod objects;
mod options;
mod overlap;
mod pages;
mod pool;
mod problem;
mod segment;
mod segmentation;
mod solve;
mod threads;
// The command's way to images of any size. It is no part of the stable interface.
#[doc(hidden)]
pub mod tiles;

pub use control::{CancelToken, Control, Progress, Stage};
pub use correct::{Action, Change, Edit};
#[doc(hidden)]
pub use costs::survey_votes;
pub use error::{Error, ErrorKind, Result};
pub use geometry::Directions;
pub use image::Image;
pub use learn::{Learned, Lesson, learn};
pub use measure::{Column, Table, measure};
pub use network::Model;
#[doc(hidden)]
pub use note::Note;
pub use objects::Object;
pub use options::{CellShape, Method, Mode, OptionKind, OptionSpec, Options};
#[doc(hidden)]
pub use overlap::misshapen_objects;
pub use problem::{Hulls, Problem, nonconvex_objects};
pub use segment::{estimate, segment};
pub use segmentation::Segmentation;
pub use solve::{Report, Solution, Status, solve};

#[cfg(doctest)]
#[doc = include_str!("../docs/rust.md")]
struct Manual;
