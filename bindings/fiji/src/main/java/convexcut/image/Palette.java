package convexcut.image;

import ij.ImagePlus;
import ij.process.ImageProcessor;
import java.awt.image.IndexColorModel;
import java.util.function.IntUnaryOperator;

/** Recognises indexed colour, where the colour table is part of the picture. An ordinary LUT only displays values. */
final class Palette {
    /** About how many rows are sampled to judge how smooth the picture is. */
    private static final int ROWS = 64;

    private Palette() {}

    /**
     * The image's palette, or null. ImageJ calls an image "8-bit Color" only if ImageJ converted it. A GIF or an
     * indexed PNG is known by a short table, or by a jumbled one under which the picture is smoother than its values.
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

    /** The level of red (0), green (1) or blue (2) in one entry of a table. */
    static int level(IndexColorModel table, int index, int colour) {
        return table.getRGB(index) >> (16 - 8 * colour) & 255;
    }

    /** The mean squared difference between neighbours along x, divided by the variance. */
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
