package convexcut;

import convexcut.bridge.Api;
import convexcut.bridge.Summary;
import convexcut.image.Result;
import ij.ImagePlus;
import ij.gui.Roi;
import ij.measure.ResultsTable;
import java.util.Collections;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * The objects of an image. Each time point, and each slice under {@code stack=separate}, numbers its own from 1.
 * Under the options {@code cells}, {@code nuclei} and {@code spots}, the objects are the outermost of those.
 */
public final class Segmentation {
    private final Result result;

    /** Takes all that is needed from the image now, since the script may go on to change or close it. */
    Segmentation(Result result) {
        this.result = result;
        result.measureAnew();
        Stream.of("objects", "nuclei", "spots", "classes", "grown").forEach(result::layer);
        result.rois();
    }

    /**
     * Corrects the objects as clicks do, and says what changed. The labels, outlines and table follow.
     * The first edit of a frame segments that frame again, so the image must be open and unchanged.
     *
     * @param edits a line such as {@code split 10,20 30,40; add@3 5,6}, or JSON. Points are y,x or z,y,x in pixels
     *     from 0, and {@code @3} names a time point or separate slice. If one edit is impossible, none is made.
     */
    public String correct(String edits) {
        return result.correct(control -> result.analysis.edit(edits, control), null);
    }

    /** Takes back the last edit, and says what changed. */
    public String undo() {
        return result.correct(result.analysis::undo, null);
    }

    /** The edits so far, as the JSON that {@link #correct} and the command read. */
    public String edits() {
        return result.edits().isEmpty() ? "[]" : result.analysis.text("edits", Api.ALL_FRAMES);
    }

    /** One number for each object, and 0 for background: 16-bit, or 32-bit past 65,535 objects. It is not shown. */
    public ImagePlus labels() {
        return result.layer("objects");
    }

    /** The nuclei, each with the number of its cell; or null unless the option {@code cells} is given. */
    public ImagePlus nuclei() {
        return result.layer("nuclei");
    }

    /** The spots, with numbers of their own; or null unless they were sought together with cells or nuclei. */
    public ImagePlus spots() {
        return result.layer("spots");
    }

    /** Each pixel's class, from 1, or null unless there are several classes. It is not shown. */
    public ImagePlus classes() {
        return result.layer("classes");
    }

    /** The labels together with their rings, or null unless the option {@code grow} is above 0. It is not shown. */
    public ImagePlus grown() {
        return result.layer("grown");
    }

    /** The outline of each object in each of its slices, with its position; and then those of any nuclei and spots. */
    public List<Roi> rois() {
        return Collections.unmodifiableList(result.rois());
    }

    /** One report for each time point or separate slice that was reached. */
    public List<Report> reports() {
        return Collections.unmodifiableList(
                result.begun().map(result.analysis::report).map(Report::new).collect(Collectors.toList()));
    }

    /** The lines that the plugin logs: what each report found, any notes, and with {@code proof} each gap. */
    public List<String> log() {
        return Collections.unmodifiableList(result.log());
    }

    /** A new table with a row for each object. */
    public ResultsTable table() {
        return result.table("objects");
    }

    /** A new table with a row for each time point or separate slice: its count, sizes and share of positives. */
    public ResultsTable summary() {
        try (Summary summary = Summary.of(result.analysis)) {
            return summary.table();
        }
    }

    /** A new table with a row for each of {@link #spots}, whose {@code parent} is its object's number; or null. */
    public ResultsTable spotTable() {
        return result.table("spots");
    }
}
