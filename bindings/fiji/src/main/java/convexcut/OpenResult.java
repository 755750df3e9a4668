package convexcut;

import ij.ImageListener;
import ij.ImagePlus;
import java.util.Arrays;

/**
 * The one result that is kept for corrections. A result holds all its costs, so keeping one for every frame and
 * image would soon fill the memory. Any other is solved again when it is needed, which gives the same objects.
 * Whoever uses it holds the lock of this class.
 */
final class OpenResult {
    private static OpenResult open;
    private static boolean listening;

    final Result result;
    private final Found found;
    private final ImagePlus image;
    private int[] labels;

    private OpenResult(Segmentation owner, Found found, Result result) {
        this.result = result;
        this.found = found;
        image = owner.source.image;
    }

    /** Takes over a result, and frees the one before. */
    static synchronized void keep(Segmentation owner, Found found, Result result) {
        release();
        open = new OpenResult(owner, found, result);
        if (!listening && open.image.getWindow() != null) {
            listening = true;
            ImagePlus.addImageListener(new Closings());
        }
    }

    static synchronized void release() {
        if (open != null) {
            open.result.close();
            open = null;
        }
    }

    /** The result of a part, with its edits so far. */
    static synchronized OpenResult of(Segmentation owner, Found found, Monitor monitor) {
        if (open == null || open.found != found) {
            release();
            Result again = owner.solve(found.part, monitor);
            try {
                if (Arrays.hashCode(again.labels()) != found.checksum) {
                    throw new ConvexCutException(owner.source.name(found.part) + ": it no longer gives the same "
                            + "objects, since its pixels have changed or a run was stopped. Segment it again.");
                }
                again.replay(found.edits, owner.timeOf(found));
            } catch (RuntimeException fault) {
                again.close();
                throw fault;
            }
            keep(owner, found, again);
        }
        return open;
    }

    /** Its labels, for the caller to keep up to date. They differ from the label image where the user has painted. */
    int[] labels() {
        if (labels == null) {
            labels = result.labels();
        }
        return labels;
    }

    private static final class Closings implements ImageListener {
        /** The event thread must not wait for a correction that is under way. */
        @Override
        public void imageClosed(ImagePlus closed) {
            Thread freeing = new Thread(() -> {
                synchronized (OpenResult.class) {
                    if (open != null && open.image == closed) {
                        release();
                    }
                }
            }, "ConvexCut release");
            freeing.setDaemon(true);
            freeing.start();
        }

        @Override
        public void imageOpened(ImagePlus image) {}

        @Override
        public void imageUpdated(ImagePlus image) {}
    }
}
