// A C++17 wrapper of convexcut.h, which documents the functions. Handles free themselves, and failures are thrown.
// Each class's get() gives its C handle, for whatever is not wrapped.
#ifndef CONVEXCUT_HPP
#define CONVEXCUT_HPP

#include "convexcut.h"

#include <exception>
#include <functional>
#include <memory>
#include <stdexcept>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

namespace convexcut {

/// A failed call. what() names the argument or file, and the cause.
class Error : public std::runtime_error {
public:
    Error(convexcut_status code, const char *message) : std::runtime_error(message), status_(code) {}
    convexcut_status status() const noexcept { return status_; }

private:
    convexcut_status status_;
};

/// Throws unless a call worked.
inline void check(convexcut_status status) {
    if (status != CONVEXCUT_OK) throw Error(status, convexcut_last_error());
}

namespace detail {

/// Makes a call whose last argument returns a pointer.
template <class T, class Function, class... Arguments> T *output(Function function, Arguments... arguments) {
    T *out = nullptr;
    check(function(arguments..., &out));
    return out;
}

/// Makes a call that ends in `buffer, capacity, count`.
template <class T, class Function, class... Arguments>
std::vector<T> values(Function function, Arguments... arguments) {
    size_t count = 0;
    check(function(arguments..., nullptr, 0, &count));
    std::vector<T> all(count);
    check(function(arguments..., all.data(), all.size(), &count));
    return all;
}

template <class T, auto Free> class Handle {
public:
    /// Takes over a handle of the C API.
    explicit Handle(T *owned) : handle_(owned) {}
    T *get() const noexcept { return handle_.get(); }

private:
    struct Deleter {
        void operator()(T *handle) const noexcept { Free(handle); }
    };
    std::unique_ptr<T, Deleter> handle_;
};

template <class T> constexpr convexcut_type type_of() {
    static_assert(std::is_arithmetic_v<T> && sizeof(T) <= 8, "pixels are integers, bool, float or double");
    constexpr bool sign = std::is_signed_v<T>;
    if (std::is_same_v<T, bool>) return CONVEXCUT_BOOL;
    if (std::is_floating_point_v<T>) return sizeof(T) == 4 ? CONVEXCUT_FLOAT32 : CONVEXCUT_FLOAT64;
    if (sizeof(T) == 1) return sign ? CONVEXCUT_INT8 : CONVEXCUT_UINT8;
    if (sizeof(T) == 2) return sign ? CONVEXCUT_INT16 : CONVEXCUT_UINT16;
    if (sizeof(T) == 4) return sign ? CONVEXCUT_INT32 : CONVEXCUT_UINT32;
    return sign ? CONVEXCUT_INT64 : CONVEXCUT_UINT64;
}

}  // namespace detail

/// A view of your pixels, which must outlive it.
class Array {
public:
    /// `strides` are in bytes. None means packed, with the last axis fastest.
    template <class T>
    Array(const T *data, std::vector<size_t> shape, std::vector<ptrdiff_t> strides = {})
        : shape_(std::move(shape)),
          strides_(std::move(strides)),
          array_{data, detail::type_of<T>(), shape_.size(), shape_.data(),
                 strides_.empty() ? nullptr : strides_.data()} {
        if (!strides_.empty() && strides_.size() != shape_.size()) {
            throw Error(CONVEXCUT_ERROR_INVALID_ARGUMENT, "strides: there must be one for each axis");
        }
    }

    /// A packed vector, whose size is checked.
    template <class T>
    Array(const std::vector<T> &data, std::vector<size_t> shape) : Array(data.data(), std::move(shape)) {
        size_t size = 1;
        for (size_t length : shape_) size *= length;
        if (size != data.size()) throw Error(CONVEXCUT_ERROR_INVALID_ARGUMENT, "shape: it is not of the vector's size");
    }

