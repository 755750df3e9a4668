package convexcut;

import convexcut.bridge.Api;
import convexcut.bridge.Control;

/** The energy of one result, and how far that can be from the optimum. */
public final class Report {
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

    Report(Api.Report info) {
        status = info.statusName;
        energy = info.energy;
        lowerBound = info.lowerBound;
        gap = info.gap;
        unconstrainedEnergy = info.unconstrainedEnergy;
        seconds = info.seconds;
        iterations = info.iterations;
        objects = (int) info.objects;
    }

    @Override
    public String toString() {
        if (Double.isInfinite(energy)) {
            return "not segmented (" + status + ")";
        }
        String count = objects + (objects == 1 ? " object, " : " objects, ");
        return count + Control.describe(energy, gap) + " (" + status + ")";
    }
}
