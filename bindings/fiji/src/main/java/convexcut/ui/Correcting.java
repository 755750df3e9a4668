package convexcut.ui;

import convexcut.bridge.Analysis;
import convexcut.bridge.Api;
import convexcut.bridge.Control;
import convexcut.options.Option;
import convexcut.options.Settings;
import ij.IJ;
import ij.ImagePlus;
import ij.plugin.frame.Recorder;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Locale;
import java.util.function.Function;

/** The command that corrects an image's latest result. Each action of the correction tool is one call of it. */
public final class Correcting {
    static final String COMMAND = "Correct Convex Objects...";
    private static final List<Option> OPTIONS =
            Arrays.asList(Option.UNDO, Option.EDITS, Option.SAVE, Option.ROIS, Option.TABLE);

    private Correcting() {}

    /** Runs the command. If the options are null, it opens the tool. */
    public static void run(String options) {
        Session session = Session.require(IJ.getImage());
        if (options == null) {
            Recorder.setCommand(null);
            CorrectionPanel.open();
            return;
        }
        Settings settings = Macros.parse(options, OPTIONS);
        settings.notes.forEach(Outputs::log);
        String message = run(session, settings);
        if (!message.isEmpty()) {
            Outputs.log(message);
        }
    }

    /** Does what the options ask for, and says what that did to the objects. */
    static String run(Session session, Settings settings) {
        Analysis analysis = session.result.analysis;
        String edits = settings.get(Option.EDITS);
        List<String> messages = new ArrayList<>();
        try {
            if (settings.isOn(Option.UNDO)) {
                messages.add(correct(session, analysis::undo));
            }
            if (edits.toLowerCase(Locale.ROOT).endsWith(".json")) {
                boolean allInFile = session.result.edits().isEmpty();
                messages.add(correct(session, control -> analysis.editFromFile(edits, control)));
                if (allInFile) {
                    session.markSaved();
                }
            } else if (!edits.isEmpty()) {
                messages.add(correct(session, control -> analysis.edit(edits, control)));
            }
        } finally {
            session.result.followPaint();
            session.draw(Collections.emptyList());
        }
        if (!settings.isDefault(Option.SAVE)) {
            session.saveEdits(settings);
        }
        if (settings.isOn(Option.ROIS)) {
            session.showRois();
        }
        if (settings.isOn(Option.TABLE)) {
            session.showTable();
            Outputs.open(session.result.layer("grown"));
        }
        return String.join(" ", messages);
    }

    private static String correct(Session session, Function<Control, Api.AnalysisChange> correction) {
        Unsaved.changed(session);
        return StatusBar.follow(monitor -> session.result.correct(correction, monitor));
    }

    /** Asks for a file for the corrections of an image, which may be null. Returns null if the user cancels. */
    static Settings askWhereToSave(ImagePlus image) {
        String proposal = image == null ? "edits" : image.getShortTitle() + "-edits";
        return Macros.askWhereToSave("Save the corrections", proposal, ".json");
    }
}
