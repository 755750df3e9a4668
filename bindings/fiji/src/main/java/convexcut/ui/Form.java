package convexcut.ui;

import convexcut.ConvexCutException;
import convexcut.image.Labels;
import convexcut.image.Pixels;
import convexcut.options.Option;
import convexcut.options.Settings;
import ij.ImageJ;
import ij.ImagePlus;
import ij.gui.GUI;
import ij.gui.NonBlockingGenericDialog;
import ij.gui.Roi;
import ij.gui.RoiListener;
import java.awt.Button;
import java.awt.Component;
import java.awt.EventQueue;
import java.awt.FlowLayout;
import java.awt.Font;
import java.awt.GridBagConstraints;
import java.awt.GridBagLayout;
import java.awt.Insets;
import java.awt.Label;
import java.awt.Panel;
import java.awt.TextArea;
import java.awt.event.FocusAdapter;
import java.awt.event.FocusEvent;
import java.awt.event.MouseAdapter;
import java.awt.event.MouseEvent;
import java.awt.event.WindowAdapter;
import java.awt.event.WindowEvent;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.stream.Stream;

/**
 * A dialog with a field for each option, their help, and a line that says what is wrong or what will happen.
 * The dialog does not block, so that the user can draw on the image and look through the stack.
 */
final class Form {
    private static final List<String> STAINS = Arrays.asList("", "h-dab", "h-e");

    final NonBlockingGenericDialog dialog;
    final Panel rows = new Panel(new GridBagLayout());
    final Map<Option, Field> fields = new LinkedHashMap<>();
    final TextArea status = textArea("status", 5);
    private final TextArea help = textArea("help", 6);
    private ImagePlus listed;
    private Runnable changed = () -> { };

    Form(String title, List<Option> options, Function<Option, List<String>> choices) {
        dialog = new NonBlockingGenericDialog(title);
        for (Option option : options) {
            Field field = option == Option.CHANNEL || option.isRole() ? new ChannelField(option, () -> changed.run())
                    : new Field(option, option.name.equals("stains") ? STAINS : choices.apply(option),
                            () -> changed.run());
            explain(option.help, field.label, field.input);
            field.input.addKeyListener(dialog);
            fields.put(option, field);
        }
    }

    /**
     * Asks for options about the open images, and returns null if the user cancels.
     * {@code describe} says what will happen, or throws the reason why nothing can.
     */
    static Settings ask(String title, List<Option> options, Settings preset, Function<Settings, String> describe) {
        List<ImagePlus> images = Pairing.openImages();
        Form form = new Form(title, options, Pairing::choices);
        form.listChannels(Labels.titled(Option.IMAGE, preset.get(Option.IMAGE)));
        form.fields.forEach((option, field) -> {
            addRow(form.rows, field.label, field.panel);
            field.setVisible(images.stream().anyMatch(image -> matters(option, image)));
        });
        form.load(preset);
        form.finish(() -> form.verify(() -> {
            form.listChannels(Labels.titled(Option.IMAGE, form.settings().get(Option.IMAGE)));
            return describe.apply(form.settings());
        }));
        return form.show() ? form.settings() : null;
    }

    void listChannels(ImagePlus image) {
        if (image != listed) {
            listed = image;
            listChannels(Pixels.isColour(image) ? null : Pixels.channelNames(image));
        }
    }

    /** Lists channels by their names, or with null the three colours. */
    void listChannels(List<String> names) {
        fields.values().stream().filter(ChannelField.class::isInstance)
                .forEach(field -> ((ChannelField) field).list(names));
    }

    /** Whether an option can make a difference for an image. */
    static boolean matters(Option option, ImagePlus image) {
        boolean aboutSlices = option == Option.STACK || option.name.equals("slice_spacing");
        if (option.name.equals("stains")) {
            return Pixels.isColour(image);
        }
        return option == Option.CHANNEL ? Pixels.channelCount(image) > 1 : !aboutSlices || image.getNSlices() > 1;
    }

    /** Adds the help and the status below the rows, and other panels beside them. */
    void finish(Runnable changed, Panel... beside) {
        addRow(rows, null, status);
        addRow(rows, null, help);
        help.setText("Point at an option to see what it does.");
        Panel all = columns(Stream.concat(Stream.of(rows), Arrays.stream(beside)).toArray(Component[]::new));
        GUI.scale(all);
        dialog.addPanel(all);
        this.changed = changed;
        changed.run();
    }

