package convexcut;

import static convexcut.Fixtures.assertHas;
import static convexcut.Fixtures.await;
import static convexcut.Fixtures.balls;
import static org.junit.Assert.assertArrayEquals;
import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertNotNull;
import static org.junit.Assert.assertNull;
import static org.junit.Assert.assertSame;
import static org.junit.Assert.assertTrue;

import convexcut.bridge.NativeModel;
import convexcut.options.Settings;
import ij.IJ;
import ij.ImagePlus;
import ij.Macro;
import ij.Prefs;
import ij.VirtualStack;
import ij.WindowManager;
import ij.gui.GenericDialog;
import ij.gui.Roi;
import ij.gui.Toolbar;
import ij.io.SaveDialog;
import ij.measure.ResultsTable;
import ij.plugin.frame.RoiManager;
import ij.process.ImageProcessor;
import java.awt.Component;
import java.awt.EventQueue;
import java.awt.FileDialog;
import java.awt.Window;
import java.awt.event.KeyEvent;
import java.awt.event.WindowEvent;
import java.io.File;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.util.Arrays;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Supplier;
import org.junit.Test;

/** Unsaved work is asked about, and the user's rows and ROIs are left alone. */
public class NothingLostIT extends Desktop {
    /** Opens two balls, and removes one of them with the correction tool. */
    private static ImagePlus corrected() throws Exception {
        ImagePlus image = balls(1, 1, 1);
        image.show();
        IJ.run(image, SEGMENT, "labels=false");
        IJ.doCommand(CORRECT);
        await("the tool", () -> find("corrections") != null && Toolbar.getPlugInTool() != null);
        click("Remove (R)");
        clickOn(image, 18, 20);
        await("the removal", () -> image.getOverlay().size() == 1 && text("corrections").contains("1 object in all"));
        return image;
    }

    /** Presses a button of the question whether to save. */
    private static void answer(String button) throws Exception {
        await("the question", () -> find("Don't Save") != null && isWaitingIn(GenericDialog.class));
        Component asked = find("Don't Save");
        click(button);
        await("the answer", () -> !asked.isShowing());
    }

    /** Answers that the work is to be saved, and returns its file. */
    private static File saveAs(String name) throws Exception {
        answer("Save...");
        Supplier<FileDialog> chooser = () -> (FileDialog) Arrays.stream(Window.getWindows())
                .filter(window -> window instanceof FileDialog && window.isVisible()).findAny().orElse(null);
        await("the file dialog", () -> chooser.get() != null && isWaitingIn(SaveDialog.class));
        EventQueue.invokeAndWait(() -> {
            chooser.get().setDirectory(FOLDER.getRoot() + File.separator);
            chooser.get().setFile(name);
            chooser.get().setVisible(false);
        });
        File file = new File(FOLDER.getRoot(), name);
        await(name, file::exists);
        return file;
    }

    private static void awaitEnd(String command) {
        await("the end of " + command, () -> Thread.getAllStackTraces().keySet().stream()
                .noneMatch(thread -> thread.getName().endsWith(command)));
    }

    @Test
    public void segmentingAgainAsksAboutCorrections() throws Exception {
        ImagePlus image = corrected();
        IJ.doCommand(SEGMENT);
        click("OK");
        answer("Cancel");
        awaitEnd(SEGMENT);
        assertEquals(1, image.getOverlay().size());

        IJ.doCommand(SEGMENT);
        click("OK");
        File edits = saveAs("again.json");
        opened("balls-labels");
        assertEquals(2, image.getOverlay().size());
        IJ.run(image, CORRECT, "edits=[" + edits + "]");
        assertEquals(1, image.getOverlay().size());
        IJ.doCommand("Close All");
        await("no question, since those corrections are in a file", () -> WindowManager.getImageCount() == 0);
    }

    @Test
    public void closingAndQuittingAskAboutCorrections() throws Exception {
        ImagePlus image = corrected();
        for (String command : new String[] {"Close All", "Quit"}) {
            IJ.doCommand(command);
            answer("Cancel");
            awaitEnd(command);
            assertNotNull(image.getWindow());
        }
        int held = Fixtures.nativeObjects();
        image.getWindow().dispatchEvent(new WindowEvent(image.getWindow(), WindowEvent.WINDOW_CLOSING));
        answer("Don't Save");
        await("the image to close", () -> image.getWindow() == null);
        await("its analysis and source to be freed", () -> Fixtures.nativeObjects() <= held - 2);
        assertNull(find("Don't Save"));
    }

