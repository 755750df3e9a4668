/* Succeeds if two files hold the same labels, and some objects. */
#include "check.h"

#include <stdlib.h>
#include <string.h>

static uint32_t *read_labels(const char *path, size_t *count) {
    convexcut_file *file;
    uint32_t *labels;
    OK(convexcut_file_open(path, NULL, &file));
    OK(convexcut_file_read_labels(file, 0, NULL, 0, count));
    labels = malloc(*count * sizeof *labels);
    OK(convexcut_file_read_labels(file, 0, labels, *count, NULL));
    convexcut_file_free(file);
    return labels;
}

int main(int argc, char **argv) {
    size_t count, other_count, labelled = 0;
    uint32_t *labels, *others;
    CHECK(argc == 3);
    labels = read_labels(argv[1], &count);
    others = read_labels(argv[2], &other_count);
    for (size_t i = 0; i < count; i++) labelled += labels[i] > 1;
    CHECK(labelled > 0 && count == other_count && memcmp(labels, others, count * sizeof *labels) == 0);
    free(labels);
    free(others);
    return 0;
}
