package convexcut.image;

import convexcut.Monitor;
import convexcut.bridge.Analysis;
import convexcut.bridge.Api;
import convexcut.bridge.Summary;
import convexcut.bridge.Table;
import convexcut.options.Option;
import convexcut.options.Settings;
import ij.ImagePlus;
import ij.measure.Calibration;
import ij.measure.ResultsTable;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;

/** The library's table of all objects, or of the spots within them, to be shown as an ImageJ table. */
public final class Measurements {
    /** What the user should know about labels from another tool, a sentence each. */
    public final List<String> notes = new ArrayList<>();
    /** Such labels together with their rings, or null. */
    public ImagePlus grown;
    /** What such labels come to, in a few words; and under the option {@code summary} as a table. */
    public String findings;
    public ResultsTable summary;
    private final Map<String, double[]> columns;
    private final String title, unit;

    Measurements(Analysis analysis, String layer, Settings settings, Monitor monitor) {
        try (Table table = analysis.table(layer, Api.ALL_FRAMES, monitor)) {
            columns = table.columns(settings.fromDialog);
        }
        title = analysis.text("table_name", Api.ALL_FRAMES);
        unit = analysis.text("table_unit", Api.ALL_FRAMES);
        Api.AnalysisInfo info = analysis.describe();
        if (info.frames == info.slicesPerTime) {
            columns.remove("time");
        }
    }

    /** Measures labels from any tool. If they are the image itself, the table has no intensities. */
    public static Measurements of(ImagePlus image, Labels labels, Settings settings, Monitor monitor) {
        if (settings.preset(Option.REGION, Option.ALL).isDefault(Option.REGION) && image.getRoi() == null) {
            settings.notes.add(image.getTitle() + " has no selection, so all of it was measured.");
        }
        boolean ownScale = labels.image() == null || Pixels.isCalibrated(image.getCalibration());
        Calibration scale = (ownScale ? image : labels.image()).getCalibration();
        Region region = new Region(image, settings, labels);
        try (Analysis analysis = analyse(image, labels, scale, settings)) {
            region.attachTo(analysis, false);
            Measurements measured = new Measurements(analysis, "objects", settings, monitor);
            measured.findings = analysis.text("findings", Api.ALL_FRAMES);
            if (settings.isOn(Option.SUMMARY)) {
                try (Summary summary = Summary.of(analysis)) {
                    measured.summary = summary.table();
                }
            }
            if (analysis.hasLayer("grown")) {
                measured.grown = new LabelStack(analysis, "grown", image, scale, new Frames(image, settings)).image;
            }
            measured.notes.addAll(settings.notes);
            measured.notes.addAll(labels.notes());
            measured.notes.addAll(region.notes);
            measured.notes.addAll(analysis.notes());
            return measured;
        }
    }

    /** Writes the outlines of labels from any tool. {@code kind} is "rois", "geojson", or "outlines" for either. */
    public static void writeOutlines(ImagePlus image, Labels labels, Settings settings, String kind, String path) {
        try (Analysis analysis = analyse(image, labels, image.getCalibration(), settings)) {
            analysis.write(kind, path);
        }
    }

    private static Analysis analyse(ImagePlus image, Labels labels, Calibration scale, Settings settings) {
        boolean alone = labels.image() == image;
        Pixels pixels = new Pixels(image, alone ? Pixels.Reading.VALUES : Pixels.Reading.DENSITIES);
        Analysis analysis = pixels.analyse(scale, settings.preset(labels.overlap()));
        analysis.set("channel", Option.ALL);
        analysis.attach("labels", alone ? analysis.image : labels.asObjects());
        return analysis;
    }

    /** A new table with a row for each object. */
    public ResultsTable table() {
        ResultsTable table = new ResultsTable();
        for (int row = 0; row < columns.get("label").length; row++) {
            table.incrementCounter();
            table.addValue("image", title);
            for (Map.Entry<String, double[]> column : columns.entrySet()) {
                table.addValue(column.getKey().equals("time") ? "frame" : column.getKey(), column.getValue()[row]);
                if (column.getKey().equals("confidence")) {
                    table.addValue("unit", unit);
                }
            }
        }
        return table;
    }
}
