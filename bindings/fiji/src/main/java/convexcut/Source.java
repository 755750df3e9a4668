package convexcut;

import ij.ImagePlus;
import ij.Prefs;
import ij.gui.Roi;
import ij.measure.Calibration;
import ij.process.ImageProcessor;
import java.awt.Rectangle;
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
    private final Roi selection;
    /** Whether this is one of ImageJ's binary masks, whose objects may be 0 or 255. */
    private final boolean binary;

    Source(ImagePlus image, Settings settings, boolean binary) {
        this.image = image;
        this.binary = binary;
        Roi roi = image.getRoi();
        selection = roi != null && roi.isArea() ? (Roi) roi.clone() : null;
        Rectangle whole = new Rectangle(image.getWidth(), image.getHeight());
        bounds = selection == null ? whole : whole.intersection(selection.getBounds());
        if (bounds.isEmpty()) {
            throw new ConvexCutException(image.getTitle() + ": the selection is outside the image");
        }

        depth = settings.get(Option.STACK).equals("depth") ? image.getNSlices() : 1;
        for (int t = 1; t <= image.getNFrames(); t++) {
            for (int z = 1; z <= image.getNSlices(); z += depth) {
                parts.add(new Part(z, t));
            }
        }

        int count = channelCount(image);
        String asked = settings.get(Option.CHANNEL);
        boolean all = count > 1 && (isRgb(image) || MODES_OF_ALL_CHANNELS.contains(settings.mode()));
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

    static int channelCount(ImagePlus image) {
        return isRgb(image) ? 3 : image.getNChannels();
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

    /** Creates the library's image of one part. Planes are read one by one, so a virtual stack stays virtual. */
    Handle read(Part part) {
        Api api = Core.api();
        try (NativeArray pixels = new NativeArray(Api.FLOAT32, shape(channels.length))) {
            for (int c : channels) {
                for (int z = part.z; z < part.z + depth; z++) {
                    pixels.append(plane(c, z, part.t));
                }
            }
            return new Handle(
                    out -> api.convexcut_image_with_channels(pixels.array, 0, out), api::convexcut_image_free);
        }
    }

    void calibrate(Handle target) {
        Calibration scale = image.getCalibration();
        double[] size = {scale.pixelDepth, scale.pixelHeight, scale.pixelWidth};
        size = Arrays.copyOfRange(size, depth > 1 ? 0 : 1, 3);
        if (scale.scaled()) {
            Core.check(Core.api().convexcut_image_set_voxel_size(target.pointer, size, size.length));
        }
    }

    private float[] plane(int c, int z, int t) {
        ImageProcessor plane =
                image.getStack().getProcessor(image.getStackIndex(isRgb(image) ? image.getC() : c, z, t));
        plane.setRoi(bounds);
        plane = plane.crop();
        if (binary && !plane.isBinary()) {
            throw new ConvexCutException("an 8-bit binary image (0 and 255) is required.\n"
                    + "Use Segment Convex Objects... for other images.");
        }
        float[] values = (float[]) plane.toFloat(c - 1, null).getPixels();
        if (binary && foreground(image) == 0) {
            for (int i = 0; i < values.length; i++) {
                values[i] = 255 - values[i];
            }
        } else if (image.getCalibration().isSigned16Bit()) {
            for (int i = 0; i < values.length; i++) {
                values[i] -= 32768;
            }
        }
        blankOutsideSelection(values);
        return values;
    }

    /** The library takes NaN as background. */
    private void blankOutsideSelection(float[] values) {
        ImageProcessor inside = selection == null ? null : selection.getMask();
        if (inside == null) {
            return;
        }
        Rectangle box = selection.getBounds();
        for (int i = 0; i < values.length; i++) {
            if (inside.getPixel(bounds.x - box.x + i % bounds.width, bounds.y - box.y + i / bounds.width) == 0) {
                values[i] = Float.NaN;
            }
        }
    }
}
