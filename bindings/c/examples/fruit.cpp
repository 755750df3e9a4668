// An apple in front of an orange. The apple is convex. What shows of the orange is not, but only apple may lie in its
// hull, so that the glare on each fruit, which looks like the table, is still labelled as fruit.
//
//     cmake -B build && cmake --build build
//     build/fruit labels.tif [PROBLEM_FOLDER]
#include <convexcut.hpp>

#include <cmath>
#include <iostream>

enum Label : uint32_t { Table, Apple, Orange };
constexpr size_t height = 28, width = 44, pixels = height * width;

// What a pixel classifier might take each pixel for.
static Label seen(double y, double x) {
    if (std::hypot(y - 10, x - 28) < 2 || std::hypot(y - 11, x - 11) < 3) return Table;
    if (std::hypot(y - 15, x - 30) < 10) return Apple;
    return std::hypot(y - 13, x - 15) < 12 ? Orange : Table;
}

int main(int argc, char **argv) try {
    if (argc != 2 && argc != 3) {
        std::cerr << "usage: " << argv[0] << " LABELS.tif [PROBLEM_FOLDER]\n";
        return 2;
    }
    std::vector<float> unary(3 * pixels, 1.0f), edges(2 * pixels, 0.1f);
    for (size_t y = 0; y < height; y++) {
        for (size_t x = 0; x < width; x++) unary[seen(double(y), double(x)) * pixels + y * width + x] = 0;
    }
    auto problem = convexcut::Problem::potts({unary, {3, height, width}}, {edges, {2, height, width}});

    convexcut::Options options;
    options.set_hull(Apple, {Apple}).set_hull(Orange, {Orange, Apple}).set("gap", 0.2);
    auto result = convexcut::solve(problem, options);

    auto labels = result.labels();
    for (size_t i = 0; i < pixels; i++) std::cout << ".AO"[labels[i]] << (i % width == width - 1 ? "\n" : "");
    const auto &report = result.report();
    std::cout << report.status_name << ": energy " << report.energy << ", at least " << report.lower_bound << '\n';

    convexcut::write_labels(argv[1], {labels, result.shape()});
    if (argc == 3) problem.write(argv[2], options);  // For `convexcut solve`.
} catch (const convexcut::Error &error) {
    std::cerr << error.what() << '\n';
    return 1;
}
