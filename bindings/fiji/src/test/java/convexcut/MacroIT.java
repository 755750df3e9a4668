package convexcut;

import static convexcut.Fixtures.assertHas;
import static convexcut.Fixtures.assertSamePixels;
import static convexcut.Fixtures.commandLabels;
import static convexcut.Fixtures.jarOf;
import static convexcut.Fixtures.refusal;
import static org.junit.Assert.assertArrayEquals;
import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertFalse;
import static org.junit.Assert.assertTrue;
import static org.junit.Assume.assumeTrue;

import com.sun.jna.Platform;
import ij.IJ;
import ij.ImagePlus;
import ij.measure.ResultsTable;
import java.io.File;
import java.nio.charset.StandardCharsets;
import java.nio.file.FileSystem;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.zip.ZipFile;
import org.junit.Before;
import org.junit.Rule;
import org.junit.Test;
import org.junit.rules.TemporaryFolder;

/** Macros in a separate ImageJ, which has the jar in its plugins folder and nowhere else. */
public class MacroIT {
    private static final String SEGMENT_THREE = String.join("\n",
            "function segment(name, options) {",
            "    run('Segment Convex Objects...', options);",
            "    saveAs('Tiff', getArgument() + name + '-out.tif');",
            "}",
            "open(getArgument() + 'plane.tif');",
            "segment('plane', 'mode=bright');",
            "setBatchMode(true);",
            "open(getArgument() + 'stack.tif');",
            "segment('stack', 'diameter=18 directions=49');",
            "open(getArgument() + 'hyper.tif');",
            "segment('hyper', 'channel=2 table rois proof');",
            "print('rows', nResults, 'frame', getResult('frame', nResults - 1));",
            "run('Open Sample');",
            "print(getTitle(), getWidth(), bitDepth());");
    private static final String SPLIT =
            "newImage('blank', '8-bit black', 20, 20, 1); run('Split Convex Objects');";

    @Rule
    public final TemporaryFolder folder = new TemporaryFolder();
    private File jar;
    private final List<String> jars = new ArrayList<>(), flags = new ArrayList<>();
    private List<String> launcher = Collections.emptyList();

    @Before
    public void install() throws Exception {
        jar = Fixtures.install(folder.getRoot());
        Collections.addAll(jars, jarOf("ij.ImageJ").getPath(), jarOf("com.sun.jna.Native").getPath());
    }

    private File file(String name) {
        return new File(folder.getRoot(), name);
    }

    /** Has ImageJ patched as Fiji patches it, with the plugins on the class path, as Fiji's launcher has them. */
    private void patchForNoDisplay() throws Exception {
        jars.add(jar.getPath());
        for (String helper : new String[] {"javassist.ClassPool", "io.github.classgraph.ClassGraph"}) {
            jars.add(jarOf(helper).getPath());
        }
        flags.add("-javaagent:" + jarOf("net.imagej.patcher.JavaAgent") + "=init");
        if (!System.getProperty("java.version").startsWith("1.")) {
            flags.add("--add-opens=java.base/java.lang=ALL-UNNAMED");
        }
    }

    private String runMacro(String macro, boolean headless) throws Exception {
        if (headless) {
            patchForNoDisplay();
        }
        Files.write(file("macro.ijm").toPath(), macro.getBytes(StandardCharsets.UTF_8));
        List<String> line = new ArrayList<>(Arrays.asList(System.getProperty("java.home") + "/bin/java",
                "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-Djava.awt.headless=" + headless, "-Duser.language=de",
                "-Duser.home=" + folder.getRoot(), "-Dplugins.dir=" + folder.getRoot()));
        line.addAll(flags);
        Collections.addAll(line, "-cp", String.join(File.pathSeparator, jars), "ij.ImageJ", "-batch",
                file("macro.ijm").getPath(), folder.getRoot() + File.separator);
        ProcessBuilder imageJ = new ProcessBuilder(line);
        if (headless) {
            imageJ.environment().remove("DISPLAY");
        }
        return Fixtures.run(imageJ);
    }

