package convexcut.ui;

import convexcut.image.Labels;
import convexcut.image.Measurements;
import convexcut.image.ObjectKind;
import convexcut.image.Result;
import convexcut.options.Option;
import convexcut.options.Settings;
import ij.IJ;
import ij.measure.ResultsTable;
import java.io.File;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;

/** The commands that measure labels from any tool, and export their outlines. Null options are asked for. */
public final class Measuring {
    private Measuring() {}

    public static void measure(String options) {
        Settings settings = options == null ? ask()
                : Macros.parse(options, Option.withMeasuring(Option.IMAGE, Option.LABELS_FROM, Option.SUMMARY));
        if (settings == null) {
            return;
        }
        Pairing pair = Pairing.toMeasure(settings);
        Labels labels = pair.labels();
        Measurements measured = StatusBar.follow(monitor -> Measurements.of(pair.image, labels, settings, monitor));
        ResultsTable table = measured.table();
        Outputs.log("measured " + ObjectKind.OBJECT.count(table.size()) + describe(pair, labels)
                + (measured.findings.isEmpty() ? "" : "; " + measured.findings));
        measured.notes.forEach(Outputs::log);
        new Rows(Rows.RESULTS).show(table);
        if (measured.summary != null) {
            new Rows(Rows.SUMMARY).showSummary(measured.summary);
        }
        Outputs.open(measured.grown);
    }

    private static String describe(Pairing pair, Labels labels) {
        return " of " + labels + (labels.image() == pair.image ? ", without intensities"
                : ", with the intensities of " + pair.image.getTitle());
    }

    private static Settings ask() {
        List<Option> shown = Arrays.asList(Option.LABELS_FROM, Option.IMAGE, Option.STACK, Option.named("grow"),
                Option.named("overlap"), Option.named("stains"), Option.named("positive"), Option.SUMMARY);
        Pairing found = Pairing.toMeasure(new Settings());
        Settings preset = found.fill(new Settings()).preset(found.foundWith(Labels::overlap));
        return Macros.record(() -> Form.ask("Measure Labelled Objects", shown, preset, now -> {
            Pairing pair = Pairing.toMeasure(now);
            Labels labels = pair.labels();
            now.check();
            return "The table will hold the objects" + describe(pair, labels) + "."
                    + (labels.image() == pair.image ? " To get intensities, choose the original under Image." : "");
        }));
    }

    /** Saves the page that reports on the latest result of the image in front, or its summary as a CSV file. */
    public static void report(String options) {
        Result result = Session.require(IJ.getImage()).result;
        String name = result.image.getShortTitle() + "-report";
        Settings settings = options != null ? Macros.parse(options, Arrays.asList(Option.SAVE, Option.OPEN_REPORT))
                : Macros.record(() -> Macros.askWhereToSave("Save the report", name, ".html"));
        if (settings != null) {
            String path = Macros.pathToSave(settings, ".html", ".csv");
            boolean isPage = path.toLowerCase(Locale.ROOT).endsWith(".html");
            result.measureAnew();
            result.analysis.write(isPage ? "html" : "summary", path);
            Outputs.log("saved the report as " + path);
            if (isPage && (options == null || settings.isOn(Option.OPEN_REPORT))) {
                Outputs.browse(new File(path));
            }
        }
    }

    /** {@code format} is "rois" or "geojson". */
    public static void export(String format, String options) {
        Settings given = Macros.parse(options,
                Arrays.asList(Option.SAVE, Option.IMAGE, Option.LABELS_FROM, Option.named("overlap")));
        Pairing pair = Pairing.toMeasure(given);
        Labels labels = pair.labels();
        String[] extensions = format.equals("rois") ? new String[] {".zip"} : new String[] {".geojson", ".json"};
        Settings settings = options != null ? given : Macros.record(
                () -> Macros.askWhereToSave("Export the outlines of " + labels, labels.toString(), extensions[0]));
        if (settings != null) {
            Measurements.writeOutlines(pair.image, labels, given, format, Macros.pathToSave(settings, extensions));
            Outputs.log("wrote the outlines of " + labels + " to " + settings.get(Option.SAVE));
            labels.notes().forEach(Outputs::log);
            given.notes.forEach(Outputs::log);
        }
    }
}
