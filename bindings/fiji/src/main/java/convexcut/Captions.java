package convexcut;

import java.io.File;
import java.util.HashMap;
import java.util.Locale;
import java.util.Map;

/** The words that dialogs show for options and their values. Macros use the names. */
final class Captions {
    /** By name, or by name=value. */
    private static final Map<String, String> WORDS = new HashMap<>();

    static {
        WORDS.put("rois", "ROIs");
        WORDS.put("keep_examples", "Also learn from the earlier examples");
        WORDS.put("learn", "Learn now");
        WORDS.put("model=auto", "built-in");
        WORDS.put("region=selection", "selection, if there is one");
        WORDS.put("region=all", "whole image");
        for (String name : new String[] {"labels", "region", "ignore"}) {
            WORDS.put(name + "=" + Labels.MANAGER, "ROI Manager");
        }
    }

    private Captions() {}

    static String of(Option option) {
        String words = option.name.replace('_', ' ');
        return WORDS.getOrDefault(option.name, words.substring(0, 1).toUpperCase(Locale.ROOT) + words.substring(1));
    }

    static String of(Option option, String value) {
        return WORDS.getOrDefault(option.name + "=" + value, option.isModel() ? new File(value).getName() : value);
    }
}
