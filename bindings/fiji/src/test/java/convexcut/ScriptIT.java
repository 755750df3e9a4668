package convexcut;

import static convexcut.Fixtures.assertHas;
import static convexcut.Fixtures.assertSamePixels;
import static convexcut.Fixtures.balls;
import static org.junit.Assert.assertArrayEquals;
import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertNotEquals;
import static org.junit.Assert.assertNull;
import static org.junit.Assert.assertThrows;
import static org.junit.Assert.assertTrue;

import ij.IJ;
import ij.ImagePlus;
import ij.VirtualStack;
import ij.gui.Line;
import ij.gui.Overlay;
import ij.gui.PolygonRoi;
import ij.gui.Roi;
import ij.measure.Calibration;
import ij.measure.Measurements;
import ij.measure.ResultsTable;
import ij.plugin.filter.Analyzer;
import ij.plugin.filter.ParticleAnalyzer;
import ij.process.ImageConverter;
import ij.process.ImageProcessor;
import ij.process.LUT;
import java.awt.Point;
import java.io.File;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.Rule;
import org.junit.Test;
import org.junit.rules.TemporaryFolder;

/** The class for scripts, and through it the handling of every kind of image. */
public class ScriptIT {
    @Rule
    public final TemporaryFolder folder = new TemporaryFolder();

    private static int[] counts(Segmentation found) {
        return found.reports().stream().mapToInt(report -> report.objects).toArray();
    }

    private File saved(ImagePlus image) {
        File file = new File(folder.getRoot(), "image.tif");
        IJ.saveAsTiff(image, file.getPath());
        return file;
    }

    @Test
    public void everyPixelTypeGivesTheCommandsLabels() throws Exception {
        ImageProcessor plane = balls(1, 1, 1).getProcessor();
        plane.resetMinAndMax();
        for (ImageProcessor converted :
                Arrays.asList(plane.convertToByte(true), plane.convertToFloat(), plane.convertToRGB())) {
            ImagePlus image = new ImagePlus("converted", converted);
            Segmentation found = ConvexCut.segment(image, "");
            assertArrayEquals(new int[] {2}, counts(found));
            assertSamePixels(Fixtures.commandLabels(saved(image)), found.labels());
        }
    }

    @Test
    public void aVirtualStackIsLikeAnyOther() {
        ImagePlus stack = balls(1, 13, 1), virtual = IJ.openVirtual(saved(stack).getPath());
        assertTrue(virtual.getStack().isVirtual());
        assertSamePixels(ConvexCut.segment(stack, "").labels(), ConvexCut.segment(virtual, "").labels());
    }

    @Test
    public void aVirtualStackIsReadAFrameAtATimeAndItsFaultIsPassedOn() {
        ImagePlus movie = balls(1, 1, 4);
        List<Integer> read = new ArrayList<>();
        ImagePlus virtual = new ImagePlus("virtual", new VirtualStack(Fixtures.WIDTH, Fixtures.HEIGHT, 4) {
            @Override
            public ImageProcessor getProcessor(int index) {
                if (index == 3) {
                    throw new IllegalStateException("the disk is gone");
                }
                read.add(index);
                return movie.getStack().getProcessor(index);
            }
        });
        virtual.setDimensions(1, 1, 4);
        assertEquals("the disk is gone",
                assertThrows(IllegalStateException.class, () -> ConvexCut.segment(virtual, "")).getMessage());
        assertEquals(2, (int) Collections.max(read));
    }

    @Test
    public void slicesCanBeSeparateImages() {
        Segmentation found = ConvexCut.segment(balls(1, 3, 1), "stack=separate");
        assertArrayEquals(new int[] {2, 2, 2}, counts(found));
        assertEquals(3, found.rois().get(5).getPosition());
        assertEquals(3, found.table().getValue("slice", 5), 0);
    }

    @Test
    public void roisCoverExactlyTheirLabelsAtTheirPositions() {
        Segmentation found = ConvexCut.segment(balls(2, 13, 2), "channel=1");
        assertArrayEquals(new int[] {2, 3}, counts(found));
        ImagePlus labels = found.labels();
        double covered = 0;
        for (Roi roi : found.rois()) {
            ImageProcessor plane =
                    labels.getStack().getProcessor(labels.getStackIndex(1, roi.getZPosition(), roi.getTPosition()));
            for (Point point : roi.getContainedPoints()) {
                assertTrue(roi.getName().endsWith("object" + plane.get(point.x, point.y)));
                covered++;
            }
        }
        assertEquals(Arrays.stream(found.table().getColumn("pixels")).sum(), covered, 0);
        assertEquals(covered / 4, Arrays.stream(found.table().getColumn("size")).sum(), 1e-6);
    }

