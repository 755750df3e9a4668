package convexcut.ui;

import convexcut.options.Option;
import convexcut.options.Settings;
import java.awt.Checkbox;
import java.awt.GridBagLayout;
import java.awt.Panel;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.Predicate;

/**
 * The options of a segmentation, in columns: what to find, what to keep and measure, and the advanced ones.
 * They stand side by side so that the dialog fits the height of a laptop.
 */
final class OptionColumns {
    private static final List<String> KEEPING = Arrays.asList("min_size", "max_size", "drop_border");
    private static final List<String> MEASURING = Arrays.asList("voxel_size", "grow", "stains", "positive");

    final Checkbox advanced = new Checkbox("Advanced options");
    /** The first column, to which a dialog may add rows of its own. */
    final Panel finding = new Panel(new GridBagLayout());
    private final Panel second = new Panel(new GridBagLayout()), side = new Panel(new GridBagLayout());
    private final Form form;
    private final List<Field> rare = new ArrayList<>();

    /** Adds the fields of some of a form's options to that form. */
    OptionColumns(Form form, Predicate<Option> isInColumns) {
        this.form = form;
        form.setTextLines(4);
        Form.addHeading(finding, "Find");
        Form.addHeading(side, "Advanced");
        for (Field field : form.fields.values()) {
            Option option = field.option;
            if (isInColumns.test(option) && !KEEPING.contains(option.name) && !MEASURING.contains(option.name)) {
                Form.addRow(option.isAdvanced() ? side : finding, field.label, field.panel);
                if (option.isAdvanced()) {
                    rare.add(field);
                }
            }
        }
        addGroup("Keep", KEEPING);
        addGroup("Measure", MEASURING);
        Form.addRow(form.rows, null, Form.columns(finding, second));
        advanced.addKeyListener(form.dialog);
    }

    private void addGroup(String heading, List<String> names) {
        Form.addHeading(second, heading);
        form.fields.values().stream().filter(field -> names.contains(field.option.name))
                .forEach(field -> Form.addRow(second, field.label, field.panel));
    }

    /** Completes the form, which calls {@code changed} after every change. */
    void finish(Runnable changed) {
        advanced.addItemListener(event -> changed.run());
        form.finish(changed, side);
    }

    /** Sets the fields. A value that changes the result is never out of sight. */
    void load(Settings settings) {
        form.load(settings);
        advanced.setState(rare.stream().anyMatch(field -> field.isChangedIn(settings.mode())));
    }

    /** Shows the fields that have an effect under some settings, and that {@code matter} for the images. */
    void update(Settings settings, Predicate<Option> matter) {
        // The channel's row is only greyed out, since the lists below it would move under the mouse.
        form.fields.forEach((option, field) ->
                field.setVisible((settings.uses(option) || option == Option.CHANNEL) && matter.test(option)));
        Field diameter = form.fields.get(Option.named("diameter"));
        diameter.label.setText(settings.caption(diameter.option));
        diameter.label.invalidate();
        side.setVisible(advanced.getState());
        if (form.dialog.isVisible() && !form.dialog.getPreferredSize().equals(form.dialog.getSize())) {
            form.dialog.pack();
        }
        form.dialog.validate();
    }
}
