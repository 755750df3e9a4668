package convexcut;

import static convexcut.Fixtures.HEIGHT;
import static convexcut.Fixtures.WIDTH;
import static convexcut.Fixtures.assertHas;
import static convexcut.Fixtures.assertSamePixels;
import static org.junit.Assert.assertEquals;

import ij.IJ;
import ij.ImagePlus;
import ij.measure.Calibration;
import ij.process.ImageProcessor;
import java.io.File;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.util.stream.IntStream;
import org.junit.Rule;
import org.junit.Test;
import org.junit.rules.TemporaryFolder;

/** An electron micrograph, whose pixel size and data bar are in tags that ImageJ does not read. */
public class MicrographIT {
    private static final int SCANNED_ROWS = 36;

    @Rule
    public final TemporaryFolder folder = new TemporaryFolder();

    /** Five balls as FEI's software would save them, with a resolution for printing. Three lie above the bar. */
    private File micrograph() throws IOException {
        ImageProcessor plane = Fixtures.balls(1, 1, 4).getStack().getProcessor(4);
        plane.resetMinAndMax();
        byte[] pixels = (byte[]) plane.convertToByte(true).getPixels();
        byte[] text = ("[Scan]\nPixelWidth=2.5e-7\n[Image]\nResolutionY=" + SCANNED_ROWS + "\n\0")
                .getBytes(StandardCharsets.US_ASCII);
        int resolution = 8 + pixels.length;
        int[][] tags = {{256, 4, 1, WIDTH}, {257, 4, 1, HEIGHT}, {258, 3, 1, 8}, {262, 3, 1, 1}, {273, 4, 1, 8},
            {279, 4, 1, pixels.length}, {282, 5, 1, resolution}, {283, 5, 1, resolution}, {296, 3, 1, 2},
            {34682, 2, text.length, resolution + 8}};
        int directory = resolution + 8 + text.length;
        ByteBuffer bytes = ByteBuffer.allocate(directory + 6 + 12 * tags.length).order(ByteOrder.LITTLE_ENDIAN);
        bytes.putInt(0x2A4949).putInt(directory).put(pixels).putInt(64).putInt(1).put(text);
        bytes.putShort((short) tags.length);
        for (int[] tag : tags) {
            bytes.putShort((short) tag[0]).putShort((short) tag[1]).putInt(tag[2]).putInt(tag[3]);
        }
        return Files.write(folder.getRoot().toPath().resolve("powder.tif"), bytes.array()).toFile();
    }

    private static long pixelsOfFirst(Segmentation found) {
        return IntStream.range(0, WIDTH * HEIGHT).filter(at -> found.labels().getProcessor().get(at) == 1).count();
    }

    @Test
    public void theBarIsLeftOutAndSizesAreInMicrometres() throws Exception {
        File file = micrograph();
        Segmentation found = ConvexCut.segment(IJ.openImage(file.getPath()), "");
        assertEquals(3, found.table().size());
        assertSamePixels(Fixtures.commandLabels(file), found.labels());
        assertEquals(pixelsOfFirst(found) * 0.25 * 0.25, found.table().getValue("area", 0), 1e-6);
        assertHas(String.join("\n", found.log()), "The bottom 28 rows are the microscope's data bar");
    }

    @Test
    public void aScaleThatTheUserSetIsKept() throws Exception {
        ImagePlus image = IJ.openImage(micrograph().getPath());
        Calibration scale = image.getCalibration();
        scale.setUnit("nm");
        scale.pixelWidth = scale.pixelHeight = 3;
        Segmentation found = ConvexCut.segment(image, "");
        assertEquals(pixelsOfFirst(found) * 9, found.table().getValue("area", 0), 1e-6);
    }
}
