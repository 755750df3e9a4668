package convexcut;

import ij.ImagePlus;
import ij.Prefs;
import java.awt.Button;
import java.awt.Checkbox;
import java.awt.Component;
import java.awt.GridBagLayout;
import java.awt.Label;
import java.awt.Panel;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.stream.IntStream;

/** The dialog of Segment Convex Objects, built from the list of options. It shows only those that the mode uses. */
final class SegmentDialog {
    private static final String REMEMBERED = "convexcut.settings";

    private final ImagePlus image;
    private final Form form;
    /** The advanced options open to the side, so that the dialog fits the height of a laptop. */
    private final Panel side = new Panel(new GridBagLayout());
    private final Checkbox advanced = new Checkbox("Advanced options"), previewing = new Checkbox("Preview");
    private final ClassTools classTools;
    private Preview preview;

    SegmentDialog(ImagePlus image) {
        this.image = image;
        form = new Form("Segment Convex Objects", Option.all(), this::choices);
        classTools = new ClassTools(image, form::settings, form.fields.get(Option.named("hull")), form.status::setText);
        layOut();
        load(remembered());
        form.finish(this::refresh, side);
    }

    private List<String> choices(Option option) {
        List<String> choices = new ArrayList<>();
        if (option == Option.CHANNEL) {
            Collections.addAll(choices, "auto", "all");
            IntStream.rangeClosed(1, Source.channelCount(image)).forEach(channel -> choices.add("" + channel));
        } else if (option == Option.SCRIBBLES) {
            choices.add(option.defaultValue);
            Pairing.openImages().stream().filter(other -> other != image && Scribbles.fits(other, image))
                    .forEach(other -> choices.add(other.getTitle()));
        } else {
            choices.addAll(Pairing.choices(option));
        }
        return choices;
    }

    private void layOut() {
        for (Field field : form.fields.values()) {
            if (!Option.OUTPUTS.contains(field.option)) {
                Form.addRow(field.option.advanced ? side : form.rows, field.label, field.panel);
            }
        }
        Form.addRow(form.rows, null, classTools.strokes);
        Form.addRow(form.rows, null, classTools.hulls);
        Button reset = new Button("Defaults");
        reset.addActionListener(event -> {
            load(new Settings().set(Option.named("mode"), form.settings().mode()));
            refresh();
        });
        Form.addRow(form.rows, null, Form.row(previewing, advanced, reset));
        Form.addRow(form.rows, new Label("Show", Label.RIGHT), Form.row(
                Option.OUTPUTS.stream().map(option -> form.fields.get(option).panel).toArray(Component[]::new)));
        for (Checkbox box : Arrays.asList(previewing, advanced)) {
            box.addItemListener(event -> refresh());
            box.addKeyListener(form.dialog);
        }
        form.explain("Outline the objects of the frame on show, and follow every change.", previewing);
    }

    private static Settings remembered() {
        try {
            return Settings.parse(Prefs.get(REMEMBERED, ""));
        } catch (ConvexCutException ofAnotherVersion) {
            return new Settings();
        }
    }

    /** Has the dialog open with this model next time, in a mode that uses it. */
    static void rememberModel(String value) {
        Option model = Option.named("model");
        Settings settings = remembered().set(model, value);
        if (!model.appliesTo(settings.mode())) {
            settings.set(Option.named("mode"), "auto");
        }
        Prefs.set(REMEMBERED, settings.toString());
    }

    private void load(Settings settings) {
        form.load(settings);
        // A remembered value that changes the result is never out of sight.
        advanced.setState(form.fields.values().stream().anyMatch(field -> field.option.advanced
                && field.option.appliesTo(settings.mode()) && !field.value().equals(field.option.defaultValue)));
    }

    private void refresh() {
        Settings settings = form.settings().effective();
        form.fields.forEach(
                (option, field) -> field.setVisible(option.appliesTo(settings.mode()) && option.suits(image)));
        side.setVisible(advanced.getState());
        classTools.update(settings);
        if (form.dialog.isVisible() && !form.dialog.getPreferredSize().equals(form.dialog.getSize())) {
            form.dialog.pack();
        }
        form.dialog.validate();

        boolean sound = form.verify(() -> {
            settings.toNative().close();
            return previewing.getState() ? null : "";
        });
        if (preview != null) {
            preview.show(sound && previewing.getState() ? settings : null);
        }
    }

    /** Waits for the user. Returns every option that the mode uses, or null if they cancel. */
    Settings ask() {
        try (Preview running = new Preview(image, form.status::setText)) {
            preview = running;
            if (!form.show()) {
                return null;
            }
        }
        if (image.getProcessor() == null) {
            throw new ConvexCutException(image.getTitle() + ": it was closed");
        }
        Prefs.set(REMEMBERED, form.settings().toString());
        return form.settings().effective();
    }
}
