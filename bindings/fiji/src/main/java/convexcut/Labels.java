package convexcut;

import ij.ImagePlus;
import ij.WindowManager;
import ij.gui.Roi;
import ij.plugin.frame.RoiManager;
import java.awt.GraphicsEnvironment;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;

/** The objects of an image as the user has them: a label image, a binary mask or ROIs. Its text says which. */
interface Labels {
    String MANAGER = "manager", OVERLAY = "overlay";

    /** A number for each pixel of one whole plane, and 0 for background. Both count from 1. Do not change it. */
    float[] plane(int z, int t);

    /** Whether they can differ from slice to slice. */
    boolean tellsSlices();

    /** What the user should know of how they are read. */
    default List<String> notes() {
        return Collections.emptyList();
    }

    /** Whether a selection is just one of the objects, as it is after a click in the ROI Manager. */
    default boolean holds(Roi selection) {
        return false;
    }

    /** The image that they are, or null. */
    default ImagePlus window() {
        return null;
    }

    default void requireOtherThan(ImagePlus image) {
        if (window() == image) {
            throw new ConvexCutException("labels: " + this + " is the image itself; choose its labels");
        }
    }

    /** What an option's value names: the ROI Manager, the overlay of {@code image}, or an open image. */
    static Labels of(Option option, String value, ImagePlus image) {
        // With no display, the option rois puts its outlines in the overlay.
        if (value.equals(OVERLAY) || value.equals(MANAGER) && GraphicsEnvironment.isHeadless()) {
            // The outlines of a run are objects. As a region, they would be replaced by what is found in them.
            Roi[] rois = Arrays.stream(overlaid(image))
                    .filter(roi -> option == Option.LABELS_FROM || !Outputs.isOutline(roi)).toArray(Roi[]::new);
            return new RoiLabels(option.name, "the overlay", rois, image);
        } else if (value.equals(MANAGER)) {
            return new RoiLabels(option.name, "the ROI Manager", managed(), image);
        }
        return new ImageLabels(option.name, titled(option, value), image);
    }

    static ImagePlus titled(Option option, String title) {
        ImagePlus image = WindowManager.getImage(title);
        if (image == null) {
            throw new ConvexCutException(option.name + ": no open image is called \"" + title + "\"");
        }
        return image;
    }

    static Roi[] managed() {
        RoiManager manager = Outputs.openRoiManager();
        return manager == null ? new Roi[0] : manager.getRoisAsArray();
    }

    static Roi[] overlaid(ImagePlus image) {
        return image.getOverlay() == null ? new Roi[0] : image.getOverlay().toArray();
    }
}