    @Test
    public void aSelectionLimitsTheRegionAndNotTheCoordinates() {
        ImagePlus image = balls(4, 1, 1);
        // It holds the third ball, and its bounds the fifth too.
        image.setRoi(new PolygonRoi(new int[] {54, 99, 99, 84, 84, 54}, new int[] {4, 4, 60, 60, 32, 32}, 6,
                Roi.POLYGON));
        Segmentation found = ConvexCut.segment(image, "diameter=18 channel=4");
        ResultsTable table = found.table();
        assertArrayEquals(new int[] {1}, counts(found));
        assertEquals(35.25, table.getValue("centroid_x", 0), 0.3);
        assertEquals(9, table.getValue("box_min_y", 0), 1);
        assertEquals(Fixtures.WIDTH, found.labels().getWidth());
        ImageProcessor labels = found.labels().getProcessor();
        assertNotEquals(0, labels.get(70, 18));
        assertEquals(0, labels.get(18, 20) + labels.get(64, 46));
    }

    @Test
    public void measurementsEqualThoseOfAnalyzeParticles() {
        for (boolean upwards : new boolean[] {false, true}) {
            ImagePlus image = balls(1, 1, 1);
            Calibration scale = image.getCalibration();
            scale.pixelHeight = 0.6;
            scale.xOrigin = 7;
            scale.yOrigin = -3;
            scale.setInvertY(upwards);
            scale.setFunction(Calibration.POLY2, new double[] {900, -0.5, -1e-4}, "OD");
            image.setRoi(3, 5, 80, 40);
            Segmentation found = ConvexCut.segment(image, "");
            image.deleteRoi();

            ImagePlus labels = found.labels();
            labels.getProcessor().setThreshold(1, 65535, ImageProcessor.NO_LUT_UPDATE);
            ResultsTable ours = found.table(), theirs = new ResultsTable();
            int wanted = Measurements.AREA | Measurements.MEAN | Measurements.CENTROID;
            Analyzer.setRedirectImage(image);
            new ParticleAnalyzer(0, wanted, theirs, 0, Double.POSITIVE_INFINITY).analyze(labels);
            Analyzer.setRedirectImage(null);
            assertEquals(2, theirs.size());
            String[][] pairs = {{"Area", "size"}, {"Mean", "mean_intensity"}, {"X", "centroid_x"}, {"Y", "centroid_y"}};
            for (String[] pair : pairs) {
                assertArrayEquals(pair[1], theirs.getColumn(pair[0]), ours.getColumn(pair[1]), 1e-4);
            }
        }
    }

    @Test
    public void indexedColourIsReadByItsColoursAndALutIsNot() throws Exception {
        ImageProcessor grey = balls(1, 1, 1).getProcessor();
        grey.resetMinAndMax();
        grey = grey.convertToByte(true);
        ImagePlus converted = new ImagePlus("converted", grey.convertToRGB());
        converted.getProcessor().setColor(0x003060);
        converted.getProcessor().fillRect(0, 50, 96, 14);
        new ImageConverter(converted).convertRGBtoIndexedColor(256);

        // As a GIF or an indexed PNG opens: 8-bit, with a jumbled table. 91 and 211 are inverses modulo 256.
        byte[] levels = new byte[256];
        IntStream.range(0, 256).forEach(index -> levels[index] = (byte) (211 * index));
        ImagePlus opened = new ImagePlus("opened", grey.duplicate()), shown = new ImagePlus("shown", grey.duplicate());
        opened.getProcessor().applyTable(IntStream.range(0, 256).map(value -> 91 * value % 256).toArray());
        for (ImagePlus image : Arrays.asList(opened, shown)) {
            image.getProcessor().setColorModel(new LUT(levels, levels, levels));
        }
        for (ImagePlus image : Arrays.asList(converted, opened, shown)) {
            ImageProcessor meant = image == shown ? grey : image.getProcessor().convertToRGB();
            Segmentation found = ConvexCut.segment(image, "");
            Segmentation expected = ConvexCut.segment(new ImagePlus("meant", meant), "");
            assertSamePixels(expected.labels(), found.labels());
            assertArrayEquals(
                    expected.table().getColumn("mean_intensity"), found.table().getColumn("mean_intensity"), 1e-6);
        }
        assertSamePixels(Fixtures.commandLabels(saved(converted)), ConvexCut.segment(converted, "").labels());
    }

    @Test
    public void whatIsAssumedOrIgnoredIsLogged() {
        ImagePlus image = Fixtures.mask();
        image.getProcessor().invert();
        String log = String.join("\n", ConvexCut.segment(image, "mode=mask sensitivity=0.9 scribbles=mine").log());
        for (String words : new String[] {"3 objects", "255 was taken", "sensitivity has no", "scribbles have no"}) {
            assertHas(log, words);
        }
        image.getProcessor().invertLut();
        assertHas(String.join("\n", ConvexCut.segment(image, "mode=dark").log()), "inverting LUT");
    }

