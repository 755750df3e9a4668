package convexcut.ui;

import convexcut.ConvexCutException;
import convexcut.image.Result;
import convexcut.options.Option;
import convexcut.options.Settings;
import ij.IJ;
import ij.ImagePlus;
import ij.ImageStack;
import ij.Prefs;
import ij.process.LUT;
import java.awt.Color;
import java.util.Collections;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** The commands Segment Convex Objects and Split Convex Objects. Their options are null if they come from the menu. */
public final class Segmenting {
    private Segmenting() {}

    public static void segment(String options) {
        ImagePlus image = IJ.getImage();
        Settings settings = options == null ? Macros.record(() -> ask(image))
                : Macros.parse(options, Option.ofMacro());
        if (settings != null) {
            run(image, settings, false);
        }
    }

    /** Returns null if the user cancels. The channel is named, since a macro may run with another one on show. */
    private static Settings ask(ImagePlus image) {
        Settings asked = new SegmentDialog(image).ask();
        if (asked == null || !Unsaved.mayDrop(Session.of(image))) {
            return null;
        }
        try (Result planned = new Result(image, asked, null, false)) {
            boolean undecided = asked.isDefault(Option.CHANNEL) && !asked.hasRoles();
            Settings named = undecided ? asked.set(Option.CHANNEL, planned.channel()) : asked;
            return Tiling.applies(planned, named) ? Tiling.ask(planned, named) : named;
        }
    }

    public static void split(String options) {
        ImagePlus mask = IJ.getImage();
        if (options == null && Macros.record(() -> Unsaved.mayDrop(Session.of(mask)) ? new Settings() : null) == null) {
            return;
        }
        run(mask, Macros.parse(options, Option.all()).preset(Option.named("mode"), "mask")
                .preset(Option.SEPARATED, "true")
                .preset(Option.named("background"), objectsAreZero(mask) ? "255" : "0"), true);
    }

    /** In a binary mask, objects look white under the Black Background setting, and otherwise black. */
    private static boolean objectsAreZero(ImagePlus mask) {
        return mask.isInvertedLut() == Prefs.blackBackground;
    }

    private static void run(ImagePlus image, Settings settings, boolean requireBinary) {
        Result result = new Result(image, settings, null, requireBinary);
        if (!image.lock()) {
            throw new ConvexCutException(image.getTitle() + ": another command is using it");
        }
        try {
            if (Tiling.applies(result, settings)) {
                try (Result planned = result) {
                    Tiling.run(planned, settings);
                }
                return;
            }
            StatusBar.follow(monitor -> {
                result.segment(image.getWindow() != null, monitor);
                return result;
            });
        } finally {
            image.unlock();
        }
        result.log().forEach(Outputs::log);
        // A run that was stopped before it had any result leaves the earlier one in place.
        if (result.analysis.describe().segmentedCount > 0 || Session.of(image) == null) {
            show(Session.begin(result), settings);
        }
    }

    private static void show(Session session, Settings settings) {
        Result result = session.result;
        if (settings.isOn(Option.ROIS)) {
            session.showRois();
        }
        if (settings.isOn(Option.OVERLAY)) {
            session.draw(Collections.emptyList());
        }
        if (settings.isOn(Option.TABLE)) {
            session.showTable();
        }
        if (settings.isOn(Option.SUMMARY)) {
            session.showSummary();
        }
        if (!settings.isDefault(Option.SPOTS_TABLE)) {
            session.saveSpots(settings.get(Option.SPOTS_TABLE));
        }
        if (settings.isOn(Option.SEPARATED)) {
            Outputs.open(asBinaryMask(result.separated()));
        }
        if (settings.isOn(Option.LABELS)) {
            Stream.of("classes", "grown", "spots", "nuclei", "objects").map(result::layer).forEach(Outputs::open);
        }
    }

    /** Turns an image of 0 and 1 into the kind of mask that Process &gt; Binary &gt; Make Binary gives. */
    private static ImagePlus asBinaryMask(ImagePlus mask) {
        ImageStack stack = mask.getStack();
        IntStream.rangeClosed(1, stack.getSize()).forEach(index -> stack.getProcessor(index).multiply(255));
        LUT grey = LUT.createLutFromColor(Color.WHITE);
        mask.setLut(Prefs.blackBackground ? grey : grey.createInvertedLut());
        return mask;
    }
}
