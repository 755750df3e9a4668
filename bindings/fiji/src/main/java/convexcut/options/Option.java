package convexcut.options;

import convexcut.ConvexCutException;
import convexcut.bridge.Api;
import convexcut.bridge.Core;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.stream.Collectors;

/** The description of one option: one that the library lists, or one of the plugin's own. */
public final class Option {
    /** The constants of convexcut_option_kind, in order from 1. */
    public enum Kind { FLAG, INTEGER, NUMBER, CHOICE, TEXT }

    /** The values that have a fixed meaning where an option takes a title or a path. */
    public static final String AUTO = "auto", ALL = "all", NONE = "none", SELECTION = "selection", MANAGER = "manager",
            IN_OVERLAY = "overlay", LEARNED = "learned";

    public static final Option CHANNEL = text("channel", AUTO,
            "The channel that shows the objects. With auto, Segment uses the channel on show, or the ones that the "
                    + "model learned from. RGB images, and the probability, scribbles and superpixels modes, use all. "
                    + "Learn uses the channel that the labels were found in, or else all. It has no effect once you "
                    + "choose channels for nuclei, cells or spots.");
    public static final Option STACK = new Option("stack", Kind.CHOICE, "depth",
            "Whether the slices together are one 3D volume, or each slice is an image of its own.",
            "depth", "separate");
    public static final Option SCRIBBLES = text("scribbles", "rois",
            "Where your strokes are. \"rois\" means the overlay and the ROI Manager, where a ROI's group is its class. "
                    + "Or choose an image in which you painted each class with its number.");
    public static final Option REGION = text("region", SELECTION,
            "The part of the image to use: the selection, the whole image, some ROIs, or the pixels where a mask "
                    + "image is not 0.");
    public static final Option IGNORE = text("ignore", NONE,
            "A part to leave out, such as a fold or a scale bar: the selection, some ROIs, or the pixels where a mask "
                    + "image is not 0.");
    public static final Option LABELS = flag("labels", true,
            "Open an image in which each object has its own number. Nuclei and spots within them get one too.");
    public static final Option OVERLAY = flag("overlay", true, "Draw the outlines on the image, as an overlay.");
    public static final Option ROIS = flag("rois", false, "Add the outlines to the ROI Manager.");
    public static final Option TABLE = flag("table", false,
            "Add a row for each object to the Results table. If that table holds other measurements, the rows go to "
                    + "a table called ConvexCut Results. The spots within cells or nuclei go to ConvexCut Spots.");
    public static final Option SUMMARY = flag("summary", false,
            "Add a row for the whole image to the table ConvexCut Summary: the count, the median size, D10, D50 and "
                    + "D90, and the share of positive objects.");
    public static final Option SEPARATED = flag("separated", false,
            "Open a binary mask with a gap between touching objects, for Analyze Particles.");

    public static final Option HIDDEN_PARTS = flag("hidden_parts", false,
            "Include the hidden part of each object in the outlines and the ROIs, which then overlap.");
    public static final Option PROOF = flag("proof", false,
            "Show how close the outlines are to the best possible ones, or ask for closer ones.");
    public static final Option SPOTS_TABLE = text("spots_table", "", "A CSV file for the table of the spots.");
    public static final Option TILES = text("tiles", "", "Segment in tiles, and save the labels in this file.");
    public static final Option MEMORY = text("memory", AUTO, "The most memory that the library may take, as in 2G.");

    public static final Option FOLDER = text("folder", "", "The folder that holds the images.");
    public static final Option NAME_PATTERN = text("name_pattern", "",
            "Optional. The files' names without their ending, with a word in braces for each part that varies: "
                    + "{well}_s{site}_w{channel} fits B02_s1_w2.tif. Files that differ only in {channel}, {z} or "
                    + "{time} become one image. The other parts become columns, and {well} draws a map of the plate.");
    public static final Option RESULTS = text("results", AUTO,
            "The folder for the tables, the label images and the report. With auto, it lies beside the images.");
    public static final Option VOXEL_SIZE = text("voxel_size", AUTO,
            "The size of a pixel, such as 0.65um or 151nm, or z,y,x for stacks. With auto, it comes from each file.");
    public static final Option RECURSIVE = flag("recursive", false, "Also take the images in folders within it.");
    public static final Option RESUME = flag("resume", false, "Skip the images that an earlier run has done.");
    public static final Option ROI_FILES = flag("rois", false, "Also save each image's outlines as ROIs for ImageJ.");
    public static final Option GEOJSON = flag("geojson", false, "Also save each image's outlines for QuPath.");
    public static final Option OPEN_REPORT = flag("open_report", false,
            "Open the report in your web browser: a map of the plate, the most doubtful images, and histograms.");

    public static final Option IMAGE = text("image", AUTO, "The image that shows the objects.");
    public static final Option LABELS_FROM = text("labels", AUTO,
            "Where the objects are marked: a label image from any tool, or the area ROIs of the ROI Manager or the "
                    + "overlay. Learn also takes a binary mask, or a stack in which only a few slices are labelled.");
    public static final Option KEEP_EXAMPLES = flag("keep_examples", false,
            "Learn from this image together with the ones that you added before. Turn it off when you move on to "
                    + "another kind of image.");
    public static final Option LEARN = flag("learn", true,
            "Turn it off to only add this image as an example. Turn it on again for the last example.");
    public static final Option STEPS = new Option("steps", Kind.INTEGER, AUTO,
            "How long to learn: more steps take longer. Auto suits most images. Esc stops early, and keeps what was "
                    + "learned until then.");
    public static final Option SEED = new Option("seed", Kind.INTEGER, "0",
            "Learning looks at random patches of the examples. Another seed picks other patches.");
    public static final Option EDITS = text("edits", "", "Corrections, or a JSON file that holds them.");
    public static final Option UNDO = flag("undo", false, "Take back the last correction.");
    public static final Option SAVE = text("save", "", "The file to write.");

