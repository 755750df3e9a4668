package convexcut.image;

import convexcut.Monitor;
import convexcut.bridge.Analysis;
import convexcut.bridge.Api;
import convexcut.bridge.Box;
import convexcut.bridge.Control;
import convexcut.bridge.Core;
import convexcut.bridge.NativeModel;
import convexcut.bridge.Table;
import convexcut.options.Captions;
import convexcut.options.Option;
import convexcut.options.Settings;
import ij.ImagePlus;
import ij.gui.Roi;
import ij.measure.ResultsTable;
import java.awt.Rectangle;
import java.lang.ref.Reference;
import java.lang.ref.WeakReference;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Function;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** The segmentation of one image. Its label images and ROIs are made when first needed, and follow each correction. */
public final class Result implements AutoCloseable {
    /** The property of a label image or ROI that names the channel in which its objects were found, as "2 of 3". */
    static final String CHANNEL = "convexcut.channel";
    /** The property that holds the roles under which they were found, as "cells=actin nuclei=DAPI". */
    static final String ROLES = "convexcut.roles";
    /** The property that is "overlap" if they were found with that option, and is otherwise absent. */
    static final String OVERLAP = "convexcut.overlap";
    /** The layers that have outlines, from the outermost inwards. */
    private static final List<String> OUTLINED = Arrays.asList("objects", "nuclei", "spots");
    /** How many pixels' costs stay in memory, so that a click need not segment its frame again. */
    private static final String KEPT_PIXELS = String.valueOf(1 << 24);
    /** The one analysis that keeps its costs. Those of every open image would soon fill the memory. */
    private static final AtomicReference<Reference<Analysis>> KEEPER = new AtomicReference<>(new WeakReference<>(null));

    public final ImagePlus image;
    public final Frames frames;
    /** The part of each plane that is segmented. */
    public final Rectangle bounds;
    public final Analysis analysis;
    private final Settings settings;
    private final Pixels pixels;
    private final String channelProperty;
    private final List<String> notes;
    private final Map<String, LabelStack> layers = new HashMap<>();
    private final Map<String, TracedLayer> outlines = new HashMap<>();
    /** The roles that the channels had in the run. They may come from the image or from the model. */
    private final Settings roles = new Settings();
    /** The corrections so far as a line of text, which dialogs can read without waiting for one that is under way. */
    private volatile String edits = "";

    /** Prepares a run, and reads no pixels yet. {@code strokes} is a script's image of them, or null. */
    public Result(ImagePlus image, Settings settings, ImagePlus strokes, boolean requireBinary) {
        this.image = image;
        this.settings = settings;
        frames = new Frames(image, settings);
        pixels = new Pixels(image, requireBinary ? Pixels.Reading.BINARY
                : settings.mode().equals("mask") ? Pixels.Reading.VALUES : Pixels.Reading.COLOURS);
        notes = pixels.notes();
        Region region = new Region(image, settings, null);
        bounds = region.bounds;
        analysis = pixels.analyse(image.getCalibration(), settings);
        analysis.set("kept_pixels", "0");
        analysis.set("default_channel", String.valueOf(image.getC()));
        analysis.set("channel", settings.get(Option.CHANNEL));
        analysis.set("window", (frames.depth > 1 ? "0:" + frames.depth + "," : "")
                + bounds.y + ":" + (bounds.y + bounds.height) + "," + bounds.x + ":" + (bounds.x + bounds.width));
        region.attachTo(analysis, true);
        attachStrokes(strokes);
        channelProperty = channel() + " of " + Pixels.channelCount(image);
        if (settings.modelName() != null) {
            try (NativeModel model = settings.model()) {
                notes.add("Model: " + settings.modelName() + " (" + model.checksum() + ")");
            }
        }
        settings.noteUnused(option -> option == Option.HIDDEN_PARTS && !settings.overlaps(), "without overlap");
        notes.addAll(settings.notes);
    }

