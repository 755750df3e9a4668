//! Analyses: making one, setting it up and running it.

use super::changes::convexcut_review;
use super::control::{controlled, convexcut_control};
use super::guard::{Failure, Fallible, convexcut_status, guard};
use super::lent::{Strings, padded};
use super::options::{convexcut_options, or_defaults};
use super::pointers::{create, lend, required, text};
use super::result::convexcut_report;
use super::source::convexcut_source;
use crate::analysis::{Analysis, Correction, as_line};
use crate::error::Result;
use crate::geometry::Bounds;
use libc::c_char;

/// One image or series with its masks, its objects and their corrections. It makes the same choices for you as for the
/// command, Python, napari and Fiji.
///
/// A frame is what one run segments, counted from 0: a time point, or under the setting "stack" one of its slices,
/// which then run fastest. All coordinates are those of the whole image, also where only a window of it is analysed.
pub struct convexcut_analysis {
    analysis: Analysis,
    info: Option<(convexcut_analysis_info, Strings)>,
    report: Option<(convexcut_report, Strings)>,
    change: Option<(convexcut_analysis_change, Strings)>,
    pub(super) review: convexcut_review,
}

/// The state of an analysis.
#[repr(C)]
pub struct convexcut_analysis_info {
    /// The number of axes of a frame: 2 or 3.
    pub ndim: usize,
    /// The first `ndim` values are the first corner of the window.
    pub box_min: [usize; 3],
    /// Just past its last corner.
    pub box_max: [usize; 3],
    /// The number of frames of the whole image.
    pub frames: usize,
    /// The frames of each time point: 1 unless the slices are separate images.
    pub slices_per_time: usize,
    /// The number of objects in all frames.
    pub objects: usize,
    /// The number of edits in all frames, and so how many can be undone.
    pub edits: usize,
    /// The frames that have a result.
    pub segmented: *const usize,
    /// How many values `segmented` has.
    pub segmented_count: usize,
    /// The frames whose costs are in memory, so that a click on them is solved at once.
    pub ready: *const usize,
    /// How many values `ready` has.
    pub ready_count: usize,
    /// The channels that are segmented, from 0. There are none while the user has yet to choose.
    pub channels: *const usize,
    /// How many values `channels` has.
    pub channel_count: usize,
    /// The layers to show: "objects", and perhaps "nuclei", "spots", "classes" and "grown"; then NULL.
    pub layers: *const *const c_char,
    /// The unit of the table's lengths.
    pub unit: *const c_char,
}

/// What some edits or an undo did to an analysis. Of each corner, the first `ndim` values count.
#[repr(C)]
pub struct convexcut_analysis_change {
    /// The first corner of a box that holds every changed pixel of all of `frames`.
    pub box_min: [usize; 3],
    /// Just past its last corner. Both corners are 0 if no pixel changed.
    pub box_max: [usize; 3],
    /// The frames that were edited.
    pub frames: *const usize,
    /// How many values `frames` has.
    pub frame_count: usize,
    /// A sentence for the user, such as "Removed object 7."
    pub message: *const c_char,
    /// The edits that were made or taken back, as a line for a macro.
    pub edits: *const c_char,
}

impl From<Analysis> for convexcut_analysis {
    fn from(analysis: Analysis) -> Self {
        Self { analysis, info: None, report: None, change: None, review: convexcut_review::default() }
    }
}

impl convexcut_analysis {
    /// Calls the analysis, and words an error in the host's terms.
    pub(super) fn call<T>(&mut self, work: impl FnOnce(&mut Analysis) -> Result<T>) -> Fallible<T> {
        work(&mut self.analysis).map_err(|error| Failure::worded(&error, self.analysis.terms()))
    }

    /// Keeps a change for the caller to read.
    pub(super) fn lend_change(&mut self, made: Correction) -> &convexcut_analysis_change {
        let (mut strings, [box_min, box_max]) = (Strings::default(), self.corners(made.bounds));
        let (frames, frame_count) = strings.numbers(made.frames);
        let (message, edits) = (strings.text(&made.message), strings.text(&as_line(&made.edits)));
        &self
            .change
            .insert((convexcut_analysis_change { box_min, box_max, frames, frame_count, message, edits }, strings))
            .0
    }

    fn corners(&self, bounds: Bounds) -> [[usize; 3]; 2] {
        let corners = if bounds.is_empty() { [[0; 3]; 2] } else { [bounds.low, bounds.high] };
        corners.map(|corner| padded(&corner.map(|c| c as usize)[3 - self.analysis.ndim()..]))
    }

    fn describe(&mut self) -> &convexcut_analysis_info {
        let (analysis, mut strings) = (&self.analysis, Strings::default());
        let [box_min, box_max] = self.corners(analysis.window());
        let (segmented, segmented_count) = strings.numbers(analysis.segmented_frames());
        let (ready, ready_count) = strings.numbers(analysis.ready_frames());
        let (channels, channel_count) = strings.numbers(analysis.channels().unwrap_or_default());
        let info = convexcut_analysis_info {
            ndim: analysis.ndim(),
            box_min,
            box_max,
            frames: analysis.frames(),
            slices_per_time: analysis.slices_per_time(),
            objects: analysis.objects(None),
            edits: analysis.edit_count(),
            segmented,
            segmented_count,
            ready,
            ready_count,
            channels,
            channel_count,
            layers: strings.list(analysis.layers().iter().map(|layer| layer.name())),
            unit: strings.text(&analysis.unit()),
        };
        &self.info.insert((info, strings)).0
    }
}

