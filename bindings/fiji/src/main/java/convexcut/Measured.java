package convexcut;

import convexcut.image.Measurements;
import ij.ImagePlus;
import ij.measure.ResultsTable;
import java.util.Collections;
import java.util.List;

/** The measurements of a label image. */
public final class Measured {
    private final Measurements measurements;

    Measured(Measurements measurements) {
        this.measurements = measurements;
    }

    /** The labels together with their rings, or null unless the option {@code grow} is above 0. It is not shown. */
    public ImagePlus grown() {
        return measurements.grown;
    }

    /** A new table with a row for each object. */
    public ResultsTable table() {
        return measurements.table();
    }

    /** What was assumed in measuring, and any option that was given twice: a sentence each. */
    public List<String> log() {
        return Collections.unmodifiableList(measurements.notes);
    }
}
