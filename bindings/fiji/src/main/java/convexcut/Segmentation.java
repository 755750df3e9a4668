package convexcut;

import ij.ImagePlus;
import ij.gui.Roi;
import ij.measure.ResultsTable;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;

/** The objects of an image. Each frame, and each slice of a stack taken as separate images, numbers its own from 1. */
public final class Segmentation {
    final Source source;
    /** For each part that was reached. */
    final List<Found> found = new ArrayList<>();
    final LabelStack labelStack;
    final Corrections corrections;
    private final Settings settings;
    private final Scribbles scribbles;
    private LabelStack classStack;
    /** Null until it is needed. */
    private Measured measured;
    private final List<String> remarks = new ArrayList<>();
    private boolean stopped;

    /** {@code strokes} is a script's image of them, or null. */
    Segmentation(Source source, Settings settings, ImagePlus strokes) {
        this.source = source;
        this.settings = settings.pinned(); // A wrong option is found here, before any pixels are read.
        labelStack = new LabelStack(source, 16, "-labels");
        corrections = new Corrections(this);
        scribbles = settings.mode().equals("scribbles") ? new Scribbles(source, settings, strokes) : null;
        remarks.addAll(source.notes());
        if (settings.hasOwnModel()) {
            String hash = this.settings.model().sha256.substring(0, 12);
            remarks.add("Model: " + settings.modelName() + " (SHA-256 " + hash + ")");
        }
        boolean hasStrokes = strokes != null || !settings.get(Option.SCRIBBLES).equals(Option.SCRIBBLES.defaultValue);
        if (hasStrokes && scribbles == null) {
            remarks.add("The scribbles have no effect in the " + settings.mode() + " mode.");
        }
    }

    /**
     * Segments the parts in turn, until the monitor says to stop. Outlines are traced only if {@code outlined}.
     * The result of the part {@code held}, unless that is null, stays ready for corrections.
     */
    Segmentation run(List<Source.Part> parts, boolean outlined, Source.Part held, Monitor monitor) {
        if (held != null) {
            OpenResult.release();
        }
        for (Source.Part part : parts) {
            if (stopped) {
                remarks.add(0, source.name(part) + ": stopped before this; it and the rest are left empty");
                break;
            }
            Result result = solve(part, (fraction, status) -> {
                stopped |= monitor != null && !monitor.proceed((found.size() + fraction) / parts.size(), status);
                return !stopped;
            });
            try {
                found.add(keep(part, result, outlined));
                if (part == held) {
                    OpenResult.keep(this, found.get(found.size() - 1), result);
                    result = null;
                }
            } finally {
                if (result != null) {
                    result.close();
                }
            }
        }
        return this;
    }

    Result solve(Source.Part part, Monitor monitor) {
        try (Handle image = source.read(part)) {
            if (scribbles != null) {
                scribbles.addTo(image, part);
            }
            return new Result(Core.api()::convexcut_segment, image, settings, monitor);
        } catch (ConvexCutException fault) {
            throw new ConvexCutException(source.name(part) + ": " + fault.getMessage());
        }
    }

    private Found keep(Source.Part part, Result result, boolean outlined) {
        int[] numbers = result.labels();
        labelStack.put(part, pixel -> numbers[pixel]);
        keepClasses(part, result);
        Found own = new Found(source, part, result, Arrays.hashCode(numbers));
        if (outlined) {
            own.trace(result, label -> true);
        }
        return own;
    }

    private void keepClasses(Source.Part part, Result result) {
        byte[] kinds = result.classes();
        if (kinds != null) {
            classStack = classStack == null ? new LabelStack(source, 8, "-classes") : classStack;
            classStack.put(part, pixel -> kinds[pixel] & 255);
        }
    }

    /** The time point of a part in a list of edits; 0 if there is no other. */
    int timeOf(Found own) {
        return source.parts.size() > 1 ? found.indexOf(own) + 1 : 0;
    }

    /** Follows an edit, whose pixels are already in the labels. */
    void corrected(Found own, Result result) {
        measured = null;
        keepClasses(own.part, result);
        labelStack.refresh();
        if (classStack != null) {
            classStack.refresh();
        }
    }

    /** Whether an image is one that corrections show in. */
    boolean shows(ImagePlus image) {
        return labelStack.is(image) || classStack != null && classStack.is(image);
    }

    /**
     * Corrects the objects as clicks do, and says what changed. The labels, outlines and table follow.
     * The first edit of a frame segments that frame again, so the image must be open and unchanged.
     *
     * @param edits a line such as {@code split 10,20 30,40; add@3 5,6}, or JSON. Points are y,x or z,y,x in pixels
     *     from 0, and {@code @3} names a frame or separate slice. If one edit is impossible, none is made.
     */
    public String correct(String edits) {
        return corrections.apply(edits, null);
    }

    /** Takes back the last edit, and says what changed. */
    public String undo() {
        return corrections.undo(null);
    }

    /** The edits so far, as the JSON that {@link #correct} and the command read. */
    public String edits() {
        return corrections.toJson();
    }

    /** One number for each object, and 0 for background: 16-bit, or 32-bit past 65,535 objects. It is not shown. */
    public ImagePlus labels() {
        return labelStack.image();
    }

    /** Each pixel's class, from 1, or null unless there are several classes. It is not shown. */
    public ImagePlus classes() {
        return classStack == null ? null : classStack.image();
    }

    /** The labels together with their rings, or null unless the option {@code grow} is above 0. It is not shown. */
    public ImagePlus grown() {
        return Measured.grows(settings) ? measured().grown() : null;
    }

    /** The outline of each object in each of its slices, with its position. */
    public List<Roi> rois() {
        return Collections.unmodifiableList(found.stream().flatMap(own -> own.outlines.values().stream())
                .flatMap(List::stream).collect(Collectors.toList()));
    }

    /** One report for each frame or separate slice that was reached. */
    public List<Report> reports() {
        return Collections.unmodifiableList(found.stream().map(own -> own.report).collect(Collectors.toList()));
    }

    /** The lines that the plugin logs: the count and size of each report, any notes, and then each energy and gap. */
    public List<String> log() {
        List<String> log = summary();
        log.addAll(proofs());
        if (!settings.get(Option.named("gap")).equals("auto")) {
            log.add(Report.MEANING);
        }
        return Collections.unmodifiableList(log);
    }

    List<String> summary() {
        Set<String> lines = new LinkedHashSet<>();
        for (Found own : found) {
            lines.add(own.summary());
            lines.addAll(own.notes);
        }
        lines.addAll(remarks);
        return new ArrayList<>(lines);
    }

    List<String> proofs() {
        return found.stream().filter(own -> !Double.isInfinite(own.report.energy)).map(Found::proof)
                .collect(Collectors.toList());
    }

    /** A new table with a row for each object. */
    public ResultsTable table() {
        return measured().table();
    }

    private Measured measured() {
        return measured == null ? measure() : measured;
    }

    Measured measure() {
        Measured all = new Measured(source, true, source.image.getCalibration(), settings);
        found.forEach(own -> all.add(own.part, labelStack, own));
        measured = all;
        return all;
    }
}