    /** The options that say what Segment Convex Objects shows. */
    public static final List<Option> OUTPUTS =
            Arrays.asList(LABELS, OVERLAY, ROIS, HIDDEN_PARTS, TABLE, SUMMARY, SEPARATED, PROOF);

    private static List<Option> all;

    public final String name, help, defaultValue;
    public final Kind kind;
    public final List<String> choices;
    /** The library's description, or null for one of the plugin's own options. */
    public final Api.OptionInfo library;

    private Option(Api.OptionInfo info) {
        name = info.name;
        // The library's help speaks only of files, and the plugin also has a model that is not saved yet.
        help = !isModel() ? info.help : "The model that finds the objects, or that Learn starts from: the built-in "
                + "one, the one that Learn Convex Objects made last, or one that you saved.";
        defaultValue = isRole() ? NONE : info.defaultValue;
        kind = info.kind <= Kind.values().length ? Kind.values()[info.kind - 1] : Kind.TEXT;
        choices = Core.texts(info.choices);
        library = info;
    }

    private Option(String name, Kind kind, String defaultValue, String help, String... choices) {
        this.name = name;
        this.help = help;
        this.defaultValue = defaultValue;
        this.kind = kind;
        this.choices = Arrays.asList(choices);
        library = null;
    }

    private static Option text(String name, String defaultValue, String help) {
        return new Option(name, Kind.TEXT, defaultValue, help);
    }

    private static Option flag(String name, boolean defaultValue, String help) {
        return new Option(name, Kind.FLAG, String.valueOf(defaultValue), help);
    }

    /** The options of Segment Convex Objects, in the order of its dialog. */
    public static synchronized List<Option> all() {
        if (all == null) {
            Api api = Core.api();
            List<Option> options = new ArrayList<>();
            for (long index = 0; index < api.convexcut_option_count(); index++) {
                long at = index;
                options.add(new Option(Core.struct(Api.OptionInfo.class, out -> api.convexcut_option_at(at, out))));
            }
            options.add(options.indexOf(named("nuclei", options)), CHANNEL);
            int afterChannels = options.indexOf(named("diameter", options));
            options.addAll(afterChannels, Arrays.asList(STACK, SCRIBBLES, REGION, IGNORE));
            options.addAll(OUTPUTS);
            all = Collections.unmodifiableList(options);
        }
        return all;
    }

    /** The options of the dialog, and those that only a macro gives. */
    public static List<Option> ofMacro() {
        List<Option> options = new ArrayList<>(all());
        options.addAll(Arrays.asList(SPOTS_TABLE, TILES, MEMORY));
        return options;
    }

    /** The options of Segment Folder, in the order of its dialog. */
    public static List<Option> ofFolder() {
        List<Option> options = new ArrayList<>(Arrays.asList(FOLDER, NAME_PATTERN, RESULTS));
        all().stream().filter(option -> option == CHANNEL || option.library != null)
                .forEach(options::add);
        Collections.addAll(options, VOXEL_SIZE, RECURSIVE, RESUME, ROI_FILES, GEOJSON, OPEN_REPORT);
        return options;
    }

    /** Some of the plugin's options, followed by all of the library's. */
    public static List<Option> withLibrary(Option... own) {
        List<Option> options = new ArrayList<>(Arrays.asList(own));
        all().stream().filter(option -> option.library != null).forEach(options::add);
        return options;
    }

    /** Some of the plugin's options, followed by those that say how labels are measured. */
    public static List<Option> withMeasuring(Option... own) {
        List<Option> options = new ArrayList<>(Arrays.asList(own));
        Collections.addAll(options, STACK, named("grow"), named("overlap"), named("stains"), named("positive"),
                REGION, IGNORE, named("threads"));
        return options;
    }

    /** The options that say how a labelled image is read for learning. */
    public static List<Option> ofExample() {
        return Arrays.asList(CHANNEL, named("nuclei"), named("cells"), named("spots"), STACK, REGION, IGNORE);
    }

    public static Option named(String name) {
        return named(name, all());
    }

    static Option named(String name, List<Option> known) {
        return known.stream().filter(option -> option.name.equals(name)).findFirst().orElseThrow(() ->
                new ConvexCutException(name + ": unknown option; the options are "
                        + known.stream().map(option -> option.name).collect(Collectors.joining(", "))));
    }

    public boolean isModel() {
        return name.equals("model");
    }

    /** Whether the option gives channels a role: that of showing the nuclei, the cells or the spots. */
    public boolean isRole() {
        return name.matches("nuclei|cells|spots");
    }

    /** Whether the dialog puts the option to the side. That of the spots appears only once spots are asked for. */
    public boolean isAdvanced() {
        return library != null ? library.advanced != 0 && !name.equals("spot_sensitivity")
                : this == REGION || this == IGNORE;
    }

    public boolean appliesTo(String mode) {
        return library != null ? Core.texts(library.modes).contains(mode)
                : this != SCRIBBLES || mode.equals("scribbles");
    }
}
