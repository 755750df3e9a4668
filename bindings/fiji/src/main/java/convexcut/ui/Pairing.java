package convexcut.ui;

import convexcut.ConvexCutException;
import convexcut.image.ImageLabels;
import convexcut.image.LabelStack;
import convexcut.image.Labels;
import convexcut.image.Outlines;
import convexcut.options.Option;
import convexcut.options.Settings;
import ij.IJ;
import ij.ImagePlus;
import ij.WindowManager;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Objects;
import java.util.function.Function;
import java.util.stream.Collectors;

/** Finds the image and the labels that a command is meant for, whichever of the two windows is in front. */
final class Pairing {
    final ImagePlus image;
    /** The value of the option {@code labels}, never "auto"; null if there are none to be found. */
    private final String where;
    /** The label image that was found, or null. Its title is not enough, since two windows can share one. */
    private final ImagePlus window;

    /** The pair for learning, where the labels are never the image itself. */
    static Pairing toLearn(Settings settings) {
        return new Pairing(settings, false);
    }

    /** The pair for measuring. If the image in front has no labels of its own, it is taken for a label image. */
    static Pairing toMeasure(Settings settings) {
        return new Pairing(settings, true);
    }

    private Pairing(Settings settings, boolean frontMayBeLabels) {
        String title = settings.get(Option.IMAGE), asked = settings.get(Option.LABELS_FROM);
        ImagePlus front = title.equals(Option.AUTO) ? IJ.getImage() : WindowManager.getCurrentImage();
        image = title.equals(Option.AUTO) ? LabelStack.originalOf(front) : Labels.titled(Option.IMAGE, title);
        if (!asked.equals(Option.AUTO)) {
            window = null;
            where = asked;
            return;
        }
        boolean inFront = front != image && front != null
                && (frontMayBeLabels || LabelStack.holdsObjectsOf(front, image));
        ImagePlus own = inFront ? front : latest(image);
        boolean outlined = Arrays.stream(Labels.overlaid(image)).anyMatch(Outlines::isOutline);
        window = own == null && frontMayBeLabels && !outlined ? image : own;
        // The overlay follows every click, while the ROI Manager may be out of date.
        boolean clicked = Session.of(image) != null && !Session.of(image).result.edits().isEmpty();
        where = window != null ? window.getTitle()
                : !frontMayBeLabels && !clicked && Labels.managed().length > 0 ? Option.MANAGER
                : Labels.overlaid(image).length > 0 ? Option.IN_OVERLAY : null;
    }

    /** The newest label image of an image, or null. IDs count down from -1. */
    private static ImagePlus latest(ImagePlus image) {
        return openImages().stream().filter(other -> LabelStack.holdsObjectsOf(other, image))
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
        return window != null ? new ImageLabels(window) : Labels.of(Option.LABELS_FROM, where, image);
    }

    /** Some options under which the plugin found the labels, if there are any labels. */
    Settings foundWith(Function<Labels, Settings> options) {
        try {
            return options.apply(labels());
        } catch (ConvexCutException noLabels) {
            return new Settings();
        }
    }

    /** Puts what was found in place of "auto", for a dialog to show. */
    Settings fill(Settings settings) {
        return settings.set(Option.IMAGE, image.getTitle())
                .set(Option.LABELS_FROM, where == null ? Option.MANAGER : where);
    }

    /** What a dialog offers for an option that names an image or ROIs; or else the option's own list. */
    static List<String> choices(Option option) {
        List<String> choices = new ArrayList<>(option.choices);
        if (option == Option.REGION) {
            Collections.addAll(choices, Option.SELECTION, Option.ALL);
        } else if (option == Option.IGNORE) {
            Collections.addAll(choices, Option.NONE, Option.SELECTION);
        }
        boolean takesRois = option == Option.LABELS_FROM || option == Option.REGION || option == Option.IGNORE;
        if (takesRois) {
            Collections.addAll(choices, Option.MANAGER, Option.IN_OVERLAY);
        }
        if (takesRois || option == Option.IMAGE) {
            openImages().forEach(image -> choices.add(image.getTitle()));
        }
        return choices;
    }
}
