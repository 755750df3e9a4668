/* Analyses a series of two channels, from lent memory, through a callback and from a file. */
#include "check.h"

#include <math.h>
#include <string.h>

#define REFUSES(argument, call) FAILS(convexcut_##call, NULL_POINTER, #argument ": must not be NULL")

enum { FRAMES = 3, CHANNELS = 2, FIRST = 10 * WIDTH + 11, SECOND = 20 * WIDTH + 28 };

/* The picture is the second channel of every frame, and the first holds the frame's number. */
static uint8_t series[FRAMES][CHANNELS][HEIGHT][WIDTH];
static const size_t SHAPE[4] = {FRAMES, CHANNELS, HEIGHT, WIDTH};
static const ptrdiff_t STRIDES[4] = {CHANNELS * PIXELS, PIXELS, WIDTH, 1};
static const convexcut_array SERIES = {series, CONVEXCUT_UINT8, 4, SHAPE, NULL};

static int32_t read_part(const size_t *first, const size_t *count, convexcut_array *part, void *fails) {
    CHECK(count[0] == 1 && count[1] == 1 && part->ndim == 4 && part->shape[3] == count[3]);
    part->data = &series[first[0]][first[1]][first[2]][first[3]];
    part->dtype = CONVEXCUT_UINT8;
    part->strides = STRIDES;
    return *(int *)fails;
}

static const char *text(convexcut_analysis *analysis, const char *kind, size_t frame) {
    static char buffer[1024];
    OK(convexcut_analysis_text(analysis, kind, frame, buffer, sizeof buffer, NULL));
    return buffer;
}

static const uint32_t *objects(convexcut_analysis *analysis, size_t frame) {
    static uint32_t labels[PIXELS];
    OK(convexcut_analysis_labels(analysis, "objects", frame, NULL, NULL, labels, PIXELS, NULL));
    return labels;
}

static double cell(convexcut_analysis *analysis, size_t frame, const char *column, size_t row) {
    convexcut_table *table;
    double values[16];
    size_t rows;
    OK(convexcut_analysis_table(analysis, frame, NULL, &table));
    OK(convexcut_table_column(table, column, values, LENGTH(values), &rows));
    convexcut_table_free(table);
    CHECK(row < rows);
    return values[row];
}

/* An analysis of the series in the mask mode. Without `fails`, the memory is lent. */
static convexcut_analysis *of_series(int *fails) {
    convexcut_options *options = options_of("mode", "mask", NULL);
    convexcut_source *source;
    convexcut_analysis *analysis;
    OK(convexcut_source_new(&SERIES, "TCYX", fails ? read_part : NULL, fails, &source));
    OK(convexcut_source_set(source, "name", "=discs"));
    OK(convexcut_source_set(source, "channel_names", "number\nDAPI"));
    OK(convexcut_source_set(source, "unit", "nm,um"));
    OK(convexcut_source_set(source, "voxel_size", "500,0.5"));
    FAILS(convexcut_source_set(source, "voxel_size", "0,1"), INVALID_ARGUMENT, "positive length");
    OK(convexcut_analysis_new(source, options, &analysis));
    convexcut_source_free(source);
    convexcut_options_free(options);
    return analysis;
}

static void channels_are_chosen_in_the_hosts_terms(void) {
    convexcut_analysis *analysis = of_series(NULL);
    const convexcut_analysis_info *info;
    const convexcut_report *report;
    convexcut_options *settings;
    OK(convexcut_analysis_set(analysis, "terms", "channel=the Channel menu"));
    FAILS(convexcut_analysis_segment(analysis, NULL), INVALID_ARGUMENT, "2: DAPI); choose one with the Channel menu");
    FAILS(convexcut_analysis_set(analysis, "channel", "GFP"), INVALID_ARGUMENT, "no channel GFP");
    OK(convexcut_analysis_set(analysis, "channel", "dapi"));
    OK(convexcut_analysis_segment(analysis, NULL));
    FAILS(convexcut_analysis_set(analysis, "channel", "1"), INVALID_ARGUMENT, "cannot change");

    OK(convexcut_analysis_describe(analysis, &info));
    CHECK(info->frames == 3 && info->objects == 6 && info->segmented_count == 3 && info->channels[0] == 1);
    CHECK(strstr(text(analysis, "summary", CONVEXCUT_ALL_FRAMES), "6 objects in 3 of 3 frames") != NULL);
    CHECK(!strcmp(text(analysis, "name", 1), "=discs, frame 2"));
    CHECK(!strcmp(text(analysis, "table_name", 0), "./=discs"));
    OK(convexcut_analysis_report(analysis, 2, &report));
    CHECK(report->objects == 2 && report->lower_bound <= report->energy);
    OK(convexcut_analysis_settings(analysis, 2, &settings));
    convexcut_options_free(settings);
    CHECK(cell(analysis, CONVEXCUT_ALL_FRAMES, "time", 5) == 3 && cell(analysis, 2, "mean_intensity_c1", 1) == 2);
    CHECK(cell(analysis, 0, "area", 0) == 0.25 * cell(analysis, 0, "pixels", 0));
    convexcut_analysis_free(analysis);
}

