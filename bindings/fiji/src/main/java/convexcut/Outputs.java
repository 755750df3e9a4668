package convexcut;

import ij.IJ;
import ij.ImagePlus;
import ij.ImageStack;
import ij.WindowManager;
import ij.gui.Overlay;
import ij.gui.Roi;
import ij.plugin.frame.RoiManager;
import ij.process.ByteProcessor;
import ij.process.ImageProcessor;
import java.awt.GraphicsEnvironment;
import java.util.ArrayList;
import java.util.List;

/** Shows a segmentation in the ways that were asked for. Nothing of the user's is replaced. */
final class Outputs {
    /** The ROI property that tells our outlines from the rest of an overlay. */
    private static final String MARK = "convexcut";

    private Outputs() {}

    static void show(Segmentation found, Source source, Settings settings) {
        found.log().forEach(Outputs::log);
        if (settings.isOn(Option.ROIS)) {
            manage(found);
        }
        if (settings.isOn(Option.OVERLAY)) {
            replaceOutlines(source.image, found.rois());
        }
        if (settings.isOn(Option.TABLE)) {
            Tables.show(found.table());
        }
        if (settings.isOn(Option.SEPARATED)) {
            open(separated(found.labels(), source));
        }
        if (settings.isOn(Option.LABELS)) {
            if (found.classes() != null) {
                open(found.classes());
            }
            if (found.grown() != null) {
                open(found.grown());
            }
            open(found.labels());
        }
    }

    /** Adds the outlines to the ROI Manager. */
    static void manage(Segmentation found) {
        if (GraphicsEnvironment.isHeadless()) {
            log("there is no ROI Manager without a display, so the ROIs are in the overlay");
            replaceOutlines(found.source.image, found.rois());
        } else {
            RoiManager manager = openRoiManager() != null ? openRoiManager() : RoiManager.getRoiManager();
            found.rois().forEach(roi -> manager.add((ImagePlus) null, (Roi) roi.clone(), -1));
        }
    }

    static void log(String line) {
        IJ.log("ConvexCut: " + line);
    }

    static void open(ImagePlus image) {
        image.setTitle(WindowManager.makeUniqueName(image.getTitle()));
        image.show();
    }

    /** The ROI Manager that a macro's roiManager() would use, or null if there is none yet. */
    static RoiManager openRoiManager() {
        return GraphicsEnvironment.isHeadless() ? null : RoiManager.getInstance2();
    }

    static boolean isOutline(Roi roi) {
        return roi.getProperty(MARK) != null;
    }

    /** Puts outlines in an image's overlay in place of our earlier ones, which it returns. */
    static synchronized List<Roi> replaceOutlines(ImagePlus image, List<Roi> outlines) {
        List<Roi> earlier = new ArrayList<>();
        Overlay old = image.getOverlay() == null ? new Overlay() : image.getOverlay(), overlay = old.create();
        for (Roi roi : old.toArray()) {
            if (!isOutline(roi)) {
                overlay.add(roi);
            } else {
                earlier.add(roi);
            }
        }
        for (Roi outline : outlines) {
            outline.setProperty(MARK, "outline");
            overlay.add(outline);
        }
        image.setOverlay(overlay.size() > 0 ? overlay : null);
        return earlier;
    }

    /** A binary mask of the objects, in which no two of one part touch, even at a corner. */
    private static ImagePlus separated(ImagePlus labels, Source source) {
        int width = labels.getWidth(), height = labels.getHeight();
        ImageStack from = labels.getStack(), masks = new ImageStack(width, height);
        for (int index = 0; index < from.getSize(); index++) {
            ImageProcessor plane = from.getProcessor(index + 1), mask = new ByteProcessor(width, height);
            ImageProcessor previous = index % source.depth > 0 ? from.getProcessor(index) : null;
            for (int y = 0; y < height; y++) {
                for (int x = 0; x < width; x++) {
                    if (plane.getf(x, y) != 0 && !followsAnother(plane, previous, x, y)) {
                        mask.set(x, y, 255);
                    }
                }
            }
            masks.addSlice(mask);
        }
        ImagePlus mask = LabelStack.like(source.image, masks, "-separated");
        if (Source.foreground(mask) == 0) {
            mask.getProcessor().invertLut();
            mask.getStack().setColorModel(mask.getProcessor().getColorModel());
        }
        return mask;
    }

    /** Whether a neighbour that comes before this pixel is of another object. Of each such pair, the later one goes. */
    private static boolean followsAnother(ImageProcessor plane, ImageProcessor previous, int x, int y) {
        int own = plane.getPixel(x, y);
        for (int i = 0; i < 9; i++) {
            int nearX = x + i % 3 - 1, nearY = y + i / 3 - 1;
            int beside = i < 4 ? plane.getPixel(nearX, nearY) : 0;
            int behind = previous == null ? 0 : previous.getPixel(nearX, nearY);
            if (beside != 0 && beside != own || behind != 0 && behind != own) {
                return true;
            }
        }
        return false;
    }
}
