package convexcut.image;

import convexcut.ConvexCutException;
import convexcut.bridge.Source;
import convexcut.options.Option;
import ij.ImagePlus;
import ij.gui.Roi;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/**
 * Area ROIs as labels. A ROI that ConvexCut made keeps the number in its name, and the library joins the others
 * across slices. Where two ROIs cross, the smaller one wins. Of cells, nuclei and spots, the outermost count.
 */
public final class RoiLabels implements Labels {
    /**
     * The names that the plugin gives, such as t2-z15-object7 or cell-7, and exports, such as 0015-0007-cell-7-z15.
     * ImageJ appends a further number when it saves two ROIs of one name, as the nuclei of one cell are.
     */
    private static final Pattern NUMBERED = Pattern.compile("(?:\\d{4,}-\\d{4,}-)?(?:[tz]\\d+-)*"
            + "(?<noun>object-?|cell-|nucleus-|spot-)(?<number>[1-9]\\d{0,6})(?:-[tz]\\d+)*(?<copy>-\\d+)?");

    private final String name;
    private final ImagePlus image;
    private final List<Roi> rois;
    private final List<String> notes = new ArrayList<>();

    public RoiLabels(Option option, String name, Roi[] given, ImagePlus image) {
        this.name = name;
        this.image = image;
        rois = Arrays.stream(given).filter(roi -> roi.isArea() && !Scribbles.wasAddedInDialog(roi))
                .collect(Collectors.toCollection(ArrayList::new));
        if (rois.isEmpty()) {
            throw new ConvexCutException(option.name + ": there is no area ROI in " + name);
        } else if (rois.size() < given.length) {
            notes.add("Lines, points and strokes in " + name + " were left out: " + (given.length - rois.size()) + ".");
        }
        boolean hasCells = rois.stream().anyMatch(roi -> isA(ObjectKind.CELL, roi));
        if (hasCells || rois.stream().anyMatch(roi -> isA(ObjectKind.NUCLEUS, roi))) {
            if (rois.removeIf(roi -> isA(ObjectKind.SPOT, roi) || hasCells && isA(ObjectKind.NUCLEUS, roi))) {
                notes.add("Only the outermost objects in " + name + " count, and not the nuclei or spots within them.");
            }
        }
        if (rois.stream().map(roi -> Frames.position(roi, image))
                .anyMatch(at -> at[0] == 0 && image.getNSlices() > 1 || at[1] == 0 && image.getNFrames() > 1)) {
            notes.add("ROIs without a position were taken to lie in the plane on show.");
        }
    }

    private static boolean isA(ObjectKind kind, Roi roi) {
        Matcher named = NUMBERED.matcher(String.valueOf(roi.getName()));
        return named.matches() && named.group("noun").startsWith(kind.noun);
    }

    @Override
    public Source asRegion() {
        RoiDrawing drawing = new RoiDrawing();
        rois.forEach(roi -> drawing.add(roi, 1, Frames.position(roi, image)));
        return drawing.regionSource(name, image);
    }

    @Override
    public Source asObjects() {
        int[] numbers = numbersInNames();
        int firstUnnamed = Arrays.stream(numbers).max().orElse(0) + 1;
        int[] areas = rois.stream().mapToInt(roi -> roi.getContainedPoints().length).toArray();
        RoiDrawing drawing = new RoiDrawing();
        IntStream.range(0, rois.size()).boxed().sorted(Comparator.comparingInt(i -> -areas[i])).forEach(i ->
                drawing.add(rois.get(i), numbers[i] > 0 ? numbers[i] : firstUnnamed + i, planeOf(rois.get(i))));
        return drawing.source(name, image, image.getNSlices()).set("link_from", String.valueOf(firstUnnamed));
    }

    /** The number in each ROI's name. It is 0 if there is none, or if an earlier ROI of the same plane has it. */
    private int[] numbersInNames() {
        int[] numbers = new int[rois.size()];
        Set<String> taken = new HashSet<>();
        for (int i = 0; i < numbers.length; i++) {
            Matcher named = NUMBERED.matcher(String.valueOf(rois.get(i).getName()));
            if (named.matches() && named.group("copy") == null
                    && taken.add(named.group("number") + Arrays.toString(planeOf(rois.get(i))))) {
                numbers[i] = Integer.parseInt(named.group("number"));
            }
        }
        return numbers;
    }

    /** The slice and time point of an object's ROI. One without a position lies in the plane on show. */
    private int[] planeOf(Roi roi) {
        int[] at = Frames.position(roi, image);
        return new int[] {at[0] > 0 ? at[0] : image.getZ(), at[1] > 0 ? at[1] : image.getT()};
    }

    @Override
    public String property(String key) {
        return rois.stream().map(roi -> roi.getProperty(key)).filter(Objects::nonNull).findFirst().orElse(null);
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
