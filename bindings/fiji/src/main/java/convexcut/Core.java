package convexcut;

import com.sun.jna.Library;
import com.sun.jna.Native;
import com.sun.jna.Platform;
import com.sun.jna.Pointer;
import com.sun.jna.ptr.LongByReference;
import com.sun.jna.ptr.PointerByReference;
import java.io.File;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.function.ToIntFunction;

/** Loads the native library, and turns its status codes into exceptions. */
final class Core {
    interface TextCall {
        int copy(byte[] buffer, long capacity, LongByReference count);
    }

    /** The system property that names a library to use in place of the jar's. */
    private static final String OVERRIDE = "convexcut.library";

    private static Api loaded;

    private Core() {}

    static synchronized Api api() {
        if (loaded == null) {
            loaded = load();
        }
        return loaded;
    }

    private static Api load() {
        String override = System.getProperty(OVERRIDE);
        String resource = "/" + Platform.RESOURCE_PREFIX + "/" + System.mapLibraryName("convexcut");
        if (override == null && Core.class.getResource(resource) == null) {
            throw new ConvexCutException("This ConvexCut_.jar has no native library for this computer ("
                    + Platform.RESOURCE_PREFIX + ").\nInstall the jar of a release, or build one on this computer:\n"
                    + "cargo build --release, then mvn -f bindings/fiji package");
        }
        String remedy = override == null
                ? "Replace every ConvexCut jar in the plugins folder with the latest release, and restart."
                : "Remove the Java property " + OVERRIDE + ", or point it to the library that came with this plugin.";
        try {
            File file = override == null
                    ? Native.extractFromResourcePath(resource, Core.class.getClassLoader())
                    : new File(override);
            Api api = Native.load(file.getAbsolutePath(), Api.class,
                    Collections.singletonMap(Library.OPTION_STRING_ENCODING, "UTF-8"));
            int version = api.convexcut_abi_version();
            if (version != Api.ABI_VERSION) {
                throw new ConvexCutException("The native library has ABI version " + version
                        + ", and this plugin needs version " + Api.ABI_VERSION + ".\n" + remedy);
            }
            return api;
        } catch (IOException | UnsatisfiedLinkError cause) {
            throw new ConvexCutException(
                    "The native library could not be loaded.\n" + remedy + "\n" + cause.getMessage());
        }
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
