package convexcut.ui;

import convexcut.bridge.NativeModel;
import convexcut.options.Option;
import convexcut.options.Settings;

/** The model that Learn Convex Objects made last, and whether it has been saved. */
final class LastModel implements Unsaved.Work {
    private static volatile LastModel last;

    private final NativeModel model;
    private volatile boolean saved;

    private LastModel(NativeModel model) {
        this.model = model;
    }

    /** Returns null until a model has been learned. */
    static LastModel get() {
        return last;
    }

    static void set(NativeModel model) {
        Unsaved.logLoss(last);
        last = new LastModel(model);
        Settings.lastLearned = model;
        Unsaved.changed(last);
    }

    void save(Settings settings) {
        String path = settings.required(Option.SAVE);
        model.save(path);
        saved = true;
        Outputs.log("saved the model as " + path + " (" + model.checksum() + ")");
        settings.notes.forEach(Outputs::log);
    }

    @Override
    public Settings askAndSave() {
        Settings settings = Macros.askWhereToSave("Save ConvexCut Model", "my", ".model");
        if (settings != null) {
            save(settings);
            SegmentDialog.rememberModel(settings.get(Option.SAVE));
        }
        return settings;
    }

    @Override
    public boolean isSaved() {
        return saved;
    }

    @Override
    public String toString() {
        return "the model that was learned last";
    }
}
