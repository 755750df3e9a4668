import ij.IJ;
import ij.ImagePlus;
import ij.gui.Roi;
import ij.io.RoiDecoder;
import ij.process.ImageProcessor;
import java.util.Collections;
import java.util.zip.ZipEntry;
import java.util.zip.ZipFile;

/** Has ImageJ fill each ROI of a zip with its number, on a blank copy of an image: ROIS.zip LIKE.tif DRAWN.tif. */
public final class DrawRois {
    public static void main(String[] paths) throws Exception {
        ImagePlus image = IJ.openImage(paths[1]);
        for (int plane = 1; plane <= image.getStackSize(); plane++) {
            image.getStack().getProcessor(plane).set(0);
        }
        try (ZipFile zip = new ZipFile(paths[0])) {
            for (ZipEntry entry : Collections.list(zip.entries())) {
                Roi roi = new RoiDecoder(zip.getInputStream(entry).readAllBytes(), entry.getName()).getRoi();
                int plane = image.getStackIndex(1, roi.getZPosition(), roi.getTPosition());
                ImageProcessor pixels = image.getStack().getProcessor(plane);
                pixels.setValue(Integer.parseInt(roi.getName().split("-")[1]));
                pixels.fill(roi);
            }
        }
        IJ.saveAsTiff(image, paths[2]);
    }
}
