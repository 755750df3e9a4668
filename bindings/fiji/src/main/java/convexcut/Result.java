package convexcut;

import com.sun.jna.Pointer;
import com.sun.jna.ptr.LongByReference;
import com.sun.jna.ptr.PointerByReference;
import java.nio.charset.StandardCharsets;
import java.util.List;

/** One native run, and the result that it holds until it is closed. */
final class Result implements AutoCloseable {
    /** convexcut_segment or convexcut_solve. */
    interface Solver {
        int run(Pointer input, Pointer options, Pointer control, PointerByReference out);
    }

    private final Api api = Core.api();
    private final Handle handle;
    private final Api.ResultInfo info;
    final Report report;
    /** A field, so that JNA's stub for it is not collected while the library holds it. */
    private final Api.ProgressCallback callback;
    private Throwable thrownByMonitor;

    Result(Solver solver, Handle input, Settings settings, Monitor monitor) {
        callback = (progress, unused) -> proceed(monitor, new Api.Progress(progress)) ? 0 : 1;
        try (Handle options = settings.toNative();
                Handle control = new Handle(api::convexcut_control_new, api::convexcut_control_free)) {
            Core.check(api.convexcut_control_set_progress(control.pointer, callback, null));
            handle = new Handle(
                    out -> solver.run(input.pointer, options.pointer, control.pointer, out),
                    api::convexcut_result_free);
        }
        if (thrownByMonitor != null) {
            close();
            throw thrownByMonitor instanceof RuntimeException
                    ? (RuntimeException) thrownByMonitor
                    : new IllegalStateException(thrownByMonitor);
        }
        info = new Api.ResultInfo(Core.output(out -> api.convexcut_result_describe(handle.pointer, out)));
        report = new Report(new Api.ReportInfo(Core.output(out -> api.convexcut_result_report(handle.pointer, out))));
    }

    /** Nothing may be thrown through native code, so a monitor that throws stops the run first. */
    private boolean proceed(Monitor monitor, Api.Progress now) {
        String bounds = Double.isInfinite(now.energy) ? "" : ", " + Report.describe(now.energy, now.gap);
        try {
            return thrownByMonitor == null && monitor.proceed(now.fraction, Core.text(now.stageName) + bounds);
        } catch (Throwable thrown) {
            thrownByMonitor = thrown;
            return false;
        }
    }

    int[] labels() {
        int[] labels = new int[(int) info.pixels];
        Core.check(api.convexcut_result_labels(handle.pointer, labels, labels.length, null));
        return labels;
    }

    /** Null unless there are several classes. */
    byte[] classes() {
        if (info.hasClasses == 0) {
            return null;
        }
        byte[] classes = new byte[(int) info.pixels];
        Core.check(api.convexcut_result_classes(handle.pointer, classes, classes.length, null));
        return classes;
    }

    List<String> notes() {
        return Core.texts(info.notes);
    }

    List<String> measurements() {
        return Core.texts(info.measurements);
    }

    double[] measure(String name) {
        double[] values = new double[report.objects];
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

    /** An option's value in this run, with an estimate in place of "auto". */
    String setting(String name) {
        try (Handle options =
                new Handle(out -> api.convexcut_result_settings(handle.pointer, out), api::convexcut_options_free)) {
            LongByReference count = new LongByReference();
            Core.check(api.convexcut_options_get(options.pointer, name, null, 0, count));
            byte[] text = new byte[(int) count.getValue()];
            Core.check(api.convexcut_options_get(options.pointer, name, text, text.length, null));
            return new String(text, 0, text.length - 1, StandardCharsets.UTF_8);
        }
    }

    @Override
    public void close() {
        handle.close();
    }
}
