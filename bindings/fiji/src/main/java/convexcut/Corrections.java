package convexcut;

import java.awt.Rectangle;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Deque;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Function;
import java.util.stream.Collectors;

/** The edits of one segmentation. Each goes to the library, and what it changed into the labels and outlines. */
final class Corrections {
    private final Segmentation owner;
    private final Source source;
    private final int[] dimensions;
    /** The part of each edit, the latest first. */
    private final Deque<Found> history = new ArrayDeque<>();

    Corrections(Segmentation owner) {
        this.owner = owner;
        source = owner.source;
        dimensions = source.image.getDimensions();
    }

    boolean isEmpty() {
        return history.isEmpty();
    }

    /** Makes all of the edits or none, and says what they did. The monitor follows any part that is solved again. */
    String apply(String edits, Monitor monitor) {
        String within = EditText.shifted(edits, -source.bounds.y, -source.bounds.x);
        List<Found> parts = EditText.times(edits).stream().map(this::at).collect(Collectors.toList());
        List<String> messages = new ArrayList<>();
        synchronized (OpenResult.class) {
            int before = history.size();
            try {
                for (Found found : parts) {
                    messages.add(change(found, monitor, result -> result.replay(within, owner.timeOf(found))));
                }
            } catch (ConvexCutException fault) {
                while (history.size() > before) {
                    undo(null);
                }
                throw fault;
            }
        }
        return String.join(" ", messages);
    }

    private Found at(int time) {
        if (time < 1 || time > owner.found.size()) {
            throw new ConvexCutException("edits: the time " + time + " is not from 1 to " + owner.found.size()
                    + ", the number of images that were segmented");
        }
        return owner.found.get(time - 1);
    }

    String undo(Monitor monitor) {
        synchronized (OpenResult.class) {
            if (history.isEmpty()) {
                throw new ConvexCutException("There is no correction to undo.");
            }
            Found found = history.peek();
            String message = change(found, monitor, Result::undo);
            return source.parts.size() > 1 ? source.name(found.part) + ": " + message : message;
        }
    }

    /** The next object to look at in a part, or with a step of -1 the one before. */
    Api.Review review(Source.Part part, int step, Monitor monitor) {
        synchronized (OpenResult.class) {
            return open(at(source.parts.indexOf(part) + 1), monitor).result.review(step);
        }
    }

    /** Traces the outlines of a run that was not asked for any. */
    void outlineAll(Monitor monitor) {
        synchronized (OpenResult.class) {
            owner.found.stream().filter(found -> !found.isTraced()).forEach(found -> open(found, monitor));
        }
    }

    void requireSameShape() {
        if (source.image.getProcessor() == null || !Arrays.equals(dimensions, source.image.getDimensions())) {
            throw new ConvexCutException(source.image.getTitle() + ": it was closed or resized after it was segmented");
        }
    }

    private OpenResult open(Found found, Monitor monitor) {
        requireSameShape();
        OpenResult open = OpenResult.of(owner, found, monitor);
        if (!found.isTraced()) {
            found.trace(open.result, label -> true);
        }
        return open;
    }

    private String change(Found found, Monitor monitor, Function<Result, Api.Change> edit) {
        OpenResult open = open(found, monitor);
        int[] known = open.labels();
        Api.Change change = edit.apply(open.result);
        for (; found.editCount < change.edits; found.editCount++) {
            history.push(found);
        }
        for (; found.editCount > change.edits; found.editCount--) {
            history.pop();
        }
        String message = Core.text(change.message);
        Set<Integer> touched = paste(change, known, found.part);
        found.edits = open.result.edits("line", owner.timeOf(found));
        found.editsAsJson = open.result.edits("json", owner.timeOf(found));
        found.read(open.result);
        found.trace(open.result, touched::contains);
        owner.corrected(found, open.result);
        return message;
    }

    /** Writes the pixels that changed, and returns the labels that gained or lost any. */
    private Set<Integer> paste(Api.Change change, int[] known, Source.Part part) {
        Set<Integer> touched = new HashSet<>();
        int[] labels = change.pixels == 0 ? new int[0] : change.labels.getIntArray(0, (int) change.pixels);
        int[] low = source.asZyx(change.low, 0), high = source.asZyx(change.high, 1);
        Rectangle box = source.bounds;
        for (int z = low[0], i = 0; z < high[0]; z++) {
            for (int y = low[1]; y < high[1]; y++) {
                for (int x = low[2]; x < high[2]; x++, i++) {
                    int pixel = (z * box.height + y) * box.width + x;
                    if (known[pixel] != labels[i]) {
                        touched.add(known[pixel]);
                        touched.add(labels[i]);
                        known[pixel] = labels[i];
                        owner.labelStack.set(part, z, y, x, labels[i]);
                    }
                }
            }
        }
        return touched;
    }

    /** As the command's {@code --edits} reads them. */
    String toJson() {
        String all = owner.found.stream().filter(found -> found.editCount > 0).map(found -> found.editsAsJson.trim())
                .map(list -> list.substring(1, list.length() - 1).trim()).collect(Collectors.joining(",\n "));
        return EditText.shifted("[" + all + "]", source.bounds.y, source.bounds.x);
    }
}
