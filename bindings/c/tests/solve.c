/* Problems of raw costs: hulls, proofs, time limits and starts. */
#include "check.h"

#include <math.h>
#include <string.h>

static int near(double a, double b) { return fabs(a - b) < 1e-4; }

static void the_ring_is_filled_only_when_it_must_be_convex(void) {
    convexcut_problem *problem = ring_problem();
    convexcut_options *convex = options_of("hull", "1=1", "gap", "0", NULL);
    convexcut_result *result;
    const convexcut_result_info *info;
    const convexcut_report *report;
    uint32_t labels[CELLS], solution[CELLS];
    const convexcut_array array = {labels, CONVEXCUT_UINT32, 2, RING_SHAPE, NULL};
    double energy;
    int32_t feasible;
    size_t count;

    OK(convexcut_solve(problem, NULL, NULL, &result));
    OK(convexcut_result_labels(result, labels, CELLS, NULL));
    CHECK(near(report_of(result)->energy, RING_FREE_ENERGY) && labels[CELLS / 2] == 0);
    OK(convexcut_problem_evaluate(problem, convex, &array, &energy, &feasible));
    CHECK(near(energy, RING_FREE_ENERGY) && !feasible);
    convexcut_result_free(result);

    OK(convexcut_solve(problem, convex, NULL, &result));
    report = report_of(result);
    CHECK(report->status == CONVEXCUT_OUTCOME_OPTIMAL && strcmp(report->status_name, "optimal") == 0);
    CHECK(near(report->energy, RING_CONVEX_ENERGY) && near(report->lower_bound, RING_CONVEX_ENERGY));
    CHECK(near(report->unconstrained_energy, RING_FREE_ENERGY) && near(report->gap, 0));
    CHECK(report->objects == 1 && report->seconds > 0);
    OK(convexcut_result_labels(result, labels, CELLS, NULL));
    OK(convexcut_result_solution(result, solution, CELLS, NULL));
    CHECK(labels[CELLS / 2] == 1 && memcmp(labels, solution, sizeof labels) == 0);
    OK(convexcut_problem_evaluate(problem, convex, &array, &energy, &feasible));
    CHECK(energy == report->energy && feasible);

    OK(convexcut_result_describe(result, &info));
    CHECK(info->pixels == CELLS && !info->measurements[0] && !info->notes[0] && !info->has_classes);
    FAILS(convexcut_result_measure(result, "size", NULL, 0, &count), INVALID_ARGUMENT, "convexcut_solve");
    convexcut_result_free(result);

    OK(convexcut_options_set(convex, "hull", "5=5"));
    FAILS(convexcut_solve(problem, convex, NULL, &result), INVALID_ARGUMENT, "hull: unknown label 5");
    CHECK(result == NULL);
    convexcut_options_free(convex);
    convexcut_problem_free(problem);
}

static void a_run_with_no_time_is_no_worse_than_its_start(void) {
    enum { N = 12 };
    convexcut_problem *problem = random_problem(N, 1);
    convexcut_options *loose = options_of("gap", "1", NULL), *hurried = options_of("time_limit", "0", "gap", "0", NULL);
    convexcut_control *control;
    convexcut_result *first, *second;
    uint32_t solution[N * N];
    convexcut_array start = {solution, CONVEXCUT_UINT32, 2, (size_t[]){N, N}, NULL};
    double energy;
    OK(convexcut_control_new(&control));
    OK(convexcut_solve(problem, loose, NULL, &first));
    OK(convexcut_result_solution(first, solution, N * N, NULL));
    energy = report_of(first)->energy;
    OK(convexcut_control_set_start_result(control, first));
    convexcut_result_free(first);

    for (int from_array = 0; from_array < 2; from_array++) {
        if (from_array) OK(convexcut_control_set_start(control, &start));
        OK(convexcut_solve(problem, hurried, control, &second));
        CHECK(report_of(second)->status == CONVEXCUT_OUTCOME_TIME_LIMIT && report_of(second)->energy <= energy);
        convexcut_result_free(second);
    }

    start.shape = RING_SHAPE;
    OK(convexcut_control_set_start(control, &start));
    FAILS(convexcut_solve(problem, hurried, control, &second), INVALID_ARGUMENT, "start: the shape");
    OK(convexcut_control_set_start(control, NULL));
    OK(convexcut_solve(problem, hurried, control, &second));
    convexcut_result_free(second);
    convexcut_control_free(control);
    convexcut_options_free(loose);
    convexcut_options_free(hurried);
    convexcut_problem_free(problem);
}

static void wrong_costs_are_refused(void) {
    float costs[12] = {0};
    const convexcut_array wide = {costs, CONVEXCUT_FLOAT32, 3, (size_t[]){2, 2, 3}, NULL};
    const convexcut_array tall = {costs, CONVEXCUT_FLOAT32, 3, (size_t[]){2, 3, 2}, NULL};
    const convexcut_array deep = {costs, CONVEXCUT_FLOAT32, 3, (size_t[]){3, 2, 2}, NULL};
    convexcut_problem *problem;
    FAILS(convexcut_problem_potts(&wide, &tall, &problem), INVALID_ARGUMENT, "unary: the shape");
    FAILS(convexcut_problem_multicut(&deep, &problem), INVALID_ARGUMENT, "edges: the shape");
    costs[1] = NAN;
    FAILS(convexcut_problem_multicut(&wide, &problem), INVALID_ARGUMENT, "finite");
}

int main(void) {
    the_ring_is_filled_only_when_it_must_be_convex();
    a_run_with_no_time_is_no_worse_than_its_start();
    wrong_costs_are_refused();
    return 0;
}
