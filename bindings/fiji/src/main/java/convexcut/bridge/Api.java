package convexcut.bridge;

import com.sun.jna.Callback;
import com.sun.jna.Library;
import com.sun.jna.Pointer;
import com.sun.jna.Structure;
import com.sun.jna.Structure.FieldOrder;
import com.sun.jna.ptr.LongByReference;
import com.sun.jna.ptr.PointerByReference;

/**
 * The part of convexcut.h that the plugin uses; HeaderIT compares the two. Every supported platform has 64 bits, so
 * size_t is long. A struct that the library owns may end after the last field that the plugin reads.
 */
public interface Api extends Library {
    int ABI_VERSION = 1;
    int OK = 0;
    int FLOAT32 = 11;
    long ALL_FRAMES = -1;

    int convexcut_abi_version();
    Pointer convexcut_last_error();

    long convexcut_option_count();
    int convexcut_option_at(long index, PointerByReference out);
    int convexcut_options_new(PointerByReference out);
    void convexcut_options_free(Pointer options);
    int convexcut_options_set(Pointer options, String name, String value);
    int convexcut_options_get(Pointer options, String name, byte[] buffer, long capacity, LongByReference count);
    int convexcut_options_set_model(Pointer options, Pointer model);
    int convexcut_options_model(Pointer options, PointerByReference out);

    int convexcut_control_new(PointerByReference out);
    void convexcut_control_free(Pointer control);
    int convexcut_control_set_progress(Pointer control, ProgressCallback callback, Pointer userData);

    int convexcut_image_sample(PointerByReference out);
    void convexcut_image_free(Pointer image);
    int convexcut_image_describe(Pointer image, PointerByReference out);
    int convexcut_image_pixels(Pointer image, long index, float[] buffer, long capacity, LongByReference count);

    int convexcut_source_new(Array pixels, String axes, ReadCallback read, Pointer userData, PointerByReference out);
    void convexcut_source_free(Pointer source);
    int convexcut_source_set(Pointer source, String name, String value);
    int convexcut_source_describe(Pointer source, PointerByReference out);

    int convexcut_analysis_new(Pointer image, Pointer options, PointerByReference out);
    void convexcut_analysis_free(Pointer analysis);
    int convexcut_analysis_set(Pointer analysis, String name, String value);
    int convexcut_analysis_attach(Pointer analysis, String role, Pointer source);
    int convexcut_analysis_segment(Pointer analysis, Pointer control);
    int convexcut_analysis_describe(Pointer analysis, PointerByReference out);
    int convexcut_analysis_report(Pointer analysis, long frame, PointerByReference out);
    int convexcut_analysis_settings(Pointer analysis, long frame, PointerByReference out);
    int convexcut_analysis_labels(Pointer analysis, String layer, long frame, long[] boxMin, long[] boxMax,
            int[] buffer, long capacity, LongByReference count);
    int convexcut_analysis_layer_outlines(Pointer analysis, String layer, long frame, long[] boxMin, long[] boxMax,
            int[] buffer, long capacity, LongByReference count);
    int convexcut_analysis_paint(Pointer analysis, long frame, Array labels);
    int convexcut_analysis_edit(Pointer analysis, String edits, Pointer control, PointerByReference out);
    int convexcut_analysis_edit_from_file(Pointer analysis, String path, Pointer control, PointerByReference out);
    int convexcut_analysis_undo(Pointer analysis, Pointer control, PointerByReference out);
    int convexcut_analysis_review(Pointer analysis, long frame, int step, Pointer control, PointerByReference out);
    int convexcut_analysis_layer_table(
            Pointer analysis, String layer, long frame, Pointer control, PointerByReference out);
    int convexcut_analysis_text(
            Pointer analysis, String kind, long frame, byte[] buffer, long capacity, LongByReference count);
    int convexcut_analysis_write(Pointer analysis, String kind, String path, Pointer control);
    int convexcut_analysis_needs_tiles(Pointer analysis, String memory, int[] needed);

    int convexcut_tiled_new(Pointer analysis, String memory, String folder, Pointer control, PointerByReference out);
    void convexcut_tiled_free(Pointer tiled);
    int convexcut_tiled_labels(Pointer tiled, String layer, long frame, long[] boxMin, long[] boxMax, long step,
            int[] buffer, long capacity, LongByReference count);
    int convexcut_tiled_text(Pointer tiled, String kind, byte[] buffer, long capacity, LongByReference count);
    int convexcut_tiled_write(Pointer tiled, String kind, String path, Pointer control);

    int convexcut_batch_new(String folder, Pointer options, PointerByReference out);
    void convexcut_batch_free(Pointer batch);
    int convexcut_batch_set(Pointer batch, String name, String value);
    int convexcut_batch_text(Pointer batch, String kind, byte[] buffer, long capacity, LongByReference count);
    int convexcut_batch_source(Pointer batch, long index, PointerByReference out);
    int convexcut_batch_run(Pointer batch, String results, Pointer control, PointerByReference out);

    int convexcut_summary_new(PointerByReference out);
    void convexcut_summary_free(Pointer summary);
    int convexcut_summary_add(Pointer summary, Pointer analysis, Pointer control);
    int convexcut_summary_text(Pointer summary, String kind, byte[] buffer, long capacity, LongByReference count);

    void convexcut_table_free(Pointer table);
    int convexcut_table_describe(Pointer table, PointerByReference out);
    int convexcut_table_column(Pointer table, String name, double[] buffer, long capacity, LongByReference count);

