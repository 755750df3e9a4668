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
import java.util.function.IntUnaryOperator;

/** Gathers the labels of each part into one image of the source's size, in the smallest type that holds them. */
final class LabelStack {
    /** ImageJ has no 32-bit integers, and a float holds every whole number up to here. */
    private static final int MAX_LABEL = 1 << 24;

    private final Source source;
    private final ImageProcessor[] planes;
    private int bitDepth, largest;

    LabelStack(Source source, int leastBitDepth) {
        this.source = source;
        planes = new ImageProcessor[source.image.getNSlices() * source.image.getNFrames()];
        bitDepth = leastBitDepth;
    }

    /** {@code labels} gives the label, at most {@code most}, of each pixel of the part. */
    void put(Source.Part part, int most, IntUnaryOperator labels) {
        if (most > MAX_LABEL) {
            throw new ConvexCutException(
                    "its " + most + " objects are past the " + MAX_LABEL + " that ImageJ can number");
        }
        largest = Math.max(largest, most);
        bitDepth = largest > 65535 ? 32 : bitDepth;
        Rectangle box = source.bounds;
        for (int z = 0, pixel = 0; z < source.depth; z++) {
            ImageProcessor plane = blank();
            for (int y = box.y; y < box.y + box.height; y++) {
                for (int x = box.x; x < box.x + box.width; x++) {
                    plane.setf(x, y, labels.applyAsInt(pixel++));
                }
            }
            planes[(part.t - 1) * source.image.getNSlices() + part.z - 1 + z] = plane;
        }
    }

    private ImageProcessor blank() {
        int width = source.image.getWidth(), height = source.image.getHeight();
        return bitDepth == 8 ? new ByteProcessor(width, height)
                : bitDepth == 16 ? new ShortProcessor(width, height) : new FloatProcessor(width, height);
    }

    /** Parts that were never put stay 0. */
    ImagePlus toImage(String suffix) {
        ImageStack stack = new ImageStack(source.image.getWidth(), source.image.getHeight());
        for (ImageProcessor plane : planes) {
            stack.addSlice(plane == null ? blank() : bitDepth == 32 ? plane.convertToFloatProcessor() : plane);
        }
        ImagePlus image = like(source.image, stack, suffix);
        image.setLut(distinctColours());
        image.setDisplayRange(0, Math.max(largest, 255));
        return image;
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

    /** Black for 0. Steps of the golden ratio round the hues keep near numbers far apart. */
    private static LUT distinctColours() {
        byte[] red = new byte[256], green = new byte[256], blue = new byte[256];
        for (int i = 1; i < 256; i++) {
            Color colour = Color.getHSBColor(i * 0.618034f, 0.9f - 0.22f * (i % 3), 1 - 0.2f * (i % 2));
            red[i] = (byte) colour.getRed();
            green[i] = (byte) colour.getGreen();
            blue[i] = (byte) colour.getBlue();
        }
        return new LUT(red, green, blue);
    }
}
