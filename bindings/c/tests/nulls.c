/* NULL in place of each pointer that may not be NULL is an error that names the argument. */
#include "check.h"

#define REFUSES(argument, call) FAILS(convexcut_##call, NULL_POINTER, #argument ": must not be NULL")

static const uint8_t ZEROS[8] = {0};
static const size_t SHAPE[3] = {2, 2, 2};
static const convexcut_array PLANE = {ZEROS, CONVEXCUT_UINT8, 2, SHAPE, NULL};
static const convexcut_array PLANES = {ZEROS, CONVEXCUT_UINT8, 3, SHAPE, NULL};
static size_t count;

static void in_options(void) {
    convexcut_options *options = options_of(NULL);
    REFUSES(out, option_at(0, NULL));
    REFUSES(out, options_new(NULL));
    REFUSES(out, options_copy(options, NULL));
    REFUSES(options, options_set(NULL, "gap", "1"));
    REFUSES(name, options_set(options, NULL, "1"));
    REFUSES(value, options_set(options, "gap", NULL));
    REFUSES(options, options_set_number(NULL, "gap", 1));
    REFUSES(name, options_set_number(options, NULL, 1));
    REFUSES(options, options_set_hull(NULL, 1, (uint32_t[]){1}, 1));
    REFUSES(allowed, options_set_hull(options, 1, NULL, 1));
    REFUSES(options, options_set_directions(NULL, (int32_t[]){1, 1}, 1, 2));
    REFUSES(steps, options_set_directions(options, NULL, 1, 2));
    REFUSES(name, options_get(options, NULL, NULL, 0, &count));
    REFUSES(buffer, options_get(options, "gap", NULL, 10, &count));
    REFUSES(buffer, options_get(options, "gap", NULL, 0, NULL));
    convexcut_options_free(options);
}

static void in_images(void) {
    convexcut_image *image = picture_image(), *made;
    const convexcut_image_info *info;
    convexcut_options *options;
    convexcut_result *result;
    REFUSES(image, image_new(NULL, &made));
    REFUSES(image.data, image_new(&(convexcut_array){NULL, CONVEXCUT_UINT8, 2, SHAPE, NULL}, &made));
    REFUSES(image.shape, image_new(&(convexcut_array){ZEROS, CONVEXCUT_UINT8, 2, NULL, NULL}, &made));
    REFUSES(out, image_new(&PLANE, NULL));
    REFUSES(image, image_with_channels(NULL, 0, &made));
    REFUSES(out, image_with_channels(&PLANES, 0, NULL));
    REFUSES(out, image_sample(NULL));
    REFUSES(image, image_set_voxel_size(NULL, (double[]){1, 1}, 2));
    REFUSES(voxel_size, image_set_voxel_size(image, NULL, 2));
    REFUSES(image, image_set_scribbles(NULL, &PLANE));
    REFUSES(scribbles, image_set_scribbles(image, NULL));
    REFUSES(image, image_describe(NULL, &info));
    REFUSES(out, image_describe(image, NULL));
    REFUSES(image, image_pixels(NULL, 0, NULL, 0, &count));
    REFUSES(buffer, image_pixels(image, 0, NULL, PIXELS, NULL));
    REFUSES(image, estimate(NULL, NULL, &options));
    REFUSES(out, estimate(image, NULL, NULL));
    REFUSES(image, segment(NULL, NULL, NULL, &result));
    REFUSES(out, segment(image, NULL, NULL, NULL));
    convexcut_image_free(image);
}

static void in_problems(void) {
    convexcut_problem *problem, *made;
    convexcut_result *result;
    double energy;
    int32_t feasible;
    OK(convexcut_problem_multicut(&PLANES, &problem));
    REFUSES(edges, problem_multicut(NULL, &made));
    REFUSES(out, problem_multicut(&PLANES, NULL));
    REFUSES(unary, problem_potts(NULL, &PLANES, &made));
    REFUSES(edges, problem_potts(&PLANES, NULL, &made));
    REFUSES(out, problem_potts(&PLANES, &PLANES, NULL));
    REFUSES(problem, problem_evaluate(NULL, NULL, &PLANE, &energy, &feasible));
    REFUSES(solution, problem_evaluate(problem, NULL, NULL, &energy, &feasible));
    REFUSES(energy, problem_evaluate(problem, NULL, &PLANE, NULL, &feasible));
    REFUSES(feasible, problem_evaluate(problem, NULL, &PLANE, &energy, NULL));
    REFUSES(folder, problem_read(NULL, &made));
    REFUSES(out, problem_read("folder", NULL));
    REFUSES(problem, problem_write(NULL, NULL, "folder"));
    REFUSES(folder, problem_write(problem, NULL, NULL));
    REFUSES(problem, solve(NULL, NULL, NULL, &result));
    REFUSES(out, solve(problem, NULL, NULL, NULL));
    REFUSES(labels, nonconvex_objects(NULL, NULL, NULL, 0, &count));
    REFUSES(buffer, nonconvex_objects(&PLANE, NULL, NULL, 1, &count));
    convexcut_problem_free(problem);
}

