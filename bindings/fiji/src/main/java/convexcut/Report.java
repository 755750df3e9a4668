package convexcut;

import java.util.Locale;

/** The energy of one result, and how far that can be from the optimum. */
public final class Report {
    static final String MEANING = "The energy says how badly the outlines fit the image. No convex outlines beat it by "
            + "more than the gap. Neither says whether the objects are right.";

    /** Why the solver stopped: optimal, within_gap, feasible, time_limit or cancelled. */
    public final String status;
    /** The energy of the solution. */
    public final double energy;
    /** No feasible solution has a lower energy than this. */
    public final double lowerBound;
    /** How far the energy can be from the optimum, as a share: 0.02 is 2%. */
    public final double gap;
    /** The lowest energy found without convexity. */
    public final double unconstrainedEnergy;
    /** The time that the run took. */
    public final double seconds;
    /** The rounds of cutting planes; 0 for the quick search alone. */
    public final long iterations;
    /** The number of objects. */
    public final int objects;

    Report(Api.ReportInfo info) {
        status = Core.text(info.statusName);
        energy = info.energy;
        lowerBound = info.lowerBound;
        gap = info.gap;
        unconstrainedEnergy = info.unconstrained;
        seconds = info.seconds;
        iterations = info.rounds;
        objects = (int) info.objects;
    }

    static String describe(double energy, double gap) {
        return String.format(Locale.ROOT, "energy %.1f, gap %.2f%%", energy, 100 * gap);
    }

    @Override
    public String toString() {
        if (Double.isInfinite(energy)) {
            return "not segmented (" + status + ")";
        }
        return objects + (objects == 1 ? " object, " : " objects, ") + describe(energy, gap) + " (" + status + ")";
    }
}
