package convexcut;

import ij.ImagePlus;
import ij.Prefs;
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
    private final Region region;
    /** Whether this must be one of ImageJ's binary masks. */
    private final boolean binary;
    /** The colours that the values stand for, or null. A mask's values are read as they are. */
    private final IndexColorModel palette;
    private final boolean isMask;

    /** The whole image whatever its region, in all of its channels unless one is named. */
    static Source uncut(ImagePlus image, Settings settings) {
        String channel = settings.get(Option.CHANNEL);
        Settings own = new Settings().set(Option.STACK, settings.get(Option.STACK)).set(Option.REGION, Region.ALL);
        return new Source(image, own.set(Option.CHANNEL, channel.equals("auto") ? "all" : channel), false);
    }

    Source(ImagePlus image, Settings settings, boolean binary) {
        this.image = image;
        this.binary = binary;
        isMask = settings.mode().equals("mask");
        palette = isMask ? null : Palette.of(image);
        region = new Region(image, settings, null);
        bounds = region.bounds;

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
        return parts.get(((image.getT() - 1) * image.getNSlices() + image.getZ() - 1) / depth);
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

    /** How many channels are read. */
    int channels() {
        return channels.length;
    }

    /** Creates the library's image of one part. */
    Handle read(Part part) {
        try (NativeArray pixels = pixels(part)) {
            return toImage(pixels, voxelSize());
        }
    }

    /** With the channels first. Planes are read one by one, so a virtual stack stays virtual. */
    NativeArray pixels(Part part) {
        NativeArray pixels = new NativeArray(Api.FLOAT32, shape(channels.length));
        for (int c : channels) {
            for (int z = part.z; z < part.z + depth; z++) {
                pixels.append(plane(c, z, part.t));
            }
        }
        return pixels;
    }

    /** Null without a calibration, so that the library estimates how far apart the slices are. */
    double[] voxelSize() {
        Calibration scale = image.getCalibration();
        double[] size = {scale.pixelDepth, scale.pixelHeight, scale.pixelWidth};
        return scale.scaled() ? Arrays.copyOfRange(size, depth > 1 ? 0 : 1, 3) : null;
    }

    static Handle toImage(NativeArray pixels, double[] voxelSize) {
        Api api = Core.api();
        Handle image =
                new Handle(out -> api.convexcut_image_with_channels(pixels.array, 0, out), api::convexcut_image_free);
        return voxelSize == null ? image
                : image.after(own -> Core.check(api.convexcut_image_set_voxel_size(own, voxelSize, voxelSize.length)));
    }

    /**
     * The mean of each object of a part under the density calibration, or null if the library's own mean is that.
     * A calibration need not be linear, so it applies to each pixel. It may also fall, and so has no say in the labels.
     */
    double[] calibratedMeans(Part part, int[] labels, int objects) {
        Calibration scale = image.getCalibration();
        float[] table = isRgb(image) || palette != null || scale.isSigned16Bit() ? null : scale.getCTable();
        if (table == null) {
            return null;
        }
        double[] sums = new double[objects + 1], counts = new double[objects + 1];
        for (int c : channels) {
            for (int z = part.z, pixel = 0; z < part.z + depth; z++) {
                for (float value : plane(c, z, part.t)) {
                    int label = labels[pixel++];
                    if (!Float.isNaN(value)) {
                        sums[label] += table[(int) value];
                        counts[label]++;
                    }
                }
            }
        }
        return IntStream.rangeClosed(1, objects).mapToDouble(label -> sums[label] / counts[label]).toArray();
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
        // The library takes NaN as background.
        byte[] inside = region.fillsBounds() ? new byte[0] : region.plane(bounds, z, t);
        for (int i = 0; i < inside.length; i++) {
            values[i] = inside[i] == 0 ? Float.NaN : values[i];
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
