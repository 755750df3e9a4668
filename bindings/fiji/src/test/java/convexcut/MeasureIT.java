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

import ij.IJ;
import ij.ImagePlus;
import ij.gui.OvalRoi;
import ij.gui.Overlay;
import ij.gui.Roi;
import ij.io.RoiDecoder;
import ij.measure.Calibration;
import ij.measure.ResultsTable;
import java.io.ByteArrayOutputStream;
import java.io.File;
import java.nio.charset.StandardCharsets;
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

    private void assertIsTheCommands(ResultsTable ours) throws Exception {
        Fixtures.assertSameTable(new File(path("table.csv")), ours, balls(1, 1, 1).getCalibration());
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
        assertHas(refusal(() -> ConvexCut.measure(image, null, "")), "labels: image.tif: it has 2 channels");
        assertHas(refusal(() -> ConvexCut.measure(labels, image, "grow=-1")), "grow: -1 is out of range");
        assertHas(refusal(() -> ConvexCut.measure(labels, image, "split=1")), "split: unknown option");
    }

    @Test
    public void theNumberIsReadFromOldAndNewNamesOfRois() {
        String[] names = {"object-7", "object-7-t1-z2", "0002-0007-object-7-z2", "00002-00007-object-7-t1-z2",
            "t1-z2-object7"};
        for (String name : names) {
            Roi roi = new Roi(3, 4, 5, 6);
            roi.setName(name);
            roi.setPosition(2);
            ImagePlus image = balls(1, 3, 1);
            ImagePlus labels = Fixtures.labelsOf(Fixtures.rois(Arrays.asList(roi), image), image);
            assertEquals(name, 7, labels.getStack().getProcessor(2).get(4, 5));
        }
    }

    @Test
    public void eachAxisHasItsOwnUnit() {
        ImagePlus image = balls(1, 13, 1);
        Segmentation expected = ConvexCut.segment(image, "");
        Calibration scale = image.getCalibration();
        scale.setYUnit("mm");
        scale.pixelHeight /= 1000;
        scale.setZUnit("nm");
        scale.pixelDepth *= 1000;
        image = IJ.openImage(saved(image, "units.tif"));
        assertEquals("nm", image.getCalibration().getZUnit());

        Segmentation found = ConvexCut.segment(image, "");
        assertSamePixels(expected.labels(), found.labels());
        for (ResultsTable table : Arrays.asList(found.table(), ConvexCut.measure(found.labels(), null, "").table())) {
            assertEquals(0.5 * 0.5 * 1 * table.getValue("pixels", 0), table.getValue("volume", 0), 1e-3);
            for (String name : new String[] {"centroid_z", "centroid_y", "centroid_x", "surface_area"}) {
                assertArrayEquals(name, expected.table().getColumn(name), table.getColumn(name), 1e-3);
            }
        }
    }

    @Test
    public void aTitleStaysTextInASavedTable() throws Exception {
        String[] titles =
                {"=1+1", "@SUM(A1)", "\"=1+1\"", "say \"a\", then b", "a;=1+1;.tif", "a\t=1+1", "Sept2", "1e5"};
        for (String title : titles) {
            ImagePlus labels = ballLabels(1, 1);
            labels.setTitle(title);
            labels.getCalibration().setUnit("=2+2");
            ResultsTable table = ConvexCut.measure(labels, null, "").table();
            table.saveAs(path("saved.csv"));
            List<String> lines = Files.readAllLines(new File(path("saved.csv")).toPath(), StandardCharsets.ISO_8859_1);
            // ImageJ never doubles a quote, and puts quotes only round a cell that has a comma.
            String row = lines.get(1).replaceFirst("^\"([^\"]*)\"", "$1");
            assertFalse(row, row.contains("\""));
            for (String cell : row.split("[,;\t]")) {
                assertFalse(row, cell.trim().matches("[=@+].*|Sept2|1e5"));
            }
        }
        assertEquals("truth.tif", ConvexCut.measure(ballLabels(1, 1), null, "").table().getStringValue("image", 0));
    }

    @Test
    public void noFileOfAnotherKindIsReplaced() throws Exception {
        Model model = new Lesson().add(balls(1, 1, 1), ballLabels(2, 1), "").learn("steps=1").model;
        byte[] raw = Files.readAllBytes(new File(saved(balls(1, 1, 1), "raw.tif")).toPath());
        for (String name : new String[] {"raw.tif", "raw.zip", "raw.geojson"}) {
            Files.write(new File(path(name)).toPath(), raw);
            assertHas(refusal(() -> model.save(path(name))), name);
            assertHas(refusal(() -> ConvexCut.writeOutlines(ballLabels(1, 1), path(name))), name);
            assertArrayEquals(raw, Files.readAllBytes(new File(path(name)).toPath()));
        }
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
        assertEquals(Fixtures.outlinesIn(new File(path("theirs.geojson"))),
                Fixtures.outlinesIn(new File(path("ours.geojson"))));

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
        assertSamePixels(labels, Fixtures.labelsOf(Fixtures.rois(rois, labels), labels));
        assertHas(refusal(() -> ConvexCut.writeOutlines(labels, path("labels.tif"))), "or in .geojson");
    }
}
