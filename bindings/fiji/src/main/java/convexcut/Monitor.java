package convexcut;

/** Follows a run, on the thread that started it. */
@FunctionalInterface
public interface Monitor {
    /**
     * Reports the progress, about 20 times a second.
     *
     * @param fraction a guess, from 0 to 1, at how much is done
     * @param status a line for the user: the stage, and during a proof the energy and gap
     * @return true to go on, or false to stop with the best result so far
     */
    boolean proceed(double fraction, String status);
}