    Array(const Array &) = delete;
    Array &operator=(const Array &) = delete;
    const convexcut_array *get() const noexcept { return &array_; }

private:
    std::vector<size_t> shape_;
    std::vector<ptrdiff_t> strides_;
    convexcut_array array_;
};

/// A network for segment(): what learn() made, now or in an earlier program.
class Model : public detail::Handle<convexcut_model, convexcut_model_free> {
public:
    using Handle::Handle;
    static Model read(const std::string &path) {
        return Model(detail::output<convexcut_model>(convexcut_model_read, path.c_str()));
    }
    static Model from_bytes(const std::vector<uint8_t> &bytes) {
        return Model(detail::output<convexcut_model>(convexcut_model_from_bytes, bytes.data(), bytes.size()));
    }
    const convexcut_model_info &info() const {
        return *detail::output<const convexcut_model_info>(convexcut_model_describe, get());
    }
    std::vector<uint8_t> bytes() const { return detail::values<uint8_t>(convexcut_model_bytes, get()); }
    void write(const std::string &path) const { check(convexcut_model_write(get(), path.c_str())); }
};

/// A value for every option.
class Options : public detail::Handle<convexcut_options, convexcut_options_free> {
public:
    using Handle::Handle;
    Options() : Handle(detail::output<convexcut_options>(convexcut_options_new)) {}
    Options(const Options &other) : Handle(detail::output<convexcut_options>(convexcut_options_copy, other.get())) {}
    Options(Options &&) = default;
    Options &operator=(Options other) noexcept {
        Handle::operator=(std::move(other));
        return *this;
    }

    Options &set(const std::string &name, const std::string &text) {
        check(convexcut_options_set(get(), name.c_str(), text.c_str()));
        return *this;
    }
    /// A number, or true or false.
    template <class T, class = std::enable_if_t<std::is_arithmetic_v<T>>>
    Options &set(const std::string &name, T number) {
        if (std::is_same_v<T, bool>) return set(name, number != T{} ? "true" : "false");
        check(convexcut_options_set_number(get(), name.c_str(), static_cast<double>(number)));
        return *this;
    }
    /// Only the labels of `allowed` may lie in the hull of a component of `label`.
    Options &set_hull(uint32_t label, const std::vector<uint32_t> &allowed) {
        check(convexcut_options_set_hull(get(), label, allowed.data(), allowed.size()));
        return *this;
    }
    Options &set_model(const Model &model) {
        check(convexcut_options_set_model(get(), model.get()));
        return *this;
    }
    std::string value(const std::string &name) const {
        return detail::values<char>(convexcut_options_get, get(), name.c_str()).data();
    }
};

/// A row of measurements for each object.
class Table : public detail::Handle<convexcut_table, convexcut_table_free> {
public:
    using Handle::Handle;
    const convexcut_table_info &info() const {
        return *detail::output<const convexcut_table_info>(convexcut_table_describe, get());
    }
    std::vector<double> column(const std::string &name) const {
        return detail::values<double>(convexcut_table_column, get(), name.c_str());
    }
    std::vector<uint32_t> grown() const { return detail::values<uint32_t>(convexcut_table_grown, get()); }
};

/// What segment() or solve() found. References that it returns live as long as it does.
class Result : public detail::Handle<convexcut_result, convexcut_result_free> {
public:
    using Handle::Handle;
    const convexcut_result_info &info() const {
        return *detail::output<const convexcut_result_info>(convexcut_result_describe, get());
    }
    const convexcut_report &report() const {
        return *detail::output<const convexcut_report>(convexcut_result_report, get());
    }
    std::vector<size_t> shape() const { return {info().shape, info().shape + info().ndim}; }
    Options settings() const { return Options(detail::output<convexcut_options>(convexcut_result_settings, get())); }
    std::vector<uint32_t> labels() const { return detail::values<uint32_t>(convexcut_result_labels, get()); }
    /// `name` is "objects", "nuclei" or "spots".
    std::vector<uint32_t> layer(const std::string &name) const {
        return detail::values<uint32_t>(convexcut_result_layer, get(), name.c_str());
    }
    std::vector<uint8_t> classes() const { return detail::values<uint8_t>(convexcut_result_classes, get()); }
    std::vector<uint32_t> solution() const { return detail::values<uint32_t>(convexcut_result_solution, get()); }
    std::vector<double> measure(const std::string &name) const {
        return detail::values<double>(convexcut_result_measure, get(), name.c_str());
    }
    /// Corners as y, x, y, x, ...
    std::vector<uint32_t> outline(uint32_t label, size_t slice = 0) const {
        return detail::values<uint32_t>(convexcut_result_outline, get(), label, slice);
    }

