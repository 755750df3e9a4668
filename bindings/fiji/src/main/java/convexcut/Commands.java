package convexcut;

import convexcut.bridge.Core;
import convexcut.ui.Correcting;
import convexcut.ui.Folders;
import convexcut.ui.Learning;
import convexcut.ui.Measuring;
import convexcut.ui.Outputs;
import convexcut.ui.Segmenting;
import ij.IJ;
import ij.Macro;
import ij.plugin.PlugIn;
import ij.plugin.frame.Recorder;
import java.awt.GraphicsEnvironment;

/** The commands of Plugins &gt; ConvexCut. Scripts use {@link ConvexCut}. */
public final class Commands implements PlugIn {
    @Override
    public void run(String command) {
        String options = Macro.getOptions(); // Null when the user chose the command from the menu.
        try {
            requireJna();
            Core.api(); // A library that does not load is explained here, and not within a class's initialiser.
            run(command, options == null && GraphicsEnvironment.isHeadless() ? "" : options);
        } catch (ConvexCutException fault) {
            Recorder.setCommand(null);
            IJ.error("ConvexCut", fault.getMessage());
            throw new RuntimeException(Macro.MACRO_CANCELED); // ImageJ's silent way to end a macro.
        }
    }

    private static void run(String command, String options) {
        switch (command) {
            case "sample":
                Outputs.open(ConvexCut.sample());
                break;
            case "split":
                Segmenting.split(options);
                break;
            case "folder":
                Folders.segment(options);
                break;
            case "report":
                Measuring.report(options);
                break;
            case "correct":
                Correcting.run(options);
                break;
            case "measure":
                Measuring.measure(options);
                break;
            case "rois":
            case "geojson":
                Measuring.export(command, options);
                break;
            case "learn":
                Learning.learn(options);
                break;
            case "save":
                Learning.save(options);
                break;
            default:
                Segmenting.segment(options);
        }
    }

    private static void requireJna() {
        try {
            Class.forName("com.sun.jna.Memory", false, Commands.class.getClassLoader()).getMethod("close");
        } catch (ClassNotFoundException | NoSuchMethodException missing) {
            throw new ConvexCutException("ConvexCut needs JNA 5.12 or later. In Fiji, run Help > Update.\n"
                    + "In plain ImageJ, put jna-5.14.0.jar from Maven Central in the plugins folder, and restart.");
        }
    }
}
