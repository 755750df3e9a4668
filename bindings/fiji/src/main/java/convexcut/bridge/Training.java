package convexcut.bridge;

import java.util.ArrayList;
import java.util.List;

/** A copy of what convexcut_learn returned: the model, and how the learning went. */
public final class Training {
    public final NativeModel model;
    public final Api.LearnedInfo info;
    public final List<String> notes;

    public Training(Handle learned) {
        model = new NativeModel(out -> Core.api().convexcut_learned_model(learned.pointer(), out));
        info = learned.struct(Api.LearnedInfo.class, Core.api()::convexcut_learned_describe);
        notes = new ArrayList<>(Core.texts(info.notes));
    }
}
