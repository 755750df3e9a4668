package convexcut.ui;

import convexcut.image.Labels;
import convexcut.image.Measurements;
import convexcut.image.ObjectKind;
import convexcut.options.Option;
import convexcut.options.Settings;
import ij.measure.ResultsTable;
import java.util.Arrays;
import java.util.List;

/** The commands that measure labels from any tool, and export their outlines. Null options are asked for. */
public final class Measuring {
    private Measuring() {}

    public static void measure(String options) {
        Settings settings = options == null ? ask()
                : Macros.parse(options, Option.withMeasuring(Option.IMAGE, Option.LABELS_FROM));
        if (settings == null) {
            return;
        }
        Pairing pair = Pairing.toMeasure(settings);
        Labels labels = pair.labels();
        Measurements measured = StatusBar.follow(monitor -> Measurements.of(pair.image, labels, settings, monitor));
        ResultsTable table = measured.table();
        Outputs.log("measured " + ObjectKind.OBJECT.count(table.size()) + describe(pair, labels));
        measured.notes.forEach(Outputs::log);
        new Rows(Rows.RESULTS).show(table);
        Outputs.open(measured.grown);
    }

    private static String describe(Pairing pair, Labels labels) {
        return " of " + labels + (labels.image() == pair.image ? ", without intensities"
                : ", with the intensities of " + pair.image.getTitle());
    }

    private static Settings ask() {
        List<Option> shown = Arrays.asList(Option.LABELS_FROM, Option.IMAGE, Option.STACK, Option.named("grow"),
                Option.named("overlap"));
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
