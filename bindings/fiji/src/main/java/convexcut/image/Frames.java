package convexcut.image;

import convexcut.options.Option;
import convexcut.options.Settings;
import ij.ImagePlus;
import ij.gui.Roi;
import java.util.Arrays;

/**
 * Converts between the library's frames, which count from 0, and ImageJ's slices and time points, which count from 1.
 * A frame is a time point, or one slice of it if the slices are separate images.
 */
public final class Frames {
    /** The number of frames, and the number of slices in each. */
    public final int count, depth;
    private final ImagePlus image;
    private final int slices;

    public Frames(ImagePlus image, Settings settings) {
        this.image = image;
        slices = image.getNSlices();
        depth = settings.isDefault(Option.STACK) ? slices : 1;
        count = image.getNFrames() * slices / depth;
    }

    public int at(int z, int t) {
        return ((t - 1) * slices + z - 1) / depth;
    }

    public int onShow() {
        return at(image.getZ(), image.getT());
    }

    public int firstSlice(int frame) {
        return frame * depth % slices + 1;
    }

    public int time(int frame) {
        return frame * depth / slices + 1;
    }

    /** Makes a ROI show in one slice and time point, and in every channel. */
    public void place(Roi roi, int z, int t) {
        if (image.isHyperStack() || image.getNChannels() > 1) {
            roi.setPosition(0, z, t);
        } else if (image.getStackSize() > 1) {
            roi.setPosition(image.getStackIndex(1, z, t));
        }
    }

    /** The slice and the time point of a ROI. Each is 0 if the ROI has none. */
    static int[] position(Roi roi, ImagePlus image) {
        int index = roi.getPosition();
        if (roi.hasHyperStackPosition() || index == 0) {
            return new int[] {roi.getZPosition(), roi.getTPosition()};
        }
        return index > image.getStackSize() ? new int[] {index, index}
                : Arrays.copyOfRange(image.convertIndexToPosition(index), 1, 3);
    }
}
