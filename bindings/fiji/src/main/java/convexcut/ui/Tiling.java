package convexcut.ui;

import convexcut.ConvexCutException;
import convexcut.bridge.Control;
import convexcut.bridge.Tiled;
import convexcut.image.Result;
import convexcut.image.TiledStack;
import convexcut.options.Option;
import convexcut.options.Settings;
import java.io.File;
import java.util.List;
import java.util.stream.Stream;

/** Segments an image that is too large for memory in tiles. Its results go to files, and open as virtual stacks. */
final class Tiling {
    private Tiling() {}

    /** Whether a run that is {@code planned} is made in tiles: because it is asked to, or because it must. */
    static boolean applies(Result planned, Settings settings) {
        return !settings.isDefault(Option.TILES) || planned.analysis.needsTiles(memory(settings));
    }

    /** The settings with the file that the user chooses for the labels, or null if the user cancels. */
    static Settings ask(Result planned, Settings settings) {
        String title = "Too large for memory: save the labels of its tiles as";
        Settings chosen = Macros.askWhereToSave(title, planned.image.getShortTitle() + "-labels", ".tif");
        return chosen == null ? null : settings.set(Option.TILES, chosen.get(Option.SAVE));
    }

    static void run(Result planned, Settings settings) {
        String title = planned.image.getTitle(), path = settings.get(Option.TILES);
        if (settings.isDefault(Option.TILES)) {
            throw new ConvexCutException(title + ": too large for memory in one piece. To segment it in tiles, give "
                    + "Segment Convex Objects a file for the labels, as in tiles=[labels.tif]");
        }
        if (!path.matches("(?i).*\\.(tiff?|zarr)")) {
            throw new ConvexCutException("tiles: the name \"" + path + "\" must end in .tif or .zarr");
        }
        Stream.of(Option.ROIS, Option.SEPARATED, Option.TABLE, Option.SUMMARY, Option.PROOF).filter(settings::isOn)
                .forEach(option -> Outputs.log("The option " + option.name + " has no effect in tiles."));
        Tiled tiled = StatusBar.follow(monitor -> {
            try (Control control = new Control(monitor)) {
                Tiled made = new Tiled(planned.analysis, memory(settings), path + ".unfinished", control);
                made.write("results", path, monitor);
                return made;
            } catch (ConvexCutException fault) {
                boolean isKept = new File(path + ".unfinished").isDirectory();
                String advice = "\nThe finished tiles are kept. To go on from them, choose the same file again.";
                throw isKept ? new ConvexCutException(fault.getMessage() + advice) : fault;
            }
        });
        Outputs.log(title + ": " + tiled.lines("summary").get(0));
        Outputs.log("The labels are in " + path + ", and the table is beside them. Tiles have no overlay or clicks.");
        tiled.lines("notes").forEach(Outputs::log);
        List<String> layers = tiled.lines("layers");
        Stream.of("classes", "spots", "nuclei", "objects")
                .filter(it -> layers.contains(it) && settings.isOn(Option.LABELS))
                .forEach(layer -> Outputs.open(TiledStack.open(tiled, layer, planned)));
    }

    private static String memory(Settings settings) {
        return settings.isDefault(Option.MEMORY) ? null : settings.get(Option.MEMORY);
    }
}
