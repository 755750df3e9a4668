package convexcut;

import static convexcut.Fixtures.assertHas;
import static convexcut.Fixtures.assertSamePixels;
import static org.junit.Assert.assertArrayEquals;
import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertNull;
import static org.junit.Assert.assertTrue;

import ij.IJ;
import ij.ImageJ;
import ij.ImagePlus;
import ij.Menus;
import ij.Prefs;
import ij.WindowManager;
import ij.gui.ImageCanvas;
import ij.gui.Line;
import ij.gui.Overlay;
import ij.gui.Roi;
import ij.gui.Toolbar;
import ij.measure.ResultsTable;
import ij.plugin.frame.Recorder;
import ij.plugin.frame.RoiManager;
import java.awt.Button;
import java.awt.Checkbox;
import java.awt.Choice;
import java.awt.Component;
import java.awt.Container;
import java.awt.Dialog;
import java.awt.EventQueue;
import java.awt.TextComponent;
import java.awt.Window;
import java.awt.event.ActionEvent;
import java.awt.event.ItemEvent;
import java.awt.event.KeyEvent;
import java.awt.event.MouseEvent;
import java.awt.event.WindowEvent;
import java.util.Arrays;
import java.util.function.BooleanSupplier;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.After;
import org.junit.BeforeClass;
import org.junit.ClassRule;
import org.junit.Rule;
import org.junit.Test;
import org.junit.rules.TemporaryFolder;
import org.junit.rules.Timeout;

/** The menu and the dialog, in an ImageJ with its windows. */
public class DialogIT {
    @ClassRule
    public static final TemporaryFolder FOLDER = new TemporaryFolder();
    private static final String SEGMENT = "Segment Convex Objects...", LEARN = "Learn Convex Objects...";

    /** An unexpected message box would wait for ever. */
    @Rule
    public final Timeout timeout = Timeout.seconds(120);

    @BeforeClass
    public static void startImageJ() throws Exception {
        Fixtures.install(FOLDER.getRoot());
        System.setProperty("plugins.dir", FOLDER.getRoot().getPath());
        new ImageJ(ImageJ.EMBEDDED);
        assertEquals(9, Menus.getImageJMenu("Plugins>ConvexCut").getItemCount());
    }

    @After
    public void closeAll() throws Exception {
        EventQueue.invokeAndWait(() -> Arrays.stream(Window.getWindows())
                .filter(window -> window instanceof Dialog && window.isShowing())
                .forEach(window -> window.dispatchEvent(new WindowEvent(window, WindowEvent.WINDOW_CLOSING))));
        IJ.run("Close All");
        Prefs.set("convexcut.settings", "");
    }

    private static void await(String what, BooleanSupplier condition) {
        for (int waits = 0; !condition.getAsBoolean(); waits++) {
            assertTrue("never happened: " + what, waits < 1500);
            IJ.wait(20);
        }
    }

    private static Stream<Component> within(Component outer) {
        Component[] inner = outer instanceof Container ? ((Container) outer).getComponents() : new Component[0];
        return Stream.concat(Stream.of(outer), Arrays.stream(inner).flatMap(DialogIT::within));
    }

    /** The control on show with this name or label, or null. */
    private static Component find(String name) {
        return Arrays.stream(Window.getWindows()).filter(window -> window instanceof Dialog).flatMap(DialogIT::within)
                .filter(control -> control.isShowing() && (name.equals(control.getName())
                        || control instanceof Button && ((Button) control).getLabel().trim().equals(name)
                        || control instanceof Checkbox && ((Checkbox) control).getLabel().equals(name)))
                .reduce((earlier, later) -> later).orElse(null);
    }

    /** Types in a field, picks a choice, toggles a checkbox or presses a button. */
    private static void use(String name, String value) throws Exception {
        await(name, () -> find(name) != null);
        Component control = find(name);
        EventQueue.invokeLater(() -> {
            if (control instanceof TextComponent) {
                ((TextComponent) control).setText(value);
            } else if (control instanceof Choice) {
                Choice choice = (Choice) control; // A caption starts with its value.
                choice.select(IntStream.range(0, choice.getItemCount())
                        .filter(item -> choice.getItem(item).startsWith(value)).findFirst().getAsInt());
                control.dispatchEvent(
                        new ItemEvent((Choice) control, ItemEvent.ITEM_STATE_CHANGED, value, ItemEvent.SELECTED));
            } else if (control instanceof Checkbox) {
                Checkbox box = (Checkbox) control;
                box.setState(!box.getState());
                box.dispatchEvent(new ItemEvent(box, ItemEvent.ITEM_STATE_CHANGED, box, ItemEvent.SELECTED));
            } else {
                control.dispatchEvent(new ActionEvent(control, ActionEvent.ACTION_PERFORMED, name));
            }
        });
        EventQueue.invokeAndWait(() -> { });
    }

    private static void click(String name) throws Exception {
        use(name, null);
    }

    private static String text(String name) {
        return ((TextComponent) find(name)).getText();
    }

    private static ImagePlus opened(String title) {
        await(title, () -> WindowManager.getImage(title) != null);
        await("the command's end", () -> Thread.getAllStackTraces().keySet().stream().noneMatch(
                thread -> thread.getName().contains("Convex Objects")));
        return WindowManager.getImage(title);
    }

    private static ImagePlus askAbout(ImagePlus image) {
        image.show();
        IJ.doCommand(SEGMENT);
        await("the dialog", () -> find("OK") != null);
        return image;
    }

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
        use("steps", "100000");
        image.setRoi(0, 0, 60, 50);
        await("the region", () -> text("status").contains("balls.tif, within the selection must be labelled"));
        click("OK");
        await("the stop", () -> {
            IJ.setKeyDown(KeyEvent.VK_ESCAPE);
            return Model.learned != null;
        });
        opened("balls-labels");
        IJ.resetEscape();
        assertHas(IJ.getLog(), "of 100000 steps");
        assertHas(recorder.getText(), LEARN + "\", \"image=balls.tif labels=balls-labels region=selection ");

        WindowManager.setCurrentWindow(image.getWindow());
        IJ.doCommand(SEGMENT);
        click("OK");
        opened("balls-labels-1");
        assertHas(recorder.getText(), " model=learned ");
        recorder.close();
    }

    private static void press(int key) throws Exception {
        Component canvas = WindowManager.getCurrentImage().getCanvas();
        await("the focus", () -> {
            canvas.requestFocus();
            return canvas.isFocusOwner();
        });
        long now = System.currentTimeMillis();
        EventQueue.invokeAndWait(() -> canvas.dispatchEvent(
                new KeyEvent(canvas, KeyEvent.KEY_PRESSED, now, 0, key, KeyEvent.CHAR_UNDEFINED)));
    }

    private static void clickOn(ImagePlus image, int x, int y) throws Exception {
        ImageCanvas canvas = image.getCanvas();
        EventQueue.invokeAndWait(() -> Toolbar.getPlugInTool().mousePressed(image, new MouseEvent(
                canvas, MouseEvent.MOUSE_PRESSED, 0, 0, canvas.screenX(x), canvas.screenY(y), 1, false)));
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
        ResultsTable own = ResultsTable.getResultsTable(Tables.OWN);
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
        await("the run", image::isLocked);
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
