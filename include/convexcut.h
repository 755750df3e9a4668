/**
 * convexcut finds many convex objects in 2D and 3D images, and says how far the result can be from the optimum.
 *
 * convexcut_segment takes an image to numbered objects. convexcut_solve takes your own costs to a solution.
 * convexcut_learn takes labelled images to a model for convexcut_segment. convexcut_measure takes any label image to
 * a table. A convexcut_analysis does all of that for a whole series with its channels, masks and corrections, as the
 * command, Python, napari and Fiji do. These rules hold for every function.
 *
 * Errors. A function that can fail returns a convexcut_status, and convexcut_last_error then gives the message.
 * A failed call changes no handle, and sets the pointer that it would have returned to NULL. The library prints
 * nothing.
 *
 * Pointers. None may be NULL unless its description says so. Outputs come last. Inputs are copied, and need only
 * live for the call, but for the pixels that you lend to convexcut_source_new. Text and paths are UTF-8. A handle returned through `convexcut_X **out` is yours to pass to
 * convexcut_X_free, and depends on no other handle. Whatever is returned as `const` belongs to the library.
 *
 * Buffers. A function that ends in `buffer, capacity, count` copies a run of values to you. Both numbers count
 * values, not bytes. It stores how many there are in `*count`, unless `count` is NULL. If they do not fit, it writes
 * none and returns CONVEXCUT_ERROR_BUFFER_TOO_SMALL. To ask for the count alone, pass NULL, 0, &count.
 * Where there are no values, the buffer may be NULL with a capacity of 0.
 *
 * Axes. Shapes, coordinates and voxel sizes are in [y, x] or [z, y, x] order. Pixels come back with x running fastest.
 *
 * Threads. Separate handles work from separate threads at once, and any number of threads may share a handle that
 * all of them pass as `const`. Every thread of the library has ended when the call that started it returns, so
 * the library may be unloaded, and the process may fork, whenever no call is running.
 *
 * Growth. Later releases with this CONVEXCUT_ABI_VERSION may add functions, options, measurements and enum values,
 * and may append fields to the structs that the library owns: that is, to all but convexcut_array.
 */

#ifndef CONVEXCUT_H
#define CONVEXCUT_H

/* Generated from src/ffi by cbindgen. Do not edit. */

#include <stddef.h>
#include <stdint.h>

/**
 * Stands for all frames of an analysis, where a function says that it takes this.
 */
#define CONVEXCUT_ALL_FRAMES SIZE_MAX

/**
 * The version of the binary interface that this header describes.
 */
#define CONVEXCUT_ABI_VERSION 1

/**
 * Whether a call worked. Take any value but CONVEXCUT_OK as a failure. A time limit or a cancel is not one.
 */
enum convexcut_status
#if defined(__cplusplus) || __STDC_VERSION__ >= 202311L
  : int32_t
#endif // defined(__cplusplus) || __STDC_VERSION__ >= 202311L
 {
    /**
     * The call worked.
     */
    CONVEXCUT_OK = 0,
    /**
     * A pointer that may not be NULL is NULL.
     */
    CONVEXCUT_ERROR_NULL_POINTER = 1,
    /**
     * An argument or option is wrong.
     */
    CONVEXCUT_ERROR_INVALID_ARGUMENT = 2,
    /**
     * The values do not fit the buffer. `*count` says how many there are.
     */
    CONVEXCUT_ERROR_BUFFER_TOO_SMALL = 3,
    /**
     * A size overflows, is past a stated limit, or does not fit in memory.
     */
    CONVEXCUT_ERROR_TOO_LARGE = 4,
    /**
     * A file could not be read or written.
     */
    CONVEXCUT_ERROR_IO = 5,
    /**
     * A file is damaged, or of a format that is not read.
     */
    CONVEXCUT_ERROR_FORMAT = 6,
    /**
     * A fault in convexcut itself. The library and your handles can still be used.
     */
    CONVEXCUT_ERROR_INTERNAL = 7,
};
#ifndef __cplusplus
#if __STDC_VERSION__ >= 202311L
typedef enum convexcut_status convexcut_status;
#else
typedef int32_t convexcut_status;
#endif // __STDC_VERSION__ >= 202311L
#endif // __cplusplus

/**
 * Why the solver stopped. The result is feasible, and its bound true, in every case.
 */
enum convexcut_outcome
#if defined(__cplusplus) || __STDC_VERSION__ >= 202311L
  : int32_t
#endif // defined(__cplusplus) || __STDC_VERSION__ >= 202311L
 {
    /**
     * The result is proven optimal.
     */
    CONVEXCUT_OUTCOME_OPTIMAL = 1,
    /**
     * The result is proven to be within the gap that was asked for.
     */
    CONVEXCUT_OUTCOME_WITHIN_GAP = 2,
    /**
     * The quick search ended, and no proof was asked for.
     */
    CONVEXCUT_OUTCOME_FEASIBLE = 3,
    /**
     * The time limit ended the run.
     */
    CONVEXCUT_OUTCOME_TIME_LIMIT = 4,
    /**
     * The run was cancelled.
     */
    CONVEXCUT_OUTCOME_CANCELLED = 5,
};
#ifndef __cplusplus
#if __STDC_VERSION__ >= 202311L
typedef enum convexcut_outcome convexcut_outcome;
#else
typedef int32_t convexcut_outcome;
#endif // __STDC_VERSION__ >= 202311L
#endif // __cplusplus

/**
 * What a run is doing.
 */
enum convexcut_stage
#if defined(__cplusplus) || __STDC_VERSION__ >= 202311L
  : int32_t
#endif // defined(__cplusplus) || __STDC_VERSION__ >= 202311L
 {
    /**
     * Turning the image into costs.
     */
    CONVEXCUT_STAGE_COSTS = 1,
    /**
     * Looking for a good feasible result.
     */
    CONVEXCUT_STAGE_SEARCH = 2,
    /**
     * Raising the lower bound, and improving the result.
     */
    CONVEXCUT_STAGE_PROOF = 3,
    /**
     * Turning the solution into objects.
     */
    CONVEXCUT_STAGE_OBJECTS = 4,
    /**
     * Learning a model.
     */
    CONVEXCUT_STAGE_LEARNING = 5,
};
#ifndef __cplusplus
#if __STDC_VERSION__ >= 202311L
typedef enum convexcut_stage convexcut_stage;
#else
typedef int32_t convexcut_stage;
#endif // __STDC_VERSION__ >= 202311L
#endif // __cplusplus

/**
 * The values that an option takes. One whose default is "auto" takes that too. Treat an unknown kind as text.
 */
enum convexcut_option_kind
#if defined(__cplusplus) || __STDC_VERSION__ >= 202311L
  : int32_t
#endif // defined(__cplusplus) || __STDC_VERSION__ >= 202311L
 {
    /**
     * "true" or "false".
     */
    CONVEXCUT_OPTION_FLAG = 1,
    /**
     * A whole number from `min` to `max`.
     */
    CONVEXCUT_OPTION_INTEGER = 2,
    /**
     * A number from `min` to `max`.
     */
    CONVEXCUT_OPTION_NUMBER = 3,
    /**
     * One of `choices`.
     */
    CONVEXCUT_OPTION_CHOICE = 4,
    /**
     * Text, in the form that `help` gives.
     */
    CONVEXCUT_OPTION_TEXT = 5,
};
#ifndef __cplusplus
#if __STDC_VERSION__ >= 202311L
typedef enum convexcut_option_kind convexcut_option_kind;
#else
typedef int32_t convexcut_option_kind;
#endif // __STDC_VERSION__ >= 202311L
#endif // __cplusplus

/**
 * The type of an array's values, which are in the machine's byte order.
 */
enum convexcut_type
#if defined(__cplusplus) || __STDC_VERSION__ >= 202311L
  : int32_t
#endif // defined(__cplusplus) || __STDC_VERSION__ >= 202311L
 {
    /**
     * One byte, read as 1 unless it is 0.
     */
    CONVEXCUT_BOOL = 1,
    /**
     * uint8_t.
     */
    CONVEXCUT_UINT8 = 2,
    /**
     * int8_t.
     */
    CONVEXCUT_INT8 = 3,
    /**
     * uint16_t.
     */
    CONVEXCUT_UINT16 = 4,
    /**
     * int16_t.
     */
    CONVEXCUT_INT16 = 5,
    /**
     * uint32_t.
     */
    CONVEXCUT_UINT32 = 6,
    /**
     * int32_t.
     */
    CONVEXCUT_INT32 = 7,
    /**
     * uint64_t.
     */
    CONVEXCUT_UINT64 = 8,
    /**
     * int64_t.
     */
    CONVEXCUT_INT64 = 9,
    /**
     * IEEE 754 half precision.
     */
    CONVEXCUT_FLOAT16 = 10,
    /**
     * float.
     */
    CONVEXCUT_FLOAT32 = 11,
    /**
     * double.
     */
    CONVEXCUT_FLOAT64 = 12,
};
#ifndef __cplusplus
#if __STDC_VERSION__ >= 202311L
typedef enum convexcut_type convexcut_type;
#else
typedef int32_t convexcut_type;
#endif // __STDC_VERSION__ >= 202311L
#endif // __cplusplus

/**
 * One image or series with its masks, its objects and their corrections. It makes the same choices for you as for the
 * command, Python, napari and Fiji.
 *
 * A frame is what one run segments, counted from 0: a time point, or under the setting "stack" one of its slices,
 * which then run fastest. All coordinates are those of the whole image, also where only a window of it is analysed.
 */
typedef struct convexcut_analysis convexcut_analysis;

/**
 * The TIFF, PNG and JPEG images of a folder, and how they are to be segmented.
 */
typedef struct convexcut_batch convexcut_batch;

/**
 * How you follow, stop and start a run. Wherever a function takes `const convexcut_control *control`, NULL means none
 * of these. Every convexcut_control function but the one that frees it may be called from any thread at any time.
 * A run keeps the callback and the start that were set when it began.
 */
typedef struct convexcut_control convexcut_control;

/**
 * An open TIFF, PNG, JPEG or OME-Zarr file, from which one frame (time point) is read at a time.
 */
typedef struct convexcut_file convexcut_file;

/**
 * One 2D image or 3D volume, with one channel or several. NaN pixels count as background.
 */