    private String segmentThreeAsTheCommandDoes(String andThen, boolean headless) throws Exception {
        IJ.saveAsTiff(ConvexCut.sample(), file("plane.tif").getPath());
        IJ.saveAsTiff(Fixtures.balls(1, 13, 1), file("stack.tif").getPath());
        IJ.saveAsTiff(Fixtures.balls(2, 13, 2), file("hyper.tif").getPath());
        String printed = runMacro(SEGMENT_THREE + andThen, headless);
        assertHas(printed, "hyper.tif, frame 2: 4 objects in 3D, diameter ");
        assertHas(printed, "Proof for hyper.tif, frame 2: energy ");
        assertFalse("the proof is shown only on request", printed.contains("Proof: "));
        assertHas(printed, "rows 7 frame 2");
        assertHas(printed, "nuclei.tif 512 16");
        assertSamePixels(commandLabels(file("plane.tif"), "--mode", "bright"), output("plane"));
        assertSamePixels(commandLabels(file("stack.tif"), "--diameter", "18", "--directions", "49"), output("stack"));
        assertSamePixels(commandLabels(file("hyper.tif"), "--channel", "2"), output("hyper"));
        assertEquals(0.5, output("hyper").getCalibration().pixelWidth, 1e-6);
        return printed;
    }

    private ImagePlus output(String name) {
        return IJ.openImage(file(name + "-out.tif").getPath());
    }

    @Test
    public void withADisplayTheLabelsEqualTheCommands() throws Exception {
        String printed = segmentThreeAsTheCommandDoes("print('managed', roiManager('count'));", false);
        assertHas(printed, "managed 63");
    }

    @Test
    public void inFijisHeadlessModeTheLabelsEqualTheCommands() throws Exception {
        IJ.saveAsTiff(LayersIT.cells(1, 1), file("cells.tif").getPath());
        String spots = "open(getArgument() + 'cells.tif'); path = getArgument() + 'spots.csv';"
                + "run('Segment Convex Objects...', 'nuclei=DAPI spots=4 spots_table=&path');";
        assertHas(segmentThreeAsTheCommandDoes(spots, true), "the ROIs are in the overlay");
        ResultsTable expected = ConvexCut.segment(LayersIT.cells(1, 1), "nuclei=DAPI spots=4").spotTable();
        assertTrue(expected.size() > 0);
        assertArrayEquals(
                expected.getColumn("parent"), ResultsTable.open(file("spots.csv").getPath()).getColumn("parent"), 0);
    }

    @Test
    public void splitNeedsNoOptionsAndAFaultEndsTheMacro() throws Exception {
        IJ.saveAsTiff(Fixtures.mask(), file("mask.tif").getPath());
        String printed = runMacro("setOption('BlackBackground', true); open(getArgument() + 'mask.tif');"
                + "run('Split Convex Objects'); print(getTitle());"
                + "run('Segment Convex Objects...', 'diamter=3'); print('went on');", true);
        assertHas(printed, "mask.tif: 3 objects");
        assertHas(printed, "mask-labels");
        assertHas(printed, "diamter: unknown option");
        assertFalse(printed, printed.contains("went on"));
    }

    @Test
    public void optionsTakeMacroVariables() throws Exception {
        IJ.saveAsTiff(Fixtures.mask(), file("mask.tif").getPath());
        String printed = runMacro("open(getArgument() + 'mask.tif'); d = 24.5; n = 10; m = 'mask'; off = false;"
                + "run('Segment Convex Objects...', 'mode=&m diameter=&d min_size=n labels=&off');"
                + "print(nImages, 'open'); run('Split Convex Objects', 'diameter=&missing');", true);
        assertHas(printed, "diameter 24.5 px");
        assertHas(printed, "1 open");
        assertHas(printed, "diameter: the macro has no variable \"missing\"");
    }

