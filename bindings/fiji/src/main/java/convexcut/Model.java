package convexcut;

import convexcut.bridge.Api;
import convexcut.bridge.Core;
import convexcut.bridge.NativeModel;
import convexcut.options.Settings;
import ij.ImagePlus;

/** A network that has learned one kind of image. Its file also serves the command, Python and napari. */
public final class Model {
    /** The SHA-256 of its file, in hexadecimal. */
    public final String sha256;
    /** How many channels its examples had, or 0 if it has learned from none. */
    public final int channels;
    /** The size of a typical object of its examples, in their pixels along x, or 0 if it has learned from none. */
    public final double diameter;
    final NativeModel model;

    Model(NativeModel model) {
        this.model = model;
        sha256 = model.info.sha256;
        channels = (int) model.info.channels;
        diameter = model.info.diameter;
    }

    /** Reads a model's file. */
    public static Model open(String path) {
        Api api = Core.api();
        return new Model(new NativeModel(out -> api.convexcut_model_read(path, out)));
    }

    /** Writes the model's file. An earlier model's file is replaced only once the new one is whole. */
    public void save(String path) {
        model.save(path);
    }

    /** As {@link ConvexCut#segment(ImagePlus, String)}, with this model. */
    public Segmentation segment(ImagePlus image, String options) {
        return segment(image, options, null);
    }

    /** The same, with a monitor, which may be null. */
    public Segmentation segment(ImagePlus image, String options, Monitor monitor) {
        return ConvexCut.segment(image, Settings.parse(options).with(model), null, monitor);
    }
}
