/* A host may unload the DLL after HiGHS has run, and its threads and the process still end. */
#include <convexcut.h>

#include <stdio.h>
#include <stdlib.h>
#include <windows.h>

#define CHECK(condition) ((condition) ? (void)0 : (fprintf(stderr, "line %d: %s\n", __LINE__, #condition), exit(1)))
#define FIND(name) ((__typeof__(convexcut_##name) *)(void (*)(void))GetProcAddress(library, "convexcut_" #name))
#define OK(name, ...) CHECK(FIND(name)(__VA_ARGS__) == CONVEXCUT_OK)

static DWORD WINAPI load_solve_and_unload(void *seconds) {
    enum { SIDE = 12 };
    float costs[2 * SIDE * SIDE];
    const convexcut_array edges = {costs, CONVEXCUT_FLOAT32, 3, (size_t[]){2, SIDE, SIDE}, NULL};
    HMODULE library = LoadLibraryA("convexcut.dll");
    convexcut_problem *problem;
    convexcut_options *options;
    convexcut_result *result;
    const convexcut_report *report;
    uint32_t seed = 1;
    CHECK(library);
    for (size_t i = 0; i < 2 * SIDE * SIDE; i++) costs[i] = (float)((seed = seed * 1664525u + 1013904223u) >> 24) - 90;
    OK(problem_multicut, &edges, &problem);
    OK(options_new, &options);
    OK(options_set, options, "method", "published");
    OK(options_set, options, "time_limit", seconds);
    OK(solve, problem, options, NULL, &result);
    OK(result_report, result, &report);
    CHECK(report->iterations > 0);
    /* This leaves a message on the calling thread. */
    CHECK(FIND(options_set)(options, "unknown", "1") == CONVEXCUT_ERROR_INVALID_ARGUMENT);

    FIND(result_free)(result);
    FIND(options_free)(options);
    FIND(problem_free)(problem);
    CHECK(FreeLibrary(library));
    return 0;
}

int main(void) {
    for (int turn = 0; turn < 4; turn++) {
        HANDLE thread = CreateThread(NULL, 0, load_solve_and_unload, "1", 0, NULL);
        CHECK(thread && WaitForSingleObject(thread, 60000) == WAIT_OBJECT_0 && CloseHandle(thread));
    }
    return (int)load_solve_and_unload("1");
}
