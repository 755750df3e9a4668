package convexcut.image;

import convexcut.ConvexCutException;
import convexcut.bridge.Source;
import convexcut.options.Option;
import convexcut.options.Settings;
import ij.ImagePlus;
import ij.WindowManager;
import ij.gui.Roi;
import ij.plugin.frame.RoiManager;
import java.awt.GraphicsEnvironment;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;

/** Objects or a region as the user has them: a label image, a binary mask or ROIs. {@code toString} names them. */
public interface Labels {
    /** A source with a number for each object, and 0 for background. */
    Source asObjects();

    /** A source that is not 0 within the region. */
    default Source asRegion() {
        return asObjects();
    }

    /** A property of the label image or of the ROIs, or null. */
    String property(String key);

    /** The roles under which the plugin found the objects. Labels from elsewhere have none. */
    default Settings roles() {
        return Settings.parse(property(Result.ROLES));
    }

    /** The option {@code overlap}, if the plugin found the objects with it. */
    default Settings overlap() {
        return Settings.parse(property(Result.OVERLAP));
    }

    /** What the user should know about how the objects are read. */
    default List<String> notes() {
        return Collections.emptyList();
    }

    /** Whether a selection is just one of the objects, as it is after a click in the ROI Manager. */
    default boolean holds(Roi selection) {
        return false;
    }

    /** The label image, or null for ROIs. */
    default ImagePlus image() {
        return null;
    }

    default void requireOtherThan(ImagePlus image) {
        if (image() == image) {
            throw new ConvexCutException("labels: " + this + " is the image itself; choose its labels");
        }
    }

    /** What an option's value names: the ROI Manager, the overlay of {@code image}, or an open image. */
    static Labels of(Option option, String value, ImagePlus image) {
        // Without a display there is no ROI Manager, and the option rois puts its outlines in the overlay.
        if (value.equals(Option.IN_OVERLAY) || value.equals(Option.MANAGER) && GraphicsEnvironment.isHeadless()) {
            // The outlines of an earlier run are no region, since the next run replaces them.
            Roi[] rois = Arrays.stream(overlaid(image))
                    .filter(roi -> option == Option.LABELS_FROM || !Outlines.isOutline(roi)).toArray(Roi[]::new);
            return new RoiLabels(option, "the overlay", rois, image);
        } else if (value.equals(Option.MANAGER)) {
            return new RoiLabels(option, "the ROI Manager", managed(), image);
        }
        return new ImageLabels(titled(option, value));
    }

    static ImagePlus titled(Option option, String title) {
        ImagePlus image = WindowManager.getImage(title);
        if (image == null) {
            throw new ConvexCutException(option.name + ": no open image is called \"" + title + "\"");
        }
        return image;
    }

    /** The ROIs of the ROI Manager that a macro's roiManager() would use. */
    static Roi[] managed() {
        RoiManager manager = GraphicsEnvironment.isHeadless() ? null : RoiManager.getInstance2();
        return manager == null ? new Roi[0] : manager.getRoisAsArray();
    }

    static Roi[] overlaid(ImagePlus image) {
        return image.getOverlay() == null ? new Roi[0] : image.getOverlay().toArray();
    }
}
