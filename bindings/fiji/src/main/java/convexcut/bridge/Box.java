package convexcut.bridge;

import java.awt.Rectangle;

/** A box of pixels within one frame. A box in a 2D frame has the one slice 0. */
public final class Box {
    public final int firstSlice, slices;
    public final Rectangle area;
    final long[] min, max;

    /** The first {@code ndim} values of each corner are y, x or z, y, x. The corner {@code max} lies past the box. */
    public Box(long[] min, long[] max, long ndim) {
        this.min = min;
        this.max = max;
        int y = (int) ndim - 2, x = y + 1;
        firstSlice = ndim == 3 ? (int) min[0] : 0;
        slices = ndim == 3 ? (int) (max[0] - min[0]) : 1;
        area = new Rectangle((int) min[x], (int) min[y], (int) (max[x] - min[x]), (int) (max[y] - min[y]));
    }

    /** The same rows and columns in every slice of a frame. */
    public Box throughAllSlices(int depth) {
        return depth == 1 ? this : new Box(new long[] {0, min[1], min[2]}, new long[] {depth, max[1], max[2]}, 3);
    }
}
