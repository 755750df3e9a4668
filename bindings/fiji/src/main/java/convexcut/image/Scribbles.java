package convexcut.image;

import convexcut.ConvexCutException;
import convexcut.bridge.Source;
import convexcut.options.Option;
import convexcut.options.Settings;
import ij.ImagePlus;
import ij.gui.Roi;
import ij.util.Tools;
import java.awt.Rectangle;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.SortedSet;
import java.util.TreeSet;

/** The strokes of the scribbles mode: an image in which each class is painted with its number, or ROIs. */
public final class Scribbles {
    /** The ROI property that holds the class of a stroke that the dialog added. */
    private static final String CLASS = "convexcut.stroke";

    private Scribbles() {}

    /** The strokes that the option {@code scribbles} names. */
    static Source source(ImagePlus image, Settings settings) {
        return settings.isDefault(Option.SCRIBBLES) ? drawn(image).source("the strokes", image, image.getNSlices())
                : painted(settings).source();
    }

    private static Pixels painted(Settings settings) {
        return new Pixels(Labels.titled(Option.SCRIBBLES, settings.get(Option.SCRIBBLES)), Pixels.Reading.VALUES);
    }

    private static RoiDrawing drawn(ImagePlus image) {
        if (strokes(image).isEmpty()) {
            throw new ConvexCutException("scribbles: there are no strokes. Draw some for each class, the background "
                    + "too, and add each in the dialog, or to the ROI Manager with the class as its group.");
        }
        RoiDrawing drawing = new RoiDrawing();
        strokes(image).forEach(stroke -> drawing.add(stroke, classOf(stroke), Frames.position(stroke, image)));
        return drawing;
    }

    /** The classes that have strokes in the frame on show. */
    public static List<Integer> classes(ImagePlus image, Settings settings) {
        Source.Planes planes = settings.isDefault(Option.SCRIBBLES) ? drawn(image) : painted(settings);
        Frames frames = new Frames(image, settings);
        Rectangle bounds = new Region(image, settings, null).bounds;
        SortedSet<Integer> classes = new TreeSet<>();
        for (int slice = 0; slice < frames.depth; slice++) {
            for (float value : planes.read(1, frames.firstSlice(frames.onShow()) + slice, image.getT(), bounds)) {
                if (value != 0) {
                    classes.add((int) value);
                }
            }
        }
        return new ArrayList<>(classes);
    }

    /** The ROIs of the overlay and of the ROI Manager that have a class. */
    public static List<Roi> strokes(ImagePlus image) {
        List<Roi> strokes = new ArrayList<>(Arrays.asList(Labels.overlaid(image)));
        strokes.addAll(Arrays.asList(Labels.managed()));
        strokes.removeIf(roi -> classOf(roi) == 0);
        return strokes;
    }

    /** Keeps the class in a property. Plain ImageJ has no colours for groups, and would complain of one in the Log. */
    public static void setClass(Roi stroke, int number) {
        stroke.setGroup(0);
        stroke.setProperty(CLASS, String.valueOf(number));
        stroke.setStrokeColor(LabelStack.colour(number));
    }

    /** A ROI's class, which is its group unless the dialog added it; or 0 if the ROI is no stroke. */
    public static int classOf(Roi roi) {
        return roi.getGroup() > 0 || !wasAddedInDialog(roi) ? roi.getGroup()
                : (int) Tools.parseDouble(roi.getProperty(CLASS), 0) & 255;
    }

    public static boolean wasAddedInDialog(Roi roi) {
        return roi.getProperty(CLASS) != null;
    }
}
