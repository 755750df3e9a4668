package convexcut;

import ij.IJ;
import ij.ImagePlus;
import ij.gui.PolygonRoi;
import ij.gui.Roi;
import ij.measure.Calibration;
import ij.measure.ResultsTable;
import java.util.ArrayList;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** The objects of an image. Each frame, and each slice of a stack taken as separate images, numbers its own from 1. */
public final class Segmentation {
    private final Source source;
    private final Settings settings;
    private final boolean outlined;
    private final LabelStack labelStack;
    private LabelStack classStack;
    private ImagePlus labels, classes;
    private final List<Roi> rois = new ArrayList<>();
    private final List<Report> reports = new ArrayList<>();
    private final List<String> log = new ArrayList<>();
    private final Map<Source.Part, Map<String, double[]>> measurements = new LinkedHashMap<>();
    private boolean stopped;

    /** Segments the parts in turn, until the monitor says to stop. Outlines are traced only if {@code outlined}. */
    Segmentation(Source source, List<Source.Part> parts, Settings settings, ImagePlus strokes, boolean outlined,
            Monitor monitor) {
        this.source = source;
        this.settings = settings;
        this.outlined = outlined;
        labelStack = new LabelStack(source, 16);
        settings.toNative().close(); // A wrong option is found before any pixels are read.
        Scribbles scribbles = settings.mode().equals("scribbles") ? new Scribbles(source, settings, strokes) : null;
        for (Source.Part part : parts) {
            if (stopped) {
                log.add(source.name(part) + ": stopped before this; it and the rest are left empty");
                break;
            }
            segment(part, scribbles, (fraction, status) -> {
                stopped |= monitor != null && !monitor.proceed((reports.size() + fraction) / parts.size(), status);
                return !stopped;
            });
        }
        log.addAll(source.notes());
        if (settings.hasOwnModel()) {
            log.add("Model: " + settings.modelName() + " (SHA-256 " + settings.model().sha256.substring(0, 12) + ")");
        }
        boolean hasStrokes = strokes != null || !settings.get(Option.SCRIBBLES).equals(Option.SCRIBBLES.defaultValue);
        if (hasStrokes && scribbles == null) {
            log.add("The scribbles have no effect in the " + settings.mode() + " mode.");
        }
    }

    private void segment(Source.Part part, Scribbles scribbles, Monitor monitor) {
        String name = source.name(part);
        try (Handle image = source.read(part)) {
            if (scribbles != null) {
                scribbles.addTo(image, part);
            }
            try (Result result = new Result(Core.api()::convexcut_segment, image, settings, monitor)) {
                keep(part, result);
            }
        } catch (ConvexCutException fault) {
            throw new ConvexCutException(name + ": " + fault.getMessage());
        }
    }

    private void keep(Source.Part part, Result result) {
        int[] numbers = result.labels();
        labelStack.put(part, result.report.objects, pixel -> numbers[pixel]);
        byte[] kinds = result.classes();
        if (kinds != null) {
            classStack = classStack == null ? new LabelStack(source, 8) : classStack;
            classStack.put(part, 255, pixel -> kinds[pixel] & 255);
        }
        Map<String, double[]> columns = new LinkedHashMap<>();
        result.measurements().forEach(name -> columns.put(name, result.measure(name)));
        double[] means = source.calibratedMeans(part, numbers, result.report.objects);
        if (means != null) {
            columns.put("mean_intensity", means);
        }
        measurements.put(part, columns);
        for (int i = 0; outlined && i < result.report.objects; i++) {
            int first = source.depth > 1 ? (int) columns.get("box_min_z")[i] : 0;
            int end = source.depth > 1 ? (int) columns.get("box_max_z")[i] : 1;
            for (int slice = first; slice < end; slice++) {
                addRoi(result.outline(i + 1, slice), i + 1, part.z + slice, part.t);
            }
        }

        reports.add(result.report);
        String diameter = result.setting("diameter");
        String size = diameter.equals("auto") ? "" : ", diameter " + IJ.d2s(Double.parseDouble(diameter), 1) + " px";
        log.add(source.name(part) + ": " + result.report + size + (source.depth > 1 ? ", in 3D" : ""));
        result.notes().stream().filter(note -> !log.contains(note)).forEach(log::add);
    }