    private void attachStrokes(ImagePlus strokes) {
        if (!settings.mode().equals("scribbles")) {
            if (strokes != null || !settings.isDefault(Option.SCRIBBLES)) {
                notes.add("The scribbles have no effect in the " + settings.mode() + " mode.");
            }
        } else if (strokes != null) {
            settings.noteUnused(option -> option == Option.SCRIBBLES, "when the script passes an image of strokes");
            analysis.attach("scribbles", new ImageLabels(strokes).asObjects());
        } else {
            analysis.attach("scribbles", Scribbles.source(image, settings));
        }
    }

    /** The value of the option {@code channel} that names the channels which are segmented. */
    public String channel() {
        long[] used = analysis.channels();
        return used.length == 1 ? String.valueOf(used[0] + 1)
                : used.length == Pixels.channelCount(image) ? Option.ALL : Option.AUTO;
    }

    public ObjectKind kind(String layer) {
        return ObjectKind.of(layer, roles);
    }

    /** The properties that tell Learn and Measure how the objects of a label image or of ROIs were found. */
    Map<String, String> properties(String layer) {
        Map<String, String> properties = new HashMap<>(roles.hasRoles()
                ? Collections.singletonMap(ROLES, kind(layer).showing(roles).toString())
                : Collections.singletonMap(CHANNEL, channelProperty));
        if (layer.equals("objects") && settings.overlaps()) {
            properties.put(OVERLAP, "overlap");
        }
        return properties;
    }

    /** Whether the outlines of a layer include what other objects hide. */
    boolean showsHiddenParts(String layer) {
        return layer.equals("objects") && settings.overlaps() && settings.isOn(Option.HIDDEN_PARTS);
    }

    /** Segments every frame. If {@code forClicks}, the costs stay in memory, in place of those of any other result. */
    public void segment(boolean forClicks, Monitor monitor) {
        if (forClicks) {
            makeKeeper(null);
            analysis.set("kept_pixels", KEPT_PIXELS);
        }
        analysis.segment(monitor);
        attachDensities();
        Option.all().stream().filter(option -> option.isRole() && option.appliesTo(settings.mode()))
                .forEach(role -> roles.set(role, analysis.setting(role.name)));
        if (forClicks) {
            makeKeeper(analysis);
        }
    }

    private static void makeKeeper(Analysis next) {
        Analysis earlier = KEEPER.getAndSet(new WeakReference<>(next)).get();
        if (earlier != null && earlier != next) {
            synchronized (earlier) {
                if (earlier.isOpen()) {
                    earlier.set("kept_pixels", "0");
                }
            }
        }
    }

    /** Makes a correction or an undo, and says what changed. */
    public synchronized String correct(Function<Control, Api.AnalysisChange> correction, Monitor monitor) {
        prepareClick();
        Api.AnalysisChange change;
        try (Control control = new Control(monitor)) {
            change = correction.apply(control);
        }
        long[] changedFrames = Core.sizes(change.frames, change.frameCount);
        Box changed = new Box(change.boxMin, change.boxMax, frames.depth > 1 ? 3 : 2);
        layers.remove("grown");
        for (long frame : changed.area.isEmpty() ? new long[0] : changedFrames) {
            outlines.values().forEach(layer -> layer.retrace((int) frame, changed));
            layers.values().forEach(layer -> layer.copy((int) frame, changed));
        }
        edits = analysis.text("edits_line", Api.ALL_FRAMES);
        return change.message;
    }

    /** The next least confident object of a frame, or with a step of -1 the one before. */
    public synchronized Api.Review review(int frame, int step, Monitor monitor) {
        prepareClick();
        return analysis.review(frame, step, monitor);
    }

    private void prepareClick() {
        pixels.requireSameShape();
        makeKeeper(analysis);
        analysis.set("kept_pixels", KEPT_PIXELS);
        followPaint();
    }

    /** Takes over what the user has painted on the label image of the objects. Nuclei follow their cells. */
    public synchronized void followPaint() {
        for (int frame : layers.containsKey("objects") ? layers.get("objects").sendPaint() : new int[0]) {
            outlines.values().forEach(layer -> layer.forget(frame));
            layers.remove("grown");
            if (layers.containsKey("nuclei")) {
                layers.get("nuclei").copy(frame, analysis.window());
            }
        }
    }

