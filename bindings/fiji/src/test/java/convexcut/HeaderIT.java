package convexcut;

import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertTrue;

import com.sun.jna.Native;
import com.sun.jna.Structure;
import convexcut.bridge.Api;
import convexcut.bridge.Core;
import convexcut.options.Option;
import java.io.File;
import java.io.IOException;
import java.lang.reflect.Field;
import java.lang.reflect.Method;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.junit.Rule;
import org.junit.Test;
import org.junit.rules.TemporaryFolder;

/** Compares the JNA declarations with include/convexcut.h: signatures by reading it, and layouts by compiling it. */
public class HeaderIT {
    private static final File HEADER = Fixtures.inRepository("include/convexcut.h");
    /** The Java type of each C type that is passed by value. Any other such type is an enum, and so an int. */
    private static final Map<String, String> NUMBERS = new HashMap<>();

    static {
        String[][] pairs = {{"void", "void"}, {"char", "byte"}, {"uint8_t", "byte"}, {"int32_t", "int"},
            {"uint32_t", "int"}, {"size_t", "long"}, {"uint64_t", "long"}, {"float", "float"}, {"double", "double"},
            {"convexcut_progress_callback", "ProgressCallback"}, {"convexcut_read_callback", "ReadCallback"}};
        Arrays.stream(pairs).forEach(pair -> NUMBERS.put(pair[0], pair[1]));
    }

    @Rule
    public final TemporaryFolder folder = new TemporaryFolder();

    /** What a pattern finds in the header, outside its comments. */
    private static Matcher inHeader(String pattern) throws IOException {
        String text = new String(Files.readAllBytes(HEADER.toPath()), StandardCharsets.UTF_8);
        Matcher found = Pattern.compile(pattern).matcher(text.replaceAll("(?s)/\\*.*?\\*/", ""));
        assertTrue("the header has no " + pattern, found.find());
        return found;
    }

    private static String snakeCase(String name) {
        return name.replaceAll("(?<=[a-z])(?=[A-Z])", "_").toLowerCase(Locale.ROOT);
    }

    /** The Java types that can stand for a C type. */
    private static List<String> javaTypes(String cType) {
        String base = cType.replaceAll("\\b(const|struct|enum)\\b|[*\\s]", "");
        int stars = cType.length() - cType.replace("*", "").length();
        String number = NUMBERS.getOrDefault(base, "int");
        if (stars == 0) {
            return Arrays.asList(number);
        } else if (stars == 2) {
            return Arrays.asList(base.equals("char") ? "Pointer" : "PointerByReference");
        } else if (base.equals("char") && cType.contains("const")) {
            return Arrays.asList("String", "Pointer");
        } else if (base.equals("convexcut_array")) {
            return Arrays.asList("Array");
        } else if (base.equals("void") || !NUMBERS.containsKey(base)) {
            return Arrays.asList("Pointer");
        }
        return Arrays.asList(number + "[]", "Pointer", number.equals("long") ? "LongByReference" : "");
    }

    private static void assertFits(String where, String cType, Class<?> type) {
        String name = type.getSimpleName();
        assertTrue(where + ": " + name + " for " + cType, javaTypes(cType).contains(name));
    }

    private static void assertSameSignature(Method method, Matcher declaration) {
        assertFits(method.getName(), declaration.group(1), method.getReturnType());
        String[] arguments = declaration.group(2).equals("void") ? new String[0] : declaration.group(2).split(",");
        assertEquals(method.getName(), arguments.length, method.getParameterCount());
        for (int i = 0; i < arguments.length; i++) {
            assertFits(method.getName(), arguments[i].replaceFirst("\\w+\\s*$", ""), method.getParameterTypes()[i]);
        }
    }

    @Test
    public void everyFunctionAndCallbackHasTheHeadersSignature() throws Exception {
        for (Method method : Api.class.getDeclaredMethods()) {
            assertSameSignature(method, inHeader("(?m)^([\\w *]+?)\\b" + method.getName() + "\\(([^)]*)\\);"));
        }
        for (Class<?> type : Api.class.getDeclaredClasses()) {
            if (type.isInterface()) {
                String name = "convexcut_" + snakeCase(type.getSimpleName());
                assertSameSignature(type.getDeclaredMethods()[0],
                        inHeader("typedef (\\w+) \\(\\*" + name + "\\)\\(([^)]*)\\);"));
            }
        }
    }

    @Test
    public void everyStructAndConstantIsTheCompilers() throws Exception {
        Core.api();
        List<String> facts = new ArrayList<>();
        for (Field constant : Api.class.getFields()) {
            if (constant.getDeclaringClass() == Api.class) {
                facts.add("(int64_t) CONVEXCUT_" + constant.getName() + " == " + constant.get(null));
            }
        }
        for (Option.Kind kind : Option.Kind.values()) {
            facts.add("CONVEXCUT_OPTION_" + kind + " == " + (kind.ordinal() + 1));
        }
        for (Class<?> type : Api.class.getDeclaredClasses()) {
            if (!type.isInterface()) {
                facts.addAll(layout(type.asSubclass(Structure.class)));
            }
        }
        // The plugin allocates this struct, so it must have all of its fields.
        facts.add("sizeof(convexcut_array) == " + new Api.Array().size());

        List<String> program = new ArrayList<>(Arrays.asList("#include \"" + HEADER.getAbsolutePath() + "\""));
        facts.forEach(fact -> program.add("_Static_assert(" + fact + ", \"" + fact + "\");"));
        Files.write(new File(folder.getRoot(), "layout.c").toPath(), program);
        Fixtures.run(new ProcessBuilder("cc", "-fsyntax-only", "layout.c").directory(folder.getRoot()));
    }

    /** Checks the type of each field, and returns what the C compiler must find for its offset and size. */
    private static List<String> layout(Class<? extends Structure> type) throws Exception {
        String name = "convexcut_" + snakeCase(type.getSimpleName());
        String body = inHeader("typedef struct " + name + " \\{([^}]*)\\}").group(1);
        Structure struct = Structure.newInstance(type);
        Method offset = Structure.class.getDeclaredMethod("fieldOffset", String.class);
        offset.setAccessible(true);
        List<String> facts = new ArrayList<>();
        for (Field field : type.getDeclaredFields()) {
            String member = snakeCase(field.getName());
            Matcher declared = Pattern.compile("([^;]*)\\b" + member + "(\\[\\d+\\])?;").matcher(body);
            assertTrue(name + " has no " + member, declared.find());
            Class<?> own = field.getType();
            assertFits(name + "." + member, declared.group(1), own.isArray() ? own.getComponentType() : own);
            facts.add("offsetof(" + name + ", " + member + ") == " + offset.invoke(struct, field.getName()));
            int size = Native.getNativeSize(own, field.get(struct));
            facts.add("sizeof(((" + name + " *) 0)->" + member + ") == " + size);
        }
        return facts;
    }
}
