package convexcut.options;

import java.util.HashMap;
import java.util.Locale;
import java.util.Map;

/** The words that dialogs show for options and their values. Macros use the options' names instead. */
public final class Captions {
    public static final String PROOF_MEANING = "The energy says how badly the outlines fit the image: lower is better. "
            + "The gap is the most that other convex outlines could improve on it. Neither says whether the objects "
            + "are right.";

    /** The caption for each option's name, and for each "name=value". */
    private static final Map<String, String> WORDS = new HashMap<>();

    static {
        WORDS.put("mode=auto", "auto: any kind of object");
        WORDS.put("mode=bright", "bright objects, such as fluorescent nuclei");
        WORDS.put("mode=dark", "dark objects, such as stained nuclei");
        WORDS.put("mode=membranes", "membranes or walls round cells");
        WORDS.put("mode=probability", "probability map, as from ilastik");
        WORDS.put("mode=mask", "mask whose clumps are to be split");
        WORDS.put("mode=scribbles", "scribbles that you draw");
        WORDS.put("mode=superpixels", "superpixels that cover the image");
        WORDS.put("stack=depth", "depth: one 3D volume");
        WORDS.put("stack=separate", "separate images");
        WORDS.put("diameter", "Object diameter (px)");
        WORDS.put("cell_shape=auto", "auto: the image decides");
        WORDS.put("cell_shape=free", "free, as for spread cells");
        WORDS.put("split", "Split clumps");
        WORDS.put("overlap", "Objects hide one another");
        WORDS.put("tessellate", "Fill the gaps between cells");
        WORDS.put("slice_spacing", "Slice spacing (px)");
        WORDS.put("min_size", "Smallest (pixels)");
        WORDS.put("max_size", "Largest (pixels)");
        WORDS.put("drop_border", "Leave out at the border");
        WORDS.put("grow", "Ring width (px)");
        WORDS.put("stains=", "none");
        WORDS.put("stains=h-dab", "h-dab: hematoxylin and DAB");
        WORDS.put("stains=h-e", "h-e: hematoxylin and eosin");
        WORDS.put("positive", "Positive if");
        WORDS.put("voxel_size", "Pixel size");
        WORDS.put("recursive", "Subfolders too");
        WORDS.put("resume", "Skip done images");
        WORDS.put("geojson", "GeoJSON");
        WORDS.put("open_report", "Open the report");
        WORDS.put("convexity", "Keep objects convex");
        WORDS.put("gap", "Prove to a gap of");
        WORDS.put("time_limit", "Time limit (s)");
        WORDS.put("overlay", "Outlines");
        WORDS.put("rois", "ROIs");
        WORDS.put("separated", "Mask");
        WORDS.put("keep_examples", "Also learn from the earlier examples");
        WORDS.put("learn", "Learn now");
        WORDS.put("region=selection", "selection, if there is one");
        WORDS.put("region=all", "whole image");
        for (String name : new String[] {"labels", "region", "ignore"}) {
            WORDS.put(name + "=" + Option.MANAGER, "ROI Manager");
        }
    }

    private Captions() {}

    public static String of(Option option) {
        String words = option.name.replace('_', ' ');
        return WORDS.getOrDefault(option.name, words.substring(0, 1).toUpperCase(Locale.ROOT) + words.substring(1));
    }

    public static String of(Option option, String value) {
        return WORDS.getOrDefault(option.name + "=" + value, value);
    }
}
