package convexcut.bridge;

import com.sun.jna.Pointer;
import com.sun.jna.ptr.PointerByReference;
import convexcut.Monitor;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.ToIntFunction;

/**
 * The library's analysis of one image; convexcut.h describes each call. A frame is what one run segments, counted
 * from 0: a time point, or one of its slices if those are separate images. Any monitor may be null.
 */
public final class Analysis extends Handle {
    private final Api api = Core.api();
    public final Source image;
    /** The sources that are attached, by their role. The library calls them back, so they must stay reachable. */
    private final Map<String, List<Source>> attached = new HashMap<>();

    /** The analysis takes over the image's source, and any that are attached later, and closes them with itself. */
    public Analysis(Source image, Handle options) {
        super(out -> Core.api().convexcut_analysis_new(image.pointer(), options.pointer(), out),
                Core.api()::convexcut_analysis_free);
        this.image = image;
    }

    @Override
    public synchronized void call(ToIntFunction<Pointer> function) {
        try {
            super.call(function);
        } finally {
            image.freeBuffer();
            attached.values().forEach(sources -> sources.forEach(Source::freeBuffer));
        }
    }

    public void set(String name, String value) {
        call(own -> api.convexcut_analysis_set(own, name, value));
    }

    public synchronized void attach(String role, Source source) {
        attached.computeIfAbsent(role, none -> new ArrayList<>()).add(source);
        call(own -> api.convexcut_analysis_attach(own, role, source.pointer()));
    }

    /** Attaches a source in place of the others of its role. */
    public synchronized void replace(String role, Source source) {
        call(own -> api.convexcut_analysis_attach(own, role, null));
        attached.getOrDefault(role, new ArrayList<>()).forEach(Source::close);
        attached.remove(role);
        attach(role, source);
    }

    public void segment(Monitor monitor) {
        try (Control control = new Control(monitor)) {
            call(own -> api.convexcut_analysis_segment(own, control.pointer()));
        }
    }

    /** Whether a frame is too large to segment whole: for a budget, or if that is null for the free memory. */
    public boolean needsTiles(String memory) {
        int[] needed = new int[1];
        call(own -> api.convexcut_analysis_needs_tiles(own, memory, needed));
        return needed[0] != 0;
    }

    /** The pointers in the description are valid only until the next one is asked for. */
    public Api.AnalysisInfo describe() {
        return struct(Api.AnalysisInfo.class, api::convexcut_analysis_describe);
    }

    /** The part of each frame that is analysed. */
    public Box window() {
        Api.AnalysisInfo info = describe();
        return new Box(info.boxMin, info.boxMax, info.ndim);
    }

    public synchronized boolean hasLayer(String layer) {
        return Core.texts(describe().layers).contains(layer);
    }

    /** The channels that are segmented, from 0. */
    public synchronized long[] channels() {
        Api.AnalysisInfo info = describe();
        return Core.sizes(info.channels, info.channelCount);
    }

    /** A frame's report, or null if its run never began. */
    public synchronized Api.Report report(int frame) {
        PointerByReference out = new PointerByReference();
        boolean begun = api.convexcut_analysis_report(pointer(), frame, out) == Api.OK;
        return begun ? Core.struct(Api.Report.class, out.getValue()) : null;
    }

    public int[] labels(String layer, int frame, Box box) {
        int[] labels = new int[Math.toIntExact((long) box.slices * box.area.height * box.area.width)];
        call(own -> api.convexcut_analysis_labels(own, layer, frame, box.min, box.max, labels, labels.length, null));
        return labels;
    }

    /**
     * For each outline of a layer: the label, the slice, the number of corners, and then y and x of each corner.
     * Objects that lie away from the box may be left out.
     */
    public synchronized int[] outlines(String layer, int frame, Box near) {
        return Core.values(int[]::new, (buffer, capacity, count) -> api.convexcut_analysis_layer_outlines(
                pointer(), layer, frame, near.min, near.max, buffer, capacity, count));
    }

    public void paint(int frame, NativeArray labels) {
        call(own -> api.convexcut_analysis_paint(own, frame, labels.array));
    }

    public Api.AnalysisChange edit(String edits, Control control) {
        return struct(Api.AnalysisChange.class,
                (own, out) -> api.convexcut_analysis_edit(own, edits, control.pointer(), out));
    }

    public Api.AnalysisChange editFromFile(String path, Control control) {
        return struct(Api.AnalysisChange.class,
                (own, out) -> api.convexcut_analysis_edit_from_file(own, path, control.pointer(), out));
    }

    public Api.AnalysisChange undo(Control control) {
        return struct(Api.AnalysisChange.class, (own, out) -> api.convexcut_analysis_undo(own, control.pointer(), out));
    }

    public Api.Review review(int frame, int step, Monitor monitor) {
        try (Control control = new Control(monitor)) {
            return struct(Api.Review.class,
                    (own, out) -> api.convexcut_analysis_review(own, frame, step, control.pointer(), out));
        }
    }

    /** A layer's table of one frame, or of {@link Api#ALL_FRAMES}. */
    public Table table(String layer, long frame, Monitor monitor) {
        try (Control control = new Control(monitor)) {
            return new Table(out -> {
                call(own -> api.convexcut_analysis_layer_table(own, layer, frame, control.pointer(), out));
                return Api.OK;
            });
        }
    }

    public synchronized String text(String kind, long frame) {
        return Core.text((buffer, capacity, count) ->
                api.convexcut_analysis_text(pointer(), kind, frame, buffer, capacity, count));
    }

    /** The value that an option had in the first frame's run, after the library chose for "auto"; or "" before any. */
    public synchronized String setting(String name) {
        Api.AnalysisInfo info = describe();
        if (info.segmentedCount == 0) {
            return "";
        }
        try (Handle options = new Handle(
                out -> api.convexcut_analysis_settings(pointer(), info.segmented.getLong(0), out),
                api::convexcut_options_free)) {
            return Core.text((buffer, capacity, count) ->
                    api.convexcut_options_get(options.pointer(), name, buffer, capacity, count));
        }
    }

    public List<String> notes() {
        return Core.lines(text("notes", Api.ALL_FRAMES));
    }

    public void write(String kind, String path) {
        call(own -> api.convexcut_analysis_write(own, kind, path, null));
    }

    @Override
    public synchronized void close() {
        super.close();
        image.close();
        attached.values().forEach(sources -> sources.forEach(Source::close));
    }
}
