package convexcut;

import convexcut.image.Examples;
import convexcut.image.ImageLabels;
import convexcut.image.Labels;
import convexcut.image.RoiLabels;
import convexcut.options.Option;
import convexcut.options.Settings;
import ij.ImagePlus;
import ij.gui.Roi;
import java.util.Collections;
import java.util.List;

/**
 * Labelled images to learn from. They are copied, and may then be changed or closed.
 * If an example covers pixels of the same picture as an earlier one, it takes that one's place.
 */
public final class Lesson {
    private final Examples examples = new Examples();

    /** A lesson without examples. */
    public Lesson() {}

    /**
     * Adds an image with its label image or binary mask. If the image has a selection, only that need be labelled.
     * The options are {@code channel}, {@code nuclei}, {@code cells}, {@code spots}, {@code stack}, {@code region} and
     * {@code ignore}. Labels that the plugin found remember their channels.
     */
    public Lesson add(ImagePlus image, ImagePlus labels, String options) {
        examples.add(image, new ImageLabels(labels), Settings.parse(options, Option.ofExample(), null));
        return this;
    }

    /** The same, with an area ROI for each object, or for each of its slices. */
    public Lesson add(ImagePlus image, Roi[] objects, String options) {
        Labels labels = new RoiLabels(Option.LABELS_FROM, "the ROIs", objects, image);
        examples.add(image, labels, Settings.parse(options, Option.ofExample(), null));
        return this;
    }

    /** How many examples there are. Each labelled frame is one. */
    public int size() {
        return examples.size();
    }

    /** What was added, and what was assumed in reading it. */
    public List<String> log() {
        return Collections.unmodifiableList(examples.log);
    }

    /** Learns a model. The options are {@code steps}, {@code seed}, and those of a run, for measuring the F1. */
    public Learned learn(String options) {
        return learn(options, null, null);
    }

    /** The same, going on from a model and with a monitor. Either may be null. A stop keeps what was learned. */
    public Learned learn(String options, Model start, Monitor monitor) {
        Settings settings = Settings.parse(options, Option.withLibrary(Option.STEPS, Option.SEED), null);
        return new Learned(examples.learn(settings.with(start == null ? null : start.model), monitor), settings.notes);
    }
}
