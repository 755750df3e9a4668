// convexcut.hpp: ownership, exceptions and types.
#include <convexcut.hpp>

extern "C" {
#include "check.h"
}

#include <algorithm>

namespace cc = convexcut;

template <class Exception, class Call> static bool throws(Call call) {
    try {
        call();
    } catch (const Exception &) {
        return true;
    }
    return false;
}

int main() {
    static_assert(cc::detail::type_of<long long>() == CONVEXCUT_INT64 && cc::detail::type_of<bool>() == CONVEXCUT_BOOL);
    static_assert(cc::detail::type_of<uint16_t>() == CONVEXCUT_UINT16 &&
                  cc::detail::type_of<float>() == CONVEXCUT_FLOAT32);

    cc::Options options, copy;
    copy = options.set("gap", 0).set("drop_border", true).set("mode", "bright").set("split", 0.25f);
    options.set("split", 1);
    CHECK(copy.value("split") == "0.25" && copy.value("drop_border") == "true" && copy.value("gap") == "0");
    try {
        options.set("split", 2);
        CHECK(false);
    } catch (const cc::Error &error) {
        CHECK(error.status() == CONVEXCUT_ERROR_INVALID_ARGUMENT && std::string(error.what()).rfind("split: ", 0) == 0);
    }

    std::vector<int16_t> pixels(PIXELS);
    for (size_t i = 0; i < PIXELS; i++) pixels[i] = picture(i / WIDTH, i % WIDTH);
    CHECK(throws<cc::Error>([&] { cc::Array(pixels, {HEIGHT, WIDTH + 1}); }));
    CHECK(throws<cc::Error>([&] { cc::Array(pixels.data(), {HEIGHT, WIDTH}, {2}); }));
    cc::Image image(cc::Array(pixels, {HEIGHT, WIDTH}));
    CHECK(image.set_voxel_size({2, 2}).info().voxel_size[1] == 2);
    cc::Result found = cc::segment(image, cc::estimate(image));
    auto labels = found.labels();
    CHECK(found.measure("pixels").at(1) == double(std::count(labels.begin(), labels.end(), 2u)));
    CHECK(found.outline(2).size() > 8 && found.settings().value("diameter") != "auto");
    CHECK(cc::nonconvex_objects({labels, found.shape()}).empty());
    cc::Table table = cc::measure({labels, found.shape()}, &image, cc::Options().set("grow", 2));
    CHECK(table.column("area") == found.measure("size") && table.grown().size() == PIXELS);
    CHECK(cc::measure(found).column("max_intensity_c1") == table.column("max_intensity_c1"));
    CHECK(throws<cc::Error>([&] { cc::write_outlines("wrapper.svg", {labels, found.shape()}, "svg"); }));
    CHECK(throws<cc::Error>([&] { image.set_region({labels, {WIDTH, HEIGHT}}); }));
    CHECK(found.edit("split", {10, 8, 10, 14}).edits == 1 && found.report().objects == 3);
    CHECK(throws<cc::Error>([&] { found.edit("add", {1, 2, 3}); }));
    CHECK(found.edits("line") == "split 10,8 10,14" && found.review().label == 2);
    CHECK(found.replay("remove 20,28").pixels > 0 && found.undo().edits == 1 && found.undo().edits == 0);
    CHECK(found.labels() == labels);
    cc::write_labels("wrapper.tif", {labels, found.shape()});
    cc::File file("wrapper.tif");
    CHECK(file.read().info().pixels == PIXELS && file.read_labels() == labels);

    cc::Source discs({labels, found.shape()}, "YX");
    cc::Analysis analysis(discs.set("name", "discs"), cc::Options().set("mode", "mask"));
    CHECK(analysis.segment().info().objects == 2 && analysis.edit("remove 20,28").frame_count == 1);
    CHECK(analysis.table().info().rows == 1 && analysis.text("edits_line") == "remove 20,28");
    CHECK(throws<cc::Error>([&] { analysis.write("table", "wrapper.tif"); }));
    CHECK(cc::Summary().add(analysis).text("table").find("\ndiscs\t1\t1\t") != std::string::npos);
    cc::Batch batch(".", cc::Options().set("mode", "mask"));
    batch.set("name_pattern", "wrap{rest}").run("wrapper-results").write("html", "wrapper.html");
    CHECK(batch.text("outcome") == "2 objects in 1 image");
    cc::Source written = cc::Source::open("wrapper.tif");
    CHECK(cc::Analysis(written).attach("labels", written).labels(0) == labels && written.info().frames == 1);

    cc::Learned learned = cc::learn(cc::Lesson().add(image, {labels, found.shape()}).set_steps(2).set_seed(1));
    CHECK(learned.info().objects == 2 && learned.info().steps == 2);
    learned.model().write("wrapper.model");
    cc::Model model = cc::Model::from_bytes(cc::Model::read("wrapper.model").bytes());
    CHECK(model.info().channels == 1 && cc::segment(image, cc::Options().set_model(model)).report().objects == 2);

    cc::Problem hard(random_problem(40, 3));
    cc::Control control;
    control.on_progress([](const convexcut_progress &) { throw std::range_error("enough"); });
    CHECK(throws<std::range_error>([&] { cc::solve(hard, copy, control); }));

    cc::Control stopped;
    stopped.cancel();
    cc::Result first = cc::solve(hard, copy, stopped);
    CHECK(first.report().status == CONVEXCUT_OUTCOME_CANCELLED);
    CHECK(cc::solve(hard, copy, stopped.start_from(first)).report().energy <= first.report().energy);
}
