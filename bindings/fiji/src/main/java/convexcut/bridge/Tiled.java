package convexcut.bridge;

import convexcut.Monitor;
import java.awt.Rectangle;
import java.util.Arrays;
import java.util.List;

/** The objects of an image that was segmented in tiles; convexcut.h describes each call. They lie on disk. */
public final class Tiled extends Handle {
    private final Api api = Core.api();

    /** The budget may be null. The analysis must stay open until the last file is written. */
    public Tiled(Analysis analysis, String memory, String folder, Control control) {
        super(out -> Core.api().convexcut_tiled_new(analysis.pointer(), memory, folder, control.pointer(), out),
                Core.api()::convexcut_tiled_free);
    }

    public void write(String kind, String path, Monitor monitor) {
        try (Control control = new Control(monitor)) {
            call(own -> api.convexcut_tiled_write(own, kind, path, control.pointer()));
        }
    }

    public synchronized List<String> lines(String kind) {
        String text = Core.text((into, size, count) -> api.convexcut_tiled_text(pointer(), kind, into, size, count));
        return Arrays.asList(text.isEmpty() ? new String[0] : text.split("\n"));
    }

    /** A part of one plane of a layer. The slice counts from 0, and is null in a 2D frame. */
    public int[] labels(String layer, int frame, Integer slice, Rectangle area) {
        int y = area.y + area.height, x = area.x + area.width;
        long[] min = slice == null ? new long[] {area.y, area.x} : new long[] {slice, area.y, area.x};
        long[] max = slice == null ? new long[] {y, x} : new long[] {slice + 1, y, x};
        int[] labels = new int[area.width * area.height];
        call(own -> api.convexcut_tiled_labels(own, layer, frame, min, max, 1, labels, labels.length, null));
        return labels;
    }
}