typedef struct convexcut_image convexcut_image;

/**
 * What convexcut_learn made of a lesson. It never changes.
 */
typedef struct convexcut_learned convexcut_learned;

/**
 * Labelled images to learn from, and how long to learn.
 */
typedef struct convexcut_lesson convexcut_lesson;

/**
 * A network for convexcut_segment: the embedded one, or what convexcut_learn made of it. It never changes.
 */
typedef struct convexcut_model convexcut_model;

/**
 * A value for every option. Wherever a function takes `const convexcut_options *options`, NULL means the defaults.
 */
typedef struct convexcut_options convexcut_options;

/**
 * Costs on a 2D or 3D grid. A solution gives each pixel a label (Potts) or a component number (multicut).
 * It pays the cost of each edge whose ends differ, and in a Potts problem the cost of each pixel's label.
 * The options "hull", "directions" and "convexity" say which solutions are feasible.
 */
typedef struct convexcut_problem convexcut_problem;

/**
 * What convexcut_segment or convexcut_solve found. Only the functions that take it without `const` change it.
 */
typedef struct convexcut_result convexcut_result;

/**
 * An image of any size, with its axes, channels and calibration, for a convexcut_analysis.
 */
typedef struct convexcut_source convexcut_source;

/**
 * A row of figures and a picture for each frame of any number of images. The manual's page on summaries defines them.
 */
typedef struct convexcut_summary convexcut_summary;

/**
 * The measurements of a label image, with a row for each object in the order of their labels. It never changes.
 */
typedef struct convexcut_table convexcut_table;

/**
 * What one step has made.
 */
typedef struct convexcut_tile_record convexcut_tile_record;

/**
 * The objects of an image of any size. They lie on disk and are read as they are needed, and cannot be corrected.
 */
typedef struct convexcut_tiled convexcut_tiled;

/**
 * The tiles of an image that is stored in chunks, for a scheduler that shares them out among processes or machines.
 * Each makes its own handle from the same arguments, and they pass records to each other as bytes. To segment a large
 * image in one process, convexcut_tiled_new is simpler.
 *
 * A tile is a core of whole chunks with a margin. The tiles of a frame are counted from 0, with x running fastest.
 */
typedef struct convexcut_tiles convexcut_tiles;

/**
 * The state of an analysis.
 */
typedef struct convexcut_analysis_info {
    /**
     * The number of axes of a frame: 2 or 3.
     */
    size_t ndim;
    /**
     * The first `ndim` values are the first corner of the window.
     */
    size_t box_min[3];
    /**
     * Just past its last corner.
     */
    size_t box_max[3];
    /**
     * The number of frames of the whole image.
     */
    size_t frames;
    /**
     * The frames of each time point: 1 unless the slices are separate images.
     */
    size_t slices_per_time;
    /**
     * The number of objects in all frames.
     */
    size_t objects;
    /**
     * The number of edits in all frames, and so how many can be undone.
     */
    size_t edits;
    /**
     * The frames that have a result.
     */
    const size_t *segmented;
    /**
     * How many values `segmented` has.
     */
    size_t segmented_count;
    /**
     * The frames whose costs are in memory, so that a click on them is solved at once.
     */
    const size_t *ready;
    /**
     * How many values `ready` has.
     */
    size_t ready_count;
    /**
     * The channels that are segmented, from 0. There are none while the user has yet to choose.
     */
    const size_t *channels;
    /**
     * How many values `channels` has.
     */
    size_t channel_count;
    /**
     * The layers to show: "objects", and perhaps "nuclei", "spots", "classes" and "grown"; then NULL.
     */
    const char *const *layers;
    /**
     * The unit of the table's lengths.
     */
    const char *unit;
} convexcut_analysis_info;

/**
 * The energy of a result's solution, and how far that can be from the optimum.
 */
typedef struct convexcut_report {
    /**
     * Why the solver stopped.
     */
    convexcut_outcome status;
    /**
     * The status as a word: "optimal", "within_gap", "feasible", "time_limit" or "cancelled".
     */
    const char *status_name;
    /**
     * The energy of the solution. It is infinite if convexcut_segment was cancelled before it had built its costs.
     */
    double energy;
    /**
     * No feasible solution has a lower energy than this.
     */
    double lower_bound;
    /**
     * (energy - lower_bound) / |energy - base|, where base is the sum of each pixel's cheapest label, or 0 for a
     * multicut. It is 0 where the energy equals the bound, and else infinite where it equals the base.
     * The base also holds the negative edge costs that are so huge that they act as constraints.
     */
    double gap;
    /**
     * The lowest energy found without convexity.
     */
    double unconstrained_energy;
    /**
     * The time that the run took.
     */
    double seconds;
    /**
     * The rounds of cutting planes; 0 for the quick search alone.
     */
    size_t iterations;
    /**
     * After convexcut_segment, the number of objects, whose labels run from 1 to this until an edit leaves a gap.
     * After convexcut_solve, the number of components of a multicut, or of the constrained labels (of all labels
     * but 0 if none is constrained).
     */
    size_t objects;
} convexcut_report;

/**
 * What some edits or an undo did to an analysis. Of each corner, the first `ndim` values count.
 */
typedef struct convexcut_analysis_change {
    /**
     * The first corner of a box that holds every changed pixel of all of `frames`.
     */
    size_t box_min[3];
    /**
     * Just past its last corner. Both corners are 0 if no pixel changed.
     */
    size_t box_max[3];
    /**
     * The frames that were edited.
     */
    const size_t *frames;
    /**
     * How many values `frames` has.
     */
    size_t frame_count;
    /**
     * A sentence for the user, such as "Removed object 7."
     */
    const char *message;
    /**
     * The edits that were made or taken back, as a line for a macro.
     */
    const char *edits;
} convexcut_analysis_change;

/**
 * An object to look at. Of each point, the first `ndim` values count.
 */
typedef struct convexcut_review {
    /**
     * The object's number. If there is no further object, this and all but `count` are 0.
     */
    uint32_t label;
    /**
     * The object's confidence from 0 to 1, as in convexcut_result_measure.
     */
    double confidence;
    /**
     * The object's pixel that is nearest to the middle of its box.
     */
    size_t point[3];
    /**
     * The first corner of the object's bounding box.
     */
    size_t box_min[3];
    /**
     * Just past the last corner.
     */
    size_t box_max[3];
    /**
     * The object's place among `count`, from 1.
     */
    size_t rank;
    /**
     * How many objects no edit has made or confirmed.
     */
    size_t count;
} convexcut_review;

/**
 * Describes an array in your memory, which the library only reads. Any type serves for any array:
 * pixels and costs are rounded to float, and labels must be whole numbers that fit uint32_t.
 */
typedef struct convexcut_array {
    /**
     * The value at index 0 along every axis. It need not be aligned.
     */
    const void *data;
    /**
     * A convexcut_type.
     */
    int32_t dtype;
    /**
     * The number of axes.
     */
    size_t ndim;
    /**
     * The length of each axis.
     */
    const size_t *shape;
    /**
     * The step along each axis in bytes, which may be negative or 0. NULL means packed, with the last axis fastest.
     */
    const ptrdiff_t *strides;
} convexcut_array;

/**
 * The state of a run. It is valid until the callback returns.
 */
typedef struct convexcut_progress {
    /**
     * What the run is doing.
     */
    convexcut_stage stage;
    /**
     * The stage as a word: "costs", "search", "proof", "objects" or "learning".
     */
    const char *stage_name;
    /**
     * A guess, from 0 to 1, at how much of the run is done. It never falls.
     */
    double fraction;
    /**
     * The best feasible energy so far; infinite until there is one.
     */
    double energy;
    /**
     * A lower bound on every feasible energy; minus infinity until there is one.
     */
    double lower_bound;
    /**
     * The gap between the two; infinite until there are both.
     */
    double gap;
    /**
     * Time since the run began.
     */
    double seconds;
} convexcut_progress;

/**
 * Follows a run. It returns 0 to go on; any other value does what convexcut_control_cancel does.
 * It may call the library, but must not free or change the run's arguments, throw or longjmp.
 */
typedef int32_t (*convexcut_progress_callback)(const struct convexcut_progress *progress, void *user_data);

/**
 * What an edit or an undo did. Of each corner, the first `ndim` values count.
 */
typedef struct convexcut_change {
    /**
     * The first corner of a box that holds every changed pixel.
     */
    size_t box_min[3];
    /**
     * Just past its last corner. Both corners are 0 if no pixel changed.
     */
    size_t box_max[3];
    /**
     * The labels of that box as they are now, with x running fastest.
     */
    const uint32_t *labels;
    /**
     * How many values `labels` has.
     */
    size_t pixels;
    /**
     * How many edits the result now has, and so how many can be undone.
     */
    size_t edits;
    /**
     * A sentence for the user, such as "Removed object 7."
     */
    const char *message;
} convexcut_change;

/**
 * What a file holds.
 */
typedef struct convexcut_file_info {
    /**
     * 3 if it has several slices, else 2.
     */
    size_t ndim;
    /**
     * The first `ndim` values are the lengths of the axes.
     */
    size_t shape[3];
    /**
     * The number of pixels in one channel of one frame.
     */
    size_t pixels;
    /**
     * The number of channels. The samples of a colour pixel count as channels, and so does alpha.
     */
    size_t channels;
    /**
     * The number of frames.
     */
    size_t frames;
    /**
     * The unit of the voxel size of the images read from it: "um", "pixel", or its own if that is no known length.
     */
    const char *unit;
    /**
     * What was assumed or left out in reading it, a sentence each, then NULL.
     */
    const char *const *notes;
} convexcut_file_info;

/**
 * The size of an image.
 */
typedef struct convexcut_image_info {
    /**
     * 2 or 3.
     */
    size_t ndim;
    /**
     * The first `ndim` values are the lengths of the axes.
     */
    size_t shape[3];
    /**
     * The number of pixels in one channel.
     */
    size_t pixels;
    /**
     * The number of channels.
     */
    size_t channels;
    /**
     * The first `ndim` values are the size of a pixel along each axis, or 0 if that is not known.
     */
    double voxel_size[3];
} convexcut_image_info;

/**
 * How the learning went.
 */