    @Test
    public void aMacroLearnsFromAMaskAndFromRoisAndSavesTheModel() throws Exception {
        IJ.saveAsTiff(Fixtures.balls(1, 1, 1), file("one.tif").getPath());
        ImagePlus other = Fixtures.balls(1, 1, 1);
        other.getProcessor().add(50);
        IJ.saveAsTiff(other, file("two.tif").getPath());
        String printed = runMacro(String.join("\n",
                "open(getArgument() + 'one.tif');",
                "newImage('my mask', '8-bit black', 96, 64, 1);",
                "setColor(255); fillOval(9, 11, 19, 19); fillOval(34, 13, 19, 19);",
                "run('Learn Convex Objects...', 'image=one.tif labels=[my mask] learn=false'); close('*');",
                "open(getArgument() + 'two.tif');",
                "makeOval(9, 11, 19, 19); Overlay.addSelection(); makeOval(34, 13, 19, 19); Overlay.addSelection();",
                "n = 2; run('Learn Convex Objects...', 'keep_examples steps=n');",
                "path = getArgument() + 'my.model'; run('Save ConvexCut Model...', 'save=&path');",
                "run('Select None'); run('Segment Convex Objects...', 'model=learned');",
                "saveAs('Tiff', getArgument() + 'two-out.tif');",
                "run('Save ConvexCut Model...', '');"), true);
        assertHas(printed, "two.tif: labelled by the overlay\n");
        assertHas(printed, "from 2 examples");
        assertHas(printed, "4 labelled objects; F1 ");
        assertHas(printed, "Model: learned (SHA-256 " + Model.open(file("my.model").getPath()).sha256.substring(0, 12));
        assertSamePixels(commandLabels(file("two.tif"), "--model", file("my.model").getPath()), output("two"));
        assertHas(printed, "save: it needs a value");
    }

    @Test
    public void aMacroCorrectsMeasuresAndExports() throws Exception {
        IJ.saveAsTiff(Fixtures.balls(1, 1, 1), file("one.tif").getPath());
        String printed = runMacro(String.join("\n",
                "dir = getArgument(); open(dir + 'one.tif');",
                "run('Segment Convex Objects...', 'overlay=false');",
                "run('Correct Convex Objects...', 'edits=[split 22,38 22,48; remove 20,18]');",
                "run('Correct Convex Objects...', 'undo table save=[' + dir + 'edits.json]'); print('rows', nResults);",
                "run('Export Outlines as ROI Zip...', 'save=[' + dir + 'rois.zip]');",
                "saveAs('Tiff', dir + 'one-out.tif'); close('*'); open(dir + 'one.tif'); open(dir + 'one-out.tif');",
                "run('Measure Labelled Objects...', 'image=one.tif grow=2'); print('rows', nResults, getTitle());",
                "selectImage('one.tif'); run('Segment Convex Objects...', 'labels=false');",
                "run('Correct Convex Objects...', 'edits=[' + dir + 'edits.json]'); print('outlines', Overlay.size);",
                "run('Correct Convex Objects...', 'edits=absent.json');"), true);
        assertHas(printed, "rows 3\n");
        assertHas(printed, "measured 3 objects of one-out.tif, with the intensities of one.tif");
        assertHas(printed, "rows 6 one-grown");
        assertHas(printed, "outlines 3");
        assertHas(printed, "absent.json: no such file");
        assertSamePixels(commandLabels(file("one.tif"), "--edits", file("edits.json").getPath()), output("one"));
        try (ZipFile rois = new ZipFile(file("rois.zip"))) {
            assertEquals(3, rois.size());
        }
    }

    @Test
    public void unusedOptionsAreLoggedAndEditsReplaceNoOtherFile() throws Exception {
        IJ.saveAsTiff(Fixtures.balls(1, 1, 1), file("one.tif").getPath());
        Files.copy(file("one.tif").toPath(), file("image.json").toPath());
        String printed = runMacro(String.join("\n",
                "dir = getArgument(); open(dir + 'one.tif');",
                "run('Segment Convex Objects...', 'table table');",
                "run('Learn Convex Objects...', 'learn=false steps=7');",
                "run('Correct Convex Objects...', 'edits=[remove 20,18] edits=[remove 22,43] table');",
                "print('rows', nResults);",
                "run('Correct Convex Objects...', 'save=[' + dir + 'image.json]');"), true);
        assertHas(printed, "table was given twice");
        assertHas(printed, "steps has no effect until a model is learned");
        assertHas(printed, "edits was given twice");
        assertHas(printed, "rows 1\n");
        assertHas(printed, "image.json: it is an image");
        assertEquals(file("one.tif").length(), file("image.json").length());
    }

