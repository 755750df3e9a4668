import convexcut.ConvexCut;
import convexcut.Report;
import ij.IJ;
import java.util.Random;

/** Segments the image of the first argument into the second, and proves an optimum with HiGHS. */
public final class TryJar {
    private TryJar() {}

    public static void main(String[] files) {
        IJ.saveAsTiff(ConvexCut.segment(IJ.openImage(files[0]), "").labels(), files[1]);

        float[][] edges = new float[2][36];
        Random random = new Random(1);
        for (int i = 0; i < 72; i++) {
            edges[i / 36][i % 36] = random.nextFloat() - 0.4f;
        }
        Report report = ConvexCut.solve(new int[] {6, 6}, null, edges, "method=published gap=0").report;
        if (!report.status.equals("optimal") || report.iterations == 0) {
            throw new AssertionError(report);
        }
        System.out.println(report);
    }
}