static void clicks_and_paint_in_a_window_of_frames_without_costs(void) {
    int fails = 0;
    convexcut_analysis *analysis = of_series(&fails), *copy;
    const convexcut_analysis_info *info;
    const convexcut_analysis_change *change;
    const convexcut_review *review;
    uint32_t outline[256], labels[24 * 22];
    OK(convexcut_analysis_set(analysis, "channel", "2"));
    OK(convexcut_analysis_set(analysis, "numbers", "unique"));
    OK(convexcut_analysis_set(analysis, "window", "8:32,18:40"));
    OK(convexcut_analysis_set(analysis, "kept_pixels", "0"));
    OK(convexcut_analysis_segment(analysis, NULL));
    OK(convexcut_analysis_describe(analysis, &info));
    CHECK(info->segmented_count == FRAMES && info->ready_count == 0);
    CHECK(cell(analysis, 1, "centroid_x", 0) == 0.5 * 28 || cell(analysis, 1, "centroid_x", 1) == 0.5 * 28);

    fails = 1;
    FAILS(convexcut_analysis_edit(analysis, "remove@2 20,28", NULL, NULL), IO, "could not read");
    fails = 0;
    FAILS(convexcut_analysis_edit(analysis, "Remove 20,28; add@3 1,1", NULL, NULL), INVALID_ARGUMENT, "edit 2");
    FAILS(convexcut_analysis_edit(analysis, "remove@4 20,28", NULL, NULL), INVALID_ARGUMENT, "no time point 4");
    CHECK(!strcmp(text(analysis, "edits_line", CONVEXCUT_ALL_FRAMES), ""));
    OK(convexcut_analysis_edit(analysis, "Remove 20,28; remove@3 20,28", NULL, &change));
    CHECK(change->frame_count == 2 && change->box_min[1] > 18);
    CHECK(!strcmp(change->edits, "remove@1 20,28; remove@3 20,28"));
    OK(convexcut_analysis_write(analysis, "edits", "edits.json", NULL));
    OK(convexcut_analysis_copy(analysis, &copy));
    OK(convexcut_analysis_undo(analysis, NULL, NULL));
    OK(convexcut_analysis_undo(analysis, NULL, &change));
    CHECK(change->frames[0] == 0 && objects(analysis, 0)[12 * 22 + 10] != 0 && objects(copy, 0)[12 * 22 + 10] == 0);
    convexcut_analysis_free(copy);

    OK(convexcut_analysis_review(analysis, 1, 1, NULL, &review));
    CHECK(review->label > objects(analysis, 0)[12 * 22 + 10] && review->box_min[1] >= 18);
    OK(convexcut_analysis_outlines(analysis, 1, review->box_min, review->box_max, outline, LENGTH(outline), NULL));
    CHECK(outline[0] == review->label && outline[2] >= 4 && outline[3] == review->box_min[0]);

    memcpy(labels, objects(analysis, 0), sizeof labels);
    labels[12 * 22 + 10] = 99;
    convexcut_array painted = {labels, CONVEXCUT_UINT32, 2, (size_t[]){24, 22}, NULL};
    OK(convexcut_analysis_paint(analysis, 0, &painted));
    FAILS(convexcut_analysis_edit_from_file(analysis, "edits.json", NULL, NULL), INVALID_ARGUMENT, "was painted");
    OK(convexcut_analysis_edit(analysis, "remove 20,29", NULL, NULL));
    CHECK(objects(analysis, 0)[12 * 22 + 10] == 99 && objects(analysis, 0)[12 * 22 + 11] == 0);

    series[1][1][20][28] ^= 1;
    OK(convexcut_analysis_set(analysis, "kept_pixels", "0"));
    FAILS(convexcut_analysis_edit(analysis, "remove@2 20,28", NULL, NULL), INVALID_ARGUMENT, "pixels have changed");
    series[1][1][20][28] ^= 1;
    convexcut_analysis_free(analysis);
}

