package convexcut;

import static convexcut.Fixtures.assertHas;
import static convexcut.Fixtures.assertSamePixels;
import static convexcut.Fixtures.ballLabels;
import static convexcut.Fixtures.balls;
import static convexcut.Fixtures.refusal;
import static org.junit.Assert.assertArrayEquals;
import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertFalse;
import static org.junit.Assert.assertTrue;

import convexcut.image.Labels;
import ij.IJ;
import ij.ImagePlus;
import ij.gui.Line;
import ij.gui.OvalRoi;
import ij.gui.Roi;
import ij.measure.ResultsTable;
import ij.process.ImageProcessor;
import ij.process.ShortProcessor;
import java.io.File;
import java.nio.file.Files;
import java.util.Arrays;
import org.junit.Rule;
import org.junit.Test;
import org.junit.rules.TemporaryFolder;

/** Lessons and models, as scripts use them. */
public class LearnIT {
    @Rule
    public final TemporaryFolder folder = new TemporaryFolder();

    private String saved(ImagePlus image, String name) {
        String path = new File(folder.getRoot(), name).getPath();
        IJ.saveAsTiff(image, path);
        return path;
    }

    private static Roi oval(int x, int y, int width, int slice) {
        Roi roi = new OvalRoi(x - width / 2, y - width / 2, width, width);
        roi.setPosition(slice);
        return roi;
    }

    @Test
    public void theModelIsTheCommandsAndOneFileServesBoth() throws Exception {
        ImagePlus image = balls(2, 1, 1), labels = ballLabels(3, 1), region = ballLabels(0, 1);
        region.getProcessor().setValue(1);
        region.getProcessor().fillRect(0, 0, 57, 64);
        File theirs = new File(folder.getRoot(), "theirs.model"), ours = new File(folder.getRoot(), "ours.model");
        String path = saved(image, "image.tif");
        Fixtures.command("learn", path, "--labels", saved(labels, "labels.tif"),
                "--region", saved(region, "region.tif"), "--steps", "3", "--seed", "5", "-o", theirs.getPath());

        image.setRoi(0, 0, 57, 64);
        Learned learned = new Lesson().add(image, labels, "").learn("steps=3 seed=5");
        image.deleteRoi();
        assertArrayEquals(new int[] {2, 3, 2}, new int[] {learned.objects, learned.steps, learned.model.channels});
        assertHas(learned.toString(), "F1 " + IJ.d2s(learned.before, 2) + " before and " + IJ.d2s(learned.after, 2));
        learned.model.save(ours.getPath());
        assertArrayEquals(Files.readAllBytes(theirs.toPath()), Files.readAllBytes(ours.toPath()));
        assertEquals(learned.model.sha256, Model.open(theirs.getPath()).sha256);

        ImagePlus expected = Fixtures.commandLabels(new File(path), "--model", ours.getPath());
        assertSamePixels(expected, learned.model.segment(image, "").labels());
        Segmentation found = ConvexCut.segment(image, "model=[" + theirs + "]");
        assertSamePixels(expected, found.labels());
        assertHas(String.join("\n", found.log()), learned.model.sha256.substring(0, 12));

        Fixtures.command("learn", path, "--labels", new File(folder.getRoot(), "labels.tif").getPath(),
                "--model", ours.getPath(), "--steps", "1", "-o", theirs.getPath());
        Learned further =
                new Lesson().add(image, labels, "").learn("steps=1", learned.model, (fraction, status) -> true);
        assertEquals(Model.open(theirs.getPath()).sha256, further.model.sha256);
    }

    @Test
    public void theChannelThatWasSegmentedIsLearnedAndRemembered() {
        ImagePlus image = IJ.openImage(Fixtures.inRepository("tests/front_ends/three_channels.tif").getPath());
        Segmentation found = ConvexCut.segment(image, "channel=2");
        found.correct("remove 16,16");
        Lesson fromImage = new Lesson().add(image, found.labels(), "");
        Lesson fromRois = new Lesson().add(image, found.rois().toArray(new Roi[0]), "");
        assertHas(fromRois.log().toString(), "three_channels.tif, channel 2: labelled by the ROIs");
        Learned learned = fromImage.learn("steps=2");
        assertEquals("11 of the 12 objects that are found are labelled", 22 / 23.0, learned.before, 0.05);
        assertEquals(1, learned.model.channels);

        ResultsTable again = learned.model.segment(image, "").table();
        assertEquals(1, image.getC());
        assertArrayEquals(again.getColumn("mean_intensity_c2"), again.getColumn("mean_intensity"), 1e-9);
        assertEquals(12, again.size(), 1);
        assertEquals(3, new Lesson().add(image, found.labels(), "channel=all").learn("steps=1").model.channels);
    }

    @Test
    public void aStopKeepsWhatWasLearned() {
        Learned learned = new Lesson().add(balls(1, 1, 1), ballLabels(2, 1), "")
                .learn("steps=100000", null, (fraction, status) -> fraction < 0.03);
        assertTrue(learned.cancelled && learned.steps > 0 && learned.steps < 100000);
        assertEquals(1, learned.model.channels);
    }

