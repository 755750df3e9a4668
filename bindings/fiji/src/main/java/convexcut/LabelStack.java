package convexcut;

import ij.ImagePlus;
import ij.ImageStack;
import ij.measure.Calibration;
import ij.process.ByteProcessor;
import ij.process.FloatProcessor;
import ij.process.ImageProcessor;
import ij.process.LUT;
import ij.process.ShortProcessor;
import java.awt.Color;
import java.awt.Rectangle;
import java.util.Arrays;
import java.util.function.IntUnaryOperator;

/** Gathers the labels of each part into one image of the source's size, in the smallest type that holds them. */
final class LabelStack implements Labels {
    /** ImageJ has no 32-bit integers, and a float holds every whole number up to here. */
    private static final int MAX_LABEL = 1 << 24;

    private final Source source;
    private final String suffix;
    /** They share their pixels with the image. Parts that were never put stay 0. */
    private final ImageProcessor[] planes;
    private ImagePlus image;
    private final int width, height, slices;
    private int bitDepth, largest;
    /** The top of the display range that it set. */
    private int shown;

    LabelStack(Source source, int leastBitDepth, String suffix) {
        this.source = source;
        this.suffix = suffix;
        width = source.image.getWidth();
        height = source.image.getHeight();
        slices = source.image.getNSlices();
        planes = new ImageProcessor[slices * source.image.getNFrames()];
        bitDepth = leastBitDepth;
    }

    /** {@code labels} gives the label of each pixel of the part. */
    void put(Source.Part part, IntUnaryOperator labels) {
        Rectangle box = source.bounds;
        for (int z = 0, pixel = 0; z < source.depth; z++) {
            for (int y = 0; y < box.height; y++) {
                for (int x = 0; x < box.width; x++) {
                    set(part, z, y, x, labels.applyAsInt(pixel++));
                }
            }
        }
    }

    /** The coordinates are within the part. */
    void set(Source.Part part, int z, int y, int x, int label) {
        if (Integer.compareUnsigned(label, largest) > 0) {
            makeRoomFor(label);
        }
        stored(part.z + z, part.t).setf(source.bounds.x + x, source.bounds.y + y, label);
    }

    private void makeRoomFor(int label) {
        if (Integer.compareUnsigned(label, MAX_LABEL) > 0) {
            throw new ConvexCutException("the label " + Integer.toUnsignedString(label) + " is past the " + MAX_LABEL
                    + " that ImageJ can number");
        }
        largest = label;
        if (largest > 65535 && bitDepth < 32) {
            bitDepth = 32;
            Arrays.setAll(planes, i -> planes[i] == null ? null : planes[i].convertToFloatProcessor());
        }
    }

    private ImageProcessor stored(int z, int t) {
        int index = (t - 1) * slices + z - 1;
        if (planes[index] == null) {
            planes[index] = bitDepth == 8 ? new ByteProcessor(width, height)
                    : bitDepth == 16 ? new ShortProcessor(width, height) : new FloatProcessor(width, height);
        }
        return planes[index];
    }

    @Override
    public float[] plane(int z, int t) {
        return (float[]) stored(z, t).toFloat(0, null).getPixels();
    }

    @Override
    public boolean tellsSlices() {
        return true;
    }

    ImagePlus image() {
        if (image == null) {
            image = like(source.image, stack(), suffix);
            image.setLut(distinctColours());
            shown = Math.max(largest, 255);
            image.setDisplayRange(0, shown);
            Pairing.mark(image, source.image, suffix.equals("-labels"));
        }
        return image;
    }

    boolean is(ImagePlus other) {
        return other == image;
    }

    /** Shows what was set since the image was made. */
    void refresh() {
        if (image == null || image.getProcessor() == null) {
            return;
        }
        if (bitDepth == 32 && image.getBitDepth() == 16) {
            image.setStack(stack());
            image.setLut(distinctColours());
        }
        if (largest > shown) {
            shown = largest;
            image.setDisplayRange(0, shown);
        }
        image.updateAndDraw();
    }

    private ImageStack stack() {
        ImageStack stack = new ImageStack(width, height);
        for (int index = 0; index < planes.length; index++) {
            stack.addSlice(stored(index % slices + 1, index / slices + 1));
        }
        return stack;
    }

    /** An image of one channel with the name, slices, frames and spatial calibration of {@code original}. */
    static ImagePlus like(ImagePlus original, ImageStack stack, String suffix) {
        ImagePlus image = new ImagePlus(original.getTitle().replaceFirst("\\.\\p{Alpha}\\w{1,3}$", "") + suffix, stack);
        image.setDimensions(1, original.getNSlices(), original.getNFrames());
        image.setOpenAsHyperStack(original.isHyperStack());
        Calibration calibration = original.getCalibration().copy();
        calibration.disableDensityCalibration();
        image.setCalibration(calibration);
        return image;
    }

    /** Steps of the golden ratio round the hues keep near numbers far apart. */
    static Color colour(int label) {
        int i = (label - 1) % 255 + 1;
        float hue = i * 0.618034f % 1, saturation = 0.9f - 0.22f * (i % 3);
        boolean blue = hue > 0.6f && hue < 0.8f; // A pure one is lost as a thin line on black.
        return Color.getHSBColor(hue, blue ? 0.65f * saturation : saturation, 1 - 0.2f * (i % 2));
    }

    /** Black for 0. */
    private static LUT distinctColours() {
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
