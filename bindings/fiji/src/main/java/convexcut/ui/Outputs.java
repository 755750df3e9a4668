package convexcut.ui;

import ij.IJ;
import ij.ImagePlus;
import ij.WindowManager;
import java.awt.Desktop;
import java.io.File;
import java.io.IOException;

/** Shows lines in the Log, and images in windows. */
public final class Outputs {
    private Outputs() {}

    static void log(String line) {
        IJ.log("ConvexCut: " + line);
    }

    /** Opens a page in the user's web browser. */
    static void browse(File page) {
        try {
            Desktop.getDesktop().browse(page.toURI());
        } catch (IOException | UnsupportedOperationException noBrowser) {
            log("no web browser could be started, so open " + page + " yourself");
        }
    }

    /** Opens an image, unless it is null, under a title that no other image has. */
    public static void open(ImagePlus image) {
        if (image != null) {
            image.setTitle(WindowManager.makeUniqueName(image.getTitle()));
            image.show();
        }
    }
}
