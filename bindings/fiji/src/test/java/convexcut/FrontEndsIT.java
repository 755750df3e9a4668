package convexcut;

import static convexcut.Fixtures.assertSamePixels;
import static org.junit.Assert.assertArrayEquals;

import ij.IJ;
import ij.ImagePlus;
import java.io.File;
import java.nio.file.Files;
import java.util.stream.Stream;
import org.junit.Rule;
import org.junit.Test;
import org.junit.rules.TemporaryFolder;

/** The files that every front end must read as the command does, opened by ImageJ. */
public class FrontEndsIT {
    @Rule
    public final TemporaryFolder folder = new TemporaryFolder();

    /** Compares the labels and the table, and returns the number of objects in each frame. */
    private int[] compare(String name, String options, String... flags) throws Exception {
        File file = new File(folder.getRoot(), name), table = new File(folder.getRoot(), "table.csv");
        Files.copy(Fixtures.inRepository("tests/front_ends/" + name).toPath(), file.toPath());
        String[] all = Stream.concat(Stream.of(flags), Stream.of("--table", table.getPath())).toArray(String[]::new);
        ImagePlus image = IJ.openImage(file.getPath());
        Segmentation found = ConvexCut.segment(image, options);
        assertSamePixels(Fixtures.commandLabels(file, all), found.labels());
        Fixtures.assertSameTable(table, found.table(), image.getCalibration());
        return found.reports().stream().mapToInt(report -> report.objects).toArray();
    }

    @Test
    public void coloursCountAndAlphaDoesNot() throws Exception {
        assertArrayEquals(new int[] {12}, compare("rgba.png", ""));
        assertArrayEquals(new int[] {12}, compare("rgba.tif", ""));
    }

    @Test
    public void aChannelIsChosenByItsNumber() throws Exception {
        assertArrayEquals(new int[] {12}, compare("two_channels.tif", "channel=2", "--channel", "2"));
        assertArrayEquals(new int[] {12}, compare("three_channels.tif", "channel=2", "--channel", "2"));
    }

    @Test
    public void sliceLabelsNameTheChannels() throws Exception {
        ImagePlus image = Fixtures.balls(2, 1, 2);
        for (int index = 1; index <= image.getStackSize(); index++) {
            image.getStack().setSliceLabel(index % 2 == 1 ? "GFP" : "Hoechst\nexposure " + index, index);
        }
        File file = new File(folder.getRoot(), "named.tif");
        IJ.saveAsTiff(image, file.getPath());
        ImagePlus second = ConvexCut.segment(image, "channel=2").labels();
        assertSamePixels(second, ConvexCut.segment(image, "channel=hoechst").labels());
        assertSamePixels(second, Fixtures.commandLabels(file, "--channel", "hoechst"));
    }

    @Test
    public void channelsAreNeitherAveragedNorTakenForColours() {
        for (String name : new String[] {"two_channels.tif", "three_channels.tif"}) {
            ImagePlus image = IJ.openImage(Fixtures.inRepository("tests/front_ends/" + name).getPath());
            ImagePlus second = ConvexCut.segment(image, "channel=2").labels();
            image.setC(2);
            assertSamePixels(second, ConvexCut.segment(image, "").labels());
        }
    }

    @Test
    public void eachFrameOfASeriesHasItsOwnEstimates() throws Exception {
        assertArrayEquals(new int[] {12, 12, 12, 12}, compare("fading.tif", ""));
    }

    @Test
    public void aStackHasTheSpacingThatItsFileStates() throws Exception {
        assertArrayEquals(new int[] {6}, compare("stack.tif", ""));
    }
}
