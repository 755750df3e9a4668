/* Two spheres of which one hides a part of the other, from a plain result and from an analysis. */
#include "check.h"

#include <math.h>

enum { ROWS = 96, COLUMNS = 128, AREA = ROWS * COLUMNS, RADIUS = 26, MIDDLE = 48, REAR = 44, FRONT = 80 };

static float pixels[ROWS][COLUMNS];
static uint32_t labels[ROWS][COLUMNS];
static const size_t SHAPE[2] = {ROWS, COLUMNS};
static const convexcut_array HEAP = {pixels, CONVEXCUT_FLOAT32, 2, SHAPE, NULL};

/* Each sphere has a bright rim, as in an electron micrograph, and casts a shadow on what lies behind it. */
static void draw(void) {
    const int centres[2] = {REAR, FRONT};
    uint32_t state = 1;
    for (int y = 0; y < ROWS; y++) {
        for (int x = 0; x < COLUMNS; x++) {
            double value = 20;
            for (int sphere = 0; sphere < 2; sphere++) {
                double share = hypot(y - MIDDLE, x - centres[sphere]) / RADIUS;
                value = share < 1 ? 120 + 80 * pow(share, 4) : value * (1 - 0.6 * exp(8 * (1 - share)));
            }
            state = state * 1664525u + 1013904223u;
            pixels[y][x] = (float)(value + (state >> 29));
        }
    }
}

static double value(const convexcut_table *table, const char *column, uint32_t label) {
    double values[2];
    OK(convexcut_table_column(table, column, values, LENGTH(values), NULL));
    return values[label - 1];
}

static void check_a_plain_result(const convexcut_options *options) {
    const convexcut_array found = {labels, CONVEXCUT_UINT32, 2, SHAPE, NULL};
    convexcut_image *image;
    convexcut_result *result;
    convexcut_table *table;
    uint32_t misshapen[2];
    size_t count;
    OK(convexcut_image_new(&HEAP, &image));
    OK(convexcut_segment(image, options, NULL, &result));
    OK(convexcut_result_labels(result, &labels[0][0], AREA, NULL));
    uint32_t rear = labels[MIDDLE][REAR], front = labels[MIDDLE][FRONT];
    CHECK(report_of(result)->objects == 2 && rear != front && labels[MIDDLE][FRONT - RADIUS + 3] == front);

    OK(convexcut_result_table(result, NULL, NULL, &table));
    CHECK(fabs(value(table, "whole_diameter", rear) - 2 * RADIUS) < 2 && value(table, "hidden_share", rear) > 0.15);
    CHECK(value(table, "hidden_share", front) == 0);
    convexcut_table_free(table);
    FAILS(convexcut_result_spots_table(result, NULL, &table), INVALID_ARGUMENT, "no spots");

    OK(convexcut_nonconvex_objects(&found, options, misshapen, LENGTH(misshapen), &count));
    CHECK(count == 0);
    OK(convexcut_nonconvex_objects(&found, NULL, misshapen, LENGTH(misshapen), &count));
    CHECK(count == 1 && misshapen[0] == rear);
    convexcut_result_free(result);
    convexcut_image_free(image);
}

/* The greatest x in the outline of the rear sphere. */
static int right_end(convexcut_analysis *analysis, const char *layer) {
    static uint32_t all[4096];
    uint32_t most = 0;
    size_t count;
    OK(convexcut_analysis_layer_outlines(analysis, layer, 0, NULL, NULL, all, LENGTH(all), &count));
    for (size_t at = 0; at < count; at += 3 + 2 * all[at + 2]) {
        for (size_t corner = 0; all[at] == labels[MIDDLE][REAR] && corner < all[at + 2]; corner++) {
            most = all[at + 4 + 2 * corner] > most ? all[at + 4 + 2 * corner] : most;
        }
    }
    return (int)most;
}

static void check_an_analysis(const convexcut_options *options) {
    convexcut_source *source;
    convexcut_analysis *analysis;
    OK(convexcut_source_new(&HEAP, "YX", NULL, NULL, &source));
    OK(convexcut_analysis_new(source, options, &analysis));
    OK(convexcut_analysis_segment(analysis, NULL));
    CHECK(right_end(analysis, "objects") < REAR + RADIUS - 4);
    CHECK(fabs((double)right_end(analysis, "wholes") - REAR - RADIUS) <= 2);
    convexcut_analysis_free(analysis);
    convexcut_source_free(source);
}

int main(void) {
    convexcut_options *options = options_of("overlap", "true", "diameter", "52", NULL);
    draw();
    check_a_plain_result(options);
    check_an_analysis(options);
    convexcut_options_free(options);
    return 0;
}
