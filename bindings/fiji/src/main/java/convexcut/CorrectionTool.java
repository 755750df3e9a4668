package convexcut;

import ij.ImagePlus;
import ij.gui.ImageCanvas;
import ij.gui.Overlay;
import ij.gui.PointRoi;
import ij.gui.PolygonRoi;
import ij.gui.Roi;
import ij.plugin.tool.PlugInTool;
import java.awt.Color;
import java.awt.EventQueue;
import java.awt.Rectangle;
import java.awt.event.MouseEvent;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.WeakHashMap;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.stream.Collectors;

/** Turns clicks on an image, or on its labels, into corrections. They are made in order, off the event thread. */
final class CorrectionTool extends PlugInTool {
    enum Action {
        SPLIT(2, "Split: click the middle of each object in the clump. Hold Shift on all but the last if there "
                + "are more than two."),
        MERGE(2, "Merge: click two pieces of one object. Hold Shift on all but the last if there are more."),
        ADD(1, "Add: click the middle of an object that was missed, or of one to confirm it."),
        REMOVE(1, "Remove: click an outlined object that is none.");

        final int points;
        final String hint;

        Action(int points, String hint) {
            this.points = points;
            this.hint = hint;
        }

        String word() {
            return name().toLowerCase(Locale.ROOT);
        }
    }

    /** How far the box round an object under review stands off, in pixels. */
    private static final int MARGIN = 4;

    private final ExecutorService worker = Executors.newSingleThreadExecutor(task -> {
        Thread thread = new Thread(task, "ConvexCut corrections");
        thread.setDaemon(true);
        return thread;
    });
    private final Consumer<String> say;
    private final Runnable reopen;
    /** Whether its window is closed, while its button stays in the toolbar. */
    private boolean away;
    /** The images whose overlay it has kept from being selected. */
    private final Set<ImagePlus> guarded = Collections.newSetFromMap(new WeakHashMap<>());
    /** These belong to the worker: the clicks so far as z, y, x in the image, and what they are about. */
    private final List<int[]> points = new ArrayList<>();
    private Action action = Action.SPLIT;
    private Segmentation marked;
    private Source.Part markedPart;

    /** {@code say} gets lines for the user, on the event thread. {@code reopen} brings back the tool's window. */
    CorrectionTool(Consumer<String> say, Runnable reopen) {
        this.reopen = reopen;
        this.say = line -> EventQueue.invokeLater(() -> say.accept(line));
    }

    @Override
    public String getToolName() {
        return "ConvexCut Correction Tool";
    }

    @Override
    public String getToolIcon() {
        return "C037O049aO64a9Ca00L818f";
    }

    /** ImageJ would take a long or a double click for selecting the outline below it. */
    @Override
    public void mouseMoved(ImagePlus image, MouseEvent event) {
        Overlay overlay = image.getOverlay();
        if (!away && overlay != null && overlay.isSelectable() && Correcting.find(image) != null) {
            overlay.selectable(false);
            guarded.add(image);
        }
    }

    @Override
    public void mousePressed(ImagePlus image, MouseEvent event) {
        event.consume();
        if (away) {
            reopen.run();
            return;
        }
        ImageCanvas canvas = image.getCanvas();
        int[] point = {image.getZ() - 1, canvas.offScreenY(event.getY()), canvas.offScreenX(event.getX())};
        int t = image.getT();
        submit(image, found -> click(found, point, t, event.isShiftDown()));
    }

    private String click(Segmentation found, int[] point, int t, boolean more) {
        Source source = found.source;
        Source.Part part = source.at(point[0] + 1, t);
        if (found != marked || part != markedPart) {
            unmark();
        }
        if (!source.bounds.contains(point[2], point[1])) {
            throw new ConvexCutException("That is outside the selection that was segmented.");
        }
        points.add(point);
        if (more || points.size() < action.points) {
            mark(found, part, points.stream().map(at -> placed(new PointRoi(at[2], at[1]), source, at[0] + 1, t))
                    .collect(Collectors.toList()));
            return "Click the next point, or press Esc.";
        }
        String time = source.parts.size() > 1 ? "@" + (source.parts.indexOf(part) + 1) : "";
        String where = points.stream().map(at -> (source.depth > 1 ? at[0] + "," : "") + at[1] + "," + at[2])
                .collect(Collectors.joining(" "));
        return correct(found, new Settings().set(Option.EDITS, action.word() + time + " " + where));
    }

