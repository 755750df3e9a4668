package convexcut.ui;

import convexcut.image.LabelStack;
import convexcut.options.Option;
import convexcut.options.Settings;
import convexcut.ui.CorrectionTool.Action;
import ij.IJ;
import ij.ImageJ;
import ij.ImagePlus;
import ij.WindowManager;
import ij.gui.GUI;
import ij.gui.ImageWindow;
import ij.gui.Toolbar;
import java.awt.Button;
import java.awt.Checkbox;
import java.awt.CheckboxGroup;
import java.awt.Component;
import java.awt.Dialog;
import java.awt.EventQueue;
import java.awt.GridBagLayout;
import java.awt.GridLayout;
import java.awt.KeyEventDispatcher;
import java.awt.KeyboardFocusManager;
import java.awt.Panel;
import java.awt.TextArea;
import java.awt.Window;
import java.awt.event.KeyEvent;
import java.awt.event.WindowAdapter;
import java.awt.event.WindowEvent;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Map;

/** The window of the correction tool, and its keys. Only the event thread uses it. */
final class CorrectionPanel {
    private static CorrectionPanel instance;

    private final Dialog window = new Dialog(IJ.getInstance(), "Correct Convex Objects");
    private final TextArea status = Form.textArea("corrections", 4);
    private final CorrectionTool tool = new CorrectionTool(status::setText, CorrectionPanel::open);
    private final Map<Integer, Runnable> keys = new HashMap<>();
    private final KeyEventDispatcher dispatcher = this::pressed;
    private Action action = Action.SPLIT;

    static void open() {
        EventQueue.invokeLater(() -> {
            instance = instance == null ? new CorrectionPanel() : instance;
            instance.show();
        });
    }

    private CorrectionPanel() {
        Panel rows = new Panel(new GridBagLayout()), actions = new Panel(new GridLayout(1, 0));
        CheckboxGroup group = new CheckboxGroup();
        for (Action each : Action.values()) {
            char key = each.name().charAt(0);
            Checkbox box = new Checkbox(key + each.word().substring(1) + " (" + key + ")", group, each == action);
            box.addItemListener(event -> choose(each));
            keys.put((int) key, () -> {
                box.setState(true);
                choose(each);
            });
            actions.add(box);
        }
        Form.addRow(rows, null, actions);
        Form.addRow(rows, null, buttons(
                button("Undo", 'U', () -> run(Option.UNDO)),
                button("Next doubtful", 'N', () -> tool.review(WindowManager.getCurrentImage(), 1)),
                button("Back", 'B', () -> tool.review(WindowManager.getCurrentImage(), -1))));
        Form.addRow(rows, null, status);
        Form.addRow(rows, null, buttons(
                Form.button("Table", () -> run(Option.TABLE)),
                Form.button("ROIs", () -> run(Option.ROIS)),
                Form.button("Save edits...", this::save),
                Form.button("Learn...", () -> IJ.doCommand("Learn Convex Objects..."))));
        GUI.scale(rows);
        window.add(Form.row(rows));
        window.setBackground(ImageJ.backgroundColor);
        window.addWindowListener(new WindowAdapter() {
            @Override
            public void windowClosing(WindowEvent event) {
                hide();
            }
        });
        window.pack();
        GUI.centerOnImageJScreen(window);
    }

    private static Panel buttons(Component... buttons) {
        Panel row = new Panel(new GridLayout(1, 0, 3, 0));
        Arrays.stream(buttons).forEach(row::add);
        return row;
    }

    private Button button(String label, char key, Runnable task) {
        keys.put((int) key, task);
        return Form.button(label + " (" + key + ")", task);
    }

    private void run(Option flag) {
        tool.run(WindowManager.getCurrentImage(), new Settings().set(flag, "true"));
    }

    private void save() {
        ImagePlus image = WindowManager.getCurrentImage();
        Settings settings = Correcting.askWhereToSave(image == null ? null : LabelStack.originalOf(image));
        if (settings != null) {
            tool.run(image, settings);
        }
    }

    /** Choosing an action also takes up the tool again, after the user has zoomed or drawn with another. */
    private void choose(Action chosen) {
        action = chosen;
        tool.choose(chosen);
        if (Toolbar.getPlugInTool() != tool) {
            Toolbar.addPlugInTool(tool);
        }
    }

    private void show() {
        if (!window.isVisible()) {
            KeyboardFocusManager.getCurrentKeyboardFocusManager().addKeyEventDispatcher(dispatcher);
        }
        window.setVisible(true);
        choose(action);
    }

    private void hide() {
        KeyboardFocusManager.getCurrentKeyboardFocusManager().removeKeyEventDispatcher(dispatcher);
        tool.putAway();
        if (Toolbar.getPlugInTool() == tool) {
            IJ.setTool(Toolbar.RECTANGLE);
        }
        window.dispose();
    }

    /** Handles the tool's keys, in its window and on a segmented image. They hide ImageJ's, such as R for Revert. */
    private boolean pressed(KeyEvent event) {
        Component active = event.getComponent();
        while (active != null && !(active instanceof Window)) {
            active = active.getParent();
        }
        ImagePlus image = active instanceof ImageWindow ? ((ImageWindow) active).getImagePlus() : null;
        boolean ours = active == window
                || image != null && Toolbar.getPlugInTool() == tool && Session.find(image) != null;
        if (!ours || event.getID() != KeyEvent.KEY_PRESSED || event.isControlDown() || event.isMetaDown()
                || event.isAltDown()) {
            return false;
        } else if (event.getKeyCode() == KeyEvent.VK_ESCAPE) {
            tool.choose(action);
        } else if (keys.containsKey(event.getKeyCode())) {
            keys.get(event.getKeyCode()).run();
            event.consume();
            return true;
        }
        return false;
    }
}
