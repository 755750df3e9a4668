package convexcut.image;

import convexcut.options.Option;
import convexcut.options.Settings;
import java.awt.Color;
import java.util.Arrays;

/** What the objects of a layer are, from the outermost inwards. The names and colours are those of the command. */
public enum ObjectKind {
    OBJECT("object", "objects", null),
    CELL("cell", "cells", new Color(255, 225, 0)),
    NUCLEUS("nucleus", "nuclei", new Color(0, 230, 255)),
    SPOT("spot", "spots", new Color(255, 70, 255));

    final String noun;
    /** The plural also names the option that asks for such objects, and their layer within other objects. */
    private final String plural;
    private final Color colour;

    ObjectKind(String noun, String plural, Color colour) {
        this.noun = noun;
        this.plural = plural;
        this.colour = colour;
    }

    /** The kind in a layer of a run with these roles. Layers but "nuclei" and "spots" show the outermost objects. */
    static ObjectKind of(String layer, Settings roles) {
        ObjectKind[] nested = {CELL, NUCLEUS, SPOT};
        return Arrays.stream(nested).filter(kind -> kind.plural.equals(layer)).findAny().orElseGet(() ->
                Arrays.stream(nested).filter(kind -> roles.hasRole(kind.role())).findFirst().orElse(OBJECT));
    }

    private Option role() {
        return Option.named(plural);
    }

    /** Those of a run's roles that show this kind: its own, and for cells also that of the nuclei. */
    Settings showing(Settings roles) {
        Settings own = new Settings().set(role(), roles.hasRole(role()) ? roles.get(role()) : Option.AUTO);
        return this == CELL ? own.set(NUCLEUS.role(), roles.get(NUCLEUS.role())) : own;
    }

    /** The end of a ROI's name, such as cell-7. Plain objects keep the name object7 that macros know. */
    String roiName(int label) {
        return noun + (this == OBJECT ? "" : "-") + label;
    }

    Color colour(int label) {
        return colour == null ? LabelStack.colour(label) : colour;
    }

    /** A number of such objects, as in "1 nucleus" or "5 nuclei". */
    public String count(long number) {
        return number + " " + (number == 1 ? noun : plural);
    }
}