    /// `points` is y, x, y, x, ... or z, y, x, ... A change lives until the next edit, replay or undo.
    const convexcut_change &edit(const std::string &action, const std::vector<double> &points) {
        if (points.empty() || points.size() % info().ndim != 0) {
            throw Error(CONVEXCUT_ERROR_INVALID_ARGUMENT, "points: each must have a coordinate for each axis");
        }
        return *detail::output<const convexcut_change>(convexcut_result_edit, get(), action.c_str(), points.data(),
                                                       points.size() / info().ndim);
    }
    const convexcut_change &replay(const std::string &text, size_t time = 0) {
        return *detail::output<const convexcut_change>(convexcut_result_replay, get(), text.c_str(), time);
    }
    const convexcut_change &undo() { return *detail::output<const convexcut_change>(convexcut_result_undo, get()); }
    /// `format` is "json" or "line".
    std::string edits(const std::string &format = "json", size_t time = 0) const {
        return detail::values<char>(convexcut_result_edits, get(), format.c_str(), time).data();
    }
    convexcut_review review(int32_t step = 1) {
        return *detail::output<const convexcut_review>(convexcut_result_review, get(), step);
    }
};

/// Follows, stops and starts a run. Any thread may call cancel(). With a callback, it serves one run at a time.
class Control : public detail::Handle<convexcut_control, convexcut_control_free> {
public:
    Control() : Handle(detail::output<convexcut_control>(convexcut_control_new)) {}

    /// If `callback` throws, the run is cancelled, and then throws the same.
    Control &on_progress(std::function<void(const convexcut_progress &)> callback) {
        auto follower = std::make_unique<Follower>(Follower{std::move(callback), nullptr});
        check(convexcut_control_set_progress(get(), follow, follower.get()));
        follower_ = std::move(follower);
        return *this;
    }
    Control &start_from(const Result &earlier) {
        check(convexcut_control_set_start_result(get(), earlier.get()));
        return *this;
    }
    Control &start_from(const Array &solution) {
        check(convexcut_control_set_start(get(), solution.get()));
        return *this;
    }
    void cancel() const { check(convexcut_control_cancel(get())); }

    /// Calls convexcut_segment, convexcut_solve or convexcut_learn under this control.
    template <class Function, class Input, class Output = Result>
    Output run(Function function, const Input *input, const Options &options) const {
        using Raw = std::remove_pointer_t<decltype(std::declval<Output>().get())>;
        Output result(detail::output<Raw>(function, input, options.get(), get()));
        finish(CONVEXCUT_OK);
        return result;
    }

    /// Ends a call under this control: throws what the callback threw, or else the call's own failure.
    void finish(convexcut_status status) const {
        if (follower_ && follower_->thrown) std::rethrow_exception(std::exchange(follower_->thrown, nullptr));
        check(status);
    }

private:
    struct Follower {
        std::function<void(const convexcut_progress &)> callback;
        std::exception_ptr thrown;
    };

    static int32_t follow(const convexcut_progress *progress, void *data) noexcept {
        auto &follower = *static_cast<Follower *>(data);
        try {
            if (!follower.thrown) follower.callback(*progress);
        } catch (...) {
            follower.thrown = std::current_exception();
        }
        return follower.thrown != nullptr;
    }

