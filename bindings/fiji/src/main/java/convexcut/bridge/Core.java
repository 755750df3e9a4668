package convexcut.bridge;

import com.sun.jna.Pointer;
import com.sun.jna.Structure;
import com.sun.jna.ptr.LongByReference;
import com.sun.jna.ptr.PointerByReference;
import convexcut.ConvexCutException;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.List;
import java.util.function.BooleanSupplier;
import java.util.function.IntFunction;
import java.util.function.ToIntFunction;
import java.util.stream.Collectors;

/** Holds the native library, and turns its status codes and output arguments into exceptions and return values. */
public final class Core {
    /** A function of the library that copies values into an array. */
    interface BufferCall<T> {
        int copy(T buffer, long capacity, LongByReference count);
    }

    /** What a callback threw during the library call that this thread is making. */
    private static final ThreadLocal<Throwable> THROWN = new ThreadLocal<>();

    private static Api loaded;
    /** Why the library did not load. JNA gives the reason only at the first attempt. */
    private static String refusal;

    private Core() {}

    /** The library. Call this before using any class of JNA, so that a failure to start JNA is explained. */
    public static synchronized Api api() {
        if (loaded == null && refusal == null) {
            try {
                loaded = Loader.load();
            } catch (ConvexCutException fault) {
                refusal = fault.getMessage();
            }
        }
        if (loaded == null) {
            throw new ConvexCutException(refusal);
        }
        return loaded;
    }

    /** Throws what a callback threw during the call that gave this status, or else the library's error, if any. */
    public static void check(int status) {
        Throwable thrown = THROWN.get();
        THROWN.remove();
        if (thrown instanceof Error) {
            throw (Error) thrown;
        } else if (thrown != null) {
            throw thrown instanceof RuntimeException ? (RuntimeException) thrown : new IllegalStateException(thrown);
        } else if (status != Api.OK) {
            throw new ConvexCutException(api().convexcut_last_error().getString(0, "UTF-8"));
        }
    }

    /**
     * Runs the body of a callback, and returns 0 if the library is to go on. No exception may pass through native
     * code, so one that the body throws stops the library and waits for {@link #check}.
     */
    static int callBack(BooleanSupplier body) {
        try {
            return THROWN.get() == null && body.getAsBoolean() ? 0 : 1;
        } catch (Throwable thrown) {
            THROWN.set(thrown);
            return 1;
        }
    }

    /** Makes a call whose last argument returns a struct, and copies the struct. */
    public static <T extends Structure> T struct(Class<T> type, ToIntFunction<PointerByReference> call) {
        PointerByReference out = new PointerByReference();
        check(call.applyAsInt(out));
        return struct(type, out.getValue());
    }

    static <T extends Structure> T struct(Class<T> type, Pointer address) {
        T struct = Structure.newInstance(type, address);
        struct.read();
        return struct;
    }

    /** Makes a call twice: first to learn how many values there are, and then to copy them into a new array. */
    static <T> T values(IntFunction<T> newArray, BufferCall<T> call) {
        LongByReference count = new LongByReference();
        check(call.copy(null, 0, count));
        T values = newArray.apply(Math.toIntExact(count.getValue()));
        check(call.copy(values, count.getValue(), null));
        return values;
    }

    /** Makes a call that copies a text with its final NUL. */
    static String text(BufferCall<byte[]> call) {
        byte[] text = values(byte[]::new, call);
        return new String(text, 0, text.length - 1, StandardCharsets.UTF_8);
    }

    /** Copies a list of strings that ends in NULL. */
    public static List<String> texts(Pointer list) {
        return Arrays.asList(list.getStringArray(0, "UTF-8"));
    }

    /** The lines of a text that are not empty. */
    public static List<String> lines(String text) {
        return Arrays.stream(text.split("\n")).filter(line -> !line.isEmpty()).collect(Collectors.toList());
    }

    /** Copies an array of size_t, whose address does not count if it is empty. */
    public static long[] sizes(Pointer array, long count) {
        return count == 0 ? new long[0] : array.getLongArray(0, (int) count);
    }
}
