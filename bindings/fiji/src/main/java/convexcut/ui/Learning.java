package convexcut.ui;

import convexcut.ConvexCutException;
import convexcut.bridge.Api;
import convexcut.bridge.Training;
import convexcut.image.Examples;
import convexcut.image.Labels;
import convexcut.image.Region;
import convexcut.options.Option;
import convexcut.options.Settings;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.atomic.AtomicBoolean;

/** The commands that learn and save a model. Null options are asked for. Examples last until ImageJ closes. */
public final class Learning {
    private static final List<Option> OPTIONS = Option.withLibrary(Option.IMAGE, Option.LABELS_FROM, Option.REGION,
            Option.IGNORE, Option.CHANNEL, Option.STACK, Option.KEEP_EXAMPLES, Option.LEARN, Option.STEPS, Option.SEED);
    private static final AtomicBoolean BUSY = new AtomicBoolean();

    private static volatile Examples examples = new Examples();

    private Learning() {}

    public static void learn(String options) {
        Settings settings = options == null ? Macros.record(Learning::ask) : Macros.parse(options, OPTIONS);
        if (settings == null) {
            return;
        }
        if (!BUSY.compareAndSet(false, true)) {
            throw new ConvexCutException("A model is being learned already. Wait for it, or press Esc.");
        }
        try {
            if (learn(settings) && options == null) {
                SegmentDialog.rememberModel(Option.LEARNED);
                Outputs.log("Segment Convex Objects... is now set to this model. It lasts until ImageJ closes; "
                        + "Save ConvexCut Model... keeps it.");
            }
        } finally {
            BUSY.set(false);
        }
    }

    private static Settings ask() {
        Settings preset = new Settings().set(Option.KEEP_EXAMPLES, String.valueOf(examples.size() > 0));
        Pairing found = Pairing.toLearn(preset);
        found.fill(preset).preset(found.foundWith(Labels::roles)).preset(found.foundWith(Labels::overlap));
        List<Option> shown = Arrays.asList(Option.IMAGE, Option.LABELS_FROM, Option.REGION, Option.CHANNEL,
                Option.named("nuclei"), Option.named("cells"), Option.named("overlap"), Option.STACK,
                Option.named("model"), Option.STEPS, Option.KEEP_EXAMPLES, Option.LEARN);
        Settings asked = Form.ask("Learn Convex Objects", shown, preset, now -> {
            Pairing pair = Pairing.toLearn(now);
            Labels labels = pair.labels();
            labels.requireOtherThan(pair.image);
            check(now);
            String within = new Region(pair.image, now, labels).within();
            return "Every object of " + pair.image.getTitle() + within + " must be labelled in " + labels + "."
                    + (within.isEmpty() ? " If you labelled only a part, select that part on the image." : "")
                    + (now.isOn(Option.KEEP_EXAMPLES) ? " Earlier examples: " + examples.size() + "." : "");
        });
        return asked == null || asked.isOn(Option.LEARN) && !Unsaved.mayDrop(LastModel.get()) ? null : asked;
    }

    private static void check(Settings settings) {
        settings.check();
        settings.count(Option.STEPS, 1);
        settings.count(Option.SEED, 0);
    }

    /** Returns whether there is a new model. A fault leaves the examples and the model as they were. */
    private static boolean learn(Settings settings) {
        check(settings);
        if (!settings.isOn(Option.LEARN)) {
            settings.noteUnused(
                    option -> option.library != null && !option.isRole() || option == Option.STEPS
                            || option == Option.SEED,
                    "until a model is learned. Give it together with the last example");
        }
        Pairing pair = Pairing.toLearn(settings);
        Examples next = settings.isOn(Option.KEEP_EXAMPLES) ? new Examples(examples) : new Examples();
        next.add(pair.image, pair.labels(), settings);
        next.log.forEach(Outputs::log);
        String count = next.size() + (next.size() == 1 ? " example" : " examples");
        Training training = settings.isOn(Option.LEARN) ? StatusBar.follow(at -> next.learn(settings, at)) : null;
        Examples earlier = examples;
        examples = next;
        earlier.close();
        if (training == null) {
            Outputs.log(count + " to learn from later");
            return false;
        }
        Outputs.log("learned from " + count + ": " + training.info.summary);
        Outputs.log("F1 is a score from 0 to 1. It is 1 when every labelled object is found, and nothing else.");
        training.notes.forEach(Outputs::log);
        if (isFruitless(training, settings)) {
            Outputs.log("Nothing new was learned, so the model stays as it was.");
            return false;
        }
        LastModel.set(training.model);
        return true;
    }

    /** Whether the model of a run is not worth putting in place of the earlier one. */
    private static boolean isFruitless(Training training, Settings settings) {
        Api.LearnedInfo info = training.info;
        boolean hasEarlier = LastModel.get() != null;
        if (info.cancelled != 0) {
            return info.steps == 0 || hasEarlier && info.after <= info.before;
        }
        return hasEarlier && settings.isOn(Option.KEEP_EXAMPLES)
                && training.model.info.sha256.equals(settings.model().info.sha256);
    }

    public static void save(String options) {
        LastModel model = LastModel.get();
        if (model == null) {
            throw new ConvexCutException("There is no model to save. Run Learn Convex Objects... first.");
        } else if (options == null) {
            Macros.record(model::askAndSave);
        } else {
            model.save(Macros.parse(options, Arrays.asList(Option.SAVE)));
        }
    }
}
