package convexcut.ui;

import convexcut.ConvexCutException;
import convexcut.options.Option;
import convexcut.options.Settings;
import ij.IJ;
import ij.io.SaveDialog;
import ij.macro.Interpreter;
import ij.plugin.frame.Recorder;
import java.io.File;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.function.Supplier;

/** Takes a command's options from a macro, and gives those of a dialog to the recorder. */
final class Macros {
    private Macros() {}

    static Settings parse(String options, List<Option> known) {
        return Settings.parse(options, known, Macros::variable);
    }

    /** A variable of the running macro, or null. A whole number has no ".0", so that it can serve as a count. */
    private static String variable(String name) {
        Interpreter macro = Interpreter.getInstance();
        if (macro == null) {
            return null;
        }
        String text = macro.getStringVariable(name);
        double number = macro.getVariable2(name);
        if (text != null || Double.isNaN(number)) {
            return text;
        }
        return number == (long) number ? String.valueOf((long) number) : String.valueOf(number);
    }

    /** Records the running command with what a dialog returns, or not at all if that is null. */
    static Settings record(Supplier<Settings> dialog) {
        String command = Recorder.getCommand();
        Settings settings = dialog.get();
        // Commands that the user ran while the dialog was open have taken this one's place in the recorder.
        Recorder.setCommand(settings == null ? null : command);
        if (settings != null && IJ.recording()) {
            for (Option option : settings.given()) {
                String value = Recorder.fixString(settings.get(option));
                // The recorder itself puts brackets round a value with a space.
                Recorder.recordOption(option.name, value.contains(" ") ? value : Settings.quoted(value));
            }
        }
        return settings;
    }

    /** Records a command that did not come from the menu. */
    static void recordCall(String command, Settings settings) {
        if (IJ.recording()) {
            String options = Recorder.fixString(settings.toString());
            Recorder.record(Recorder.scriptMode() ? "IJ.run" : "run", command, options);
        }
    }

    /** Asks for a file, and returns it as the option {@code save}; or null if the user cancels. */
    static Settings askWhereToSave(String title, String proposal, String extension) {
        SaveDialog dialog = new SaveDialog(title, proposal, extension);
        String name = dialog.getFileName();
        return name == null ? null : new Settings().set(Option.SAVE, path(new File(dialog.getDirectory(), name)));
    }

    /** The option {@code save}, which must end in one of some extensions. */
    static String pathToSave(Settings settings, String... extensions) {
        String path = settings.required(Option.SAVE);
        if (Arrays.stream(extensions).noneMatch(path.toLowerCase(Locale.ROOT)::endsWith)) {
            throw new ConvexCutException("save: the name \"" + path + "\" must end in " + extensions[0]);
        }
        return path;
    }

    /** A file's path, with the forward slashes that macros use on every system. */
    static String path(File file) {
        return file.getAbsolutePath().replace(File.separatorChar, '/');
    }
}
