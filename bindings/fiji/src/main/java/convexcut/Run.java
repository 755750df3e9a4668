package convexcut;

import com.sun.jna.Pointer;
import com.sun.jna.ptr.PointerByReference;
import java.util.function.Consumer;

/** One long call of the library, which a monitor follows and may stop. */
final class Run {
    /** convexcut_segment, convexcut_solve or convexcut_learn. */
    interface Call {
        int run(Pointer input, Pointer options, Pointer control, PointerByReference out);
    }

    private final Monitor monitor;
    /** A field, so that JNA's stub for it is not collected while the library holds it. */
    private final Api.ProgressCallback callback = (progress, unused) -> proceed(new Api.Progress(progress)) ? 0 : 1;
    private Throwable thrownByMonitor;

    /** The monitor may be null. */
    Run(Monitor monitor) {
        this.monitor = monitor;
    }

    /** Returns what the call made, for {@code free} to free. */
    Handle make(Call call, Handle input, Settings settings, Consumer<Pointer> free) {
        Api api = Core.api();
        Handle made;
        try (Handle options = settings.toNative();
                Handle control = new Handle(api::convexcut_control_new, api::convexcut_control_free)) {
            Core.check(api.convexcut_control_set_progress(control.pointer, monitor == null ? null : callback, null));
            made = new Handle(out -> call.run(input.pointer, options.pointer, control.pointer, out), free);
        }
        if (thrownByMonitor != null) {
            made.close();
            throw thrownByMonitor instanceof RuntimeException
                    ? (RuntimeException) thrownByMonitor
                    : new IllegalStateException(thrownByMonitor);
        }
        return made;
    }

    /** Nothing may be thrown through native code, so a monitor that throws stops the run first. */
    private boolean proceed(Api.Progress now) {
        String stage = Core.text(now.stageName);
        boolean proving = stage.equals("proof") && !Double.isInfinite(now.energy);
        String status = Captions.ofStage(stage) + (proving ? ", " + Report.describe(now.energy, now.gap) : "");
        try {
            return thrownByMonitor == null && monitor.proceed(now.fraction, status);
        } catch (Throwable thrown) {
            thrownByMonitor = thrown;
            return false;
        }
    }
}
