import ij.IJ;
import ij.ImagePlus;
import ij.gui.EllipseRoi;
import ij.gui.OvalRoi;
import ij.gui.PolygonRoi;
import ij.gui.Roi;
import ij.gui.RotatedRectRoi;
import ij.gui.ShapeRoi;
import ij.io.RoiEncoder;
import ij.process.ByteProcessor;
import java.awt.geom.Ellipse2D;
import java.util.Map;

/** Saves a ROI of each kind that has an area as NAME.roi, and the pixels that ImageJ fills for it as NAME.tif. */
public final class SaveRois {
    public static void main(String[] arguments) {
        float[] x = {-4.3f, 70.2f, 41.7f, 95.1f, 20.6f};
        float[] y = {10.4f, 3.9f, 30.2f, 77.3f, 60.8f};
        Map<String, Roi> rois = Map.of(
                "rectangle", new Roi(-3, 7, 50, 31),
                "rounded", new Roi(10, 12, 70, 50, 30),
                "oval", new OvalRoi(20, 5, 61, 44),
                "polygon", new PolygonRoi(new int[] {5, 60, 85, 30}, new int[] {9, 2, 61, 70}, 4, Roi.POLYGON),
                "freehand", new PolygonRoi(x, y, Roi.FREEROI),
                "ellipse", new EllipseRoi(10.2, 12.7, 80.1, 60.4, 0.5),
                "rotated", new RotatedRectRoi(15.3, 20.1, 75.8, 55.6, 21),
                "ring", new ShapeRoi(new OvalRoi(5, 5, 70, 60)).not(new ShapeRoi(new Roi(25, 25, 20, 15))),
                "curves", new ShapeRoi(new Ellipse2D.Double(8, 9, 75, 55)));
        rois.forEach((name, roi) -> {
            ByteProcessor pixels = new ByteProcessor(90, 72);
            pixels.setValue(1);
            pixels.fill(roi);
            RoiEncoder.save(roi, name + ".roi");
            IJ.saveAsTiff(new ImagePlus(name, pixels), name + ".tif");
        });
    }
}
