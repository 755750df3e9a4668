package convexcut;

import ij.ImagePlus;

/** A label image or a binary mask. Its values count, and not its LUT or density calibration. */
final class ImageLabels implements Labels {
    private final ImagePlus labels;
    private final int slices;

    /** Other tools often do not say whether their planes are slices or frames, so only their number must agree. */
    ImageLabels(String option, ImagePlus labels, ImagePlus image) {
        this.labels = labels;
        slices = image.getNSlices();
        if (labels.getBitDepth() == 24 || labels.getNChannels() > 1) {
            throw new ConvexCutException(option + ": " + this + " must have one grey channel, and it has "
                    + (labels.getBitDepth() == 24 ? "RGB colours" : labels.getNChannels() + " channels"));
        }
        int own = labels.getStackSize(), planes = slices * image.getNFrames();
        // One plane or frame of a region may serve them all.
        boolean repeats = !option.equals("labels") && (own == 1 || own == slices);
        if (labels.getWidth() != image.getWidth() || labels.getHeight() != image.getHeight()
                || own != planes && !repeats) {
            throw new ConvexCutException(option + ": " + this + " is " + size(labels, own) + ", and "
                    + image.getTitle() + " is " + size(image, planes));
        }
    }

    private static String size(ImagePlus image, int planes) {
        return image.getWidth() + "x" + image.getHeight() + (planes > 1 ? " in " + planes + " planes" : "");
    }

    @Override
    public float[] plane(int z, int t) {
        int index = ((t - 1) * slices + z - 1) % labels.getStackSize() + 1;
        float[] values = (float[]) labels.getStack().getProcessor(index).toFloat(0, null).getPixels();
        return Source.withSign(values, labels);
    }

    @Override
    public boolean tellsSlices() {
        return labels.getStackSize() > 1;
    }

    @Override
    public ImagePlus window() {
        return labels;
    }

    @Override
    public String toString() {
        return labels.getTitle();
    }
}
