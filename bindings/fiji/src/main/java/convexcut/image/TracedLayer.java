package convexcut.image;

import convexcut.bridge.Box;
import ij.gui.PolygonRoi;
import ij.gui.Roi;
import java.awt.Color;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** One layer of a result as ROIs. A frame is traced when it is first needed, and then only where it changes. */
final class TracedLayer {
    /** The colours are those of the command's preview. */
    private static final Color POSITIVE = new Color(230, 40, 40), NEGATIVE = new Color(50, 110, 255);

    private final Result result;
    private final String layer;
    private final ObjectKind kind;
    private final Map<String, String> properties;
    /** The ROIs by frame and label, of the frames that were traced. */
    private final Map<Integer, SortedMap<Integer, List<Roi>>> traced = new HashMap<>();

    TracedLayer(Result result, String layer) {
        this.result = result;
        this.layer = layer;
        kind = result.kind(layer);
        properties = result.properties(layer);
    }

    Stream<Roi> rois() {
        return IntStream.range(0, result.frames.count).mapToObj(this::coloured)
                .flatMap(byLabel -> byLabel.values().stream()).flatMap(List::stream);
    }

    /** A frame's ROIs. Each is coloured anew, since a correction can make a neighbour positive or negative. */
    private SortedMap<Integer, List<Roi>> coloured(int frame) {
        SortedMap<Integer, List<Roi>> rois =
                traced.computeIfAbsent(frame, untraced -> trace(untraced, result.analysis.window()));
        Map<Integer, Boolean> positives =
                layer.equals("objects") && !rois.isEmpty() ? result.positives(frame) : Collections.emptyMap();
        rois.forEach((label, sections) -> sections.forEach(roi -> roi.setStrokeColor(
                !positives.containsKey(label) ? kind.colour(label) : positives.get(label) ? POSITIVE : NEGATIVE)));
        return rois;
    }

    /** Follows a correction. An object that is gone lay wholly in the box, here taken through all slices. */
    void retrace(int frame, Box changed) {
        SortedMap<Integer, List<Roi>> rois = traced.get(frame);
        if (result.showsHiddenParts(layer)) {
            forget(frame); // The hidden parts of the neighbours change too.
        } else if (rois != null) {
            rois.values().removeIf(sections -> changed.area.contains(sections.get(0).getBounds()));
            rois.putAll(trace(frame, changed.throughAllSlices(result.frames.depth)));
        }
    }

    void forget(int frame) {
        traced.remove(frame);
    }

    private SortedMap<Integer, List<Roi>> trace(int frame, Box near) {
        SortedMap<Integer, List<Roi>> rois = new TreeMap<>();
        int[] values = result.analysis.outlines(result.showsHiddenParts(layer) ? "wholes" : layer, frame, near);
        for (int next = 0; next < values.length; ) {
            int label = values[next++], z = result.frames.firstSlice(frame) + values[next++], corners = values[next++];
            int[] xs = new int[corners], ys = new int[corners];
            for (int i = 0; i < corners; i++) {
                ys[i] = values[next++];
                xs[i] = values[next++];
            }
            Roi roi = new PolygonRoi(xs, ys, corners, Roi.TRACED_ROI);
            describe(roi, label, z, result.frames.time(frame));
            rois.computeIfAbsent(label, none -> new ArrayList<>()).add(roi);
        }
        return rois;
    }

    private void describe(Roi roi, int label, int z, int t) {
        roi.setName((result.image.getNFrames() > 1 ? "t" + t + "-" : "")
                + (result.image.getNSlices() > 1 ? "z" + z + "-" : "") + kind.roiName(label));
        roi.setGroup(0); // The user's default group would make the outline a stroke.
        properties.forEach(roi::setProperty);
        result.frames.place(roi, z, t);
    }
}
