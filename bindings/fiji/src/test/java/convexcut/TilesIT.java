package convexcut;

import static convexcut.Fixtures.assertHas;
import static convexcut.Fixtures.assertSamePixels;
import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertFalse;
import static org.junit.Assert.assertThrows;
import static org.junit.Assert.assertTrue;

import convexcut.ui.Segmenting;
import ij.IJ;
import ij.ImagePlus;
import java.io.File;
import java.nio.file.Files;
import org.junit.Test;

/** A virtual stack that is too large for a budget is segmented in tiles, as by the command. */
public class TilesIT extends Desktop {
    private static final int WIDTH = 1500, HEIGHT = 1000, PITCH = 50, DISCS = WIDTH * HEIGHT / PITCH / PITCH;

    private static File file(String name) {
        return new File(FOLDER.getRoot(), name);
    }

    /** Two time points of discs, of which the second are smaller. */
    private static ImagePlus virtualDiscs() {
        ImagePlus image = IJ.createImage("discs.tif", "8-bit black", WIDTH, HEIGHT, 1, 1, 2);
        for (int t = 1; t <= 2; t++) {
            for (int i = 0; i < WIDTH * HEIGHT; i++) {
                boolean inside = Math.hypot(i % WIDTH % PITCH - 25, i / WIDTH % PITCH - 25) < 22 - 4 * t;
                image.getStack().getProcessor(t).set(i, inside ? 255 : 0);
            }
        }
        IJ.saveAsTiff(image, file("discs.tif").getPath());
        return IJ.openVirtual(file("discs.tif").getPath());
    }

    @Test
    public void theLabelsAreSavedAndOpenAsAVirtualStack() throws Exception {
        virtualDiscs().show();
        String options = "mode=mask memory=160M";
        assertHas(assertThrows(ConvexCutException.class, () -> Segmenting.segment(options)).getMessage(), "tiles=[");

        IJ.run(SEGMENT, options + " tiles=[" + file("labels.tif") + "]");
        ImagePlus labels = opened("discs-labels");
        assertTrue(labels.getStack().isVirtual());
        assertEquals(2, labels.getNFrames());
        assertHas(IJ.getLog(), 2 * DISCS + " objects");
        assertEquals(1 + 2 * DISCS, Files.readAllLines(file("labels.csv").toPath()).size());
        assertFalse(file("labels.tif.unfinished").exists());

        // ImageJ does not open tiled TIFF files. Rings of less than a pixel give a plain copy.
        Fixtures.command("segment", file("discs.tif").getPath(), "--mode", "mask", "--memory", "160M", "-o",
                file("theirs.tif").getPath());
        Fixtures.command("measure", file("theirs.tif").getPath(), "--grow", "0.1", "--grown",
                file("plain.tif").getPath());
        assertSamePixels(IJ.openImage(file("plain.tif").getPath()), labels);
    }
}
