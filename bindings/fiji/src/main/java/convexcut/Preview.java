package convexcut;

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
    /** Null while there is to be no preview. */
    private volatile String options;
    private volatile boolean closed;
    /** The outlines of an earlier run, which the preview hides; null while it is off. */
    private List<Roi> hidden;

    /** {@code say} gets lines for the user, and then the proof, on the event thread. */
    Preview(ImagePlus image, BiConsumer<String, String> say) {
        this.image = image;
        this.say = (lines, proof) -> EventQueue.invokeLater(() -> say.accept(lines, proof));
        thread.setDaemon(true);
        thread.start();
    }

    /** Null turns the preview off. A proof would be too slow to follow, so it stops after the quick search. */
    void show(Settings settings) {
        options = settings == null ? null : settings + " gap=auto";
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

    /** Returns false if the state changed meanwhile, which stops the run. */
    private boolean update(Settings settings, List<Object> wanted) {
        boolean[] current = {true};
        try {
            say.accept("Previewing...", "");
            Source source = new Source(image, settings, false);
            Segmentation found = new Segmentation(source, settings, null).run(
                    Collections.singletonList(source.current()), true, null,
                    (fraction, status) -> current[0] &= wanted.equals(state(options)));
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
            List<Roi> earlier = Outputs.replaceOutlines(image, outlines);
            hidden = hidden == null ? earlier : hidden;
        }
    }

    private synchronized void restore() {
        if (hidden != null) {
            Outputs.replaceOutlines(image, hidden);
            hidden = null;
        }
    }

    /** A run that is under way stops by itself, and draws nothing. */
    @Override
    public void close() {
        closed = true;
        restore();
    }
}
