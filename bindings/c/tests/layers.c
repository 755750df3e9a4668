/* Cells with their nuclei and spots, from a plain result and from an analysis. */
#include "check.h"

#include <math.h>
#include <string.h>

#define REFUSES(argument, call) FAILS(convexcut_##call, NULL_POINTER, #argument ": must not be NULL")

enum { ROWS = 56, COLUMNS = 104, AREA = ROWS * COLUMNS, SPOTS = 4 };

/* Two cells, centred on (28, 26) and (28, 74). The first has a spot in its nucleus and one in its cytoplasm, the
   second has one in its cytoplasm, and the last spot lies on the background. */
static const int SPOT_CENTRES[SPOTS][2] = {{6, 50}, {14, 74}, {28, 26}, {42, 26}};
static float pixels[3][ROWS][COLUMNS];
static const size_t SHAPE[3] = {3, ROWS, COLUMNS};
static const convexcut_array FIELD = {pixels, CONVEXCUT_FLOAT32, 3, SHAPE, NULL};

static void draw(void) {
    uint32_t state = 1;
    for (int y = 0; y < ROWS; y++) {
        for (int x = 0; x < COLUMNS; x++) {
            double distance = fmin(hypot(y - 28, x - 26), hypot(y - 28, x - 74));
            double values[3] = {distance < 8 ? 900 : 0, distance < 19 ? 600 : 0, 0};
            for (int spot = 0; spot < SPOTS; spot++) {
                values[2] += 900 * exp(-pow(hypot(y - SPOT_CENTRES[spot][0], x - SPOT_CENTRES[spot][1]), 2) / 4);
            }
            for (int channel = 0; channel < 3; channel++) {
                state = state * 1664525u + 1013904223u;
                pixels[channel][y][x] = (float)(100 + (state >> 27) + values[channel]);
            }
        }
    }
}

static double value(const convexcut_table *table, const char *column, size_t row) {
    double values[16];
    size_t rows;
    OK(convexcut_table_column(table, column, values, LENGTH(values), &rows));
    CHECK(row < rows);
    return values[row];
}

static uint32_t cells[ROWS][COLUMNS], nuclei[ROWS][COLUMNS], spots[ROWS][COLUMNS];

static convexcut_table *of_a_plain_result(const convexcut_options *options) {
    convexcut_image *image;
    convexcut_result *result;
    convexcut_table *table;
    const convexcut_result_info *info;
    size_t count;
    OK(convexcut_image_with_channels(&FIELD, 0, &image));
    OK(convexcut_segment(image, options, NULL, &result));
    OK(convexcut_result_describe(result, &info));
    CHECK(listed(info->layers, "objects") && listed(info->layers, "nuclei") && listed(info->layers, "spots"));
    OK(convexcut_result_layer(result, "objects", &cells[0][0], AREA, NULL));
    OK(convexcut_result_layer(result, "nuclei", &nuclei[0][0], AREA, NULL));
    OK(convexcut_result_layer(result, "spots", &spots[0][0], AREA, NULL));
    CHECK(cells[28][26] != 0 && cells[28][74] != 0 && cells[28][26] != cells[28][74]);
    CHECK(nuclei[28][26] == cells[28][26] && nuclei[28][74] == cells[28][74] && nuclei[42][26] == 0);
    for (int spot = 0; spot < SPOTS; spot++) CHECK(spots[SPOT_CENTRES[spot][0]][SPOT_CENTRES[spot][1]] != 0);

    FAILS(convexcut_result_layer(result, "grown", NULL, 0, &count), INVALID_ARGUMENT, "only objects, nuclei, spots");
    REFUSES(result, result_layer(NULL, "nuclei", NULL, 0, &count));
    REFUSES(layer, result_layer(result, NULL, NULL, 0, &count));
    REFUSES(result, result_spots_table(NULL, NULL, &table));
    OK(convexcut_result_spots_table(result, NULL, &table));
    CHECK(value(table, "parent", spots[14][74] - 1) == cells[28][74] && value(table, "parent", spots[6][50] - 1) == 0);
    CHECK(value(table, "in_nucleus", spots[28][26] - 1) == 1 && value(table, "in_nucleus", spots[42][26] - 1) == 0);
    convexcut_table_free(table);
    OK(convexcut_result_table(result, NULL, NULL, &table));
    convexcut_result_free(result);
    convexcut_image_free(image);
    return table;
}

/* The number of outlines in a layer that bear a label, or of all if that is 0. */
static size_t outlines(convexcut_analysis *analysis, const char *layer, uint32_t label) {
    static uint32_t all[4096];
    size_t count, found = 0;
    OK(convexcut_analysis_layer_outlines(analysis, layer, 0, NULL, NULL, all, LENGTH(all), &count));
    for (size_t at = 0; at < count; at += 3 + 2 * all[at + 2]) found += label == 0 || all[at] == label;
    return found;
}

static void check_same_table(const convexcut_table *a, const convexcut_table *b) {
    const convexcut_table_info *first, *second;
    size_t at = 0;
    OK(convexcut_table_describe(a, &first));
    OK(convexcut_table_describe(b, &second));
    CHECK(first->rows == second->rows && listed(first->columns, "nucleus_to_cytoplasm_mean_intensity_c3"));
    for (; first->columns[at]; at++) {
        CHECK(second->columns[at] && strcmp(first->columns[at], second->columns[at]) == 0);
        for (size_t row = 0; row < first->rows; row++) {
            CHECK(value(a, first->columns[at], row) == value(b, first->columns[at], row));
        }
    }
    CHECK(!second->columns[at]);
}