    private static Roi placed(Roi mark, Source source, int z, int t) {
        mark.setGroup(0);
        mark.setStrokeColor(Color.WHITE);
        source.place(mark, z, t);
        return mark;
    }

    /** Runs the command on an image, and records it. */
    void run(ImagePlus image, Settings settings) {
        submit(image, found -> correct(found, settings));
    }

    private String correct(Segmentation found, Settings settings) {
        points.clear();
        marked = null;
        String message = Correcting.run(found, settings);
        Macros.recordCall(Correcting.COMMAND, settings);
        int count = found.reports().stream().mapToInt(report -> report.objects).sum();
        return (message.isEmpty() ? "" : message + "\n") + count + (count == 1 ? " object" : " objects") + " in all.";
    }

    /** Frames the next least confident object of the frame on show, or with a step of -1 the one before. */
    void review(ImagePlus image, int step) {
        submit(image, found -> {
            Source source = found.source;
            Source.Part part = source.at(image.getZ(), image.getT());
            Api.Review next = StatusBar.follow(monitor -> found.corrections.review(part, step, monitor));
            if (next.label == 0) {
                return next.count == 0 ? "No object is left to check."
                        : "That was the " + (step > 0 ? "last." : "first.");
            }
            unmark();
            int[] at = source.asZyx(next.point, 0), low = source.asZyx(next.low, 0), high = source.asZyx(next.high, 1);
            Rectangle box = new Rectangle(low[2], low[1], high[2] - low[2], high[1] - low[1]);
            box.translate(source.bounds.x, source.bounds.y);
            box.grow(MARGIN, MARGIN);
            int z = part.z + at[0];
            mark(found, part, Collections.singletonList(placed(frame(box), source, z, part.t)));
            for (ImagePlus window : new ImagePlus[] {source.image, image}) {
                EventQueue.invokeLater(() -> bringIntoView(window, box, z, part.t));
            }
            return String.format(Locale.ROOT, "Object %d has a confidence of %.2f. It is number %d of %d, from the "
                    + "least sure.", next.label, next.confidence, next.rank, next.count);
        });
    }

    /** A line, since an area in the overlay would count as an object to learn from. */
    private static Roi frame(Rectangle box) {
        int right = box.x + box.width - 1, bottom = box.y + box.height - 1;
        Roi frame = new PolygonRoi(new int[] {box.x, right, right, box.x, box.x},
                new int[] {box.y, box.y, bottom, bottom, box.y}, 5, Roi.POLYLINE);
        frame.setStrokeWidth(2);
        return frame;
    }

    private static void bringIntoView(ImagePlus image, Rectangle box, int z, int t) {
        ImageCanvas canvas = image.getCanvas();
        if (canvas != null) {
            image.setPosition(image.getC(), z, t);
            Rectangle view = new Rectangle(canvas.getSrcRect());
            view.setLocation((int) box.getCenterX() - view.width / 2, (int) box.getCenterY() - view.height / 2);
            canvas.setSourceRect(view);
            canvas.repaint();
        }
    }

    private void mark(Segmentation found, Source.Part part, List<Roi> marks) {
        marked = found;
        markedPart = part;
        Correcting.draw(found, marks);
    }

    private void unmark() {
        points.clear();
        if (marked != null && Correcting.find(marked.source.image) == marked) {
            Correcting.draw(marked, Collections.emptyList());
        }
        marked = null;
    }

    /** Forgets the clicks of an unfinished action. The frame of a review stays, since the action is for its object. */
    void choose(Action chosen) {
        away = false;
        worker.execute(() -> {
            action = chosen;
            if (!points.isEmpty()) {
                unmark();
            }
            say.accept(chosen.hint);
        });
    }

    /** Leaves the images as other tools expect them. */
    void putAway() {
        away = true;
        guarded.stream().map(ImagePlus::getOverlay).filter(overlay -> overlay != null)
                .forEach(overlay -> overlay.selectable(true));
        guarded.clear();
        worker.execute(this::unmark);
    }

    private void submit(ImagePlus image, Function<Segmentation, String> task) {
        worker.execute(() -> {
            try {
                if (image == null) {
                    throw new ConvexCutException("There is no open image.");
                }
                say.accept(task.apply(Correcting.require(image)));
            } catch (RuntimeException | OutOfMemoryError fault) {
                say.accept(fault instanceof ConvexCutException ? fault.getMessage() : fault.toString());
            }
        });
    }
}
