package convexcut;

import ij.IJ;
import ij.ImagePlus;
import ij.gui.PolygonRoi;
import ij.gui.Roi;
import ij.measure.Calibration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.function.IntPredicate;

/** What is kept of the result for one frame or separate slice, besides its pixels. */
final class Found {
    final Source.Part part;
    /** By label. */
    final SortedMap<Integer, List<Roi>> outlines = new TreeMap<>();
    /** Of its labels before any edit. */
    final int checksum;
    /** Its edits so far, within the source's bounds. */
    String edits = "", editsAsJson = "[]";
    int editCount;
    Report report;
    List<String> notes;
    private final Source source;
    /** In pixels along x, or NaN. */
    private final double diameter;
    /** A value for each object, in the order of their labels. */
    private double[] labels, classes, confidences;

    Found(Source source, Source.Part part, Result result, int checksum) {
        this.checksum = checksum;
        this.source = source;
        this.part = part;
        String text = result.setting("diameter");
        diameter = text.equals("auto") ? Double.NaN : Double.parseDouble(text);
        read(result);
    }

    void read(Result result) {
        report = result.report();
        notes = result.notes();
        labels = result.measure("label");
        classes = result.measure("class");
        confidences = result.measure("confidence");
    }

    boolean isTraced() {
        return outlines.size() == labels.length;
    }

    /** Traces the outlines of some labels anew. */
    void trace(Result result, IntPredicate chosen) {
        outlines.keySet().removeIf(chosen::test);
        double[] first = source.depth > 1 ? result.measure("box_min_z") : null;
        double[] end = source.depth > 1 ? result.measure("box_max_z") : null;
        for (int i = 0; i < labels.length; i++) {
            int label = (int) labels[i];
            if (chosen.test(label)) {
                List<Roi> rois = new ArrayList<>();
                for (int slice = first == null ? 0 : (int) first[i]; slice < (end == null ? 1 : end[i]); slice++) {
                    int[] corners = result.outline(label, slice);
                    if (corners.length > 0) {
                        rois.add(roi(corners, label, part.z + slice));
                    }
                }
                outlines.put(label, rois);
            }
        }
    }

    private Roi roi(int[] corners, int label, int z) {
        int[] xs = new int[corners.length / 2], ys = new int[corners.length / 2];
        for (int i = 0; i < xs.length; i++) {
            ys[i] = source.bounds.y + corners[2 * i];
            xs[i] = source.bounds.x + corners[2 * i + 1];
        }
        Roi roi = new PolygonRoi(xs, ys, xs.length, Roi.TRACED_ROI);
        ImagePlus image = source.image;
        roi.setName((image.getNFrames() > 1 ? "t" + part.t + "-" : "") + (image.getNSlices() > 1 ? "z" + z + "-" : "")
                + "object" + label);
        roi.setGroup(0); // The user's default group would make it a stroke.
        roi.setStrokeColor(LabelStack.colour(label));
        source.place(roi, z, part.t);
        return roi;
    }

    double classOf(double label) {
        int row = Arrays.binarySearch(labels, label);
        return row < 0 ? 1 : classes[row];
    }

    double confidenceOf(double label) {
        int row = Arrays.binarySearch(labels, label);
        return row < 0 ? Double.NaN : confidences[row];
    }

    /** The count and the size. */
    String summary() {
        if (Double.isInfinite(report.energy)) {
            return source.name(part) + ": stopped before any object was found";
        }
        Calibration scale = source.image.getCalibration();
        String length = IJ.d2s(diameter * scale.pixelWidth, diameter * scale.pixelWidth < 1 ? 3 : 1);
        String size = Double.isNaN(diameter) ? "" : ", diameter " + IJ.d2s(diameter, 1) + " px"
                + (Source.hasUnit(scale) ? " (" + length + " " + scale.getUnit() + ")" : "");
        boolean early = report.status.equals("cancelled") || report.status.equals("time_limit");
        return source.name(part) + ": " + report.objects + (report.objects == 1 ? " object" : " objects")
                + (source.depth > 1 ? " in 3D" : "") + size + (early ? "; stopped early, with the best so far" : "");
    }

    String proof() {
        return "Proof" + (source.parts.size() > 1 ? " for " + source.name(part) : "") + ": "
                + Report.describe(report.energy, report.gap) + " (" + report.status + ")";
    }
}