typedef struct convexcut_learned_info {
    /**
     * The F1, at an IoU of 0.5, of the model that the run started from. It is NaN if a cancel came before it was
     * measured, and so is `after`.
     */
    double before;
    /**
     * The F1 of the model that the run gives. It is never lower: if learning did not help, the two are the same model.
     */
    double after;
    /**
     * The size of a typical labelled object, in pixels along x.
     */
    double diameter;
    /**
     * The time that the run took.
     */
    double seconds;
    /**
     * How many objects were labelled.
     */
    size_t objects;
    /**
     * How many of them were kept from the learning, to measure the F1 on.
     * It is 0 where there are too few, and the F1 is then of the very objects that were learned.
     */
    size_t held_back;
    /**
     * How many of them are too far from convex to be found.
     */
    size_t nonconvex;
    /**
     * How many steps were taken.
     */
    size_t steps;
    /**
     * One line for the user, with the F1 before and after.
     */
    const char *summary;
    /**
     * What the user should know of this result, a sentence each, then NULL.
     */
    const char *const *notes;
    /**
     * 1 if a cancel ended the steps early, else 0.
     */
    int32_t cancelled;
} convexcut_learned_info;

/**
 * The description of one option.
 */
typedef struct convexcut_option_info {
    /**
     * The name, in lower case with underscores.
     */
    const char *name;
    /**
     * A sentence or two for the user.
     */
    const char *help;
    /**
     * The default, as the text that convexcut_options_set takes.
     */
    const char *default_value;
    /**
     * The values of a choice, then NULL. For other kinds the list is empty.
     */
    const char *const *choices;
    /**
     * The modes of convexcut_segment in which it has an effect, then NULL.
     */
    const char *const *modes;
    /**
     * The least value of an integer or number; otherwise NaN.
     */
    double min;
    /**
     * The greatest value of an integer or number, which may be DBL_MAX or infinite; otherwise NaN.
     */
    double max;
    /**
     * The values that it takes.
     */
    convexcut_option_kind kind;
    /**
     * 1 if convexcut_solve uses it, else 0.
     */
    int32_t for_solve;
    /**
     * 1 if a dialog should fold it away, else 0.
     */
    int32_t advanced;
} convexcut_option_info;

/**
 * What a model is.
 */
typedef struct convexcut_model_info {
    /**
     * The path that it was read from, or else "embedded" or "unsaved".
     */
    const char *name;
    /**
     * The SHA-256 of its file, in hexadecimal.
     */
    const char *sha256;
    /**
     * How many channels its examples had, or 0 if it has learned from none. An image must have as many.
     * Only a model of one channel takes a colour image too, by its brightness.
     */
    size_t channels;
    /**
     * The size of a typical object of its examples, in their pixels along x, or 0 if it has learned from none.
     */
    double diameter;
} convexcut_model_info;

/**
 * What a result holds.
 */
typedef struct convexcut_result_info {
    /**
     * 2 or 3.
     */
    size_t ndim;
    /**
     * The first `ndim` values are the lengths of the axes.
     */
    size_t shape[3];
    /**
     * The number of pixels, and so of values in the labels, the classes and the solution.
     */
    size_t pixels;
    /**
     * What the user should know of this result, a sentence each, then NULL.
     */
    const char *const *notes;
    /**
     * The names that convexcut_result_measure takes, in the order for a table, then NULL.
     * After convexcut_solve the list is empty.
     */
    const char *const *measurements;
    /**
     * The names of the measurements that are always whole numbers, then NULL.
     */
    const char *const *whole_measurements;
    /**
     * 1 if there are several classes, so that convexcut_result_classes works, else 0.
     */
    int32_t has_classes;
    /**
     * The names that convexcut_result_layer takes, then NULL. After convexcut_solve the list is empty.
     */
    const char *const *layers;
} convexcut_result_info;

/**
 * Gives the library a part of your array: the box that starts at `first` and has the lengths `count`, each with a
 * value for each axis of the array. It sets `part->data` and `part->dtype`, and `part->strides` unless the part is
 * packed. That memory must stay valid until its next call, or until the library returns. Any result but 0 fails the
 * library's call with CONVEXCUT_ERROR_IO.
 *
 * It is called only on the thread that called the library, for one time point at a time. It is asked for all channels
 * together if they are the last axis, and else for one at a time. It must not use the analysis, throw or longjmp.
 */
typedef int32_t (*convexcut_read_callback)(const size_t *first,
                                           const size_t *count,
                                           struct convexcut_array *part,
                                           void *user_data);

/**
 * What a source holds.
 */
typedef struct convexcut_source_info {
    /**
     * 3 if it has an axis of slices, else 2.
     */
    size_t ndim;
    /**
     * The first `ndim` values are the lengths of the spatial axes.
     */
    size_t shape[3];
    /**
     * The number of channels. The samples of a colour pixel count as channels, and so does alpha.
     */
    size_t channels;
    /**
     * The number of time points.
     */
    size_t frames;
    /**
     * The first `ndim` values are the size of a pixel along each axis. All are 0 if any is not known.
     */
    double voxel_size[3];
    /**
     * The unit of those lengths.
     */
    const char *unit;
    /**
     * The letters of the axes, as given or guessed. A file has those of "TCZYX" that are longer than 1, or for
     * true colour "S" at the end in place of "C".
     */
    const char *axes;
    /**
     * NumPy's name for a type that holds a file's values, such as "uint16". It is "" for lent pixels.
     */
    const char *dtype;
    /**
     * The name of each channel, which may be "", then NULL.
     */
    const char *const *channel_names;
    /**
     * What was assumed or left out in reading it, a sentence each, then NULL.
     */
    const char *const *notes;
    /**
     * The number of levels in its pyramid, itself among them.
     */
    size_t levels;
    /**
     * Words on each image in its file, such as "label, 387 x 463 pixels, 3 channels", then NULL.
     */
    const char *const *series;
} convexcut_source_info;

/**
 * What a table holds.
 */
typedef struct convexcut_table_info {
    /**
     * The number of objects.
     */
    size_t rows;
    /**
     * The names that convexcut_table_column takes, in order, then NULL. The first are those of
     * convexcut_result_measure, and the manual's page on measuring defines the rest.
     */
    const char *const *columns;
    /**
     * The names of the columns that are always whole numbers, then NULL.
     */
    const char *const *whole_columns;
    /**
     * 1 if the option "grow" was above 0, so that convexcut_table_grown works, else 0.
     */
    int32_t has_grown;
    /**
     * The names of `columns` in the order for a table that people read, with the useful ones first; then NULL.
     */
    const char *const *shown_columns;
    /**
     * A heading for each of `shown_columns`, then NULL. In the table of an analysis it has the channel's name, as in
     * "mean_intensity_DAPI" for "mean_intensity_c1". convexcut_table_column takes these too.
     */
    const char *const *headings;
} convexcut_table_info;

/**
 * How each frame is cut. Of each array, the first `ndim` values count.
 */
typedef struct convexcut_tiles_info {
    /**
     * The number of axes of a frame: 2 or 3.
     */
    size_t ndim;
    /**
     * The number of tiles along each axis.
     */
    size_t counts[3];
    /**
     * The lengths of the cores along the first axis, then those along the second, and so on.
     */
    const size_t *cores;
    /**
     * How far the steps of a tile read past its core, along each axis.
     */
    size_t margin[3];
    /**
     * For each window of the step "sample", its first corner and then the one just past its last pixel.
     */
    const size_t *windows;
    /**
     * The number of windows. There are none if a frame is one tile.
     */
    size_t window_count;
    /**
     * The layers: "objects", and perhaps "nuclei" and "spots"; then NULL.
     */
    const char *const *layers;
} convexcut_tiles_info;

/**
 * One tile. Of each corner, the first `ndim` values count.
 */
typedef struct convexcut_tile_info {
    /**
     * The number of axes of a frame: 2 or 3.
     */
    size_t ndim;
    /**
     * The first corner of the only box of the image that the tile's steps read.
     */
    size_t box_min[3];
    /**
     * Just past its last corner.
     */
    size_t box_max[3];
    /**
     * The tiles whose records the step "join" and convexcut_tiles_labels take, in order. This tile is one of them.
     */
    const size_t *neighbours;
    /**
     * How many values `neighbours` has.
     */
    size_t neighbour_count;
    /**
     * The tiles whose records convexcut_tiles_table takes, in order.
     */
    const size_t *row_neighbours;
    /**
     * How many values `row_neighbours` has.
     */
    size_t row_neighbour_count;
} convexcut_tile_info;

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

/**
 * The version of the loaded library's binary interface. Use the library only if it is CONVEXCUT_ABI_VERSION.
 */
uint32_t convexcut_abi_version(void);

/**
 * The loaded library's release, such as "1.2.3".
 */
const char *convexcut_version(void);

/**
 * Creates an analysis of an image, which has segmented nothing yet.
 */
convexcut_status convexcut_analysis_new(const struct convexcut_source *image,
                                        const struct convexcut_options *options,
                                        struct convexcut_analysis **out);

/**
 * Creates an analysis with the same settings, results and edits, which then goes its own way.
 */
convexcut_status convexcut_analysis_copy(const struct convexcut_analysis *analysis, struct convexcut_analysis **out);

/**
 * Frees an analysis. NULL is ignored.
 */
void convexcut_analysis_free(struct convexcut_analysis *analysis);

/**
 * Sets any option, as convexcut_options_set does, or one of these settings:
 *
 * - "terms": your words for the options in notes and errors, as in "voxel_size=spacing;axes=channel_axis".
 * - "kept_pixels": how many pixels' costs stay in memory for clicks; 2^24 unless set, and one frame unless it is 0.
 *   The costs of other frames are built again when a click needs them.
 * - "columns": "all", or "basic" for tables with only the columns of convexcut_result_measure.
 *
 * The following can be set only until something is segmented:
 *
 * - "channel": a number from 1, a channel's name, "all" or "auto". "auto" takes the channels that the model has
 *   learned, the colours of an RGB image, or all channels to learn from and in the probability, scribbles and
 *   superpixels modes. Otherwise several channels are an error that lists them.
 * - "default_channel": the channel that "auto" takes in place of that error.
 * - "stack": "depth", or "separate" to take each slice as an image of its own.
 * - "window": the only box that is read, as in "10:200,30:400" for y and x, perhaps with a range for z before them.
 * - "preview": "true" if the window stands for the whole frame. Estimates then come from the whole frame, and the
 *   window grows to hold all scribbles.
 * - "frames": the only frames that are analysed, as in "3:5".
 * - "numbers": "per_frame" for objects that are numbered from 1 in each frame, or "unique" for numbers that run on.
 *   The spots within the objects are numbered likewise, apart from them.
 */
