package convexcut;

import ij.IJ;
import ij.measure.ResultsTable;
import java.awt.GraphicsEnvironment;
import java.util.Arrays;
import java.util.stream.Stream;

/** Adds rows to the Results table, or to a table of our own where that holds other measurements. */
final class Tables {
    static final String OWN = "ConvexCut Results";

    private Tables() {}

    static void show(ResultsTable rows) {
        ResultsTable results = ResultsTable.getResultsTable();
        boolean free = results.size() == 0 || Stream.of("image", "label", "pixels").allMatch(results::columnExists);
        // With no display there can be no other table.
        if (free || GraphicsEnvironment.isHeadless()) {
            append(rows, results);
            if (IJ.getInstance() != null) {
                results.show("Results");
            }
            return;
        }
        ResultsTable open = ResultsTable.getResultsTable(OWN), own = open == null ? new ResultsTable() : open;
        append(rows, own);
        own.show(OWN);
        Outputs.log("the Results table holds other measurements, so the rows are in \"" + OWN + "\"");
    }

    /** A cell that has no value gets NaN, where ImageJ would put a 0 that looks measured. */
    private static void append(ResultsTable rows, ResultsTable table) {
        if (table.size() == 0) {
            table.reset(); // The headings of rows that were deleted.
        }
        int first = table.size();
        String[] names = rows.getHeadings();
        String[] added = Arrays.stream(names).filter(name -> !table.columnExists(name)).toArray(String[]::new);
        for (int row = 0; row < rows.size(); row++) {
            table.incrementCounter();
            for (int column = 0; column <= table.getLastColumn(); column++) {
                if (table.columnExists(column)) {
                    table.addValue(column, Double.NaN);
                }
            }
            for (String name : names) {
                if (name.equals("image") || name.equals("unit")) {
                    table.addValue(name, rows.getStringValue(name, row));
                } else {
                    table.addValue(name, rows.getValue(name, row));
                }
            }
        }
        for (String name : added) {
            for (int row = 0; row < first; row++) {
                table.setValue(name, row, Double.NaN);
            }
        }
    }
}
