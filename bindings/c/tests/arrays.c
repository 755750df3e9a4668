/* Every pixel type and layout reads right, and a wrong description is refused before it is read. */
#include "check.h"

#include <stdlib.h>
#include <string.h>

static const size_t SHAPE[2] = {2, 3};
static const float EXPECTED[6] = {0, 1, 2, 3, 4, 5};

/* Frees the image. */
static int holds(convexcut_image *image, size_t channel, const float *expected, size_t length) {
    float pixels[12];
    size_t count;
    OK(convexcut_image_pixels(image, channel, pixels, LENGTH(pixels), &count));
    convexcut_image_free(image);
    return count == length && memcmp(pixels, expected, length * sizeof *pixels) == 0;
}

static int reads_as(convexcut_array array, const float *expected) {
    convexcut_image *image;
    OK(convexcut_image_new(&array, &image));
    return holds(image, 0, expected, 6);
}

/* The values lie at an odd address and at the very end of their block, where valgrind sees a read past them. */
#define CHECK_TYPE(type, dtype, extreme)                                                 \
    do {                                                                                 \
        const type values[6] = {0, 1, 2, 3, 4, extreme};                                 \
        const float expected[6] = {0, 1, 2, 3, 4, (float)extreme};                       \
        char *block = malloc(1 + sizeof values);                                         \
        memcpy(block + 1, values, sizeof values);                                        \
        CHECK(reads_as((convexcut_array){block + 1, dtype, 2, SHAPE, NULL}, expected)); \
        free(block);                                                                     \
    } while (0)

static void every_type_is_read(void) {
    const uint8_t flags[6] = {0, 1, 0, 255, 2, 0};
    const uint16_t halves[6] = {0, 0x3c00, 0x4000, 0x4200, 0x4400, 0x4500};
    CHECK(reads_as((convexcut_array){flags, CONVEXCUT_BOOL, 2, SHAPE, NULL}, (float[]){0, 1, 0, 1, 1, 0}));
    CHECK(reads_as((convexcut_array){halves, CONVEXCUT_FLOAT16, 2, SHAPE, NULL}, EXPECTED));
    CHECK_TYPE(uint8_t, CONVEXCUT_UINT8, UINT8_MAX);
    CHECK_TYPE(int8_t, CONVEXCUT_INT8, INT8_MIN);
    CHECK_TYPE(uint16_t, CONVEXCUT_UINT16, UINT16_MAX);
    CHECK_TYPE(int16_t, CONVEXCUT_INT16, INT16_MIN);
    CHECK_TYPE(uint32_t, CONVEXCUT_UINT32, UINT32_MAX);
    CHECK_TYPE(int32_t, CONVEXCUT_INT32, INT32_MIN);
    CHECK_TYPE(uint64_t, CONVEXCUT_UINT64, UINT64_MAX);
    CHECK_TYPE(int64_t, CONVEXCUT_INT64, INT64_MIN);
    CHECK_TYPE(float, CONVEXCUT_FLOAT32, -0.5f);
    CHECK_TYPE(double, CONVEXCUT_FLOAT64, 0.1);
}

static void any_strides_are_followed(void) {
    const int16_t transposed[] = {0, 3, 1, 4, 2, 5}, reversed[] = {5, 4, 3, 2, 1, 0}, padded[] = {0, 1, 2, 9, 3, 4, 5};
    CHECK(reads_as((convexcut_array){transposed, CONVEXCUT_INT16, 2, SHAPE, (ptrdiff_t[]){2, 4}}, EXPECTED));
    CHECK(reads_as((convexcut_array){reversed + 5, CONVEXCUT_INT16, 2, SHAPE, (ptrdiff_t[]){-6, -2}}, EXPECTED));
    CHECK(reads_as((convexcut_array){padded, CONVEXCUT_INT16, 2, SHAPE, (ptrdiff_t[]){8, 2}}, EXPECTED));
    CHECK(reads_as((convexcut_array){reversed, CONVEXCUT_INT16, 2, SHAPE, (ptrdiff_t[]){2, 0}},
                   (float[]){5, 5, 5, 4, 4, 4}));
}

static void channels_lie_along_any_axis_of_a_volume(void) {
    const uint8_t values[12] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11};
    const convexcut_array array = {values, CONVEXCUT_UINT8, 4, (size_t[]){2, 1, 3, 2}, NULL};
    const convexcut_image_info *info;
    convexcut_image *image;
    OK(convexcut_image_with_channels(&array, 0, &image));
    CHECK(holds(image, 1, (float[]){6, 7, 8, 9, 10, 11}, 6));

    OK(convexcut_image_with_channels(&array, 3, &image));
    OK(convexcut_image_describe(image, &info));
    CHECK(info->ndim == 3 && info->shape[0] == 2 && info->shape[1] == 1 && info->shape[2] == 3);
    CHECK(info->pixels == 6 && info->channels == 2 && info->voxel_size[0] == 0);
    OK(convexcut_image_set_voxel_size(image, (double[]){2, 0.5, 0.25}, 3));
    FAILS(convexcut_image_set_voxel_size(image, (double[]){1, 1}, 2), INVALID_ARGUMENT, "voxel_size: ");
    FAILS(convexcut_image_set_voxel_size(image, (double[]){1, -1, 1}, 3), INVALID_ARGUMENT, "voxel_size: ");
    OK(convexcut_image_describe(image, &info));
    CHECK(info->voxel_size[0] == 2 && info->voxel_size[2] == 0.25);
    FAILS(convexcut_image_pixels(image, 2, (float[6]){0}, 6, NULL), INVALID_ARGUMENT, "index: ");
    CHECK(holds(image, 1, (float[]){1, 3, 5, 7, 9, 11}, 6));
    FAILS(convexcut_image_with_channels(&array, 4, &image), INVALID_ARGUMENT, "channel_axis: ");
}

