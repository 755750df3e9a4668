import ij.IJ;
import ij.ImagePlus;
import ij.plugin.frame.RoiManager;
import ij.process.ImageProcessor;

/**
 * Draws the ROIs of zips with ImageJ's ROI Manager, which alone works out their planes. It needs a display.
 *
 * <p>For each argument NAME, the ROIs of NAME.zip are drawn on the blank image NAME.tif in two ways,
 * and saved as NAME.selected.tif and NAME.filled.tif.
 */
public final class DrawRois {
    public static void main(String[] names) {
        try {
            RoiManager manager = new RoiManager();
            for (String name : names) {
                manager.reset();
                manager.open(name + ".zip");
                IJ.saveAsTiff(fillAll(manager, IJ.openImage(name + ".tif")), name + ".filled.tif");
                IJ.saveAsTiff(selectEach(manager, IJ.openImage(name + ".tif")), name + ".selected.tif");
            }
        } catch (RuntimeException failure) {
            failure.printStackTrace();
            System.exit(1);
        }
        System.exit(0); // The manager's window would keep Java running.
    }

    /** Runs the manager's Fill, which finds a ROI's plane by its name, as Show All does. */
    private static ImagePlus fillAll(RoiManager manager, ImagePlus image) {
        IJ.setForegroundColor(255, 255, 255);
        manager.runCommand(image, "Fill");
        return image;
    }

    /** Selects each ROI, as Measure does, and fills it with its number on the plane to which ImageJ has moved. */
    private static ImagePlus selectEach(RoiManager manager, ImagePlus image) {
        for (int index = 0; index < manager.getCount(); index++) {
            manager.select(image, index);
            ImageProcessor pixels = image.getStack().getProcessor(image.getCurrentSlice());
            pixels.setValue(Integer.parseInt(manager.getName(index).replaceAll(".*object-(\\d+).*", "$1")));
            pixels.fill(image.getRoi());
        }
        image.deleteRoi();
        return image;
    }
}
