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
                split(IJ.getImage(), options == null ? "" : options);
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
                if (options == null) {
                    askAndSegment(IJ.getImage());
                } else {
                    segment(IJ.getImage(), Macros.parse(options, Option.all()), false);
                }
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

    private static void split(ImagePlus mask, String options) {
        String preset = "mode=mask separated background=" + (255 - Source.foreground(mask)) + " ";
        segment(mask, Macros.parse(preset + options, Option.all()), true);
    }

    private static void askAndSegment(ImagePlus image) {
        Settings settings = Macros.record(() -> {
            Settings asked = new SegmentDialog(image).ask();
            return asked == null ? null : asked.set(Option.CHANNEL, new Source(image, asked, false).channel);
        });
        if (settings != null) {
            segment(image, settings, false);
        }
    }

    private static void segment(ImagePlus image, Settings settings, boolean binary) {
        Source source = new Source(image, settings, binary);
        boolean outlined = settings.isOn(Option.OVERLAY) || settings.isOn(Option.ROIS);
        if (!image.lock()) {
            throw new ConvexCutException(image.getTitle() + ": another command is using it");
        }
        Segmentation found;
        try {
            found = StatusBar.follow(monitor -> new Segmentation(source, settings, null).run(
                    source.parts, outlined, image.getWindow() == null ? null : source.current(), monitor));
        } finally {
            image.unlock();
        }
        Correcting.remember(found);
        Outputs.show(found, source, settings);
    }
}
