package convexcut;

import ij.ImagePlus;
import ij.gui.Roi;
import java.awt.Point;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.StreamSupport;

/**
 * Area ROIs, drawn as labels. Those that ConvexCut made keep the number in their name. Any other continues the ROI
 * of the next slice up or down that it mostly overlaps, or else is a new object. Of two that cross, the smaller wins.
 */
final class RoiLabels implements Labels {
    /** The names of the plugin, and those of exported outlines. */
    private static final Pattern NUMBERED =
            Pattern.compile("(?:[tz]\\d+-)*object-?([1-9]\\d{0,6})(?:-[tz]\\d+)*");

    /** One ROI in one slice. */
    private static final class Section {
        final Roi roi;
        final int[] pixels;
        int number;

        Section(Roi roi, int width, int height) {
            this.roi = roi;
            pixels = StreamSupport.stream(roi.spliterator(), false)
                    .filter(at -> at.x >= 0 && at.x < width && at.y >= 0 && at.y < height)
                    .mapToInt((Point at) -> at.y * width + at.x).toArray();
        }
    }

    private final String name;
    private final ImagePlus image;
    private final List<Roi> rois;
    private final List<String> notes = new ArrayList<>();
    /** Where a ROI with no position lies. 0 is everywhere, which suits a region and not an object. */
    private final int[] unplaced = new int[2];
    /** The sections in each slice of one frame. */
    private final List<List<Section>> slices = new ArrayList<>();
    private int frame;

    RoiLabels(String option, String name, Roi[] given, ImagePlus image) {
        this.name = name;
        this.image = image;
        rois = Arrays.stream(given).filter(roi -> roi.isArea() && !Scribbles.wasAdded(roi))
                .collect(Collectors.toList());
        if (rois.isEmpty()) {
            throw new ConvexCutException(option + ": there is no area ROI in " + name);
        } else if (rois.size() < given.length) {
            notes.add("Lines, points and strokes in " + name + " were left out: " + (given.length - rois.size()) + ".");
        }
        if (option.equals("labels")) {
            if (rois.stream().map(this::place).anyMatch(
                    at -> at[0] == 0 && image.getNSlices() > 1 || at[1] == 0 && image.getNFrames() > 1)) {
                notes.add("ROIs without a position were taken to lie in the plane on show.");
            }
            unplaced[0] = image.getZ();
            unplaced[1] = image.getT();
        }
    }

    /** The slice and frame of a ROI, each 0 if it has none. */
    static int[] position(Roi roi, ImagePlus image) {
        int index = roi.getPosition();
        if (roi.hasHyperStackPosition() || index == 0) {
            return new int[] {roi.getZPosition(), roi.getTPosition()};
        }
        return index > image.getStackSize() ? new int[] {index, index}
                : Arrays.copyOfRange(image.convertIndexToPosition(index), 1, 3);
    }

    private int[] place(Roi roi) {
        int[] at = position(roi, image);
        Arrays.setAll(at, axis -> at[axis] == 0 ? unplaced[axis] : at[axis]);
        return at;
    }

    private void read(int t) {
        frame = t;
        slices.clear();
        IntStream.range(0, image.getNSlices()).forEach(z -> slices.add(new ArrayList<>()));
        for (Roi roi : rois) {
            int[] at = place(roi);
            for (int z = 1; z <= slices.size() && (at[1] == 0 || at[1] == t); z++) {
                if (at[0] == 0 || at[0] == z) {
                    slices.get(z - 1).add(new Section(roi, image.getWidth(), image.getHeight()));
                }
            }
        }
        int last = slices.stream().mapToInt(RoiLabels::numberByName).max().orElse(0);
        for (int z = 0; z < slices.size(); z++) {
            link(z, z - 1);
            link(z, z + 1);
            for (Section section : slices.get(z)) {
                section.number = section.number == 0 ? ++last : section.number;
            }
        }
    }

    /** Returns the highest number. */
    private static int numberByName(List<Section> slice) {
        Set<Integer> taken = new HashSet<>(Collections.singleton(0));
        for (Section section : slice) {
            Matcher name = NUMBERED.matcher(String.valueOf(section.roi.getName()));
            if (name.matches() && taken.add(Integer.valueOf(name.group(1)))) {
                section.number = Integer.parseInt(name.group(1));
            }
        }
        return Collections.max(taken);
    }

    /** Gives sections without a number that of one in the other slice, if they share most of the smaller one. */
    private void link(int z, int other) {
        List<Section> own = slices.get(z);
        if (other < 0 || other >= slices.size() || own.stream().allMatch(section -> section.number != 0)) {
            return;
        }
        float[] beside = draw(slices.get(other));
        Map<Integer, Integer> areas = new HashMap<>();
        slices.get(other).forEach(section -> areas.put(section.number, section.pixels.length));
        areas.remove(0);
        own.forEach(section -> areas.remove(section.number));
        for (Section section : largestFirst(own)) {
            Map<Integer, Integer> shared = new HashMap<>();
            Arrays.stream(section.pixels).forEach(pixel -> shared.merge((int) beside[pixel], 1, Integer::sum));
            shared.entrySet().stream()
                    .filter(with -> section.number == 0 && areas.containsKey(with.getKey())
                            && 2 * with.getValue() > Math.min(section.pixels.length, areas.get(with.getKey())))
                    .max(Map.Entry.comparingByValue()).ifPresent(with -> section.number = with.getKey());
            areas.remove(section.number);
        }
    }

    private static List<Section> largestFirst(List<Section> slice) {
        return slice.stream().sorted(Comparator.comparingInt(section -> -section.pixels.length))
                .collect(Collectors.toList());
    }

    private float[] draw(List<Section> slice) {
        float[] plane = new float[image.getWidth() * image.getHeight()];
        largestFirst(slice).forEach(section -> Arrays.stream(section.pixels).forEach(at -> plane[at] = section.number));
        return plane;
    }

    @Override
    public float[] plane(int z, int t) {
        if (frame != t) {
            read(t);
        }
        return draw(slices.get(z - 1));
    }

    @Override
    public boolean tellsSlices() {
        return rois.stream().allMatch(roi -> place(roi)[0] != 0);
    }

    @Override
    public List<String> notes() {
        return notes;
    }

    @Override
    public boolean holds(Roi selection) {
        // Roi.equals compares lengths, which differ between a ROI on a calibrated image and its copy.
        return rois.stream().anyMatch(
                roi -> roi.getType() == selection.getType() && roi.getBounds().equals(selection.getBounds()));
    }

    @Override
    public String toString() {
        return name;
    }
}
