package convexcut.image;

import convexcut.ConvexCutException;
import convexcut.bridge.Tiled;
import ij.ImagePlus;
import ij.VirtualStack;
import ij.process.FloatProcessor;
import ij.process.ImageProcessor;
import java.awt.Rectangle;

/** One layer of a run in tiles as a virtual stack, of which only the plane on show is in memory. */
public final class TiledStack extends VirtualStack {
    /** How many rows are copied from the library at once. */
    private static final int BAND = 1024;

    private final Tiled tiled;
    private final String layer;
    private final Frames frames;
    private final Rectangle bounds;

    private TiledStack(Tiled tiled, String layer, Result planned) {
        super(planned.image.getWidth(), planned.image.getHeight(), null, null);
        this.tiled = tiled;
        this.layer = layer;
        frames = planned.frames;
        bounds = planned.bounds;
        setBitDepth(32);
    }

    /** The image of a layer of the run that was {@code planned}. It has the size and the scale of the original. */
    public static ImagePlus open(Tiled tiled, String layer, Result planned) {
        ImagePlus original = planned.image;
        ImagePlus image = new ImagePlus(LabelStack.title(original, layer), new TiledStack(tiled, layer, planned));
        image.setDimensions(1, original.getNSlices(), original.getNFrames());
        image.setOpenAsHyperStack(original.isHyperStack());
        image.setCalibration(original.getCalibration());
        image.getLocalCalibration().disableDensityCalibration();
        image.setLut(LabelStack.lut());
        image.resetDisplayRange();
        return image;
    }

    @Override
    public ImageProcessor getProcessor(int number) {
        FloatProcessor plane = new FloatProcessor(getWidth(), getHeight());
        Integer slice = frames.depth > 1 ? Integer.valueOf((number - 1) % frames.depth) : null;
        for (int top = bounds.y; top < bounds.y + bounds.height; top += BAND) {
            Rectangle band = bounds.intersection(new Rectangle(bounds.x, top, bounds.width, BAND));
            int[] labels = tiled.labels(layer, (number - 1) / frames.depth, slice, band);
            for (int i = 0; i < labels.length; i++) {
                if (labels[i] < 0 || labels[i] > LabelStack.MAX_LABEL) {
                    throw new ConvexCutException("ImageJ cannot number so many objects; the saved file has all");
                }
                plane.setf(band.x + i % band.width, top + i / band.width, labels[i]);
            }
        }
        return plane;
    }

    @Override
    public int getSize() {
        return frames.count * frames.depth;
    }

    @Override
    public String getSliceLabel(int number) {
        return null;
    }
}
