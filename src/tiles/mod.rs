//! Segments an image of any size in tiles. docs/large-images.md has the method.
//!
//! A few windows give the estimates that all the tiles of a frame share (`estimates`). Each tile is segmented by
//! itself, and offers the objects that reach its core (`offers`). Where offers share pixels, the one that lies deeper
//! in its own core keeps them (`join`). An object is thus the work of one window and never a union of two, which keeps
//! it convex. [`Tiled`] takes these steps in one process. `Chunks` hands them to a scheduler.

mod budget;
mod chunks;
mod contrast;
mod enlarge;
mod estimates;
mod frame;
mod given_labels;
mod glass;
mod hosts;
mod join;
mod layers;
mod level;
mod offers;
mod outputs;
mod piece;
mod plan;
mod progress;
mod record;
mod run;
mod scout;
mod segmenter;
mod sheets;
mod store;
mod summary;
#[cfg(test)]
mod tests;

pub use budget::Budget;
pub(crate) use chunks::Chunks;
pub(crate) use record::Record;
pub use record::Remark;
pub use run::Tiled;
pub use store::remove_tiles;
pub use summary::FrameSummary;
