package convexcut;

import ij.io.SaveDialog;
import java.io.File;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.atomic.AtomicBoolean;

/** The commands that learn and save a model. The examples and the model last until ImageJ closes. */
final class Learning {
    private static final List<Option> OPTIONS = Option.withLibrary(Option.IMAGE, Option.LABELS_FROM, Option.REGION,
            Option.IGNORE, Option.CHANNEL, Option.STACK, Option.KEEP_EXAMPLES, Option.LEARN, Option.STEPS, Option.SEED);
    private static final AtomicBoolean BUSY = new AtomicBoolean();

    private static volatile Lesson lesson = new Lesson();

    private Learning() {}

    /** With no options, it asks for them. */
    static void learn(String options) {
        Settings settings = options == null ? ask() : Macros.parse(options, OPTIONS);
        if (settings == null) {
            return;
        }
        if (!BUSY.compareAndSet(false, true)) {
            throw new ConvexCutException("A model is being learned already. Wait for it, or press Esc.");
        }
        try {
            learn(settings);
        } finally {
            BUSY.set(false);
        }
        if (options == null && settings.isOn(Option.LEARN)) {
            SegmentDialog.rememberModel(Model.LEARNED);
            Outputs.log("Segment Convex Objects... is now set to this model. It lasts until ImageJ closes; "
                    + "Save ConvexCut Model... keeps it.");
        }
    }

    private static Settings ask() {
        Settings preset = new Settings().set(Option.KEEP_EXAMPLES, String.valueOf(lesson.size() > 0));
        Pairing.toLearn(preset).fill(preset);
        List<Option> shown = Arrays.asList(Option.IMAGE, Option.LABELS_FROM, Option.REGION, Option.CHANNEL,
                Option.STACK, Option.named("model"), Option.STEPS, Option.KEEP_EXAMPLES, Option.LEARN);
        return Macros.record(() -> Form.ask("Learn Convex Objects", shown, preset, now -> {
            Pairing pair = Pairing.toLearn(now);
            Labels labels = pair.labels();
            labels.requireOtherThan(pair.image);
            check(now);
            Region region = new Region(pair.image, now, labels);
            String earlier = !now.isOn(Option.KEEP_EXAMPLES) ? "" : " Earlier examples: " + lesson.size() + ".";
            return "Every object of " + pair.image.getTitle() + region.within() + " must be labelled in " + labels + "."
                    + (region.isWhole() ? " If only a part is, select that part on the image." : "") + earlier;
        }));
    }

    private static void check(Settings settings) {
        settings.toNative().close();
        settings.count(Option.STEPS, 1);
        settings.count(Option.SEED, 0);
    }

    /** A fault leaves the examples and the model as they were. */
    private static void learn(Settings settings) {
        check(settings);
        Pairing pair = Pairing.toLearn(settings);
        Lesson next = settings.isOn(Option.KEEP_EXAMPLES) ? new Lesson(lesson) : new Lesson();
        next.add(pair.image, pair.labels(), settings).log().forEach(Outputs::log);
        String examples = next.size() + (next.size() == 1 ? " example" : " examples");
        if (!settings.isOn(Option.LEARN)) {
            lesson = next;
            Outputs.log(examples + " to learn from later");
            return;
        }
        String start = settings.model().sha256;
        Learned learned = StatusBar.follow(monitor -> next.learn(settings, monitor));
        lesson = next;
        Outputs.log("learned from " + examples + ": " + learned);
        Outputs.log("F1 is 1 when every labelled object is found, and nothing else.");
        learned.notes.forEach(Outputs::log);
        boolean fruitless = learned.model.sha256.equals(start);
        if (fruitless && Model.learned != null && (learned.cancelled || settings.isOn(Option.KEEP_EXAMPLES))) {
            Outputs.log("The model that was learned before stays in use.");
        } else {
            Model.learned = learned.model;
        }
    }

    /** With no options, it asks for the file. */
    static void save(String options) {
        if (Model.learned == null) {
            throw new ConvexCutException("There is no model to save. Run Learn Convex Objects... first.");
        }
        Settings settings = options != null ? Macros.parse(options, Arrays.asList(Option.SAVE))
                : Macros.record(() -> Macros.askWhereToSave(new SaveDialog("Save ConvexCut Model", "my", ".model")));
        if (settings == null) {
            return;
        }
        String path = settings.required(Option.SAVE);
        Model model = Model.learned;
        model.save(path);
        Outputs.log("saved the model as " + path + " (SHA-256 " + model.sha256.substring(0, 12) + ")");
        if (options == null) {
            SegmentDialog.rememberModel(Macros.path(new File(path)));
        }
    }
}
