package convexcut.image;

import convexcut.bridge.Source;
import ij.ImagePlus;
import ij.gui.Roi;
import java.awt.Point;
import java.awt.Rectangle;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/** Draws ROIs into the planes that the library asks for. A later ROI covers an earlier one. */
final class RoiDrawing implements Source.Planes {
    private static final class Shape {
        Roi roi;
        int value, z, t;
    }

    private final List<Shape> shapes = new ArrayList<>();

    /** {@code position} is the slice and the time point; 0 puts the ROI in all of them. */
    RoiDrawing add(Roi roi, int value, int[] position) {
        Shape shape = new Shape();
        shape.roi = (Roi) (roi.isLine() && roi.getStrokeWidth() > 1 ? Roi.convertLineToArea(roi) : roi).clone();
        shape.value = value;
        shape.z = position[0];
        shape.t = position[1];
        shapes.add(shape);
        return this;
    }

    /** A source for a region. If no ROI names a slice, it has only one, and so says nothing about empty slices. */
    Source regionSource(String name, ImagePlus image) {
        return source(name, image, shapes.stream().anyMatch(shape -> shape.z > 0) ? image.getNSlices() : 1);
    }

    /** A source with every time point of an image. */
    Source source(String name, ImagePlus image, int slices) {
        return new Source(name, new int[] {image.getWidth(), image.getHeight(), 1, slices, image.getNFrames()}, this);
    }

    @Override
    public float[] read(int c, int z, int t, Rectangle box) {
        float[] values = new float[box.width * box.height];
        for (Shape shape : shapes) {
            if ((shape.z == 0 || shape.z == z) && (shape.t == 0 || shape.t == t)) {
                for (Point at : shape.roi.isArea() ? shape.roi : Arrays.asList(shape.roi.getContainedPoints())) {
                    if (box.contains(at)) {
                        values[(at.y - box.y) * box.width + at.x - box.x] = shape.value;
                    }
                }
            }
        }
        return values;
    }
}
