package convexcut.options;

import convexcut.ConvexCutException;
import convexcut.bridge.Api;
import convexcut.bridge.Core;
import convexcut.bridge.Handle;
import convexcut.bridge.NativeModel;
import ij.Prefs;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.function.Predicate;
import java.util.function.UnaryOperator;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;

/**
 * Values for options, as a macro writes them: {@code mode=dark diameter=24 scribbles=[my strokes] table}.
 *
 * <p>GenericDialog does not read them, since it fails headless, ignores misspelt keys, and takes a checkbox that is
 * left out as false, which would turn convexity off. Here an option that is left out has its default.
 */
public final class Settings {
    /** A key with an optional value. The value ends at a space, or is in brackets; those may hold another pair. */
    private static final Pattern ENTRY =
            Pattern.compile("([^\\s=]+)(?:=(?:\\[((?:[^\\[\\]]|\\[[^\\]]*\\])*)\\]|(\\S*)))?");

    /** The model that Learn Convex Objects made last, which {@code model=learned} names; or null. */
    public static volatile NativeModel lastLearned;

    /** What the user should know about the options that they gave, a sentence each. */
    public final List<String> notes = new ArrayList<>();
    /** Whether the user chose the values in a dialog, and so knows the options by their captions. */
    public boolean fromDialog;
    private final Map<Option, String> values = new LinkedHashMap<>();
    /** A script's model, which takes the place of the option {@code model}; or null. */
    private NativeModel scriptModel;

    /** Reads the options of Segment Convex Objects. */
    public static Settings parse(String text) {
        return parse(text, Option.all(), null);
    }

    /** {@code variables} looks up a macro's variable, and gives null if there is none. Scripts pass null for it. */
    public static Settings parse(String text, List<Option> known, UnaryOperator<String> variables) {
        Settings settings = new Settings();
        for (Matcher entry = ENTRY.matcher(text == null ? "" : text); entry.find(); ) {
            Option option = Option.named(entry.group(1).toLowerCase(Locale.ROOT), known);
            String value = entry.group(2) != null ? entry.group(2) : entry.group(3);
            if (value == null && option.kind != Option.Kind.FLAG) {
                throw new ConvexCutException(option.name + ": it needs a value, as in " + option.name + "=...");
            }
            value = value == null ? "true" : value;
            value = variables == null ? value : resolve(option, value, variables);
            if (settings.values.containsKey(option)) {
                settings.notes.add(
                        "The option " + option.name + " was given twice. Its last value, " + value + ", was used.");
            }
            settings.set(option, value);
        }
        return settings;
    }

    /** The options that a dialog has stored in ImageJ's preferences. */
    public static Settings remembered(String key, List<Option> known) {
        try {
            return parse(Prefs.get(key, ""), known, null);
        } catch (ConvexCutException fromAnotherVersion) {
            return new Settings();
        }
    }

    /** As in ImageJ's dialogs, {@code &name} is a variable, and so is a bare name where a number belongs. */
    private static String resolve(Option option, String value, UnaryOperator<String> variables) {
        if (!value.startsWith("&")) {
            boolean numeric = option.kind == Option.Kind.NUMBER || option.kind == Option.Kind.INTEGER;
            String known = numeric && !value.matches("(?i)auto|inf") ? variables.apply(value) : null;
            return known == null ? value : known;
        }
        String known = variables.apply(value.substring(1));
        if (known == null) {
            throw new ConvexCutException(option.name + ": the macro has no variable \"" + value.substring(1) + "\"");
        }
        return known;
    }

    public Settings set(Option option, String value) {
        boolean flag = option.kind == Option.Kind.FLAG;
        if (flag && value.matches("[01]")) {
            value = String.valueOf(value.equals("1")); // The macro language's true and false.
        } else if (flag || option.kind == Option.Kind.CHOICE) {
            value = value.trim().toLowerCase(Locale.ROOT);
        } else if (option.isRole() && value.matches("(?i)\\s*(none)?\\s*")) {
            value = Option.NONE;
        }
        List<String> allowed = flag ? Arrays.asList("true", "false") : option.choices;
        if (!allowed.isEmpty() && !allowed.contains(value)) {
            throw new ConvexCutException(
                    option.name + ": \"" + value + "\" is not one of " + String.join(", ", allowed));
        }
        values.put(option, value);
        return this;
    }

    /** Sets an option unless the user gave it. */
    public Settings preset(Option option, String value) {
        values.putIfAbsent(option, value);
        return this;
    }

    /** Sets each option of {@code others} unless the user gave it. */
    public Settings preset(Settings others) {
        others.values.forEach(this::preset);
        return this;
    }

    /** Adds a note for each of some options that is not at its default. {@code when} ends the note's sentence. */
    public Settings noteUnused(Predicate<Option> unused, String when) {
        values.keySet().stream().filter(unused.and(option -> !isDefault(option)))
                .forEach(option -> notes.add("The option " + option.name + " has no effect " + when + "."));
        return this;
    }

    public boolean isDefault(Option option) {
        return get(option).equals(option.defaultValue);
    }

    public String get(Option option) {
        return values.getOrDefault(option, option.defaultValue);
    }

    public boolean isOn(Option flag) {
        return get(flag).equals("true");
    }

