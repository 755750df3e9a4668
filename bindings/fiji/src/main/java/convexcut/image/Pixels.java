package convexcut.image;

import convexcut.ConvexCutException;
import convexcut.bridge.Analysis;
import convexcut.bridge.Handle;
import convexcut.bridge.Source;
import convexcut.options.Option;
import convexcut.options.Settings;
import ij.ImagePlus;
import ij.io.FileInfo;
import ij.measure.Calibration;
import ij.process.ImageProcessor;
import java.awt.Rectangle;
import java.awt.image.IndexColorModel;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.StringJoiner;

/** Lends the library an image's pixels and calibration. Colour images have the channels red, green and blue. */
public final class Pixels implements Source.Planes {
    /** What the library gets for each stored value. */
    enum Reading {
        /** The value itself, whatever colour it is shown in. */
        VALUES,
        /** The same, in an image that must be one of ImageJ's binary masks. */
        BINARY,
        /** The value, or the colour that it stands for in indexed colour. */
        COLOURS,
        /** The same, under the density calibration. That may be curved or falling, so it is only for measuring. */
        DENSITIES
    }

    private final ImagePlus image;
    private final int[] dimensions;
    private final Reading reading;
    /** The channel on show. In a hyperstack of RGB planes, only this one is read. */
    private final int shownChannel;
    /** Each is null unless the values are looked up in it. */
    private final IndexColorModel palette;
    private final float[] densities;

    Pixels(ImagePlus image, Reading reading) {
        this.image = image;
        this.reading = reading;
        dimensions = image.getDimensions();
        shownChannel = image.getC();
        palette = reading == Reading.COLOURS || reading == Reading.DENSITIES ? Palette.of(image) : null;
        densities = reading == Reading.DENSITIES && !isColour() ? image.getCalibration().getCTable() : null;
    }

    public static int channelCount(ImagePlus image) {
        return isColour(image) ? 3 : image.getNChannels();
    }

    public static boolean isColour(ImagePlus image) {
        return image.getBitDepth() == 24 || Palette.of(image) != null;
    }

    /** The name by which the library knows each channel. It is empty for a channel that has only its number. */
    public static List<String> channelNames(ImagePlus image) {
        try (Source source = new Pixels(image, Reading.COLOURS).source()) {
            return source.channelNames();
        }
    }

    static boolean isCalibrated(Calibration scale) {
        return !scale.getUnit().trim().matches("|pixels?") || scale.pixelWidth != 1 || scale.pixelHeight != 1
                || scale.pixelDepth != 1;
    }

    private boolean isColour() {
        return image.getBitDepth() == 24 || palette != null;
    }

    /** What the user should know about how the image is read. */
    List<String> notes() {
        List<String> notes = new ArrayList<>();
        if (palette != null) {
            notes.add("This image is in indexed colour, and was read as RGB.");
        } else if (image.isInvertedLut() && reading == Reading.COLOURS) {
            notes.add("This image has an inverting LUT. To ConvexCut, bright means high values, which it shows dark.");
        }
        return notes;
    }

    /** Starts an analysis of these pixels. */
    Analysis analyse(Calibration scale, Settings settings) {
        try (Handle options = settings.toNative()) {
            Analysis analysis = new Analysis(source(scale, settings), options);
            analysis.set("terms", settings.terms());
            analysis.set("stack", settings.get(Option.STACK));
            return analysis;
        }
    }

    /** A source without a calibration. */
    Source source() {
        int[] lent = dimensions.clone();
        lent[2] = isColour() ? 3 : lent[2];
        Source source = new Source(image.getTitle(), lent, this).set("colour", String.valueOf(isColour()));
        return isColour() || image.getNChannels() == 1 ? source : source.set("slice_labels", sliceLabels());
    }

    /** The first line of each plane's label. The library decides whether these name the channels. */
    private String sliceLabels() {
        StringJoiner lines = new StringJoiner("\n");
        for (int index = 1; index <= image.getStackSize(); index++) {
            String label = image.getStack().getSliceLabel(index);
            lines.add(label == null ? "" : label.split("[\n\0]", 2)[0]);
        }
        return lines.toString();
    }

    Source source(Calibration scale, Settings settings) {
        Source source = source();
        boolean stack = image.getNSlices() > 1;
        // ImageJ has a depth of 1 where a file gives none, so the library judges whether that depth is meant.
        Object depth = scale.pixelDepth == 1 && settings.isDefault(Option.STACK) ? Option.AUTO : scale.pixelDepth;
        source.set("unit", (stack ? scale.getZUnit() + "," : "") + scale.getYUnit() + "," + scale.getXUnit());
        source.set("voxel_size", (stack ? depth + "," : "") + scale.pixelHeight + "," + scale.pixelWidth);
        source.set("to_world", toWorld(scale, source.voxelSize()));
        // An electron micrograph has tags that ImageJ does not read.
        FileInfo file = image.getOriginalFileInfo();
        return file == null || file.fileName == null ? source : source.set("path", file.getFilePath());
    }

    /**
     * The matrix that gives centroids as Analyze Particles does: a pixel's centre lies half a pixel past its index,
     * the calibration has an origin, and y may point upwards.
     */
    private String toWorld(Calibration scale, double[] voxelSize) {
        double top = scale.getY(0.5, image.getHeight());
        double[] directions = {1, Math.signum(scale.getY(1.5, image.getHeight()) - top), 1};
        double[] firstCentres = {0.5 - scale.zOrigin, top / scale.pixelHeight, 0.5 - scale.xOrigin};
        double[] sizes = voxelSize[0] > 0 ? voxelSize : new double[] {1, scale.pixelHeight / scale.pixelWidth, 1};
        StringJoiner matrix = new StringJoiner(",");
        for (int row = 0, axis = 3 - sizes.length; row < sizes.length; row++, axis++) {
            for (int column = 0; column < sizes.length; column++) {
                matrix.add(String.valueOf(column == row ? directions[axis] * sizes[row] : 0));
            }
            matrix.add(String.valueOf(firstCentres[axis] * sizes[row]));
        }
        return matrix.toString();
    }

    void requireSameShape() {
        if (image.getProcessor() == null || !Arrays.equals(dimensions, image.getDimensions())) {
            throw new ConvexCutException(image.getTitle() + ": it was closed or resized after it was segmented");
        }
    }

    @Override
    public float[] read(int c, int z, int t, Rectangle box) {
        requireSameShape();
        ImageProcessor plane = image.getStack().getProcessor(image.getStackIndex(isColour() ? shownChannel : c, z, t));
        plane.setRoi(box);
        plane = plane.crop();
        if (reading == Reading.BINARY && !plane.isBinary()) {
            throw new ConvexCutException(image.getTitle() + ": an 8-bit binary image (0 and 255) is required.\n"
                    + "Use Segment Convex Objects... for other images.");
        }
        float[] values = (float[]) plane.toFloat(c - 1, null).getPixels();
        // ImageJ stores the values of a signed 16-bit image 32768 higher.
        int offset = image.getBitDepth() == 16 && image.getCalibration().isSigned16Bit() ? 32768 : 0;
        for (int i = 0; i < values.length; i++) {
            values[i] = palette != null ? Palette.level(palette, (int) values[i], c - 1)
                    : densities != null ? densities[(int) values[i]] : values[i] - offset;
        }
        return values;
    }
}
