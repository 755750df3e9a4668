package convexcut.image;

import com.sun.jna.ptr.LongByReference;
import convexcut.Monitor;
import convexcut.bridge.Analysis;
import convexcut.bridge.Api;
import convexcut.bridge.Control;
import convexcut.bridge.Core;
import convexcut.bridge.Handle;
import convexcut.bridge.Training;
import convexcut.options.Option;
import convexcut.options.Settings;
import ij.ImagePlus;
import java.util.ArrayList;
import java.util.List;

/** The library's copies of labelled images to learn from. */
public final class Examples extends Handle {
    /** Lines for the Log: each image that was added as an example, and the notes on how its labels were read. */
    public final List<String> log = new ArrayList<>();
    private final Api api = Core.api();
    private int size;

    public Examples() {
        super(Core.api()::convexcut_lesson_new, Core.api()::convexcut_lesson_free);
    }

    /** A copy of earlier examples, with an empty log. */
    public Examples(Examples earlier) {
        super(out -> Core.api().convexcut_lesson_copy(earlier.pointer(), out), Core.api()::convexcut_lesson_free);
        size = earlier.size();
    }

    public synchronized int size() {
        return size;
    }

    /** Adds an example for each labelled frame, in place of earlier ones of the same pixels. */
    public synchronized void add(ImagePlus image, Labels labels, Settings settings) {
        labels.requireOtherThan(image);
        Region region = new Region(image, settings, labels);
        if (settings.isDefault(Option.CHANNEL)) {
            settings.preset(labels.roles());
        }
        boolean inherited = settings.isDefault(Option.CHANNEL) && !settings.hasRoles();
        String channel = inherited ? channelOf(labels, image) : settings.get(Option.CHANNEL);
        LongByReference added = new LongByReference(), total = new LongByReference();
        try (Analysis analysis = new Pixels(image, Pixels.Reading.COLOURS).analyse(image.getCalibration(), settings)) {
            analysis.set("channel", channel);
            analysis.attach("labels", labels.asObjects());
            region.attachTo(analysis, false);
            analysis.call(own -> api.convexcut_lesson_add_analysis(pointer(), own, 1, added, total));

            int frames = new Frames(image, settings).count;
            log.add(image.getTitle() + (channel.matches("auto|all") || Pixels.channelCount(image) == 1
                    ? "" : ", channel " + channel) + (settings.hasRoles() ? ", " + settings.roles() : "")
                    + (frames > 1 ? " (" + added.getValue() + " of " + frames + " images)" : "")
                    + ": labelled by " + labels + region.within()
                    + (total.getValue() < size + added.getValue() ? ", in place of its earlier labels" : ""));
            log.addAll(analysis.notes());
        }
        size = (int) total.getValue();
        log.addAll(labels.notes());
        log.addAll(region.notes);
        log.addAll(settings.notes);
    }

    /** The channel in which the plugin found some labels, or "auto" if they come from elsewhere. */
    private static String channelOf(Labels labels, ImagePlus image) {
        String found = labels.property(Result.CHANNEL), ending = " of " + Pixels.channelCount(image);
        return found != null && found.endsWith(ending) ? found.replace(ending, "") : Option.AUTO;
    }

    public synchronized Training learn(Settings settings, Monitor monitor) {
        call(own -> api.convexcut_lesson_set_steps(own, settings.count(Option.STEPS, 1)));
        call(own -> api.convexcut_lesson_set_seed(own, settings.count(Option.SEED, 0)));
        try (Handle options = settings.toNative();
                Control control = new Control(monitor);
                Handle learned = new Handle(
                        out -> api.convexcut_learn(pointer(), options.pointer(), control.pointer(), out),
                        api::convexcut_learned_free)) {
            return new Training(learned);
        }
    }
}
