/* Tables of any labels and of a result, tiles, regions, and exported outlines. */
#include "check.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

enum { ROWS = 5, COLUMNS = 12 };
static const uint8_t LABELS[ROWS][COLUMNS] = {
    {9, 9, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0},
    {9, 9, 0, 0, 0, 0, 0, 0, 4, 4, 4, 0},
    {7, 0, 0, 0, 0, 0, 0, 0, 4, 4, 4, 0},
    {0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0},
    {0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0},
};
static const size_t SHAPE[2] = {ROWS, COLUMNS};
static const convexcut_array WHOLE = {LABELS, CONVEXCUT_UINT8, 2, SHAPE, NULL};

static double cell(const convexcut_table *table, const char *name, size_t row) {
    double values[3];
    OK(convexcut_table_column(table, name, values, LENGTH(values), NULL));
    return values[row];
}

static const convexcut_table_info *info_of(const convexcut_table *table) {
    const convexcut_table_info *info;
    OK(convexcut_table_describe(table, &info));
    return info;
}

static void any_labels_are_measured(void) {
    convexcut_image *image = picture_image();
    convexcut_table *table;
    size_t count;
    OK(convexcut_measure(&WHOLE, NULL, (double[]){2, 0.25}, NULL, NULL, &table));
    CHECK(info_of(table)->rows == 3 && !info_of(table)->has_grown && !listed(info_of(table)->columns, "ring_area"));
    CHECK(listed(info_of(table)->whole_columns, "neighbours") && !listed(info_of(table)->whole_columns, "area"));
    CHECK(cell(table, "label", 0) == 4 && cell(table, "area", 0) == 3 && cell(table, "centroid_y", 0) == 3);
    CHECK(cell(table, "neighbours", 2) == 1 && cell(table, "touches_border", 0) == 0);
    CHECK(isnan(cell(table, "confidence", 0)) && isnan(cell(table, "mean_intensity", 0)));
    FAILS(convexcut_table_column(table, "girth", NULL, 0, &count), INVALID_ARGUMENT, "solidity");
    FAILS(convexcut_table_grown(table, NULL, 0, &count), INVALID_ARGUMENT, "grow");
    convexcut_table_free(table);

    FAILS(convexcut_measure(&WHOLE, image, NULL, NULL, NULL, &table), INVALID_ARGUMENT, "image: the shape");
    FAILS(convexcut_measure(&WHOLE, NULL, (double[]){1, 0}, NULL, NULL, &table), INVALID_ARGUMENT, "voxel_size");
    FAILS(convexcut_measure(&WHOLE, NULL, NULL, (size_t[]){0, SIZE_MAX}, NULL, &table), INVALID_ARGUMENT, "origin");
    convexcut_image_free(image);
}

static void a_tile_gives_the_rows_of_the_whole(void) {
    const convexcut_array part = {&LABELS[0][4], CONVEXCUT_UINT8, 2, (size_t[]){ROWS, 8}, (ptrdiff_t[]){COLUMNS, 1}};
    const double voxel[2] = {0.3, 0.3};
    convexcut_options *options = options_of("grow", "1", NULL);
    convexcut_image *images[2];
    convexcut_table *whole, *tile;
    uint32_t grown[ROWS * COLUMNS];
    OK(convexcut_image_new(&WHOLE, &images[0]));
    OK(convexcut_image_new(&part, &images[1]));
    OK(convexcut_measure(&WHOLE, images[0], voxel, NULL, options, &whole));
    OK(convexcut_measure(&part, images[1], voxel, (size_t[]){0, 4}, options, &tile));
    CHECK(info_of(tile)->rows == 1 && cell(tile, "ring_pixels", 0) == 10 && cell(tile, "sum_intensity_c1", 0) == 24);
    for (const char *const *name = info_of(whole)->columns; *name; name++) {
        CHECK(cell(whole, *name, 0) == cell(tile, *name, 0) || !strcmp(*name, "confidence"));
    }
    OK(convexcut_table_grown(whole, grown, LENGTH(grown), NULL));
    CHECK(grown[8] == 4 && grown[7] == 0 && grown[3 * COLUMNS] == 7);
    convexcut_table_free(whole);
    convexcut_table_free(tile);
    convexcut_image_free(images[0]);
    convexcut_image_free(images[1]);
    convexcut_options_free(options);
}

