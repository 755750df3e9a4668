package convexcut;

import ij.ImagePlus;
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
            "The channel to use, or all of them. Auto takes all to learn, for a model of several, for RGB images, and "
                    + "in the probability, scribbles and superpixels modes; otherwise the current one.");
    static final Option STACK = new Option("stack", Kind.CHOICE, "depth", null,
            "Whether the slices are the depth of one volume, or separate images.", "depth", "separate");
    static final Option SCRIBBLES = new Option("scribbles", Kind.TEXT, "rois", "scribbles",
            "Where the strokes are: the ROIs of the overlay and the ROI Manager, whose group is their class, "
                    + "or an image that holds a class for each painted pixel.");
    static final Option REGION = new Option("region", Kind.TEXT, Region.SELECTION, null,
            "The part of the image that counts: its selection, all of it, some ROIs, or where a mask is not 0.");
    static final Option IGNORE = new Option("ignore", Kind.TEXT, Region.NONE, null,
            "A part to leave out, such as a fold or a scale bar: the selection, some ROIs, or where a mask is not 0.");
    static final Option LABELS = flag("labels", true, "Open an image with one number for each object.");
    static final Option OVERLAY = flag("overlay", true, "Draw the outlines on the image, as an overlay.");
    static final Option ROIS = flag("rois", false, "Add the outlines to the ROI Manager.");
    static final Option TABLE = flag("table", false,
            "Add a row for each object to the Results table. If that holds other measurements, they go to "
                    + "ConvexCut Results.");
    static final Option SEPARATED = flag("separated", false,
            "Open a binary mask with a gap between touching objects, for Analyze Particles.");

    static final Option IMAGE = new Option("image", Kind.TEXT, "auto", null, "The image that the objects are in.");
    static final Option LABELS_FROM = new Option("labels", Kind.TEXT, "auto", null,
            "The objects: a label image from any tool, or the area ROIs of the ROI Manager or the overlay. To learn, "
                    + "a binary mask will do, and so will a few slices of a stack.");
    static final Option KEEP_EXAMPLES = flag("keep_examples", false,
            "Learn from this example and those before it. Turn it off for another kind of image.");
    static final Option LEARN = flag("learn", true, "Turn it off to gather several examples, and learn with the last.");
    static final Option STEPS = new Option("steps", Kind.INTEGER, "auto", null,
            "How long to learn. Auto suits most images. Esc stops early, and keeps what was learned.");
    static final Option SEED = new Option("seed", Kind.INTEGER, "0", null, "Chooses the random crops to learn from.");
    static final Option EDITS = new Option("edits", Kind.TEXT, "", null, "Corrections, or a JSON file of them.");
    static final Option UNDO = flag("undo", false, "Take back the last correction.");
    static final Option SAVE = new Option("save", Kind.TEXT, "", null, "The file to write.");

    /** How an example is read. */
    static final List<Option> EXAMPLE = Arrays.asList(CHANNEL, STACK, REGION, IGNORE);
    static final List<Option> INPUTS = Arrays.asList(CHANNEL, STACK, SCRIBBLES, REGION, IGNORE);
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
        // The plugin also keeps a model that has no file.
        help = !isModel() ? Core.text(info.help) : "The network to use, or to go on learning from: the built-in one, "
                + "the one that Learn Convex Objects made last, or a saved one.";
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
        advanced = name.equals("region") || name.equals("ignore");
        ofLibrary = false;
    }

    private static Option flag(String name, boolean defaultValue, String help) {
        return new Option(name, Kind.FLAG, String.valueOf(defaultValue), null, help);
    }

    /** Those of Segment Convex Objects, in the order for its dialog. */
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

    /** Some of the plugin's options, and then all of the library's. */
    static List<Option> withLibrary(Option... own) {
        List<Option> options = new ArrayList<>(Arrays.asList(own));
        all().stream().filter(option -> option.ofLibrary).forEach(options::add);
        return options;
    }

    static Option named(String name) {
        return named(name, all());
    }

    static Option named(String name, List<Option> known) {
        return known.stream().filter(option -> option.name.equals(name)).findFirst().orElseThrow(() ->
                new ConvexCutException(name + ": unknown option; the options are "
                        + known.stream().map(option -> option.name).collect(Collectors.joining(", "))));
    }

    boolean isModel() {
        return name.equals("model");
    }

    /** Whether it can make a difference for an image. */
    boolean suits(ImagePlus image) {
        return this == CHANNEL ? Source.channelCount(image) > 1
                : this != STACK && !name.equals("slice_spacing") || image.getNSlices() > 1;
    }

    boolean appliesTo(String mode) {
        return modes == null || modes.contains(mode);
    }
}
