/* Lessons, learning and models. */
#include "check.h"

#include <stdlib.h>
#include <string.h>

#define REFUSES(argument, call) FAILS(convexcut_##call, NULL_POINTER, #argument ": must not be NULL")

static uint8_t labels[PIXELS];
static const convexcut_array LABELS = {labels, CONVEXCUT_UINT8, 2, PICTURE_SHAPE, NULL};

static int32_t follow(const convexcut_progress *progress, void *learning) {
    *(int *)learning |= progress->stage == CONVEXCUT_STAGE_LEARNING;
    return 0;
}

static convexcut_model *a_lesson_gives_a_model(const convexcut_image *image) {
    const convexcut_array turned = {labels, CONVEXCUT_UINT8, 2, (size_t[]){WIDTH, HEIGHT}, NULL};
    const convexcut_learned_info *info;
    convexcut_lesson *lesson;
    convexcut_learned *learned;
    convexcut_control *control;
    convexcut_model *model;
    int learning = 0;
    OK(convexcut_lesson_new(&lesson));
    FAILS(convexcut_learn(lesson, NULL, NULL, &learned), INVALID_ARGUMENT, "lesson: it has no examples");
    FAILS(convexcut_lesson_add(lesson, image, &turned, NULL), INVALID_ARGUMENT, "labels: the shape");
    FAILS(convexcut_lesson_add(lesson, image, &LABELS, &turned), INVALID_ARGUMENT, "region: the shape");
    REFUSES(image, lesson_add(lesson, NULL, &LABELS, NULL));
    REFUSES(labels, lesson_add(lesson, image, NULL, NULL));
    OK(convexcut_lesson_add(lesson, image, &LABELS, NULL));
    OK(convexcut_lesson_set_steps(lesson, 3));
    OK(convexcut_lesson_set_seed(lesson, 7));
    OK(convexcut_control_new(&control));
    OK(convexcut_control_set_progress(control, follow, &learning));
    REFUSES(out, learn(lesson, NULL, NULL, NULL));
    OK(convexcut_learn(lesson, NULL, control, &learned));
    convexcut_control_free(control);
    convexcut_lesson_free(lesson);

    OK(convexcut_learned_describe(learned, &info));
    CHECK(learning && info->steps == 3 && !info->cancelled && info->objects == 2 && info->held_back == 0);
    CHECK(info->after == 1 && strstr(info->summary, "2 labelled objects"));
    CHECK(strstr(info->notes[0], "binary mask") && strstr(info->notes[1], "held back") && !info->notes[2]);
    OK(convexcut_learned_model(learned, &model));
    convexcut_learned_free(learned);
    return model;
}

static void a_model_survives_a_file_and_memory(const convexcut_model *model) {
    const convexcut_model_info *info, *again;
    convexcut_model *read, *copy;
    uint8_t *bytes;
    size_t count;
    OK(convexcut_model_write(model, "discs.model"));
    OK(convexcut_model_read("discs.model", &read));
    OK(convexcut_model_bytes(read, NULL, 0, &count));
    bytes = malloc(count);
    OK(convexcut_model_bytes(read, bytes, count, NULL));
    FAILS(convexcut_model_from_bytes(bytes, count - 1, &copy), FORMAT, "damaged");
    FAILS(convexcut_model_read("missing.model", &copy), IO, "missing.model: ");
    OK(convexcut_model_from_bytes(bytes, count, &copy));
    free(bytes);
    OK(convexcut_model_describe(model, &info));
    OK(convexcut_model_describe(copy, &again));
    CHECK(strlen(info->sha256) == 64 && strcmp(info->sha256, again->sha256) == 0);
    CHECK(again->channels == 1 && again->diameter > 12 && again->diameter < 16);
    convexcut_model_free(read);
    convexcut_model_free(copy);
}

static void a_model_is_an_option(const convexcut_image *image, const convexcut_model *model) {
    convexcut_options *options = options_of(NULL);
    const convexcut_model_info *info;
    convexcut_result *result;
    convexcut_model *used;
    OK(convexcut_options_set_model(options, model));
    OK(convexcut_segment(image, options, NULL, &result));
    CHECK(report_of(result)->objects == 2);
    convexcut_result_free(result);
    for (int embedded = 0; embedded < 2; embedded++) {
        OK(convexcut_options_model(options, &used));
        OK(convexcut_model_describe(used, &info));
        CHECK(strcmp(info->name, embedded ? "embedded" : "unsaved") == 0);
        convexcut_model_free(used);
        OK(convexcut_options_set_model(options, NULL));
    }
    convexcut_options_free(options);
}

static void nulls_are_named(const convexcut_model *model) {
    const convexcut_learned_info *learned_info;
    const convexcut_model_info *model_info;
    convexcut_learned *learned;
    convexcut_model *made;
    size_t count;
    REFUSES(out, lesson_new(NULL));
    REFUSES(lesson, lesson_add(NULL, NULL, &LABELS, NULL));
    REFUSES(lesson, lesson_set_steps(NULL, 1));
    REFUSES(lesson, lesson_set_seed(NULL, 1));
    REFUSES(lesson, learn(NULL, NULL, NULL, &learned));
    REFUSES(learned, learned_describe(NULL, &learned_info));
    REFUSES(learned, learned_model(NULL, &made));
    REFUSES(path, model_read(NULL, &made));
    REFUSES(bytes, model_from_bytes(NULL, 1, &made));
    REFUSES(model, model_describe(NULL, &model_info));
    REFUSES(model, model_bytes(NULL, NULL, 0, &count));
    REFUSES(path, model_write(model, NULL));
    REFUSES(options, options_set_model(NULL, model));
    REFUSES(out, options_model(NULL, NULL));
    convexcut_lesson_free(NULL);
    convexcut_learned_free(NULL);
    convexcut_model_free(NULL);
}

int main(void) {
    convexcut_image *image = picture_image();
    convexcut_model *model;
    for (size_t i = 0; i < PIXELS; i++) labels[i] = picture(i / WIDTH, i % WIDTH) > 0;
    model = a_lesson_gives_a_model(image);
    a_model_survives_a_file_and_memory(model);
    a_model_is_an_option(image, model);
    nulls_are_named(model);
    convexcut_model_free(model);
    convexcut_image_free(image);
    return 0;
}
