package convexcut;

import static convexcut.Fixtures.assertHas;
import static convexcut.Fixtures.assertSamePixels;
import static convexcut.Fixtures.ballLabels;
import static convexcut.Fixtures.balls;
import static convexcut.Fixtures.refusal;
import static org.junit.Assert.assertArrayEquals;
import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertFalse;
import static org.junit.Assert.assertNotEquals;
import static org.junit.Assert.assertNull;
import static org.junit.Assert.assertTrue;

import ij.IJ;
import ij.ImagePlus;
import ij.gui.OvalRoi;
import ij.gui.Overlay;
import ij.gui.Roi;
import ij.io.RoiDecoder;
import ij.measure.ResultsTable;
import java.io.ByteArrayOutputStream;
import java.io.File;
import java.nio.file.Files;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.zip.ZipInputStream;
import org.junit.Rule;
import org.junit.Test;
import org.junit.rules.TemporaryFolder;

/** The table, the rings, regions and exported outlines, against the command's. */
public class MeasureIT {
    @Rule
    public final TemporaryFolder folder = new TemporaryFolder();

    private String path(String name) {
        return new File(folder.getRoot(), name).getPath();
    }

    private String saved(ImagePlus image, String name) {
        IJ.saveAsTiff(image, path(name));
        return path(name);
    }

    /** Every column of the command's table is there, with ImageJ's half pixel in the centroids. */
    private void assertIsTheCommands(ResultsTable ours) throws Exception {
        List<String> lines = Files.readAllLines(new File(path("table.csv")).toPath());
        String[] names = lines.get(0).split(",");
        assertTrue(ours.size() > 0 && names.length > 30);
        assertEquals(lines.size() - 1, ours.size());
        for (int row = 0; row < ours.size(); row++) {
            String[] cells = lines.get(row + 1).split(",", -1);
            for (int column = 2; column < names.length; column++) {
                String name = names[column].replace("bbox_", "box_");
                if (cells[column].isEmpty()) {
                    assertTrue(name, !ours.columnExists(name) || Double.isNaN(ours.getValue(name, row)));
                } else if (!name.equals("unit")) {
                    double half = !name.startsWith("centroid") ? 0 : name.endsWith("z") ? 0.5 : 0.25;
                    double expected = Double.parseDouble(cells[column]) + half;
                    assertEquals(name, expected, ours.getValue(name, row), 1e-7 * (1 + Math.abs(expected)));
                }
            }
        }
    }

    @Test
    public void aRunGivesTheCommandsTableAndRings() throws Exception {
        for (int slices : new int[] {1, 13}) {
            ImagePlus image = balls(2, slices, 2);
            Fixtures.command("segment", saved(image, "image.tif"), "--channel", "2", "--grow", "3", "-o", path("l.tif"),
                    "--table", path("table.csv"));
            Segmentation found = ConvexCut.segment(image, "channel=2 grow=3");
            assertIsTheCommands(found.table());
            assertSamePixels(IJ.openImage(path("l.grown.tif")), found.grown());
        }
    }

    @Test
    public void theFirstColumnsStayFirst() {
        Segmentation found = ConvexCut.segment(balls(1, 1, 2), "");
        assertEquals("image frame label class pixels size centroid_y centroid_x box_min_y box_min_x box_max_y "
                + "box_max_x mean_intensity confidence unit area",
                String.join(" ", Arrays.copyOf(found.table().getHeadings(), 16)));
        assertNull(found.grown());
        assertNotEquals(found.rois().get(0).getStrokeColor(), found.rois().get(1).getStrokeColor());
        assertEquals(found.labels().getProcessor().getColorModel().getRGB(2),
                found.rois().get(1).getStrokeColor().getRGB());
    }

    @Test
    public void labelsFromAnyToolAreMeasured() throws Exception {
        ImagePlus image = balls(2, 1, 1), labels = ballLabels(3, 1);
        labels.getProcessor().multiply(1000);
        Fixtures.command("measure", saved(labels, "labels.tif"), "--image", saved(image, "image.tif"), "--grow", "2",
                "--table", path("table.csv"), "--grown", path("grown.tif"));
        image.setRoi(0, 0, 20, 20);
        Measured measured = ConvexCut.measure(labels, image, "grow=2");
        assertIsTheCommands(measured.table());
        assertSamePixels(IJ.openImage(path("grown.tif")), measured.grown());

        labels.setCalibration(image.getCalibration());
        ResultsTable bare = ConvexCut.measure(labels, null, "").table();
        assertArrayEquals(measured.table().getColumn("area"), bare.getColumn("area"), 0);
        assertFalse(bare.columnExists("mean_intensity_c1"));
        assertHas(refusal(() -> ConvexCut.measure(image, null, "")), "must have one grey channel");
        assertHas(refusal(() -> ConvexCut.measure(labels, image, "grow=-1")), "grow: -1 is out of range");
        assertHas(refusal(() -> ConvexCut.measure(labels, image, "split=1")), "split: unknown option");
    }

    @Test
    public void aRegionAndALargestSizeLeaveObjectsOut() throws Exception {
        ImagePlus image = balls(1, 1, 4), mask = ballLabels(0, 1);
        Roi blot = new OvalRoi(30, 9, 27, 27);
        mask.getProcessor().setValue(1);
        mask.getProcessor().fill(blot);
        ImagePlus expected =
                Fixtures.commandLabels(new File(saved(image, "image.tif")), "--ignore", saved(mask, "m.tif"));
        assertEquals(0, expected.getProcessor().get(43, 22));
        image.setOverlay(new Overlay(blot));
        assertSamePixels(expected, ConvexCut.segment(image, "ignore=overlay").labels());
        assertEquals(4, ConvexCut.segment(image, "region=overlay diameter=18").table().size());
        image.setRoi(blot);
        assertSamePixels(expected, ConvexCut.segment(image, "ignore=selection").labels());
        assertEquals(0, ConvexCut.segment(image, "region=all max_size=100").table().size());
        assertHas(refusal(() -> ConvexCut.segment(image, "region=absent")), "region: no open image is called");
    }

    @Test
    public void exportedOutlinesGiveTheLabelsBack() throws Exception {
        ImagePlus labels = ConvexCut.segment(balls(1, 13, 2), "").labels();
        Fixtures.command("measure", saved(labels, "labels.tif"), "--geojson", path("theirs.geojson"));
        ConvexCut.writeOutlines(labels, path("ours.geojson"));
        assertArrayEquals(Files.readAllBytes(new File(path("theirs.geojson")).toPath()),
                Files.readAllBytes(new File(path("ours.geojson")).toPath()));

        ConvexCut.writeOutlines(labels, path("rois.zip"));
        List<Roi> rois = new ArrayList<>();
        try (ZipInputStream zip = new ZipInputStream(Files.newInputStream(new File(path("rois.zip")).toPath()))) {
            while (zip.getNextEntry() != null) {
                ByteArrayOutputStream bytes = new ByteArrayOutputStream();
                for (int next; (next = zip.read()) >= 0; ) {
                    bytes.write(next);
                }
                rois.add(RoiDecoder.openFromByteArray(bytes.toByteArray()));
            }
        }
        Labels drawn = new RoiLabels("labels", "the zip", rois.toArray(new Roi[0]), labels);
        for (int index = 0; index < 26; index++) {
            assertArrayEquals((float[]) labels.getStack().getProcessor(index + 1).convertToFloat().getPixels(),
                    drawn.plane(index % 13 + 1, index / 13 + 1), 0);
        }
        assertHas(refusal(() -> ConvexCut.writeOutlines(labels, path("labels.tif"))), "must end in .geojson");
    }
}
