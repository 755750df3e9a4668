package convexcut.ui;

import convexcut.Monitor;
import ij.IJ;
import java.util.function.Function;

/** Shows a run's progress in ImageJ's main window, and lets Esc stop it. */
final class StatusBar {
    private StatusBar() {}

    static <T> T follow(Function<Monitor, T> run) {
        try {
            IJ.resetEscape();
            return run.apply((fraction, status) -> {
                IJ.showStatus("ConvexCut: " + status + " (Esc stops)");
                IJ.showProgress(Math.min(fraction, 0.99)); // 1 would hide the bar.
                return !IJ.escapePressed();
            });
        } finally {
            IJ.showProgress(1.0);
            IJ.showStatus("");
        }
    }
}
