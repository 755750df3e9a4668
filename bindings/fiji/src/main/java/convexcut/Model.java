package convexcut;

import com.sun.jna.ptr.LongByReference;
import ij.ImagePlus;

/** A network that has learned one kind of image. Its file also serves the command, Python and napari. */
public final class Model {
    /** The value of the option {@code model} that stands for {@link #learned}. */
    static final String LEARNED = "learned";
    /** What the Learn command made last, or null. */
    static volatile Model learned;

    /** The SHA-256 of its file, in hexadecimal. */
    public final String sha256;
    /** How many channels its examples had, or 0 if it has learned from none. */
    public final int channels;
    /** The size of a typical object of its examples, in their pixels along x, or 0 if it has learned from none. */
    public final double diameter;
    private final byte[] file;

    Model(Handle model) {
        Api api = Core.api();
        Api.ModelInfo info = new Api.ModelInfo(Core.output(out -> api.convexcut_model_describe(model.pointer, out)));
        sha256 = Core.text(info.sha256);
        channels = (int) info.channels;
        diameter = info.diameter;
        LongByReference count = new LongByReference();
        Core.check(api.convexcut_model_bytes(model.pointer, null, 0, count));
        file = new byte[(int) count.getValue()];
        Core.check(api.convexcut_model_bytes(model.pointer, file, file.length, null));
    }

    /** Reads a model's file. */
    public static Model open(String path) {
        Api api = Core.api();
        try (Handle model = new Handle(out -> api.convexcut_model_read(path, out), api::convexcut_model_free)) {
            return new Model(model);
        }
    }

    static Model lastLearned() {
        if (learned == null) {
            throw new ConvexCutException("model: nothing has been learned since ImageJ started. "
                    + "Run Learn Convex Objects..., or give the path of a saved model.");
        }
        return learned;
    }

    /** Writes its file. One that is already there is replaced only once the new one is whole. */
    public void save(String path) {
        try (Handle model = toNative()) {
            Core.check(Core.api().convexcut_model_write(model.pointer, path));
        }
    }

    /** As {@link ConvexCut#segment(ImagePlus, String)}, with this model. */
    public Segmentation segment(ImagePlus image, String options) {
        return segment(image, options, null);
    }

    /** The same, with a monitor, which may be null. */
    public Segmentation segment(ImagePlus image, String options, Monitor monitor) {
        return ConvexCut.segment(image, Settings.parse(options).with(this), null, monitor);
    }

    Handle toNative() {
        Api api = Core.api();
        return new Handle(out -> api.convexcut_model_from_bytes(file, file.length, out), api::convexcut_model_free);
    }
}
