package convexcut.bridge;

import com.sun.jna.Memory;
import com.sun.jna.Pointer;
import java.awt.Rectangle;
import java.util.Arrays;
import java.util.List;

/** Pixels that the library asks for when it needs them, one box at a time. A virtual stack therefore stays virtual. */
public final class Source extends Handle {
    /** Supplies the pixels. */
    public interface Planes {
        /** The values within a box of one plane, row by row. The channel, slice and time point count from 1. */
        float[] read(int c, int z, int t, Rectangle box);
    }

    /** A field, so that the callback is not collected while the library holds its address. */
    private final Reader reader;

    /** {@code dimensions} are in ImageJ's order: width, height, channels, slices and time points. */
    public Source(String name, int[] dimensions, Planes planes) {
        this(new Reader(planes), dimensions);
        set("name", name);
    }

    private Source(Reader reader, int[] dimensions) {
        super(out -> {
            long width = dimensions[0], height = dimensions[1], channels = dimensions[2], slices = dimensions[3];
            long[] shape = slices > 1 ? new long[] {dimensions[4], channels, slices, height, width}
                    : new long[] {dimensions[4], channels, height, width};
            Api.Array pixels = new Api.Array();
            try (Memory lengths = new Memory((long) Long.BYTES * shape.length)) {
                lengths.write(0, shape, 0, shape.length);
                pixels.shape = lengths;
                pixels.ndim = shape.length;
                pixels.dtype = Api.FLOAT32;
                return Core.api().convexcut_source_new(pixels, slices > 1 ? "TCZYX" : "TCYX", reader, null, out);
            }
        }, Core.api()::convexcut_source_free);
        this.reader = reader;
    }

    public Source set(String name, String value) {
        call(own -> Core.api().convexcut_source_set(own, name, value));
        return this;
    }

    /** The size of a pixel along y and x, or along z, y and x, in the unit of x. All are 0 if it is not known. */
    public double[] voxelSize() {
        Api.SourceInfo info = struct(Api.SourceInfo.class, Core.api()::convexcut_source_describe);
        return Arrays.copyOf(info.voxelSize, (int) info.ndim);
    }

    /** The name of each channel, which may be empty. */
    public List<String> channelNames() {
        return Core.texts(struct(Api.SourceInfo.class, Core.api()::convexcut_source_describe).channelNames);
    }

    /** Frees the copy of the pixels that the library read last. */
    void freeBuffer() {
        reader.freeBuffer();
    }

    private static final class Reader implements Api.ReadCallback {
        private final Planes planes;
        private NativeArray buffer;

        Reader(Planes planes) {
            this.planes = planes;
        }

        @Override
        public int invoke(Pointer first, Pointer count, Api.Array part, Pointer unused) {
            return Core.callBack(() -> {
                fill(Core.sizes(first, part.ndim), Core.sizes(count, part.ndim));
                part.data = buffer.array.data;
                part.dtype = Api.FLOAT32;
                return true;
            });
        }

        /** The axes are time and channel, and then those of a box. The library asks for one channel at a time. */
        private void fill(long[] first, long[] count) {
            long[] end = new long[first.length];
            Arrays.setAll(end, axis -> first[axis] + count[axis]);
            Box box = new Box(Arrays.copyOfRange(first, 2, first.length), Arrays.copyOfRange(end, 2, end.length),
                    first.length - 2);
            freeBuffer();
            buffer = new NativeArray(count);
            for (int z = box.firstSlice; z < box.firstSlice + box.slices; z++) {
                buffer.append(planes.read((int) first[1] + 1, z + 1, (int) first[0] + 1, box.area));
            }
        }

        void freeBuffer() {
            if (buffer != null) {
                buffer.close();
                buffer = null;
            }
        }
    }
}
