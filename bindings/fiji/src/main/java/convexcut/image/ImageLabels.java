package convexcut.image;

import convexcut.bridge.Source;
import ij.ImagePlus;

/** A label image or a binary mask. Its values count, and not its LUT or density calibration. */
public final class ImageLabels implements Labels {
    private final ImagePlus labels;

    public ImageLabels(ImagePlus labels) {
        this.labels = labels;
    }

    @Override
    public Source asObjects() {
        return new Pixels(labels, Pixels.Reading.VALUES).source();
    }

    @Override
    public String property(String key) {
        return labels.getProp(key);
    }

    @Override
    public ImagePlus image() {
        return labels;
    }

    @Override
    public String toString() {
        return labels.getTitle();
    }
}