convexcut_status convexcut_analysis_set(struct convexcut_analysis *analysis, const char *name, const char *value);

/**
 * Lays a source over the image. NULL removes all sources of that role. `role` is one of these:
 *
 * - "region", "ignore": objects lie only where every region is not 0, and where every mask to ignore is 0.
 * - "scribbles": the strokes of the scribbles mode.
 * - "labels": objects from any tool, to measure, export or learn from, in place of a segmentation. If they are the
 *   source of the analysis itself, the table has no intensities.
 * - "measured": the table's intensities are those of the channels of all such sources, in place of the image's own.
 *   The first one's name and calibration, where it has them, count for the table too.
 *
 * A mask has the image's shape, or one slice or one time point that serves for all. Labels have the whole shape.
 * Slices may stand for time points, or the reverse, where their number agrees.
 */
convexcut_status convexcut_analysis_attach(struct convexcut_analysis *analysis,
                                           const char *role,
                                           const struct convexcut_source *source);

/**
 * Segments the frames in order, each with its own estimates, until a cancel. The progress covers them all, and the
 * control's start is for the first. In the scribbles mode, frames without strokes are left empty.
 *
 * Called again, perhaps with a "gap" to prove, it goes on from each frame's solution and makes its edits again. What
 * was painted is then dropped. A frame that a cancel or an error does not reach keeps what it had.
 */
convexcut_status convexcut_analysis_segment(struct convexcut_analysis *analysis,
                                            const struct convexcut_control *control);

/**
 * Describes an analysis. The description is valid until the next such call, or until the analysis is freed.
 */
convexcut_status convexcut_analysis_describe(struct convexcut_analysis *analysis,
                                             const struct convexcut_analysis_info **out);

/**
 * Gives the report of a frame that a run has begun. It is valid until the next such call, or until the analysis is
 * freed.
 */
convexcut_status convexcut_analysis_report(struct convexcut_analysis *analysis,
                                           size_t frame,
                                           const struct convexcut_report **out);

/**
 * Creates the options that repeat a frame's run, with its estimates in place of "auto". For a frame that has no
 * result they are estimated now.
 */
convexcut_status convexcut_analysis_settings(struct convexcut_analysis *analysis,
                                             size_t frame,
                                             struct convexcut_options **out);

/**
 * Makes a list of edits, in either format of convexcut_result_edits: all of them, or none. convexcut_result_edit says
 * what each action does. An edit's time is its frame plus 1, and one without a time belongs to the first frame.
 *
 * A time past the last frame is an error, and so is a cancel. Edits of frames that have no result are skipped, and the
 * message says so. The control follows the frames whose costs must be built again. `out` may be NULL. What it returns
 * is valid until the analysis is next edited, undone or freed.
 */
convexcut_status convexcut_analysis_edit(struct convexcut_analysis *analysis,
                                         const char *edits,
                                         const struct convexcut_control *control,
                                         const struct convexcut_analysis_change **out);

/**
 * Does what convexcut_analysis_edit does, with the edits of a file in UTF-8 or UTF-16.
 */
convexcut_status convexcut_analysis_edit_from_file(struct convexcut_analysis *analysis,
                                                   const char *path,
                                                   const struct convexcut_control *control,
                                                   const struct convexcut_analysis_change **out);

/**
 * Takes back the last edit, in whichever frame. It is an error if there is none. The other arguments are those of
 * convexcut_analysis_edit.
 */
convexcut_status convexcut_analysis_undo(struct convexcut_analysis *analysis,
                                         const struct convexcut_control *control,
                                         const struct convexcut_analysis_change **out);

/**
 * Steps through the objects of a frame as convexcut_result_review does.
 */
convexcut_status convexcut_analysis_review(struct convexcut_analysis *analysis,
                                           size_t frame,
                                           int32_t step,
                                           const struct convexcut_control *control,
                                           const struct convexcut_review **out);

/**
 * Says what your brush has made of a frame's objects. `labels` has the shape of the window.
 *
 * Painted pixels stay through clicks and their undo, and a click on one is refused. Layers, tables and files follow.
 * A painted object's confidence is NaN, and so is the class of a new one.
 */
convexcut_status convexcut_analysis_paint(struct convexcut_analysis *analysis,
                                          size_t frame,
                                          const struct convexcut_array *labels);

/**
 * Copies a label image of a frame, within a box or, if both corners are NULL, within the window. A frame that has no
 * result is all 0. `layer` is one of these:
 *
 * - "objects": a number for each object. They are cells under the option "cells", else nuclei, else spots.
 * - "nuclei": the nuclei within cells, each with the number of its cell.
 * - "spots": the spots within cells or nuclei, with numbers of their own.
 * - "classes": each pixel's class, from 1, in the modes that have several.
 * - "grown": the objects together with the rings of the option "grow".
 * - "separated": 1 in the objects, with gaps so that no two touch.
 * - "solution": the solver's own solution, as convexcut_result_solution gives it.
 */
convexcut_status convexcut_analysis_labels(struct convexcut_analysis *analysis,
                                           const char *layer,
                                           size_t frame,
                                           const size_t *box_min,
                                           const size_t *box_max,
                                           uint32_t *buffer,
                                           size_t capacity,
                                           size_t *count);

/**
 * Copies the outlines of a frame's objects. For each object and slice there are its label, the slice, the number of
 * vertices, and then the vertices as convexcut_result_outline gives them. Unless both corners are NULL, objects whose
 * bounding boxes miss that box may be left out: pass the box of a change to get what an edit has redrawn.
 */
convexcut_status convexcut_analysis_outlines(struct convexcut_analysis *analysis,
                                             size_t frame,
                                             const size_t *box_min,
                                             const size_t *box_max,
                                             uint32_t *buffer,
                                             size_t capacity,
                                             size_t *count);

/**
 * Copies the outlines of the layer "objects", "nuclei" or "spots", as convexcut_analysis_outlines does for the first.
 * In the other two, every piece in a slice has an outline of its own. A cell with two nuclei thus has two, and both
 * bear its label. "wholes" gives all the objects together with their hidden parts under the option "overlap", as the
 * exported files have them, and is otherwise the same as "objects".
 */
convexcut_status convexcut_analysis_layer_outlines(struct convexcut_analysis *analysis,
                                                   const char *layer,
                                                   size_t frame,
                                                   const size_t *box_min,
                                                   const size_t *box_max,
                                                   uint32_t *buffer,
                                                   size_t capacity,
                                                   size_t *count);

/**
 * Creates the table of a frame, or of CONVEXCUT_ALL_FRAMES. The table of all frames begins with the column "time", and
 * "slice" where the slices are separate images, both from 1. The analysis keeps its tables, and after a correction
 * measures again only the objects near it. A cancel is an error.
 */
convexcut_status convexcut_analysis_table(struct convexcut_analysis *analysis,
                                          size_t frame,
                                          const struct convexcut_control *control,
                                          struct convexcut_table **out);

/**
 * Creates the table of the layer "objects" or "spots", as convexcut_analysis_table does for the first. The spots have
 * the columns "parent", which is the label of the object that holds most of a spot or else 0, and "in_nucleus".
 * Nuclei have no table of their own: they are measured in the rows of their cells.
 */
convexcut_status convexcut_analysis_layer_table(struct convexcut_analysis *analysis,
                                                const char *layer,
                                                size_t frame,
                                                const struct convexcut_control *control,
                                                struct convexcut_table **out);

/**
 * Copies text on a frame, or on CONVEXCUT_ALL_FRAMES, with its final NUL. `kind` is one of these:
 *
 * - "summary": the count and the size, as in "90 objects, diameter 24.0 px (15.6 um)". Under the options "cells",
 *   "nuclei" and "spots" it begins with the count of each layer, as in "52 cells, 54 nuclei, 310 spots".
 * - "findings": a line on the measurements, as convexcut_summary_text gives it.
 * - "summary_table": a row of figures for each frame, as convexcut_summary_text gives its "table".
 * - "proof": as in "energy 1520.3, gap 1.25% (feasible)". Of several frames, the sum and the widest gap.
 * - "notes": what the user should know, a line each, in your "terms".
 * - "note_codes": for each of those lines a word that names its kind, such as "axes_guessed".
 * - "edits", "edits_line": the edits, in the formats "json" and "line" of convexcut_result_edits.
 * - "name": the image's name, with the time point and the slice where there are several.
 * - "table_name", "table_unit": the image's name and the unit, as cells that a spreadsheet keeps as text.
 */
convexcut_status convexcut_analysis_text(struct convexcut_analysis *analysis,
                                         const char *kind,
                                         size_t frame,
                                         char *buffer,
                                         size_t capacity,
                                         size_t *count);

/**
 * Writes a file for all frames, whole or not at all. It never replaces a file of another kind. `kind` is one of these:
 *
 * - "table": the command's CSV table.
 * - "spots_table": the command's CSV table of the layer "spots".
 * - "summary", "html": the files of convexcut_summary_write, for this image alone.
 * - "edits": the JSON file that the command's --edits reads.
 * - "rois", "geojson": the outlines, as convexcut_write_outlines writes them. "outlines" chooses by the file's name.
 *   The nuclei and the spots within the objects are in the file too. GeoJSON has the measurements and the classes.
 * - The name of a layer: a label image of the whole image, as convexcut_write_labels writes it.
 */
convexcut_status convexcut_analysis_write(struct convexcut_analysis *analysis,
                                          const char *kind,
                                          const char *path,
                                          const struct convexcut_control *control);

/**
 * Creates a batch of the images in a folder. No image is read yet.
 */
convexcut_status convexcut_batch_new(const char *folder,
                                     const struct convexcut_options *options,
                                     struct convexcut_batch **out);

/**
 * Frees a batch. NULL is ignored.
 */
void convexcut_batch_free(struct convexcut_batch *batch);

