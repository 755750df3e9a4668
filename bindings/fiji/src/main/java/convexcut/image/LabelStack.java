package convexcut.image;

import convexcut.ConvexCutException;
import convexcut.bridge.Analysis;
import convexcut.bridge.Box;
import convexcut.bridge.NativeArray;
import ij.ImagePlus;
import ij.ImageStack;
import ij.WindowManager;
import ij.measure.Calibration;
import ij.process.ByteProcessor;
import ij.process.ImageProcessor;
import ij.process.LUT;
import ij.process.ShortProcessor;
import java.awt.Color;
import java.awt.Rectangle;
import java.util.Arrays;
import java.util.stream.IntStream;

/** One layer of an analysis as an ImageJ image, which has the size of the original and a type that fits its labels. */
public final class LabelStack {
    /** ImageJ has no 32-bit integers, and a float holds every whole number up to here. */
    static final int MAX_LABEL = 1 << 24;
    /** The image properties that hold the original's ID and the layer's name. They are not saved. */
    private static final String ORIGIN = "convexcut.origin", LAYER = "convexcut.layer";

    final ImagePlus image;
    private final Analysis analysis;
    private final String layer;
    private final Frames frames;
    /** The image's planes. They share its pixels, and keep them when its window is closed. */
    private final ImageProcessor[] planes;
    /** For each frame, a hash of its pixels when they last agreed with the library's. */
    private final int[] hashes;
    /** The top of the display range. */
    private int largest = 255;

    LabelStack(Analysis analysis, String layer, ImagePlus original, Calibration scale, Frames frames) {
        this.analysis = analysis;
        this.layer = layer;
        this.frames = frames;
        boolean bytes = layer.equals("classes") || layer.equals("separated");
        int width = original.getWidth(), height = original.getHeight();
        planes = new ImageProcessor[frames.count * frames.depth];
        Arrays.setAll(planes, i -> bytes ? new ByteProcessor(width, height) : new ShortProcessor(width, height));
        hashes = new int[frames.count];
        image = new ImagePlus(title(original, layer), stack());
        image.setDimensions(1, original.getNSlices(), original.getNFrames());
        image.setOpenAsHyperStack(original.isHyperStack());
        image.setCalibration(scale);
        image.getLocalCalibration().disableDensityCalibration();
        image.setProperty(ORIGIN, original.getID());
        image.setProperty(LAYER, layer);
        colourLabels();
        IntStream.range(0, frames.count).forEach(frame -> copy(frame, analysis.window()));
    }

    static String title(ImagePlus original, String layer) {
        String stem = original.getTitle().replaceFirst("\\.\\p{Alpha}\\w{1,3}$", "");
        return stem + "-" + (layer.equals("objects") ? "labels" : layer);
    }

    /** The open image that a label image was made from, or else the argument itself. */
    public static ImagePlus originalOf(ImagePlus labels) {
        Object id = labels.getProperty(ORIGIN);
        ImagePlus original = id instanceof Integer ? WindowManager.getImage((Integer) id) : null;
        return original == null ? labels : original;
    }

    /** Whether {@code labels} holds the objects of an image, as opposed to their classes or rings. */
    public static boolean holdsObjectsOf(ImagePlus labels, ImagePlus image) {
        return labels != image && originalOf(labels) == image && "objects".equals(labels.getProperty(LAYER));
    }

    /** Copies a box of one frame from the library, and shows it. */
    void copy(int frame, Box box) {
        int[] labels = analysis.labels(layer, frame, box);
        makeRoomFor(Arrays.stream(labels).mapToLong(Integer::toUnsignedLong).max().orElse(0));
        Rectangle area = box.area;
        for (int slice = 0, i = 0; slice < box.slices; slice++) {
            ImageProcessor plane = planes[frame * frames.depth + box.firstSlice + slice];
            for (int y = area.y; y < area.y + area.height; y++) {
                for (int x = area.x; x < area.x + area.width; x++) {
                    plane.setf(x, y, labels[i++]);
                }
            }
        }
        hashes[frame] = hash(frame);
        if (image.getWindow() != null) {
            image.updateAndDraw();
        }
    }

    private void makeRoomFor(long label) {
        if (label > MAX_LABEL) {
            throw new ConvexCutException("the label " + label + " is past the " + MAX_LABEL + " that ImageJ can hold");
        } else if (label <= largest) {
            return;
        }
        largest = (int) label;
        boolean open = image.getProcessor() != null;
        if (largest > 65535 && planes[0].getBitDepth() < 32) {
            Arrays.setAll(planes, i -> planes[i].convertToFloatProcessor());
            if (open) {
                image.setStack(stack());
                colourLabels();
            }
        }
        if (open) {
            image.setDisplayRange(0, largest);
        }
    }

    /** Tells the library what the user has painted since the last copy, and returns the frames that changed. */
    int[] sendPaint() {
        int[] painted = IntStream.range(0, frames.count).parallel().filter(at -> hash(at) != hashes[at]).toArray();
        for (int frame : painted) {
            Rectangle area = analysis.window().area;
            try (NativeArray labels = frames.depth > 1 ? new NativeArray(frames.depth, area.height, area.width)
                    : new NativeArray(area.height, area.width)) {
                for (int slice = 0; slice < frames.depth; slice++) {
                    ImageProcessor plane = planes[frame * frames.depth + slice];
                    plane.setRoi(area);
                    labels.append((float[]) plane.crop().toFloat(0, null).getPixels());
                }
                analysis.paint(frame, labels);
            }
            hashes[frame] = hash(frame);
        }
        return painted;
    }

    private int hash(int frame) {
        return Arrays.deepHashCode(Arrays.stream(planes, frame * frames.depth, (frame + 1) * frames.depth)
                .map(ImageProcessor::getPixels).toArray());
    }

    private ImageStack stack() {
        ImageStack stack = new ImageStack(planes[0].getWidth(), planes[0].getHeight());
        Arrays.stream(planes).forEach(stack::addSlice);
        return stack;
    }

    /** A label's colour. Steps of the golden ratio round the hues give close numbers very different colours. */
    public static Color colour(int label) {
        int i = (label - 1) % 255 + 1;
        float hue = i * 0.618034f % 1, saturation = 0.9f - 0.22f * (i % 3);
        boolean blue = hue > 0.6f && hue < 0.8f; // A thin line of pure blue is hard to see on black.
        return Color.getHSBColor(hue, blue ? 0.65f * saturation : saturation, 1 - 0.2f * (i % 2));
    }

    private void colourLabels() {
        image.setLut(lut());
        image.setDisplayRange(0, largest);
    }

    /** A LUT of the labels' colours, with black for the background. */
    static LUT lut() {
        byte[] red = new byte[256], green = new byte[256], blue = new byte[256];
        for (int i = 1; i < 256; i++) {
            Color colour = colour(i);
            red[i] = (byte) colour.getRed();
            green[i] = (byte) colour.getGreen();
            blue[i] = (byte) colour.getBlue();
        }
        return new LUT(red, green, blue);
    }
}
