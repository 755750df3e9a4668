package convexcut;

import ij.ImagePlus;
import ij.WindowManager;
import ij.gui.Roi;
import ij.plugin.frame.RoiManager;
import java.awt.GraphicsEnvironment;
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

    default void requireOtherThan(ImagePlus image) {}

    /** What an option's value names: the ROI Manager, the overlay of {@code image}, or an open image. */
    static Labels of(Option option, String value, ImagePlus image) {
        // With no display, the option rois puts its outlines in the overlay.
        if (value.equals(OVERLAY) || value.equals(MANAGER) && GraphicsEnvironment.isHeadless()) {
            return new RoiLabels(option.name, "the overlay", overlaid(image), image);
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
