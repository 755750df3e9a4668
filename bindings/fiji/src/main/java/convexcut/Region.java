package convexcut;

import ij.ImagePlus;
import ij.gui.Roi;
import ij.process.ImageProcessor;
import java.awt.Rectangle;
import java.util.ArrayList;
import java.util.List;

/** The pixels of an image that count: those of its selection or of a mask, less those that are to be ignored. */
final class Region {
    static final String SELECTION = "selection", ALL = "all", NONE = "none";

    /** No pixel outside this counts. */
    final Rectangle bounds;
    final List<String> notes = new ArrayList<>();
    private final int width;
    /** Each may be null. */
    private final Roi selection, unselected;
    private final Labels mask, ignored;

    /** {@code objects}, unless it is null, are labels that the region is for. */
    Region(ImagePlus image, Settings settings, Labels objects) {
        String region = settings.get(Option.REGION), ignore = settings.get(Option.IGNORE);
        Roi roi = image.getRoi() != null && image.getRoi().isArea() ? (Roi) image.getRoi().clone() : null;
        if (ignore.equals(SELECTION) && roi == null) {
            throw new ConvexCutException("ignore: " + image.getTitle() + " has no area selection");
        }
        unselected = ignore.equals(SELECTION) ? roi : null;
        boolean selected = roi != null && region.equals(SELECTION) && unselected == null;
        if (selected && objects != null && objects.holds(roi)) {
            notes.add("The selection is one of the objects, so it was not taken as the region.");
            selected = false;
        }
        selection = selected ? roi : null;
        mask = region.equals(SELECTION) || region.equals(ALL) ? null : Labels.of(Option.REGION, region, image);
        ignored = ignore.equals(SELECTION) || ignore.equals(NONE) ? null : Labels.of(Option.IGNORE, ignore, image);
        width = image.getWidth();
        Rectangle whole = new Rectangle(width, image.getHeight());
        bounds = selection == null ? whole : whole.intersection(selection.getBounds());
        if (bounds.isEmpty()) {
            throw new ConvexCutException(image.getTitle() + ": the selection is outside the image");
        }
    }

    boolean isWhole() {
        return selection == null && fillsBounds();
    }

    boolean fillsBounds() {
        return (selection == null || selection.getMask() == null) && unselected == null && mask == null
                && ignored == null;
    }

    /** Whether the user has said which slices count. */
    boolean tellsSlices() {
        return mask != null && mask.tellsSlices();
    }

    /** 1 for each pixel of a box that counts, and else 0. */
    byte[] plane(Rectangle box, int z, int t) {
        byte[] inside = new byte[box.width * box.height];
        float[] wanted = mask == null ? null : mask.plane(z, t);
        float[] unwanted = ignored == null ? null : ignored.plane(z, t);
        for (int i = 0; i < inside.length; i++) {
            int pixel = (box.y + i / box.width) * width + box.x + i % box.width;
            inside[i] = (byte) ((wanted == null || wanted[pixel] != 0) && (unwanted == null || unwanted[pixel] == 0)
                    ? 1 : 0);
        }
        clear(inside, box, selection, false);
        clear(inside, box, unselected, true);
        return inside;
    }

    /** Clears the pixels within a ROI, or else those outside it. */
    private static void clear(byte[] plane, Rectangle box, Roi roi, boolean within) {
        if (roi == null) {
            return;
        }
        Rectangle own = roi.getBounds();
        ImageProcessor shape = roi.getMask();
        for (int i = 0; i < plane.length; i++) {
            int x = box.x + i % box.width, y = box.y + i / box.width;
            if (within == (own.contains(x, y) && (shape == null || shape.getPixel(x - own.x, y - own.y) != 0))) {
                plane[i] = 0;
            }
        }
    }

    /** The end of a message, such as ", within the selection". */
    String within() {
        return (selection != null ? ", within the selection" : mask != null ? ", within " + mask : "")
                + (unselected != null ? ", outside the selection" : ignored != null ? ", outside " + ignored : "");
    }
}
