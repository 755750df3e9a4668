/* Versions, and listing, setting and reading options. */
#include "check.h"

#include <math.h>
#include <string.h>

static int has_value(const convexcut_options *options, const char *name, const char *expected) {
    char value[100];
    size_t count;
    OK(convexcut_options_get(options, name, value, sizeof value, &count));
    return strcmp(value, expected) == 0 && count == strlen(expected) + 1;
}

static void the_list_describes_what_set_takes(void) {
    convexcut_options *options = options_of(NULL);
    const convexcut_option_info *info;
    int seen = 0;
    for (size_t index = 0; index < convexcut_option_count(); index++) {
        OK(convexcut_option_at(index, &info));
        CHECK(strlen(info->help) > 10 && has_value(NULL, info->name, info->default_value));
        CHECK((info->kind == CONVEXCUT_OPTION_CHOICE) == (info->choices[0] != NULL));
        for (const char *const *choice = info->choices; *choice; choice++) {
            OK(convexcut_options_set(options, info->name, *choice));
        }
        if (info->kind == CONVEXCUT_OPTION_INTEGER || info->kind == CONVEXCUT_OPTION_NUMBER) {
            double below = info->min - 1 - fabs(info->min);
            OK(convexcut_options_set_number(options, info->name, info->min));
            OK(convexcut_options_set_number(options, info->name, info->max));
            FAILS(convexcut_options_set_number(options, info->name, below), INVALID_ARGUMENT, info->name);
        } else {
            CHECK(isnan(info->min) && isnan(info->max));
        }
        if (info->kind == CONVEXCUT_OPTION_FLAG) {
            OK(convexcut_options_set_number(options, info->name, 1));
            FAILS(convexcut_options_set_number(options, info->name, 2), INVALID_ARGUMENT, "2 is not 0 or 1");
            CHECK(has_value(options, info->name, "true"));
            OK(convexcut_options_set_number(options, info->name, 0));
            CHECK(has_value(options, info->name, "false"));
        }
        if (strcmp(info->name, "tessellate") == 0) {
            CHECK(info->kind == CONVEXCUT_OPTION_FLAG && !info->for_solve && !info->advanced);
            CHECK(listed(info->modes, "membranes") && !listed(info->modes, "mask"));
            seen++;
        } else if (strcmp(info->name, "hull") == 0) {
            CHECK(info->kind == CONVEXCUT_OPTION_TEXT && info->for_solve && info->advanced);
            seen++;
        }
    }
    CHECK(seen == 2);
    FAILS(convexcut_option_at(convexcut_option_count(), &info), INVALID_ARGUMENT, "index");
    CHECK(info == NULL);
    convexcut_options_free(options);
}

static void values_read_back_and_copies_are_separate(void) {
    const uint32_t allowed[] = {2, 1};
    const int32_t steps[] = {1, 1, 1, -2};
    convexcut_options *options = options_of("mode", "dark", NULL), *copy;
    OK(convexcut_options_set_number(options, "gap", 0.125));
    OK(convexcut_options_set_hull(options, 2, allowed, 2));
    OK(convexcut_options_set_hull(options, 1, allowed + 1, 1));
    OK(convexcut_options_set_directions(options, steps, 2, 2));
    OK(convexcut_options_copy(options, &copy));
    OK(convexcut_options_set(options, "gap", "auto"));
    CHECK(has_value(options, "gap", "auto"));
    convexcut_options_free(options);
    CHECK(has_value(copy, "mode", "dark") && has_value(copy, "gap", "0.125"));
    CHECK(has_value(copy, "hull", "1=1;2=1,2") && has_value(copy, "directions", "1,1;1,-2"));
    convexcut_options_free(copy);
}

static void wrong_values_are_named_and_change_nothing(void) {
    const uint32_t allowed[] = {1};
    const int32_t steps[] = {2, 4};
    convexcut_options *options = options_of("directions", "16", NULL);
    char small[3] = "ab";
    size_t count;
    FAILS(convexcut_options_set(options, "colour", "red"), INVALID_ARGUMENT, "colour: unknown option");
    FAILS(convexcut_options_set(options, "mode", "shiny"), INVALID_ARGUMENT, "mode: ");
    FAILS(convexcut_options_set(options, "mode", "\xff"), INVALID_ARGUMENT, "value: the text is not UTF-8");
    FAILS(convexcut_options_set_number(options, "gap", NAN), INVALID_ARGUMENT, "gap: ");
    FAILS(convexcut_options_set_hull(options, 2, allowed, 1), INVALID_ARGUMENT, "hull: ");
    FAILS(convexcut_options_set_hull(options, 1, allowed, SIZE_MAX), TOO_LARGE, "allowed: ");
    FAILS(convexcut_options_set_directions(options, steps, 1, 2), INVALID_ARGUMENT, "not coprime");
    FAILS(convexcut_options_set_directions(options, steps, 1, 0), INVALID_ARGUMENT, "directions: ");
    FAILS(convexcut_options_set_directions(options, steps, SIZE_MAX / 2 + 2, 2), TOO_LARGE, "steps: ");
    CHECK(has_value(options, "mode", "auto") && has_value(options, "directions", "16"));

    OK(convexcut_options_get(options, "mode", NULL, 0, &count));
    CHECK(count == sizeof "auto");
    FAILS(convexcut_options_get(options, "mode", small, sizeof small, NULL), BUFFER_TOO_SMALL, "5 are needed");
    CHECK(strcmp(small, "ab") == 0);
    convexcut_options_free(options);
}

int main(void) {
    CHECK(convexcut_abi_version() == CONVEXCUT_ABI_VERSION && strchr(convexcut_version(), '.'));
    CHECK(strcmp(convexcut_last_error(), "") == 0);
    the_list_describes_what_set_takes();
    values_read_back_and_copies_are_separate();
    wrong_values_are_named_and_change_nothing();
    return 0;
}
