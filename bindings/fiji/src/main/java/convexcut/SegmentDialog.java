package convexcut;

import ij.ImagePlus;
import ij.Prefs;
import ij.WindowManager;
import ij.gui.GUI;
import ij.gui.NonBlockingGenericDialog;
import java.awt.Button;
import java.awt.Checkbox;
import java.awt.Component;
import java.awt.FlowLayout;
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
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;

/**
 * The dialog of Segment Convex Objects, built from the list of options. It shows only those that the mode uses.
 * It does not block, so that the user can draw strokes and look through the stack.
 */
final class SegmentDialog {
    private static final String REMEMBERED = "convexcut.settings";

    private final ImagePlus image;
    private final NonBlockingGenericDialog dialog = new NonBlockingGenericDialog("Segment Convex Objects");
    /** The advanced options open to the side, so that the dialog fits the height of a laptop. */
    private final Panel form = new Panel(new GridBagLayout()), side = new Panel(new GridBagLayout());
    private final Map<Option, Field> fields = new LinkedHashMap<>();
    private final Checkbox advanced = new Checkbox("Advanced options"), previewing = new Checkbox("Preview");
    private final TextArea help = new TextArea("", 4, 46, TextArea.SCROLLBARS_NONE);
    private final TextArea status = new TextArea("", 3, 46, TextArea.SCROLLBARS_NONE);
    private final ClassTools classTools;
    private Preview preview;

    SegmentDialog(ImagePlus image) {
        this.image = image;
        for (Option option : Option.all()) {
            Field field = new Field(option, choices(option), this::refresh);
            explain(option.help, field.label, field.input);
            field.input.addKeyListener(dialog);
            fields.put(option, field);
        }
        classTools = new ClassTools(image, this::settings, fields.get(Option.named("hull")), status::setText);
        layOut();
        load(remembered());
    }

    private List<String> choices(Option option) {
        List<String> choices = new ArrayList<>(option.choices);
        if (option == Option.CHANNEL) {
            Collections.addAll(choices, "auto", "all");
            IntStream.rangeClosed(1, Source.channelCount(image)).forEach(channel -> choices.add("" + channel));
        } else if (option == Option.SCRIBBLES) {
            choices.add(option.defaultValue);
            Arrays.stream(WindowManager.getImageTitles()).map(WindowManager::getImage)
                    .filter(other -> other != null && other != image && Scribbles.fits(other, image))
                    .forEach(other -> choices.add(other.getTitle()));
        }
        return choices;
    }

    private void layOut() {
        for (Field field : fields.values()) {
            if (!Option.OUTPUTS.contains(field.option)) {
                addRow(field.option.advanced ? side : form, field.label, field.panel);
            }
        }
        addRow(form, null, classTools.strokes);
        addRow(form, null, classTools.hulls);
        Button reset = new Button("Defaults");
        reset.addActionListener(event -> load(new Settings().set(Option.named("mode"), settings().mode())));
        addRow(form, null, row(previewing, advanced, reset));
        addRow(form, new Label("Show", Label.RIGHT),
                row(Option.OUTPUTS.stream().map(option -> fields.get(option).panel).toArray(Component[]::new)));
        for (TextArea text : Arrays.asList(help, status)) {
            text.setEditable(false);
            text.setFocusable(false);
            addRow(form, null, text);
        }
        for (Checkbox box : Arrays.asList(previewing, advanced)) {
            box.addItemListener(event -> refresh());
            box.addKeyListener(dialog);
        }
        explain("Outline the objects of the frame on show, and follow every change.", previewing);
        help.setText("Point at an option to see what it does.");
        status.setName("status");
        Panel both = row(form, side);
        GUI.scale(both);
        dialog.addPanel(both);
    }

    static Panel row(Component... components) {
        Panel row = new Panel(new FlowLayout(FlowLayout.LEFT, 3, 0));
        Arrays.stream(components).forEach(row::add);
        return row;
    }

    /** With no label, the component takes the whole width. */
    private static void addRow(Panel rows, Label label, Component component) {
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

    /** AWT has no tooltips. */
    private void explain(String text, Component... components) {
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

    private static Settings remembered() {
        try {
            return Settings.parse(Prefs.get(REMEMBERED, ""));
        } catch (ConvexCutException ofAnotherVersion) {
            return new Settings();
        }
    }

    private void load(Settings settings) {
        fields.forEach((option, field) -> field.set(settings.get(option)));
        // A remembered value that changes the result is never out of sight.
        advanced.setState(fields.keySet().stream().anyMatch(
                option -> option.advanced && option.appliesTo(settings.mode())
                        && !settings.get(option).equals(option.defaultValue)));
        refresh();
    }

    private Settings settings() {
        Settings settings = new Settings();
        fields.forEach((option, field) -> settings.set(option, field.value()));
        return settings;
    }

    private void refresh() {
        Settings settings = settings().effective();
        String mode = settings.mode();
        fields.forEach((option, field) -> field.setVisible(option.appliesTo(mode)
                && (option != Option.CHANNEL || Source.channelCount(image) > 1)
                && (option != Option.STACK || image.getNSlices() > 1)));
        side.setVisible(advanced.getState());
        classTools.update(settings);
        if (dialog.isVisible() && !dialog.getPreferredSize().equals(dialog.getSize())) {
            dialog.pack();
        }
        dialog.validate();

        String fault = null;
        try {
            settings.toNative().close();
        } catch (ConvexCutException wrong) {
            fault = wrong.getMessage();
        }
        dialog.getButtons()[0].setEnabled(fault == null);
        if (fault != null || !previewing.getState()) {
            status.setText(fault == null ? "" : fault);
        }
        if (preview != null) {
            preview.show(fault == null && previewing.getState() ? settings : null);
        }
    }

    /** Waits for the user. Returns every option that the mode uses, or null if they cancel. */
    Settings ask() {
        try (Preview running = new Preview(image, status::setText)) {
            preview = running;
            dialog.showDialog();
        }
        if (!dialog.wasOKed()) {
            return null;
        }
        if (image.getProcessor() == null) {
            throw new ConvexCutException(image.getTitle() + ": it was closed");
        }
        Prefs.set(REMEMBERED, settings().toString());
        return settings().effective();
    }
}
