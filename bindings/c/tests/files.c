/* Label files, image files and problem folders, in the current folder. */
#include "check.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

static const uint32_t LABELS[12] = {0, 1, 1, 0, 2, 2, /**/ 3, 3, 0, 70000, 0, 16777217};

static void a_volume_keeps_its_labels_and_voxel_size(void) {
    const convexcut_array volume = {LABELS, CONVEXCUT_UINT32, 3, (size_t[]){2, 2, 3}, NULL};
    const convexcut_file_info *info;
    const convexcut_image_info *read;
    convexcut_file *file;
    convexcut_image *image;
    uint32_t labels[12];
    OK(convexcut_write_labels(&volume, (double[]){2, 0.5, 0.5}, "vol\xc3\xbcme.tif"));
    OK(convexcut_file_open("vol\xc3\xbcme.tif", NULL, &file));
    OK(convexcut_file_describe(file, &info));
    CHECK(info->ndim == 3 && info->shape[2] == 3 && info->pixels == 12 && info->channels == 1 && info->frames == 1);
    CHECK(strcmp(info->unit, "um") == 0 && info->notes[0] == NULL);
    OK(convexcut_file_read_labels(file, 0, labels, 12, NULL));
    CHECK(memcmp(labels, LABELS, sizeof labels) == 0);
    OK(convexcut_file_read(file, NULL, 0, &image));
    FAILS(convexcut_file_read_labels(file, 1, labels, 12, NULL), INVALID_ARGUMENT, "time point");
    convexcut_file_free(file);
    OK(convexcut_image_describe(image, &read));
    CHECK(read->voxel_size[0] == 2 && read->voxel_size[2] == 0.5);
    convexcut_image_free(image);
}

static void a_series_takes_another_files_calibration(void) {
    const convexcut_array plane = {LABELS, CONVEXCUT_UINT32, 2, (size_t[]){2, 3}, NULL};
    const convexcut_array turned = {LABELS, CONVEXCUT_UINT32, 2, (size_t[]){3, 2}, NULL};
    const convexcut_array series = {LABELS, CONVEXCUT_UINT32, 3, (size_t[]){2, 2, 3}, NULL};
    const convexcut_file_info *info;
    convexcut_file *file;
    convexcut_image *image;
    float pixels[6];
    OK(convexcut_write_labels(&plane, (double[]){0.25, 0.25}, "plane.tif"));
    OK(convexcut_file_open("plane.tif", NULL, &file));
    OK(convexcut_write_labels_like(&series, file, "series.tif"));
    FAILS(convexcut_write_labels_like(&turned, file, "series.tif"), INVALID_ARGUMENT, "labels: the shape");
    convexcut_file_free(file);

    OK(convexcut_file_open("series.tif", NULL, &file));
    OK(convexcut_file_describe(file, &info));
    CHECK(info->ndim == 2 && info->frames == 2 && strcmp(info->unit, "um") == 0);
    convexcut_file_free(file);

    OK(convexcut_file_open("series.tif", "CYX", &file));
    FAILS(convexcut_file_read(file, NULL, 0, &image), INVALID_ARGUMENT, "2 channels");
    FAILS(convexcut_file_read_channel(file, 0, SIZE_MAX, &image), INVALID_ARGUMENT, "no channel");
    OK(convexcut_file_read_channel(file, 0, 1, &image));
    OK(convexcut_image_pixels(image, 0, pixels, 6, NULL));
    CHECK(pixels[0] == 3 && pixels[3] == 70000);
    convexcut_image_free(image);
    convexcut_file_free(file);
}

static void a_problem_folder_keeps_its_hulls(void) {
    convexcut_problem *problem = ring_problem();
    convexcut_options *options = options_of("hull", "1=1", NULL);
    uint8_t ring[SIDE][SIDE] = {{0}};
    const convexcut_array solution = {ring, CONVEXCUT_UINT8, 2, RING_SHAPE, NULL};
    double energy;
    int32_t feasible;
    for (int y = 1; y < 6; y++) memset(&ring[y][1], 1, 5);
    ring[3][3] = 0;
    OK(convexcut_problem_write(problem, options, "ring"));
    convexcut_problem_free(problem);
    OK(convexcut_problem_read("ring", &problem));
    OK(convexcut_problem_evaluate(problem, NULL, &solution, &energy, &feasible));
    CHECK(fabs(energy - RING_FREE_ENERGY) < 1e-4 && !feasible);
    convexcut_problem_free(problem);
    convexcut_options_free(options);
}

static void faults_name_the_file(void) {
    const convexcut_array plane = {LABELS, CONVEXCUT_UINT32, 2, (size_t[]){2, 3}, NULL};
    convexcut_file *file;
    convexcut_problem *problem;
    FILE *text = fopen("text.tif", "w");
    fputs("This is not an image.", text);
    fclose(text);
    FAILS(convexcut_file_open("missing.tif", NULL, &file), IO, "missing.tif: ");
    FAILS(convexcut_file_open("text.tif", NULL, &file), FORMAT, "text.tif: ");
    FAILS(convexcut_file_open("plane.tif", "QQ", &file), INVALID_ARGUMENT, "axes");
    FAILS(convexcut_problem_read("missing", &problem), IO, "missing: ");
    FAILS(convexcut_write_labels(&plane, NULL, "text.tif/labels.tif"), IO, "text.tif");
    FAILS(convexcut_write_labels(&plane, (double[]){0, 1}, "labels.tif"), INVALID_ARGUMENT, "voxel_size");
}

static void the_sample_is_built_in(void) {
    const convexcut_image_info *info;
    convexcut_image *image;
    OK(convexcut_image_sample(&image));
    OK(convexcut_image_describe(image, &info));
    CHECK(info->ndim == 2 && info->shape[0] == 512 && info->shape[1] == 512 && info->channels == 1);
    convexcut_image_free(image);
}

int main(void) {
    a_volume_keeps_its_labels_and_voxel_size();
    a_series_takes_another_files_calibration();
    a_problem_folder_keeps_its_hulls();
    faults_name_the_file();
    the_sample_is_built_in();
    return 0;
}
