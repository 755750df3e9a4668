package convexcut.bridge;

import com.sun.jna.Memory;
import java.util.Arrays;

/** An array of floats in native memory. It is filled piece by piece, so it may be larger than any Java array. */
public final class NativeArray implements AutoCloseable {
    public final Api.Array array;
    /** Holds the shape, and then the values. */
    private final Memory memory;
    private long filledBytes;

    public NativeArray(long... shape) {
        filledBytes = (long) Long.BYTES * shape.length;
        memory = new Memory(filledBytes + Arrays.stream(shape).reduce(Float.BYTES, Math::multiplyExact));
        memory.write(0, shape, 0, shape.length);
        array = new Api.Array();
        array.shape = memory;
        array.data = memory.share(filledBytes);
        array.ndim = shape.length;
        array.dtype = Api.FLOAT32;
    }

    public void append(float[] values) {
        memory.write(filledBytes, values, 0, values.length);
        filledBytes += (long) Float.BYTES * values.length;
    }

    @Override
    public void close() {
        memory.close();
    }
}
