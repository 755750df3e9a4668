package convexcut.image;

import ij.ImagePlus;
import ij.gui.Overlay;
import ij.gui.Roi;
import java.util.ArrayList;
import java.util.List;

/** Keeps the plugin's outlines apart from the user's own ROIs in an overlay. */
public final class Outlines {
    /** The ROI property that marks an outline in an overlay. */
    private static final String MARK = "convexcut";

    private Outlines() {}

    public static boolean isOutline(Roi roi) {
        return roi.getProperty(MARK) != null;
    }

    /** Puts outlines in an image's overlay in place of the earlier ones, and returns those. Other ROIs stay. */
    public static synchronized List<Roi> replace(ImagePlus image, List<Roi> outlines) {
        List<Roi> earlier = new ArrayList<>();
        Overlay old = image.getOverlay() == null ? new Overlay() : image.getOverlay(), overlay = old.create();
        for (Roi roi : old.toArray()) {
            if (isOutline(roi)) {
                earlier.add(roi);
            } else {
                overlay.add(roi);
            }
        }
        for (Roi outline : outlines) {
            outline.setProperty(MARK, "outline");
            overlay.add(outline);
        }
        image.setOverlay(overlay.size() > 0 ? overlay : null);
        return earlier;
    }
}
