package convexcut.bridge;

import convexcut.Monitor;
import java.util.List;

/** The images of a folder, which the library reads, segments and reports on; convexcut.h describes each call. */
public final class Batch extends Handle {
    private final Api api = Core.api();

    public Batch(String folder, Handle options) {
        super(out -> Core.api().convexcut_batch_new(folder, options.pointer(), out), Core.api()::convexcut_batch_free);
    }

    public void set(String name, String value) {
        call(own -> api.convexcut_batch_set(own, name, value));
    }

    public synchronized String text(String kind) {
        return Core.text((buffer, capacity, count) ->
                api.convexcut_batch_text(pointer(), kind, buffer, capacity, count));
    }

    /** The names of the first image's channels, each of which may be empty; or null if it is in colour. */
    public synchronized List<String> channelNames() {
        try (Handle source =
                new Handle(out -> api.convexcut_batch_source(pointer(), 0, out), api::convexcut_source_free)) {
            Api.SourceInfo info = source.struct(Api.SourceInfo.class, api::convexcut_source_describe);
            return info.axes.getString(0).endsWith("S") ? null : Core.texts(info.channelNames);
        }
    }

    /** Writes the results of every image into a folder. The monitor may be null. */
    public synchronized Summary run(String results, Monitor monitor) {
        try (Control control = new Control(monitor)) {
            return new Summary(out -> api.convexcut_batch_run(pointer(), results, control.pointer(), out));
        }
    }
}
