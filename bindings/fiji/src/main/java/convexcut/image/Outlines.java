package convexcut.image;

import ij.ImagePlus;
import ij.gui.Overlay;
import ij.gui.PolygonRoi;
import ij.gui.Roi;
import java.util.ArrayList;
import java.util.List;
import java.util.SortedMap;
import java.util.TreeMap;

/** Turns the library's outlines into ROIs, and keeps them apart from the user's own ROIs in an overlay. */
public final class Outlines {
    /** The ROI property that marks an outline in an overlay. */
    private static final String MARK = "convexcut";

    private Outlines() {}

    /** The ROIs of each label, from one frame's {@code values} as {@link convexcut.bridge.Analysis#outlines} gives. */
    static SortedMap<Integer, List<Roi>> toRois(int[] values, ImagePlus image, Frames frames, int frame) {
        SortedMap<Integer, List<Roi>> rois = new TreeMap<>();
        int t = frames.time(frame);
        for (int next = 0; next < values.length; ) {
            int label = values[next++], z = frames.firstSlice(frame) + values[next++], corners = values[next++];
            int[] xs = new int[corners], ys = new int[corners];
            for (int i = 0; i < corners; i++) {
                ys[i] = values[next++];
                xs[i] = values[next++];
            }
            Roi roi = new PolygonRoi(xs, ys, corners, Roi.TRACED_ROI);
            roi.setName((image.getNFrames() > 1 ? "t" + t + "-" : "") + (image.getNSlices() > 1 ? "z" + z + "-" : "")
                    + "object" + label);
            roi.setGroup(0); // The user's default group would make the outline a stroke.
            roi.setStrokeColor(LabelStack.colour(label));
            frames.place(roi, z, t);
            rois.computeIfAbsent(label, none -> new ArrayList<>()).add(roi);
        }
        return rois;
    }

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