    /** A wide dialog needs fewer lines for its help and its status. */
    void setTextLines(int lines) {
        status.setRows(lines);
        help.setRows(lines);
    }

    /** An area for text that the user only reads. */
    static TextArea textArea(String name, int lines) {
        TextArea text = new TextArea("", lines, 46, TextArea.SCROLLBARS_NONE);
        text.setEditable(false);
        text.setFocusable(false);
        text.setName(name);
        return text;
    }

    static Button button(String label, Runnable action) {
        Button button = new Button(label);
        button.addActionListener(event -> action.run());
        return button;
    }

    static Panel row(Component... components) {
        Panel row = new Panel(new FlowLayout(FlowLayout.LEFT, 3, 0));
        Arrays.stream(components).forEach(row::add);
        return row;
    }

    /** Puts components side by side, with their tops in line. */
    static Panel columns(Component... components) {
        Panel columns = new Panel(new GridBagLayout());
        GridBagConstraints place = new GridBagConstraints();
        place.anchor = GridBagConstraints.NORTH;
        place.fill = GridBagConstraints.HORIZONTAL;
        place.weightx = 1;
        for (Component component : components) {
            columns.add(component, place);
            place.insets = new Insets(0, 12, 0, 0);
        }
        return columns;
    }

    static void addHeading(Panel rows, String text) {
        Label heading = new Label(text);
        heading.setFont(ImageJ.SansSerif12.deriveFont(Font.BOLD));
        addRow(rows, null, heading);
    }

    /** Adds a row. If the label is null, the component takes the whole width. */
    static void addRow(Panel rows, Label label, Component component) {
        GridBagConstraints place = new GridBagConstraints();
        place.fill = GridBagConstraints.HORIZONTAL;
        place.insets = new Insets(2, 2, 2, 2);
        if (label != null) {
            rows.add(label, place);
        }
        place.weightx = 1;
        place.gridwidth = GridBagConstraints.REMAINDER;
        rows.add(component, place);
    }

    /** Shows a text in the help area while the mouse or the focus is on a component. AWT has no tooltips. */
    void explain(String text, Component... components) {
        for (Component component : components) {
            component.addMouseListener(new MouseAdapter() {
                @Override
                public void mouseEntered(MouseEvent event) {
                    help.setText(text);
                }
            });
            component.addFocusListener(new FocusAdapter() {
                @Override
                public void focusGained(FocusEvent event) {
                    help.setText(text);
                }
            });
        }
    }

    void load(Settings settings) {
        fields.forEach((option, field) -> field.set(settings.get(option)));
    }

    Settings settings() {
        Settings settings = new Settings();
        settings.fromDialog = true;
        fields.forEach((option, field) -> settings.set(option, field.value()));
        return settings;
    }

    /** Shows what {@code check} says, unless that is null. If it throws, shows why, and turns OK off. */
    boolean verify(Supplier<String> check) {
        if (fields.containsKey(Option.CHANNEL)) {
            fields.get(Option.CHANNEL).input.setEnabled(settings().uses(Option.CHANNEL));
        }
        String text;
        boolean valid = true;
        try {
            text = check.get();
        } catch (ConvexCutException wrong) {
            text = wrong.getMessage();
            valid = false;
        }
        if (text != null) {
            status.setText(text);
        }
        dialog.getButtons()[0].setEnabled(valid);
        return valid;
    }

    /** Waits for the user, and returns whether they pressed OK. Meanwhile the dialog follows their selection. */
    boolean show() {
        AtomicBoolean queued = new AtomicBoolean();
        RoiListener selections = (image, change) -> {
            if (queued.compareAndSet(false, true)) {
                EventQueue.invokeLater(() -> {
                    queued.set(false);
                    changed.run();
                });
            }
        };
        dialog.addWindowListener(new WindowAdapter() {
            @Override
            public void windowActivated(WindowEvent event) {
                changed.run();
            }
        });
        Roi.addRoiListener(selections);
        try {
            dialog.showDialog();
        } finally {
            Roi.removeRoiListener(selections);
        }
        return dialog.wasOKed();
    }
}
