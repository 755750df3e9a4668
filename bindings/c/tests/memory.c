/* Under a cap on memory, a job that cannot fit is an error, and the host goes on. */
#define _POSIX_C_SOURCE 200809L
#include "check.h"

#ifndef _WIN32
#include <sys/resource.h>
#endif

int main(void) {
    const uint8_t value = 1;
    const ptrdiff_t still[3] = {0, 0, 0};
    const convexcut_array vast = {&value, CONVEXCUT_UINT8, 2, (size_t[]){20000, 20000}, still};
    const convexcut_array large = {&value, CONVEXCUT_UINT8, 2, (size_t[]){6000, 6000}, still};
    const convexcut_array edges = {&value, CONVEXCUT_UINT8, 3, (size_t[]){2, 3000, 3000}, still};
    /* Under the cap, these fit once, or each by itself, but not twice or together. */
    const convexcut_array wide = {&value, CONVEXCUT_UINT8, 3, (size_t[]){2, 7000, 7000}, still};
    const convexcut_array thin = {&value, CONVEXCUT_UINT8, 3, (size_t[]){50000000, 1, 1}, still};
    const convexcut_array column = {&value, CONVEXCUT_UINT8, 2, (size_t[]){60000000, 1}, still};
    size_t count;
    convexcut_options *options = options_of("threads", "1", NULL);
    convexcut_image *image;
    convexcut_problem *problem;
    convexcut_result *result;
#ifndef _WIN32 /* There, whoever starts this sets the cap. */
    CHECK(setrlimit(RLIMIT_AS, &(struct rlimit){600 << 20, 600 << 20}) == 0);
#endif
    FAILS(convexcut_image_new(&vast, &image), TOO_LARGE, "memory");

    FAILS(convexcut_image_with_channels(&thin, 0, &image), TOO_LARGE, "memory");
    FAILS(convexcut_nonconvex_objects(&column, NULL, NULL, 0, &count), TOO_LARGE, "labels: too large for memory");
    FAILS(convexcut_problem_potts(&wide, &wide, &problem), TOO_LARGE, "problem: too large for memory");
    OK(convexcut_problem_multicut(&wide, &problem));
    convexcut_problem_free(problem);

    OK(convexcut_image_new(&large, &image));
    FAILS(convexcut_segment(image, options, NULL, &result), TOO_LARGE, "image: too large for memory");
    convexcut_image_free(image);
    OK(convexcut_problem_multicut(&edges, &problem));
    FAILS(convexcut_solve(problem, options, NULL, &result), TOO_LARGE, "problem: too large for memory");
    convexcut_problem_free(problem);

    image = picture_image();
    OK(convexcut_segment(image, options, NULL, &result));
    CHECK(report_of(result)->objects == 2);
    convexcut_result_free(result);
    convexcut_image_free(image);
    convexcut_options_free(options);
    return 0;
}
