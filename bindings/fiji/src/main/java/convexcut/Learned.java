package convexcut;

import convexcut.bridge.Api;
import convexcut.bridge.Training;
import java.util.Collections;
import java.util.List;

/** The model that a {@link Lesson} gave, and how well it finds the labelled objects. */
public final class Learned {
    /** The new model. If learning did not help, this is the model that the run started from. */
    public final Model model;
    /** The F1, at an IoU of 0.5, of the model that the run started from. */
    public final double before;
    /** The F1 of {@link #model}, which is never lower than {@link #before}. */
    public final double after;
    /** How many objects were labelled. */
    public final int objects;
    /** How many labelled objects were not learned from but used to measure the F1; 0 if there are too few. */
    public final int heldBack;
    /** How many labelled objects are too far from convex to be found. */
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

    Learned(Training training, List<String> optionNotes) {
        Api.LearnedInfo info = training.info;
        model = new Model(training.model);
        before = info.before;
        after = info.after;
        objects = (int) info.objects;
        heldBack = (int) info.heldBack;
        nonconvex = (int) info.nonconvex;
        steps = (int) info.steps;
        cancelled = info.cancelled != 0;
        seconds = info.seconds;
        training.notes.addAll(optionNotes);
        notes = Collections.unmodifiableList(training.notes);
        summary = info.summary;
    }

    /** One line, with the F1 before and after. */
    @Override
    public String toString() {
        return summary;
    }
}