    private void addRoi(int[] corners, int label, int z, int t) {
        if (corners.length == 0) {
            return;
        }
        int[] xs = new int[corners.length / 2], ys = new int[corners.length / 2];
        for (int i = 0; i < xs.length; i++) {
            ys[i] = source.bounds.y + corners[2 * i];
            xs[i] = source.bounds.x + corners[2 * i + 1];
        }
        Roi roi = new PolygonRoi(xs, ys, xs.length, Roi.TRACED_ROI);
        ImagePlus image = source.image;
        roi.setName((image.getNFrames() > 1 ? "t" + t + "-" : "") + (image.getNSlices() > 1 ? "z" + z + "-" : "")
                + "object" + label);
        roi.setGroup(0); // The user's default group would make it a stroke.
        if (image.isHyperStack() || image.getNChannels() > 1) {
            roi.setPosition(0, z, t);
        } else if (image.getStackSize() > 1) {
            roi.setPosition(image.getStackIndex(1, z, t));
        }
        rois.add(roi);
    }

    /** One number for each object, and 0 for background: 16-bit, or 32-bit past 65,535 objects. It is not shown. */
    public ImagePlus labels() {
        if (labels == null) {
            labels = labelStack.toImage("-labels");
            Pairing.mark(labels, source.image);
        }
        return labels;
    }

    /** Each pixel's class, from 1, or null unless there are several classes. It is not shown. */
    public ImagePlus classes() {
        if (classes == null && classStack != null) {
            classes = classStack.toImage("-classes");
        }
        return classes;
    }

    /** The outline of each object in each of its slices, with its position. */
    public List<Roi> rois() {
        return Collections.unmodifiableList(rois);
    }

    /** One report for each frame or separate slice that was reached. */
    public List<Report> reports() {
        return Collections.unmodifiableList(reports);
    }

    /** The lines that the plugin logs: the count, energy and gap of each report, and any notes. */
    public List<String> log() {
        return Collections.unmodifiableList(log);
    }

    /** A new table with a row for each object. */
    public ResultsTable table() {
        ResultsTable table = new ResultsTable();
        ImagePlus image = source.image;
        measurements.forEach((part, columns) -> {
            for (int i = 0; i < columns.get("label").length; i++) {
                table.incrementCounter();
                table.addValue("image", image.getTitle());
                if (image.getNFrames() > 1) {
                    table.addValue("frame", part.t);
                }
                if (source.depth < image.getNSlices()) {
                    table.addValue("slice", part.z);
                }
                for (Map.Entry<String, double[]> column : columns.entrySet()) {
                    table.addValue(column.getKey(), placed(column.getKey(), column.getValue()[i]));
                }
                table.addValue("unit", image.getCalibration().getUnit());
            }
        });
        return table;
    }

    /**
     * The library measures from the centre of the selection's first pixel. For ImageJ the centre of a pixel is at
     * half past its index, and the calibration has an origin and may turn y upwards.
     */
    private double placed(String measurement, double value) {
        Calibration scale = source.image.getCalibration();
        switch (measurement) {
            case "centroid_x":
                return scale.getX(value / scale.pixelWidth + source.bounds.x + 0.5);
            case "centroid_y":
                return scale.getY(value / scale.pixelHeight + source.bounds.y + 0.5, source.image.getHeight());
            case "centroid_z":
                return scale.getZ(value / scale.pixelDepth + 0.5);
            default:
                return value + (measurement.endsWith("_x") ? source.bounds.x : 0)
                        + (measurement.endsWith("_y") ? source.bounds.y : 0);
        }
    }
}
