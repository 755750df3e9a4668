package convexcut;

import com.sun.jna.Pointer;
import ij.ImagePlus;
import ij.Prefs;
import ij.gui.Roi;
import ij.measure.Calibration;
import ij.process.ImageProcessor;
import java.awt.Rectangle;
import java.awt.image.IndexColorModel;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;

/** An image as the library sees it: a series of planes or volumes, cut to the selection, in the chosen channels. */
final class Source {
    /** What one run takes: the slices from {@code z} on, of the frame {@code t}. Both count from 1. */
    static final class Part {
        final int z, t;

        Part(int z, int t) {
            this.z = z;
            this.t = t;
        }
    }

    private static final List<String> MODES_OF_ALL_CHANNELS = Arrays.asList("probability", "scribbles", "superpixels");

    final ImagePlus image;
    final Rectangle bounds;
    /** The slices in each part. */
    final int depth;
    final List<Part> parts = new ArrayList<>();
    /** The channel's number, or "all". */
    final String channel;
    private final int[] channels;
    /** Null if every pixel within the bounds counts. */
    private final Region region;
    /** Whether this must be one of ImageJ's binary masks. */
    private final boolean binary;
    /** The colours that the values stand for, or null. A mask's values are read as they are. */
    private final IndexColorModel palette;
    private final boolean isMask;

    Source(ImagePlus image, Settings settings, boolean binary) {
        this(image, settings, binary, new Region(image, settings, null), true);
    }

    /** The whole image, in all of its channels unless one is named. The region may be null. */
    static Source uncut(ImagePlus image, Settings settings, Region region) {
        String channel = settings.get(Option.CHANNEL);
        Settings own = new Settings().set(Option.STACK, settings.get(Option.STACK));
        own.set(Option.CHANNEL, channel.equals("auto") ? "all" : channel);
        return new Source(image, own, false, region, false);
    }

    private Source(ImagePlus image, Settings settings, boolean binary, Region region, boolean cut) {
        this.image = image;
        this.binary = binary;
        isMask = settings.mode().equals("mask");
        palette = isMask ? null : Palette.of(image);
        bounds = cut ? region.bounds : new Rectangle(image.getWidth(), image.getHeight());
        this.region = region == null || (cut ? region.fillsBounds() : region.isWhole()) ? null : region;

        depth = settings.get(Option.STACK).equals("depth") ? image.getNSlices() : 1;
        for (int t = 1; t <= image.getNFrames(); t++) {
            for (int z = 1; z <= image.getNSlices(); z += depth) {
                parts.add(new Part(z, t));
            }
        }

        int count = channelCount(image);
        String asked = settings.get(Option.CHANNEL);
        boolean all = count > 1 && (isColour(image) || MODES_OF_ALL_CHANNELS.contains(settings.mode())
                || settings.hasOwnModel() && settings.model().channels > 1);
        channel = !asked.equals("auto") ? asked : all ? "all" : String.valueOf(image.getC());
        channels =
                IntStream.rangeClosed(1, count).filter(c -> channel.equals("all") || channel.equals("" + c)).toArray();
        if (channels.length == 0) {
            throw new ConvexCutException("channel: \"" + asked + "\" is not auto, all or a number from 1 to " + count);
        }
    }

    private static boolean isRgb(ImagePlus image) {
        return image.getBitDepth() == 24;
    }

    private static boolean isColour(ImagePlus image) {
        return isRgb(image) || Palette.of(image) != null;
    }

    static int channelCount(ImagePlus image) {
        return isColour(image) ? 3 : image.getNChannels();
    }

    /** What the user should know of how the image is read. */
    List<String> notes() {
        List<String> notes = new ArrayList<>();
        if (palette != null) {
            notes.add("This image is in indexed colour, and was read as RGB.");
        } else if (image.isInvertedLut() && !isMask) {
            notes.add("This image has an inverting LUT. Bright means high values, which it shows dark.");
        }
        return notes;
    }

    /** The value of objects in a binary mask: they look white on a black background, and else black. */
    static int foreground(ImagePlus mask) {
        return mask.isInvertedLut() == Prefs.blackBackground ? 0 : 255;
    }

    /** The part that is on show. */
    Part current() {
        return at(image.getZ(), image.getT());
    }

    Part at(int z, int t) {
        return parts.get(((t - 1) * image.getNSlices() + z - 1) / depth);
    }

    /** Has a ROI show in one slice and frame, and in every channel. */
    void place(Roi roi, int z, int t) {
        if (image.isHyperStack() || image.getNChannels() > 1) {
            roi.setPosition(0, z, t);
        } else if (image.getStackSize() > 1) {
            roi.setPosition(image.getStackIndex(1, z, t));
        }
    }

    /** The part's place, for a message. */
    String name(Part part) {
        String frame = image.getNFrames() > 1 ? ", frame " + part.t : "";
        return image.getTitle() + frame + (depth < image.getNSlices() ? ", slice " + part.z : "");
    }

    /** {@code [y, x]} or {@code [z, y, x]}, after the lengths given. */
    long[] shape(long... leading) {
        long[] shape = Arrays.copyOf(leading, leading.length + (depth > 1 ? 3 : 2));
        shape[leading.length] = depth;
        shape[shape.length - 2] = bounds.height;
        shape[shape.length - 1] = bounds.width;
        return shape;
    }

