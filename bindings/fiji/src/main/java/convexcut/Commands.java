package convexcut;

import ij.IJ;
import ij.ImagePlus;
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
            if (command.equals("sample")) {
                Outputs.open(ConvexCut.sample());
            } else if (command.equals("split")) {
                segment(IJ.getImage(), Settings.parse("mode=mask separated " + (options == null ? "" : options)), true);
            } else if (options != null || GraphicsEnvironment.isHeadless()) {
                segment(IJ.getImage(), Settings.parse(options), false);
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
        if (image.isInvertedLut() && !binary && !settings.mode().equals("mask")) {
            IJ.log("ConvexCut: this image has an inverting LUT. Bright means high values, which it shows dark.");
        }
        Outputs.show(found, source, settings);
    }
}