/**
 * Sets any option, as convexcut_options_set does, or one of these settings. Empty text takes back the first five.
 *
 * - "name_pattern": as in "{well}_s{site}_w{channel}". The fields "channel", "z" and "time" join files into one image,
 *   and the others become columns.
 * - "channel": as for convexcut_analysis_set.
 * - "axes": as for convexcut_file_open.
 * - "voxel_size": in place of the files' own, as in "0.65", "151nm" or "2,0.5,0.5". The unit is um unless given.
 * - "exclude": a text on each line. Files and subfolders whose name holds one are left out.
 * - "recursive": "true" to take the images of subfolders too.
 * - "outputs": what to write for each image beside its labels: any of "preview", "rois" and "geojson", with commas.
 * - "resume": "true" to skip the images that an earlier run has done, unless they or the settings have changed.
 * - "terms": as for convexcut_analysis_set.
 */
convexcut_status convexcut_batch_set(struct convexcut_batch *batch, const char *name, const char *value);

/**
 * Copies text on a batch, with its final NUL. It is an error if the folder has no images, or none that fits the
 * pattern. `kind` is one of these:
 *
 * - "plan": as in "96 images of 2 channels (1: w1, 2: w2), by well and site".
 * - "images": the name of each image, a line each.
 * - "notes": the files that do not fit the pattern and those that are missing, a line each. After a run, they are
 *   that run's, with the error of each image that failed.
 * - "outcome": after a run, as in "5210 nuclei in 95 images, 1 failed".
 */
convexcut_status convexcut_batch_text(struct convexcut_batch *batch,
                                      const char *kind,
                                      char *buffer,
                                      size_t capacity,
                                      size_t *count);

/**
 * Creates a source of the image at `index`, from 0, in the order of the text "images".
 */
convexcut_status convexcut_batch_source(struct convexcut_batch *batch, size_t index, struct convexcut_source **out);

/**
 * Segments every image, and creates their summary. The folder `results` is made if need be. It gets labels/NAME.tif
 * for each image, objects.csv, summary.csv and report.html, and a folder for each of the "outputs".
 *
 * An image that fails gets a row with its error, and the rest go on; it is an error only if all fail. The progress
 * covers all images. After a cancel the tables hold those that were finished, and do not replace earlier tables.
 */
convexcut_status convexcut_batch_run(struct convexcut_batch *batch,
                                     const char *results,
                                     const struct convexcut_control *control,
                                     struct convexcut_summary **out);

/**
 * Creates a control with no callback and no start, which is not cancelled.
 */
convexcut_status convexcut_control_new(struct convexcut_control **out);

/**
 * Frees a control that no run is using. NULL is ignored.
 */
void convexcut_control_free(struct convexcut_control *control);

/**
 * Has `callback` called with `user_data` before the work, at every improvement and about 20 times a second, always on
 * the thread that started the run. Either may be NULL.
 */
convexcut_status convexcut_control_set_progress(const struct convexcut_control *control,
                                                convexcut_progress_callback callback,
                                                void *user_data);

/**
 * Has runs start from a solution, such as convexcut_result_solution gives; NULL removes it.
 * If it is feasible, the result is no worse; if not, it is a hint.
 */
convexcut_status convexcut_control_set_start(const struct convexcut_control *control,
                                             const struct convexcut_array *start);

/**
 * Has runs start from the solution of an earlier result, which may then be freed.
 */
convexcut_status convexcut_control_set_start_result(const struct convexcut_control *control,
                                                    const struct convexcut_result *result);

/**
 * Stops every run, present or future, under this control. Each returns CONVEXCUT_OK and its best result so far.
 * If convexcut_segment has not built its costs by then, it gives no objects and no estimates, an infinite energy and
 * a bound of minus infinity. A run that has a start finishes its costs first, so that it is no worse than the start.
 */
convexcut_status convexcut_control_cancel(const struct convexcut_control *control);

/**
 * Corrects a result of convexcut_segment with a click. `points` holds `count` points of `ndim` coordinates each, in
 * pixels, which are rounded. `action` is one of these:
 *
 * - "split": the points, two or more, lie in different objects.
 * - "merge": they lie in one object.
 * - "add": an object is at each point. One that is there already is confirmed.
 * - "remove": the object at each point is background.
 *
 * The labels, classes, measurements, notes and number of objects follow. Other objects keep their pixels and numbers,
 * and all stay convex. The solution, its energy and its bound stay those of the run. An edit that is impossible, or
 * that contradicts an earlier one, is CONVEXCUT_ERROR_INVALID_ARGUMENT, with a message for the user.
 *
 * `out` may be NULL. What it returns is valid until the result is next edited, undone or freed.
 */
convexcut_status convexcut_result_edit(struct convexcut_result *result,
                                       const char *action,
                                       const double *points,
                                       size_t count,
                                       const struct convexcut_change **out);

/**
 * Takes back the last edit. It is an error if there is none. `out` is as in convexcut_result_edit.
 */
convexcut_status convexcut_result_undo(struct convexcut_result *result, const struct convexcut_change **out);

/**
 * Makes a list of edits, in either format of convexcut_result_edits: all of them, or none. Each is undone by itself.
 * `time` is the result's time point from 1, or 0 if it is of no series. Edits of other time points are skipped, and
 * one without a time belongs to the first. `out` is as in convexcut_result_edit, and covers them all.
 */
convexcut_status convexcut_result_replay(struct convexcut_result *result,
                                         const char *edits,
                                         size_t time,
                                         const struct convexcut_change **out);

/**
 * Copies the edits that a result has had, as text with its final NUL. A `time` above 0 is written into each.
 * `format` is one of these:
 *
 * - "json": [{"action": "split", "points": [[10, 20], [30, 40]]}, {"action": "add", "points": [[5, 6]], "time": 3}]
 * - "line": split 10,20 30,40; add@3 5,6
 */
convexcut_status convexcut_result_edits(const struct convexcut_result *result,
                                        const char *format,
                                        size_t time,
                                        char *buffer,
                                        size_t capacity,
                                        size_t *count);

/**
 * Steps through the objects that no edit has made or confirmed, from the least confident. `step` is 1 for the next,
 * -1 for the previous, and 0 for the least confident, with which the first step of 1 begins too. The place is kept
 * past either end, and when its object is edited. What it returns is valid until the next such call on the result,
 * or until that is freed.
 */
convexcut_status convexcut_result_review(struct convexcut_result *result,
                                         int32_t step,
                                         const struct convexcut_review **out);

/**
 * Opens a file, and reads all but its pixels. `axes` is NULL to follow the file's metadata, or names the axes in the
 * order in which the file stores them, slowest first, as in "TYX" or "ZCYX".
 */
convexcut_status convexcut_file_open(const char *path, const char *axes, struct convexcut_file **out);

/**
 * Closes a file. NULL is ignored.
 */
void convexcut_file_free(struct convexcut_file *file);

/**
 * Describes a file. The description is valid until the file is freed.
 */
convexcut_status convexcut_file_describe(const struct convexcut_file *file, const struct convexcut_file_info **out);

/**
 * Creates the image of one frame, from 0, with its voxel size and the channels that the option "mode" takes: the
 * colours of a true RGB image, or else all channels for probability, scribbles, superpixels and a model of several.
 * Otherwise it is an error if there are several; use convexcut_file_read_channel.
 */
convexcut_status convexcut_file_read(const struct convexcut_file *file,
                                     const struct convexcut_options *options,
                                     size_t frame,
                                     struct convexcut_image **out);

/**
 * Creates the image of one channel of one frame, both from 0, with its voxel size. Messages count them from 1.
 */
convexcut_status convexcut_file_read_channel(const struct convexcut_file *file,
                                             size_t frame,
                                             size_t channel,
                                             struct convexcut_image **out);

/**
 * Copies one frame, from 0, of a file that has one channel of whole numbers, such as labels or scribbles.
 */
convexcut_status convexcut_file_read_labels(const struct convexcut_file *file,
                                            size_t frame,
                                            uint32_t *buffer,
                                            size_t capacity,
                                            size_t *count);

/**
 * Writes a 2D or 3D label image as a TIFF: 16 bits while the labels fit, and 32 beyond. `voxel_size_um` is NULL, or
 * has a length in micrometres for each axis. A file at `path` is replaced only once the new one is whole.
 */
convexcut_status convexcut_write_labels(const struct convexcut_array *labels,
                                        const double *voxel_size_um,
                                        const char *path);

/**
 * Writes labels as convexcut_write_labels does, with the calibration of the file that they were found in.
 * They have that file's shape, or one more axis before it, which counts the frames.
 */
convexcut_status convexcut_write_labels_like(const struct convexcut_array *labels,
                                             const struct convexcut_file *file,
                                             const char *path);

/**
 * Writes an outline for each object of any label image, in each of its slices. It covers the object's pixels exactly.
 * `format` is "rois", for a zip of ImageJ ROIs, or "geojson", as QuPath imports it. If `is_series` is not 0,
 * the labels have one more axis before the others, which counts the frames.
 */
convexcut_status convexcut_write_outlines(const struct convexcut_array *labels,
                                          int32_t is_series,
                                          const char *format,
                                          const char *path);

/**
 * Creates a problem from a problem folder, as the command writes and solves them.
 * It keeps the folder's hulls and directions, unless options set others.
 */
convexcut_status convexcut_problem_read(const char *folder, struct convexcut_problem **out);

/**
 * Writes a problem, with the options "hull", "directions" and "convexity", to a folder, which is made if need be.
 */
convexcut_status convexcut_problem_write(const struct convexcut_problem *problem,
                                         const struct convexcut_options *options,
                                         const char *folder);

/**
 * The message of this thread's last failed call, as "argument or file: cause", or "" if none has failed.
 * It is never NULL, and is valid until this thread's next failed call.
 */
const char *convexcut_last_error(void);

/**
 * Creates a grey image from an array of the shape [y, x] or [z, y, x].
 */
convexcut_status convexcut_image_new(const struct convexcut_array *image, struct convexcut_image **out);

/**
 * Creates an image from an array of 3 or 4 axes, of which the one at `channel_axis`, from 0, holds the channels: it is
 * 2 for interleaved RGB in 2D. The channels are classes in the probability mode, and features in the scribbles and
 * superpixels modes. A learned model takes the channels that it was trained on. Otherwise three are red, green and
 * blue, and any other number is averaged, with a note.
 */
