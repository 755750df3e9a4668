package convexcut.ui;

import ij.ImagePlus;
import ij.gui.Roi;
import ij.plugin.frame.RoiManager;
import java.awt.Polygon;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;

/** The outlines that one result has put in the ROI Manager. */
final class ManagedRois {
    private Set<List<Object>> shown = Collections.emptySet();

    /** Adds outlines in place of the earlier ones. A ROI that the user has reshaped or renamed is theirs, and stays. */
    void show(List<Roi> outlines) {
        RoiManager manager = RoiManager.getInstance2() != null ? RoiManager.getInstance2() : RoiManager.getRoiManager();
        List<Roi> kept = new ArrayList<>(Arrays.asList(manager.getRoisAsArray()));
        // An earlier run may have added equal ROIs, so each is taken out only once, from the end.
        for (int i = kept.size() - 1; i >= 0 && !shown.isEmpty(); i--) {
            if (shown.remove(fingerprint(kept.get(i)))) {
                kept.remove(i);
            }
        }
        if (kept.size() < manager.getCount()) {
            manager.reset();
            kept.forEach(roi -> manager.add((ImagePlus) null, roi, -1));
        }
        outlines.forEach(roi -> manager.add((ImagePlus) null, (Roi) roi.clone(), -1));
        shown = outlines.stream().map(ManagedRois::fingerprint).collect(Collectors.toCollection(HashSet::new));
    }

    /** The ROI Manager keeps copies, so a ROI is recognised by its name and its corners. */
    private static List<Object> fingerprint(Roi roi) {
        Polygon corners = roi.getPolygon();
        return Arrays.asList(roi.getName(), Arrays.hashCode(corners.xpoints), Arrays.hashCode(corners.ypoints));
    }
}
