// A host with a HiGHS and a zstd of its own links the static library, and neither side gets the other's.
#include <convexcut.hpp>

extern "C" {
#include "check.h"

void *Highs_create() { return nullptr; }
int Highs_run(void *) { return 42; }
unsigned ZSTD_isError(size_t) { return 43; }
}

int main() {
    convexcut::Problem ring(ring_problem());
    convexcut::Options options;
    options.set("hull", "1=1").set("gap", 0).set("method", "published");
    CHECK(convexcut::solve(ring, options).labels()[CELLS / 2] == 1);
    CHECK(Highs_run(Highs_create()) == 42 && ZSTD_isError(0) == 43);
}
