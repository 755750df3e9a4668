package convexcut.ui;

import convexcut.options.Captions;
import convexcut.options.Option;
import convexcut.options.Settings;
import ij.IJ;
import ij.io.OpenDialog;
import ij.util.Tools;
import java.awt.BorderLayout;
import java.awt.Checkbox;
import java.awt.Choice;
import java.awt.Component;
import java.awt.GridBagConstraints;
import java.awt.GridBagLayout;
import java.awt.Label;
import java.awt.Panel;
import java.awt.Scrollbar;
import java.awt.TextField;
import java.io.File;
import java.util.ArrayList;
import java.util.List;

/** The controls of one option, chosen by its kind. */
class Field {
    private static final int SLIDER_STEPS = 100;

    final Option option;
    final Label label;
    /** The control that holds the value. Its name is the option's. */
    final Component input;
    /** The input, with its slider if it has one. */
    final Panel panel = new Panel(new BorderLayout(6, 0));
    /** The values of a drop-down list, in the order of the captions that it shows. */
    private final List<String> offered = new ArrayList<>();

    /** If there are {@code choices}, the field is a drop-down list of them. */
    Field(Option option, List<String> choices, Runnable changed) {
        this.option = option;
        String words = Captions.of(option);
        label = new Label(option.kind == Option.Kind.FLAG ? "" : words, Label.RIGHT);
        if (option.kind == Option.Kind.FLAG) {
            Checkbox box = new Checkbox(words);
            box.addItemListener(event -> changed.run());
            input = box;
        } else if (!choices.isEmpty() || option.isModel()) {
            Choice choice = new Choice();
            choice.addItemListener(event -> changed.run());
            input = choice;
            choices.forEach(value -> offer(value, Captions.of(option, value)));
        } else {
            TextField text = new TextField(6);
            text.addTextListener(event -> changed.run());
            input = text;
        }
        input.setName(option.name);
        if (option.isModel()) {
            offerModels(changed);
        }
        if (option.kind == Option.Kind.NUMBER && option.library.min == 0 && option.library.max == 1) {
            panel.add(slider((TextField) input), BorderLayout.CENTER);
            panel.add(input, BorderLayout.EAST);
        } else {
            panel.add(input, input instanceof Checkbox ? BorderLayout.WEST : BorderLayout.CENTER);
        }
    }

    /** Adds a value to the drop-down list, unless it is there. */
    final void offer(String value, String caption) {
        if (!offered.contains(value)) {
            offered.add(value);
            ((Choice) input).add(caption);
        }
    }

    final void withdrawAll() {
        offered.clear();
        ((Choice) input).removeAll();
    }

    private void offerModels(Runnable changed) {
        offer(option.defaultValue, "built-in");
        if (Settings.lastLearned != null) {
            offer(Option.LEARNED, Option.LEARNED);
        }
        panel.add(Form.button("Open...", () -> {
            String path = new OpenDialog("Open a ConvexCut model").getPath();
            if (path != null) {
                set(Macros.path(new File(path)));
                changed.run();
            }
        }), BorderLayout.EAST);
    }

    /** A slider that is coupled to a text field. Its own panel keeps it from stretching to the row's height. */
    private static Panel slider(TextField text) {
        Scrollbar slider = new Scrollbar(Scrollbar.HORIZONTAL, SLIDER_STEPS / 2, 1, 0, SLIDER_STEPS + 1);
        slider.setFocusable(false);
        slider.addAdjustmentListener(event -> text.setText(IJ.d2s(slider.getValue() / (double) SLIDER_STEPS, 2)));
        text.addTextListener(event -> {
            slider.setValue((int) Math.round(SLIDER_STEPS * Tools.parseDouble(text.getText(), 0.5)));
        });
        Panel holder = new Panel(new GridBagLayout());
        GridBagConstraints wide = new GridBagConstraints();
        wide.fill = GridBagConstraints.HORIZONTAL;
        wide.weightx = 1;
        wide.ipadx = 60;
        holder.add(slider, wide);
        return holder;
    }

    /** The value, which is the default if the field was emptied. */
    String value() {
        if (input instanceof Checkbox) {
            return String.valueOf(((Checkbox) input).getState());
        }
        String text = input instanceof Choice ? offered.get(((Choice) input).getSelectedIndex())
                : ((TextField) input).getText().trim();
        return text.isEmpty() ? option.defaultValue : text;
    }

    /** Sets the value. A drop-down list ignores one that it does not offer, unless that is a model's file. */
    void set(String value) {
        if (input instanceof Checkbox) {
            ((Checkbox) input).setState(value.equals("true"));
        } else if (input instanceof Choice) {
            if (option.isModel() && new File(value).isFile()) {
                offer(value, new File(value).getName());
            }
            if (offered.contains(value)) {
                ((Choice) input).select(offered.indexOf(value));
            }
        } else {
            ((TextField) input).setText(value);
        }
    }

    /** Whether the field holds another value than the default, and that counts in a mode. */
    boolean isChangedIn(String mode) {
        return option.appliesTo(mode) && !value().equals(option.defaultValue);
    }

    void setVisible(boolean visible) {
        label.setVisible(visible);
        panel.setVisible(visible);
    }
}
