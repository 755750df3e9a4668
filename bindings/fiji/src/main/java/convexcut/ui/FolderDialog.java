package convexcut.ui;

import convexcut.ConvexCutException;
import convexcut.bridge.Batch;
import convexcut.bridge.Core;
import convexcut.options.Captions;
import convexcut.options.Option;
import convexcut.options.Settings;
import ij.Prefs;
import ij.io.DirectoryChooser;
import java.awt.BorderLayout;
import java.awt.Button;
import java.awt.Component;
import java.io.File;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.stream.Stream;

/** The dialog of Segment Folder. It says which images it has found while the user types. */
final class FolderDialog {
    private static final String REMEMBERED = "convexcut.folder";
    private static final List<Option> ON_TOP = Arrays.asList(Option.FOLDER, Option.NAME_PATTERN, Option.RESULTS);
    private static final List<Option> FLAGS =
            Arrays.asList(Option.RECURSIVE, Option.RESUME, Option.ROI_FILES, Option.GEOJSON, Option.OPEN_REPORT);

    private final Form form = new Form("Segment Folder", Option.ofFolder(), Pairing::choices);
    private final OptionColumns columns;
    /** The names of the first image's channels, or null if it is in colour. */
    private List<String> channels = Collections.emptyList();
    /** What the form said when the folder was last listed, and what was found there. */
    private String listed = "", found = "";

    FolderDialog() {
        ON_TOP.stream().map(form.fields::get).forEach(field -> Form.addRow(form.rows, field.label, field.panel));
        Arrays.asList(Option.FOLDER, Option.RESULTS).forEach(this::addBrowsing);
        columns = new OptionColumns(form, option -> !ON_TOP.contains(option) && !FLAGS.contains(option));
        Form.addRow(form.rows, null,
                Form.row(FLAGS.stream().map(option -> form.fields.get(option).panel).toArray(Component[]::new)));
        Button copy = Form.button("Copy from Segment Convex Objects", () -> {
            columns.load(ownFields().preset(SegmentDialog.remembered()));
            refresh();
        });
        form.explain("Take the options with which you last segmented a single image.", copy);
        Form.addRow(form.rows, null, Form.row(columns.advanced, copy));

        // The channels can be chosen only once the folder is known.
        Settings remembered = Settings.remembered(REMEMBERED, Option.ofFolder()).preset(Option.OPEN_REPORT, "true");
        columns.load(remembered);
        form.verify(() -> list(form.settings()));
        columns.load(remembered);
        columns.finish(this::refresh);
    }

    private void addBrowsing(Option option) {
        Field field = form.fields.get(option);
        field.panel.add(Form.button("Choose...", () -> {
            String path = new DirectoryChooser(Captions.of(option)).getDirectory();
            if (path != null) {
                field.set(Macros.path(new File(path)));
            }
        }), BorderLayout.EAST);
    }

    /** The values of the fields that Segment Convex Objects lacks. */
    private Settings ownFields() {
        Settings own = new Settings(), all = form.settings();
        Option.ofFolder().stream().filter(option -> !Option.all().contains(option))
                .forEach(option -> own.set(option, all.get(option)));
        return own;
    }

    /** Says what is in the folder, and lists the channels. */
    private String list(Settings settings) {
        Settings files = new Settings();
        files.fromDialog = true;
        Stream.of(Option.FOLDER, Option.NAME_PATTERN, Option.RECURSIVE)
                .forEach(own -> files.set(own, settings.get(own)));
        if (files.isDefault(Option.FOLDER)) {
            throw new ConvexCutException("Choose the folder of your images.");
        } else if (!files.toString().equals(listed)) {
            try (Batch batch = Folders.open(files)) {
                String plan = batch.text("plan"), first = Core.lines(batch.text("images")).get(0);
                found = plan + ". The first is " + first + ".\n" + batch.text("notes");
                channels = batch.channelNames();
            }
            listed = files.toString();
            form.listChannels(channels);
        }
        return found.trim();
    }

    private void refresh() {
        form.verify(() -> {
            String images = list(form.settings());
            Settings settings = settings();
            Folders.open(settings).close();
            File results = Folders.results(settings);
            boolean replaces = new File(results, "summary.csv").exists() && !settings.isOn(Option.RESUME);
            return images + "\nThe results go to " + results
                    + (replaces ? ", and replace those that are there." : ".");
        });
        columns.update(settings(), this::matters);
    }

    private boolean matters(Option option) {
        return option == Option.CHANNEL ? channels == null || channels.size() > 1
                : channels == null || !option.name.equals("stains");
    }

    private Settings settings() {
        Settings settings = form.settings().effective();
        Option.ofFolder().stream().filter(option -> !matters(option))
                .forEach(option -> settings.set(option, option.defaultValue));
        return settings;
    }

    /** Waits for the user. Returns every option that the mode uses, or null if they cancel. */
    Settings ask() {
        if (!form.show()) {
            return null;
        }
        Prefs.set(REMEMBERED, form.settings().toString());
        return settings();
    }
}