    /** The corrections so far, as a line of text. */
    public String edits() {
        return edits;
    }

    /** The label image of "objects", "nuclei", "spots", "classes" or "grown"; or null if there is no such layer. */
    public synchronized ImagePlus layer(String name) {
        if (!layers.containsKey(name) && analysis.hasLayer(name)) {
            layers.put(name, new LabelStack(analysis, name, image, image.getCalibration(), frames));
            properties(name).forEach(layers.get(name).image::setProp);
        }
        return layers.containsKey(name) ? layers.get(name).image : null;
    }

    /** Whether an image is one of the label images that follow corrections. */
    public synchronized boolean isShownIn(ImagePlus other) {
        return layers.entrySet().stream().anyMatch(at -> at.getValue().image == other && !at.getKey().equals("grown"));
    }

    /** A new image that is 1 in the objects, with gaps so that no two touch. */
    public ImagePlus separated() {
        return new LabelStack(analysis, "separated", image, image.getCalibration(), frames).image;
    }

    /** The outline of each object in each of its slices, and then those of the nuclei and the spots within them. */
    public synchronized List<Roi> rois() {
        return OUTLINED.stream().filter(analysis::hasLayer)
                .map(name -> outlines.computeIfAbsent(name, untraced -> new TracedLayer(this, untraced)))
                .flatMap(TracedLayer::rois).collect(Collectors.toList());
    }

    /** Measures the objects in the image as it is now: its pixels, title or calibration may have changed. */
    public synchronized ResultsTable measureAnew() {
        followPaint();
        layers.remove("grown");
        attachDensities();
        return table("objects");
    }

    private void attachDensities() {
        Pixels now = new Pixels(image, Pixels.Reading.DENSITIES);
        analysis.replace("measured", now.source(image.getCalibration(), settings));
    }

    /** Whether each object of a frame meets the rule {@code positive}. It is empty if there is no rule. */
    Map<Integer, Boolean> positives(int frame) {
        Map<Integer, Boolean> positives = new HashMap<>();
        if (!settings.isDefault(Option.named("positive"))) {
            try (Table table = analysis.table("objects", frame, null)) {
                double[] labels = table.column("label"), values = table.column("positive");
                IntStream.range(0, labels.length).filter(row -> !Double.isNaN(values[row]))
                        .forEach(row -> positives.put((int) labels[row], values[row] == 1));
            }
        }
        return positives;
    }

    /**
     * The table of the layer "objects" or "spots", or null if there is no such layer.
     * The library reads pixels only for the objects that have changed since it last gave them.
     */
    public ResultsTable table(String layer) {
        return analysis.hasLayer(layer) ? new Measurements(analysis, layer, settings, null).table() : null;
    }

    /** The frames whose run began. */
    public Stream<Integer> begun() {
        return IntStream.range(0, frames.count).filter(frame -> analysis.report(frame) != null).boxed();
    }

    /** Lines with the count, the size and the confidence of each frame, and then the notes. */
    public List<String> summary() {
        Set<String> lines = new LinkedHashSet<>();
        begun().forEach(frame -> Stream.of("summary", "findings").map(kind -> analysis.text(kind, frame))
                .filter(text -> !text.isEmpty())
                .forEach(text -> lines.add(analysis.text("name", frame) + ": " + text)));
        lines.addAll(analysis.notes());
        lines.addAll(notes);
        return new ArrayList<>(lines);
    }

    /** A line with the energy and gap for each frame that was segmented. */
    public List<String> proofs() {
        return begun().filter(frame -> !analysis.text("proof", frame).isEmpty())
                .map(frame -> "Proof" + (frames.count > 1 ? " for " + analysis.text("name", frame) : "") + ": "
                        + analysis.text("proof", frame)).collect(Collectors.toList());
    }

    /** The lines for the Log. The proof is among them only if it was asked for. */
    public List<String> log() {
        List<String> log = summary();
        if (settings.isOn(Option.PROOF) || !settings.isDefault(Option.named("gap"))) {
            log.addAll(proofs());
            log.add(Captions.PROOF_MEANING);
        }
        return log;
    }

    @Override
    public void close() {
        analysis.close();
    }
}
