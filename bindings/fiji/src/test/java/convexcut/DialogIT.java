package convexcut;

import static convexcut.Fixtures.assertHas;
import static convexcut.Fixtures.assertSamePixels;
import static convexcut.Fixtures.await;
import static org.junit.Assert.assertArrayEquals;
import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertNull;

import convexcut.options.Option;
import ij.IJ;
import ij.ImagePlus;
import ij.Prefs;
import ij.WindowManager;
import ij.gui.Line;
import ij.gui.Overlay;
import ij.gui.Roi;
import ij.gui.Toolbar;
import ij.measure.ResultsTable;
import ij.plugin.frame.Recorder;
import ij.plugin.frame.RoiManager;
import java.awt.Checkbox;
import java.awt.event.KeyEvent;
import java.io.File;
import java.util.Arrays;
import java.util.stream.Collectors;
import javax.swing.JLabel;
import org.junit.Test;

/** The menu and the dialog, in an ImageJ with its windows. */
public class DialogIT extends Desktop {
    @Test
    public void theDialogIsRecordedReplayedAndRemembered() throws Exception {
        Recorder recorder = new Recorder();
        RoiManager manager = RoiManager.getRoiManager();
        manager.addRoi(new Roi(1, 1, 5, 5));
        ImagePlus image = askAbout(Fixtures.balls(2, 1, 2));
        assertNull(find("gap"));
        assertNull(find("coarseness"));
        use("split", "2");
        await("a refusal", () -> !find("OK").isEnabled() && text("status").startsWith("split: "));
        use("split", "0.6");
        use("channel", "2");
        click("Advanced options");
        use("directions", "16");
        click("rois");
        click("table");
        click("OK");
        ImagePlus labels = opened("balls-labels");
        assertEquals(1 + 3 + 4, manager.getCount());
        assertEquals(2, manager.getRoi(7).getTPosition());
        assertEquals(7, ResultsTable.getResultsTable().size());
        assertEquals(0.9, ResultsTable.getResultsTable().getValue("confidence", 6), 0.1);
        assertHas(IJ.getLog(), "frame 2: 4 objects, diameter");

        String macro =
                Arrays.stream(recorder.getText().split("\n")).filter(line -> line.contains(SEGMENT)).findAny().get();
        recorder.close();
        Option.all().stream()
                .filter(option -> option.appliesTo("auto"))
                .forEach(option -> assertHas(macro, option.name + "="));
        assertHas(macro, "directions=16");
        IJ.runMacro("selectImage('balls.tif');" + macro);
        assertSamePixels(labels, opened("balls-labels-1"));
        assertEquals("a second run replaces its own outlines", 7, image.getOverlay().size());
        manager.close();

        IJ.doCommand(SEGMENT);
        await("the dialog", () -> find("OK") != null);
        assertEquals("0.6", text("split"));
        assertEquals("16", text("directions"));
        click("Cancel");
    }

    @Test
    public void segmentLearnAndSegmentNeedNoFile() throws Exception {
        Recorder recorder = new Recorder();
        ImagePlus image = askAbout(Fixtures.balls(1, 1, 1));
        click("OK");
        await("the labels in front", () -> WindowManager.getCurrentImage() == opened("balls-labels"));
        IJ.doCommand(LEARN);
        use("steps", "none");
        await("a refusal", () -> !find("OK").isEnabled() && text("status").startsWith("steps: "));
        use("steps", "2");
        image.setRoi(0, 0, 60, 50);
        await("the region", () -> text("status").contains("balls.tif, within the selection must be labelled"));
        click("OK");
        await("the model", () -> String.valueOf(IJ.getLog()).contains("is now set to this model"));
        opened("balls-labels");
        assertHas(recorder.getText(), LEARN + "\", \"image=balls.tif labels=balls-labels region=selection ");

        WindowManager.setCurrentWindow(image.getWindow());
        IJ.doCommand(SEGMENT);
        click("OK");
        opened("balls-labels-1");
        assertHas(recorder.getText(), " model=learned ");
        IJ.run("Save ConvexCut Model...", "save=[" + new File(FOLDER.getRoot(), "first.model") + "]");
        recorder.close();
    }