/* Paints one cell over the other, which then has two nuclei and the spots of both. */
static void check_painting(convexcut_analysis *analysis) {
    static uint32_t painted[ROWS][COLUMNS];
    const convexcut_array labels = {painted, CONVEXCUT_UINT32, 2, SHAPE + 1, NULL};
    convexcut_table *table;
    for (int y = 0; y < ROWS; y++) {
        for (int x = 0; x < COLUMNS; x++) painted[y][x] = cells[y][x] ? 7 : 0;
    }
    OK(convexcut_analysis_paint(analysis, 0, &labels));
    OK(convexcut_analysis_layer_table(analysis, "objects", 0, NULL, &table));
    CHECK(value(table, "nuclei", 0) == 2 && value(table, "spots", 0) == 3 && value(table, "nucleus_spots", 0) == 1);
    convexcut_table_free(table);
    OK(convexcut_analysis_layer_table(analysis, "spots", CONVEXCUT_ALL_FRAMES, NULL, &table));
    CHECK(value(table, "parent", spots[14][74] - 1) == 7 && value(table, "parent", spots[6][50] - 1) == 0);
    convexcut_table_free(table);
    CHECK(outlines(analysis, "nuclei", 7) == 2);
}

static void check_an_analysis(const convexcut_options *options, const convexcut_table *plain) {
    convexcut_source *source;
    convexcut_analysis *analysis;
    convexcut_table *table;
    char summary[256];
    size_t count;
    OK(convexcut_source_new(&FIELD, "CYX", NULL, NULL, &source));
    OK(convexcut_analysis_new(source, options, &analysis));
    FAILS(convexcut_analysis_layer_table(analysis, "spots", 0, NULL, &table), INVALID_ARGUMENT, "no spots");
    OK(convexcut_analysis_segment(analysis, NULL));
    OK(convexcut_analysis_text(analysis, "summary", 0, summary, sizeof summary, NULL));
    CHECK(strstr(summary, "2 cells, 2 nuclei, 4 spots") == summary);
    CHECK(outlines(analysis, "objects", 0) == 2 && outlines(analysis, "nuclei", 0) == 2);
    CHECK(outlines(analysis, "spots", 0) == SPOTS);

    OK(convexcut_analysis_layer_table(analysis, "objects", 0, NULL, &table));
    check_same_table(plain, table);
    CHECK(value(table, "spots", cells[28][26] - 1) == 2 && value(table, "spots", cells[28][74] - 1) == 1);
    convexcut_table_free(table);
    OK(convexcut_analysis_layer_table(analysis, "spots", 0, NULL, &table));
    CHECK(value(table, "parent", spots[14][74] - 1) == cells[28][74]);
    CHECK(value(table, "in_nucleus", spots[28][26] - 1) == 1 && value(table, "in_nucleus", spots[42][26] - 1) == 0);
    convexcut_table_free(table);
    check_painting(analysis);
    OK(convexcut_analysis_write(analysis, "spots_table", "spots.csv", NULL));

    FAILS(convexcut_analysis_layer_table(analysis, "nuclei", 0, NULL, &table), INVALID_ARGUMENT, "has no table");
    FAILS(convexcut_analysis_layer_outlines(analysis, "classes", 0, NULL, NULL, NULL, 0, &count), INVALID_ARGUMENT,
          "has no outlines");
    REFUSES(layer, analysis_layer_table(analysis, NULL, 0, NULL, &table));
    REFUSES(layer, analysis_layer_outlines(analysis, NULL, 0, NULL, NULL, NULL, 0, &count));
    convexcut_analysis_free(analysis);
    convexcut_source_free(source);
}

/* Under the setting "numbers", the spots of a second frame go on from those of the first. */
static void check_unique_numbers(const convexcut_options *options) {
    const size_t shape[4] = {2, 3, ROWS, COLUMNS};
    const ptrdiff_t strides[4] = {0, sizeof pixels[0], sizeof pixels[0][0], sizeof pixels[0][0][0]};
    const convexcut_array twice = {pixels, CONVEXCUT_FLOAT32, 4, shape, strides};
    static uint32_t second[ROWS][COLUMNS];
    convexcut_source *source;
    convexcut_analysis *analysis;
    convexcut_table *table;
    OK(convexcut_source_new(&twice, "TCYX", NULL, NULL, &source));
    OK(convexcut_analysis_new(source, options, &analysis));
    OK(convexcut_analysis_set(analysis, "numbers", "unique"));
    OK(convexcut_analysis_segment(analysis, NULL));
    OK(convexcut_analysis_labels(analysis, "spots", 1, NULL, NULL, &second[0][0], AREA, NULL));
    CHECK(second[14][74] == SPOTS + spots[14][74] && second[0][0] == 0);
    OK(convexcut_analysis_layer_table(analysis, "spots", CONVEXCUT_ALL_FRAMES, NULL, &table));
    for (size_t row = 0; row < 2 * SPOTS; row++) CHECK(value(table, "label", row) == (double)row + 1);
    CHECK(value(table, "parent", second[14][74] - 1) == 2 + cells[28][74]);
    convexcut_table_free(table);
    convexcut_analysis_free(analysis);
    convexcut_source_free(source);
}

int main(void) {
    convexcut_options *options = options_of("nuclei", "1", "cells", "2", "spots", "3", "diameter", "16", NULL);
    draw();
    convexcut_table *plain = of_a_plain_result(options);
    check_an_analysis(options, plain);
    check_unique_numbers(options);
    convexcut_table_free(plain);
    convexcut_options_free(options);
    return 0;
}
