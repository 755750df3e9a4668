/* The checks and fixtures that the C tests share. */
#ifndef CHECK_H
#define CHECK_H

#include <convexcut.h>

/* Each of these ends the program if it fails, with the place and the library's last message. */
#define CHECK(condition) check((condition), #condition, __FILE__, __LINE__)
#define OK(call) CHECK((call) == CONVEXCUT_OK)
/* The call fails with CONVEXCUT_ERROR_<code>, and the message holds `words`. */
#define FAILS(call, code, words) CHECK((call) == CONVEXCUT_ERROR_##code && last_error_has(words))
#define LENGTH(array) (sizeof(array) / sizeof *(array))

void check(int passed, const char *what, const char *file, int line);
int last_error_has(const char *words);
int listed(const char *const *list, const char *text);

/* Creates options from names and values, which end with NULL. */
convexcut_options *options_of(const char *name, ...);

/* A picture of two bright discs of radius 7, centred on (10, 11) and (20, 28), on a dark background. */
enum { HEIGHT = 32, WIDTH = 40, PIXELS = HEIGHT * WIDTH };
extern const size_t PICTURE_SHAPE[2];
uint8_t picture(size_t y, size_t x);
convexcut_image *picture_image(void);

/* Two labels, of which 1 is wanted on a square ring. Its convex optimum fills the hole. */
enum { SIDE = 7, CELLS = SIDE * SIDE };
extern const size_t RING_SHAPE[2];
#define RING_FREE_ENERGY -19.0
#define RING_CONVEX_ENERGY -18.5
convexcut_problem *ring_problem(void);

/* A multicut of seeded random costs. From a side of about 40, its optimum takes very long to prove. */
convexcut_problem *random_problem(size_t side, uint32_t seed);

const convexcut_report *report_of(const convexcut_result *result);

#endif
