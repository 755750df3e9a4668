/* Corrects a result with clicks: patches, undo, refusals, replay and the review. */
#include "check.h"

#include <math.h>
#include <string.h>

enum { FIRST = 10 * WIDTH + 11, SECOND = 20 * WIDTH + 28 };

static convexcut_result *segmented(void) {
    convexcut_image *image = picture_image();
    convexcut_options *options = options_of("mode", "mask", NULL);
    convexcut_result *result;
    OK(convexcut_segment(image, options, NULL, &result));
    convexcut_options_free(options);
    convexcut_image_free(image);
    CHECK(report_of(result)->objects == 2);
    return result;
}

static int has_labels(const convexcut_result *result, const uint32_t *wanted) {
    uint32_t labels[PIXELS];
    OK(convexcut_result_labels(result, labels, PIXELS, NULL));
    return memcmp(labels, wanted, sizeof labels) == 0;
}

/* As a viewer keeps its layer up to date. */
static void paste(const convexcut_change *change, uint32_t *layer) {
    size_t at = 0;
    for (size_t y = change->box_min[0]; y < change->box_max[0]; y++) {
        for (size_t x = change->box_min[1]; x < change->box_max[1]; x++) layer[y * WIDTH + x] = change->labels[at++];
    }
    CHECK(at == change->pixels);
}

static void patches_keep_a_layer_current(void) {
    convexcut_result *result = segmented(), *again = segmented();
    const convexcut_report *report = report_of(result);
    const double bound = report->lower_bound;
    const convexcut_change *change;
    uint32_t original[PIXELS], layer[PIXELS];
    double numbers[2];
    char text[200];
    size_t count;
    OK(convexcut_result_labels(result, original, PIXELS, NULL));
    memcpy(layer, original, sizeof layer);

    OK(convexcut_result_edit(result, "split", (double[]){20, 24.6, 20.2, 31}, 2, &change));
    paste(change, layer);
    CHECK(has_labels(result, layer) && layer[SECOND - 3] == 2 && layer[SECOND + 3] == 3 && report->objects == 3);
    CHECK(change->edits == 1 && strcmp(change->message, "Split object 2 into objects 2 and 3.") == 0);
    OK(convexcut_result_edit(result, "remove", (double[]){10, 11}, 1, &change));
    paste(change, layer);
    CHECK(has_labels(result, layer) && layer[FIRST] == 0 && report->lower_bound == bound);
    OK(convexcut_result_measure(result, "label", numbers, 2, NULL));
    CHECK(numbers[0] == 2 && numbers[1] == 3);
    OK(convexcut_result_outline(result, 3, 0, NULL, 0, &count));
    FAILS(convexcut_result_outline(result, 1, 0, NULL, 0, &count), INVALID_ARGUMENT, "label");

    OK(convexcut_result_edits(result, "line", 4, text, sizeof text, NULL));
    CHECK(strcmp(text, "split@4 20,25 20,31; remove@4 10,11") == 0);
    OK(convexcut_result_replay(again, text, 3, &change));
    CHECK(change->edits == 0 && change->pixels == 0 && has_labels(again, original));
    OK(convexcut_result_edits(result, "json", 0, text, sizeof text, NULL));
    OK(convexcut_result_replay(again, text, 0, NULL));
    CHECK(has_labels(again, layer));

    for (size_t left = 2; left-- > 0;) {
        OK(convexcut_result_undo(result, &change));
        paste(change, layer);
        CHECK(change->edits == left && has_labels(result, layer));
    }
    CHECK(has_labels(result, original));
    FAILS(convexcut_result_undo(result, &change), INVALID_ARGUMENT, "no edit");
    convexcut_result_free(again);
    convexcut_result_free(result);
}

static void a_refusal_changes_nothing(void) {
    convexcut_result *result = segmented(), *solved;
    convexcut_problem *problem = ring_problem();
    uint32_t original[PIXELS];
    char text[4];
    OK(convexcut_result_labels(result, original, PIXELS, NULL));
    FAILS(convexcut_result_edit(result, "erase", (double[]){1, 1}, 1, NULL), INVALID_ARGUMENT, "action");
    FAILS(convexcut_result_edit(result, "split", (double[]){1, 1}, 1, NULL), INVALID_ARGUMENT, "at least 2");
    FAILS(convexcut_result_edit(result, "add", (double[]){1, NAN}, 1, NULL), INVALID_ARGUMENT, "outside");
    FAILS(convexcut_result_edit(result, "add", (double[]){HEIGHT, 1}, 1, NULL), INVALID_ARGUMENT, "outside");
    FAILS(convexcut_result_edit(result, "add", (double[]){1, 1}, SIZE_MAX, NULL), TOO_LARGE, "points");
    FAILS(convexcut_result_replay(result, "split 10,8 10,14; merge 10,9 10,13", 0, NULL), INVALID_ARGUMENT, "edit 2");
    FAILS(convexcut_result_edits(result, "xml", 0, text, sizeof text, NULL), INVALID_ARGUMENT, "format");
    OK(convexcut_result_edits(result, "line", 0, text, sizeof text, NULL));
    CHECK(text[0] == 0 && has_labels(result, original));
    OK(convexcut_solve(problem, NULL, NULL, &solved));
    FAILS(convexcut_result_edit(solved, "add", (double[]){1, 1}, 1, NULL), INVALID_ARGUMENT, "convexcut_solve");
    convexcut_result_free(solved);
    convexcut_problem_free(problem);
    convexcut_result_free(result);
}

static void the_review_leaves_out_what_was_confirmed(void) {
    convexcut_result *result = segmented();
    const convexcut_review *review;
    OK(convexcut_result_review(result, 1, &review));
    CHECK(review->label == 1 && review->rank == 1 && review->count == 2);
    CHECK(review->point[0] == 10 && review->point[1] == 11 && review->box_min[0] < 10 && review->box_max[1] > 11);
    OK(convexcut_result_edit(result, "add", (double[]){10, 11}, 1, NULL));
    OK(convexcut_result_review(result, 1, &review));
    CHECK(review->label == 2 && review->rank == 1 && review->count == 1);
    OK(convexcut_result_review(result, 1, &review));
    CHECK(review->label == 0 && review->count == 1);
    OK(convexcut_result_undo(result, NULL));
    OK(convexcut_result_review(result, -1, &review));
    CHECK(review->label == 1);
    convexcut_result_free(result);
}

int main(void) {
    patches_keep_a_layer_current();
    a_refusal_changes_nothing();
    the_review_leaves_out_what_was_confirmed();
    return 0;
}
