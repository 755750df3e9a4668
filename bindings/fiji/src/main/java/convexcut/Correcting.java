package convexcut;

import ij.IJ;
import ij.ImagePlus;
import ij.gui.Roi;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.nio.file.Paths;
import java.nio.file.StandardCopyOption;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Locale;

/** The command that corrects an image's latest segmentation. Each action of the tool is one call of it. */
final class Correcting {
    static final String COMMAND = "Correct Convex Objects...";
    private static final List<Option> OPTIONS =
            Arrays.asList(Option.UNDO, Option.EDITS, Option.SAVE, Option.ROIS, Option.TABLE);
    /** The image property that holds it. It is not saved, and goes when the image is closed. */
    private static final String LATEST = "convexcut.segmentation";

    private Correcting() {}

    static void remember(Segmentation found) {
        found.source.image.setProperty(LATEST, found);
    }

    /** That of an image, or of the image that it holds the labels of; or null. */
    static Segmentation find(ImagePlus either) {
        ImagePlus image = Pairing.imageOf(either);
        Object latest = image.getProperty(LATEST);
        return latest instanceof Segmentation && ((Segmentation) latest).source.image == image
                ? (Segmentation) latest : null;
    }

    static Segmentation require(ImagePlus either) {
        Segmentation found = find(either);
        if (found == null) {
            throw new ConvexCutException(either.getTitle() + ": there is nothing to correct. Run Segment Convex "
                    + "Objects... first, and keep the image open.");
        } else if (either != found.source.image && !found.shows(either)) {
            throw new ConvexCutException(either.getTitle() + ": it is not the latest label image of "
                    + found.source.image.getTitle());
        }
        found.corrections.requireSameShape();
        return found;
    }

    /** With no options, it opens the tool. */
    static void run(String options) {
        Segmentation found = require(IJ.getImage());
        if (options == null) {
            Macros.record(() -> null);
            CorrectionPanel.open();
        } else {
            String message = run(found, Macros.parse(options, OPTIONS));
            if (!message.isEmpty()) {
                Outputs.log(message);
            }
        }
    }

    /** Returns what was done to the objects. */
    static String run(Segmentation found, Settings settings) {
        List<String> messages = new ArrayList<>();
        try {
            if (settings.isOn(Option.UNDO)) {
                messages.add(StatusBar.follow(found.corrections::undo));
            }
            if (!settings.get(Option.EDITS).isEmpty()) {
                String edits = read(settings.get(Option.EDITS));
                messages.add(StatusBar.follow(monitor -> found.corrections.apply(edits, monitor)));
            }
        } finally {
            draw(found, Collections.emptyList());
        }
        if (!settings.get(Option.SAVE).isEmpty()) {
            write(found.edits(), settings.get(Option.SAVE));
        }
        if (settings.isOn(Option.ROIS)) {
            StatusBar.follow(monitor -> {
                found.corrections.outlineAll(monitor);
                return null;
            });
            Outputs.manage(found);
        }
        if (settings.isOn(Option.TABLE)) {
            Tables.show(found.measure().table()); // Anew, since the user may have painted on the labels.
            if (found.grown() != null) {
                Outputs.open(found.grown());
            }
        }
        return String.join(" ", messages);
    }

    /** The outlines as they now are, and some marks with them. */
    static void draw(Segmentation found, List<Roi> marks) {
        List<Roi> all = new ArrayList<>(found.rois());
        all.addAll(marks);
        Outputs.replaceOutlines(found.source.image, all);
    }

    /** The value is the edits themselves, or the path of a JSON file. */
    private static String read(String value) {
        if (!value.matches("(?is).*\\.json")) {
            return value;
        }
        try {
            return new String(Files.readAllBytes(Paths.get(value)), StandardCharsets.UTF_8);
        } catch (IOException | InvalidPathException cause) {
            throw new ConvexCutException("edits: " + value + " cannot be read (" + describe(cause) + ")");
        }
    }

    /** The file is written beside its place and then renamed, so that it appears whole or not at all. */
    private static void write(String json, String path) {
        if (!path.matches("(?is).*\\.json")) {
            throw new ConvexCutException("save: the name \"" + path + "\" must end in .json");
        }
        try {
            Path target = Paths.get(path), draft = Paths.get(path + "." + System.nanoTime() + ".part");
            try {
                Files.write(draft, Collections.singleton(json), StandardCharsets.UTF_8);
                Files.move(draft, target, StandardCopyOption.ATOMIC_MOVE);
            } finally {
                Files.deleteIfExists(draft);
            }
        } catch (IOException | InvalidPathException cause) {
            throw new ConvexCutException("save: " + path + " cannot be written (" + describe(cause) + ")");
        }
        Outputs.log("saved the corrections as " + path);
    }

    /** Such as "no such file". The message of these exceptions is mostly just the path. */
    private static String describe(Exception cause) {
        return cause.getClass().getSimpleName().replaceFirst("Exception$", "").replaceAll("(?<=[a-z])(?=[A-Z])", " ")
                .toLowerCase(Locale.ROOT);
    }
}
