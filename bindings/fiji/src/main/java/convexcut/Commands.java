package convexcut;

import ij.IJ;
import ij.ImagePlus;
import ij.Macro;
import ij.macro.Interpreter;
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
            if (command.equals("sample")) {
                Outputs.open(ConvexCut.sample());
            } else if (command.equals("split")) {
                split(IJ.getImage(), options == null ? "" : options);
            } else if (options != null || GraphicsEnvironment.isHeadless()) {
                segment(IJ.getImage(), Settings.parse(options, Commands::variable), false);
            } else {
                askAndSegment(IJ.getImage());
            }
        } catch (ConvexCutException fault) {
            Recorder.setCommand(null);
            IJ.error("ConvexCut", fault.getMessage());
            throw new RuntimeException(Macro.MACRO_CANCELED); // ImageJ's silent way to end a macro.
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

    /** A variable of the macro that is running, or null. Whole numbers lose the ".0" that no count or class has. */
    private static String variable(String name) {
        Interpreter macro = Interpreter.getInstance();
        if (macro == null) {
            return null;
        }
        String text = macro.getStringVariable(name);
        double number = macro.getVariable2(name);
        if (text != null || Double.isNaN(number)) {
            return text;
        }
        return number == (long) number ? String.valueOf((long) number) : String.valueOf(number);
    }

    private static void split(ImagePlus mask, String options) {
        String preset = "mode=mask separated background=" + (255 - Source.foreground(mask)) + " ";
        segment(mask, Settings.parse(preset + options, Commands::variable), true);
    }

    private static void askAndSegment(ImagePlus image) {
        String command = Recorder.getCommand();
        Settings settings = new SegmentDialog(image).ask();
        // Commands that the user ran while the dialog was open have taken this one's place in the recorder.
        Recorder.setCommand(settings == null ? null : command);
        if (settings == null) {
            return;
        }
        settings.set(Option.CHANNEL, new Source(image, settings, false).channel);
        if (IJ.recording()) {
            for (Option option : settings.given()) {
                Recorder.recordOption(option.name, settings.get(option).isEmpty() ? "[]" : settings.get(option));
            }
        }
        segment(image, settings, false);
    }

    private static void segment(ImagePlus image, Settings settings, boolean binary) {
        Source source = new Source(image, settings, binary);
        boolean outlined = settings.isOn(Option.OVERLAY) || settings.isOn(Option.ROIS);
        if (!image.lock()) {
            throw new ConvexCutException(image.getTitle() + ": another command is using it");
        }
        Segmentation found;
        try {
            IJ.resetEscape();
            found = new Segmentation(source, source.parts, settings, null, outlined, (fraction, status) -> {
                IJ.showStatus("ConvexCut: " + status + " (Esc stops)");
                IJ.showProgress(Math.min(fraction, 0.99)); // 1 would hide the bar.
                return !IJ.escapePressed();
            });
        } finally {
            image.unlock();
            IJ.showProgress(1.0);
            IJ.showStatus("");
        }
        Outputs.show(found, source, settings);
    }
}
