package convexcut;

import static convexcut.Fixtures.assertSamePixels;
import static convexcut.Fixtures.assertSameTable;
import static org.junit.Assert.assertArrayEquals;
import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertFalse;
import static org.junit.Assert.assertTrue;

import ij.IJ;
import ij.ImagePlus;
import ij.gui.Roi;
import ij.measure.ResultsTable;
import ij.plugin.frame.RoiManager;
import java.io.File;
import java.util.Random;
import org.junit.Test;

/** Objects that hide one another: the labels, the table and the outlines of the command, from the dialog. */
public class OverlapIT extends Desktop {
    /** The x, y and radius of each ball. The second lies in front. */
    private static final int[][] BALLS = {{36, 40, 24}, {68, 46, 22}};

    private static ImagePlus heap() {
        ImagePlus image = IJ.createImage("heap.tif", "8-bit", 108, 84, 1);
        Random random = new Random(1);
        for (int i = 0; i < 108 * 84; i++) {
            double value = 30;
            for (int[] ball : BALLS) {
                double out = Math.hypot(i % 108 - ball[0], i / 108 - ball[1]) / ball[2];
                value = out < 1 ? 110 + 90 * Math.pow(out, 4) : value * (2 * Math.min(out, 1.2) - 1.4);
            }
            image.getProcessor().set(i, (int) (value + 3 * random.nextGaussian()));
        }
        return image;
    }

    private static File file(String name) {
        return new File(FOLDER.getRoot(), name);
    }

    @Test
    public void theLabelsRememberTheOptionForMeasuringAndExporting() throws Exception {
        IJ.saveAsTiff(heap(), file("heap.tif").getPath());
        ImagePlus expected = Fixtures.commandLabels(file("heap.tif"), "--overlap", "--diameter", "46",
                "--table", file("heap.csv").getPath(), "--geojson", file("theirs.geojson").getPath());
        ImagePlus image = askAbout(heap());
        click("overlap");
        use("diameter", "46");
        click("rois");
        click("hidden_parts");
        click("OK");
        assertSamePixels(expected, opened("heap-labels"));

        Roi[] wholes = RoiManager.getInstance().getRoisAsArray();
        RoiManager.getInstance().close();
        assertTrue("both hold a hidden pixel", wholes[0].contains(53, 43) && wholes[1].contains(53, 43));
        assertEquals(Math.PI * 24 * 24, wholes[0].getContainedPoints().length, 110);

        ResultsTable.getResultsTable().reset();
        IJ.run(image, "Measure Labelled Objects...", "region=all");
        assertArrayEquals(new double[] {48, 44}, ResultsTable.getResultsTable().getColumn("whole_diameter"), 1.4);
        IJ.run(image, "Export Outlines as GeoJSON...", "save=[" + file("ours.geojson") + "]");
        // Labels that are only measured have no confidence.
        assertEquals(Fixtures.outlinesIn(file("theirs.geojson")).replaceAll("\"confidence\":[^,]*,", ""),
                Fixtures.outlinesIn(file("ours.geojson")));

        Segmentation found = ConvexCut.segment(image, "overlap diameter=46");
        assertFalse("the outlines are the visible ones unless asked", found.rois().get(0).contains(53, 43));
        found.correct("remove 46,75");
        assertEquals(0, found.table().getValue("hidden_share", 0), 0.01);
        found.undo();
        assertSamePixels(expected, found.labels());
        assertSameTable(file("heap.csv"), found.table(), image.getCalibration());
    }
}
