package convexcut;

import ij.ImagePlus;
import ij.io.SaveDialog;
import ij.measure.ResultsTable;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/** The commands that measure labels from any tool, and export their outlines. */
final class Measuring {
    private Measuring() {}

    /** Those of {@link ConvexCut#measure}. */
    static List<Option> options(Option... more) {
        List<Option> options = new ArrayList<>(Arrays.asList(more));
        options.addAll(Arrays.asList(
                Option.STACK, Option.named("grow"), Option.REGION, Option.IGNORE, Option.named("threads")));
        return options;
    }

    /** Every object is measured, so a selection counts only if it is asked for. */
    static String withDefaults(String options) {
        return "region=" + Region.ALL + " " + (options == null ? "" : options);
    }

    /** With no options, it asks for them. */
    static void measure(String options) {
        Settings settings = options == null ? ask()
                : Macros.parse(withDefaults(options), options(Option.IMAGE, Option.LABELS_FROM));
        if (settings == null) {
            return;
        }
        Pairing pair = Pairing.toMeasure(settings);
        Labels labels = pair.labels();
        Measured measured = StatusBar.follow(monitor -> Measured.of(pair.image, labels, settings, monitor));
        ResultsTable table = measured.table();
        Outputs.log("measured " + table.size() + (table.size() == 1 ? " object" : " objects") + what(pair, labels));
        labels.notes().forEach(Outputs::log);
        Tables.show(table);
        if (measured.grown() != null) {
            Outputs.open(measured.grown());
        }
    }

    private static String what(Pairing pair, Labels labels) {
        return " of " + labels + (labels.window() == pair.image ? ", without intensities"
                : ", with the intensities of " + pair.image.getTitle());
    }

    private static Settings ask() {
        List<Option> shown = Arrays.asList(Option.LABELS_FROM, Option.IMAGE, Option.STACK, Option.named("grow"));
        Settings preset = Pairing.toMeasure(new Settings()).fill(new Settings());
        Settings asked = Macros.record(() -> Form.ask("Measure Labelled Objects", shown, preset, now -> {
            Pairing pair = Pairing.toMeasure(now);
            Labels labels = pair.labels();
            now.toNative().close();
            return "The table will hold the objects" + what(pair, labels) + "."
                    + (labels.window() == pair.image ? " For those, choose the image that they were found in." : "");
        }));
        return asked == null ? null : asked.set(Option.REGION, Region.ALL);
    }

    /** With no options, it asks for the file. {@code format} is "rois" or "geojson". */
    static void export(String format, String options) {
        Settings given = Macros.parse(options, Arrays.asList(Option.SAVE, Option.IMAGE, Option.LABELS_FROM));
        Pairing pair = Pairing.toMeasure(given);
        Labels labels = pair.labels();
        Settings settings = options != null ? given : Macros.record(() -> Macros.askWhereToSave(new SaveDialog(
                "Export the outlines of " + labels, labels.toString(), format.equals("rois") ? ".zip" : ".geojson")));
        if (settings != null) {
            writeOutlines(pair.image, labels, format, settings.required(Option.SAVE));
            Outputs.log("wrote the outlines of " + labels + " to " + settings.get(Option.SAVE));
        }
    }

    static void writeOutlines(ImagePlus image, Labels labels, String format, String path) {
        String extension = format.equals("rois") ? "zip" : "geojson";
        if (!path.matches("(?is).*\\.(" + extension + (format.equals("rois") ? ")" : "|json)"))) {
            throw new ConvexCutException("save: the name \"" + path + "\" must end in ." + extension);
        }
        Source source = Source.uncut(image, new Settings(), null);
        boolean series = source.parts.size() > 1;
        long[] shape = series ? source.shape(source.parts.size()) : source.shape();
        try (NativeArray all = new NativeArray(Api.FLOAT32, shape)) {
            for (Source.Part part : source.parts) {
                for (int z = 1; z <= source.depth; z++) {
                    all.append(labels.plane(z, part.t));
                }
            }
            Core.check(Core.api().convexcut_write_outlines(all.array, series ? 1 : 0, format, path));
        }
    }
}