convexcut_status convexcut_image_with_channels(const struct convexcut_array *image,
                                               size_t channel_axis,
                                               struct convexcut_image **out);

/**
 * Creates the sample: a 2D fluorescence image of nuclei, with whole values that fit 16 bits, for the default options.
 * It is from the 2018 Data Science Bowl (Caicedo et al., Nature Methods 16, 2019), and is in the public domain (CC0).
 */
convexcut_status convexcut_image_sample(struct convexcut_image **out);

/**
 * Frees an image. NULL is ignored.
 */
void convexcut_image_free(struct convexcut_image *image);

/**
 * Sets the size of a pixel along each of the image's `ndim` axes, in any one unit.
 * It shapes the filters and the edge costs, and is the unit of the measurements.
 */
convexcut_status convexcut_image_set_voxel_size(struct convexcut_image *image, const double *voxel_size, size_t ndim);

/**
 * Sets the strokes of the scribbles mode: an array of the image's shape, without channels, that holds a class from
 * 1 to 255 for each painted pixel and 0 elsewhere.
 */
convexcut_status convexcut_image_set_scribbles(struct convexcut_image *image, const struct convexcut_array *scribbles);

/**
 * Keeps objects within a region: an array of the image's shape, without channels, that is not 0 there.
 * Its edge counts as a border of the image. To ignore some pixels, pass the others. NULL removes the region.
 */
convexcut_status convexcut_image_set_region(struct convexcut_image *image, const struct convexcut_array *region);

/**
 * Describes an image. The description is valid until the image is changed or freed.
 */
convexcut_status convexcut_image_describe(const struct convexcut_image *image, const struct convexcut_image_info **out);

/**
 * Copies the pixels of the channel at `index`, from 0.
 */
convexcut_status convexcut_image_pixels(const struct convexcut_image *image,
                                        size_t index,
                                        float *buffer,
                                        size_t capacity,
                                        size_t *count);

/**
 * Creates a copy of `options` in which the object size and intensity scale are estimated from `image` wherever they
 * were "auto". Segmenting the tiles or frames of a larger image under these options treats them all alike.
 */
convexcut_status convexcut_estimate(const struct convexcut_image *image,
                                    const struct convexcut_options *options,
                                    struct convexcut_options **out);

/**
 * Finds the convex objects of an image. The option "mode" says what the image shows.
 * It stops after a quick search, unless the option "gap" asks for proof.
 */
convexcut_status convexcut_segment(const struct convexcut_image *image,
                                   const struct convexcut_options *options,
                                   const struct convexcut_control *control,
                                   struct convexcut_result **out);

/**
 * Creates a lesson without examples.
 */
convexcut_status convexcut_lesson_new(struct convexcut_lesson **out);

/**
 * Creates a copy of a lesson, which shares the pixels of its examples.
 */
convexcut_status convexcut_lesson_copy(const struct convexcut_lesson *lesson, struct convexcut_lesson **out);

/**
 * Frees a lesson. NULL is ignored.
 */
void convexcut_lesson_free(struct convexcut_lesson *lesson);

/**
 * Adds an image of up to 8 channels, and an array of its shape, without channels, that holds a number for each object
 * or is a binary mask; 0 is background. `region` is NULL if every object is labelled, or else an array of that shape
 * which is not 0 where they are. In a stack without a region, slices without labels are unknown, unless the labels
 * taper off towards them.
 */
convexcut_status convexcut_lesson_add(struct convexcut_lesson *lesson,
                                      const struct convexcut_image *image,
                                      const struct convexcut_array *labels,
                                      const struct convexcut_array *region);

/**
 * Adds a copy of each frame of an analysis that has objects in its region: all of those frames, or none. The objects
 * are the attached "labels", or else the analysis' own with their corrections, in the channels that were segmented.
 * The model will remember which channels those are. A lone 2D image may have no objects. In a stack, a region of one
 * slice counts only for the slices that have objects. If the analysis has the option "cells" or "nuclei", the objects
 * are cells or nuclei, all channels are kept, and convexcut_learn takes those two options from the lesson.
 *
 * If `replace` is not 0, earlier examples of the same pixels that the new ones overlap are dropped. `added` and
 * `total` get the numbers of new examples and of all, and may be NULL.
 */
convexcut_status convexcut_lesson_add_analysis(struct convexcut_lesson *lesson,
                                               struct convexcut_analysis *analysis,
                                               int32_t replace,
                                               size_t *added,
                                               size_t *total);

/**
 * Sets how many steps to take, or with 0 the default: 500, or 1200 where there are stacks.
 */
convexcut_status convexcut_lesson_set_steps(struct convexcut_lesson *lesson, size_t steps);

/**
 * Sets the seed of the random crops. It is 0 unless set.
 */
convexcut_status convexcut_lesson_set_seed(struct convexcut_lesson *lesson, uint64_t seed);

/**
 * Adapts the network to the examples of a lesson. It goes on from the option "model", if that is set, and measures
 * the F1 under the other options. With "cells", it adapts the network for whole cells; "spots" alone are refused.
 * The same lesson gives the same model at any number of threads.
 * After a cancel it checks what it has learned so far, and returns that.
 */
convexcut_status convexcut_learn(const struct convexcut_lesson *lesson,
                                 const struct convexcut_options *options,
                                 const struct convexcut_control *control,
                                 struct convexcut_learned **out);

/**
 * Frees what was learned. NULL is ignored.
 */
void convexcut_learned_free(struct convexcut_learned *learned);

/**
 * Says how the learning went. The description is valid until `learned` is freed.
 */
convexcut_status convexcut_learned_describe(const struct convexcut_learned *learned,
                                            const struct convexcut_learned_info **out);

/**
 * Creates the model that was learned, for convexcut_options_set_model or convexcut_model_write.
 */
convexcut_status convexcut_learned_model(const struct convexcut_learned *learned, struct convexcut_model **out);

/**
 * How many options there are.
 */
size_t convexcut_option_count(void);

/**
 * Describes the option at `index`, from 0, in the order for a dialog. Only names are stable between releases,
 * not indices. The description is valid for as long as the library is loaded.
 */
convexcut_status convexcut_option_at(size_t index, const struct convexcut_option_info **out);

/**
 * Creates a model from its file.
 */
convexcut_status convexcut_model_read(const char *path, struct convexcut_model **out);

/**
 * Creates a model from the `count` bytes of its file.
 */
convexcut_status convexcut_model_from_bytes(const uint8_t *bytes, size_t count, struct convexcut_model **out);

/**
 * Frees a model. NULL is ignored.
 */
void convexcut_model_free(struct convexcut_model *model);

/**
 * Describes a model. The description is valid until the model is freed.
 */
convexcut_status convexcut_model_describe(const struct convexcut_model *model, const struct convexcut_model_info **out);

/**
 * Copies the bytes of a model's file.
 */
convexcut_status convexcut_model_bytes(const struct convexcut_model *model,
                                       uint8_t *buffer,
                                       size_t capacity,
                                       size_t *count);

/**
 * Writes a model's file. A file at `path` is replaced only once the new one is whole.
 */
convexcut_status convexcut_model_write(const struct convexcut_model *model, const char *path);

/**
 * Sets the option "model" to a model, which may then be freed, or with NULL to "auto". As text, that option is the
 * path of a model's file, so one that has no file can be set only in this way.
 */
convexcut_status convexcut_options_set_model(struct convexcut_options *options, const struct convexcut_model *model);

/**
 * Creates the model that convexcut_segment uses under `options`: that of the option "model", or else the embedded one.
 */
convexcut_status convexcut_options_model(const struct convexcut_options *options, struct convexcut_model **out);

/**
 * Copies one measurement of every object that convexcut_segment found, in the order of their labels:
 *
 * - "label": its number in the label image, from 1.
 * - "class": its class, from 1; always 1 in the modes without classes.
 * - "pixels": how many pixels or voxels it has.
 * - "size": its area or volume, in the unit of the voxel size where that is set.
 * - "centroid_z", "centroid_y", "centroid_x": the mean of its pixels' coordinates, in that unit too.
 * - "box_min_z", "box_min_y", "box_min_x": the first corner of its bounding box, in pixels.
 * - "box_max_z", "box_max_y", "box_max_x": just past the last corner, in pixels.
 * - "mean_intensity": the mean of the image over its pixels and channels, without NaN.
 * - "confidence": from 0 to 1; in the auto mode and its hints, about the chance that the object is right.
 *
 * The measurements along z exist only in 3D. convexcut_result_table has these and many more.
 */
convexcut_status convexcut_result_measure(const struct convexcut_result *result,
                                          const char *name,
                                          double *buffer,
                                          size_t capacity,
                                          size_t *count);

/**
 * Copies the closed polygon round the object `label` in one slice, from 0 (always 0 in 2D), as y, x, y, x, ...:
 * two values for each vertex. Vertices are pixel corners: pixel (y, x) spans from (y, x) to (y + 1, x + 1).
 * The count is 0 where the object misses the slice.
 */
convexcut_status convexcut_result_outline(const struct convexcut_result *result,
                                          uint32_t label,
                                          size_t slice,
                                          uint32_t *buffer,
                                          size_t capacity,
                                          size_t *count);

/**
 * Creates options with their defaults.
 */
convexcut_status convexcut_options_new(struct convexcut_options **out);

/**
 * Creates a copy of `options`.
 */
convexcut_status convexcut_options_copy(const struct convexcut_options *options, struct convexcut_options **out);

/**
 * Frees options. NULL is ignored.
 */
void convexcut_options_free(struct convexcut_options *options);

/**
 * Sets an option from text, as in ("mode", "dark"), ("time_limit", "2.5"), ("drop_border", "true"),
 * ("directions", "all") or ("diameter", "auto"). convexcut_option_at lists the options.
 */
convexcut_status convexcut_options_set(struct convexcut_options *options, const char *name, const char *value);

/**
 * Sets an option to a number, whatever the locale's decimal mark. A flag takes 0 or 1.
 */
convexcut_status convexcut_options_set_number(struct convexcut_options *options, const char *name, double value);

/**
 * Sets one relation of the option "hull": only the `count` labels of `allowed`, which must hold `label`, may lie in
 * the hull of a component of `label`. Labels count from 0 in a problem, and classes from 1 in an image.
 */
