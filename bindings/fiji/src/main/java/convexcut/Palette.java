package convexcut;

import ij.ImagePlus;
import ij.process.ImageProcessor;
import java.awt.image.IndexColorModel;
import java.util.function.IntUnaryOperator;

/** Tells the palette of a picture in indexed colour from a LUT, which only shows values. */
final class Palette {
    /** About how many rows are looked at. */
    private static final int ROWS = 64;

    private Palette() {}

    /**
     * The palette, or null. ImageJ marks only what it converted itself as 8-bit colour, and not a GIF or an indexed
     * PNG. Those have a short table, or a jumbled one under which the picture is smoother than its values.
     */
    static IndexColorModel of(ImagePlus image) {
        ImageProcessor plane = image.getProcessor();
        if (plane == null || image.getBitDepth() != 8 || image.getNChannels() > 1
                || !(plane.getColorModel() instanceof IndexColorModel)) {
            return null;
        }
        IndexColorModel table = (IndexColorModel) plane.getColorModel();
        IntUnaryOperator light = index -> level(table, index, 0) + level(table, index, 1) + level(table, index, 2);
        boolean indexed = image.getType() == ImagePlus.COLOR_256 || table.getMapSize() < 256
                || !plane.isPseudoColorLut() && roughness(plane, light) < 0.8 * roughness(plane, index -> index);
        return indexed ? table : null;
    }

    /** Red, green or blue, counted from 0. */
    static int level(IndexColorModel table, int index, int part) {
        return table.getRGB(index) >> (16 - 8 * part) & 255;
    }

    /** The mean square of the steps along x, over the variance. */
    private static double roughness(ImageProcessor plane, IntUnaryOperator value) {
        double steps = 0, sum = 0, squares = 0, count = 0;
        for (int y = 0; y < plane.getHeight(); y += plane.getHeight() / ROWS + 1) {
            for (int x = 1; x < plane.getWidth(); x++, count++) {
                double own = value.applyAsInt(plane.get(x, y)), step = own - value.applyAsInt(plane.get(x - 1, y));
                steps += step * step;
                sum += own;
                squares += own * own;
            }
        }
        return steps / (squares - sum * sum / count);
    }
}
