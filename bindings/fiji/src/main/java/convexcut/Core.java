package convexcut;

import com.sun.jna.Pointer;
import com.sun.jna.ptr.LongByReference;
import com.sun.jna.ptr.PointerByReference;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.List;
import java.util.function.ToIntFunction;

/** Holds the native library, and turns its status codes into exceptions. */
final class Core {
    interface TextCall {
        int copy(byte[] buffer, long capacity, LongByReference count);
    }

    private static Api loaded;
    /** JNA gives its reason only once. */
    private static String refusal;

    private Core() {}

    /** Call this before anything else of JNA, so that a failure to start it is explained. */
    static synchronized Api api() {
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

    static void check(int status) {
        if (status != 0) {
            throw new ConvexCutException(text(api().convexcut_last_error()));
        }
    }

    /** Makes a call whose last argument returns a pointer. */
    static Pointer output(ToIntFunction<PointerByReference> call) {
        PointerByReference out = new PointerByReference();
        check(call.applyAsInt(out));
        return out.getValue();
    }

    static String text(Pointer text) {
        return text.getString(0, "UTF-8");
    }

    /** Makes a call that copies text, once for its length and once for the text. */
    static String text(TextCall call) {
        LongByReference count = new LongByReference();
        check(call.copy(null, 0, count));
        byte[] text = new byte[(int) count.getValue()];
        check(call.copy(text, text.length, null));
        return new String(text, 0, text.length - 1, StandardCharsets.UTF_8);
    }

    static List<String> texts(Pointer list) {
        return Arrays.asList(list.getStringArray(0, "UTF-8"));
    }
}
