package convexcut.bridge;

import com.sun.jna.ptr.PointerByReference;
import java.util.function.ToIntFunction;

/** A model in the library's memory. It never changes. */
public final class NativeModel extends Handle {
    public final Api.ModelInfo info;

    public NativeModel(ToIntFunction<PointerByReference> create) {
        super(create, Core.api()::convexcut_model_free);
        info = struct(Api.ModelInfo.class, Core.api()::convexcut_model_describe);
    }

    public void save(String path) {
        call(own -> Core.api().convexcut_model_write(own, path));
    }

    /** The start of the file's checksum, by which the Log tells models apart. */
    public String checksum() {
        return "SHA-256 " + info.sha256.substring(0, 12);
    }
}
