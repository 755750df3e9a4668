package convexcut;

import java.math.BigDecimal;
import java.util.SortedSet;
import java.util.TreeSet;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** The little that the plugin must know of a list of edits, as a line or as JSON. It is the library that reads them. */
final class EditText {
    private static final String NUMBER = "(-?\\d++(?:\\.\\d*+)?+(?:[eE][-+]?\\d{1,2})?+)";
    /** The last two coordinates of a point. */
    private static final Pattern Y_AND_X =
            Pattern.compile("(?<![\\w.@-])" + NUMBER + "(\\s*,\\s*)" + NUMBER + "(?!\\s*,\\s*[-\\d])");
    private static final Pattern TIME = Pattern.compile("(?:@|\"time\"\\s*:\\s*)(\\d{1,9})");
    private static final Pattern ACTION = Pattern.compile("split|merge|add|remove");

    private EditText() {}

    /** The user counts from the image's corner, and a result from that of the selection. */
    static String shifted(String edits, int y, int x) {
        StringBuffer moved = new StringBuffer();
        Matcher point = Y_AND_X.matcher(edits);
        while (point.find()) {
            point.appendReplacement(moved, plus(point.group(1), y) + "$2" + plus(point.group(3), x));
        }
        return point.appendTail(moved).toString();
    }

    private static String plus(String number, int shift) {
        return new BigDecimal(number).add(BigDecimal.valueOf(shift)).toPlainString();
    }

    /** The time points, from 1, that the edits are for. One without a time is for the first. */
    static SortedSet<Integer> times(String edits) {
        SortedSet<Integer> times = new TreeSet<>();
        int untimed = 0;
        for (Matcher action = ACTION.matcher(edits); action.find(); ) {
            untimed++;
        }
        for (Matcher time = TIME.matcher(edits); time.find(); untimed--) {
            times.add(Integer.valueOf(time.group(1)));
        }
        if (untimed > 0 || times.isEmpty()) {
            times.add(1);
        }
        return times;
    }
}
