package convexcut;

import static convexcut.Fixtures.assertHas;
import static convexcut.Fixtures.assertSamePixels;
import static convexcut.Fixtures.balls;
import static convexcut.Fixtures.refusal;
import static org.junit.Assert.assertArrayEquals;
import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertNotEquals;

import ij.IJ;
import ij.ImagePlus;
import ij.gui.OvalRoi;
import ij.process.ImageProcessor;
import java.io.File;
import java.nio.file.Files;
import java.util.Collections;
import org.junit.Rule;
import org.junit.Test;
import org.junit.rules.TemporaryFolder;

/** Edits, as scripts make them. */
public class CorrectIT {
    @Rule
    public final TemporaryFolder folder = new TemporaryFolder();

    private static void assertOutlinesFit(Segmentation found) {
        ImagePlus labels = found.labels();
        assertSamePixels(labels, Fixtures.labelsOf(Fixtures.rois(found.rois(), labels), labels));
    }

    @Test
    public void editsOfASeriesGiveTheCommandsLabelsAndAreUndoneInOrder() throws Exception {
        for (String z : new String[] {"", "6,"}) {
            ImagePlus image = balls(1, z.isEmpty() ? 1 : 13, 2);
            File file = new File(folder.getRoot(), "image.tif"), edits = new File(folder.getRoot(), "edits.json");
            IJ.saveAsTiff(image, file.getPath());
            Segmentation found = ConvexCut.segment(image, "");
            ImagePlus before = found.labels().duplicate();
            found.correct("split@2 " + z + "18,65 " + z + "18,75; remove " + z + "20,18");
            ImagePlus between = found.labels().duplicate();
            found.correct("add " + z + "50,80");
            assertEquals(2 - 1 + 1 + 3 + 1, found.table().size());
            assertOutlinesFit(found);
            Files.write(edits.toPath(), Collections.singleton(found.edits()));
            assertSamePixels(Fixtures.commandLabels(file, "--edits", edits.getPath()), found.labels());

            found.undo();
            assertSamePixels(between, found.labels());
            found.undo();
            found.undo();
            assertSamePixels(before, found.labels());
            assertOutlinesFit(found);
            assertHas(refusal(found::undo), "no edit to take back");
        }
    }

    @Test
    public void pointsCountFromTheImagesCornerAndPaintStays() {
        ImagePlus image = balls(1, 1, 1);
        image.setRoi(5, 7, 60, 40);
        Segmentation found = ConvexCut.segment(image, "diameter=18");
        ImageProcessor labels = found.labels().getProcessor();
        labels.set(34, 13, 9);
        found.correct("[{\"action\": \"remove\", \"points\": [[22.2, 4.3e1]]}]");
        assertEquals(0, labels.get(43, 22));
        assertNotEquals(0, labels.get(18, 20));
        assertEquals(9, labels.get(34, 13));
        assertHas(found.edits().replaceAll("\\s", ""), "[[22,43]]");
    }

    @Test
    public void anEditWithACapitalIsNotSkipped() throws Exception {
        ImagePlus image = balls(1, 1, 3);
        File file = new File(folder.getRoot(), "image.tif"), edits = new File(folder.getRoot(), "edits.json");
        IJ.saveAsTiff(image, file.getPath());
        Segmentation found = ConvexCut.segment(image, "");
        found.correct("Add 50,80; add@3 48,70");
        assertArrayEquals(new int[] {3, 3, 5}, found.reports().stream().mapToInt(report -> report.objects).toArray());
        Files.write(edits.toPath(), Collections.singleton("Add 50,80; add@3 48,70"));
        assertSamePixels(Fixtures.commandLabels(file, "--edits", edits.getPath()), found.labels());
    }

    @Test
    public void paintIsMeasuredAndOutlinedAfterACorrection() {
        Segmentation found = ConvexCut.segment(balls(1, 1, 1), "");
        found.labels().getProcessor().setValue(7);
        found.labels().getProcessor().fillRect(70, 40, 6, 5);
        found.correct("remove 20,18");
        assertEquals(30, found.table().getValue("pixels", 1), 0);
        assertEquals(7, found.table().getValue("label", 1), 0);
        assertOutlinesFit(found);
    }

    @Test
    public void callbacksOutliveTheCollectorAndAnUnreachableResultIsFreed() {
        Fixtures.await("the earlier tests' results to go", () -> collect() == 0);
        ImagePlus image = balls(1, 1, 2);
        image.setRoi(new OvalRoi(0, 0, 96, 64));
        Segmentation found = ConvexCut.segment(image, "", null, (fraction, status) -> collect() > 0);
        assertNotEquals(0, collect());
        assertHas(found.correct("remove@2 22,43"), "Removed");
        found = null;
        Fixtures.await("the result to go", () -> collect() == 0);
    }

    private static int collect() {
        System.gc();
        return Fixtures.nativeObjects();
    }

    @Test
    public void aResultOutlivesItsImage() {
        ImagePlus image = balls(1, 1, 2);
        Segmentation found = ConvexCut.segment(image, "grow=2");
        image.flush();
        assertEquals(5, found.table().size());
        assertEquals(5, found.rois().size());
        assertEquals(2, found.grown().getNFrames());
        assertHas(found.log().toString(), "frame 2: 3 objects");
        assertHas(refusal(() -> found.correct("remove 20,18")), "it was closed or resized");
    }

    @Test
    public void anImpossibleEditChangesNothing() {
        ImagePlus image = balls(1, 1, 2);
        Segmentation found = ConvexCut.segment(image, "");
        ImagePlus before = found.labels().duplicate();
        assertHas(refusal(() -> found.correct("remove 20,18; split@2 20,18 900,18")), "900");
        assertHas(refusal(() -> found.correct("remove@3 20,18")), "balls.tif has no time point 3");
        assertHas(refusal(() -> found.correct("erase 20,18")), "erase");
        assertSamePixels(before, found.labels());
        assertEquals("[]", found.edits());
        Segmentation unclicked = ConvexCut.segment(image, "");
        image.getStack().getProcessor(2).flipHorizontal();
        assertHas(refusal(() -> unclicked.correct("remove@2 20,18")), "frame 2: it no longer gives the same objects");
    }
}
