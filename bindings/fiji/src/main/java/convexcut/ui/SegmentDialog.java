package convexcut.ui;

import convexcut.ConvexCutException;
import convexcut.image.Pixels;
import convexcut.image.Region;
import convexcut.options.Captions;
import convexcut.options.Option;
import convexcut.options.Settings;
import ij.ImagePlus;
import ij.Prefs;
import ij.gui.GUI;
import java.awt.Button;
import java.awt.Checkbox;
import java.awt.Component;
import java.awt.GridBagLayout;
import java.awt.Panel;
import java.awt.TextArea;
import java.util.Arrays;
import java.util.List;

/** The dialog of Segment Convex Objects, built from the list of options. It shows only those that have an effect. */
final class SegmentDialog {
    private static final String REMEMBERED = "convexcut.settings", REMEMBERED_CHANNELS = "convexcut.channels";
    private static final List<String> PROOF_OPTIONS = Arrays.asList("gap", "time_limit");

    private final ImagePlus image;
    private final Form form;
    private final OptionColumns columns;
    private final Panel proof = new Panel(new GridBagLayout());
    private final TextArea proofText = Form.textArea("proof_text", 3);
    private final Checkbox previewing = new Checkbox("Preview");
    private final ClassTools classTools;
    private Preview preview;

    SegmentDialog(ImagePlus image) {
        this.image = image;
        form = new Form("Segment Convex Objects", Option.all(), this::choices);
        form.listChannels(image);
        classTools = new ClassTools(image, form::settings, form.fields.get(Option.named("hull")), form.status::setText);
        columns = new OptionColumns(form, option -> !Option.OUTPUTS.contains(option) && !isOfProof(option));
        layOut();
        load(rememberedForImage());
        columns.finish(this::refresh);
        GUI.scale(proof);
        Form.addRow(form.rows, null, proof);
    }

    private List<String> choices(Option option) {
        List<String> choices = Pairing.choices(option);
        if (option == Option.SCRIBBLES) {
            choices.add(option.defaultValue);
            Pairing.openImages().stream().filter(other -> other != image && couldHoldStrokes(other))
                    .forEach(other -> choices.add(other.getTitle()));
        }
        return choices;
    }

    private boolean couldHoldStrokes(ImagePlus other) {
        return other.getWidth() == image.getWidth() && other.getHeight() == image.getHeight()
                && Pixels.channelCount(other) == 1;
    }

    private void layOut() {
        Form.addRow(columns.finding, null, classTools.strokes);
        Form.addRow(columns.finding, null, classTools.hulls);
        Button reset = Form.button("Defaults", () -> {
            load(new Settings().set(Option.named("mode"), form.settings().mode()));
            refresh();
        });
        Form.addHeading(form.rows, "Show");
        Form.addRow(form.rows, null, Form.row(
                Option.OUTPUTS.stream().map(option -> form.fields.get(option).panel).toArray(Component[]::new)));
        Form.addRow(form.rows, null, Form.row(previewing, columns.advanced, reset));
        form.fields.values().stream().filter(field -> isOfProof(field.option))
                .forEach(field -> Form.addRow(proof, field.label, field.panel));
        Form.addRow(proof, null, proofText);
        previewing.addItemListener(event -> refresh());
        previewing.addKeyListener(form.dialog);
        form.explain("Outline the objects in the time point on show, and again after every change.", previewing);
    }

    private static boolean isOfProof(Option option) {
        return PROOF_OPTIONS.contains(option.name);
    }

    static Settings remembered() {
        return Settings.remembered(REMEMBERED, Option.all());
    }

    /** What names channels is remembered only for an image with the same ones: another may be of another assay. */
    private Settings rememberedForImage() {
        Settings settings = remembered();
        if (!Prefs.get(REMEMBERED_CHANNELS, "").equals(describeChannels())) {
            Option.all().stream().filter(option -> option.isRole() || option.name.matches("stains|positive"))
                    .forEach(option -> settings.set(option, option.defaultValue));
        }
        return settings;
    }

    private String describeChannels() {
        return Pixels.isColour(image) ? "RGB" : Pixels.channelNames(image).toString();
    }

    /** Makes the dialog open with this model next time, in a mode that uses it. */
    static void rememberModel(String value) {
        Option model = Option.named("model");
        Settings settings = remembered().set(model, value);
        if (!model.appliesTo(settings.mode())) {
            settings.set(Option.named("mode"), "auto");
        }
        Prefs.set(REMEMBERED, settings.toString());
    }

    private void load(Settings settings) {
        columns.load(settings);
        if (PROOF_OPTIONS.stream().anyMatch(name -> form.fields.get(Option.named(name)).isChangedIn(settings.mode()))) {
            form.fields.get(Option.PROOF).set("true");
        }
    }

    private void refresh() {
        Settings settings = form.settings().effective();
        proof.setVisible(settings.isOn(Option.PROOF));
        classTools.update(settings);
        columns.update(settings, option -> Form.matters(option, image));

        boolean valid = form.verify(() -> {
            settings.check();
            String within = new Region(image, settings, null).within();
            return previewing.getState() ? null
                    : within.isEmpty() ? "" : "Objects will be looked for" + within.substring(1) + ".";
        });
        if (!previewing.getState()) {
            proofText.setText(Captions.PROOF_MEANING);
        }
        if (preview != null) {
            preview.show(valid && previewing.getState() ? settings : null);
        }
    }

    private void say(String lines, String proofLine) {
        form.status.setText(lines);
        proofText.setText((proofLine.isEmpty() ? "" : proofLine + "\n") + Captions.PROOF_MEANING);
    }

    /** Waits for the user. Returns every option that the mode uses, or null if they cancel. */
    Settings ask() {
        try (Preview running = new Preview(image, this::say)) {
            preview = running;
            if (!form.show()) {
                return null;
            }
        }
        if (image.getProcessor() == null) {
            throw new ConvexCutException(image.getTitle() + ": it was closed");
        }
        Prefs.set(REMEMBERED, form.settings().toString());
        Prefs.set(REMEMBERED_CHANNELS, describeChannels());
        return form.settings().effective();
    }
}
