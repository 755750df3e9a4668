package convexcut.bridge;

import convexcut.Monitor;
import java.util.Locale;

/** Lets a monitor follow and stop a long call of the library. */
public final class Control extends Handle {
    /** A field, so that the callback is not collected while the library holds its address. */
    private final Api.ProgressCallback callback;

    /** The monitor may be null. */
    public Control(Monitor monitor) {
        super(Core.api()::convexcut_control_new, Core.api()::convexcut_control_free);
        callback = monitor == null ? null : (progress, unused) -> Core.callBack(() -> {
            Api.Progress now = Core.struct(Api.Progress.class, progress);
            return monitor.proceed(now.fraction, status(now));
        });
        call(own -> Core.api().convexcut_control_set_progress(own, callback, null));
    }

    private static String status(Api.Progress now) {
        switch (now.stageName) {
            case "costs":
                return "looking at the image";
            case "search":
                return "finding objects";
            case "objects":
                return "outlining objects";
            case "proof":
                return Double.isInfinite(now.energy) ? "proof" : "proof, " + describe(now.energy, now.gap);
            default:
                return now.stageName;
        }
    }

    public static String describe(double energy, double gap) {
        return String.format(Locale.ROOT, "energy %.1f, gap %.2f%%", energy, 100 * gap);
    }
}
