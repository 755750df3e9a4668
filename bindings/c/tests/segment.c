/* From an image to labels, classes, measurements and outlines. */
#include "check.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static double measured(const convexcut_result *result, const char *name, uint32_t label) {
    double values[2];
    OK(convexcut_result_measure(result, name, values, 2, NULL));
    return values[label - 1];
}

static double outline_area(const convexcut_result *result, uint32_t label, size_t slice) {
    uint32_t corners[400];
    size_t count;
    double twice = 0;
    OK(convexcut_result_outline(result, label, slice, corners, LENGTH(corners), &count));
    for (size_t i = 0; i < count; i += 2) {
        size_t next = (i + 2) % count;
        twice += (double)corners[i] * corners[next + 1] - (double)corners[i + 1] * corners[next];
    }
    return fabs(twice) / 2;
}

static void two_discs_are_found_and_measured(void) {
    convexcut_image *image = picture_image();
    convexcut_result *result;
    const convexcut_result_info *info;
    uint32_t labels[PIXELS], corners[2];
    size_t count, area = 0;
    OK(convexcut_image_set_voxel_size(image, (double[]){0.5, 0.5}, 2));
    OK(convexcut_segment(image, NULL, NULL, &result));
    convexcut_image_free(image);

    OK(convexcut_result_describe(result, &info));
    CHECK(info->ndim == 2 && info->shape[0] == HEIGHT && info->shape[1] == WIDTH && info->pixels == PIXELS);
    CHECK(report_of(result)->objects == 2 && report_of(result)->lower_bound <= report_of(result)->energy);
    FAILS(convexcut_result_labels(result, labels, PIXELS - 1, &count), BUFFER_TOO_SMALL, "1280 are needed");
    OK(convexcut_result_labels(result, labels, count, NULL));
    CHECK(labels[0] == 0 && labels[10 * WIDTH + 11] == 1 && labels[20 * WIDTH + 28] == 2);
    for (size_t i = 0; i < PIXELS; i++) area += labels[i] == 2;

    CHECK(listed(info->measurements, "centroid_y") && !listed(info->measurements, "centroid_z"));
    CHECK(listed(info->whole_measurements, "pixels") && !listed(info->whole_measurements, "size"));
    for (const char *const *name = info->measurements; *name; name++) CHECK(measured(result, *name, 2) > 0);
    CHECK(measured(result, "pixels", 2) == area && measured(result, "size", 2) == area / 4.0);
    CHECK(fabs(measured(result, "centroid_y", 2) - 10) < 0.5 && fabs(measured(result, "centroid_x", 2) - 14) < 0.5);
    CHECK(fabs(measured(result, "box_min_x", 2) - 21) <= 1 && fabs(measured(result, "box_max_y", 2) - 28) <= 1);
    CHECK(outline_area(result, 2, 0) == area);

    FAILS(convexcut_result_measure(result, "centroid_z", NULL, 0, &count), INVALID_ARGUMENT, "unknown measurement");
    FAILS(convexcut_result_outline(result, 0, 0, NULL, 0, &count), INVALID_ARGUMENT, "label: ");
    FAILS(convexcut_result_outline(result, 3, 0, NULL, 0, &count), INVALID_ARGUMENT, "label: ");
    FAILS(convexcut_result_outline(result, 1, 1, NULL, 0, &count), INVALID_ARGUMENT, "slice: ");
    FAILS(convexcut_result_outline(result, 1, 0, corners, 2, NULL), BUFFER_TOO_SMALL, "buffer: ");
    CHECK(!info->has_classes);
    FAILS(convexcut_result_classes(result, NULL, 0, &count), INVALID_ARGUMENT, "one class");
    convexcut_result_free(result);
}

static void estimates_are_the_settings_of_the_run(void) {
    convexcut_image *image = picture_image();
    convexcut_options *estimated, *settings;
    convexcut_result *result;
    char before[40], after[40];
    OK(convexcut_estimate(image, NULL, &estimated));
    OK(convexcut_segment(image, NULL, NULL, &result));
    OK(convexcut_result_settings(result, &settings));
    OK(convexcut_options_get(estimated, "diameter", before, sizeof before, NULL));
    OK(convexcut_options_get(settings, "diameter", after, sizeof after, NULL));
    CHECK(strcmp(before, after) == 0 && atof(before) > 10 && atof(before) < 20);
    convexcut_options_free(estimated);
    convexcut_options_free(settings);
    convexcut_result_free(result);
    convexcut_image_free(image);
}

static void a_volume_has_an_outline_in_each_slice(void) {
    uint8_t mask[6][8][9] = {{{0}}};
    const convexcut_array array = {mask, CONVEXCUT_BOOL, 3, (size_t[]){6, 8, 9}, NULL};
    convexcut_options *options = options_of("mode", "mask", NULL);
    convexcut_image *image;
    convexcut_result *result;
    for (int z = 1; z < 5; z++) {
        for (int y = 1; y < 6; y++) memset(&mask[z][y][2], 1, 6);
    }
    OK(convexcut_image_new(&array, &image));
    OK(convexcut_segment(image, options, NULL, &result));
    CHECK(report_of(result)->objects == 1 && measured(result, "box_max_z", 1) == 5);
    CHECK(outline_area(result, 1, 0) == 0 && outline_area(result, 1, 2) == 30);
    convexcut_result_free(result);
    convexcut_image_free(image);
    convexcut_options_free(options);
}

static void scribbles_give_classes(void) {
    uint8_t pixels[HEIGHT][WIDTH], classes[HEIGHT][WIDTH];
    int16_t strokes[HEIGHT][WIDTH] = {{0}};
    const convexcut_array array = {pixels, CONVEXCUT_UINT8, 2, PICTURE_SHAPE, NULL};
    convexcut_array scribbles = {strokes, CONVEXCUT_INT16, 2, PICTURE_SHAPE, NULL};
    convexcut_options *options = options_of("mode", "scribbles", "background", "1", NULL);
    const convexcut_result_info *info;
    convexcut_image *image;
    convexcut_result *result;
    for (size_t y = 0; y < HEIGHT; y++) {
        for (size_t x = 0; x < WIDTH; x++) pixels[y][x] = picture(y, x) * (x < 20 ? 1 : 2);
    }
    for (int x = 0; x < WIDTH; x++) strokes[30][x] = strokes[1][x] = 1;
    for (int x = -6; x <= 6; x++) strokes[10][11 + x] = 2, strokes[20][28 + x] = 3;
    OK(convexcut_image_new(&array, &image));
    FAILS(convexcut_segment(image, options, NULL, &result), INVALID_ARGUMENT, "scribbles");
    OK(convexcut_image_set_scribbles(image, &scribbles));
    scribbles.shape = RING_SHAPE;
    FAILS(convexcut_image_set_scribbles(image, &scribbles), INVALID_ARGUMENT, "scribbles: the shape");

    OK(convexcut_segment(image, options, NULL, &result));
    OK(convexcut_result_describe(result, &info));
    OK(convexcut_result_classes(result, &classes[0][0], PIXELS, NULL));
    CHECK(info->has_classes && classes[12][11] == 2 && classes[18][28] == 3 && classes[25][3] == 1);
    convexcut_result_free(result);
    convexcut_image_free(image);
    convexcut_options_free(options);
}

int main(void) {
    two_discs_are_found_and_measured();
    estimates_are_the_settings_of_the_run();
    a_volume_has_an_outline_in_each_slice();
    scribbles_give_classes();
    return 0;
}
