package convexcut.ui;

import convexcut.ConvexCutException;
import convexcut.image.Labels;
import convexcut.image.Outlines;
import convexcut.image.Pixels;
import convexcut.image.Scribbles;
import convexcut.options.Option;
import convexcut.options.Settings;
import ij.ImagePlus;
import ij.gui.GenericDialog;
import ij.gui.Overlay;
import ij.gui.Roi;
import java.awt.Button;
import java.awt.Checkbox;
import java.awt.Frame;
import java.awt.GridBagConstraints;
import java.awt.GridBagLayout;
import java.awt.Label;
import java.awt.Panel;
import java.awt.TextField;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/** The dialog's rows for the modes with classes: one adds strokes, and one edits the hull relations as a grid. */
final class ClassTools {
    /** A grid of more classes would not fit a screen. */
    private static final int MOST_CLASSES = 24;

    final Panel strokes, hulls;
    private final ImagePlus image;
    private final Supplier<Settings> settings;
    private final Field hull;

    ClassTools(ImagePlus image, Supplier<Settings> settings, Field hull, Consumer<String> say) {
        this.image = image;
        this.settings = settings;
        this.hull = hull;
        TextField number = new TextField("1", 3);
        number.setName("class");
        strokes = Form.row(button("Add selection as a stroke", () -> addStroke(number.getText().trim()), say),
                new Label("of class"), number, button("Undo stroke", this::undoStroke, say));
        hulls = Form.row(button("Which classes may lie inside which...", this::editHulls, say));
    }

    private static Button button(String label, Supplier<String> action, Consumer<String> say) {
        return Form.button(label, () -> {
            try {
                say.accept(action.get());
            } catch (ConvexCutException fault) {
                say.accept(fault.getMessage());
            }
        });
    }

    void update(Settings now) {
        boolean scribbled = now.mode().equals("scribbles");
        strokes.setVisible(scribbled && now.isDefault(Option.SCRIBBLES));
        hulls.setVisible(scribbled || hull.option.appliesTo(now.mode()) && Pixels.channelCount(image) > 1);
    }

    /** Puts the selection in the overlay as a stroke. It is saved with the image, and serves every time point. */
    private String addStroke(String number) {
        if (!number.matches("[1-9]\\d{0,2}") || Integer.parseInt(number) > 255) {
            throw new ConvexCutException("The class must be a number from 1 to 255.");
        } else if (image.getRoi() == null) {
            throw new ConvexCutException("First draw on the image, with any line or area tool.");
        }
        Roi stroke = (Roi) image.getRoi().clone();
        Scribbles.setClass(stroke, Integer.parseInt(number));
        if (image.isHyperStack() || image.getNChannels() > 1) {
            stroke.setPosition(0, image.getZ(), 0);
        } else if (image.getNSlices() > 1) {
            stroke.setPosition(image.getZ());
        }
        image.deleteRoi();
        synchronized (Outlines.class) {
            Overlay overlay = image.getOverlay() == null ? new Overlay() : image.getOverlay();
            overlay.add(stroke);
            image.setOverlay(overlay);
        }
        return "Added a stroke of class " + number + ".";
    }

    private String undoStroke() {
        synchronized (Outlines.class) {
            Roi[] rois = Labels.overlaid(image);
            for (int i = rois.length - 1; i >= 0; i--) {
                if (Scribbles.wasAddedInDialog(rois[i])) {
                    image.getOverlay().remove(i);
                    image.draw();
                    return "Took back a stroke of class " + Scribbles.classOf(rois[i]) + ".";
                }
            }
        }
        throw new ConvexCutException("There is no stroke to take back.");
    }

    private List<Integer> classes() {
        Settings now = settings.get();
        if (!now.mode().equals("scribbles")) {
            return IntStream.rangeClosed(1, Pixels.channelCount(image)).boxed().collect(Collectors.toList());
        }
        return Scribbles.classes(image, now);
    }

    private String editHulls() {
        List<Integer> classes = classes();
        if (classes.size() < 2 || classes.size() > MOST_CLASSES) {
            throw new ConvexCutException(
                    "The grid takes 2 to " + MOST_CLASSES + " classes, and there are " + classes.size() + ".");
        }
        Panel grid = new Panel(new GridBagLayout());
        GridBagConstraints place = new GridBagConstraints();
        place.anchor = GridBagConstraints.WEST;
        List<List<Checkbox>> rows = new ArrayList<>();
        for (int outer : classes) {
            place.gridy = rows.size();
            grid.add(new Label("Class " + outer + " may hold"), place);
            List<Checkbox> row = new ArrayList<>();
            for (int inner : classes) {
                Checkbox box = new Checkbox("" + inner, inner == outer || allowed(outer).contains("" + inner));
                box.setEnabled(inner != outer);
                box.setName(outer + "=" + inner);
                row.add(box);
                grid.add(box, place);
            }
            rows.add(row);
        }

        GenericDialog dialog = new GenericDialog("Classes inside classes", (Frame) null);
        dialog.addMessage("Objects are convex, so nothing else may lie inside their outline, unless you\n"
                + "allow it here. For an egg, tick that the class of the white may hold the\n"
                + "class of the yolk. Leave the row of the background as it is.");
        dialog.addPanel(grid);
        dialog.showDialog();
        if (dialog.wasOKed()) {
            List<String> relations = new ArrayList<>();
            for (List<Checkbox> row : rows) {
                List<String> ticked = IntStream.range(0, row.size()).filter(i -> row.get(i).getState())
                        .mapToObj(i -> "" + classes.get(i)).collect(Collectors.toList());
                if (ticked.size() > 1) {
                    relations.add(classes.get(rows.indexOf(row)) + "=" + String.join(",", ticked));
                }
            }
            hull.set(String.join(";", relations));
        }
        return "";
    }

    /** The classes that the option {@code hull} now allows inside a class. */
    private List<String> allowed(int outer) {
        return Arrays.stream(hull.value().replace(" ", "").split(";"))
                .filter(relation -> relation.startsWith(outer + "="))
                .flatMap(relation -> Arrays.stream(relation.substring(relation.indexOf('=') + 1).split(",")))
                .collect(Collectors.toList());
    }
}
