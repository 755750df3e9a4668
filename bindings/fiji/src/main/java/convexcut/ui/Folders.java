package convexcut.ui;

import convexcut.bridge.Batch;
import convexcut.bridge.Core;
import convexcut.bridge.Handle;
import convexcut.bridge.Summary;
import convexcut.options.Option;
import convexcut.options.Settings;
import java.awt.GraphicsEnvironment;
import java.io.File;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** The command Segment Folder, which opens no image: the library reads the files and writes the results. */
public final class Folders {
    private Folders() {}

    /** If the options are null, they are asked for. */
    public static void segment(String options) {
        Settings settings = options == null ? Macros.record(() -> new FolderDialog().ask())
                : Macros.parse(options, Option.ofFolder());
        if (settings == null) {
            return;
        }
        settings.notes.forEach(Outputs::log);
        File results = results(settings);
        try (Batch batch = open(settings);
                Summary summary = StatusBar.follow(monitor -> batch.run(results.getPath(), monitor))) {
            Outputs.log(settings.get(Option.FOLDER) + ": " + batch.text("outcome"));
            Stream.of(summary.text("findings"), batch.text("notes")).map(Core::lines).flatMap(List::stream)
                    .forEach(Outputs::log);
            Outputs.log("the tables, the label images and report.html are in " + results);
            new Rows(GraphicsEnvironment.isHeadless() ? Rows.RESULTS : Rows.SUMMARY).show(summary.table());
        }
        if (settings.isOn(Option.OPEN_REPORT)) {
            Outputs.browse(new File(results, "report.html"));
        }
    }

    static Batch open(Settings settings) {
        try (Handle options = settings.toNative()) {
            Batch batch = new Batch(settings.required(Option.FOLDER), options);
            batch.set("terms", settings.termsOfFolder());
            Stream.of(Option.NAME_PATTERN, Option.RECURSIVE, Option.RESUME, Option.VOXEL_SIZE, Option.CHANNEL)
                    .filter(option -> !settings.isDefault(option))
                    .forEach(option -> batch.set(option.name, settings.get(option)));
            batch.set("outputs", Stream.of(Option.ROI_FILES, Option.GEOJSON).filter(settings::isOn)
                    .map(option -> option.name).collect(Collectors.joining(",")));
            return batch;
        }
    }

    /** The folder for the results. Unless it is given, it lies beside that of the images. */
    static File results(Settings settings) {
        String images = new File(settings.required(Option.FOLDER)).toPath().toAbsolutePath().normalize().toString();
        return new File(settings.isDefault(Option.RESULTS) ? images + "-results" : settings.get(Option.RESULTS));
    }
}