    @Test
    public void theMainWindowsCloseButtonStillAsksWhileImagesAreOpen() throws Exception {
        ImagePlus image = corrected();
        IJ.run(image, CORRECT, "undo");
        IJ.getInstance().dispatchEvent(new WindowEvent(IJ.getInstance(), WindowEvent.WINDOW_CLOSING));
        await("the question", () -> image.getWindow() == null || isWaitingIn(GenericDialog.class));
        assertNull("nothing of the plugin's is unsaved", find("Don't Save"));
        assertNotNull(image.getWindow());
        click("Cancel");
        awaitEnd("Quit");
        assertNotNull(image.getWindow());
    }

    @Test
    public void correctionsCanBeSavedAfterAnotherPluginHasClosedTheImage() throws Exception {
        corrected().close();
        assertHas(new String(Files.readAllBytes(saveAs("late.json").toPath()), StandardCharsets.UTF_8), "remove");
    }

    @Test
    public void aMacroIsNeverAskedButTheLogTells() throws Exception {
        ImagePlus image = corrected();
        IJ.log("\\Clear");
        IJ.runMacro("run('" + SEGMENT + "', 'labels=false'); run('" + CORRECT + "', 'edits=[remove 20,18]'); close();");
        assertNull(image.getWindow());
        String line = "dropped without saving: the corrections of balls.tif";
        await("that line twice", () -> IJ.getLog().split(line, -1).length == 3);
        assertNull(find("Don't Save"));
    }

    @Test
    public void theResultsOfImagesClosedInBatchModeDoNotPileUp() throws Exception {
        String once = "newImage('a', '8-bit black', 20, 20, 1); run('" + SEGMENT + "', 'mode=mask labels=false');"
                + "close();";
        IJ.runMacro("setBatchMode(true);" + once);
        int afterOne = Fixtures.nativeObjects();
        IJ.runMacro("setBatchMode(true); for (i = 0; i < 8; i++) {" + once + "}");
        assertTrue("eight more results hold no more than one did", Fixtures.nativeObjects() <= afterOne);
    }

    @Test
    public void aResultInBatchModeIsEndedByTheNextRunEvenAfterAGarbageCollection() throws Exception {
        String segment = "newImage('disc', '8-bit black', 20, 20, 1); setColor(255); fillOval(5, 5, 10, 10);"
                + "run('" + SEGMENT + "', 'mode=mask labels=false');";
        IJ.log("\\Clear");
        IJ.runMacro("setBatchMode(true);" + segment + "run('" + CORRECT + "', 'edits=[remove 10,10]'); close();");
        IJ.runMacro("setBatchMode(true); newImage('other', '8-bit black', 2, 2, 1); close();");
        System.gc();
        IJ.runMacro("setBatchMode(true);" + segment + "close();");
        await("the loss", () -> IJ.getLog().contains("dropped without saving: the corrections of disc"));
    }

    @Test
    public void aModelIsNeitherDroppedUnaskedNorReplacedByAStoppedRun() throws Exception {
        ImagePlus image = balls(1, 1, 1);
        image.show();
        IJ.run(image, SEGMENT, "mode=auto");
        IJ.run(LEARN, "steps=1 seed=1");
        IJ.run(LEARN, "steps=1 seed=2");
        assertHas(IJ.getLog(), "dropped without saving: the model");
        NativeModel trained = Settings.lastLearned;
        IJ.doCommand("Quit");
        answer("Cancel");
        IJ.doCommand(LEARN);
        use("steps", "100000");
        click("OK");
        File saved = saveAs("asked.model");
        await("the stop", () -> {
            IJ.setKeyDown(KeyEvent.VK_ESCAPE);
            return IJ.getLog().contains("the model stays as it was");
        });
        awaitEnd(LEARN);
        IJ.resetEscape();
        assertSame(trained, Settings.lastLearned);
        assertEquals(trained.info.sha256, Model.open(saved.getPath()).sha256);
        assertHas(Prefs.get("convexcut.settings", ""), "asked.model");

        IJ.doCommand(LEARN);
        use("steps", "1");
        click("keep_examples");
        click("OK");
        await("a new model, without a question", () -> Settings.lastLearned != trained);
        awaitEnd(LEARN);
        IJ.run("Save ConvexCut Model...", "save=[" + saved + "]");
    }

