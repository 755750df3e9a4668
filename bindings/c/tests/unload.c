/* No thread outlives its call, even after a stop, and the host may then unload the library.
 * This program is not linked to the library. Its own pthread_create and pthread_join count the library's calls.
 */
#define _GNU_SOURCE
#include <convexcut.h>

#include <dlfcn.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

#define CHECK(condition) ((condition) ? (void)0 : (fprintf(stderr, "line %d: %s\n", __LINE__, #condition), exit(1)))
#define FIND(from, name) (__extension__(__typeof__(name) *) dlsym(from, #name))
#define OK(name, ...) CHECK(FIND(library, convexcut_##name)(__VA_ARGS__) == CONVEXCUT_OK)

static atomic_int started, joined;

int pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*run)(void *), void *argument) {
    started++;
    return FIND(RTLD_NEXT, pthread_create)(thread, attributes, run, argument);
}

int pthread_join(pthread_t thread, void **result) {
    int status = FIND(RTLD_NEXT, pthread_join)(thread, result);
    joined++;
    return status;
}

/* Stops once there are more threads than the two workers, so while HiGHS runs. */
static int32_t stop_in_highs(const convexcut_progress *progress, void *before) {
    (void)progress;
    return started > *(int *)before + 2;
}

static void *load_solve_and_unload(void *stop) {
    enum { SIDE = 24 };
    float costs[2 * SIDE * SIDE];
    const convexcut_array edges = {costs, CONVEXCUT_FLOAT32, 3, (size_t[]){2, SIDE, SIDE}, NULL};
    void *library = dlopen("libconvexcut.so.1", RTLD_NOW);
    convexcut_problem *problem;
    convexcut_options *options;
    convexcut_control *control;
    convexcut_result *result;
    const convexcut_report *report;
    uint32_t seed = 1;
    int before = started, running = started - joined;
    CHECK(library);
    for (size_t i = 0; i < 2 * SIDE * SIDE; i++) costs[i] = (float)((seed = seed * 1664525u + 1013904223u) >> 24) - 90;
    OK(problem_multicut, &edges, &problem);
    OK(options_new, &options);
    OK(options_set, options, "threads", "2");
    OK(options_set, options, stop ? "method" : "gap", stop ? "published" : "0.5");
    OK(control_new, &control);
    if (stop) OK(control_set_progress, control, stop_in_highs, &before);

    OK(solve, problem, options, control, &result);
    CHECK(started >= before + 2 && started - joined == running);
    OK(result_report, result, &report);
    CHECK((report->status == CONVEXCUT_OUTCOME_CANCELLED) == (stop != NULL));

    FIND(library, convexcut_result_free)(result);
    FIND(library, convexcut_control_free)(control);
    FIND(library, convexcut_options_free)(options);
    FIND(library, convexcut_problem_free)(problem);
    CHECK(dlclose(library) == 0);
    return NULL;
}

int main(void) {
    int yes = 1;
    /* Before glibc 2.34 the real functions are in this library, which a linker may drop as unused. */
    CHECK(dlopen("libpthread.so.0", RTLD_NOW | RTLD_GLOBAL));
    for (int turn = 0; turn < 8; turn++) {
        /* A host's thread that ends after the unloading runs the destructors that the library left on it. */
        pthread_t thread;
        CHECK(pthread_create(&thread, NULL, load_solve_and_unload, turn % 2 ? &yes : NULL) == 0);
        CHECK(pthread_join(thread, NULL) == 0);
    }
    load_solve_and_unload(&yes);
    return 0;
}
