package convexcut;

import ij.IJ;
import ij.ImagePlus;
import ij.WindowManager;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Objects;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/** Finds the image and the labels that a command is meant for, whichever of the two windows is in front. */
final class Pairing {
    /** The property of our label images that holds the ID of their image. It is not saved. */
    private static final String ORIGIN = "convexcut.origin";
    /** That of those which hold its objects as they were found: no classes, and no rings. */
    private static final String OBJECTS = "convexcut.objects";
    private static final String AUTO = "auto";

    final ImagePlus image;
    /** The value of the option {@code labels}, never "auto"; null if there are none to be found. */
    private final String where;
    /** Null unless the labels are an image. Two windows can have one title. */
    private final ImagePlus window;

    /** Labels to learn from are never the image itself. */
    static Pairing toLearn(Settings settings) {
        return new Pairing(settings, false);
    }

    /** Unless it has labels of its own, the image in front is taken for labels from another tool. */
    static Pairing toMeasure(Settings settings) {
        return new Pairing(settings, true);
    }

    private Pairing(Settings settings, boolean foreign) {
        String title = settings.get(Option.IMAGE), asked = settings.get(Option.LABELS_FROM);
        ImagePlus front = title.equals(AUTO) ? IJ.getImage() : WindowManager.getCurrentImage();
        image = !title.equals(AUTO) ? Labels.titled(Option.IMAGE, title) : imageOf(front);
        if (!asked.equals(AUTO)) {
            window = null;
            where = asked;
            return;
        }
        boolean inFront = front != image && front != null && (foreign || holdsObjects(front, image));
        ImagePlus own = inFront ? front : latest(image);
        boolean outlined = Arrays.stream(Labels.overlaid(image)).anyMatch(Outputs::isOutline);
        window = own == null && foreign && !outlined ? image : own;
        // Clicks correct the overlay, and not the ROI Manager.
        boolean clicked = Correcting.find(image) != null && !Correcting.find(image).corrections.isEmpty();
        where = window != null ? window.getTitle()
                : !foreign && !clicked && Labels.managed().length > 0 ? Labels.MANAGER
                : Labels.overlaid(image).length > 0 ? Labels.OVERLAY : null;
    }

    static void mark(ImagePlus labels, ImagePlus image, boolean asFound) {
        labels.setProperty(ORIGIN, image.getID());
        labels.setProperty(OBJECTS, asFound);
    }

    /** The open image that some labels were found in, or else the argument. */
    static ImagePlus imageOf(ImagePlus labels) {
        Object id = labels.getProperty(ORIGIN);
        ImagePlus image = id instanceof Integer ? WindowManager.getImage((Integer) id) : null;
        return image == null ? labels : image;
    }

    private static boolean holdsObjects(ImagePlus labels, ImagePlus image) {
        return labels != image && imageOf(labels) == image && Boolean.TRUE.equals(labels.getProperty(OBJECTS));
    }

    /** IDs count down from -1. */
    private static ImagePlus latest(ImagePlus image) {
        return openImages().stream().filter(other -> holdsObjects(other, image))
                .min(Comparator.comparingInt(ImagePlus::getID)).orElse(null);
    }

    static List<ImagePlus> openImages() {
        int[] ids = WindowManager.getIDList();
        return Arrays.stream(ids == null ? new int[0] : ids).mapToObj(WindowManager::getImage)
                .filter(Objects::nonNull).collect(Collectors.toList());
    }

    Labels labels() {
        if (where == null) {
            throw new ConvexCutException("labels: " + image.getTitle() + " has none. Segment it and correct the "
                    + "result, outline its objects in the ROI Manager, or name an open label image.");
        }
        return window != null ? new ImageLabels("labels", window, image) : Labels.of(Option.LABELS_FROM, where, image);
    }

    /** Puts what was found in place of "auto", for a dialog to show. */
    Settings fill(Settings settings) {
        return settings.set(Option.IMAGE, image.getTitle())
                .set(Option.LABELS_FROM, where == null ? Labels.MANAGER : where);
    }

    /** What a dialog offers for an option that names an image, ROIs or a channel; or else the option's own list. */
    static List<String> choices(Option option) {
        List<String> choices = new ArrayList<>(option.choices);
        if (option == Option.CHANNEL) {
            Collections.addAll(choices, AUTO, "all");
            int most = openImages().stream().mapToInt(Source::channelCount).max().orElse(1);
            IntStream.rangeClosed(1, most).forEach(channel -> choices.add("" + channel));
        } else if (option == Option.REGION) {
            Collections.addAll(choices, Region.SELECTION, Region.ALL);
        } else if (option == Option.IGNORE) {
            Collections.addAll(choices, Region.NONE, Region.SELECTION);
        }
        boolean takesRois = option == Option.LABELS_FROM || option == Option.REGION || option == Option.IGNORE;
        if (takesRois) {
            Collections.addAll(choices, Labels.MANAGER, Labels.OVERLAY);
        }
        if (takesRois || option == Option.IMAGE) {
            openImages().forEach(image -> choices.add(image.getTitle()));
        }
        return choices;
    }
}
