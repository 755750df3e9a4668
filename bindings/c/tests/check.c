#include "check.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

const size_t PICTURE_SHAPE[2] = {HEIGHT, WIDTH};
const size_t RING_SHAPE[2] = {SIDE, SIDE};

void check(int passed, const char *what, const char *file, int line) {
    if (!passed) {
        fprintf(stderr, "%s:%d: failed: %s\nlast error: %s\n", file, line, what, convexcut_last_error());
        exit(1);
    }
}

int last_error_has(const char *words) { return strstr(convexcut_last_error(), words) != NULL; }

int listed(const char *const *list, const char *text) {
    while (*list && strcmp(*list, text) != 0) list++;
    return *list != NULL;
}

convexcut_options *options_of(const char *name, ...) {
    convexcut_options *options;
    va_list rest;
    OK(convexcut_options_new(&options));
    va_start(rest, name);
    for (; name; name = va_arg(rest, const char *)) {
        OK(convexcut_options_set(options, name, va_arg(rest, const char *)));
    }
    va_end(rest);
    return options;
}

static int in_disc(int dy, int dx) { return dy * dy + dx * dx <= 52; }

uint8_t picture(size_t y, size_t x) {
    return in_disc((int)y - 10, (int)x - 11) || in_disc((int)y - 20, (int)x - 28) ? 100 : 0;
}

convexcut_image *picture_image(void) {
    uint8_t pixels[PIXELS];
    convexcut_array array = {pixels, CONVEXCUT_UINT8, 2, PICTURE_SHAPE, NULL};
    convexcut_image *image;
    for (size_t i = 0; i < PIXELS; i++) pixels[i] = picture(i / WIDTH, i % WIDTH);
    OK(convexcut_image_new(&array, &image));
    return image;
}

/* Label 1 gains 1 on each of the ring's 24 pixels, and costs 1.5 in the hole and outside. Each cut edge costs 1/4
 * across the hole's 4 edges and 1/5 elsewhere: free, -24 + 20/5 + 4/4; convex, -24 + 20/5 + 1.5. */
convexcut_problem *ring_problem(void) {
    const size_t shape[3] = {2, SIDE, SIDE};
    double unary[2][SIDE][SIDE] = {{{0}}}, edges[2][SIDE][SIDE];
    convexcut_array unary_array = {unary, CONVEXCUT_FLOAT64, 3, shape, NULL};
    convexcut_array edge_array = {edges, CONVEXCUT_FLOAT64, 3, shape, NULL};
    convexcut_problem *problem;
    for (int y = 0; y < SIDE; y++) {
        for (int x = 0; x < SIDE; x++) {
            int on_ring = abs(y - 3) <= 2 && abs(x - 3) <= 2 && (y != 3 || x != 3);
            unary[1][y][x] = on_ring ? -1 : 1.5;
            edges[0][y][x] = edges[1][y][x] = 0.2;
        }
    }
    edges[0][2][3] = edges[0][3][3] = edges[1][3][2] = edges[1][3][3] = 0.25;
    OK(convexcut_problem_potts(&unary_array, &edge_array, &problem));
    return problem;
}

convexcut_problem *random_problem(size_t side, uint32_t seed) {
    const size_t shape[3] = {2, side, side};
    float *edges = malloc(2 * side * side * sizeof *edges);
    convexcut_array array = {edges, CONVEXCUT_FLOAT32, 3, shape, NULL};
    convexcut_problem *problem;
    for (size_t i = 0; i < 2 * side * side; i++) {
        seed = seed * 1664525u + 1013904223u;
        edges[i] = (float)(seed >> 24) / 128 - 0.6f;
    }
    OK(convexcut_problem_multicut(&array, &problem));
    free(edges);
    return problem;
}

const convexcut_report *report_of(const convexcut_result *result) {
    const convexcut_report *report;
    OK(convexcut_result_report(result, &report));
    return report;
}