    std::unique_ptr<Follower> follower_;
};

/// One 2D image or 3D volume.
class Image : public detail::Handle<convexcut_image, convexcut_image_free> {
public:
    using Handle::Handle;
    explicit Image(const Array &grey) : Handle(detail::output<convexcut_image>(convexcut_image_new, grey.get())) {}
    Image(const Array &pixels, size_t channel_axis)
        : Handle(detail::output<convexcut_image>(convexcut_image_with_channels, pixels.get(), channel_axis)) {}

    const convexcut_image_info &info() const {
        return *detail::output<const convexcut_image_info>(convexcut_image_describe, get());
    }
    Image &set_voxel_size(const std::vector<double> &size) {
        check(convexcut_image_set_voxel_size(get(), size.data(), size.size()));
        return *this;
    }
    Image &set_scribbles(const Array &scribbles) {
        check(convexcut_image_set_scribbles(get(), scribbles.get()));
        return *this;
    }
    Image &set_region(const Array &region) {
        check(convexcut_image_set_region(get(), region.get()));
        return *this;
    }
};

/// An open TIFF, PNG or JPEG file.
class File : public detail::Handle<convexcut_file, convexcut_file_free> {
public:
    explicit File(const std::string &path, const char *axes = nullptr)
        : Handle(detail::output<convexcut_file>(convexcut_file_open, path.c_str(), axes)) {}
    const convexcut_file_info &info() const {
        return *detail::output<const convexcut_file_info>(convexcut_file_describe, get());
    }
    Image read(const Options &options = {}, size_t frame = 0) const {
        return Image(detail::output<convexcut_image>(convexcut_file_read, get(), options.get(), frame));
    }
    Image read_channel(size_t frame, size_t channel) const {
        return Image(detail::output<convexcut_image>(convexcut_file_read_channel, get(), frame, channel));
    }
    std::vector<uint32_t> read_labels(size_t frame = 0) const {
        std::vector<uint32_t> labels(info().pixels);
        check(convexcut_file_read_labels(get(), frame, labels.data(), labels.size(), nullptr));
        return labels;
    }
};

/// Costs on a 2D or 3D grid.
class Problem : public detail::Handle<convexcut_problem, convexcut_problem_free> {
public:
    using Handle::Handle;
    static Problem multicut(const Array &edges) {
        return Problem(detail::output<convexcut_problem>(convexcut_problem_multicut, edges.get()));
    }
    static Problem potts(const Array &unary, const Array &edges) {
        return Problem(detail::output<convexcut_problem>(convexcut_problem_potts, unary.get(), edges.get()));
    }
    static Problem read(const std::string &folder) {
        return Problem(detail::output<convexcut_problem>(convexcut_problem_read, folder.c_str()));
    }
    void write(const std::string &folder, const Options &options = {}) const {
        check(convexcut_problem_write(get(), options.get(), folder.c_str()));
    }
};

/// An image of any size for an Analysis: a file, or your pixels, which must outlive every analysis of them.
class Source : public detail::Handle<convexcut_source, convexcut_source_free> {
public:
    using Handle::Handle;
    /// `axes` has a letter for each axis, as in "TCYX".
    Source(const Array &pixels, const std::string &axes)
        : Handle(detail::output<convexcut_source>(convexcut_source_new, pixels.get(), axes.c_str(), nullptr,
                                                  nullptr)) {}
    static Source open(const std::string &path, const char *axes = nullptr) {
        return Source(detail::output<convexcut_source>(convexcut_source_open, path.c_str(), axes));
    }
    /// One of the images that `info().series` lists, from 0.
    static Source open_series(const std::string &path, size_t series, const char *axes = nullptr) {
        return Source(detail::output<convexcut_source>(convexcut_source_open_series, path.c_str(), axes, series));
    }
    Source &set(const std::string &name, const std::string &value) {
        check(convexcut_source_set(get(), name.c_str(), value.c_str()));
        return *this;
    }
    const convexcut_source_info &info() const {
        return *detail::output<const convexcut_source_info>(convexcut_source_describe, get());
    }
};

/// One image or series with its masks, its objects and their corrections.
class Analysis : public detail::Handle<convexcut_analysis, convexcut_analysis_free> {
public:
    using Handle::Handle;
    explicit Analysis(const Source &image, const Options &options = {})
        : Handle(detail::output<convexcut_analysis>(convexcut_analysis_new, image.get(), options.get())) {}
    Analysis &set(const std::string &name, const std::string &value) {
        check(convexcut_analysis_set(get(), name.c_str(), value.c_str()));
        return *this;
    }
    Analysis &attach(const std::string &role, const Source &source) {
        check(convexcut_analysis_attach(get(), role.c_str(), source.get()));
        return *this;
    }
    Analysis &segment(const Control &control = {}) {
        control.finish(convexcut_analysis_segment(get(), control.get()));
        return *this;
    }
    const convexcut_analysis_info &info() {
        return *detail::output<const convexcut_analysis_info>(convexcut_analysis_describe, get());
    }
    const convexcut_analysis_change &edit(const std::string &edits) {
        return *detail::output<const convexcut_analysis_change>(convexcut_analysis_edit, get(), edits.c_str(), nullptr);
    }
    const convexcut_analysis_change &undo() {
        return *detail::output<const convexcut_analysis_change>(convexcut_analysis_undo, get(), nullptr);
    }
    std::vector<uint32_t> labels(size_t frame, const std::string &layer = "objects") {
        return detail::values<uint32_t>(convexcut_analysis_labels, get(), layer.c_str(), frame, nullptr, nullptr);
    }
    Table table(size_t frame = CONVEXCUT_ALL_FRAMES, const std::string &layer = "objects") {
        return Table(
            detail::output<convexcut_table>(convexcut_analysis_layer_table, get(), layer.c_str(), frame, nullptr));
    }
    std::string text(const std::string &kind, size_t frame = CONVEXCUT_ALL_FRAMES) {
        return detail::values<char>(convexcut_analysis_text, get(), kind.c_str(), frame).data();
    }
    void write(const std::string &kind, const std::string &path, const Control &control = {}) {
        control.finish(convexcut_analysis_write(get(), kind.c_str(), path.c_str(), control.get()));
    }
};

/// A row of figures and a picture for each frame of any number of images.
class Summary : public detail::Handle<convexcut_summary, convexcut_summary_free> {
public:
    using Handle::Handle;
    Summary() : Handle(detail::output<convexcut_summary>(convexcut_summary_new)) {}
    Summary &add(Analysis &analysis, const Control &control = {}) {
        control.finish(convexcut_summary_add(get(), analysis.get(), control.get()));
        return *this;
    }
    std::string text(const std::string &kind) const {
        return detail::values<char>(convexcut_summary_text, get(), kind.c_str()).data();
    }
    void write(const std::string &kind, const std::string &path) const {
        check(convexcut_summary_write(get(), kind.c_str(), path.c_str()));
    }
};

/// The images of a folder, and how they are to be segmented.
class Batch : public detail::Handle<convexcut_batch, convexcut_batch_free> {
public:
    explicit Batch(const std::string &folder, const Options &options = {})
        : Handle(detail::output<convexcut_batch>(convexcut_batch_new, folder.c_str(), options.get())) {}
    Batch &set(const std::string &name, const std::string &value) {
        check(convexcut_batch_set(get(), name.c_str(), value.c_str()));
        return *this;
    }
    std::string text(const std::string &kind) {
        return detail::values<char>(convexcut_batch_text, get(), kind.c_str()).data();
    }
    Summary run(const std::string &results, const Control &control = {}) {
        convexcut_summary *made = nullptr;
        const convexcut_status status = convexcut_batch_run(get(), results.c_str(), control.get(), &made);
        Summary summary(made);
        control.finish(status);
        return summary;
    }
};

/// Labelled images to learn from, and how long to learn.
class Lesson : public detail::Handle<convexcut_lesson, convexcut_lesson_free> {
public:
    Lesson() : Handle(detail::output<convexcut_lesson>(convexcut_lesson_new)) {}
    Lesson &add(const Image &image, const Array &labels) {
        check(convexcut_lesson_add(get(), image.get(), labels.get(), nullptr));
        return *this;
    }
    /// The labels are complete only where `region` is not 0.
    Lesson &add(const Image &image, const Array &labels, const Array &region) {
        check(convexcut_lesson_add(get(), image.get(), labels.get(), region.get()));
        return *this;
    }
    Lesson &add(Analysis &analysis) {
        check(convexcut_lesson_add_analysis(get(), analysis.get(), 0, nullptr, nullptr));
        return *this;
    }
    Lesson &set_steps(size_t steps) {
        check(convexcut_lesson_set_steps(get(), steps));
        return *this;
    }
    Lesson &set_seed(uint64_t seed) {
        check(convexcut_lesson_set_seed(get(), seed));
        return *this;
    }
};

/// What learn() made of a lesson.
class Learned : public detail::Handle<convexcut_learned, convexcut_learned_free> {
public:
    using Handle::Handle;
    const convexcut_learned_info &info() const {
        return *detail::output<const convexcut_learned_info>(convexcut_learned_describe, get());
    }
    Model model() const { return Model(detail::output<convexcut_model>(convexcut_learned_model, get())); }
};

inline Learned learn(const Lesson &lesson, const Options &options = {}, const Control &control = {}) {
    return control.run<decltype(&convexcut_learn), convexcut_lesson, Learned>(convexcut_learn, lesson.get(), options);
}

inline Result segment(const Image &image, const Options &options = {}, const Control &control = {}) {
    return control.run(convexcut_segment, image.get(), options);
}

inline Result solve(const Problem &problem, const Options &options = {}, const Control &control = {}) {
    return control.run(convexcut_solve, problem.get(), options);
}

inline Options estimate(const Image &image, const Options &options = {}) {
    return Options(detail::output<convexcut_options>(convexcut_estimate, image.get(), options.get()));
}

/// `image` may be null. `voxel_size` and `origin` have a value for each axis of the labels, or are null.
inline Table measure(const Array &labels, const Image *image = nullptr, const Options &options = {},
                     const double *voxel_size = nullptr, const size_t *origin = nullptr) {
    const convexcut_image *pixels = image ? image->get() : nullptr;
    return Table(
        detail::output<convexcut_table>(convexcut_measure, labels.get(), pixels, voxel_size, origin, options.get()));
}

/// With the channels of `image`, or else of the one that was segmented.
inline Table measure(const Result &result, const Image *image = nullptr, const size_t *origin = nullptr) {
    const convexcut_image *pixels = image ? image->get() : nullptr;
    return Table(detail::output<convexcut_table>(convexcut_result_table, result.get(), pixels, origin));
}

/// The spots within a result's cells or nuclei, with their parents.
inline Table measure_spots(const Result &result, const Image *image = nullptr) {
    const convexcut_image *pixels = image ? image->get() : nullptr;
    return Table(detail::output<convexcut_table>(convexcut_result_spots_table, result.get(), pixels));
}

/// `format` is "rois" or "geojson". The labels of a series have the frames as their first axis.
inline void write_outlines(const std::string &path, const Array &labels, const std::string &format,
                           bool is_series = false) {
    check(convexcut_write_outlines(labels.get(), is_series, format.c_str(), path.c_str()));
}

inline std::vector<uint32_t> nonconvex_objects(const Array &labels, const Options &options = {}) {
    return detail::values<uint32_t>(convexcut_nonconvex_objects, labels.get(), options.get());
}

/// `voxel_size_um` has a length for each axis of the labels, or is null.
inline void write_labels(const std::string &path, const Array &labels, const double *voxel_size_um = nullptr) {
    check(convexcut_write_labels(labels.get(), voxel_size_um, path.c_str()));
}

/// With the calibration of `like`.
inline void write_labels(const std::string &path, const Array &labels, const File &like) {
    check(convexcut_write_labels_like(labels.get(), like.get(), path.c_str()));
}

}  // namespace convexcut

#endif