    /** One of the library's points, with {@code z} for its slice if it has none. */
    int[] asZyx(long[] point, int z) {
        return depth > 1 ? new int[] {(int) point[0], (int) point[1], (int) point[2]}
                : new int[] {z, (int) point[0], (int) point[1]};
    }

    /** How many channels are read. */
    int channels() {
        return channels.length;
    }

    /** Creates the library's image of one part. */
    Handle read(Part part) {
        return read(part, channels, null);
    }

    /**
     * The same in every channel, and under the density calibration.
     * That need not be linear, so it applies to each pixel. It may also fall, and so has no say in the labels.
     */
    Handle readToMeasure(Part part) {
        Calibration scale = image.getCalibration();
        float[] table = isRgb(image) || palette != null || scale.isSigned16Bit() ? null : scale.getCTable();
        return read(part, IntStream.rangeClosed(1, channelCount(image)).toArray(), table);
    }

    private Handle read(Part part, int[] wanted, float[] table) {
        try (NativeArray pixels = pixels(part, wanted, table)) {
            return toImage(pixels, voxelSize()).after(own -> confine(own, part));
        }
    }

    private void confine(Pointer target, Part part) {
        if (region != null) {
            try (NativeArray inside = new NativeArray(Api.UINT8, shape())) {
                IntStream.range(0, depth).forEach(z -> inside.append(region.plane(bounds, part.z + z, part.t)));
                Core.check(Core.api().convexcut_image_set_region(target, inside.array));
            }
        }
    }

    /** With the channels first. */
    NativeArray pixels(Part part) {
        return pixels(part, channels, null);
    }

    /** Planes are read one by one, so a virtual stack stays virtual. Values go through the table, if there is one. */
    private NativeArray pixels(Part part, int[] wanted, float[] table) {
        NativeArray pixels = new NativeArray(Api.FLOAT32, shape(wanted.length));
        for (int c : wanted) {
            for (int z = part.z; z < part.z + depth; z++) {
                float[] values = plane(c, z, part.t);
                for (int i = 0; table != null && i < values.length; i++) {
                    values[i] = table[(int) values[i]];
                }
                pixels.append(values);
            }
        }
        return pixels;
    }

    /** The labels of one part, within the bounds. */
    NativeArray cut(Labels labels, Part part) {
        NativeArray numbers = new NativeArray(Api.FLOAT32, shape());
        for (int z = part.z; z < part.z + depth; z++) {
            float[] plane = labels.plane(z, part.t);
            for (int y = bounds.y; y < bounds.y + bounds.height; y++) {
                int first = y * image.getWidth() + bounds.x;
                numbers.append(Arrays.copyOfRange(plane, first, first + bounds.width));
            }
        }
        return numbers;
    }

    /** {@code [y, x]} or {@code [z, y, x]}. */
    double[] voxelSize(Calibration scale) {
        double[] size = {scale.pixelDepth, scale.pixelHeight, scale.pixelWidth};
        return Arrays.copyOfRange(size, depth > 1 ? 0 : 1, 3);
    }

    /**
     * The image's own, or null if the library is to estimate how far apart the slices are. A TIFF that gives only its
     * resolution opens with a depth of 1, in a blank unit, inches or centimetres; that is no calibration of a stack.
     */
    double[] voxelSize() {
        Calibration scale = image.getCalibration();
        boolean unknown = depth > 1 && scale.pixelDepth == 1 && scale.getUnit().trim().matches("|inch(es)?|cm");
        return isCalibrated(scale) && !unknown ? voxelSize(scale) : null;
    }

    static boolean hasUnit(Calibration scale) {
        return !scale.getUnit().trim().matches("|pixels?");
    }

    static boolean isCalibrated(Calibration scale) {
        return hasUnit(scale) || scale.pixelWidth != 1 || scale.pixelHeight != 1 || scale.pixelDepth != 1;
    }

    static Handle toImage(NativeArray pixels, double[] voxelSize) {
        Api api = Core.api();
        Handle image =
                new Handle(out -> api.convexcut_image_with_channels(pixels.array, 0, out), api::convexcut_image_free);
        return voxelSize == null ? image
                : image.after(own -> Core.check(api.convexcut_image_set_voxel_size(own, voxelSize, voxelSize.length)));
    }

    private float[] plane(int c, int z, int t) {
        int stored = isRgb(image) || image.getNChannels() == 1 ? image.getC() : c;
        ImageProcessor plane = image.getStack().getProcessor(image.getStackIndex(stored, z, t));
        plane.setRoi(bounds);
        plane = plane.crop();
        if (binary && !plane.isBinary()) {
            throw new ConvexCutException("an 8-bit binary image (0 and 255) is required.\n"
                    + "Use Segment Convex Objects... for other images.");
        }
        float[] values = (float[]) plane.toFloat(c - 1, null).getPixels();
        if (palette != null) {
            for (int i = 0; i < values.length; i++) {
                values[i] = Palette.level(palette, (int) values[i], c - 1);
            }
        }
        return withSign(values, image);
    }

    /** ImageJ stores a signed 16-bit image 32768 higher. This takes that off, in place. */
    static float[] withSign(float[] values, ImagePlus image) {
        if (image.getBitDepth() == 16 && image.getCalibration().isSigned16Bit()) {
            for (int i = 0; i < values.length; i++) {
                values[i] -= 32768;
            }
        }
        return values;
    }
}
