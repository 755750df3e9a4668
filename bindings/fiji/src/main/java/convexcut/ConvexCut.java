package convexcut;

import convexcut.bridge.Api;
import convexcut.bridge.Control;
import convexcut.bridge.Core;
import convexcut.bridge.Handle;
import convexcut.bridge.NativeArray;
import convexcut.image.ImageLabels;
import convexcut.image.Measurements;
import convexcut.image.Result;
import convexcut.options.Option;
import convexcut.options.Settings;
import ij.ImagePlus;
import ij.process.FloatProcessor;
import ij.process.ImageProcessor;
import java.util.Arrays;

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
        settings.noteUnused(Option.OUTPUTS::contains, "in a script, which gets every output and shows none");
        Result result = new Result(image, settings, scribbles, false);
        result.segment(false, monitor);
        return new Segmentation(result);
    }

    /**
     * Measures a label image from any tool. {@code image} gives the intensities, and may be null.
     * The options are {@code grow}, {@code overlap}, {@code stack}, {@code region}, {@code ignore} and
     * {@code threads}.
     */
    public static Measured measure(ImagePlus labels, ImagePlus image, String options) {
        Settings settings = Settings.parse(options, Option.withMeasuring(), null);
        return new Measured(Measurements.of(image == null ? labels : image, new ImageLabels(labels), settings, null));
    }

    /**
     * Writes the outlines of a label image: ImageJ ROIs to a .zip file, or GeoJSON for QuPath to a .geojson file.
     * The labels of a run with {@code overlap} give their whole outlines.
     */
    public static void writeOutlines(ImagePlus labels, String path) {
        Measurements.writeOutlines(labels, new ImageLabels(labels), new Settings(), "outlines", path);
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
        Settings settings = Settings.parse(options).noteUnused(option -> option.library == null, "on raw costs");
        try (NativeArray cuts = costs("edges", shape, edges);
                NativeArray labels = unary == null ? null : costs("unary", shape, unary);
                Handle problem = new Handle(
                        out -> labels == null ? api.convexcut_problem_multicut(cuts.array, out)
                                : api.convexcut_problem_potts(labels.array, cuts.array, out),
                        api::convexcut_problem_free);
                Handle nativeOptions = settings.toNative();
                Control control = new Control(monitor);
                Handle result = new Handle(
                        out -> api.convexcut_solve(problem.pointer(), nativeOptions.pointer(), control.pointer(), out),
                        api::convexcut_result_free)) {
            return new Solution(result, settings.notes);
        }
    }

    private static NativeArray costs(String name, int[] shape, float[][] maps) {
        double pixels = Arrays.stream(shape).asDoubleStream().reduce(1, (all, length) -> all * Math.max(length, 0));
        if (pixels == 0 || maps.length == 0 || Arrays.stream(maps).anyMatch(map -> map.length != pixels)) {
            throw new ConvexCutException(
                    name + ": it needs arrays with one cost for each pixel of the shape " + Arrays.toString(shape));
        }
        long[] lengths = new long[1 + shape.length];
        Arrays.setAll(lengths, axis -> axis == 0 ? maps.length : shape[axis - 1]);
        NativeArray costs = new NativeArray(lengths);
        Arrays.stream(maps).forEach(costs::append);
        return costs;
    }

    /** The sample: fluorescent nuclei from the 2018 Data Science Bowl (Caicedo et al., Nature Methods 16; CC0). */
    public static ImagePlus sample() {
        Api api = Core.api();
        try (Handle image = new Handle(api::convexcut_image_sample, api::convexcut_image_free)) {
            long[] shape = image.struct(Api.ImageInfo.class, api::convexcut_image_describe).shape;
            float[] pixels = new float[(int) (shape[0] * shape[1])];
            image.call(own -> api.convexcut_image_pixels(own, 0, pixels, pixels.length, null));
            ImageProcessor plane = new FloatProcessor((int) shape[1], (int) shape[0], pixels).convertToShort(false);
            plane.resetMinAndMax();
            return new ImagePlus("nuclei.tif", plane);
        }
    }
}
