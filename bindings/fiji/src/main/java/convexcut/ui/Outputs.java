package convexcut.ui;

import ij.IJ;
import ij.ImagePlus;
import ij.WindowManager;

/** Shows lines in the Log, and images in windows. */
public final class Outputs {
    private Outputs() {}

    static void log(String line) {
        IJ.log("ConvexCut: " + line);
    }

    /** Opens an image, unless it is null, under a title that no other image has. */
    public static void open(ImagePlus image) {
        if (image != null) {
            image.setTitle(WindowManager.makeUniqueName(image.getTitle()));
            image.show();
        }
    }
}
