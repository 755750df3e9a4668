package convexcut.ui;

import convexcut.ConvexCutException;
import convexcut.image.Labels;
import convexcut.image.Outlines;
import convexcut.image.Result;
import convexcut.image.Scribbles;
import convexcut.options.Option;
import convexcut.options.Settings;
import ij.IJ;
import ij.ImagePlus;
import ij.gui.Roi;
import java.awt.EventQueue;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.function.BiConsumer;

/** Keeps outlines in the overlay that follow the dialog, the frame on show, the selection and the strokes. */
final class Preview implements AutoCloseable {
    private static final int POLL_MILLISECONDS = 100;

    private final ImagePlus image;
    private final BiConsumer<String, String> say;
    private final Thread thread = new Thread(this::follow, "ConvexCut preview");
    /** The options to preview, as a macro writes them; null while the preview is off. */
    private volatile String options;
    private volatile boolean closed;
    /** The outlines of an earlier run, which the preview hides; null while the preview is off. */
    private List<Roi> hidden;

    /** {@code say} gets lines for the user, and then the proof, on the event thread. */
    Preview(ImagePlus image, BiConsumer<String, String> say) {
        this.image = image;
        this.say = (lines, proof) -> EventQueue.invokeLater(() -> say.accept(lines, proof));
        thread.setDaemon(true);
        thread.start();
    }

    /** Previews some settings, or with null nothing. A proof would be too slow, so only the quick search runs. */
    void show(Settings settings) {
        options = settings == null ? null : settings.set(Option.named("gap"), Option.AUTO).toString();
    }

    /** All that the outlines depend on; empty while the preview is off. */
    private List<Object> state(String options) {
        if (options == null || closed) {
            return Collections.emptyList();
        }
        Roi roi = image.getRoi();
        int slice = options.contains("stack=separate") ? image.getZ() : 0;
        int channel = options.contains("channel=auto") ? image.getC() : 0;
        Object selection = roi != null && roi.isArea() ? roi.getBounds() : null;
        return Arrays.asList(options, image.getT(), slice, channel, selection, Scribbles.strokes(image).size(),
                Labels.managed().length);
    }

    private void follow() {
        List<Object> shown = Collections.emptyList();
        for (; !closed; IJ.wait(POLL_MILLISECONDS)) {
            String asked = options;
            List<Object> wanted = state(asked);
            if (wanted.isEmpty()) {
                restore();
                shown = wanted;
            } else if (!wanted.equals(shown)) {
                shown = update(Settings.parse(asked), wanted) ? wanted : null;
            }
        }
    }

    /** Segments the frame on show and draws it. If the state changes meanwhile, this stops and returns false. */
    private boolean update(Settings settings, List<Object> wanted) {
        boolean[] current = {true};
        settings.fromDialog = true;
        say.accept("Previewing...", "");
        try (Result found = new Result(image, settings, null, false)) {
            int frame = found.frames.onShow();
            found.analysis.set("frames", frame + ":" + (frame + 1));
            found.segment(false, (fraction, status) -> current[0] &= wanted.equals(state(options)));
            if (current[0]) {
                draw(found.rois());
                say.accept(String.join("\n", found.summary()), String.join("\n", found.proofs()));
            }
        } catch (RuntimeException | OutOfMemoryError fault) {
            draw(Collections.emptyList());
            say.accept(fault instanceof ConvexCutException ? fault.getMessage() : fault.toString(), "");
        }
        return current[0];
    }

    private synchronized void draw(List<Roi> outlines) {
        if (!closed) {
            List<Roi> earlier = Outlines.replace(image, outlines);
            hidden = hidden == null ? earlier : hidden;
        }
    }

    private synchronized void restore() {
        if (hidden != null) {
            Outlines.replace(image, hidden);
            hidden = null;
        }
    }

    /** Puts back the earlier outlines. A run that is under way stops by itself, and draws nothing. */
    @Override
    public void close() {
        closed = true;
        restore();
    }
}