convexcut_status convexcut_options_set_hull(struct convexcut_options *options,
                                            uint32_t label,
                                            const uint32_t *allowed,
                                            size_t count);

/**
 * Sets the option "directions" to the axes and `count` coprime steps, each of `ndim` values in `steps`.
 */
convexcut_status convexcut_options_set_directions(struct convexcut_options *options,
                                                  const int32_t *steps,
                                                  size_t count,
                                                  size_t ndim);

/**
 * Copies an option's value, as the text that convexcut_options_set takes. The count includes the final NUL.
 */
convexcut_status convexcut_options_get(const struct convexcut_options *options,
                                       const char *name,
                                       char *buffer,
                                       size_t capacity,
                                       size_t *count);

/**
 * Creates a multicut problem, whose components are all convex unless the option "convexity" is "false".
 *
 * `edges` has the shape [2, y, x] or [3, z, y, x]: for each axis, the cost of cutting the edge from a pixel to the
 * next one along it. The last pixel along an axis has no such edge. Costs are finite, and of either sign.
 */
convexcut_status convexcut_problem_multicut(const struct convexcut_array *edges, struct convexcut_problem **out);

/**
 * Creates a Potts problem, whose labels are free unless the option "hull" constrains them.
 *
 * `unary` has the shape [labels, y, x] or [labels, z, y, x]. `edges` is as for convexcut_problem_multicut.
 */
convexcut_status convexcut_problem_potts(const struct convexcut_array *unary,
                                         const struct convexcut_array *edges,
                                         struct convexcut_problem **out);

/**
 * Frees a problem. NULL is ignored.
 */
void convexcut_problem_free(struct convexcut_problem *problem);

/**
 * Gives the energy of any solution, and sets `*feasible` to 1 if it meets every convexity constraint, else to 0.
 */
convexcut_status convexcut_problem_evaluate(const struct convexcut_problem *problem,
                                            const struct convexcut_options *options,
                                            const struct convexcut_array *solution,
                                            double *energy,
                                            int32_t *feasible);

/**
 * Solves a problem to the option "gap" or until the option "time_limit": by default, to 2% within 60 s.
 */
convexcut_status convexcut_solve(const struct convexcut_problem *problem,
                                 const struct convexcut_options *options,
                                 const struct convexcut_control *control,
                                 struct convexcut_result **out);

/**
 * Copies the numbers, in rising order, of the objects of a 2D or 3D label image that are not convex along the option
 * "directions". A count of 0 means that all are convex. 0 is background. Separate pieces that share a number are
 * checked one by one, so a binary mask works too.
 *
 * Under the option "overlap", an object of a 2D image may be dented or cut in two by nearer objects. The numbers are
 * then of those that the background dents or parts, or that hide one another in a ring.
 */
convexcut_status convexcut_nonconvex_objects(const struct convexcut_array *labels,
                                             const struct convexcut_options *options,
                                             uint32_t *buffer,
                                             size_t capacity,
                                             size_t *count);

/**
 * Frees a result. NULL is ignored.
 */
void convexcut_result_free(struct convexcut_result *result);

/**
 * Describes a result. The description is valid until the result is freed.
 */
convexcut_status convexcut_result_describe(const struct convexcut_result *result,
                                           const struct convexcut_result_info **out);

/**
 * Gives a result's report, which is valid until the result is freed.
 */
convexcut_status convexcut_result_report(const struct convexcut_result *result, const struct convexcut_report **out);

/**
 * Creates the options that repeat the run: those given, with what convexcut_segment estimated in place of "auto".
 */
convexcut_status convexcut_result_settings(const struct convexcut_result *result, struct convexcut_options **out);

/**
 * Copies the label image. After convexcut_segment it numbers the objects from 1, and 0 is background.
 * After convexcut_solve it is the solution.
 */
convexcut_status convexcut_result_labels(const struct convexcut_result *result,
                                         uint32_t *buffer,
                                         size_t capacity,
                                         size_t *count);

/**
 * Copies the label image of a layer. It is an error unless the result's `layers` has that name.
 *
 * - "objects": the outermost layer, as convexcut_result_labels gives it.
 * - "nuclei": under the option "cells", the nuclei, each with the number of its cell.
 * - "spots": under the option "spots" together with "cells" or "nuclei", the spots, numbered from 1.
 */
convexcut_status convexcut_result_layer(const struct convexcut_result *result,
                                        const char *layer,
                                        uint32_t *buffer,
                                        size_t capacity,
                                        size_t *count);

/**
 * Copies each pixel's class, from 1. It is an error unless the result's `has_classes` is 1.
 */
convexcut_status convexcut_result_classes(const struct convexcut_result *result,
                                          uint8_t *buffer,
                                          size_t capacity,
                                          size_t *count);

/**
 * Copies the solver's own solution, which the report is about and convexcut_control_set_start takes:
 * labels from 0 (Potts), or component numbers from 1 (multicut).
 */
convexcut_status convexcut_result_solution(const struct convexcut_result *result,
                                           uint32_t *buffer,
                                           size_t capacity,
                                           size_t *count);

/**
 * Creates a source of your own pixels, without reading any. `pixels` gives the number of axes and the shape. If `read`
 * is NULL it gives the data too. That memory, or else `read` and its `user_data`, is lent: it must stay valid until
 * the source and every analysis that has it are freed.
 *
 * `axes` has a letter for each axis, in any order, as in "TZYX" or "YXC": T for time, C for channels, Z, Y and X, and
 * S for the samples of an RGB or RGBA pixel. It may also be names with commas between them, as in "time,row,col". With
 * names that are not understood, or NULL, the axes are guessed from their lengths. Three channels are taken for RGB,
 * and four on the last axis for RGBA if the fourth looks like transparency.
 */
convexcut_status convexcut_source_new(const struct convexcut_array *pixels,
                                      const char *axes,
                                      convexcut_read_callback read,
                                      void *user_data,
                                      struct convexcut_source **out);

/**
 * Creates a source of a TIFF, PNG or JPEG file, or of an OME-Zarr folder. `axes` is NULL, or as for
 * convexcut_file_open.
 *
 * A file of QuPath's GeoJSON or ImageJ's ROIs gives a source that can only be attached as "region" or "ignore".
 * It takes the size of the image then.
 */
convexcut_status convexcut_source_open(const char *path, const char *axes, struct convexcut_source **out);

/**
 * Creates a source of one of the images in a file, by its index in convexcut_source_info's `series`.
 */
convexcut_status convexcut_source_open_series(const char *path,
                                              const char *axes,
                                              size_t series,
                                              struct convexcut_source **out);

/**
 * Creates a source of one level of a pyramid, with its own shape and voxel size. Level 0 is the source itself.
 */
convexcut_status convexcut_source_level(const struct convexcut_source *source,
                                        size_t level,
                                        struct convexcut_source **out);

/**
 * Frees a source. An analysis that has it is not affected. NULL is ignored.
 */
void convexcut_source_free(struct convexcut_source *source);

/**
 * Says more of a source, for the analyses that are given it afterwards. `name` is one of these:
 *
 * - "name": what messages and tables call it.
 * - "channel_names": one name on each line.
 * - "slice_labels": ImageJ's label of each plane, one on each line, with the channel running fastest. They become the
 *   names of the channels if each channel has its own label and no other.
 * - "colour": "true" if the channels are red, green, blue and perhaps alpha, else "false".
 * - "unit": the unit of length, or one for each spatial axis with commas between them. Set it before "voxel_size".
 *   Lengths are reported in the unit of x. It is "pixel" unless set.
 * - "voxel_size": "y,x" or "z,y,x". A z of "auto" stands for ImageJ's default of one unit, which counts only where it
 *   is plausible. A stack whose spacing is unknown is measured in pixels. One length is that of y and of x, and a unit
 *   may follow, as in "151nm".
 * - "to_world": a matrix with a row for each spatial axis and one more column, row by row with commas. It takes a
 *   pixel's index to the place that the table's centroids give, and its determinant is the pixel's area or volume.
 * - "path": the file that the pixels were read from. Set it last. If it is an electron micrograph of the same size, its
 *   data bar is left out, and its tags give the voxel size unless one was set. Any other file has no effect.
 * - "link_from": in labels that were drawn as shapes, the numbers from this one up are sections in one slice. Each
 *   joins the object in a neighbouring slice with which it shares most of the smaller, or else becomes a new object.
 */
convexcut_status convexcut_source_set(struct convexcut_source *source, const char *name, const char *value);

/**
 * Describes a source. The description is valid until the source is changed or freed.
 */
convexcut_status convexcut_source_describe(const struct convexcut_source *source,
                                           const struct convexcut_source_info **out);

/**
 * Copies one channel of one time point, both from 0.
 */
convexcut_status convexcut_source_read(const struct convexcut_source *source,
                                       size_t frame,
                                       size_t channel,
                                       double *buffer,
                                       size_t capacity,
                                       size_t *count);

/**
 * Copies a box of one channel of one time point. The box runs from `low` to just before `high`, each with a value
 * for each spatial axis. Of a file, only the tiles or strips that it touches are decoded.
 */
convexcut_status convexcut_source_read_window(const struct convexcut_source *source,
                                              size_t frame,
                                              size_t channel,
                                              const size_t *low,
                                              const size_t *high,
                                              double *buffer,
                                              size_t capacity,
                                              size_t *count);

/**
 * Creates a summary of no images.
 */
convexcut_status convexcut_summary_new(struct convexcut_summary **out);

/**
 * Frees a summary. NULL is ignored.
 */
void convexcut_summary_free(struct convexcut_summary *summary);

/**
 * Adds each frame of an analysis that was segmented or has labels, as it is now. The analysis may then be freed.
 * A cancel is an error, and adds nothing.
 */
convexcut_status convexcut_summary_add(struct convexcut_summary *summary,
                                       struct convexcut_analysis *analysis,
                                       const struct convexcut_control *control);

/**
 * Copies text on a summary, with its final NUL. `kind` is one of these:
 *
 * - "table": a line of headings, and then a line for each frame, with tabs between the cells. A cell without a value
 *   is empty, and a number has a decimal point in any locale. The numbers are in the columns from "time" up to
 *   before "unit".
 * - "findings": a line on all the objects together, as in "positive 34.2%, median area 52.1 um2".
 * - "methods": sentences for the methods section of a paper.
 */
