package convexcut;

import com.sun.jna.Pointer;
import com.sun.jna.ptr.PointerByReference;
import java.util.function.Consumer;
import java.util.function.ToIntFunction;

/** Something that the library made, for a try-with-resources block to free. */
final class Handle implements AutoCloseable {
    final Pointer pointer;
    private final Consumer<Pointer> free;

    Handle(ToIntFunction<PointerByReference> create, Consumer<Pointer> free) {
        this.pointer = Core.output(create);
        this.free = free;
    }

    /** Sets it up, and frees it if that fails. */
    Handle after(Consumer<Pointer> setUp) {
        try {
            setUp.accept(pointer);
            return this;
        } catch (RuntimeException | Error fault) {
            close();
            throw fault;
        }
    }

    @Override
    public void close() {
        free.accept(pointer);
    }
}