    @Test
    public void aMissingLibraryIsExplained() throws Exception {
        try (FileSystem inside = FileSystems.newFileSystem(jar.toPath(), (ClassLoader) null)) {
            Files.delete(inside.getPath(Platform.RESOURCE_PREFIX, System.mapLibraryName("convexcut")));
        }
        assertHas(runMacro(SPLIT, true), "no native library for this Java (" + Platform.RESOURCE_PREFIX + ")");
    }

    @Test
    public void theLibraryIsChosenByJavasOwnProcessor() throws Exception {
        String[][] cases = {
            {"Mac OS X", "x86_64", "(darwin-x86-64);\ninstall the jar of a release"},
            {"Mac OS X", "aarch64", "(darwin-aarch64);\ninstall the jar of a release"},
            {"Linux", "i386", "(linux-x86);\nuse a Fiji with a 64-bit Java"},
            {"FreeBSD", "amd64", "(freebsd-x86-64);\nuse a 64-bit Fiji on Windows, macOS or Linux"},
        };
        for (String[] java : cases) {
            assertHas(runScript("-Dos.name=" + java[0], "-Dos.arch=" + java[1]), java[2]);
        }
    }

    @Test
    public void aTemporaryFolderThatIsReadOnlyOrNoexecIsExplained() throws Exception {
        String temporary = folder.newFolder("temporary").getPath();
        for (String[] mount : new String[][] {{"ro", "cannot unpack its library"}, {"noexec", "is mounted noexec"}}) {
            launcher = Arrays.asList("unshare", "--map-root-user", "--mount", "sh", "-c",
                    "mount -t tmpfs -o " + mount[0] + " none \"$0\" && exec \"$@\"", temporary);
            assumeTrue("it needs user namespaces", new ProcessBuilder(with(launcher, "true")).start().waitFor() == 0);
            String printed = runScript("-Djna.tmpdir=" + temporary);
            for (String words : new String[] {mount[1], temporary, "-Djna.tmpdir=FOLDER"}) {
                assertHas(printed, words);
            }
        }
    }

    @Test
    public void aLibraryThatDoesNotLoadIsExplainedAndNotLeftBehind() throws Exception {
        try (FileSystem inside = FileSystems.newFileSystem(jar.toPath(), (ClassLoader) null)) {
            Files.write(inside.getPath(Platform.RESOURCE_PREFIX, System.mapLibraryName("convexcut")), new byte[999]);
        }
        assertHas(runScript("-Djna.tmpdir=" + file("temporary")), "invalid ELF header);\nkeep only the latest");
        assertEquals(0, file("temporary").list().length);
    }

    /** Prints why a script is refused, which must be the same at its second try. */
    public static final class Script {
        public static void main(String[] none) {
            String refusal = Fixtures.refusal(ConvexCut::sample);
            assertEquals(refusal, Fixtures.refusal(ConvexCut::sample));
            System.out.println(refusal);
        }
    }

    private String runScript(String... properties) throws Exception {
        List<String> path = with(jars, jar.getPath(), jarOf(Script.class.getName()).getPath(),
                jarOf("org.junit.Assert").getPath(), jarOf("org.hamcrest.Matcher").getPath());
        List<String> java = with(with(launcher, System.getProperty("java.home") + "/bin/java"), properties);
        return Fixtures.run(new ProcessBuilder(with(java, "-cp", String.join(":", path), Script.class.getName())));
    }

    private static List<String> with(List<String> first, String... more) {
        List<String> all = new ArrayList<>(first);
        Collections.addAll(all, more);
        return all;
    }

    @Test
    public void aWrongAbiVersionIsExplained() throws Exception {
        Files.write(file("other.c").toPath(), Collections.singleton("int convexcut_abi_version(void) { return 2; }"));
        Fixtures.run(
                new ProcessBuilder("cc", "-shared", "-fPIC", "other.c", "-o", "other.so").directory(folder.getRoot()));
        flags.add("-Dconvexcut.library=" + file("other.so"));
        assertHas(runMacro(SPLIT, true), "has ABI version 2, and this plugin needs version 1");
    }

    @Test
    public void aMissingJnaIsExplained() throws Exception {
        jars.remove(jarOf("com.sun.jna.Native").getPath());
        assertHas(runMacro(SPLIT, true), "ConvexCut needs JNA");
    }
}
