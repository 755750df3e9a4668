package convexcut.ui;

import convexcut.ConvexCutException;
import convexcut.bridge.Summary;
import convexcut.image.LabelStack;
import convexcut.image.Outlines;
import convexcut.image.Result;
import convexcut.options.Settings;
import ij.ImageListener;
import ij.ImagePlus;
import ij.WindowManager;
import ij.gui.Roi;
import ij.measure.ResultsTable;
import java.awt.GraphicsEnvironment;
import java.lang.ref.Reference;
import java.lang.ref.SoftReference;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/** The latest result of an image, with what has been shown and saved of it. It ends when the image is closed. */
final class Session implements Unsaved.Work {
    /** The image property that holds the session. It is not saved. */
    private static final String PROPERTY = "convexcut.session";
    /** The sessions of images in windows. ImageJ clears an image's properties before it reports the closing. */
    private static final Map<ImagePlus, Session> SHOWN = new ConcurrentHashMap<>();
    /**
     * The sessions of images in batch mode, whose closing ImageJ does not report. Each new run checks on them. A weak
     * reference would not do: a minor collection can clear it, and leave the library's memory to wait for a major one.
     */
    private static final List<Reference<Session>> IN_BATCH = new ArrayList<>();

    static {
        ImagePlus.addImageListener(new Windows());
    }

    final Result result;
    /** Whether the user has corrected the result with the tool, as opposed to with a macro. */
    volatile boolean clicked;
    /** The corrections as they were when they were last saved. */
    private volatile String savedEdits = "";
    private final Rows rows = new Rows(Rows.RESULTS), spotRows = new Rows(Rows.SPOTS);
    private final Rows summaryRows = new Rows(Rows.SUMMARY);
    private final ManagedRois rois = new ManagedRois();

    private Session(Result result) {
        this.result = result;
    }

    /** Makes a result its image's latest, and frees the one before. */
    static synchronized Session begin(Result result) {
        ImagePlus image = result.image;
        if (of(image) != null) {
            of(image).end();
        }
        new ArrayList<>(IN_BATCH).stream().map(Reference::get)
                .filter(other -> other != null && !isOpen(other.result.image)).forEach(Session::end);
        Session session = new Session(result);
        image.setProperty(PROPERTY, session);
        if (image.getWindow() != null) {
            SHOWN.put(image, session);
        } else if (isOpen(image)) {
            IN_BATCH.add(new SoftReference<>(session));
        }
        return session;
    }

    private static boolean isOpen(ImagePlus image) {
        return WindowManager.getImage(image.getID()) == image;
    }

    private void end() {
        synchronized (Session.class) {
            IN_BATCH.removeIf(held -> held.get() == this || held.get() == null);
        }
        Unsaved.logLoss(this);
        result.close();
    }

    /** An image's own session, or null. A duplicate of an image has a copy of its properties, but no session. */
    static Session of(ImagePlus image) {
        Object session = image.getProperty(PROPERTY);
        return session instanceof Session && ((Session) session).result.image == image ? (Session) session : null;
    }

    /** The session of an image, or of the image that it holds the labels of; or null. */
    static Session find(ImagePlus either) {
        return of(LabelStack.originalOf(either));
    }

    static Session require(ImagePlus either) {
        Session session = find(either);
        if (session == null) {
            throw new ConvexCutException(either.getTitle() + ": there is nothing to correct or report on. Run "
                    + "Segment Convex Objects... first, and keep the image open.");
        } else if (either != session.result.image && !session.result.isShownIn(either)) {
            throw new ConvexCutException(either.getTitle() + ": it is not the latest label image of "
                    + session.result.image.getTitle());
        }
        return session;
    }

    /** Draws the outlines as they are now, together with some marks. */
    void draw(List<Roi> marks) {
        List<Roi> all = new ArrayList<>(result.rois());
        all.addAll(marks);
        Outlines.replace(result.image, all);
    }

    /** Shows the measurements, in place of the rows that this result gave before. */
    void showTable() {
        ResultsTable objects = result.measureAnew(), spots = result.table("spots");
        if (spots != null && GraphicsEnvironment.isHeadless()) {
            Outputs.log("without a display there is only the Results table, so the spots have no rows of their own. "
                    + "Save them with spots_table=[spots.csv].");
        } else if (spots != null) {
            spotRows.show(spots);
        }
        rows.show(objects);
        if (summaryRows.wasShown()) {
            showSummary();
        }
    }

    /** Shows the summary, in place of the rows that this result gave before. */
    void showSummary() {
        try (Summary summary = Summary.of(result.analysis)) {
            summaryRows.showSummary(summary.table());
        }
    }

    /** Writes the table of the spots, for a macro that has no window to read it from. */
    void saveSpots(String path) {
        result.measureAnew();
        result.analysis.write("spots_table", path);
    }

    /** Puts the outlines in the ROI Manager, in place of those that this result put there before. */
    void showRois() {
        result.followPaint();
        if (GraphicsEnvironment.isHeadless()) {
            Outputs.log("there is no ROI Manager without a display, so the ROIs are in the overlay");
            draw(Collections.emptyList());
        } else {
            rois.show(result.rois());
        }
    }

    void saveEdits(Settings settings) {
        String path = Macros.pathToSave(settings, ".json");
        result.analysis.write("edits", path);
        markSaved();
        Outputs.log("saved the corrections as " + path);
    }

    @Override
    public boolean isSaved() {
        return result.edits().isEmpty() || result.edits().equals(savedEdits);
    }

    void markSaved() {
        savedEdits = result.edits();
    }

    @Override
    public Settings askAndSave() {
        Settings settings = Correcting.askWhereToSave(result.image);
        if (settings != null) {
            saveEdits(settings);
        }
        return settings;
    }

    @Override
    public String toString() {
        return "the corrections of " + result.image.getTitle();
    }

    /** Ends the session after its image's window has closed. It is too late to keep the image, but not to save. */
    private void windowClosed() {
        synchronized (result.image) { // ImageJ holds this lock while it empties the image.
            if (result.image.getProcessor() != null) {
                return; // The image is only hidden, as in batch mode.
            }
        }
        if (clicked) {
            Unsaved.offerToSave(this);
        }
        end();
    }

    private static final class Windows implements ImageListener {
        @Override
        public void imageOpened(ImagePlus image) {
            Session session = of(image);
            if (session != null && image.getWindow() != null) {
                SHOWN.put(image, session);
            }
        }

        @Override
        public void imageClosed(ImagePlus image) {
            Session session = SHOWN.remove(image);
            if (session != null) { // The event thread must not wait for a correction that is under way.
                Thread ending = new Thread(session::windowClosed, "ConvexCut closing");
                ending.setDaemon(true);
                ending.start();
            }
        }

        @Override
        public void imageUpdated(ImagePlus image) {}
    }
}
