package convexcut;

/** A feasible solution of a problem of raw costs, with its proof. */
public final class Solution {
    /** For each pixel, with x running fastest: its label from 0 (Potts), or its component from 1 (multicut). */
    public final int[] labels;
    /** Its energy, bound and gap. */
    public final Report report;

    Solution(Result result) {
        labels = result.labels();
        report = result.report();
    }
}
