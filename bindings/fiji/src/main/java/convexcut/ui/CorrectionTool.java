package convexcut.ui;

import convexcut.ConvexCutException;
import convexcut.bridge.Api;
import convexcut.bridge.Box;
import convexcut.image.Frames;
import convexcut.options.Option;
import convexcut.options.Settings;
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
        ADD(1, "Add: click the middle of an object that was missed. Or click an outlined one to mark it as checked."),
        REMOVE(1, "Remove: click inside an outline that is not a real object.");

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

    /** The distance between an object under review and the box round it, in pixels. */
    private static final int MARGIN = 4;

    private final ExecutorService worker = Executors.newSingleThreadExecutor(task -> {
        Thread thread = new Thread(task, "ConvexCut corrections");
        thread.setDaemon(true);
        return thread;
    });
    private final Consumer<String> say;
    private final Runnable reopen;
    /** Whether the tool's window is closed. The tool's button stays in the toolbar even then. */
    private boolean windowClosed;
    /** The images whose overlay the tool has made unselectable. */
    private final Set<ImagePlus> unselectable = Collections.newSetFromMap(new WeakHashMap<>());
    /** The clicks of the unfinished action, as z, y, x. Only the worker uses this field and the next three. */
    private final List<int[]> points = new ArrayList<>();
    private Action action = Action.SPLIT;
    /** The image and the frame that show those clicks, or the box of a review. */
    private Session marked;
    private int markedFrame;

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

    /** Makes the overlay unselectable, since ImageJ would select the outline under a long or a double click. */
    @Override
    public void mouseMoved(ImagePlus image, MouseEvent event) {
        Overlay overlay = image.getOverlay();
        if (!windowClosed && overlay != null && overlay.isSelectable() && Session.find(image) != null) {
            overlay.selectable(false);
            unselectable.add(image);
        }
    }

    @Override
    public void mousePressed(ImagePlus image, MouseEvent event) {
        event.consume();
        if (windowClosed) {
            reopen.run();
            return;
        }
        ImageCanvas canvas = image.getCanvas();
        int[] point = {image.getZ() - 1, canvas.offScreenY(event.getY()), canvas.offScreenX(event.getX())};
        int t = image.getT();
        submit(image, session -> click(session, point, t, event.isShiftDown()));
    }

    private String click(Session session, int[] point, int t, boolean more) {
        Frames frames = session.result.frames;
        int frame = frames.at(point[0] + 1, t);
        if (session != marked || frame != markedFrame) {
            unmark();
        }
        if (!session.result.bounds.contains(point[2], point[1])) {
            throw new ConvexCutException("That click is outside the selection that was segmented.");
        }
        points.add(point);
        if (more || points.size() < action.points) {
            mark(session, frame, points.stream().map(at -> placed(new PointRoi(at[2], at[1]), frames, at[0] + 1, t))
                    .collect(Collectors.toList()));
            return "Click the next point, or press Esc.";
        }
        String time = frames.count > 1 ? "@" + (frame + 1) : "";
        String where = points.stream().map(at -> (frames.depth > 1 ? at[0] + "," : "") + at[1] + "," + at[2])
                .collect(Collectors.joining(" "));
        return correct(session, new Settings().set(Option.EDITS, action.word() + time + " " + where));
    }

    private static Roi placed(Roi mark, Frames frames, int z, int t) {
        mark.setGroup(0);
        mark.setStrokeColor(Color.WHITE);
        frames.place(mark, z, t);
        return mark;
    }

    /** Runs Correct Convex Objects on an image, and records the call. */
    void run(ImagePlus image, Settings settings) {
        submit(image, session -> correct(session, settings));
    }

    private String correct(Session session, Settings settings) {
        points.clear();
        marked = null;
        session.clicked = true;
        String message = Correcting.run(session, settings);
        Macros.recordCall(Correcting.COMMAND, settings);
        String count = session.result.kind("objects").count(session.result.analysis.describe().objects);
        return (message.isEmpty() ? "" : message + "\n") + count + " in all.";
    }

    /** Draws a box round the next least confident object of the frame on show, or with a step of -1 the one before. */
    void review(ImagePlus image, int step) {
        submit(image, session -> {
            Frames frames = session.result.frames;
            int frame = frames.at(image.getZ(), image.getT()), t = frames.time(frame);
            Api.Review next = StatusBar.follow(monitor -> session.result.review(frame, step, monitor));
            if (next.label == 0) {
                return next.count == 0 ? "No object is left to check."
                        : "That was the " + (step > 0 ? "last" : "first") + " object to check.";
            }
            unmark();
            Rectangle box = new Box(next.boxMin, next.boxMax, frames.depth > 1 ? 3 : 2).area;
            box.grow(MARGIN, MARGIN);
            int z = frames.firstSlice(frame) + (frames.depth > 1 ? (int) next.point[0] : 0);
            mark(session, frame, Collections.singletonList(placed(lineRound(box), frames, z, t)));
            for (ImagePlus window : new ImagePlus[] {session.result.image, image}) {
                EventQueue.invokeLater(() -> bringIntoView(window, box, z, t));
            }
            return String.format(Locale.ROOT, "Object %d has a confidence of %.2f. It is number %d of %d, counting "
                    + "from the most doubtful.", next.label, next.confidence, next.rank, next.count);
        });
    }

    /** A line round a box. An area in the overlay would count as an object to learn from. */
    private static Roi lineRound(Rectangle box) {
        int right = box.x + box.width - 1, bottom = box.y + box.height - 1;
        Roi line = new PolygonRoi(new int[] {box.x, right, right, box.x, box.x},
                new int[] {box.y, box.y, bottom, bottom, box.y}, 5, Roi.POLYLINE);
        line.setStrokeWidth(2);
        return line;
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

    private void mark(Session session, int frame, List<Roi> marks) {
        marked = session;
        markedFrame = frame;
        session.draw(marks);
    }

    private void unmark() {
        points.clear();
        if (marked != null && Session.of(marked.result.image) == marked) {
            marked.draw(Collections.emptyList());
        }
        marked = null;
    }

    /** Forgets the clicks of an unfinished action. The box of a review stays, since the action is for its object. */
    void choose(Action chosen) {
        windowClosed = false;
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
        windowClosed = true;
        unselectable.stream().map(ImagePlus::getOverlay).filter(overlay -> overlay != null)
                .forEach(overlay -> overlay.selectable(true));
        unselectable.clear();
        worker.execute(this::unmark);
    }

    private void submit(ImagePlus image, Function<Session, String> task) {
        worker.execute(() -> {
            try {
                if (image == null) {
                    throw new ConvexCutException("There is no open image.");
                }
                say.accept(task.apply(Session.require(image)));
            } catch (RuntimeException | OutOfMemoryError fault) {
                say.accept(fault instanceof ConvexCutException ? fault.getMessage() : fault.toString());
            }
        });
    }
}
