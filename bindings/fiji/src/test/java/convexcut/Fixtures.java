package convexcut;

import static org.junit.Assert.assertArrayEquals;
import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertThrows;
import static org.junit.Assert.assertTrue;

import convexcut.bridge.Handle;
import convexcut.image.Labels;
import convexcut.image.Measurements;
import convexcut.image.RoiLabels;
import convexcut.options.Option;
import convexcut.options.Settings;
import ij.IJ;
import ij.ImagePlus;
import ij.gui.Roi;
import ij.measure.Calibration;
import ij.measure.ResultsTable;
import ij.process.ImageProcessor;
import java.io.File;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;
import org.junit.function.ThrowingRunnable;

/** Drawn images, and other programs to run. */
final class Fixtures {
    static final int WIDTH = 96, HEIGHT = 64;
    private static final int[][] CENTRES = {{18, 20}, {43, 22}, {70, 18}, {24, 48}, {64, 46}};

    private Fixtures() {}

    /** Channel c of frame t has c + t bright balls of radius 9 on noise. */
    static ImagePlus balls(int channels, int slices, int frames) {
        ImagePlus image = IJ.createImage("balls.tif", "16-bit", WIDTH, HEIGHT, channels, slices, frames);
        Random random = new Random(1);
        for (int index = 1; index <= image.getStackSize(); index++) {
            int[] at = image.convertIndexToPosition(index);
            double dz = 2 * (at[1] - (slices + 1) / 2.0);
            ImageProcessor plane = image.getStack().getProcessor(index);
            for (int i = 0; i < WIDTH * HEIGHT; i++) {
                double x = i % WIDTH, y = i / WIDTH;
                double nearest = Arrays.stream(CENTRES).limit(at[0] + at[2])
                        .mapToDouble(c -> Math.hypot(dz, Math.hypot(x - c[0], y - c[1]))).min().getAsDouble();
                plane.set(i,
                        (int) (200 + 10 * random.nextGaussian() + (nearest < 9.3 ? 1000 - 3 * nearest * nearest : 0)));
            }
        }
        image.getCalibration().setUnit("micron");
        image.getCalibration().pixelWidth = image.getCalibration().pixelHeight = 0.5;
        image.getCalibration().pixelDepth = 1;
        return image;
    }

    /** The first few balls in their middle slice, numbered from 1, in each of some planes. */
    static ImagePlus ballLabels(int count, int planes) {
        ImagePlus labels = IJ.createImage("truth.tif", "16-bit black", WIDTH, HEIGHT, planes);
        for (int i = 0; i < count * planes; i++) {
            ImageProcessor plane = labels.getStack().getProcessor(i / count + 1);
            plane.setValue(i % count + 1);
            plane.fillOval(CENTRES[i % count][0] - 9, CENTRES[i % count][1] - 9, 19, 19);
        }
        return labels;
    }

    /** Two overlapping discs and a lone one, of the value 255. */
    static ImagePlus mask() {
        ImagePlus mask = IJ.createImage("mask.tif", "8-bit black", WIDTH, HEIGHT, 1);
        mask.getProcessor().setValue(255);
        for (int x : new int[] {5, 25, 65}) {
            mask.getProcessor().fillOval(x, 20, 25, 25);
        }
        return mask;
    }

    static void assertSamePixels(ImagePlus expected, ImagePlus actual) {
        assertArrayEquals(expected.getDimensions(), actual.getDimensions());
        for (int index = 1; index <= expected.getStackSize(); index++) {
            assertArrayEquals("plane " + index, values(expected, index), values(actual, index), 0);
        }
    }

    private static float[] values(ImagePlus image, int index) {
        return (float[]) image.getStack().getProcessor(index).convertToFloatProcessor().getPixels();
    }

    /** The labels that the plugin reads from some ROIs. A ring of less than one pixel adds nothing to them. */
    static ImagePlus labelsOf(Labels rois, ImagePlus image) {
        return Measurements.of(image, rois, Settings.parse("grow=0.1"), null).grown;
    }

    static Labels rois(List<Roi> rois, ImagePlus image) {
        return new RoiLabels(Option.LABELS_FROM, "the ROIs", rois.toArray(new Roi[0]), image);
    }

    /** A file of the repository. */
    static File inRepository(String path) {
        return new File(System.getProperty("convexcut.repository"), path);
    }

