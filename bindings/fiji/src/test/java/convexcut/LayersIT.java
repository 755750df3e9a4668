package convexcut;

import static convexcut.Fixtures.assertHas;
import static convexcut.Fixtures.assertSamePixels;
import static convexcut.Fixtures.assertSameTable;
import static convexcut.Fixtures.await;
import static org.junit.Assert.assertArrayEquals;
import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertFalse;
import static org.junit.Assert.assertNull;

import ij.IJ;
import ij.ImagePlus;
import ij.gui.Roi;
import ij.measure.ResultsTable;
import ij.plugin.frame.Recorder;
import ij.plugin.frame.RoiManager;
import ij.process.ImageProcessor;
import java.awt.Choice;
import java.awt.Color;
import java.awt.Point;
import java.io.File;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.Test;

/** Whole cells with their nuclei and spots: the layers and tables of the command, in scripts and in windows. */
public class LayersIT extends Desktop {
    private static final String ROLES = "nuclei=DAPI cells=[actin,CD45] spots=4 diameter=16";
    private static final String[] NAMES = {"DAPI", "actin", "CD45", "53BP1"};
    /** The x and y of each centre. The first two cells touch. */
    private static final int[][] CELLS = {{24, 28}, {60, 28}, {108, 30}},
            SPOTS = {{24, 28}, {24, 41}, {60, 15}, {105, 27}, {111, 33}};

    /** Three round cells, with a channel for their nuclei, two for their cytoplasm and one for five spots. */
    static ImagePlus cells(int slices, int frames) {
        ImagePlus image = IJ.createImage("cells.tif", "16-bit", 132, 56, NAMES.length, slices, frames);
        Random random = new Random(1);
        for (int index = 1; index <= image.getStackSize(); index++) {
            int[] at = image.convertIndexToPosition(index);
            ImageProcessor plane = image.getStack().getProcessor(index);
            for (int i = 0; i < plane.getPixelCount(); i++) {
                double x = i % plane.getWidth(), y = i / plane.getWidth(), dz = 3 * (at[1] - (slices + 1) / 2.0);
                double nearest = Arrays.stream(at[0] == 4 ? SPOTS : CELLS)
                        .mapToDouble(c -> Math.hypot(dz, Math.hypot(x - c[0], y - c[1]))).min().getAsDouble();
                double level = at[0] == 4 ? Math.exp(-nearest * nearest / 4) : nearest < (at[0] == 1 ? 8 : 18) ? 1 : 0;
                plane.set(i, (int) (100 + 8 * random.nextGaussian() + 800 * level));
            }
            image.getStack().setSliceLabel(NAMES[at[0] - 1], index);
        }
        image.getCalibration().setUnit("micron");
        image.getCalibration().pixelWidth = image.getCalibration().pixelHeight = 0.5;
        image.getCalibration().pixelDepth = 1.5;
        return image;
    }

    private static String path(String name) {
        return new File(FOLDER.getRoot(), name).getPath();
    }

    /** Compares every layer and both tables with what the command gives for the image, after the same edits. */
    private static void assertAsTheCommand(ImagePlus image, Segmentation found) throws Exception {
        IJ.saveAsTiff(image, path("cells.tif"));
        Files.write(new File(path("edits.json")).toPath(), found.edits().getBytes(StandardCharsets.UTF_8));
        Fixtures.command("segment", path("cells.tif"), "-o", path("out.tif"), "--table", path("out.csv"), "--edits",
                path("edits.json"), "--nuclei", "DAPI", "--cells", "actin,CD45", "--spots", "4", "--diameter", "16");
        assertSamePixels(IJ.openImage(path("out.tif")), found.labels());
        assertSamePixels(IJ.openImage(path("out.nuclei.tif")), found.nuclei());
        assertSamePixels(IJ.openImage(path("out.spots.tif")), found.spots());
        assertSameTable(new File(path("out.csv")), found.table(), image.getCalibration());
        assertSameTable(new File(path("out.spots.csv")), found.spotTable(), image.getCalibration());
        assertOutlined(found.labels(), "cell", new Color(255, 225, 0), found.rois());
        assertOutlined(found.nuclei(), "nucleus", new Color(0, 230, 255), found.rois());
        assertOutlined(found.spots(), "spot", new Color(255, 70, 255), found.rois());
    }