static void labels_from_a_file_are_measured_and_learned(void) {
    convexcut_analysis *analysis = of_series(NULL);
    convexcut_source *labels;
    const convexcut_source_info *info;
    convexcut_lesson *lesson, *copy;
    double values[PIXELS];
    size_t added, total;
    OK(convexcut_analysis_set(analysis, "channel", "2"));
    OK(convexcut_analysis_segment(analysis, NULL));
    OK(convexcut_analysis_write(analysis, "objects", "series.tif", NULL));
    FAILS(convexcut_analysis_write(analysis, "table", "series.tif", NULL), INVALID_ARGUMENT, "must not replace");
    convexcut_analysis_free(analysis);

    OK(convexcut_source_open("series.tif", NULL, &labels));
    OK(convexcut_source_describe(labels, &info));
    CHECK(!strcmp(info->axes, "TYX") && info->frames == 3 && fabs(info->voxel_size[0] - 0.5) < 1e-9);
    OK(convexcut_source_read(labels, 2, 0, values, PIXELS, NULL));
    CHECK(values[0] == 0 && values[FIRST] + values[SECOND] == 3);
    FAILS(convexcut_source_read(labels, 3, 0, values, PIXELS, NULL), INVALID_ARGUMENT, "3 time points");

    convexcut_source *chosen, *level;
    double pixel;
    size_t low[2] = {FIRST / WIDTH, FIRST % WIDTH}, high[2] = {low[0] + 1, low[1] + 1};
    CHECK(info->levels == 1 && strstr(info->series[0], "3 time points") && !info->series[1]);
    FAILS(convexcut_source_open_series("series.tif", NULL, 1, &chosen), INVALID_ARGUMENT, "no series 2");
    OK(convexcut_source_open_series("series.tif", NULL, 0, &chosen));
    FAILS(convexcut_source_level(chosen, 1, &level), INVALID_ARGUMENT, "no level 1");
    OK(convexcut_source_level(chosen, 0, &level));
    convexcut_source_free(chosen);
    OK(convexcut_source_read_window(level, 2, 0, low, high, &pixel, 1, NULL));
    CHECK(pixel == values[FIRST]);
    FAILS(convexcut_source_read_window(level, 2, 0, high, low, &pixel, 1, NULL), INVALID_ARGUMENT, "no box");
    convexcut_source_free(level);

    analysis = of_series(NULL);
    OK(convexcut_analysis_attach(analysis, "labels", labels));
    FAILS(convexcut_analysis_attach(analysis, "strokes", labels), INVALID_ARGUMENT, "role");
    CHECK(cell(analysis, 1, "mean_intensity_c1", 0) == 1 && isnan(cell(analysis, 1, "confidence", 0)));
    OK(convexcut_lesson_new(&lesson));
    OK(convexcut_lesson_add_analysis(lesson, analysis, 1, NULL, NULL));
    OK(convexcut_lesson_copy(lesson, &copy));
    OK(convexcut_lesson_add_analysis(lesson, analysis, 1, &added, &total));
    CHECK(added == 3 && total == 3);
    OK(convexcut_lesson_add_analysis(copy, analysis, 0, &added, &total));
    CHECK(added == 3 && total == 6);
    convexcut_lesson_free(copy);
    convexcut_lesson_free(lesson);
    convexcut_source_free(labels);
    convexcut_analysis_free(analysis);
}

static int32_t stop_after_first_frame(const convexcut_progress *progress, void *unused) {
    (void)unused;
    return progress->fraction >= 1.0 / FRAMES;
}

static int32_t stop_in_last_frame(const convexcut_progress *progress, void *unused) {
    (void)unused;
    return progress->stage == CONVEXCUT_STAGE_COSTS && progress->fraction > 0.5;
}

