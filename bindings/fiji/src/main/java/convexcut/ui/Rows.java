package convexcut.ui;

import ij.IJ;
import ij.measure.ResultsTable;
import java.awt.GraphicsEnvironment;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** The rows that one result has put in a table. If the Results table is in use, the plugin has one of its own. */
final class Rows {
    static final String RESULTS = "Results", SPOTS = "ConvexCut Spots", SUMMARY = "ConvexCut Summary";
    private static final String OWN = "ConvexCut Results";
    /** The columns by which a row is recognised, so that the user may sort the table or add to it. */
    private static final String[] IDENTIFYING =
            {"frame", "slice", "label", "pixels", "centroid_y", "centroid_x", "mean_intensity", "confidence",
                "time", "objects", "mean_confidence"};

    private String title;
    private final Set<List<Object>> shown = new HashSet<>();

    /** {@code title} names the table that the rows are meant for. */
    Rows(String title) {
        this.title = title;
    }

    /** Adds rows in place of the earlier ones. All other rows stay. */
    void show(ResultsTable rows) {
        ResultsTable table = find(title);
        if (table != null && removeShown(table)) {
            display(table); // ImageJ would redraw only the last row of a table that has grown by one.
        } else {
            title = title.equals(SPOTS) || title.equals(SUMMARY) ? title : resultsOrOwn();
            table = find(title) == null ? new ResultsTable() : find(title);
        }
        append(rows, table);
        display(table);
        shown.clear();
        IntStream.range(0, rows.size()).forEach(row -> shown.add(fingerprint(rows, row)));
    }

    boolean wasShown() {
        return !shown.isEmpty();
    }

    /** Shows the rows of a summary. Without a display they have no table, and the Log says how to save them. */
    void showSummary(ResultsTable rows) {
        if (GraphicsEnvironment.isHeadless()) {
            Outputs.log("without a display the summary has no table. Save it with Save ConvexCut Report....");
        } else {
            show(rows);
        }
    }

    private static ResultsTable find(String title) {
        return title.equals(RESULTS) ? ResultsTable.getResultsTable() : ResultsTable.getResultsTable(title);
    }

    private static String resultsOrOwn() {
        ResultsTable results = find(RESULTS);
        boolean free = results.size() == 0 || Stream.of("image", "label", "pixels").allMatch(results::columnExists);
        // Without a display there can be no other table.
        if (free || GraphicsEnvironment.isHeadless()) {
            return RESULTS;
        }
        Outputs.log("the Results table holds other measurements, so the rows are in \"" + OWN + "\"");
        return OWN;
    }

    private void display(ResultsTable table) {
        if (IJ.getInstance() != null || !title.equals(RESULTS)) {
            table.show(title);
        }
    }

    private static List<Object> fingerprint(ResultsTable table, int row) {
        List<Object> cells = new ArrayList<>();
        cells.add(table.columnExists("image") ? table.getStringValue("image", row) : null);
        for (String name : IDENTIFYING) {
            cells.add(table.columnExists(name) ? table.getValue(name, row) : Double.NaN);
        }
        return cells;
    }

    /** Takes out the rows that were shown before, and returns whether there were any. */
    private boolean removeShown(ResultsTable table) {
        BitSet stale = new BitSet();
        // An earlier run may have added equal rows, so each is taken out only once, from the end.
        for (int row = table.size() - 1; row >= 0 && !shown.isEmpty(); row--) {
            stale.set(row, shown.remove(fingerprint(table, row)));
        }
        // ImageJ's deleteRow can leave text behind in the wrong row, so the rows that stay are moved up here.
        int kept = stale.isEmpty() ? table.size() : stale.nextSetBit(0);
        for (int row = stale.nextClearBit(kept); row < table.size(); row = stale.nextClearBit(row + 1)) {
            copyRow(table, row, kept++);
        }
        while (table.size() > kept) {
            table.deleteRow(table.size() - 1);
        }
        return !stale.isEmpty();
    }

    private static void copyRow(ResultsTable table, int from, int to) {
        if (!Objects.equals(table.getLabel(from), table.getLabel(to))) {
            table.setLabel(table.getLabel(from), to);
        }
        IntStream.rangeClosed(0, table.getLastColumn()).filter(table::columnExists)
                .forEach(column -> copyCell(table, column, from, table, column, to));
    }

    /** ImageJ keeps text as a NaN with a string beside it. */
    private static void copyCell(ResultsTable from, int fromColumn, int fromRow, ResultsTable to, int column, int row) {
        double value = from.getValueAsDouble(fromColumn, fromRow);
        if (Double.isNaN(value)) {
            setText(to, column, row, from.getStringValue(fromColumn, fromRow));
        } else {
            to.setValue(column, row, value);
        }
    }

    private static void setText(ResultsTable table, int column, int row, String text) {
        table.setValue(column, row, Double.NaN);
        if (!Objects.equals(text, table.getStringValue(column, row))) {
            table.setValue(column, row, text);
        }
    }

    /** Appends rows. A cell that has no value gets NaN, where ImageJ would put a 0 that looks measured. */
    private static void append(ResultsTable rows, ResultsTable table) {
        if (table.size() == 0) {
            table.reset(); // This forgets the headings of rows that were deleted.
        }
        int first = table.size();
        for (String name : rows.getHeadings()) {
            if (!table.columnExists(name)) {
                int added = table.getFreeColumn(name);
                IntStream.range(0, first).forEach(row -> table.setValue(added, row, Double.NaN));
            }
        }
        for (int row = 0; row < rows.size(); row++) {
            table.incrementCounter();
            for (int column = 0; column <= table.getLastColumn(); column++) {
                int source = rows.getColumnIndex(String.valueOf(table.getColumnHeading(column)));
                if (source != ResultsTable.COLUMN_NOT_FOUND) {
                    copyCell(rows, source, row, table, column, first + row);
                } else if (table.columnExists(column)) {
                    setText(table, column, first + row, "NaN");
                }
            }
        }
    }
}
