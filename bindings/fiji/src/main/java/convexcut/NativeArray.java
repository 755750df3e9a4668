package convexcut;

import com.sun.jna.Memory;
import java.util.zip.CRC32;

/** A packed array in native memory, filled a plane at a time, so that it may pass the size of a Java array. */
final class NativeArray implements AutoCloseable {
    final Api.Array array;
    private final Memory memory;
    private long filled;

    NativeArray(int dtype, long... shape) {
        Core.api(); // A script may get here before anything has started JNA.
        array = new Api.Array();
        long bytes = dtype == Api.UINT8 ? 1 : Float.BYTES;
        for (long length : shape) {
            bytes = Math.multiplyExact(bytes, length);
        }
        filled = (long) Long.BYTES * shape.length;
        memory = new Memory(filled + bytes);
        memory.write(0, shape, 0, shape.length);
        array.shape = memory;
        array.data = memory.share(filled);
        array.ndim = shape.length;
        array.dtype = dtype;
    }

    void append(float[] values) {
        memory.write(filled, values, 0, values.length);
        filled += (long) Float.BYTES * values.length;
    }

    void append(byte[] values) {
        memory.write(filled, values, 0, values.length);
        filled += values.length;
    }

    /** Of the shape and the values. */
    long checksum() {
        CRC32 sum = new CRC32();
        for (long at = 0; at < filled; at += 1 << 20) {
            sum.update(memory.getByteArray(at, (int) Math.min(filled - at, 1 << 20)));
        }
        return sum.getValue();
    }

    @Override
    public void close() {
        memory.close();
    }
}