/// Creates an analysis of an image, which has segmented nothing yet.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_analysis_new(
    image: Option<&convexcut_source>,
    options: Option<&convexcut_options>,
    out: *mut *mut convexcut_analysis,
) -> convexcut_status {
    unsafe { create(out, || Ok(Analysis::new(&required(image, "image")?.source, &or_defaults(options))?.into())) }
}

/// Creates an analysis with the same settings, results and edits, which then goes its own way.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_analysis_copy(
    analysis: Option<&convexcut_analysis>,
    out: *mut *mut convexcut_analysis,
) -> convexcut_status {
    unsafe { create(out, || Ok(required(analysis, "analysis")?.analysis.copy().into())) }
}

/// Frees an analysis. NULL is ignored.
#[unsafe(no_mangle)]
pub extern "C" fn convexcut_analysis_free(analysis: Option<Box<convexcut_analysis>>) {
    drop(analysis);
}

/// Sets any option, as convexcut_options_set does, or one of these settings:
///
/// - "terms": your words for the options in notes and errors, as in "voxel_size=spacing;axes=channel_axis".
/// - "kept_pixels": how many pixels' costs stay in memory for clicks; 2^24 unless set, and one frame unless it is 0.
///   The costs of other frames are built again when a click needs them.
/// - "columns": "all", or "basic" for tables with only the columns of convexcut_result_measure.
///
/// The following can be set only until something is segmented:
///
/// - "channel": a number from 1, a channel's name, "all" or "auto". "auto" takes the channels that the model has
///   learned, the colours of an RGB image, or all channels to learn from and in the probability, scribbles and
///   superpixels modes. Otherwise several channels are an error that lists them.
/// - "default_channel": the channel that "auto" takes in place of that error.
/// - "stack": "depth", or "separate" to take each slice as an image of its own.
/// - "window": the only box that is read, as in "10:200,30:400" for y and x, perhaps with a range for z before them.
/// - "preview": "true" if the window stands for the whole frame. Estimates then come from the whole frame, and the
///   window grows to hold all scribbles.
/// - "frames": the only frames that are analysed, as in "3:5".
/// - "numbers": "per_frame" for objects that are numbered from 1 in each frame, or "unique" for numbers that run on.
///   The spots within the objects are numbered likewise, apart from them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_analysis_set(
    analysis: Option<&mut convexcut_analysis>,
    name: *const c_char,
    value: *const c_char,
) -> convexcut_status {
    guard(|| {
        let (handle, name, value) =
            unsafe { (required(analysis, "analysis")?, text(name, "name")?, text(value, "value")?) };
        handle.call(|analysis| analysis.set(name, value))
    })
}

/// Lays a source over the image. NULL removes all sources of that role. `role` is one of these:
///
/// - "region", "ignore": objects lie only where every region is not 0, and where every mask to ignore is 0.
/// - "scribbles": the strokes of the scribbles mode.
/// - "labels": objects from any tool, to measure, export or learn from, in place of a segmentation. If they are the
///   source of the analysis itself, the table has no intensities.
/// - "measured": the table's intensities are those of the channels of all such sources, in place of the image's own.
///   The first one's name and calibration, where it has them, count for the table too.
///
/// A mask has the image's shape, or one slice or one time point that serves for all. Labels have the whole shape.
/// Slices may stand for time points, or the reverse, where their number agrees.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_analysis_attach(
    analysis: Option<&mut convexcut_analysis>,
    role: *const c_char,
    source: Option<&convexcut_source>,
) -> convexcut_status {
    guard(|| {
        let (handle, role) = (required(analysis, "analysis")?, unsafe { text(role, "role")? });
        handle.call(|analysis| analysis.attach(role.parse()?, source.map(|given| &given.source)))
    })
}

/// Segments the frames in order, each with its own estimates, until a cancel. The progress covers them all, and the
/// control's start is for the first. In the scribbles mode, frames without strokes are left empty.
///
/// Called again, perhaps with a "gap" to prove, it goes on from each frame's solution and makes its edits again. What
/// was painted is then dropped. A frame that a cancel or an error does not reach keeps what it had.
#[unsafe(no_mangle)]
pub extern "C" fn convexcut_analysis_segment(
    analysis: Option<&mut convexcut_analysis>,
    control: Option<&convexcut_control>,
) -> convexcut_status {
    guard(|| required(analysis, "analysis")?.call(|analysis| controlled(control, |control| analysis.segment(control))))
}

/// Describes an analysis. The description is valid until the next such call, or until the analysis is freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_analysis_describe(
    analysis: Option<&mut convexcut_analysis>,
    out: *mut *const convexcut_analysis_info,
) -> convexcut_status {
    unsafe { lend(out, || Ok(required(analysis, "analysis")?.describe())) }
}

/// Gives the report of a frame that a run has begun. It is valid until the next such call, or until the analysis is
/// freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_analysis_report(
    analysis: Option<&mut convexcut_analysis>,
    frame: usize,
    out: *mut *const convexcut_report,
) -> convexcut_status {
    let report = || {
        let (handle, mut strings) = (required(analysis, "analysis")?, Strings::default());
        let report = convexcut_report::new(&handle.call(|analysis| analysis.report(frame).copied())?, &mut strings);
        Ok(&handle.report.insert((report, strings)).0)
    };
    unsafe { lend(out, report) }
}

/// Creates the options that repeat a frame's run, with its estimates in place of "auto". For a frame that has no
/// result they are estimated now.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_analysis_settings(
    analysis: Option<&mut convexcut_analysis>,
    frame: usize,
    out: *mut *mut convexcut_options,
) -> convexcut_status {
    unsafe {
        create(out, || required(analysis, "analysis")?.call(|analysis| analysis.settings(frame)).map(convexcut_options))
    }
}
