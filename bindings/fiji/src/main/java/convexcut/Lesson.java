package convexcut;

import ij.ImagePlus;
import ij.gui.Roi;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;

/**
 * Labelled images to learn from. They are copied, and may then be changed or closed.
 * An example takes the place of an earlier one that it overlaps in the same picture.
 */
public final class Lesson {
    private final List<Example> examples = new ArrayList<>();
    private final List<String> log = new ArrayList<>();

    /** A lesson without examples. */
    public Lesson() {}

    /** With the examples of another, and an empty log. */
    Lesson(Lesson earlier) {
        examples.addAll(earlier.examples);
    }

    /**
     * Adds an image with its label image or binary mask. If it has a selection, only that need be labelled.
     * The options are {@code channel}, {@code stack}, {@code region} and {@code ignore}.
     */
    public Lesson add(ImagePlus image, ImagePlus labels, String options) {
        return add(image, new ImageLabels("labels", labels, image), Settings.parse(options, Option.EXAMPLE, null));
    }

    /** The same, with an area ROI for each object, or for each of its slices. */
    public Lesson add(ImagePlus image, Roi[] objects, String options) {
        Labels labels = new RoiLabels("labels", "the ROIs", objects, image);
        return add(image, labels, Settings.parse(options, Option.EXAMPLE, null));
    }

    Lesson add(ImagePlus image, Labels labels, Settings settings) {
        labels.requireOtherThan(image);
        Source source = Source.uncut(image, settings, null);
        Region region = new Region(image, settings, labels);
        List<Example> added = new ArrayList<>();
        for (Source.Part part : source.parts) {
            if (Example.isWorthAdding(source, part, labels, region)) {
                added.add(new Example(source, part, labels, region));
            }
        }
        if (added.isEmpty()) {
            throw new ConvexCutException("labels: there is no object in " + labels + region.within());
        }
        List<Example> kept = new ArrayList<>(examples);
        kept.removeIf(earlier -> added.stream().anyMatch(earlier::overlaps));
        for (Example example : added) {
            example.check(kept.isEmpty() ? example : kept.get(0));
        }

        String count = source.parts.size() > 1 ? " (" + added.size() + " of " + source.parts.size() + " images)" : "";
        log.add(image.getTitle() + count + ": labelled by " + labels + region.within()
                + (kept.size() < examples.size() ? ", in place of its earlier labels" : ""));
        log.addAll(labels.notes());
        log.addAll(region.notes);
        examples.clear();
        examples.addAll(kept);
        examples.addAll(added);
        return this;
    }

    /** How many examples there are. Each labelled frame is one. */
    public int size() {
        return examples.size();
    }

    /** What was added, and what was assumed in reading it. */
    public List<String> log() {
        return Collections.unmodifiableList(log);
    }

    /** Learns a model. The options are {@code steps}, {@code seed}, and those to measure the F1 under. */
    public Learned learn(String options) {
        return learn(options, null, null);
    }

    /** The same, going on from a model and with a monitor. Either may be null. A stop keeps what was learned. */
    public Learned learn(String options, Model start, Monitor monitor) {
        return learn(Settings.parse(options, Option.withLibrary(Option.STEPS, Option.SEED), null).with(start), monitor);
    }

    Learned learn(Settings settings, Monitor monitor) {
        Api api = Core.api();
        try (Handle lesson = new Handle(api::convexcut_lesson_new, api::convexcut_lesson_free)) {
            Core.check(api.convexcut_lesson_set_steps(lesson.pointer, settings.count(Option.STEPS, 1)));
            Core.check(api.convexcut_lesson_set_seed(lesson.pointer, settings.count(Option.SEED, 0)));
            examples.forEach(example -> example.addTo(lesson));
            try (Handle learned =
                    new Run(monitor).make(api::convexcut_learn, lesson, settings, api::convexcut_learned_free)) {
                return new Learned(learned);
            }
        }
    }
}