    /** Each object of each plane has an outline with its name and colour, round its own pixels; and no other has. */
    private static void assertOutlined(ImagePlus labels, String noun, Color colour, List<Roi> rois) {
        Set<String> expected = new TreeSet<>(), outlined = new TreeSet<>();
        for (int index = 1; index <= labels.getStackSize(); index++) {
            for (short label : (short[]) labels.getStack().getPixels(index)) {
                if (label != 0) {
                    expected.add(index + ":" + label);
                }
            }
        }
        for (Roi roi : rois.stream().filter(any -> any.getName().contains(noun + "-")).toArray(Roi[]::new)) {
            int index = labels.getStackIndex(1, roi.getZPosition(), roi.getTPosition());
            int label = Integer.parseInt(roi.getName().replaceFirst(".*-", ""));
            Point first = roi.getContainedPoints()[0];
            assertEquals(roi.getName(), label, labels.getStack().getProcessor(index).get(first.x, first.y));
            assertEquals(colour, roi.getStrokeColor());
            outlined.add(index + ":" + label);
        }
        assertFalse(expected.isEmpty());
        assertEquals(expected, outlined);
    }

    @Test
    public void aSeriesIsTheCommandsThroughCorrectionsAndUndo() throws Exception {
        ImagePlus image = cells(1, 2);
        Segmentation found = ConvexCut.segment(image, ROLES);
        found.correct("split@2 30,104 30,112; remove@1 28,24");
        assertAsTheCommand(image, found);
        assertEquals(0, found.nuclei().getStack().getProcessor(1).get(24, 28));
        found.undo();
        found.undo();
        assertAsTheCommand(image, found);
    }

    @Test
    public void aVolumeIsTheCommandsAfterACorrection() throws Exception {
        ImagePlus image = cells(9, 1);
        Segmentation found = ConvexCut.segment(image, ROLES);
        found.correct("remove 4,28,24");
        assertAsTheCommand(image, found);
    }

    @Test
    public void theOutermostRoleGivesTheObjects() {
        Segmentation found = ConvexCut.segment(cells(1, 1), "nuclei=1 spots=53BP1 diameter=16");
        assertNull(found.nuclei());
        assertOutlined(found.labels(), "nucleus", new Color(0, 230, 255), found.rois());
        assertOutlined(found.spots(), "spot", new Color(255, 70, 255), found.rois());
        found = ConvexCut.segment(cells(1, 1), "spots=53BP1");
        assertNull(found.spots());
        assertNull(found.spotTable());
        assertOutlined(found.labels(), "spot", new Color(255, 70, 255), found.rois());
        assertHas(Fixtures.refusal(() -> ConvexCut.segment(cells(1, 1), "nuclei=Hoechst")), "1: DAPI, 2: actin");
    }

    @Test
    public void onlyTheOutermostRoisAreLabelsAndLearningTakesTheirRoles() {
        ImagePlus image = cells(1, 1);
        Segmentation found = ConvexCut.segment(image, ROLES);
        assertSamePixels(found.labels(), Fixtures.labelsOf(Fixtures.rois(found.rois(), image), image));
        Lesson lesson = new Lesson().add(image, found.rois().toArray(new Roi[0]), "");
        assertHas(lesson.log().get(0), "cells.tif, cells=actin,CD45 nuclei=DAPI: labelled by the ROIs");
        Learned learned = lesson.learn("steps=1 diameter=16");
        assertEquals(found.table().size(), learned.objects);
        Segmentation again = learned.model.segment(image, "diameter=16");
        assertOutlined(again.labels(), "cell", new Color(255, 225, 0), again.rois());
        assertHas(new Lesson().add(image, found.nuclei(), "").log().get(0), "cells.tif, nuclei=DAPI: ");
    }

    private static List<String> listed(String option) {
        Choice list = (Choice) find(option);
        return IntStream.range(0, list.getItemCount()).mapToObj(list::getItem).collect(Collectors.toList());
    }

