/* A thousand runs, some cancelled, out of time or refused, leave no memory behind.
 * It is built with AddressSanitizer, which reports lost blocks; the counts here catch what is kept but still reachable.
 */
#include "check.h"

size_t __sanitizer_get_current_allocated_bytes(void);

static int32_t stop_if_asked(const convexcut_progress *progress, void *asked) {
    (void)progress;
    return *(int *)asked;
}

/* Returns whether the run ended by a cancel. */
static int run(uint32_t number) {
    int stop = number % 7 < 2, cancelled;
    convexcut_image *image = picture_image();
    convexcut_problem *problem = number % 4 == 1 ? ring_problem() : random_problem(stop ? 24 : 5, number);
    convexcut_options *options = options_of("gap", "0", "threads", "2", "time_limit", number % 11 ? "auto" : "0", NULL);
    convexcut_control *control;
    convexcut_result *result;
    OK(convexcut_control_new(&control));
    OK(convexcut_control_set_progress(control, stop_if_asked, &stop));
    if (number % 7 == 0) OK(convexcut_control_cancel(control));
    if (number % 4 == 1) OK(convexcut_options_set(options, "hull", "1=1"));
    if (number % 40 == 1) OK(convexcut_options_set(options, "method", "published"));

    OK(number % 4 ? convexcut_solve(problem, options, control, &result)
                  : convexcut_segment(image, options, control, &result));
    cancelled = report_of(result)->status == CONVEXCUT_OUTCOME_CANCELLED;
    OK(convexcut_control_set_start_result(control, result));
    convexcut_result_free(result);
    OK(convexcut_options_set(options, "hull", "9=9"));
    FAILS(convexcut_solve(problem, options, control, &result), INVALID_ARGUMENT, "hull");

    convexcut_control_free(control);
    convexcut_options_free(options);
    convexcut_problem_free(problem);
    convexcut_image_free(image);
    return cancelled;
}

int main(void) {
    int cancelled = 0;
    size_t before;
    for (uint32_t number = 0; number < 100; number++) run(number);
    before = __sanitizer_get_current_allocated_bytes();
    for (uint32_t number = 100; number < 1100; number++) cancelled += run(number);
    CHECK(cancelled > 50 && cancelled < 300);
    /* The thread pools free their queues in batches, so the total wavers by some kilobytes. */
    CHECK(__sanitizer_get_current_allocated_bytes() < before + 100000);
    return 0;
}
