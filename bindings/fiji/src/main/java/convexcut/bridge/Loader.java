package convexcut.bridge;

import com.sun.jna.Library;
import com.sun.jna.Native;
import com.sun.jna.Platform;
import convexcut.ConvexCutException;
import java.io.File;
import java.io.IOException;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;

/** Unpacks and loads the native library, or says in one sentence why it cannot and what to do. */
final class Loader {
    /** The system property that names a library to use in place of the jar's. */
    private static final String OVERRIDE = "convexcut.library";
    private static final List<String> RELEASED =
            Arrays.asList("linux-x86-64", "linux-aarch64", "darwin-x86-64", "darwin-aarch64", "win32-x86-64");
    private static final String OTHER_FOLDER = ";\nname another by starting Fiji with -Djna.tmpdir=FOLDER.";

    private Loader() {}

    static Api load() {
        String override = System.getProperty(OVERRIDE);
        // JNA names the processor that Java was built for, so an Intel Java on Apple silicon gets Intel code.
        String resource = "/" + Platform.RESOURCE_PREFIX + "/" + System.mapLibraryName("convexcut");
        if (override == null && Loader.class.getResource(resource) == null) {
            throw new ConvexCutException("This ConvexCut_.jar has no native library for this Java ("
                    + Platform.RESOURCE_PREFIX + ");\n" + otherJarOrJava() + ".");
        }
        startJna();
        if (override != null) {
            return open(new File(override),
                    "remove the Java property " + OVERRIDE + ", or point it to the library that came with this plugin");
        }
        File file = unpack(resource);
        try {
            requireRunnable(file);
            return open(file, "keep only the latest ConvexCut jar in the plugins folder, "
                    + "on Windows 10, macOS 11 or Linux with glibc 2.28, or later");
        } finally {
            discard(file);
        }
    }

    private static String otherJarOrJava() {
        if (RELEASED.contains(Platform.RESOURCE_PREFIX)) {
            return "install the jar of a release, which has one";
        }
        if (Platform.isWindows() || Platform.ARCH.equals("x86")) {
            return "use a Fiji with a 64-bit Java for Intel processors (x86-64)";
        }
        return "use a 64-bit Fiji on Windows, macOS or Linux, or build the jar from source on this computer";
    }

    /** JNA unpacks a library of its own into the temporary folder, so a fault of that folder shows here first. */
    private static void startJna() {
        try {
            Class.forName("com.sun.jna.Native");
        } catch (ClassNotFoundException | LinkageError cause) {
            String unpacked = System.getProperty("jnidispatch.path");
            if (unpacked == null) {
                throw unwritable(cause);
            }
            requireRunnable(new File(unpacked));
            throw new ConvexCutException("JNA, which ConvexCut needs, does not start (" + reason(cause)
                    + ");\nrun Help > Update, and keep only one JNA jar.");
        }
    }

    private static File unpack(String resource) {
        try {
            return Native.extractFromResourcePath(resource, Loader.class.getClassLoader());
        } catch (IOException cause) {
            throw unwritable(cause);
        }
    }

    private static ConvexCutException unwritable(Throwable cause) {
        return new ConvexCutException("ConvexCut cannot unpack its library into the temporary folder\n("
                + reason(cause) + ")" + OTHER_FOLDER);
    }

    private static void requireRunnable(File file) {
        if (isUnpacked(file) && file.setExecutable(true) && !file.canExecute()) {
            throw new ConvexCutException("ConvexCut cannot run its library, since the temporary folder "
                    + file.getParent() + " is mounted noexec" + OTHER_FOLDER);
        }
    }

    private static Api open(File file, String remedy) {
        String fault;
        try {
            Api api = Native.load(file.getAbsolutePath(), Api.class,
                    Collections.singletonMap(Library.OPTION_STRING_ENCODING, "UTF-8"));
            int version = api.convexcut_abi_version();
            if (version == Api.ABI_VERSION) {
                return api;
            }
            fault = "has ABI version " + version + ", and this plugin needs version " + Api.ABI_VERSION;
        } catch (UnsatisfiedLinkError cause) {
            fault = "does not load (" + reason(cause) + ")";
        }
        throw new ConvexCutException("ConvexCut's native library " + fault + ";\n" + remedy + ".");
    }

    /** The system's own line in JNA's message, which has a heading above that line and further attempts below it. */
    private static String reason(Throwable cause) {
        String[] lines = String.valueOf(cause.getMessage()).trim().split("\\s*\\n\\s*");
        return lines[lines.length > 1 && lines[0].endsWith(":") ? 1 : 0].replaceAll("\\.$", "");
    }

    /** Whether JNA unpacked the file from a jar, and did not find it lying on the class path. */
    private static boolean isUnpacked(File file) {
        return file.getName().startsWith("jna");
    }

    /** Windows cannot delete a loaded library. JNA deletes it at its next start, if a ".x" file lies beside it. */
    private static void discard(File file) {
        try {
            if (isUnpacked(file) && !file.delete()) {
                new File(file.getPath() + ".x").createNewFile();
            }
        } catch (IOException unmarked) {
            file.deleteOnExit();
        }
    }
}