    @Test
    public void aChannelIsSegmentedCorrectedLearnedAndSegmentedAgain() throws Exception {
        File file = Fixtures.inRepository("tests/front_ends/three_channels.tif");
        ImagePlus image = askAbout(IJ.openImage(file.getPath()));
        use("channel", "2");
        click("OK");
        opened("three_channels-labels");
        IJ.run(image, CORRECT, "edits=[remove 16,16] save=[" + new File(FOLDER.getRoot(), "edits.json") + "]");
        IJ.run(image, LEARN, "steps=2");
        assertHas(IJ.getLog(), "three_channels.tif, channel 2: labelled by three_channels-labels");
        assertHas(IJ.getLog(), "11 labelled objects; F1 0.9");
        for (String channel : new String[] {"channel=2", "channel=auto"}) {
            IJ.run(image, SEGMENT, "model=learned labels=false " + channel);
            assertEquals(12, image.getOverlay().size(), 1);
        }
        IJ.run("Save ConvexCut Model...", "save=[" + new File(FOLDER.getRoot(), "second.model") + "]");
    }

    @Test
    public void clicksAreRecordedAndReplayed() throws Exception {
        Recorder recorder = new Recorder();
        ImagePlus image = Fixtures.balls(1, 1, 2);
        image.show();
        IJ.run(image, SEGMENT, "mode=auto");
        ImagePlus labels = opened("balls-labels");
        IJ.doCommand("Correct Convex Objects...");
        await("the tool", () -> find("corrections") != null && Toolbar.getPlugInTool() != null);
        press(KeyEvent.VK_N);
        await("a doubtful object", () -> text("corrections").contains("number 1 of 2"));
        assertEquals(2 + 3 + 1, image.getOverlay().size());
        image.setT(2);
        clickOn(image, 65, 18);
        clickOn(image, 75, 18);
        await("the split", () -> text("corrections").contains("6 objects in all"));
        press(KeyEvent.VK_R);
        clickOn(labels, 18, 20);
        clickOn(labels, 43, 22);
        await("the removals", () -> text("corrections").contains("4 objects in all"));
        press(KeyEvent.VK_U);
        await("the undo", () -> text("corrections").contains("5 objects in all"));
        assertEquals(5, image.getOverlay().size());

        String macro = Arrays.stream(recorder.getText().split("\n")).filter(line -> line.contains("Correct Convex"))
                .collect(Collectors.joining());
        recorder.close();
        assertHas(macro, "edits=[split@2 18,65 18,75]");
        IJ.runMacro("selectImage('balls.tif'); run('" + SEGMENT + "', 'mode=auto');" + macro);
        assertSamePixels(labels, opened("balls-labels-1"));
        clickOn(labels, 43, 22);
        await("a refusal", () -> text("corrections").contains("not the latest label image"));
    }

    @Test
    public void rowsAreKeptApartFromOtherMeasurements() {
        ResultsTable results = ResultsTable.getResultsTable();
        results.reset();
        ImagePlus image = Fixtures.balls(1, 1, 1);
        image.show();
        IJ.run(image, "Measure", "");
        String headings = results.getColumnHeadings();
        IJ.run(image, SEGMENT, "table labels=false");
        IJ.run(Fixtures.balls(1, 1, 2), SEGMENT, "table labels=false");
        assertEquals(1, results.size());
        assertEquals(headings, results.getColumnHeadings());
        ResultsTable own = ResultsTable.getResultsTable("ConvexCut Results");
        assertArrayEquals(new double[] {Double.NaN, Double.NaN, 1, 1, 2, 2, 2}, own.getColumn("frame"), 0);
        assertEquals("balls.tif", own.getStringValue("image", 6));
        results.reset();
    }

