/* Progress, cancel, and calls from several threads at once. */
#include "check.h"

#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>

typedef struct {
    pthread_t caller;
    convexcut_control *control;
    int from_another_thread, calls;
    double fraction;
} Follower;

static void *cancel(void *control) {
    OK(convexcut_control_cancel(control));
    return NULL;
}

static int32_t stop_the_run(const convexcut_progress *progress, void *user_data) {
    static const char *const stages[] = {"", "costs", "search", "proof", "objects"};
    Follower *follower = user_data;
    pthread_t other;
    CHECK(pthread_equal(pthread_self(), follower->caller));
    CHECK(strcmp(progress->stage_name, stages[progress->stage]) == 0 && progress->seconds > 0);
    CHECK(follower->fraction <= progress->fraction && progress->fraction <= 1);
    CHECK(progress->lower_bound <= progress->energy && progress->gap >= 0);
    follower->fraction = progress->fraction;
    follower->calls++;
    if (!isfinite(progress->energy)) return 0;
    if (!follower->from_another_thread) return 1;
    CHECK(pthread_create(&other, NULL, cancel, follower->control) == 0 && pthread_join(other, NULL) == 0);
    return 0;
}

static void a_cancelled_run_returns_a_feasible_result(int from_another_thread) {
    enum { N = 40 };
    convexcut_problem *problem = random_problem(N, 2);
    convexcut_options *options = options_of("gap", "0", NULL);
    Follower follower = {pthread_self(), NULL, from_another_thread, 0, 0};
    convexcut_result *result;
    uint32_t labels[N * N];
    const convexcut_array array = {labels, CONVEXCUT_UINT32, 2, (size_t[]){N, N}, NULL};
    size_t nonconvex;
    OK(convexcut_control_new(&follower.control));
    OK(convexcut_control_set_progress(follower.control, stop_the_run, &follower));
    OK(convexcut_solve(problem, options, follower.control, &result));
    CHECK(report_of(result)->status == CONVEXCUT_OUTCOME_CANCELLED && follower.calls > 0);
    OK(convexcut_result_labels(result, labels, N * N, NULL));
    OK(convexcut_nonconvex_objects(&array, NULL, NULL, 0, &nonconvex));
    CHECK(nonconvex == 0);
    convexcut_result_free(result);

    follower.calls = 0;
    OK(convexcut_control_set_progress(follower.control, NULL, NULL));
    OK(convexcut_solve(problem, options, follower.control, &result));
    CHECK(report_of(result)->status == CONVEXCUT_OUTCOME_CANCELLED && follower.calls == 0);
    convexcut_result_free(result);
    convexcut_control_free(follower.control);
    convexcut_options_free(options);
    convexcut_problem_free(problem);
}

static void a_cancel_before_the_costs_claims_nothing(void) {
    convexcut_image *image = picture_image();
    convexcut_control *control;
    convexcut_result *result;
    const convexcut_report *report;
    OK(convexcut_control_new(&control));
    OK(convexcut_control_cancel(control));
    OK(convexcut_segment(image, NULL, control, &result));
    report = report_of(result);
    CHECK(report->status == CONVEXCUT_OUTCOME_CANCELLED && report->objects == 0 && isinf(report->gap));
    /* No objects need no buffer. */
    OK(convexcut_result_measure(result, "size", NULL, 0, NULL));
    convexcut_result_free(result);
    convexcut_control_free(control);
    convexcut_image_free(image);
}

typedef struct {
    const convexcut_image *shared;
    char name[20];
    uint32_t labels[PIXELS];
} Job;

static void *work(void *argument) {
    Job *job = argument;
    convexcut_options *options = options_of("threads", "2", NULL);
    convexcut_result *result;
    CHECK(strcmp(convexcut_last_error(), "") == 0);
    FAILS(convexcut_options_set(options, job->name, "1"), INVALID_ARGUMENT, job->name);
    OK(convexcut_segment(job->shared, options, NULL, &result));
    OK(convexcut_result_labels(result, job->labels, PIXELS, NULL));
    CHECK(last_error_has(job->name));
    convexcut_result_free(result);
    convexcut_options_free(options);
    return NULL;
}

static void threads_share_an_image_and_keep_their_own_messages(void) {
    convexcut_image *image = picture_image();
    pthread_t threads[4];
    Job jobs[4];
    for (int i = 0; i < 4; i++) {
        jobs[i].shared = image;
        sprintf(jobs[i].name, "unknown_%d", i);
        CHECK(pthread_create(&threads[i], NULL, work, &jobs[i]) == 0);
    }
    for (int i = 0; i < 4; i++) {
        CHECK(pthread_join(threads[i], NULL) == 0);
        CHECK(jobs[i].labels[20 * WIDTH + 28] == 2 && memcmp(jobs[i].labels, jobs[0].labels, sizeof jobs->labels) == 0);
    }
    CHECK(strcmp(convexcut_last_error(), "") == 0);
    convexcut_image_free(image);
}

int main(void) {
    threads_share_an_image_and_keep_their_own_messages();
    a_cancelled_run_returns_a_feasible_result(0);
    a_cancelled_run_returns_a_feasible_result(1);
    a_cancel_before_the_costs_claims_nothing();
    return 0;
}
