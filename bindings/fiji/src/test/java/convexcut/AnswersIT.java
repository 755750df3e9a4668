package convexcut;

import static convexcut.Fixtures.assertHas;
import static convexcut.Fixtures.await;
import static org.junit.Assert.assertArrayEquals;
import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertNull;
import static org.junit.Assert.assertTrue;

import ij.IJ;
import ij.ImagePlus;
import ij.gui.Roi;
import ij.measure.ResultsTable;
import ij.plugin.frame.Recorder;
import ij.process.ImageProcessor;
import java.awt.Choice;
import java.io.File;
import java.nio.file.Files;
import java.util.Arrays;
import java.util.Random;
import org.junit.After;
import org.junit.Test;

/** A plate, a stain and a size distribution, each from one dialog. */
public class AnswersIT extends Desktop {
    private static final String FOLDER_COMMAND = "Segment Folder...", PATTERN = "{well}_s{site}_{channel}";

    private static File file(String name) {
        return new File(FOLDER.getRoot(), name);
    }

    private static ResultsTable summary() {
        return ResultsTable.getResultsTable("ConvexCut Summary");
    }

    @After
    public void forgetTheTables() {
        ResultsTable.getResultsTable().reset();
        if (summary() != null) {
            summary().reset();
        }
    }

    /** The wells A01 to A03 have 2, 3 and 4 nuclei, and one ball more in the channel GFP. */
    private static File plate() {
        File plate = file("my plate");
        plate.mkdir();
        ImagePlus all = Fixtures.balls(2, 1, 3);
        for (int index = 1; index <= all.getStackSize(); index++) {
            int[] at = all.convertIndexToPosition(index);
            String name = "A0" + at[2] + "_s1_" + (at[0] == 1 ? "DAPI" : "GFP") + ".tif";
            IJ.saveAsTiff(new ImagePlus(name, all.getStack().getProcessor(index)), new File(plate, name).getPath());
        }
        return plate;
    }

    /** Five nuclei on a pale slide, of which the first two from the left are brown and the others blue. */
    private static ImagePlus slide() {
        ImagePlus slide = IJ.createImage("slide.tif", "RGB", Fixtures.WIDTH, Fixtures.HEIGHT, 1);
        ImageProcessor labels = Fixtures.ballLabels(5, 1).getProcessor();
        Random random = new Random(1);
        for (int i = 0; i < labels.getPixelCount(); i++) {
            int colour = labels.get(i) == 0 ? 0xeeeae8 : i % Fixtures.WIDTH < 34 ? 0x785028 : 0x5a5aa0;
            slide.getProcessor().set(i, colour + 0x010101 * random.nextInt(6));
        }
        return slide;
    }

    @Test
    public void aPlateIsSegmentedFromOneDialogAndReplayed() throws Exception {
        Recorder recorder = new Recorder();
        IJ.doCommand(FOLDER_COMMAND);
        await("a request", () -> find("OK") != null && !find("OK").isEnabled());
        use("folder", plate().getPath());
        await("the files", () -> text("status").startsWith("6 images"));
        use("name_pattern", PATTERN);
        await("the groups", () -> text("status").startsWith("3 images of 2 channels"));
        use("nuclei", "1: DAPI");
        use("voxel_size", "0.5um");
        use("diameter", "9um");
        click("open_report");
        click("OK");
        await("the summary", () -> summary() != null && summary().size() == 3);
        assertEquals("A03", summary().getStringValue("well", 2));
        assertArrayEquals(new double[] {2, 3, 4}, summary().getColumn("objects"), 0);
        assertTrue(file("my plate-results/report.html").length() > 0);

        File objects = file("my plate-results/objects.csv");
        assertArrayEquals(ConvexCut.segment(Fixtures.balls(2, 1, 3), "nuclei=1 diameter=18").table().getColumn("area"),
                ResultsTable.open(objects.getPath()).getColumn("area"), 1e-6);

        String macro = Arrays.stream(recorder.getText().split("\n")).filter(line -> line.contains(FOLDER_COMMAND))
                .findAny().get();
        recorder.close();
        IJ.runMacro(macro.replace("results=auto", "results=[" + file("again") + "]"));
        assertEquals(Files.readAllLines(objects.toPath()), Files.readAllLines(file("again/objects.csv").toPath()));

        IJ.doCommand(FOLDER_COMMAND);
        await("the warning", () -> find("status") != null && text("status").contains("replace those"));
        assertEquals("1: DAPI", ((Choice) find("nuclei")).getSelectedItem());
    }

    @Test
    public void positiveObjectsAreColouredCountedAndFollowAClick() throws Exception {
        ImagePlus image = askAbout(slide());
        use("stains", "h-dab");
        use("positive", "mean_intensity_dab>0.3");
        click("table");
        click("summary");
        click("OK");
        opened("slide-labels");
        assertEquals(40, summary().getValue("positive_percent", 0), 1e-9);
        assertHas(IJ.getLog(), "positive 40.0%");
        for (Roi outline : image.getOverlay()) {
            assertEquals(outline.getBounds().x < 30, outline.getStrokeColor().getRed() > 200);
        }
        IJ.run(image, CORRECT, "edits=[remove 20,18] table save=[" + file("edits.json") + "]");
        assertArrayEquals(new double[] {25}, summary().getColumn("positive_percent"), 1e-9);
        IJ.run(image, "Save ConvexCut Report...", "save=[" + file("slide.html") + "]");
        IJ.run(image, "Save ConvexCut Report...", "save=[" + file("slide.csv") + "]");
        assertTrue(file("slide.html").length() > 0);
        assertEquals(25, ResultsTable.open(file("slide.csv").getPath()).getValue("positive_percent", 0), 1e-9);

        IJ.run(image, "Measure Labelled Objects...", "stains=h-dab positive=mean_intensity_dab<0.3 summary");
        assertEquals(75, summary().getValue("positive_percent", 1), 1e-9);
    }

    @Test
    public void aDialogNamesTheChannelsAndAMacroKeepsTheirNumbers() throws Exception {
        ImagePlus image = askAbout(LayersIT.cells(1, 1));
        assertNull("only a colour image has stains", find("stains"));
        click("table");
        click("OK");
        opened("cells-labels");
        ResultsTable results = ResultsTable.getResultsTable();
        double[] named = results.getColumn("mean_intensity_actin");
        assertEquals(Arrays.asList("image", "label", "area"), Arrays.asList(results.getHeadings()).subList(0, 3));
        results.reset();
        IJ.run(image, SEGMENT, "table");
        assertArrayEquals(named, results.getColumn("mean_intensity_c2"), 0);
        assertArrayEquals(results.getColumn("area"), results.getColumn("size"), 0);
    }

    @Test
    public void theMedianDiameterIsInTheImagesUnit() {
        ResultsTable rows = ConvexCut.segment(Fixtures.balls(1, 1, 2), "overlap diameter=9um").summary();
        assertArrayEquals(new double[] {9.3, 9.3}, rows.getColumn("d50_volume"), 0.4);
    }
}
