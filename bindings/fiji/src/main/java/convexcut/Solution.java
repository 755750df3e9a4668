package convexcut;

import convexcut.bridge.Api;
import convexcut.bridge.Core;
import convexcut.bridge.Handle;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;

/** A feasible solution of a problem of raw costs, with its proof. */
public final class Solution {
    /** For each pixel, with x running fastest: its label from 0 (Potts), or its component from 1 (multicut). */
    public final int[] labels;
    /** The energy, the bound and the gap. */
    public final Report report;
    /** A sentence for each option that had no effect, or was given twice. */
    public final List<String> notes;

    Solution(Handle result, List<String> ownNotes) {
        Api.ResultInfo info = result.struct(Api.ResultInfo.class, Core.api()::convexcut_result_describe);
        labels = new int[Math.toIntExact(info.pixels)];
        result.call(own -> Core.api().convexcut_result_labels(own, labels, labels.length, null));
        report = new Report(result.struct(Api.Report.class, Core.api()::convexcut_result_report));
        List<String> all = new ArrayList<>(ownNotes);
        all.addAll(Core.texts(info.notes));
        notes = Collections.unmodifiableList(all);
    }
}