    @Test
    public void theDialogListsChannelsByNameAndIsReplayed() throws Exception {
        Recorder recorder = new Recorder();
        ImagePlus image = askAbout(cells(1, 1));
        assertEquals(Arrays.asList("none", "auto", "1: DAPI", "2: actin", "3: CD45", "4: 53BP1"), listed("nuclei"));
        assertEquals(Arrays.asList("auto", "all", "1: DAPI", "2: actin", "3: CD45", "4: 53BP1"), listed("channel"));
        assertNull(find("spot_sensitivity"));
        use("channel", "2");
        use("nuclei", "1");
        assertFalse(find("channel").isEnabled());
        use("cells", "2");
        click("Several...");
        click("3: CD45");
        click("OK");
        await("both channels", () -> ((Choice) find("cells")).getSelectedItem().equals("2: actin + 3: CD45"));
        use("spots", "4");
        use("diameter", "16");
        use("sensitivity", "0.4");
        assertNull(find("tessellate"));
        use("spot_sensitivity", "0.45");
        click("Preview");
        await("the preview", () -> text("status").contains(" spots"));
        int outlines = image.getOverlay().size();
        click("OK");
        ImagePlus[] layers = {opened("cells-labels"), opened("cells-nuclei"), opened("cells-spots")};
        assertEquals(outlines, image.getOverlay().size());
        assertOutlined(layers[2], "spot", new Color(255, 70, 255), Arrays.asList(image.getOverlay().toArray()));

        String macro =
                Arrays.stream(recorder.getText().split("\n")).filter(line -> line.contains(SEGMENT)).findAny().get();
        recorder.close();
        assertHas(macro, " channel=auto nuclei=DAPI cells=actin,CD45 spots=53BP1 ");
        assertHas(macro, " sensitivity=0.4 ");
        assertHas(macro, " spot_sensitivity=0.45 ");
        IJ.runMacro("selectImage('cells.tif');" + macro);
        Arrays.stream(layers).forEach(layer -> assertSamePixels(layer, opened(layer.getTitle() + "-1")));

        IJ.doCommand(LEARN);
        await("the roles to learn", () -> find("cells") != null);
        assertEquals("2: actin + 3: CD45", ((Choice) find("cells")).getSelectedItem());
        click("Cancel");
        await("the dialog to close", () -> find("OK") == null);
        IJ.run("Close All");
        askAbout(cells(1, 1));
        assertEquals("4: 53BP1", ((Choice) find("spots")).getSelectedItem());
        use("spots", "auto");
        click("OK");
        opened("cells-labels");
        IJ.run("Close All");
        askAbout(IJ.createImage("smear", "RGB white", 40, 40, 1));
        assertEquals(Arrays.asList("none", "auto", "1: red", "2: green", "3: blue"), listed("cells"));
        assertEquals("the role of other channels", "none", ((Choice) find("spots")).getSelectedItem());
    }

    @Test
    public void windowsRoisAndBothTablesFollowClicksAndPaint() {
        ResultsTable.getResultsTable().reset();
        ImagePlus image = cells(1, 1);
        image.show();
        IJ.run(image, SEGMENT, ROLES + " table rois");
        ImagePlus labels = opened("cells-labels"), nuclei = opened("cells-nuclei");
        double[] parents = ResultsTable.getResultsTable("ConvexCut Spots").getColumn("parent");
        assertHas(ResultsTable.getResultsTable().getColumnHeadings(), "unit\tnuclei\tspots\tnucleus_spots\tarea");
        int cells = ResultsTable.getResultsTable().size(), first = labels.getProcessor().get(24, 28);

        IJ.run(nuclei, CORRECT, "edits=[remove 28,24] table rois");
        assertEquals(cells - 1, ResultsTable.getResultsTable().size());
        assertArrayEquals(Arrays.stream(parents).map(parent -> parent == first ? 0 : parent).toArray(),
                ResultsTable.getResultsTable("ConvexCut Spots").getColumn("parent"), 0);
        List<Roi> managed = Arrays.asList(RoiManager.getInstance().getRoisAsArray());
        assertEquals(image.getOverlay().size(), managed.size());
        assertOutlined(nuclei, "nucleus", new Color(0, 230, 255), managed);

        labels.getProcessor().setValue(0);
        labels.getProcessor().fill(new Roi(84, 0, 48, 56));
        IJ.run(image, CORRECT, "undo");
        assertEquals(first, nuclei.getProcessor().get(24, 28));
        assertEquals(0, nuclei.getProcessor().get(108, 30));
        assertOutlined(nuclei, "nucleus", new Color(0, 230, 255), Arrays.asList(image.getOverlay().toArray()));
        RoiManager.getInstance().close();
    }
}