    @Test
    public void aSelectionInAStackCoversOnlyTheLabelledSlices() {
        ImagePlus stack = balls(1, 13, 1), labels = IJ.createImage("labels", "8-bit black", 96, 64, 13);
        ImagePlus region = labels.duplicate();
        labels.getStack().setProcessor(ballLabels(2, 1).getProcessor().convertToByte(false), 7);
        ImageProcessor marked = region.getStack().getProcessor(7);
        marked.setValue(1);
        marked.fillRect(0, 0, 60, 40);
        stack.setRoi(0, 0, 60, 40);
        Learned selected = new Lesson().add(stack, labels, "").learn("steps=1");
        stack.deleteRoi();
        region.show();
        Learned masked = new Lesson().add(stack, labels, "region=[" + region.getTitle() + "]").learn("steps=1");
        region.close();
        assertEquals(2, selected.objects);
        assertEquals(masked.before, selected.before, 0);
        assertEquals(masked.model.sha256, selected.model.sha256);
    }

    @Test
    public void roisOfNeighbouringSlicesAreOneObject() {
        Roi named = oval(70, 18, 16, 2), redrawn = oval(71, 18, 10, 1), inner = oval(18, 20, 4, 3);
        named.setName("z2-object7");
        Roi[] rois = {inner, oval(18, 20, 18, 3), oval(18, 20, 8, 1), oval(19, 20, 16, 2), oval(34, 20, 16, 3), named,
            redrawn, new Line(0, 0, 9, 9), oval(-50, -50, 9, 1)};
        inner.setLocation(10, 18);
        ImagePlus stack = balls(1, 3, 1);
        Labels labels = Fixtures.rois(Arrays.asList(rois), stack);
        float[][] planes = Arrays.stream(Fixtures.labelsOf(labels, stack).getStack().getImageArray(), 0, 3)
                .map(pixels -> new ShortProcessor(96, 64, (short[]) pixels, null).convertToFloat().getPixels())
                .toArray(float[][]::new);
        int left = 20 * 96 + 18, right = 18 * 96 + 70;
        assertArrayEquals(new float[] {7, 7, 0}, new float[] {planes[0][right], planes[1][right], planes[2][right]}, 0);
        assertArrayEquals(new float[] {8, 8, 8}, new float[] {planes[0][left], planes[1][left], planes[2][left]}, 0);
        assertEquals(4, Arrays.stream(new double[] {0, 8, planes[2][20 * 96 + 34], planes[2][20 * 96 + 11]})
                .distinct().count());
        assertHas(labels.notes().toString(), "left out: 1.");
    }

    @Test
    public void anExampleReplacesThoseThatItOverlaps() {
        ImagePlus image = balls(1, 1, 1);
        Lesson lesson = new Lesson();
        image.setRoi(0, 0, 30, 64);
        lesson.add(image, ballLabels(2, 1), "");
        image.setRoi(31, 0, 30, 64);
        assertEquals(2, lesson.add(image, ballLabels(2, 1), "").size());
        Roi[] objects = {oval(18, 20, 19, 0), oval(43, 22, 19, 0)};
        ImagePlus again = balls(1, 1, 1);
        again.setRoi(objects[0]);
        assertEquals(1, lesson.add(again, objects, "").size());
        assertHas(lesson.log().toString(), "in place of its earlier labels");
        assertHas(lesson.log().toString(), "not taken as the region");

        ImagePlus series = ballLabels(3, 3);
        series.getStack().getProcessor(1).multiply(0);
        assertEquals(1 + 2, lesson.add(balls(1, 1, 3), series, "").size());
    }

    @Test
    public void anUncalibratedStackHasItsSliceSpacingEstimated() throws Exception {
        ImagePlus stack = balls(1, 13, 1);
        assertFalse(ConvexCut.segment(stack, "").log().toString().contains("slice"));
        stack.setCalibration(null);
        Segmentation found = ConvexCut.segment(stack, "");
        assertHas(found.log().toString(), "slice");
        assertSamePixels(Fixtures.commandLabels(new File(saved(stack, "stack.tif"))), found.labels());

        // As ImageJ opens the TIFFs of tifffile, and those that only have a resolution for printing.
        for (String unit : new String[] {" ", "inch"}) {
            stack.getCalibration().setUnit(unit);
            stack.getCalibration().pixelWidth = stack.getCalibration().pixelHeight = unit.equals(" ") ? 1 : 1 / 300.0;
            Segmentation opened = ConvexCut.segment(stack, "");
            assertHas(opened.log().toString(), "slice");
            assertSamePixels(found.labels(), opened.labels());
        }
    }

    @Test
    public void wrongExamplesAndModelsAreNamed() throws Exception {
        ImagePlus image = balls(1, 1, 1), labels = ballLabels(2, 1);
        Lesson lesson = new Lesson().add(image, labels, "");
        assertHas(refusal(() -> lesson.add(image, image, "")), "labels: balls.tif is the image itself");
        assertHas(refusal(() -> lesson.add(image, ballLabels(2, 3), "")), "3 slices and 1 time point, and balls");
        assertHas(refusal(() -> lesson.add(image, new Roi[0], "")), "labels: there is no area ROI");
        assertHas(refusal(() -> lesson.add(balls(1, 1, 2), ballLabels(0, 2), "")), "labels: no object is labelled");
        assertHas(refusal(() -> lesson.add(balls(2, 1, 1), labels, "")), "as many with channel");
        labels.setProcessor(labels.getProcessor().convertToFloat());
        labels.getProcessor().setf(0, 0.5f);
        assertHas(refusal(() -> lesson.add(image, labels, "")), "labels: ");
        assertEquals(1, lesson.size());
        assertHas(refusal(() -> lesson.learn("steps=0")), "steps: \"0\" is not a whole number from 1");
        assertHas(refusal(() -> new Lesson().learn("")), "no examples");
        assertHas(refusal(() -> ConvexCut.segment(image, "model=learned")), "model: nothing has been learned");
        assertHas(refusal(() -> Model.open(saved(image, "foreign.tif"))), "foreign.tif: ");
    }
}
