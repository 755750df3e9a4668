package convexcut.ui;

import convexcut.ConvexCutException;
import convexcut.options.Settings;
import ij.Executer;
import ij.IJ;
import ij.WindowManager;
import ij.gui.GenericDialog;
import ij.macro.Interpreter;
import ij.plugin.frame.PlugInDialog;
import ij.plugin.frame.PlugInFrame;
import ij.text.TextWindow;
import java.awt.AWTEvent;
import java.awt.GraphicsEnvironment;
import java.awt.Toolkit;
import java.awt.Window;
import java.awt.event.WindowEvent;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Set;
import java.util.WeakHashMap;
import java.util.concurrent.atomic.AtomicBoolean;

/** Asks the user before corrections or a model are lost. A macro is never held up: its losses go in the Log. */
final class Unsaved {
    /** Something that is lost unless it is written to a file. {@code toString} names it within a sentence. */
    interface Work {
        boolean isSaved();

        /** Asks for a file, and writes it. Returns the option {@code save}, or null if the user cancels. */
        Settings askAndSave();
    }

    /** The work that the user has agreed to lose, and so needs no line in the Log. */
    private static final Set<Work> GIVEN_UP =
            Collections.synchronizedSet(Collections.newSetFromMap(new WeakHashMap<>()));
    private static final AtomicBoolean WATCHING = new AtomicBoolean();
    /** Whether the user has just pressed the close button of ImageJ's main window. */
    private static final AtomicBoolean MAIN_WINDOW_CLOSING = new AtomicBoolean();

    private Unsaved() {}

    /** Says that some work has changed. From now on, closing its image or quitting asks about it. */
    static void changed(Work work) {
        GIVEN_UP.remove(work);
        if (WATCHING.compareAndSet(false, true)) {
            Toolkit.getDefaultToolkit().addAWTEventListener(Unsaved::beforeWindowEvent, AWTEvent.WINDOW_EVENT_MASK);
            Executer.addCommandListener(Unsaved::beforeCommand);
        }
    }

    private static boolean canAsk() {
        return !GraphicsEnvironment.isHeadless() && IJ.getInstance() != null && !IJ.isMacro()
                && !Interpreter.isBatchMode();
    }

    /** Offers to save some work, which may be null. Returns false if the user would rather not go on. */
    static boolean mayDrop(Work work) {
        return ask(work, true);
    }

    private static boolean ask(Work work, boolean canCancel) {
        while (work != null && !work.isSaved() && canAsk()) {
            GenericDialog question = new GenericDialog("ConvexCut");
            question.addMessage("You are about to lose " + work + ".\nSave first?");
            question.enableYesNoCancel("Save...", "Don't Save");
            if (!canCancel) {
                question.hideCancelButton();
            }
            question.showDialog();
            if (question.wasCanceled()) {
                return false;
            } else if (!question.wasOKed()) {
                GIVEN_UP.add(work);
                break;
            }
            try {
                work.askAndSave();
            } catch (ConvexCutException fault) {
                IJ.error("ConvexCut", fault.getMessage());
            }
        }
        return true;
    }

    /** Offers to save work whose loss can no longer be called off. */
    static void offerToSave(Work work) {
        if (!GIVEN_UP.contains(work)) {
            ask(work, false);
        }
    }

    static void logLoss(Work work) {
        if (work != null && !work.isSaved() && GIVEN_UP.add(work)) {
            Outputs.log("dropped without saving: " + work);
        }
    }

    /** The toolkit shows each event to this before the window's own listeners get it. */
    private static void beforeWindowEvent(AWTEvent event) {
        if (event.getID() == WindowEvent.WINDOW_CLOSING && event.getSource() == IJ.getInstance()) {
            MAIN_WINDOW_CLOSING.set(true);
        }
    }

    /**
     * Asks the question that ImageJ has for its close button while other windows are open. ImageJ leaves it out once
     * there is a command listener, and would close new images and tables without a word.
     */
    private static boolean confirmsQuitting() {
        int windows = WindowManager.getImageCount() + WindowManager.getAllNonImageWindows().length;
        if (!MAIN_WINDOW_CLOSING.getAndSet(false) || windows == 0) {
            return true;
        }
        GenericDialog question = new GenericDialog("ImageJ", IJ.getInstance());
        question.addMessage("Other windows are open. Quit ImageJ, and close them all?");
        question.showDialog();
        return !question.wasCanceled();
    }

    /** ImageJ shows every command to this before it runs it, also those of a window's close button. Null cancels. */
    private static String beforeCommand(String command) {
        if (command.equals("Quit") && !confirmsQuitting()) {
            return null;
        }
        List<Work> atRisk = new ArrayList<>();
        if (command.equals("Close All") || command.equals("Quit")) {
            Pairing.openImages().forEach(image -> atRisk.add(Session.of(image)));
        } else if (command.equals("Close") && closesImage()) {
            atRisk.add(Session.of(WindowManager.getCurrentImage()));
        }
        if (command.equals("Quit")) {
            atRisk.add(LastModel.get());
        }
        if (!atRisk.stream().allMatch(Unsaved::mayDrop)) {
            return null;
        }
        atRisk.forEach(Unsaved::logLoss);
        return command;
    }

    /** Whether File &gt; Close would close the current image, and not a table or a plugin's window. */
    private static boolean closesImage() {
        Window active = WindowManager.getActiveWindow();
        return WindowManager.getCurrentImage() != null
                && !(active instanceof PlugInFrame || active instanceof PlugInDialog || active instanceof TextWindow);
    }
}