    int convexcut_model_read(String path, PointerByReference out);
    void convexcut_model_free(Pointer model);
    int convexcut_model_describe(Pointer model, PointerByReference out);
    int convexcut_model_write(Pointer model, String path);

    int convexcut_lesson_new(PointerByReference out);
    int convexcut_lesson_copy(Pointer lesson, PointerByReference out);
    void convexcut_lesson_free(Pointer lesson);
    int convexcut_lesson_add_analysis(
            Pointer lesson, Pointer analysis, int replace, LongByReference added, LongByReference total);
    int convexcut_lesson_set_steps(Pointer lesson, long steps);
    int convexcut_lesson_set_seed(Pointer lesson, long seed);
    int convexcut_learn(Pointer lesson, Pointer options, Pointer control, PointerByReference out);
    void convexcut_learned_free(Pointer learned);
    int convexcut_learned_describe(Pointer learned, PointerByReference out);
    int convexcut_learned_model(Pointer learned, PointerByReference out);

    int convexcut_problem_multicut(Array edges, PointerByReference out);
    int convexcut_problem_potts(Array unary, Array edges, PointerByReference out);
    void convexcut_problem_free(Pointer problem);
    int convexcut_solve(Pointer problem, Pointer options, Pointer control, PointerByReference out);
    void convexcut_result_free(Pointer result);
    int convexcut_result_describe(Pointer result, PointerByReference out);
    int convexcut_result_report(Pointer result, PointerByReference out);
    int convexcut_result_labels(Pointer result, int[] buffer, long capacity, LongByReference count);

    interface ProgressCallback extends Callback {
        int invoke(Pointer progress, Pointer userData);
    }

    interface ReadCallback extends Callback {
        int invoke(Pointer first, Pointer count, Array part, Pointer userData);
    }

    @FieldOrder({"data", "dtype", "ndim", "shape", "strides"})
    final class Array extends Structure {
        public Pointer data, shape, strides;
        public int dtype;
        public long ndim;
    }

    @FieldOrder({"name", "help", "defaultValue", "choices", "modes", "min", "max", "kind", "forSolve", "advanced"})
    final class OptionInfo extends Structure {
        public String name, help, defaultValue;
        public Pointer choices, modes;
        public double min, max;
        public int kind, forSolve, advanced;
    }

    @FieldOrder({"stage", "stageName", "fraction", "energy", "lowerBound", "gap"})
    final class Progress extends Structure {
        public int stage;
        public String stageName;
        public double fraction, energy, lowerBound, gap;
    }

    @FieldOrder({"ndim", "shape"})
    final class ImageInfo extends Structure {
        public long ndim;
        public long[] shape = new long[3];
    }

    @FieldOrder({"ndim", "shape", "pixels", "notes"})
    final class ResultInfo extends Structure {
        public long ndim, pixels;
        public long[] shape = new long[3];
        public Pointer notes;
    }

    @FieldOrder({"ndim", "shape", "channels", "frames", "voxelSize", "unit", "axes", "dtype", "channelNames"})
    final class SourceInfo extends Structure {
        public long ndim, channels, frames;
        public long[] shape = new long[3];
        public double[] voxelSize = new double[3];
        public Pointer unit, axes, dtype, channelNames;
    }

    @FieldOrder({"ndim", "boxMin", "boxMax", "frames", "slicesPerTime", "objects", "edits", "segmented",
            "segmentedCount", "ready", "readyCount", "channels", "channelCount", "layers"})
    final class AnalysisInfo extends Structure {
        public long ndim, frames, slicesPerTime, objects, edits, segmentedCount, readyCount, channelCount;
        public long[] boxMin = new long[3], boxMax = new long[3];
        public Pointer segmented, ready, channels, layers;
    }

    @FieldOrder({"boxMin", "boxMax", "frames", "frameCount", "message"})
    final class AnalysisChange extends Structure {
        public long[] boxMin = new long[3], boxMax = new long[3];
        public Pointer frames;
        public long frameCount;
        public String message;
    }

    @FieldOrder({"label", "confidence", "point", "boxMin", "boxMax", "rank", "count"})
    final class Review extends Structure {
        public int label;
        public double confidence;
        public long[] point = new long[3], boxMin = new long[3], boxMax = new long[3];
        public long rank, count;
    }

    @FieldOrder({"status", "statusName", "energy", "lowerBound", "gap", "unconstrainedEnergy", "seconds", "iterations",
            "objects"})
    final class Report extends Structure {
        public int status;
        public String statusName;
        public double energy, lowerBound, gap, unconstrainedEnergy, seconds;
        public long iterations, objects;
    }

    @FieldOrder({"rows", "columns", "wholeColumns", "hasGrown", "shownColumns", "headings"})
    final class TableInfo extends Structure {
        public long rows;
        public Pointer columns, wholeColumns, shownColumns, headings;
        public int hasGrown;
    }

    @FieldOrder({"name", "sha256", "channels", "diameter"})
    final class ModelInfo extends Structure {
        public String name, sha256;
        public long channels;
        public double diameter;
    }

    @FieldOrder({"before", "after", "diameter", "seconds", "objects", "heldBack", "nonconvex", "steps", "summary",
            "notes", "cancelled"})
    final class LearnedInfo extends Structure {
        public double before, after, diameter, seconds;
        public long objects, heldBack, nonconvex, steps;
        public String summary;
        public Pointer notes;
        public int cancelled;
    }
}
