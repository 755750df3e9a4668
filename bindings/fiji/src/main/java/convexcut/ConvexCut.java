package convexcut;

import ij.ImagePlus;
import ij.process.FloatProcessor;
import ij.process.ImageProcessor;
import java.util.Arrays;
import java.util.Locale;

/**
 * ConvexCut for scripts. Nothing here opens a dialog or a window, or changes the image.
 *
 * <p>Options are written as in a macro, such as {@code "mode=dark diameter=24"}. Faults are thrown as
 * {@link ConvexCutException}. To learn a {@link Model}, start with a {@link Lesson}.
 */
public final class ConvexCut {
    private ConvexCut() {}

    /** Finds the convex objects of an image, within its selection. */
    public static Segmentation segment(ImagePlus image, String options) {
        return segment(image, options, null, null);
    }

    /** The same, with an image of strokes for the scribbles mode and a monitor. Either may be null. */
    public static Segmentation segment(ImagePlus image, String options, ImagePlus scribbles, Monitor monitor) {
        return segment(image, Settings.parse(options), scribbles, monitor);
    }

    static Segmentation segment(ImagePlus image, Settings settings, ImagePlus scribbles, Monitor monitor) {
        Source source = new Source(image, settings, false);
        Segmentation found = new Segmentation(source, settings, scribbles).run(source.parts, true, null, monitor);
        found.measure(); // The script may go on to change or close the image.
        return found;
    }

    /**
     * Measures a label image from any tool. {@code image} gives the intensities, and may be null.
     * The options are {@code grow}, {@code stack}, {@code region}, {@code ignore} and {@code threads}.
     */
    public static Measured measure(ImagePlus labels, ImagePlus image, String options) {
        ImagePlus under = image == null ? labels : image;
        Settings settings = Settings.parse(Measuring.withDefaults(options), Measuring.options(), null);
        return Measured.of(under, new ImageLabels("labels", labels, under), settings, null);
    }

    /** Writes the outlines of a label image: ImageJ ROIs if the path ends in .zip, and else GeoJSON for QuPath. */
    public static void writeOutlines(ImagePlus labels, String path) {
        String format = path.toLowerCase(Locale.ROOT).endsWith(".zip") ? "rois" : "geojson";
        Measuring.writeOutlines(labels, new ImageLabels("labels", labels, labels), format, path);
    }

    /** Solves a problem of raw costs, as {@link #solve(int[], float[][], float[][], String, Monitor)} does. */
    public static Solution solve(int[] shape, float[][] unary, float[][] edges, String options) {
        return solve(shape, unary, edges, options, null);
    }

    /**
     * Solves a problem of raw costs. A multicut is convex unless the options have {@code convexity=false}.
     * A Potts problem is free unless they have a relation such as {@code hull=1=1;2=1,2}.
     *
     * @param shape {@code {height, width}} or {@code {depth, height, width}}
     * @param unary for each label, its cost at each pixel, with x running fastest; or null for a multicut
     * @param edges for each axis of the shape, the cost of cutting the edge from each pixel to the next along it
     * @param monitor may be null
     */
    public static Solution solve(int[] shape, float[][] unary, float[][] edges, String options, Monitor monitor) {
        Api api = Core.api();
        Settings settings = Settings.parse(options);
        try (NativeArray cuts = costs("edges", shape, edges);
                NativeArray labels = unary == null ? null : costs("unary", shape, unary);
                Handle problem = new Handle(
                        out -> labels == null ? api.convexcut_problem_multicut(cuts.array, out)
                                : api.convexcut_problem_potts(labels.array, cuts.array, out),
                        api::convexcut_problem_free);
                Result result = new Result(api::convexcut_solve, problem, settings, monitor)) {
            return new Solution(result);
        }
    }

    private static NativeArray costs(String name, int[] shape, float[][] planes) {
        double pixels = Arrays.stream(shape).asDoubleStream().reduce(1, (all, length) -> all * Math.max(length, 0));
        if (pixels == 0 || planes.length == 0 || Arrays.stream(planes).anyMatch(plane -> plane.length != pixels)) {
            throw new ConvexCutException(
                    name + ": it needs planes with one cost for each pixel of the shape " + Arrays.toString(shape));
        }
        long[] lengths = new long[1 + shape.length];
        Arrays.setAll(lengths, axis -> axis == 0 ? planes.length : shape[axis - 1]);
        NativeArray costs = new NativeArray(Api.FLOAT32, lengths);
        Arrays.stream(planes).forEach(costs::append);
        return costs;
    }

    /** The sample: fluorescent nuclei from the 2018 Data Science Bowl (Caicedo et al., Nature Methods 16; CC0). */
    public static ImagePlus sample() {
        Api api = Core.api();
        try (Handle image = new Handle(api::convexcut_image_sample, api::convexcut_image_free)) {
            Api.ImageInfo shape =
                    new Api.ImageInfo(Core.output(out -> api.convexcut_image_describe(image.pointer, out)));
            float[] pixels = new float[(int) (shape.first * shape.second)];
            Core.check(api.convexcut_image_pixels(image.pointer, 0, pixels, pixels.length, null));
            ImageProcessor plane =
                    new FloatProcessor((int) shape.second, (int) shape.first, pixels).convertToShort(false);
            plane.resetMinAndMax();
            return new ImagePlus("nuclei.tif", plane);
        }
    }
}