static void in_controls_and_results(void) {
    convexcut_image *image = picture_image();
    convexcut_control *control;
    convexcut_result *result;
    convexcut_options *options;
    const convexcut_result_info *info;
    const convexcut_report *report;
    OK(convexcut_control_new(&control));
    OK(convexcut_segment(image, NULL, control, &result));
    REFUSES(out, control_new(NULL));
    REFUSES(control, control_set_progress(NULL, NULL, NULL));
    REFUSES(control, control_set_start(NULL, &PLANE));
    REFUSES(control, control_set_start_result(NULL, result));
    REFUSES(result, control_set_start_result(control, NULL));
    REFUSES(control, control_cancel(NULL));
    REFUSES(result, result_describe(NULL, &info));
    REFUSES(out, result_describe(result, NULL));
    REFUSES(result, result_report(NULL, &report));
    REFUSES(out, result_report(result, NULL));
    REFUSES(result, result_settings(NULL, &options));
    REFUSES(out, result_settings(result, NULL));
    REFUSES(result, result_labels(NULL, NULL, 0, &count));
    REFUSES(buffer, result_labels(result, NULL, PIXELS, &count));
    REFUSES(result, result_classes(NULL, NULL, 0, &count));
    REFUSES(result, result_solution(NULL, NULL, 0, &count));
    REFUSES(buffer, result_solution(result, NULL, PIXELS, &count));
    REFUSES(result, result_edit(NULL, "add", (double[]){1, 1}, 1, NULL));
    REFUSES(action, result_edit(result, NULL, (double[]){1, 1}, 1, NULL));
    REFUSES(points, result_edit(result, "add", NULL, 1, NULL));
    REFUSES(result, result_undo(NULL, NULL));
    REFUSES(result, result_replay(NULL, "", 0, NULL));
    REFUSES(edits, result_replay(result, NULL, 0, NULL));
    REFUSES(result, result_edits(NULL, "json", 0, NULL, 0, &count));
    REFUSES(format, result_edits(result, NULL, 0, NULL, 0, &count));
    REFUSES(result, result_review(NULL, 1, &(const convexcut_review *){NULL}));
    REFUSES(out, result_review(result, 1, NULL));
    REFUSES(result, result_measure(NULL, "size", NULL, 0, &count));
    REFUSES(name, result_measure(result, NULL, NULL, 0, &count));
    REFUSES(buffer, result_measure(result, "size", NULL, 2, &count));
    REFUSES(result, result_outline(NULL, 1, 0, NULL, 0, &count));
    REFUSES(buffer, result_outline(result, 1, 0, NULL, 1000, &count));
    convexcut_result_free(result);
    convexcut_control_free(control);
    convexcut_image_free(image);
}

static void in_files(void) {
    convexcut_file *file, *made;
    convexcut_image *image;
    const convexcut_file_info *info;
    OK(convexcut_write_labels(&PLANE, NULL, "zeros.tif"));
    OK(convexcut_file_open("zeros.tif", NULL, &file));
    REFUSES(path, file_open(NULL, NULL, &made));
    REFUSES(out, file_open("zeros.tif", NULL, NULL));
    REFUSES(file, file_describe(NULL, &info));
    REFUSES(out, file_describe(file, NULL));
    REFUSES(file, file_read(NULL, NULL, 0, &image));
    REFUSES(out, file_read(file, NULL, 0, NULL));
    REFUSES(file, file_read_channel(NULL, 0, 0, &image));
    REFUSES(out, file_read_channel(file, 0, 0, NULL));
    REFUSES(file, file_read_labels(NULL, 0, NULL, 0, &count));
    REFUSES(buffer, file_read_labels(file, 0, NULL, 4, &count));
    REFUSES(labels, write_labels(NULL, NULL, "labels.tif"));
    REFUSES(path, write_labels(&PLANE, NULL, NULL));
    REFUSES(labels, write_labels_like(NULL, file, "labels.tif"));
    REFUSES(file, write_labels_like(&PLANE, NULL, "labels.tif"));
    REFUSES(path, write_labels_like(&PLANE, file, NULL));
    convexcut_file_free(file);
}

static void in_tables(void) {
    convexcut_table *table, *made;
    const convexcut_table_info *info;
    OK(convexcut_measure(&PLANE, NULL, NULL, NULL, NULL, &table));
    REFUSES(image, image_set_region(NULL, &PLANE));
    REFUSES(labels, measure(NULL, NULL, NULL, NULL, NULL, &made));
    REFUSES(out, measure(&PLANE, NULL, NULL, NULL, NULL, NULL));
    REFUSES(result, result_table(NULL, NULL, NULL, &made));
    REFUSES(table, table_describe(NULL, &info));
    REFUSES(out, table_describe(table, NULL));
    REFUSES(table, table_column(NULL, "area", NULL, 0, &count));
    REFUSES(name, table_column(table, NULL, NULL, 0, &count));
    REFUSES(table, table_grown(NULL, NULL, 0, &count));
    REFUSES(labels, write_outlines(NULL, 0, "rois", "outlines.zip"));
    REFUSES(format, write_outlines(&PLANE, 0, NULL, "outlines.zip"));
    REFUSES(path, write_outlines(&PLANE, 0, "rois", NULL));
    convexcut_table_free(table);
    convexcut_table_free(NULL);
}

int main(void) {
    in_options();
    in_images();
    in_problems();
    in_controls_and_results();
    in_files();
    in_tables();
    convexcut_control_free(NULL);
    convexcut_file_free(NULL);
    convexcut_image_free(NULL);
    convexcut_options_free(NULL);
    convexcut_problem_free(NULL);
    convexcut_result_free(NULL);
    return 0;
}