static void a_result_is_measured_within_its_region(void) {
    static uint8_t left[PIXELS], others[PIXELS][2];
    const convexcut_array region = {left, CONVEXCUT_BOOL, 2, PICTURE_SHAPE, NULL};
    const convexcut_array channels = {others, CONVEXCUT_UINT8, 3, (size_t[]){HEIGHT, WIDTH, 2}, NULL};
    convexcut_image *image = picture_image(), *other;
    convexcut_options *options = options_of("mode", "probability", NULL);
    convexcut_result *result;
    convexcut_table *table;
    double mean, confidence;
    for (size_t i = 0; i < PIXELS; i++) left[i] = i % WIDTH < 20, others[i][1] = 5;
    FAILS(convexcut_image_set_region(image, &WHOLE), INVALID_ARGUMENT, "region: the shape");
    OK(convexcut_image_set_region(image, &region));
    OK(convexcut_segment(image, options, NULL, &result));
    OK(convexcut_result_measure(result, "mean_intensity", &mean, 1, NULL));
    OK(convexcut_result_measure(result, "confidence", &confidence, 1, NULL));
    OK(convexcut_image_with_channels(&channels, 2, &other));
    OK(convexcut_result_table(result, other, (size_t[]){100, 0}, &table));
    convexcut_result_free(result);
    CHECK(info_of(table)->rows == 1 && fabs(cell(table, "centroid_y", 0) - 110) < 0.5);
    CHECK(cell(table, "mean_intensity", 0) == mean && cell(table, "confidence", 0) == confidence);
    CHECK(cell(table, "mean_intensity_c1", 0) == 0 && cell(table, "mean_intensity_c2", 0) == 5);
    convexcut_table_free(table);

    OK(convexcut_image_set_region(image, NULL));
    OK(convexcut_segment(image, options, NULL, &result));
    convexcut_image_free(image);
    OK(convexcut_result_table(result, NULL, NULL, &table));
    CHECK(info_of(table)->rows == 2 && cell(table, "mean_intensity_c1", 1) == cell(table, "mean_intensity", 1));
    convexcut_table_free(table);
    convexcut_result_free(result);
    convexcut_options_free(options);
    convexcut_image_free(other);
}

static const char *contents(const char *path) {
    static char text[4000];
    FILE *file = fopen(path, "rb");
    CHECK(file != NULL);
    text[fread(text, 1, sizeof text - 1, file)] = 0;
    fclose(file);
    return text;
}

static void outlines_are_written(void) {
    const convexcut_array twice = {LABELS, CONVEXCUT_UINT8, 3, (size_t[]){2, ROWS, COLUMNS}, (ptrdiff_t[]){0, COLUMNS, 1}};
    OK(convexcut_write_outlines(&WHOLE, 0, "geojson", "flat.geojson"));
    CHECK(strstr(contents("flat.geojson"), "[[[8,1],[11,1],[11,3],[8,3],[8,1]]]") != NULL);
    OK(convexcut_write_outlines(&twice, 1, "geojson", "series.geojson"));
    CHECK(strstr(contents("series.geojson"), "\"z\":0,\"t\":1") != NULL);
    OK(convexcut_write_outlines(&twice, 0, "rois", "stack.zip"));
    CHECK(!strncmp(contents("stack.zip") + 30, "0001-0004-object-4-z1.roi", 25));
    FAILS(convexcut_write_outlines(&WHOLE, 0, "svg", "flat.svg"), INVALID_ARGUMENT, "format");
    FAILS(convexcut_write_outlines(&WHOLE, 0, "rois", "absent/flat.zip"), IO, "absent/flat.zip");
}

int main(void) {
    any_labels_are_measured();
    a_tile_gives_the_rows_of_the_whole();
    a_result_is_measured_within_its_region();
    outlines_are_written();
    return 0;
}