    @Test
    public void anOptionThatIsUnusedOrGivenTwiceIsNoted() {
        ImagePlus image = balls(1, 1, 1), labels = Fixtures.ballLabels(2, 1);
        String log = ConvexCut.segment(image, "diameter=9 table diameter=18").log().toString();
        assertHas(log, "diameter 18.0 px");
        assertHas(log, "diameter was given twice. Its last value, 18, was used");
        assertHas(log, "table has no effect in a script");
        log = ConvexCut.measure(labels, image, "grow=1 grow=2 region=selection").log().toString();
        assertHas(log, "grow was given twice");
        assertHas(log, "balls.tif has no selection");
        Lesson lesson = new Lesson().add(image, labels, "channel=1 channel=1");
        assertHas(lesson.log().toString(), "channel was given twice");
        assertHas(lesson.learn("steps=9 steps=1").notes.toString(), "steps was given twice");
        assertHas(ConvexCut.solve(new int[] {2, 2}, null, new float[2][4], "diameter=3 gap=0").notes.toString(),
                "[The option diameter has no effect on raw costs. Leave diameter at its default.]");
    }

    @Test
    public void labelsDoNotWrap() {
        ImagePlus dots = IJ.createImage("dots", "8-bit black", 780, 780, 1);
        for (int i = 0; i < 780 * 780; i++) {
            dots.getProcessor().set(i, i % 3 < 2 && i / 780 % 3 < 2 ? 255 : 0);
        }
        ImagePlus labels = ConvexCut.segment(dots, "mode=mask min_size=1").labels();
        assertEquals(260 * 260, labels.getProcessor().getf(778, 778), 0);
    }

    @Test
    public void strokesAreRoisOrAnImage() {
        ImagePlus image = balls(1, 1, 1), painted = IJ.createImage("painted", "8-bit black", 96, 64, 1);
        Overlay strokes = new Overlay();
        Roi[] lines = {new Line(2, 40, 90, 40), new Line(11, 20, 25, 20), new Line(36, 22, 50, 22)};
        for (int i = 0; i < lines.length; i++) {
            lines[i].setGroup(i + 1);
            strokes.add(lines[i]);
            for (Point point : lines[i].getContainedPoints()) {
                painted.getProcessor().set(point.x, point.y, i + 1);
            }
        }
        assertHas(refusal(image, "mode=scribbles"), "there are no strokes");
        Segmentation fromImage = ConvexCut.segment(image, "mode=scribbles", painted, null);
        image.setOverlay(strokes);
        Segmentation fromRois = ConvexCut.segment(image, "mode=scribbles");
        assertSamePixels(fromImage.labels(), fromRois.labels());
        assertEquals(3, fromRois.classes().getProcessor().get(43, 25));
        assertNull(ConvexCut.segment(image, "").classes());
    }

    @Test
    public void aMonitorStopsTheRunAndMayThrow() {
        Segmentation found = ConvexCut.segment(balls(1, 1, 3), "", null, (fraction, status) -> false);
        assertEquals(1, found.reports().size());
        assertEquals(3, found.labels().getNFrames());
        assertHas(String.join("\n", found.log()), "frame 2: stopped");
        assertThrows(
                ArithmeticException.class, () -> ConvexCut.segment(balls(1, 1, 1), "", null, (fraction, status) -> {
                    throw new ArithmeticException();
                }));
    }

    @Test
    public void allFourModelsAreSolved() {
        int[] row = {1, 3};
        float[][] unary = {{0, 0, 0}, {-2, 1, -2}}, free = new float[2][3];
        assertArrayEquals(new int[] {1, 0, 1}, ConvexCut.solve(row, unary, free, "").labels);

        // The top middle pixel wants to part from its three neighbours, and all the rest to stay together.
        int[] shape = {2, 3};
        float[][] edges = {{5, -1, 5, 0, 0, 0}, {-1, -1, 0, 5, 5, 0}};
        assertEquals(-3, ConvexCut.solve(shape, null, edges, "convexity=false gap=0").report.energy, 0);
        assertEquals(0, ConvexCut.solve(shape, null, edges, "gap=0").report.energy, 0);

        float[][] notch = {new float[6], {-3, 1, -3, -3, -3, -3}};
        Solution convex = ConvexCut.solve(shape, notch, new float[2][6], "hull=1=1 gap=0");
        assertArrayEquals(new int[] {1, 1, 1, 1, 1, 1}, convex.labels);
        assertEquals("optimal", convex.report.status);
        assertEquals(-15, convex.report.unconstrainedEnergy, 0);
        assertHas(assertThrows(ConvexCutException.class, () -> ConvexCut.solve(row, null, edges, "")).getMessage(),
                "edges: ");
    }

    private static String refusal(ImagePlus image, String options) {
        return Fixtures.refusal(() -> ConvexCut.segment(image, options));
    }

    @Test
    public void wrongOptionsAreNamed() {
        ImagePlus image = balls(2, 1, 1);
        assertHas(refusal(image, "channel=3"), "there is no channel 3; it has 2 channels");
        assertHas(refusal(image, "split=7"), "split: 7 is out of range");
        assertHas(refusal(image, "diameter"), "diameter: it needs a value");
        assertHas(refusal(image, "table=perhaps"), "table: \"perhaps\" is not one of true, false");
        assertHas(refusal(image, "mode=scribbles scribbles=[my [old] strokes] table"), "called \"my [old] strokes\"");
    }
}
