/* A folder of images with a name pattern, summaries, and the headings of a table for people. */
#define _POSIX_C_SOURCE 200809L
#include "check.h"

#include <string.h>
#include <sys/stat.h>

static char text[4096];

/* Writes a mask of the picture's left disc, or of both discs. */
static void write_mask(const char *path, int has_both) {
    static uint8_t mask[PIXELS];
    for (size_t at = 0; at < PIXELS; at++) {
        mask[at] = picture(at / WIDTH, at % WIDTH) > picture(0, 0) + 50 && (has_both || at % WIDTH < 20);
    }
    const convexcut_array array = {mask, CONVEXCUT_UINT8, 2, PICTURE_SHAPE, NULL};
    OK(convexcut_write_labels(&array, NULL, path));
}

static const char *batch_text(convexcut_batch *batch, const char *kind) {
    OK(convexcut_batch_text(batch, kind, text, sizeof text, NULL));
    return text;
}

static const char *summary_text(const convexcut_summary *summary, const char *kind) {
    OK(convexcut_summary_text(summary, kind, text, sizeof text, NULL));
    return text;
}

static int exists(const char *path) {
    struct stat found;
    return stat(path, &found) == 0 && found.st_size > 0;
}

static void run_a_folder(convexcut_batch *batch) {
    convexcut_summary *summary;
    CHECK(!strcmp(batch_text(batch, "plan"), "3 images of 2 channels (1: DAPI, 2: GFP), by well"));
    CHECK(!strcmp(batch_text(batch, "images"), "A1\nA2\nA3"));
    CHECK(!strcmp(batch_text(batch, "notes"), "A3: a file is missing: A3_GFP.tif"));
    OK(convexcut_batch_run(batch, "results", NULL, &summary));
    CHECK(!strcmp(batch_text(batch, "outcome"), "3 objects in 2 images, 1 failed"));
    CHECK(strstr(summary_text(summary, "table"), "file\twell\ttime\tobjects\tpositive\tpositive_percent\t") != NULL);
    CHECK(strstr(text, "\tA1\t1\t2\t1\t50\t") && strstr(text, "\tA2\t1\t1\t1\t100\t") && strstr(text, "\tA3\t\t\t"));
    CHECK(strstr(summary_text(summary, "findings"), "positive 66.7%") != NULL);
    CHECK(exists("results/labels/A1.tif") && exists("results/objects.csv") && exists("results/report.html"));
    convexcut_summary_free(summary);

    OK(convexcut_batch_set(batch, "resume", "true"));
    OK(convexcut_batch_run(batch, "results", NULL, &summary));
    CHECK(!strcmp(batch_text(batch, "outcome"), "3 objects in 2 images, 2 done before, 1 failed"));
    convexcut_summary_free(summary);
}

static void summarise_an_image(convexcut_batch *batch, const convexcut_options *options) {
    convexcut_source *source;
    convexcut_analysis *analysis;
    convexcut_summary *summary;
    convexcut_table *table;
    const convexcut_table_info *info;
    double means[2];
    OK(convexcut_batch_source(batch, 0, &source));
    OK(convexcut_analysis_new(source, options, &analysis));
    OK(convexcut_analysis_set(analysis, "channel", "DAPI"));
    OK(convexcut_summary_new(&summary));
    OK(convexcut_summary_add(summary, analysis, NULL));
    CHECK(!strchr(summary_text(summary, "table"), '\n'));
    OK(convexcut_analysis_segment(analysis, NULL));
    OK(convexcut_summary_add(summary, analysis, NULL));
    CHECK(strstr(summary_text(summary, "methods"), "called positive if mean_intensity_GFP>0.5.") != NULL);
    OK(convexcut_summary_write(summary, "summary", "one.csv"));
    OK(convexcut_summary_write(summary, "html", "one.html"));
    FAILS(convexcut_summary_write(summary, "html", "one.csv"), INVALID_ARGUMENT, "it is a summary");
    FAILS(convexcut_summary_text(summary, "gist", text, sizeof text, NULL), INVALID_ARGUMENT, "kind");

    OK(convexcut_analysis_table(analysis, 0, NULL, &table));
    OK(convexcut_table_describe(table, &info));
    CHECK(!strcmp(info->shown_columns[1], "positive") && !strcmp(info->shown_columns[5], "mean_intensity_c2"));
    CHECK(!strcmp(info->headings[5], "mean_intensity_GFP"));
    OK(convexcut_table_column(table, "mean_intensity_GFP", means, 2, NULL));
    CHECK(means[0] == 1 && means[1] == 0);
    convexcut_table_free(table);
    convexcut_summary_free(summary);
    convexcut_analysis_free(analysis);
    convexcut_source_free(source);
}

int main(void) {
    convexcut_options *options = options_of("mode", "mask", "positive", "mean_intensity_GFP>0.5", NULL);
    convexcut_batch *batch;
    convexcut_source *source;
    FAILS(convexcut_batch_new("plate", options, &batch), INVALID_ARGUMENT, "no such folder");
    CHECK(mkdir("plate", 0700) == 0);
    write_mask("plate/A1_DAPI.tif", 1);
    write_mask("plate/A1_GFP.tif", 0);
    write_mask("plate/A2_DAPI.tif", 0);
    write_mask("plate/A2_GFP.tif", 0);
    write_mask("plate/A3_DAPI.tif", 0);
    OK(convexcut_batch_new("plate", options, &batch));
    FAILS(convexcut_batch_set(batch, "name_pattern", "{well"), INVALID_ARGUMENT, "brace");
    FAILS(convexcut_batch_set(NULL, "resume", "true"), NULL_POINTER, "batch");
    OK(convexcut_batch_set(batch, "name_pattern", "{well}_{channel}"));
    OK(convexcut_batch_set(batch, "channel", "DAPI"));
    FAILS(convexcut_batch_source(batch, 3, &source), INVALID_ARGUMENT, "past the last of 3");
    run_a_folder(batch);
    summarise_an_image(batch, options);
    convexcut_batch_free(batch);
    convexcut_options_free(options);
    return 0;
}
