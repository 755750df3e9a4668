package convexcut;

import com.sun.jna.ptr.LongByReference;
import java.util.List;

/** The result of convexcut_segment or convexcut_solve, which it holds until it is closed. */
final class Result implements AutoCloseable {
    private final Api api = Core.api();
    private final Handle handle;

    Result(Run.Call solver, Handle input, Settings settings, Monitor monitor) {
        handle = new Run(monitor).make(solver, input, settings, api::convexcut_result_free);
    }

    private Api.ResultInfo info() {
        return new Api.ResultInfo(Core.output(out -> api.convexcut_result_describe(handle.pointer, out)));
    }

    Report report() {
        return new Report(new Api.ReportInfo(Core.output(out -> api.convexcut_result_report(handle.pointer, out))));
    }

    int[] labels() {
        int[] labels = new int[(int) info().pixels];
        Core.check(api.convexcut_result_labels(handle.pointer, labels, labels.length, null));
        return labels;
    }

    /** Null unless there are several classes. */
    byte[] classes() {
        if (info().hasClasses == 0) {
            return null;
        }
        byte[] classes = new byte[(int) info().pixels];
        Core.check(api.convexcut_result_classes(handle.pointer, classes, classes.length, null));
        return classes;
    }

    List<String> notes() {
        return Core.texts(info().notes);
    }

    double[] measure(String name) {
        double[] values = new double[report().objects];
        if (values.length > 0) {
            Core.check(api.convexcut_result_measure(handle.pointer, name, values, values.length, null));
        }
        return values;
    }

    /** Corners as y, x, y, x, ...; none where the object misses the slice. */
    int[] outline(int label, int slice) {
        LongByReference count = new LongByReference();
        Core.check(api.convexcut_result_outline(handle.pointer, label, slice, null, 0, count));
        int[] corners = new int[(int) count.getValue()];
        if (corners.length > 0) {
            Core.check(api.convexcut_result_outline(handle.pointer, label, slice, corners, corners.length, null));
        }
        return corners;
    }

    /** What it returns is valid until the next edit or undo. */
    Api.Change replay(String edits, int time) {
        return new Api.Change(Core.output(out -> api.convexcut_result_replay(handle.pointer, edits, time, out)));
    }

    Api.Change undo() {
        return new Api.Change(Core.output(out -> api.convexcut_result_undo(handle.pointer, out)));
    }

    /** The format is "line" or "json". */
    String edits(String format, int time) {
        return Core.text((buffer, capacity, count) ->
                api.convexcut_result_edits(handle.pointer, format, time, buffer, capacity, count));
    }

    Api.Review review(int step) {
        return new Api.Review(Core.output(out -> api.convexcut_result_review(handle.pointer, step, out)));
    }

    /** An option's value in this run, with an estimate in place of "auto". */
    String setting(String name) {
        try (Handle options =
                new Handle(out -> api.convexcut_result_settings(handle.pointer, out), api::convexcut_options_free)) {
            return Settings.read(options, name);
        }
    }

    @Override
    public void close() {
        handle.close();
    }
}
