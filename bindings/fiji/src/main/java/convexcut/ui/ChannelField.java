package convexcut.ui;

import convexcut.options.Option;
import ij.gui.GenericDialog;
import java.awt.BorderLayout;
import java.awt.Checkbox;
import java.awt.Frame;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/** A drop-down list of an image's channels. The list of the option {@code cells} can also hold several at once. */
final class ChannelField extends Field {
    private static final List<String> COLOURS = Arrays.asList("red", "green", "blue");
    /** The names that a macro can write, and that cannot be taken for a number or for one of the fixed values. */
    private static final String PLAIN_NAME = "(?i)(?!(auto|all|none|\\d+)$)[\\p{L}\\p{N}][\\p{L}\\p{N} ._+/()-]*";
    /** The most checkboxes in a column of the dialog for several channels. */
    private static final int COLUMN = 16;

    private final boolean takesSeveral;
    /** For each channel: what a macro calls it, and what the list shows. */
    private final List<String> values = new ArrayList<>(), captions = new ArrayList<>();

    ChannelField(Option option, Runnable changed) {
        super(option, Collections.singletonList(option.defaultValue), changed);
        takesSeveral = option.name.equals("cells");
        if (takesSeveral) {
            panel.add(Form.button("Several...", () -> {
                askForSeveral();
                changed.run();
            }), BorderLayout.EAST);
        }
    }

    /** Lists channels by their names, or with null the three colours. The present choice stays if it is among them. */
    void list(List<String> names) {
        String chosen = value();
        values.clear();
        captions.clear();
        for (String name : names == null ? Collections.nCopies(COLOURS.size(), "") : names) {
            int number = values.size() + 1;
            String shown = names == null ? COLOURS.get(number - 1) : name;
            values.add(name.matches(PLAIN_NAME) ? name : String.valueOf(number));
            captions.add(number + (shown.isEmpty() ? "" : ": " + shown));
        }
        withdrawAll();
        Arrays.asList(option.defaultValue, option.isRole() ? Option.AUTO : Option.ALL).forEach(own -> offer(own, own));
        IntStream.range(0, values.size()).forEach(channel -> offer(values.get(channel), captions.get(channel)));
        set(chosen);
    }

    @Override
    void set(String value) {
        List<Integer> channels = channels(value);
        if (channels.contains(-1) || channels.size() > 1 && !takesSeveral) {
            super.set(value);
        } else {
            choose(channels);
        }
    }

    /** The channels from 0 that a value lists by name or number, with -1 for any other word. */
    private List<Integer> channels(String value) {
        return Arrays.stream(value.split(",", -1)).map(word -> IntStream.range(0, values.size())
                .filter(channel -> word.equals(values.get(channel)) || word.equals(String.valueOf(channel + 1)))
                .findFirst().orElse(-1)).collect(Collectors.toList());
    }

    private void choose(List<Integer> channels) {
        String value = channels.stream().map(values::get).collect(Collectors.joining(","));
        offer(value, channels.stream().map(captions::get).collect(Collectors.joining(" + ")));
        super.set(value);
    }

    private void askForSeveral() {
        List<Integer> chosen = channels(value());
        boolean[] ticked = new boolean[values.size()];
        IntStream.range(0, ticked.length).forEach(channel -> ticked[channel] = chosen.contains(channel));
        GenericDialog dialog = new GenericDialog("Channels of the cells", (Frame) null);
        dialog.addMessage("Tick the channels that show the cytoplasm or the membrane.");
        dialog.addCheckboxGroup(Math.min(ticked.length, COLUMN), (ticked.length - 1) / COLUMN + 1,
                captions.toArray(new String[0]), ticked);
        dialog.showDialog();
        if (dialog.wasOKed()) {
            List<String> words = IntStream.range(0, ticked.length)
                    .filter(channel -> ((Checkbox) dialog.getCheckboxes().get(channel)).getState())
                    .mapToObj(values::get).collect(Collectors.toList());
            set(words.isEmpty() ? Option.NONE : String.join(",", words));
        }
    }
}
