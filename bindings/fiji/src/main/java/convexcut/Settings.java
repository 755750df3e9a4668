package convexcut;

import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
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
final class Settings {
    /** A key, then perhaps a value, which runs to a space or is in brackets, which may hold brackets. */
    private static final Pattern ENTRY =
            Pattern.compile("([^\\s=]+)(?:=(?:\\[((?:[^\\[\\]]|\\[[^\\]]*\\])*)\\]|(\\S*)))?");

    private final Map<Option, String> values = new LinkedHashMap<>();
    /** It stands in for the option, unless it is null. */
    private Model model;

    /** The options of Segment Convex Objects. */
    static Settings parse(String text) {
        return parse(text, Option.all(), null);
    }

    /** {@code variables} gives the value of a macro's variable, or null if there is none. It may be null itself. */
    static Settings parse(String text, List<Option> known, UnaryOperator<String> variables) {
        Settings settings = new Settings();
        for (Matcher entry = ENTRY.matcher(text == null ? "" : text); entry.find(); ) {
            Option option = Option.named(entry.group(1).toLowerCase(Locale.ROOT), known);
            String value = entry.group(2) != null ? entry.group(2) : entry.group(3);
            if (value == null && option.kind != Option.Kind.FLAG) {
                throw new ConvexCutException(option.name + ": it needs a value, as in " + option.name + "=...");
            }
            value = value == null ? "true" : value;
            settings.set(option, variables == null ? value : resolve(option, value, variables));
        }
        return settings;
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

    Settings set(Option option, String value) {
        boolean flag = option.kind == Option.Kind.FLAG;
        if (flag && value.matches("[01]")) {
            value = String.valueOf(value.equals("1")); // The macro language's true and false.
        } else if (flag || option.kind == Option.Kind.CHOICE) {
            value = value.trim().toLowerCase(Locale.ROOT);
        }
        List<String> allowed = flag ? Arrays.asList("true", "false") : option.choices;
        if (!allowed.isEmpty() && !allowed.contains(value)) {
            throw new ConvexCutException(
                    option.name + ": \"" + value + "\" is not one of " + String.join(", ", allowed));
        }
        values.put(option, value);
        return this;
    }

    String get(Option option) {
        return values.getOrDefault(option, option.defaultValue);
    }

    boolean isOn(Option flag) {
        return get(flag).equals("true");
    }

    String required(Option option) {
        if (get(option).isEmpty()) {
            throw new ConvexCutException(option.name + ": it needs a value, as in " + option.name + "=...");
        }
        return get(option);
    }

    /** One of the plugin's whole numbers, with 0 for "auto". */
    long count(Option option, long least) {
        String value = get(option);
        if (value.equals("auto")) {
            return 0;
        } else if (!value.matches("\\d{1,18}") || Long.parseLong(value) < least) {
            throw new ConvexCutException(option.name + ": \"" + value + "\" is not a whole number from " + least);
        }
        return Long.parseLong(value);
    }

    /** With a script's model, unless that is null. */
    Settings with(Model own) {
        if (own != null && values.containsKey(Option.named("model"))) {
            throw new ConvexCutException("model: it is given both as an option and as an object");
        }
        model = own;
        return this;
    }

    /** A checked copy that keeps its model, whatever is later learned or written to the model's file. */
    Settings pinned() {
        toNative().close();
        Settings copy = new Settings();
        copy.values.putAll(values);
        copy.model = hasOwnModel() ? model() : model;
        return copy;
    }

    /** Whether the mode uses a model, and one is named. */
    boolean hasOwnModel() {
        Option option = Option.named("model");
        return option.appliesTo(mode()) && (model != null || !get(option).equals(option.defaultValue));
    }

    String modelName() {
        return model != null ? "the script's" : get(Option.named("model"));
    }

    /** The model that the library would use. */
    Model model() {
        Api api = Core.api();
        try (Handle options = toNative();
                Handle used = new Handle(
                        out -> api.convexcut_options_model(options.pointer, out), api::convexcut_model_free)) {
            return new Model(used);
        }
    }

    String mode() {
        return get(Option.named("mode"));
    }

    /** Every option that has an effect in the mode, and no other. */
    Settings effective() {
        Settings effective = new Settings();
        Option.all().stream()
                .filter(option -> option.appliesTo(mode()))
                .forEach(option -> effective.set(option, get(option)));
        return effective;
    }

    /** The options that were given. */
    Iterable<Option> given() {
        return values.keySet();
    }

    /** The library's options. It is the library that checks their values. */
    Handle toNative() {
        Api api = Core.api();
        Model unsaved = model == null && get(Option.named("model")).equals(Model.LEARNED) ? Model.lastLearned() : model;
        return new Handle(api::convexcut_options_new, api::convexcut_options_free).after(options -> {
            values.forEach((option, value) -> {
                if (option.ofLibrary && !(option.isModel() && unsaved != null)) {
                    Core.check(api.convexcut_options_set(options, option.name, value));
                }
            });
            if (unsaved != null) {
                try (Handle own = unsaved.toNative()) {
                    Core.check(api.convexcut_options_set_model(options, own.pointer));
                }
            }
        });
    }

    /** One of the library's options, as it has understood it. */
    String asRead(String name) {
        try (Handle options = toNative()) {
            return read(options, name);
        }
    }

    static String read(Handle options, String name) {
        return Core.text((buffer, capacity, count) ->
                Core.api().convexcut_options_get(options.pointer, name, buffer, capacity, count));
    }

    /** A value as a macro writes it. */
    static String quoted(String value) {
        return value.isEmpty() || value.matches(".*[\\s\\[].*") ? "[" + value + "]" : value;
    }

    @Override
    public String toString() {
        return values.keySet().stream()
                .map(option -> option.name + "=" + quoted(get(option)))
                .collect(Collectors.joining(" "));
    }
}
