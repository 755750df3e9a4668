package convexcut;

import static convexcut.Fixtures.await;
import static org.junit.Assert.assertEquals;

import ij.IJ;
import ij.ImageJ;
import ij.ImagePlus;
import ij.Menus;
import ij.Prefs;
import ij.WindowManager;
import ij.gui.ImageCanvas;
import ij.gui.Toolbar;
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
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.After;
import org.junit.BeforeClass;
import org.junit.ClassRule;
import org.junit.Rule;
import org.junit.rules.TemporaryFolder;
import org.junit.rules.Timeout;

/** An ImageJ with its windows, and a user who works its dialogs. */
public abstract class Desktop {
    @ClassRule
    public static final TemporaryFolder FOLDER = new TemporaryFolder();
    static final String SEGMENT = "Segment Convex Objects...", LEARN = "Learn Convex Objects...",
            CORRECT = "Correct Convex Objects...";

    /** An unexpected message box would wait for ever. */
    @Rule
    public final Timeout timeout = Timeout.seconds(180);

    @BeforeClass
    public static void startImageJ() throws Exception {
        Fixtures.install(FOLDER.getRoot());
        System.setProperty("plugins.dir", FOLDER.getRoot().getPath());
        new ImageJ(ImageJ.EMBEDDED);
        assertEquals(11, Menus.getImageJMenu("Plugins>ConvexCut").getItemCount());
    }

    @After
    public void closeAll() throws Exception {
        EventQueue.invokeAndWait(() -> Arrays.stream(Window.getWindows())
                .filter(window -> window instanceof Dialog && window.isShowing())
                .forEach(window -> window.dispatchEvent(new WindowEvent(window, WindowEvent.WINDOW_CLOSING))));
        IJ.run("Close All");
        Prefs.set("convexcut.settings", "");
        Prefs.set("convexcut.folder", "");
    }

    static Stream<Component> within(Component outer) {
        Component[] inner = outer instanceof Container ? ((Container) outer).getComponents() : new Component[0];
        return Stream.concat(Stream.of(outer), Arrays.stream(inner).flatMap(Desktop::within));
    }

    /** The control on show with this name or label, or null. */
    static Component find(String name) {
        return Arrays.stream(Window.getWindows()).filter(window -> window instanceof Dialog).flatMap(Desktop::within)
                .filter(control -> control.isShowing() && (name.equals(control.getName())
                        || control instanceof Button && ((Button) control).getLabel().trim().equals(name)
                        || control instanceof Checkbox && ((Checkbox) control).getLabel().equals(name)))
                .reduce((earlier, later) -> later).orElse(null);
    }

    /** Types in a field, picks a choice, toggles a checkbox or presses a button. */
    static void use(String name, String value) throws Exception {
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

    /** Whether a thread waits for a modal dialog. AWT never wakes one whose dialog closed just before it waited. */
    static boolean isWaitingIn(Class<?> dialog) {
        return Thread.getAllStackTraces().values().stream().map(Arrays::toString).anyMatch(stack ->
                stack.contains(dialog.getName()) && stack.contains("WaitDispatchSupport.enter")
                        && stack.contains("Object.wait"));
    }

    static void click(String name) throws Exception {
        use(name, null);
    }

    static String text(String name) {
        return ((TextComponent) find(name)).getText();
    }

    static ImagePlus opened(String title) {
        await(title, () -> WindowManager.getImage(title) != null);
        await("the command's end", () -> Thread.getAllStackTraces().keySet().stream().noneMatch(
                thread -> thread.getName().contains("Convex Objects")));
        return WindowManager.getImage(title);
    }

    static ImagePlus askAbout(ImagePlus image) {
        image.show();
        IJ.doCommand(SEGMENT);
        await("the dialog", () -> find("OK") != null);
        return image;
    }

    static void press(int key) throws Exception {
        Component canvas = WindowManager.getCurrentImage().getCanvas();
        await("the focus", () -> {
            canvas.requestFocus();
            return canvas.isFocusOwner();
        });
        long now = System.currentTimeMillis();
        EventQueue.invokeAndWait(() -> canvas.dispatchEvent(
                new KeyEvent(canvas, KeyEvent.KEY_PRESSED, now, 0, key, KeyEvent.CHAR_UNDEFINED)));
    }

    static void clickOn(ImagePlus image, int x, int y) throws Exception {
        ImageCanvas canvas = image.getCanvas();
        EventQueue.invokeAndWait(() -> Toolbar.getPlugInTool().mousePressed(image, new MouseEvent(
                canvas, MouseEvent.MOUSE_PRESSED, 0, 0, canvas.screenX(x), canvas.screenY(y), 1, false)));
    }
}
