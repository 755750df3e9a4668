package convexcut.image;

import convexcut.ConvexCutException;
import convexcut.bridge.Analysis;
import convexcut.options.Option;
import convexcut.options.Settings;
import ij.ImagePlus;
import ij.gui.Roi;
import java.awt.Rectangle;
import java.util.ArrayList;
import java.util.List;

/** Finds the selection, ROIs or masks that the options {@code region} and {@code ignore} name. */
public final class Region {
    /** The bounds of the selection if that is the region, or else of the image. */
    public final Rectangle bounds;
    final List<String> notes = new ArrayList<>();
    /** Each is null if there is none. */
    private final Labels included, ignored;
    /** Whether the region is all of its bounds. A window of that size then needs no mask. */
    private final boolean isRectangle;

    /** {@code objects} are the labels that the region is for, or null if they are still to be found. */
    public Region(ImagePlus image, Settings settings, Labels objects) {
        String region = settings.get(Option.REGION), ignore = settings.get(Option.IGNORE);
        Roi roi = image.getRoi() != null && image.getRoi().isArea() ? image.getRoi() : null;
        if (ignore.equals(Option.SELECTION) && roi == null) {
            throw new ConvexCutException("ignore: " + image.getTitle() + " has no area selection");
        }
        boolean selected = roi != null && region.equals(Option.SELECTION) && !ignore.equals(Option.SELECTION);
        if (selected && objects != null && objects.holds(roi)) {
            notes.add("The selection is one of the objects, so it was not taken as the region.");
            selected = false;
        }
        boolean whole = !selected && (region.equals(Option.SELECTION) || region.equals(Option.ALL));
        included = whole ? null : find(Option.REGION, region, image);
        ignored = ignore.equals(Option.NONE) ? null : find(Option.IGNORE, ignore, image);
        Rectangle all = new Rectangle(image.getWidth(), image.getHeight());
        bounds = selected ? all.intersection(roi.getBounds()) : all;
        isRectangle = selected && roi.getMask() == null;
        if (bounds.isEmpty()) {
            throw new ConvexCutException(image.getTitle() + ": the selection is outside the image");
        }
    }

    private static Labels find(Option option, String value, ImagePlus image) {
        if (!value.equals(Option.SELECTION)) {
            return Labels.of(option, value, image);
        }
        Roi everywhere = (Roi) image.getRoi().clone();
        everywhere.setPosition(0); // A selection lies in every plane, whichever it was drawn in.
        return new RoiLabels(option, "the selection", new Roi[] {everywhere}, image);
    }

    /** {@code cropped} says that the analysis reads only the bounds. */
    void attachTo(Analysis analysis, boolean cropped) {
        if (included != null && !(cropped && isRectangle)) {
            analysis.attach("region", included.asRegion());
        }
        if (ignored != null) {
            analysis.attach("ignore", ignored.asRegion());
        }
    }

    /** The end of a sentence, such as ", within the selection". It is empty if the whole image counts. */
    public String within() {
        return (included == null ? "" : ", within " + included) + (ignored == null ? "" : ", outside " + ignored);
    }
}