    @Test
    public void aRunThatIsStoppedAtOnceLeavesTheEarlierResult() {
        ImageProcessor nuclei = ConvexCut.sample().getProcessor();
        AtomicBoolean stopping = new AtomicBoolean();
        ImagePlus image = new ImagePlus("nuclei", new VirtualStack(nuclei.getWidth(), nuclei.getHeight(), 1) {
            @Override
            public ImageProcessor getProcessor(int index) {
                if (stopping.get()) {
                    IJ.setKeyDown(KeyEvent.VK_ESCAPE);
                }
                return nuclei.duplicate();
            }
        });
        image.show();
        IJ.run(image, SEGMENT, "labels=false");
        int outlines = image.getOverlay().size();
        stopping.set(true);
        try {
            IJ.run(image, SEGMENT, "labels=false");
        } catch (RuntimeException macroEnded) {
            assertEquals(Macro.MACRO_CANCELED, macroEnded.getMessage());
        } finally {
            stopping.set(false);
            IJ.resetEscape();
        }
        assertHas(IJ.getLog(), "nuclei: stopped before any object was found");
        assertEquals(outlines, image.getOverlay().size());
    }

    @Test
    public void theTableFollowsCorrectionsAndOtherRowsStay() {
        ResultsTable results = ResultsTable.getResultsTable();
        results.reset();
        ImagePlus first = balls(1, 1, 1), second = balls(1, 1, 2);
        second.setTitle("second.tif");
        first.show();
        second.show();
        IJ.run(first, SEGMENT, "table labels=false");
        IJ.run(second, SEGMENT, "table labels=false");
        results.incrementCounter();
        results.addValue("remark", "mine");
        results.show("Results");

        IJ.run(first, CORRECT, "edits=[split 22,38 22,48] table");
        IJ.run(first, CORRECT, "table");
        assertEquals(5 + 1 + 3, results.size());
        assertEquals("second.tif", results.getStringValue("image", 0));
        assertArrayEquals(new double[] {1, 1, 2, 2, 2}, Arrays.copyOf(results.getColumn("frame"), 5), 0);
        assertEquals("mine", results.getStringValue("remark", 5));
        for (int row = 0; row < results.size(); row++) {
            assertEquals(results.getRowAsString(row), IJ.getTextPanel().getLine(row));
            assertEquals(row > 5, results.getStringValue("image", row).equals("balls.tif"));
            assertEquals(row == 5, results.getStringValue("remark", row).equals("mine"));
        }

        first.getCalibration().pixelWidth *= 2;
        IJ.run(first, CORRECT, "undo table");
        assertEquals(5 + 1 + 2, results.size());
        assertEquals("the scale as it is now", results.getValue("pixels", 7) / 2, results.getValue("area", 7), 1e-9);
        results.reset();
    }

    @Test
    public void theRoiManagerFollowsCorrectionsAndOtherRoisStay() {
        RoiManager manager = RoiManager.getRoiManager();
        ImagePlus image = balls(1, 1, 2);
        image.show();
        IJ.run(image, SEGMENT, "rois labels=false");
        manager.addRoi(new Roi(1, 1, 5, 5));
        manager.rename(5, "mine");
        manager.rename(4, "a good one");
        IJ.run(image, CORRECT, "edits=[remove 20,18; remove@2 20,18] rois");
        IJ.run(image, CORRECT, "rois");
        assertEquals(2 + 3, manager.getCount());
        assertEquals(Arrays.asList("a good one", "mine"), Arrays.asList(manager.getName(0), manager.getName(1)));
        assertTrue(Arrays.stream(manager.getRoisAsArray()).noneMatch(roi -> roi.contains(18, 20)));
        manager.close();
    }
}