    /** Every column of the command's table is there, with ImageJ's half pixel in the centroids. */
    static void assertSameTable(File theirs, ResultsTable ours, Calibration scale) throws IOException {
        List<String> lines = Files.readAllLines(theirs.toPath());
        String[] names = lines.get(0).split(",");
        assertTrue(ours.size() > 0 && names.length > 30);
        assertEquals(lines.size() - 1, ours.size());
        for (int row = 0; row < ours.size(); row++) {
            String[] cells = lines.get(row + 1).split(",", -1);
            for (int column = 2; column < names.length; column++) {
                String name = names[column].replace("bbox_", "box_");
                if (cells[column].isEmpty()) {
                    assertTrue(name, !ours.columnExists(name) || Double.isNaN(ours.getValue(name, row)));
                } else if (!name.equals("unit")) {
                    double pixel = name.endsWith("z") ? scale.pixelDepth : scale.pixelWidth;
                    double expected = Double.parseDouble(cells[column]) + (name.contains("centroid") ? pixel / 2 : 0);
                    assertEquals(name, expected, ours.getValue(name, row), 1e-7 * (1 + Math.abs(expected)));
                }
            }
        }
    }

    /** A GeoJSON file without its centroids, which in ImageJ count from the corner of a pixel and not its middle. */
    static String outlinesIn(File geojson) throws IOException {
        return new String(Files.readAllBytes(geojson.toPath()), StandardCharsets.UTF_8)
                .replaceAll("\"centroid_[a-z]\":[^,}]*", "");
    }

    /** How many of the library's objects the plugin holds. */
    static int nativeObjects() {
        try {
            java.lang.reflect.Field allocated = Handle.class.getDeclaredField("ALLOCATED");
            allocated.setAccessible(true);
            return ((Set<?>) allocated.get(null)).size();
        } catch (ReflectiveOperationException renamed) {
            throw new AssertionError(renamed);
        }
    }

    static void await(String what, BooleanSupplier condition) {
        for (int waits = 0; !condition.getAsBoolean(); waits++) {
            assertTrue("never happened: " + what, waits < 3000);
            IJ.wait(20);
        }
    }

    static void assertHas(String text, String words) {
        assertTrue("expected \"" + words + "\" in: " + text, text.contains(words));
    }

    /** The labels that the convexcut command gives for a file. */
    static ImagePlus commandLabels(File image, String... options) throws Exception {
        File labels = new File(image.getParentFile(), "command.tif");
        List<String> line = new ArrayList<>(Arrays.asList("segment", image.getPath(), "-o", labels.getPath()));
        line.addAll(Arrays.asList(options));
        command(line.toArray(new String[0]));
        return IJ.openImage(labels.getPath());
    }

    static void command(String... arguments) throws Exception {
        List<String> line = new ArrayList<>(Arrays.asList(arguments));
        line.add(0, System.getProperty("convexcut.command"));
        run(new ProcessBuilder(line));
    }

    /** The message with which a call is refused. */
    static String refusal(ThrowingRunnable call) {
        return assertThrows(ConvexCutException.class, call).getMessage();
    }

    /** Returns what the program printed. */
    static String run(ProcessBuilder program) throws IOException, InterruptedException {
        File log = File.createTempFile("convexcut", ".log");
        Process process = program.redirectErrorStream(true).redirectOutput(log).start();
        boolean ended = process.waitFor(2, TimeUnit.MINUTES);
        process.destroyForcibly();
        String printed = new String(Files.readAllBytes(log.toPath()), StandardCharsets.UTF_8);
        Files.delete(log.toPath());
        assertTrue("it hung: " + printed, ended);
        assertEquals(printed, 0, process.exitValue());
        return printed;
    }

    /** The jar that a class comes from. */
    static File jarOf(String className) throws Exception {
        Class<?> type = Class.forName(className, false, Fixtures.class.getClassLoader());
        return new File(type.getProtectionDomain().getCodeSource().getLocation().toURI());
    }

    /** Makes an ImageJ folder with the plugin installed, and returns the installed jar. */
    static File install(File folder) throws Exception {
        File jar = new File(folder, "plugins/ConvexCut_.jar");
        Files.createDirectories(jar.getParentFile().toPath());
        Files.copy(jarOf("convexcut.Commands").toPath(), jar.toPath());
        return jar;
    }
}