static convexcut_status try_image(int32_t dtype, size_t ndim, const size_t *shape, const ptrdiff_t *strides) {
    const convexcut_array array = {EXPECTED, dtype, ndim, shape, strides};
    convexcut_image *image = (convexcut_image *)&image;
    convexcut_status status = convexcut_image_new(&array, &image);
    CHECK(image == NULL);
    return status;
}

static void wrong_descriptions_are_refused(void) {
    const ptrdiff_t still[3] = {0, 0, 0};
    const size_t vast[3] = {(size_t)1 << 30, 1 << 15, 1 << 15};
    const convexcut_array planes = {EXPECTED, CONVEXCUT_UINT8, 3, vast, still};
    convexcut_problem *problem;
    convexcut_image *image;
    FAILS(try_image(0, 2, SHAPE, NULL), INVALID_ARGUMENT, "image: the dtype 0");
    FAILS(try_image(-7, 2, SHAPE, NULL), INVALID_ARGUMENT, "image: the dtype -7");
    FAILS(try_image(CONVEXCUT_UINT8, 1, SHAPE, NULL), INVALID_ARGUMENT, "needs 2 or 3");
    FAILS(try_image(CONVEXCUT_UINT8, SIZE_MAX, SHAPE, NULL), INVALID_ARGUMENT, "needs 2 or 3");
    FAILS(try_image(CONVEXCUT_UINT8, 2, (size_t[]){0, 3}, NULL), INVALID_ARGUMENT, "no pixels");
    FAILS(try_image(CONVEXCUT_UINT8, 2, (size_t[]){SIZE_MAX, 2}, NULL), TOO_LARGE, "overflow");
    FAILS(try_image(CONVEXCUT_UINT8, 2, (size_t[]){(size_t)1 << 32, (size_t)1 << 32}, still), TOO_LARGE, "overflow");
    FAILS(try_image(CONVEXCUT_UINT8, 2, (size_t[]){1 << 16, 1 << 16}, still), TOO_LARGE, "limit");
    FAILS(try_image(CONVEXCUT_UINT8, 2, SHAPE, (ptrdiff_t[]){1, PTRDIFF_MAX}), TOO_LARGE, "overflow");
    FAILS(try_image(CONVEXCUT_UINT8, 2, SHAPE, (ptrdiff_t[]){PTRDIFF_MIN, 1}), TOO_LARGE, "overflow");
    FAILS(convexcut_image_with_channels(&planes, 0, &image), TOO_LARGE, "image: ");
    FAILS(convexcut_problem_multicut(&planes, &problem), TOO_LARGE, "edges: ");
}

static convexcut_status check_labels(double last, uint32_t *numbers, size_t capacity, size_t *count) {
    const double labels[] = {7, 7, 7, 0, 2, /**/ 7, 0, 7, 0, last};
    const convexcut_array array = {labels, CONVEXCUT_FLOAT64, 2, (size_t[]){2, 5}, NULL};
    return convexcut_nonconvex_objects(&array, NULL, numbers, capacity, count);
}

static void labels_are_whole_numbers_and_can_be_checked(void) {
    uint32_t numbers[2];
    size_t count;
    OK(check_labels(UINT32_MAX, numbers, 2, &count));
    CHECK(count == 1 && numbers[0] == 7);
    FAILS(check_labels(2, numbers, 0, &count), BUFFER_TOO_SMALL, "buffer: ");
    FAILS(check_labels(2, numbers, SIZE_MAX, &count), TOO_LARGE, "buffer: ");
    FAILS(check_labels(-1, numbers, 2, &count), INVALID_ARGUMENT, "labels: -1 is not a whole number");
    FAILS(check_labels(2.5, numbers, 2, &count), INVALID_ARGUMENT, "labels: 2.5");
    FAILS(check_labels(UINT32_MAX + 1.0, numbers, 2, &count), INVALID_ARGUMENT, "labels: 4294967296");
}

int main(void) {
    every_type_is_read();
    any_strides_are_followed();
    channels_lie_along_any_axis_of_a_volume();
    wrong_descriptions_are_refused();
    labels_are_whole_numbers_and_can_be_checked();
    return 0;
}