convexcut_status convexcut_summary_text(const struct convexcut_summary *summary,
                                        const char *kind,
                                        char *buffer,
                                        size_t capacity,
                                        size_t *count);

/**
 * Writes a file, whole or not at all. It never replaces a file of another kind. `kind` is "summary" for the CSV table
 * of the command's --summary, or "html" for the page of its --html.
 */
convexcut_status convexcut_summary_write(const struct convexcut_summary *summary, const char *kind, const char *path);

/**
 * Measures the objects of a 2D or 3D label image from any program. 0 is background. Their class is 1, and their
 * confidence NaN. Of the options, "grow" and "threads" count. Each of these may be NULL:
 *
 * - `image`, of the same shape, gives the intensities in each of its channels, its voxel size and its region.
 * - `voxel_size` has a length for each axis, in place of the image's.
 * - `origin` has the coordinates of the first pixel in a larger image, and moves the centroids and boxes there.
 *   A tile then gives the whole image's row for each object that lies further than 2 * grow + 1 from its cut sides.
 */
convexcut_status convexcut_measure(const struct convexcut_array *labels,
                                   const struct convexcut_image *image,
                                   const double *voxel_size,
                                   const size_t *origin,
                                   const struct convexcut_options *options,
                                   struct convexcut_table **out);

/**
 * Measures the objects that convexcut_segment found, as convexcut_measure does under the run's options. Their class,
 * confidence and "mean_intensity" are the result's own. `image` is NULL for the one that was segmented, or another
 * of its shape, such as one with all the channels. `origin` may be NULL. The row of a cell also measures its nucleus
 * and its cytoplasm, and the row of a cell or a nucleus counts its spots.
 */
convexcut_status convexcut_result_table(const struct convexcut_result *result,
                                        const struct convexcut_image *image,
                                        const size_t *origin,
                                        struct convexcut_table **out);

/**
 * Measures the spots that convexcut_segment found within cells or nuclei, as convexcut_analysis_layer_table does.
 * `image` is as for convexcut_result_table. It is an error unless the result's `layers` has "spots".
 */
convexcut_status convexcut_result_spots_table(const struct convexcut_result *result,
                                              const struct convexcut_image *image,
                                              struct convexcut_table **out);

/**
 * Frees a table. NULL is ignored.
 */
void convexcut_table_free(struct convexcut_table *table);

/**
 * Describes a table. The description is valid until the table is freed.
 */
convexcut_status convexcut_table_describe(const struct convexcut_table *table, const struct convexcut_table_info **out);

/**
 * Copies one measurement of every object. It is NaN where an object has none.
 */
convexcut_status convexcut_table_column(const struct convexcut_table *table,
                                        const char *name,
                                        double *buffer,
                                        size_t capacity,
                                        size_t *count);

/**
 * Copies the label image of the objects together with their rings. It is an error unless `has_grown` is 1.
 */
convexcut_status convexcut_table_grown(const struct convexcut_table *table,
                                       uint32_t *buffer,
                                       size_t capacity,
                                       size_t *count);

/**
 * Gives a source the next smaller level of its pyramid, which has the same axes and channels. What `level` was lent
 * is now lent to `source` too. Tiles look for tissue on such levels, and find large objects there. A file has its own.
 */
convexcut_status convexcut_source_add_level(struct convexcut_source *source, const struct convexcut_source *level);

/**
 * Sets `*needed` to 1 if a frame is too large for convexcut_analysis_segment, and else to 0. It is too large if it
 * does not fit in the memory that is free, or in a budget such as "2G" unless `memory` is NULL.
 */
convexcut_status convexcut_analysis_needs_tiles(struct convexcut_analysis *analysis,
                                                const char *memory,
                                                int32_t *needed);

/**
 * Segments the frames of an analysis in tiles, as the command does with an image that needs them. The analysis stays
 * as it is. Its sources must stay valid for as long as you ask for files, or for the layer "grown".
 *
 * `memory` is the most that the library may take, as in "2G", or NULL for up to 2 GB. Finished tiles go to `folder`,
 * which is made if need be. After an error or a cancel, which is one too, the same call goes on from them. The
 * scribbles mode and the option "overlap" are refused.
 */
convexcut_status convexcut_tiled_new(struct convexcut_analysis *analysis,
                                     const char *memory,
                                     const char *folder,
                                     const struct convexcut_control *control,
                                     struct convexcut_tiled **out);

/**
 * Frees a result. Its finished tiles stay in their folder unless convexcut_tiled_remove_tiles was called. NULL is
 * ignored.
 */
void convexcut_tiled_free(struct convexcut_tiled *tiled);

/**
 * Removes the finished tiles, and their folder unless something else is in it. Call it once your files are written.
 * The result can still be read.
 */
convexcut_status convexcut_tiled_remove_tiles(const struct convexcut_tiled *tiled);

/**
 * Copies a box of the layer "objects", "nuclei", "spots", "classes" or "grown" of a frame, as
 * convexcut_analysis_labels does. Only every `step`th row and column from the box's first corner is copied, which
 * serves a viewer that is zoomed out. The layer "grown" takes only the step 1.
 */
convexcut_status convexcut_tiled_labels(struct convexcut_tiled *tiled,
                                        const char *layer,
                                        size_t frame,
                                        const size_t *box_min,
                                        const size_t *box_max,
                                        size_t step,
                                        uint32_t *buffer,
                                        size_t capacity,
                                        size_t *count);

/**
 * Copies text with its final NUL. `kind` is "summary" or "notes", as for convexcut_analysis_text; "layers", for the
 * name of each layer on a line; or "report", for a JSON list that says how each frame was tiled, and what the proofs
 * of its tiles cover.
 */
convexcut_status convexcut_tiled_text(struct convexcut_tiled *tiled,
                                      const char *kind,
                                      char *buffer,
                                      size_t capacity,
                                      size_t *count);

/**
 * Writes a file of one of the kinds of convexcut_analysis_write but "edits", a part at a time. A label image is a
 * tiled, pyramidal OME-TIFF, or OME-Zarr if its name ends in .zarr. Tables read the image again.
 *
 * The kind "results" writes the objects to `path`, and beside NAME.tif the other layers, as in NAME.nuclei.tif, and
 * the tables NAME.csv and NAME.spots.csv. An earlier table is kept as NAME.original.csv. It then removes the tiles.
 */
convexcut_status convexcut_tiled_write(struct convexcut_tiled *tiled,
                                       const char *kind,
                                       const char *path,
                                       const struct convexcut_control *control);

/**
 * Plans the tiles of an analysis, with its present settings and masks, and reads no pixels. `chunk` has the length of
 * a chunk along each axis of a frame. `overlap` has a tile's margin along each, or is NULL for one that follows the
 * size of the objects. The scribbles mode and the option "overlap" are refused.
 *
 * If the analysis has "labels" attached, the tiles only measure them, and `overlap` is the width of the widest object.
 */
convexcut_status convexcut_tiles_new(struct convexcut_analysis *analysis,
                                     const size_t *chunk,
                                     const size_t *overlap,
                                     struct convexcut_tiles **out);

/**
 * Frees tiles. NULL is ignored.
 */
void convexcut_tiles_free(struct convexcut_tiles *tiles);

/**
 * Describes the tiles. The description is valid until the next such call, or until they are freed.
 */
convexcut_status convexcut_tiles_describe(struct convexcut_tiles *tiles, const struct convexcut_tiles_info **out);

/**
 * Describes one tile. The description is valid until the next such call, or until the tiles are freed.
 */
convexcut_status convexcut_tiles_describe_tile(struct convexcut_tiles *tiles,
                                               size_t tile,
                                               const struct convexcut_tile_info **out);

/**
 * Takes one step for a frame, and creates its record. `records` holds the `size` bytes of the records that the step
 * needs, end to end. A cancel is an error. `step` is one of these:
 *
 * - "sample": segments the window `index`, and reads only that. It needs no record.
 * - "pool": makes the estimates that all the frame's tiles share, from the samples of all its windows.
 * - "find": segments the tile `index`, under the record of "pool".
 * - "join": decides which of its objects the tile `index` keeps, from the "find" records of the tiles near it.
 */
convexcut_status convexcut_tiles_step(const struct convexcut_tiles *tiles,
                                      const char *step,
                                      size_t frame,
                                      size_t index,
                                      const uint8_t *records,
                                      size_t size,
                                      const struct convexcut_control *control,
                                      struct convexcut_tile_record **out);

/**
 * Copies the layer "objects", "nuclei" or "spots" within a tile's core, from the "join" records of the tiles near it.
 * It reads no pixels. Numbers are unique over all tiles and frames, but not consecutive.
 */
convexcut_status convexcut_tiles_labels(const struct convexcut_tiles *tiles,
                                        const char *layer,
                                        size_t frame,
                                        size_t tile,
                                        const uint8_t *records,
                                        size_t size,
                                        uint64_t *buffer,
                                        size_t capacity,
                                        size_t *count);

/**
 * Creates the rows of the "objects" or the "spots" that a tile has kept, from the "join" records of its `row_neighbours`.
 *
 * Attached labels need no records. Their table has a row for every object that reaches into the core, and two more
 * columns: "core_pixels" counts its pixels in the core, and "is_clear" is 1 if the tile holds all that lies near it.
 * A row is right if it is clear, and its "pixels" are the sum of that object's "core_pixels" over all the tiles.
 */
convexcut_status convexcut_tiles_table(const struct convexcut_tiles *tiles,
                                       const char *layer,
                                       size_t frame,
                                       size_t tile,
                                       const uint8_t *records,
                                       size_t size,
                                       struct convexcut_table **out);

/**
 * Copies the bytes of a record. Only the same release of the library reads them.
 */
convexcut_status convexcut_tile_record_bytes(const struct convexcut_tile_record *record,
                                             uint8_t *buffer,
                                             size_t capacity,
                                             size_t *count);

/**
 * Copies what the user should know of a step, a line each, with the final NUL.
 */
convexcut_status convexcut_tile_record_notes(const struct convexcut_tile_record *record,
                                             char *buffer,
                                             size_t capacity,
                                             size_t *count);

/**
 * Frees a record. NULL is ignored.
 */
void convexcut_tile_record_free(struct convexcut_tile_record *record);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* CONVEXCUT_H */
