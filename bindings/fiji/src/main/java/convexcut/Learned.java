package convexcut;

import java.util.Collections;
import java.util.List;

/** What was made of a {@link Lesson}. */
public final class Learned {
    /** It is the model that the run started from if learning did not help. */
    public final Model model;
    /** The F1, at an IoU of 0.5, of the model that the run started from. */
    public final double before;
    /** That of {@link #model}. It is never lower. */
    public final double after;
    /** How many objects were labelled. */
    public final int objects;
    /** How many of them were kept from the learning, to measure the F1 on; 0 where there are too few. */
    public final int heldBack;
    /** How many of them are too far from convex to be found. */
    public final int nonconvex;
    /** How many steps were taken. */
    public final int steps;
    /** Whether the monitor ended the steps early. */
    public final boolean cancelled;
    /** The time that the run took. */
    public final double seconds;
    /** What the user should know of this result, a sentence each. */
    public final List<String> notes;
    private final String summary;

    Learned(Handle learned) {
        Api api = Core.api();
        try (Handle own =
                new Handle(out -> api.convexcut_learned_model(learned.pointer, out), api::convexcut_model_free)) {
            model = new Model(own);
        }
        Api.LearnedInfo info =
                new Api.LearnedInfo(Core.output(out -> api.convexcut_learned_describe(learned.pointer, out)));
        before = info.before;
        after = info.after;
        objects = (int) info.objects;
        heldBack = (int) info.heldBack;
        nonconvex = (int) info.nonconvex;
        steps = (int) info.steps;
        cancelled = info.cancelled != 0;
        seconds = info.seconds;
        notes = Collections.unmodifiableList(Core.texts(info.notes));
        summary = Core.text(info.summary);
    }

    /** One line, with the F1 before and after. */
    @Override
    public String toString() {
        return summary;
    }
}