    public String required(Option option) {
        if (get(option).isEmpty()) {
            throw new ConvexCutException(option.name + ": it needs a value, as in " + option.name + "=...");
        }
        return get(option);
    }

    /** The value of one of the plugin's whole-number options, or 0 for "auto". */
    public long count(Option option, long least) {
        String value = get(option);
        if (value.equals(Option.AUTO)) {
            return 0;
        } else if (!value.matches("\\d{1,18}") || Long.parseLong(value) < least) {
            throw new ConvexCutException(option.name + ": \"" + value + "\" is not a whole number from " + least);
        }
        return Long.parseLong(value);
    }

    /** Uses a script's model, unless that is null. */
    public Settings with(NativeModel model) {
        if (model != null && values.containsKey(Option.named("model"))) {
            throw new ConvexCutException("model: it is given both as an option and as an object");
        }
        scriptModel = model;
        return this;
    }

    /** What the user calls the model, or null if the mode uses none or the built-in one. */
    public String modelName() {
        Option option = Option.named("model");
        if (!option.appliesTo(mode())) {
            return null;
        }
        return scriptModel != null ? "the script's" : isDefault(option) ? null : get(option);
    }

    /** The model that the library would use. */
    public NativeModel model() {
        try (Handle options = toNative()) {
            return new NativeModel(out -> Core.api().convexcut_options_model(options.pointer(), out));
        }
    }

    public String mode() {
        return get(Option.named("mode"));
    }

    /** Whether an option is a role that some channels were given, in a mode that has roles. */
    public boolean hasRole(Option option) {
        return option.isRole() && option.appliesTo(mode()) && !isDefault(option);
    }

    public boolean hasRoles() {
        return !roles().values.isEmpty();
    }

    /** Just the roles that some channels were given. */
    public Settings roles() {
        Settings roles = new Settings();
        values.keySet().stream().filter(this::hasRole).forEach(role -> roles.set(role, get(role)));
        return roles;
    }

    /** Whether an option has an effect, under the mode and the roles. */
    public boolean uses(Option option) {
        boolean overruled = option == Option.CHANNEL && hasRoles()
                || option.name.matches("tessellate|overlap") && hasRole(Option.named("cells"))
                || option == Option.HIDDEN_PARTS && !overlaps()
                || option.name.equals("spot_sensitivity") && !hasRole(Option.named("spots"));
        return option.appliesTo(mode()) && !overruled;
    }

    /** Whether the objects may hide one another. */
    public boolean overlaps() {
        return isOn(Option.named("overlap")) && uses(Option.named("overlap"));
    }

    /** The given options of the mode, and no other. One that has no effect under the roles is at its default. */
    public Settings effective() {
        Settings effective = new Settings();
        effective.fromDialog = fromDialog;
        values.keySet().stream()
                .filter(option -> option.appliesTo(mode()))
                .forEach(option -> effective.set(option, uses(option) ? get(option) : option.defaultValue));
        return effective;
    }

    /** What a dialog calls an option. Whole cells are sought on the scale of their nuclei. */
    public String caption(Option option) {
        boolean ofNuclei = option.name.equals("diameter") && hasRole(Option.named("cells"));
        return ofNuclei ? "Nucleus diameter (px)" : Captions.of(option);
    }

    /** The options that were given. */
    public Iterable<Option> given() {
        return values.keySet();
    }

    /** Throws if the library refuses a value. */
    public void check() {
        toNative().close();
    }

    /** Creates the library's options, which checks their values. */
    public Handle toNative() {
        Api api = Core.api();
        boolean learned = get(Option.named("model")).equals(Option.LEARNED);
        NativeModel inMemory = learned ? lastLearned : scriptModel;
        if (learned && inMemory == null) {
            throw new ConvexCutException("model: nothing has been learned since ImageJ started. "
                    + "Run Learn Convex Objects..., or give the path of a saved model.");
        }
        Handle options = new Handle(api::convexcut_options_new, api::convexcut_options_free);
        values.forEach((option, value) -> {
            if (option.library != null && !(option.isModel() && learned)) {
                options.call(own -> api.convexcut_options_set(own, option.name, value));
            }
        });
        if (inMemory != null) {
            inMemory.call(model -> api.convexcut_options_set_model(options.pointer(), model));
        }
        return options;
    }

    /** The words for options that the library is to use in its notes and errors. */
    public String terms() {
        return "voxel_size=the voxel size in Image > Properties;"
                + "axes=the channels, slices and frames in Image > Properties" + captions(Option.all());
    }

    /** The same for the files of a folder, which ImageJ does not open. */
    public String termsOfFolder() {
        return "axes=the axes in the file" + captions(Option.ofFolder());
    }

    private String captions(List<Option> options) {
        return options.stream().filter(option -> fromDialog && !Option.OUTPUTS.contains(option))
                .map(option -> ";" + option.name + "=\"" + caption(option) + "\"").collect(Collectors.joining());
    }

    /** A value as a macro writes it. */
    public static String quoted(String value) {
        return value.isEmpty() || value.matches(".*[\\s\\[].*") ? "[" + value + "]" : value;
    }

    @Override
    public String toString() {
        return values.keySet().stream()
                .map(option -> option.name + "=" + quoted(get(option)))
                .collect(Collectors.joining(" "));
    }
}
