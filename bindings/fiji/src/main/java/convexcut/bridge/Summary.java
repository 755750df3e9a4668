package convexcut.bridge;

import com.sun.jna.ptr.PointerByReference;
import ij.measure.ResultsTable;
import ij.util.Tools;
import java.util.Arrays;
import java.util.List;
import java.util.function.ToIntFunction;

/** The library's summary, with a row for each image or frame. */
public final class Summary extends Handle {
    private final Api api = Core.api();

    Summary(ToIntFunction<PointerByReference> create) {
        super(create, Core.api()::convexcut_summary_free);
    }

    public static Summary of(Analysis analysis) {
        Summary summary = new Summary(Core.api()::convexcut_summary_new);
        analysis.call(own -> Core.api().convexcut_summary_add(summary.pointer(), own, null));
        return summary;
    }

    public synchronized String text(String kind) {
        return Core.text((buffer, capacity, count) ->
                api.convexcut_summary_text(pointer(), kind, buffer, capacity, count));
    }

    /** A new table of the rows. An empty cell of a column of numbers is NaN. */
    public ResultsTable table() {
        List<String> lines = Core.lines(text("table")), headings = Arrays.asList(lines.get(0).split("\t"));
        // The numbers lie between the fields of the files' names, and the unit and the notes.
        List<String> numbers = headings.subList(headings.indexOf("time"), headings.indexOf("unit"));
        ResultsTable table = new ResultsTable();
        for (String line : lines.subList(1, lines.size())) {
            table.incrementCounter();
            String[] cells = line.split("\t", -1);
            for (int column = 0; column < headings.size(); column++) {
                if (numbers.contains(headings.get(column))) {
                    table.addValue(headings.get(column), Tools.parseDouble(cells[column]));
                } else {
                    table.addValue(headings.get(column), cells[column]);
                }
            }
        }
        return table;
    }
}