/* The frames that were reached are whole, but the run is not. */
static void a_run_that_misses_a_frame_was_cancelled(int between_frames) {
    convexcut_analysis *analysis = of_series(NULL);
    convexcut_control *control;
    OK(convexcut_analysis_set(analysis, "channel", "2"));
    OK(convexcut_control_new(&control));
    OK(convexcut_control_set_progress(control, between_frames ? stop_after_first_frame : stop_in_last_frame, NULL));
    OK(convexcut_analysis_segment(analysis, control));
    CHECK(strstr(text(analysis, "summary", CONVEXCUT_ALL_FRAMES), between_frames ? "1 of 3" : "2 of 3") != NULL);
    CHECK(strstr(text(analysis, "summary", CONVEXCUT_ALL_FRAMES), "stopped early") != NULL);
    CHECK(strstr(text(analysis, "proof", CONVEXCUT_ALL_FRAMES), "(cancelled)") != NULL);
    CHECK(!strstr(text(analysis, "proof", 0), "(cancelled)"));

    OK(convexcut_analysis_segment(analysis, NULL));
    CHECK(!strstr(text(analysis, "summary", CONVEXCUT_ALL_FRAMES), "stopped"));
    CHECK(!strstr(text(analysis, "proof", CONVEXCUT_ALL_FRAMES), "(cancelled)"));
    convexcut_control_free(control);
    convexcut_analysis_free(analysis);
}

static void null_is_refused_by_name(void) {
    convexcut_analysis *analysis = of_series(NULL);
    convexcut_source *source;
    size_t count;
    REFUSES(pixels, source_new(NULL, NULL, NULL, NULL, &source));
    convexcut_array without_data = {NULL, CONVEXCUT_UINT8, 4, SHAPE, NULL};
    REFUSES(image.data, source_new(&without_data, NULL, NULL, NULL, &source));
    convexcut_array countless = {NULL, 0, 3, (size_t[]){1 << 30, 2, 2}, NULL};
    FAILS(convexcut_source_new(&countless, "CYX", read_part, NULL, &source), TOO_LARGE, "channels");
    FAILS(convexcut_source_new(&countless, "TYX", read_part, NULL, &source), TOO_LARGE, "planes");
    REFUSES(path, source_open(NULL, NULL, &source));
    REFUSES(path, source_open_series(NULL, NULL, 0, &source));
    REFUSES(source, source_level(NULL, 0, &source));
    REFUSES(source, source_read_window(NULL, 0, 0, NULL, NULL, NULL, 0, NULL));
    REFUSES(source, source_set(NULL, "name", "a"));
    REFUSES(out, analysis_copy(analysis, NULL));
    REFUSES(value, analysis_set(analysis, "channel", NULL));
    REFUSES(role, analysis_attach(analysis, NULL, NULL));
    REFUSES(analysis, analysis_segment(NULL, NULL));
    REFUSES(edits, analysis_edit(analysis, NULL, NULL, NULL));
    REFUSES(labels, analysis_paint(analysis, 0, NULL));
    REFUSES(box_max, analysis_labels(analysis, "objects", 0, SHAPE, NULL, NULL, 0, &count));
    REFUSES(kind, analysis_text(analysis, NULL, 0, NULL, 0, &count));
    REFUSES(path, analysis_write(analysis, "table", NULL, NULL));
    FAILS(convexcut_analysis_labels(analysis, "objects", 0, (size_t[]){0, 0}, (size_t[]){1, SIZE_MAX}, NULL, 0, &count),
          INVALID_ARGUMENT, "box");
    FAILS(convexcut_analysis_outlines(analysis, FRAMES, NULL, NULL, NULL, 0, &count), INVALID_ARGUMENT, "frame");
    convexcut_analysis_free(analysis);
}

int main(void) {
    for (size_t frame = 0; frame < FRAMES; frame++) {
        memset(series[frame][0], (int)frame, PIXELS);
        for (size_t pixel = 0; pixel < PIXELS; pixel++) {
            series[frame][1][pixel / WIDTH][pixel % WIDTH] = picture(pixel / WIDTH, pixel % WIDTH);
        }
    }
    channels_are_chosen_in_the_hosts_terms();
    clicks_and_paint_in_a_window_of_frames_without_costs();
    labels_from_a_file_are_measured_and_learned();
    a_run_that_misses_a_frame_was_cancelled(1);
    a_run_that_misses_a_frame_was_cancelled(0);
    null_is_refused_by_name();
    return 0;
}