    @Test
    public void thePreviewFollowsTheFrameAndLeavesNoTrace() throws Exception {
        ImagePlus image = Fixtures.balls(1, 1, 3);
        image.setOverlay(new Overlay(new Roi(1, 1, 5, 5)));
        askAbout(image);
        click("Preview");
        await("two outlines", () -> image.getOverlay().size() == 1 + 2 && text("status").contains("2 objects"));
        image.setT(3);
        await("four outlines", () -> image.getOverlay().size() == 1 + 4);
        click("Cancel");
        await("the user's own overlay", () -> image.getOverlay().size() == 1);
        assertEquals(1, WindowManager.getImageCount());
    }

    @Test
    public void aNoteInTheDialogNamesAnOptionByItsCaption() throws Exception {
        askAbout(IJ.createImage("blank", "8-bit black", 40, 40, 1));
        click("Preview");
        await("the note", () -> text("status").contains("\"Object diameter (px)\""));
    }

    @Test
    public void strokesAndHullsAreSetInTheDialog() throws Exception {
        ImagePlus image = askAbout(Fixtures.balls(1, 1, 1));
        use("mode", "scribbles");
        Roi[] lines = {new Line(2, 40, 90, 40), new Line(11, 20, 25, 20), new Line(36, 22, 50, 22)};
        for (int i = 0; i < lines.length; i++) {
            image.setRoi(lines[i]);
            use("class", "" + (i + 1));
            click("Add selection as a stroke");
        }
        image.setRoi(new Line(2, 2, 20, 2));
        use("class", "4");
        click("Add selection as a stroke");
        click("Undo stroke");
        assertEquals(3, image.getOverlay().size());
        assertEquals(3, Arrays.stream(image.getOverlay().toArray()).map(Roi::getStrokeColor).distinct().count());
        click("Which classes may lie inside which...");
        click("3=2");
        assertEquals("2", ((Checkbox) find("3=2")).getLabel());
        click("OK");
        click("Advanced options");
        await("the relation", () -> find("hull") != null && text("hull").equals("3=2,3"));
        click("OK");
        opened("balls-labels");
        assertEquals(3, opened("balls-classes").getProcessor().get(43, 25));
    }

    @Test
    public void escapeStopsWithTheBestSoFar() throws Exception {
        ImagePlus image = ConvexCut.sample();
        image.setRoi(0, 0, 100, 100);
        askAbout(image);
        use("mode", "superpixels");
        click("Proof");
        use("gap", "0");
        click("OK");
        await("the proof", () -> within(IJ.getInstance())
                .anyMatch(control -> control instanceof JLabel && ((JLabel) control).getText().contains("proof")));
        await("the stop", () -> {
            IJ.setKeyDown(KeyEvent.VK_ESCAPE);
            return !image.isLocked();
        });
        opened("nuclei-labels");
        IJ.resetEscape();
        assertHas(IJ.getLog(), "(cancelled)");
    }

    @Test
    public void splitFollowsTheBackgroundSettingAndTheLut() {
        ImagePlus expected = ConvexCut.segment(Fixtures.mask(), "mode=mask").labels();
        for (int way = 0; way < 4; way++) {
            Prefs.blackBackground = way % 2 == 0;
            ImagePlus mask = Fixtures.mask();
            if (way >= 2) {
                mask.getProcessor().invertLut();
            }
            if (way == 1 || way == 2) {
                mask.getProcessor().invert();
            }
            mask.show();
            IJ.run("Split Convex Objects");
            assertSamePixels(expected, opened("mask-labels"));
            assertEquals("3", IJ.runMacro("selectImage('mask-separated'); run('Analyze Particles...', 'clear');"
                    + "return '' + nResults;"));
            IJ.run("Close All");
        }
        ResultsTable.getResultsTable().reset();
    }
}
