/* ABI version 1, as released. Programs in the field were compiled against these values, layouts and signatures, so a
 * line here never changes: if this fails to compile or link, the library is wrong. Only add lines, for what is new. */
#include <convexcut.h>

#define VALUE(name, value) _Static_assert(name == value, #name)
#define FIELD(owner, name, type, offset)                                                                  \
    _Static_assert(__builtin_types_compatible_p(__typeof__(((owner *)0)->name), type) &&                  \
                       offsetof(owner, name) == offset,                                                   \
                   #owner "." #name)
/* Fails to compile if the signature has changed, and to link if the function has gone. */
#define FUNCTION(returns, name, ...) returns (*pinned_##name)(__VA_ARGS__) = convexcut_##name

typedef convexcut_array Array;
typedef convexcut_control Control;
typedef convexcut_file File;
typedef convexcut_image Image;
typedef convexcut_options Options;
typedef convexcut_problem Problem;
typedef convexcut_result Result;
typedef convexcut_table Table;

VALUE(CONVEXCUT_ABI_VERSION, 1);
/* Callers allocate this struct, so unlike the others it cannot grow. */
VALUE(sizeof(convexcut_array), 40);

VALUE(sizeof(convexcut_status), 4);
VALUE(CONVEXCUT_OK, 0);
VALUE(CONVEXCUT_ERROR_NULL_POINTER, 1);
VALUE(CONVEXCUT_ERROR_INVALID_ARGUMENT, 2);
VALUE(CONVEXCUT_ERROR_BUFFER_TOO_SMALL, 3);
VALUE(CONVEXCUT_ERROR_TOO_LARGE, 4);
VALUE(CONVEXCUT_ERROR_IO, 5);
VALUE(CONVEXCUT_ERROR_FORMAT, 6);
VALUE(CONVEXCUT_ERROR_INTERNAL, 7);

VALUE(sizeof(convexcut_stage), 4);
VALUE(CONVEXCUT_STAGE_COSTS, 1);
VALUE(CONVEXCUT_STAGE_SEARCH, 2);
VALUE(CONVEXCUT_STAGE_PROOF, 3);
VALUE(CONVEXCUT_STAGE_OBJECTS, 4);
VALUE(CONVEXCUT_STAGE_LEARNING, 5);

VALUE(sizeof(convexcut_option_kind), 4);
VALUE(CONVEXCUT_OPTION_FLAG, 1);
VALUE(CONVEXCUT_OPTION_INTEGER, 2);
VALUE(CONVEXCUT_OPTION_NUMBER, 3);
VALUE(CONVEXCUT_OPTION_CHOICE, 4);
VALUE(CONVEXCUT_OPTION_TEXT, 5);

VALUE(sizeof(convexcut_outcome), 4);
VALUE(CONVEXCUT_OUTCOME_OPTIMAL, 1);
VALUE(CONVEXCUT_OUTCOME_WITHIN_GAP, 2);
VALUE(CONVEXCUT_OUTCOME_FEASIBLE, 3);
VALUE(CONVEXCUT_OUTCOME_TIME_LIMIT, 4);
VALUE(CONVEXCUT_OUTCOME_CANCELLED, 5);

VALUE(sizeof(convexcut_type), 4);
VALUE(CONVEXCUT_BOOL, 1);
VALUE(CONVEXCUT_UINT8, 2);
VALUE(CONVEXCUT_INT8, 3);
VALUE(CONVEXCUT_UINT16, 4);
VALUE(CONVEXCUT_INT16, 5);
VALUE(CONVEXCUT_UINT32, 6);
VALUE(CONVEXCUT_INT32, 7);
VALUE(CONVEXCUT_UINT64, 8);
VALUE(CONVEXCUT_INT64, 9);
VALUE(CONVEXCUT_FLOAT16, 10);
VALUE(CONVEXCUT_FLOAT32, 11);
VALUE(CONVEXCUT_FLOAT64, 12);

FIELD(convexcut_progress, stage, int32_t, 0);
FIELD(convexcut_progress, stage_name, const char *, 8);
FIELD(convexcut_progress, fraction, double, 16);
FIELD(convexcut_progress, energy, double, 24);
FIELD(convexcut_progress, lower_bound, double, 32);
FIELD(convexcut_progress, gap, double, 40);
FIELD(convexcut_progress, seconds, double, 48);

FIELD(convexcut_array, data, const void *, 0);
FIELD(convexcut_array, dtype, int32_t, 8);
FIELD(convexcut_array, ndim, size_t, 16);
FIELD(convexcut_array, shape, const size_t *, 24);
FIELD(convexcut_array, strides, const ptrdiff_t *, 32);

FIELD(convexcut_file_info, ndim, size_t, 0);
FIELD(convexcut_file_info, shape, size_t[3], 8);
FIELD(convexcut_file_info, pixels, size_t, 32);
FIELD(convexcut_file_info, channels, size_t, 40);
FIELD(convexcut_file_info, frames, size_t, 48);
FIELD(convexcut_file_info, unit, const char *, 56);
FIELD(convexcut_file_info, notes, const char *const *, 64);

FIELD(convexcut_image_info, ndim, size_t, 0);
FIELD(convexcut_image_info, shape, size_t[3], 8);
FIELD(convexcut_image_info, pixels, size_t, 32);
FIELD(convexcut_image_info, channels, size_t, 40);
FIELD(convexcut_image_info, voxel_size, double[3], 48);

FIELD(convexcut_option_info, name, const char *, 0);
FIELD(convexcut_option_info, help, const char *, 8);
FIELD(convexcut_option_info, default_value, const char *, 16);
FIELD(convexcut_option_info, choices, const char *const *, 24);
FIELD(convexcut_option_info, modes, const char *const *, 32);
FIELD(convexcut_option_info, min, double, 40);
FIELD(convexcut_option_info, max, double, 48);
FIELD(convexcut_option_info, kind, int32_t, 56);
FIELD(convexcut_option_info, for_solve, int32_t, 60);
FIELD(convexcut_option_info, advanced, int32_t, 64);

FIELD(convexcut_result_info, ndim, size_t, 0);
FIELD(convexcut_result_info, shape, size_t[3], 8);
FIELD(convexcut_result_info, pixels, size_t, 32);
FIELD(convexcut_result_info, notes, const char *const *, 40);
FIELD(convexcut_result_info, measurements, const char *const *, 48);
FIELD(convexcut_result_info, whole_measurements, const char *const *, 56);
FIELD(convexcut_result_info, has_classes, int32_t, 64);
FIELD(convexcut_result_info, layers, const char *const *, 72);

FIELD(convexcut_table_info, rows, size_t, 0);
FIELD(convexcut_table_info, columns, const char *const *, 8);
FIELD(convexcut_table_info, whole_columns, const char *const *, 16);
FIELD(convexcut_table_info, has_grown, int32_t, 24);
FIELD(convexcut_table_info, shown_columns, const char *const *, 32);
FIELD(convexcut_table_info, headings, const char *const *, 40);

FIELD(convexcut_report, status, int32_t, 0);
FIELD(convexcut_report, status_name, const char *, 8);
FIELD(convexcut_report, energy, double, 16);
FIELD(convexcut_report, lower_bound, double, 24);
FIELD(convexcut_report, gap, double, 32);
FIELD(convexcut_report, unconstrained_energy, double, 40);
FIELD(convexcut_report, seconds, double, 48);
FIELD(convexcut_report, iterations, size_t, 56);
FIELD(convexcut_report, objects, size_t, 64);

FUNCTION(uint32_t, abi_version, void);
FUNCTION(const char *, version, void);
FUNCTION(int32_t, control_new, Control **);
FUNCTION(void, control_free, Control *);
FUNCTION(int32_t, control_set_progress, const Control *, int32_t (*)(const convexcut_progress *, void *), void *);
FUNCTION(int32_t, control_set_start, const Control *, const Array *);
FUNCTION(int32_t, control_set_start_result, const Control *, const Result *);
FUNCTION(int32_t, control_cancel, const Control *);
FUNCTION(int32_t, file_open, const char *, const char *, File **);
FUNCTION(void, file_free, File *);
FUNCTION(int32_t, file_describe, const File *, const convexcut_file_info **);
FUNCTION(int32_t, file_read, const File *, const Options *, size_t, Image **);
FUNCTION(int32_t, file_read_channel, const File *, size_t, size_t, Image **);
FUNCTION(int32_t, file_read_labels, const File *, size_t, uint32_t *, size_t, size_t *);
FUNCTION(int32_t, write_labels, const Array *, const double *, const char *);
FUNCTION(int32_t, write_labels_like, const Array *, const File *, const char *);
FUNCTION(int32_t, problem_read, const char *, Problem **);
FUNCTION(int32_t, problem_write, const Problem *, const Options *, const char *);
FUNCTION(const char *, last_error, void);
FUNCTION(int32_t, image_new, const Array *, Image **);
FUNCTION(int32_t, image_with_channels, const Array *, size_t, Image **);
FUNCTION(int32_t, image_sample, Image **);
FUNCTION(void, image_free, Image *);
FUNCTION(int32_t, image_set_voxel_size, Image *, const double *, size_t);
FUNCTION(int32_t, image_set_scribbles, Image *, const Array *);
FUNCTION(int32_t, image_describe, const Image *, const convexcut_image_info **);
FUNCTION(int32_t, image_pixels, const Image *, size_t, float *, size_t, size_t *);
FUNCTION(int32_t, estimate, const Image *, const Options *, Options **);
FUNCTION(int32_t, segment, const Image *, const Options *, const Control *, Result **);
FUNCTION(size_t, option_count, void);
FUNCTION(int32_t, option_at, size_t, const convexcut_option_info **);
FUNCTION(int32_t, result_measure, const Result *, const char *, double *, size_t, size_t *);
FUNCTION(int32_t, result_outline, const Result *, uint32_t, size_t, uint32_t *, size_t, size_t *);
FUNCTION(int32_t, options_new, Options **);
FUNCTION(int32_t, options_copy, const Options *, Options **);
FUNCTION(void, options_free, Options *);
FUNCTION(int32_t, options_set, Options *, const char *, const char *);
FUNCTION(int32_t, options_set_number, Options *, const char *, double);
FUNCTION(int32_t, options_set_hull, Options *, uint32_t, const uint32_t *, size_t);
FUNCTION(int32_t, options_set_directions, Options *, const int32_t *, size_t, size_t);
FUNCTION(int32_t, options_get, const Options *, const char *, char *, size_t, size_t *);
FUNCTION(int32_t, problem_multicut, const Array *, Problem **);
FUNCTION(int32_t, problem_potts, const Array *, const Array *, Problem **);
FUNCTION(void, problem_free, Problem *);
FUNCTION(int32_t, problem_evaluate, const Problem *, const Options *, const Array *, double *, int32_t *);
FUNCTION(int32_t, solve, const Problem *, const Options *, const Control *, Result **);
FUNCTION(int32_t, nonconvex_objects, const Array *, const Options *, uint32_t *, size_t, size_t *);
FUNCTION(int32_t, image_set_region, Image *, const Array *);
FUNCTION(int32_t, measure, const Array *, const Image *, const double *, const size_t *, const Options *, Table **);
FUNCTION(int32_t, result_table, const Result *, const Image *, const size_t *, Table **);
FUNCTION(int32_t, result_spots_table, const Result *, const Image *, Table **);
FUNCTION(void, table_free, Table *);
FUNCTION(int32_t, table_describe, const Table *, const convexcut_table_info **);
FUNCTION(int32_t, table_column, const Table *, const char *, double *, size_t, size_t *);
FUNCTION(int32_t, table_grown, const Table *, uint32_t *, size_t, size_t *);
FUNCTION(int32_t, write_outlines, const Array *, int32_t, const char *, const char *);
FUNCTION(void, result_free, Result *);
FUNCTION(int32_t, result_describe, const Result *, const convexcut_result_info **);
FUNCTION(int32_t, result_report, const Result *, const convexcut_report **);
FUNCTION(int32_t, result_settings, const Result *, Options **);
FUNCTION(int32_t, result_labels, const Result *, uint32_t *, size_t, size_t *);
FUNCTION(int32_t, result_classes, const Result *, uint8_t *, size_t, size_t *);
FUNCTION(int32_t, result_solution, const Result *, uint32_t *, size_t, size_t *);

typedef convexcut_learned Learned;
typedef convexcut_lesson Lesson;
typedef convexcut_model Model;

FIELD(convexcut_model_info, name, const char *, 0);
FIELD(convexcut_model_info, sha256, const char *, 8);
FIELD(convexcut_model_info, channels, size_t, 16);
FIELD(convexcut_model_info, diameter, double, 24);
FIELD(convexcut_learned_info, before, double, 0);
FIELD(convexcut_learned_info, after, double, 8);
FIELD(convexcut_learned_info, diameter, double, 16);
FIELD(convexcut_learned_info, seconds, double, 24);
FIELD(convexcut_learned_info, objects, size_t, 32);
FIELD(convexcut_learned_info, held_back, size_t, 40);
FIELD(convexcut_learned_info, nonconvex, size_t, 48);
FIELD(convexcut_learned_info, steps, size_t, 56);
FIELD(convexcut_learned_info, summary, const char *, 64);
FIELD(convexcut_learned_info, notes, const char *const *, 72);
FIELD(convexcut_learned_info, cancelled, int32_t, 80);

FUNCTION(int32_t, lesson_new, Lesson **);
FUNCTION(void, lesson_free, Lesson *);
FUNCTION(int32_t, lesson_add, Lesson *, const Image *, const Array *, const Array *);
FUNCTION(int32_t, lesson_set_steps, Lesson *, size_t);
FUNCTION(int32_t, lesson_set_seed, Lesson *, uint64_t);
FUNCTION(int32_t, learn, const Lesson *, const Options *, const Control *, Learned **);
FUNCTION(void, learned_free, Learned *);
FUNCTION(int32_t, learned_describe, const Learned *, const convexcut_learned_info **);
FUNCTION(int32_t, learned_model, const Learned *, Model **);
FUNCTION(int32_t, model_read, const char *, Model **);
FUNCTION(int32_t, model_from_bytes, const uint8_t *, size_t, Model **);
FUNCTION(void, model_free, Model *);
FUNCTION(int32_t, model_describe, const Model *, const convexcut_model_info **);
FUNCTION(int32_t, model_bytes, const Model *, uint8_t *, size_t, size_t *);
FUNCTION(int32_t, model_write, const Model *, const char *);
FUNCTION(int32_t, options_set_model, Options *, const Model *);
FUNCTION(int32_t, options_model, const Options *, Model **);

FIELD(convexcut_change, box_min[0], size_t, 0);
FIELD(convexcut_change, box_max[0], size_t, 24);
FIELD(convexcut_change, labels, const uint32_t *, 48);
FIELD(convexcut_change, pixels, size_t, 56);
FIELD(convexcut_change, edits, size_t, 64);
FIELD(convexcut_change, message, const char *, 72);

FIELD(convexcut_review, label, uint32_t, 0);
FIELD(convexcut_review, confidence, double, 8);
FIELD(convexcut_review, point[0], size_t, 16);
FIELD(convexcut_review, box_min[0], size_t, 40);
FIELD(convexcut_review, box_max[0], size_t, 64);
FIELD(convexcut_review, rank, size_t, 88);
FIELD(convexcut_review, count, size_t, 96);

FUNCTION(int32_t, result_edit, Result *, const char *, const double *, size_t, const convexcut_change **);
FUNCTION(int32_t, result_undo, Result *, const convexcut_change **);
FUNCTION(int32_t, result_replay, Result *, const char *, size_t, const convexcut_change **);
FUNCTION(int32_t, result_edits, const Result *, const char *, size_t, char *, size_t, size_t *);
FUNCTION(int32_t, result_review, Result *, int32_t, const convexcut_review **);

typedef convexcut_analysis Analysis;
typedef convexcut_analysis_change Change;
typedef convexcut_source Source;

VALUE(CONVEXCUT_ALL_FRAMES, SIZE_MAX);

FIELD(convexcut_source_info, ndim, size_t, 0);
FIELD(convexcut_source_info, shape, size_t[3], 8);
FIELD(convexcut_source_info, channels, size_t, 32);
FIELD(convexcut_source_info, frames, size_t, 40);
FIELD(convexcut_source_info, voxel_size, double[3], 48);
FIELD(convexcut_source_info, unit, const char *, 72);
FIELD(convexcut_source_info, axes, const char *, 80);
FIELD(convexcut_source_info, dtype, const char *, 88);
FIELD(convexcut_source_info, channel_names, const char *const *, 96);
FIELD(convexcut_source_info, notes, const char *const *, 104);

FIELD(convexcut_analysis_info, ndim, size_t, 0);
FIELD(convexcut_analysis_info, box_min, size_t[3], 8);
FIELD(convexcut_analysis_info, box_max, size_t[3], 32);
FIELD(convexcut_analysis_info, frames, size_t, 56);
FIELD(convexcut_analysis_info, slices_per_time, size_t, 64);
FIELD(convexcut_analysis_info, objects, size_t, 72);
FIELD(convexcut_analysis_info, edits, size_t, 80);
FIELD(convexcut_analysis_info, segmented, const size_t *, 88);
FIELD(convexcut_analysis_info, segmented_count, size_t, 96);
FIELD(convexcut_analysis_info, ready, const size_t *, 104);
FIELD(convexcut_analysis_info, ready_count, size_t, 112);
FIELD(convexcut_analysis_info, channels, const size_t *, 120);
FIELD(convexcut_analysis_info, channel_count, size_t, 128);
FIELD(convexcut_analysis_info, layers, const char *const *, 136);
FIELD(convexcut_analysis_info, unit, const char *, 144);

FIELD(convexcut_analysis_change, box_min, size_t[3], 0);
FIELD(convexcut_analysis_change, box_max, size_t[3], 24);
FIELD(convexcut_analysis_change, frames, const size_t *, 48);
FIELD(convexcut_analysis_change, frame_count, size_t, 56);
FIELD(convexcut_analysis_change, message, const char *, 64);
FIELD(convexcut_analysis_change, edits, const char *, 72);

FUNCTION(int32_t, source_new, const Array *, const char *, int32_t (*)(const size_t *, const size_t *, Array *, void *),
         void *, Source **);
FUNCTION(int32_t, source_open, const char *, const char *, Source **);
FUNCTION(void, source_free, Source *);
FUNCTION(int32_t, source_set, Source *, const char *, const char *);
FUNCTION(int32_t, source_describe, const Source *, const convexcut_source_info **);
FUNCTION(int32_t, source_read, const Source *, size_t, size_t, double *, size_t, size_t *);
FUNCTION(int32_t, analysis_new, const Source *, const Options *, Analysis **);
FUNCTION(int32_t, analysis_copy, const Analysis *, Analysis **);
FUNCTION(void, analysis_free, Analysis *);
FUNCTION(int32_t, analysis_set, Analysis *, const char *, const char *);
FUNCTION(int32_t, analysis_attach, Analysis *, const char *, const Source *);
FUNCTION(int32_t, analysis_segment, Analysis *, const Control *);
FUNCTION(int32_t, analysis_describe, Analysis *, const convexcut_analysis_info **);
FUNCTION(int32_t, analysis_report, Analysis *, size_t, const convexcut_report **);
FUNCTION(int32_t, analysis_settings, Analysis *, size_t, Options **);
FUNCTION(int32_t, analysis_edit, Analysis *, const char *, const Control *, const Change **);
FUNCTION(int32_t, analysis_edit_from_file, Analysis *, const char *, const Control *, const Change **);
FUNCTION(int32_t, analysis_undo, Analysis *, const Control *, const Change **);
FUNCTION(int32_t, analysis_review, Analysis *, size_t, int32_t, const Control *, const convexcut_review **);
FUNCTION(int32_t, analysis_paint, Analysis *, size_t, const Array *);
FUNCTION(int32_t, analysis_labels, Analysis *, const char *, size_t, const size_t *, const size_t *, uint32_t *, size_t,
         size_t *);
FUNCTION(int32_t, analysis_outlines, Analysis *, size_t, const size_t *, const size_t *, uint32_t *, size_t, size_t *);
FUNCTION(int32_t, analysis_table, Analysis *, size_t, const Control *, Table **);
FUNCTION(int32_t, analysis_layer_outlines, Analysis *, const char *, size_t, const size_t *, const size_t *, uint32_t *,
         size_t, size_t *);
FUNCTION(int32_t, analysis_layer_table, Analysis *, const char *, size_t, const Control *, Table **);
FUNCTION(int32_t, result_layer, const Result *, const char *, uint32_t *, size_t, size_t *);
FUNCTION(int32_t, analysis_text, Analysis *, const char *, size_t, char *, size_t, size_t *);
FUNCTION(int32_t, analysis_write, Analysis *, const char *, const char *, const Control *);
FUNCTION(int32_t, lesson_copy, const Lesson *, Lesson **);
FUNCTION(int32_t, lesson_add_analysis, Lesson *, Analysis *, int32_t, size_t *, size_t *);

FIELD(convexcut_tiles_info, ndim, size_t, 0);
FIELD(convexcut_tiles_info, counts, size_t[3], 8);
FIELD(convexcut_tiles_info, cores, const size_t *, 32);
FIELD(convexcut_tiles_info, margin, size_t[3], 40);
FIELD(convexcut_tiles_info, windows, const size_t *, 64);
FIELD(convexcut_tiles_info, window_count, size_t, 72);
FIELD(convexcut_tiles_info, layers, const char *const *, 80);

FIELD(convexcut_tile_info, ndim, size_t, 0);
FIELD(convexcut_tile_info, box_min, size_t[3], 8);
FIELD(convexcut_tile_info, box_max, size_t[3], 32);
FIELD(convexcut_tile_info, neighbours, const size_t *, 56);
FIELD(convexcut_tile_info, neighbour_count, size_t, 64);
FIELD(convexcut_tile_info, row_neighbours, const size_t *, 72);
FIELD(convexcut_tile_info, row_neighbour_count, size_t, 80);

typedef convexcut_tiled Tiled;
typedef convexcut_tiles Tiles;
typedef convexcut_tile_record Record;
FIELD(convexcut_source_info, levels, size_t, 112);
FIELD(convexcut_source_info, series, const char *const *, 120);
FUNCTION(int32_t, source_open_series, const char *, const char *, size_t, Source **);
FUNCTION(int32_t, source_level, const Source *, size_t, Source **);
FUNCTION(int32_t, source_read_window, const Source *, size_t, size_t, const size_t *, const size_t *, double *, size_t,
         size_t *);
FUNCTION(int32_t, source_add_level, Source *, const Source *);
FUNCTION(int32_t, analysis_needs_tiles, Analysis *, const char *, int32_t *);
FUNCTION(int32_t, tiled_new, Analysis *, const char *, const char *, const Control *, Tiled **);
FUNCTION(void, tiled_free, Tiled *);
FUNCTION(int32_t, tiled_remove_tiles, const Tiled *);
FUNCTION(int32_t, tiled_labels, Tiled *, const char *, size_t, const size_t *, const size_t *, size_t, uint32_t *,
         size_t, size_t *);
FUNCTION(int32_t, tiled_text, Tiled *, const char *, char *, size_t, size_t *);
FUNCTION(int32_t, tiled_write, Tiled *, const char *, const char *, const Control *);
FUNCTION(int32_t, tiles_new, Analysis *, const size_t *, const size_t *, Tiles **);
FUNCTION(void, tiles_free, Tiles *);
FUNCTION(int32_t, tiles_describe, Tiles *, const convexcut_tiles_info **);
FUNCTION(int32_t, tiles_describe_tile, Tiles *, size_t, const convexcut_tile_info **);
FUNCTION(int32_t, tiles_step, const Tiles *, const char *, size_t, size_t, const uint8_t *, size_t, const Control *,
         Record **);
FUNCTION(int32_t, tiles_labels, const Tiles *, const char *, size_t, size_t, const uint8_t *, size_t, uint64_t *,
         size_t, size_t *);
FUNCTION(int32_t, tiles_table, const Tiles *, const char *, size_t, size_t, const uint8_t *, size_t, Table **);
FUNCTION(int32_t, tile_record_bytes, const Record *, uint8_t *, size_t, size_t *);
FUNCTION(int32_t, tile_record_notes, const Record *, char *, size_t, size_t *);
FUNCTION(void, tile_record_free, Record *);

FUNCTION(int32_t, summary_new, convexcut_summary **);
FUNCTION(void, summary_free, convexcut_summary *);
FUNCTION(int32_t, summary_add, convexcut_summary *, Analysis *, const Control *);
FUNCTION(int32_t, summary_text, const convexcut_summary *, const char *, char *, size_t, size_t *);
FUNCTION(int32_t, summary_write, const convexcut_summary *, const char *, const char *);
FUNCTION(int32_t, batch_new, const char *, const Options *, convexcut_batch **);
FUNCTION(void, batch_free, convexcut_batch *);
FUNCTION(int32_t, batch_set, convexcut_batch *, const char *, const char *);
FUNCTION(int32_t, batch_text, convexcut_batch *, const char *, char *, size_t, size_t *);
FUNCTION(int32_t, batch_source, convexcut_batch *, size_t, Source **);
FUNCTION(int32_t, batch_run, convexcut_batch *, const char *, const Control *, convexcut_summary **);

int main(void) { return pinned_abi_version() != 1; }
