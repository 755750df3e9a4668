package convexcut;

import ij.IJ;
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
import java.util.List;
import java.util.Locale;

/** The controls of one option, chosen by its kind. */
final class Field {
    private static final int SLIDER_STEPS = 100;

    final Option option;
    final Label label;
    /** Holds the value, and is named after the option. */
    final Component input;
    /** The input, with its slider if it has one. */
    final Panel panel = new Panel(new BorderLayout(6, 0));

    /** {@code choices}, unless there are none, are the only values on offer. */
    Field(Option option, List<String> choices, Runnable changed) {
        this.option = option;
        String words = option == Option.ROIS ? "ROIs" : option.name.replace('_', ' ');
        words = words.substring(0, 1).toUpperCase(Locale.ROOT) + words.substring(1);
        label = new Label(option.kind == Option.Kind.FLAG ? "" : words, Label.RIGHT);
        if (option.kind == Option.Kind.FLAG) {
            Checkbox box = new Checkbox(words);
            box.addItemListener(event -> changed.run());
            input = box;
        } else if (!choices.isEmpty()) {
            Choice choice = new Choice();
            choices.forEach(choice::add);
            choice.addItemListener(event -> changed.run());
            input = choice;
        } else {
            TextField text = new TextField(6);
            text.addTextListener(event -> changed.run());
            input = text;
        }
        input.setName(option.name);
        if (option.kind == Option.Kind.NUMBER && option.min == 0 && option.max == 1) {
            panel.add(slider((TextField) input), BorderLayout.CENTER);
            panel.add(input, BorderLayout.EAST);
        } else {
            panel.add(input, input instanceof Checkbox ? BorderLayout.WEST : BorderLayout.CENTER);
        }
    }

    /** It is in a panel of its own, which keeps it from stretching to the height of the row. */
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

    /** An emptied field means the default. */
    String value() {
        if (input instanceof Checkbox) {
            return String.valueOf(((Checkbox) input).getState());
        }
        String text =
                input instanceof Choice ? ((Choice) input).getSelectedItem() : ((TextField) input).getText().trim();
        return text.isEmpty() ? option.defaultValue : text;
    }

    /** A choice that is not on offer is ignored. */
    void set(String value) {
        if (input instanceof Checkbox) {
            ((Checkbox) input).setState(value.equals("true"));
        } else if (input instanceof Choice) {
            ((Choice) input).select(value);
        } else {
            ((TextField) input).setText(value);
        }
    }

    void setVisible(boolean visible) {
        label.setVisible(visible);
        panel.setVisible(visible);
    }
}
