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
import ij.gui.Roi;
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
        Labels drawn = new RoiLabels("labels", "the outlines", found.rois().toArray(new Roi[0]), labels);
        for (int t = 1; t <= labels.getNFrames(); t++) {
            for (int z = 1; z <= labels.getNSlices(); z++) {
                ImageProcessor plane = labels.getStack().getProcessor(labels.getStackIndex(1, z, t));
                assertArrayEquals((float[]) plane.convertToFloat().getPixels(), drawn.plane(z, t), 0);
            }
        }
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
            assertHas(refusal(found::undo), "no correction to undo");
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
        assertEquals("merge@3 5,12,-1 6,13.5,0; add 11,1", EditText.shifted("merge@3 5,2,0 6,3.5,1; add 1,2", 10, -1));
    }

    @Test
    public void anImpossibleEditChangesNothing() {
        ImagePlus image = balls(1, 1, 2);
        Segmentation found = ConvexCut.segment(image, "");
        ImagePlus before = found.labels().duplicate();
        assertHas(refusal(() -> found.correct("remove 20,18; split@2 20,18 900,18")), "900");
        assertHas(refusal(() -> found.correct("remove@3 20,18")), "edits: the time 3 is not from 1 to 2");
        assertHas(refusal(() -> found.correct("erase 20,18")), "erase");
        assertSamePixels(before, found.labels());
        assertEquals("[]", found.edits());
        image.getStack().getProcessor(2).flipHorizontal();
        assertHas(refusal(() -> found.correct("remove@2 20,18")), "frame 2: it no longer gives the same objects");
    }
}
