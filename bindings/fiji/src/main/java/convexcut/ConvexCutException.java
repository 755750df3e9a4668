package convexcut;

/** A fault whose message is for the user: it names the option or image, and the cause. */
public final class ConvexCutException extends RuntimeException {
    private static final long serialVersionUID = 1;

    /** For the plugin's own packages. */
    public ConvexCutException(String message) {
        super(message);
    }
}
