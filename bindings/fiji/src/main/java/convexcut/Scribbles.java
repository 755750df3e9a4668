package convexcut;

import ij.ImagePlus;
import ij.WindowManager;
import ij.gui.Roi;
import ij.process.ByteProcessor;
import ij.process.ImageProcessor;
import ij.util.Tools;
import java.awt.Point;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.SortedSet;
import java.util.TreeSet;

/** The strokes of the scribbles mode: an image of classes, or ROIs whose group is their class. */
final class Scribbles {
    /** The ROI property that holds the class of a stroke that the dialog added. */
    private static final String ADDED = "convexcut.stroke";

    private final Source source;
    /** Null where the strokes are ROIs. */
    private final ImagePlus painted;
    private final List<Roi> strokes;

    /** {@code given} is a script's image of strokes; if it is null, the option says where they are. */
    Scribbles(Source source, Settings settings, ImagePlus given) {
        this.source = source;
        ImagePlus image = source.image;
        String title = settings.get(Option.SCRIBBLES);
        boolean fromRois = given == null && title.equals(Option.SCRIBBLES.defaultValue);
        painted = given != null || fromRois ? given : WindowManager.getImage(title);
        strokes = strokes(image);
        if (fromRois && strokes.isEmpty()) {
            throw new ConvexCutException("scribbles: there are no strokes. Draw some for each class, the background "
                    + "too, and add each in the dialog, or to the ROI Manager with the class as its group.");
        } else if (!fromRois && painted == null) {
            throw new ConvexCutException("scribbles: no open image is called \"" + title + "\"");
        } else if (!fromRois && !fits(painted, image)) {
            throw new ConvexCutException("scribbles: " + painted.getTitle() + " must have one grey channel, and the "
                    + "width, height and slices of " + image.getTitle());
        }
    }

    /** One plane or frame of strokes may serve them all. */
    static boolean fits(ImagePlus painted, ImagePlus image) {
        return painted.getWidth() == image.getWidth() && painted.getHeight() == image.getHeight()
                && Source.channelCount(painted) == 1
                && (painted.getNSlices() == 1 || painted.getNSlices() == image.getNSlices())
                && (painted.getNFrames() == 1 || painted.getNFrames() == image.getNFrames());
    }

    /** The ROIs of the overlay and of the ROI Manager that have a class. */
    static List<Roi> strokes(ImagePlus image) {
        List<Roi> strokes = new ArrayList<>(Arrays.asList(Labels.overlaid(image)));
        strokes.addAll(Arrays.asList(Labels.managed()));
        strokes.removeIf(roi -> classOf(roi) == 0);
        return strokes;
    }

    /** It gets no group, since plain ImageJ has no colours for groups, and complains of that in the Log. */
    static void setClass(Roi stroke, int number) {
        stroke.setGroup(0);
        stroke.setProperty(ADDED, String.valueOf(number));
        stroke.setStrokeColor(LabelStack.colour(number));
    }

    /** 0 if it is no stroke. */
    static int classOf(Roi roi) {
        return roi.getGroup() > 0 || !wasAdded(roi) ? roi.getGroup()
                : (int) Tools.parseDouble(roi.getProperty(ADDED), 0) & 255;
    }

    static boolean wasAdded(Roi roi) {
        return roi.getProperty(ADDED) != null;
    }

    void addTo(Handle image, Source.Part part) {
        try (NativeArray classes = new NativeArray(Api.UINT8, source.shape())) {
            for (int z = part.z; z < part.z + source.depth; z++) {
                classes.append(plane(z, part.t));
            }
            Core.check(Core.api().convexcut_image_set_scribbles(image.pointer, classes.array));
        }
    }

    /** The classes that are painted in one part. */
    SortedSet<Integer> classes(Source.Part part) {
        SortedSet<Integer> classes = new TreeSet<>();
        for (int z = part.z; z < part.z + source.depth; z++) {
            for (byte value : plane(z, part.t)) {
                if (value != 0) {
                    classes.add(value & 255);
                }
            }
        }
        return classes;
    }

    private byte[] plane(int z, int t) {
        ByteProcessor classes = new ByteProcessor(source.bounds.width, source.bounds.height);
        if (painted != null) {
            // getStackIndex takes a position past the last as the last.
            copy(painted.getStack().getProcessor(painted.getStackIndex(1, z, t)), classes);
        } else {
            strokes.stream().filter(stroke -> liesIn(stroke, z, t)).forEach(stroke -> draw(stroke, classes));
        }
        return (byte[]) classes.getPixels();
    }

    private void copy(ImageProcessor from, ByteProcessor classes) {
        for (int y = 0; y < classes.getHeight(); y++) {
            for (int x = 0; x < classes.getWidth(); x++) {
                float value = from.getf(source.bounds.x + x, source.bounds.y + y);
                if (value != ((int) value & 255)) {
                    throw new ConvexCutException("scribbles: " + value + " is not a class from 1 to 255, or 0");
                }
                classes.set(x, y, (int) value);
            }
        }
    }

    private void draw(Roi stroke, ByteProcessor classes) {
        Roi covered = stroke.isLine() && stroke.getStrokeWidth() > 1 ? Roi.convertLineToArea(stroke) : stroke;
        int number = classOf(stroke);
        for (Point point : covered.getContainedPoints()) {
            classes.putPixel(point.x - source.bounds.x, point.y - source.bounds.y, number);
        }
    }

    /** A position of 0 means everywhere along that axis. */
    private boolean liesIn(Roi stroke, int z, int t) {
        int[] at = RoiLabels.position(stroke, source.image);
        return (at[0] == 0 || at[0] == z) && (at[1] == 0 || at[1] == t);
    }
}
