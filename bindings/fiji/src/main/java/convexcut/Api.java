package convexcut;

import com.sun.jna.Callback;
import com.sun.jna.Library;
import com.sun.jna.Pointer;
import com.sun.jna.Structure;
import com.sun.jna.Structure.FieldOrder;
import com.sun.jna.ptr.LongByReference;
import com.sun.jna.ptr.PointerByReference;

/** The part of convexcut.h that the plugin uses. Every supported platform has 64 bits, so size_t is long. */
interface Api extends Library {
    int ABI_VERSION = 1;
    int UINT8 = 2;
    int FLOAT32 = 11;

    int convexcut_abi_version();
    Pointer convexcut_last_error();

    long convexcut_option_count();
    int convexcut_option_at(long index, PointerByReference out);
    int convexcut_options_new(PointerByReference out);
    void convexcut_options_free(Pointer options);
    int convexcut_options_set(Pointer options, String name, String value);
    int convexcut_options_get(Pointer options, String name, byte[] buffer, long capacity, LongByReference count);

    int convexcut_control_new(PointerByReference out);
    void convexcut_control_free(Pointer control);
    int convexcut_control_set_progress(Pointer control, ProgressCallback callback, Pointer userData);

    int convexcut_image_with_channels(Array image, long channelAxis, PointerByReference out);
    int convexcut_image_sample(PointerByReference out);
    void convexcut_image_free(Pointer image);
    int convexcut_image_set_voxel_size(Pointer image, double[] voxelSize, long ndim);
    int convexcut_image_set_scribbles(Pointer image, Array scribbles);
    int convexcut_image_set_region(Pointer image, Array region);
    int convexcut_image_describe(Pointer image, PointerByReference out);
    int convexcut_image_pixels(Pointer image, long index, float[] buffer, long capacity, LongByReference count);
    int convexcut_segment(Pointer image, Pointer options, Pointer control, PointerByReference out);

    int convexcut_model_read(String path, PointerByReference out);
    int convexcut_model_from_bytes(byte[] bytes, long count, PointerByReference out);
    void convexcut_model_free(Pointer model);
    int convexcut_model_describe(Pointer model, PointerByReference out);
    int convexcut_model_bytes(Pointer model, byte[] buffer, long capacity, LongByReference count);
    int convexcut_model_write(Pointer model, String path);
    int convexcut_options_set_model(Pointer options, Pointer model);
    int convexcut_options_model(Pointer options, PointerByReference out);

    int convexcut_lesson_new(PointerByReference out);
    void convexcut_lesson_free(Pointer lesson);
    int convexcut_lesson_add(Pointer lesson, Pointer image, Array labels, Array region);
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
    int convexcut_result_settings(Pointer result, PointerByReference out);
    int convexcut_result_labels(Pointer result, int[] buffer, long capacity, LongByReference count);
    int convexcut_result_classes(Pointer result, byte[] buffer, long capacity, LongByReference count);
    int convexcut_result_measure(Pointer result, String name, double[] buffer, long capacity, LongByReference count);
    int convexcut_result_outline(
            Pointer result, int label, long slice, int[] buffer, long capacity, LongByReference count);

    int convexcut_result_replay(Pointer result, String edits, long time, PointerByReference out);
    int convexcut_result_undo(Pointer result, PointerByReference out);
    int convexcut_result_edits(
            Pointer result, String format, long time, byte[] buffer, long capacity, LongByReference count);
    int convexcut_result_review(Pointer result, int step, PointerByReference out);

    int convexcut_measure(
            Array labels, Pointer image, double[] voxelSize, long[] origin, Pointer options, PointerByReference out);
    void convexcut_table_free(Pointer table);
    int convexcut_table_describe(Pointer table, PointerByReference out);
    int convexcut_table_column(Pointer table, String name, double[] buffer, long capacity, LongByReference count);
    int convexcut_table_grown(Pointer table, int[] buffer, long capacity, LongByReference count);
    int convexcut_write_outlines(Array labels, int isSeries, String format, String path);

    interface ProgressCallback extends Callback {
        int invoke(Pointer progress, Pointer userData);
    }

    @FieldOrder({"data", "dtype", "ndim", "shape", "strides"})
    final class Array extends Structure {
        public Pointer data, shape, strides;
        public int dtype;
        public long ndim;
    }

    @FieldOrder({"name", "help", "defaultValue", "choices", "modes", "min", "max", "kind", "forSolve", "advanced"})
    final class OptionInfo extends Structure {
        public Pointer name, help, defaultValue, choices, modes;
        public double min, max;
        public int kind, forSolve, advanced;

        OptionInfo(Pointer pointer) {
            super(pointer);
            read();
        }
    }

    @FieldOrder({"stage", "stageName", "fraction", "energy", "lowerBound", "gap", "seconds"})
    final class Progress extends Structure {
        public int stage;
        public Pointer stageName;
        public double fraction, energy, lowerBound, gap, seconds;

        Progress(Pointer pointer) {
            super(pointer);
            read();
        }
    }

    @FieldOrder({"name", "sha256", "channels", "diameter"})
    final class ModelInfo extends Structure {
        public Pointer name, sha256;
        public long channels;
        public double diameter;

        ModelInfo(Pointer pointer) {
            super(pointer);
            read();
        }
    }

    @FieldOrder({"before", "after", "diameter", "seconds", "objects", "heldBack", "nonconvex", "steps", "summary",
            "notes", "cancelled"})
    final class LearnedInfo extends Structure {
        public double before, after, diameter, seconds;
        public long objects, heldBack, nonconvex, steps;
        public Pointer summary, notes;
        public int cancelled;

        LearnedInfo(Pointer pointer) {
            super(pointer);
            read();
        }
    }

    @FieldOrder({"low", "high", "labels", "pixels", "edits", "message"})
    final class Change extends Structure {
        public long[] low = new long[3], high = new long[3];
        public Pointer labels, message;
        public long pixels, edits;

        Change(Pointer pointer) {
            super(pointer);
            read();
        }
    }

    @FieldOrder({"label", "confidence", "point", "low", "high", "rank", "count"})
    final class Review extends Structure {
        public int label;
        public double confidence;
        public long[] point = new long[3], low = new long[3], high = new long[3];
        public long rank, count;

        Review(Pointer pointer) {
            super(pointer);
            read();
        }
    }

    @FieldOrder({"rows", "columns"})
    final class TableInfo extends Structure {
        public long rows;
        public Pointer columns;

        TableInfo(Pointer pointer) {
            super(pointer);
            read();
        }
    }

    @FieldOrder({"ndim", "first", "second", "third"})
    final class ImageInfo extends Structure {
        public long ndim, first, second, third;

        ImageInfo(Pointer pointer) {
            super(pointer);
            read();
        }
    }

    @FieldOrder({"ndim", "first", "second", "third", "pixels", "notes", "measurements", "whole", "hasClasses"})
    final class ResultInfo extends Structure {
        public long ndim, first, second, third, pixels;
        public Pointer notes, measurements, whole;
        public int hasClasses;

        ResultInfo(Pointer pointer) {
            super(pointer);
            read();
        }
    }

    @FieldOrder(
            {"status", "statusName", "energy", "lowerBound", "gap", "unconstrained", "seconds", "rounds", "objects"})
    final class ReportInfo extends Structure {
        public int status;
        public Pointer statusName;
        public double energy, lowerBound, gap, unconstrained, seconds;
        public long rounds, objects;

        ReportInfo(Pointer pointer) {
            super(pointer);
            read();
        }
    }
}
