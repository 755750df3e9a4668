/* Finds the convex objects of an image file, and writes their labels.
 *
 *     cc segment.c -o segment $(pkg-config --cflags --libs convexcut)
 *     ./segment nuclei.tif labels.tif [OPTION VALUE]...
 */
#include <convexcut.h>
#include <stdio.h>
#include <stdlib.h>

static void check(convexcut_status status) {
    if (status != CONVEXCUT_OK) {
        fprintf(stderr, "%s\n", convexcut_last_error());
        exit(1);
    }
}

int main(int argc, char **argv) {
    if (argc < 3 || argc % 2 == 0) {
        fprintf(stderr, "usage: %s IMAGE LABELS.tif [OPTION VALUE]...\n", argv[0]);
        return 2;
    }
    convexcut_options *options;
    check(convexcut_options_new(&options));
    for (int i = 3; i < argc; i += 2) check(convexcut_options_set(options, argv[i], argv[i + 1]));

    convexcut_file *file;
    convexcut_image *image;
    const convexcut_image_info *info;
    check(convexcut_file_open(argv[1], NULL, &file));
    check(convexcut_file_read(file, options, 0, &image));
    check(convexcut_image_describe(image, &info));

    convexcut_result *result;
    const convexcut_report *report;
    check(convexcut_segment(image, options, NULL, &result));
    check(convexcut_result_report(result, &report));
    printf("%zu objects, energy %.1f, gap %.2f%%\n", report->objects, report->energy, 100 * report->gap);

    uint32_t *labels = malloc(info->pixels * sizeof *labels);
    check(convexcut_result_labels(result, labels, info->pixels, NULL));
    convexcut_array array = {labels, CONVEXCUT_UINT32, info->ndim, info->shape, NULL};
    check(convexcut_write_labels_like(&array, file, argv[2]));

    free(labels);
    convexcut_result_free(result);
    convexcut_image_free(image);
    convexcut_file_free(file);
    convexcut_options_free(options);
    return 0;
}
