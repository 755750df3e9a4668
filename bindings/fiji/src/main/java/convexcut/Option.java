package convexcut;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.stream.Collectors;

/** The description of one option: the library's, as it lists them, or one of the plugin's own. */
final class Option {
    /** In the order of convexcut_option_kind. */
    enum Kind { FLAG, INTEGER, NUMBER, CHOICE, TEXT }

    static final Option CHANNEL = new Option("channel", Kind.TEXT, "auto", null,
            "The channel to use, or all of them. Auto takes all for RGB images and in the probability, scribbles "
                    + "and superpixels modes, and otherwise the current one.");
    static final Option STACK = new Option("stack", Kind.CHOICE, "depth", null,
            "Whether the slices are the depth of one volume, or separate images.", "depth", "separate");
    static final Option SCRIBBLES = new Option("scribbles", Kind.TEXT, "rois", "scribbles",
            "Where the strokes are: the ROIs of the overlay and the ROI Manager, whose group is their class, "
                    + "or an image that holds a class for each painted pixel.");
    static final Option LABELS = output("labels", true, "Open an image with one number for each object.");
    static final Option OVERLAY = output("overlay", true, "Draw the outlines on the image, as an overlay.");
    static final Option ROIS = output("rois", false, "Add the outlines to the ROI Manager.");
    static final Option TABLE = output("table", false,
            "Add a row for each object to the Results table. If that holds other measurements, they go to "
                    + "ConvexCut Results.");
    static final Option SEPARATED = output("separated", false,
            "Open a binary mask with a gap between touching objects, for Analyze Particles.");
    static final List<Option> INPUTS = Arrays.asList(CHANNEL, STACK, SCRIBBLES);
    static final List<Option> OUTPUTS = Arrays.asList(LABELS, OVERLAY, ROIS, TABLE, SEPARATED);

    private static List<Option> all;

    final String name, help, defaultValue;
    final Kind kind;
    final List<String> choices;
    final double min, max;
    final boolean advanced, ofLibrary;
    /** Null for every mode. */
    private final List<String> modes;

    private Option(Api.OptionInfo info) {
        name = Core.text(info.name);
        help = Core.text(info.help);
        defaultValue = Core.text(info.defaultValue);
        kind = info.kind <= Kind.values().length ? Kind.values()[info.kind - 1] : Kind.TEXT;
        choices = Core.texts(info.choices);
        modes = Core.texts(info.modes);
        min = info.min;
        max = info.max;
        advanced = info.advanced != 0;
        ofLibrary = true;
    }

    private Option(String name, Kind kind, String defaultValue, String onlyMode, String help, String... choices) {
        this.name = name;
        this.help = help;
        this.defaultValue = defaultValue;
        this.kind = kind;
        this.choices = Arrays.asList(choices);
        modes = onlyMode == null ? null : Collections.singletonList(onlyMode);
        min = max = Double.NaN;
        advanced = ofLibrary = false;
    }

    private static Option output(String name, boolean defaultValue, String help) {
        return new Option(name, Kind.FLAG, String.valueOf(defaultValue), null, help);
    }

    /** In the order for a dialog. */
    static synchronized List<Option> all() {
        if (all == null) {
            Api api = Core.api();
            List<Option> options = new ArrayList<>();
            for (long index = 0; index < api.convexcut_option_count(); index++) {
                long at = index;
                options.add(new Option(new Api.OptionInfo(Core.output(out -> api.convexcut_option_at(at, out)))));
            }
            options.addAll(1, INPUTS);
            options.addAll(OUTPUTS);
            all = Collections.unmodifiableList(options);
        }
        return all;
    }

    static Option named(String name) {
        return all().stream().filter(option -> option.name.equals(name)).findFirst().orElseThrow(() ->
                new ConvexCutException(name + ": unknown option; the options are "
                        + all().stream().map(option -> option.name).collect(Collectors.joining(", "))));
    }

    boolean appliesTo(String mode) {
        return modes == null || modes.contains(mode);
    }
}
