package convexcut.bridge;

import com.sun.jna.Pointer;
import com.sun.jna.Structure;
import com.sun.jna.ptr.PointerByReference;
import convexcut.ConvexCutException;
import java.lang.ref.PhantomReference;
import java.lang.ref.ReferenceQueue;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Consumer;
import java.util.function.ToIntBiFunction;
import java.util.function.ToIntFunction;

/**
 * An object that the library made. Its memory is freed when the handle is closed, or else when it is no longer
 * reachable. Calls are synchronized, which serves one thread at a time and keeps the handle reachable meanwhile.
 */
public class Handle implements AutoCloseable {
    private static final ReferenceQueue<Handle> UNREACHABLE = new ReferenceQueue<>();
    private static final Set<Allocation> ALLOCATED = ConcurrentHashMap.newKeySet();

    static {
        Thread cleaner = new Thread(Handle::freeUnreachable, "ConvexCut memory");
        cleaner.setDaemon(true);
        cleaner.start();
    }

    private final Allocation allocation;

    /** {@code create} is a call whose last argument returns the object. */
    public Handle(ToIntFunction<PointerByReference> create, Consumer<Pointer> free) {
        PointerByReference out = new PointerByReference();
        int status = create.applyAsInt(out);
        // A call may succeed although its callback threw, so the object is registered before the check.
        allocation = new Allocation(this, out.getValue(), free);
        ALLOCATED.add(allocation);
        Core.check(status);
    }

    /** The address, to pass as a further argument of a call. Keep the handle open until that call has returned. */
    public final Pointer pointer() {
        if (!isOpen()) {
            throw new ConvexCutException("These objects are gone, since their image was closed or segmented again.");
        }
        return allocation.pointer;
    }

    public final boolean isOpen() {
        return ALLOCATED.contains(allocation);
    }

    /** Calls a function of the library with this object, and throws if it fails. */
    public synchronized void call(ToIntFunction<Pointer> function) {
        Core.check(function.applyAsInt(pointer()));
    }

    /** Calls a function whose last argument returns a struct, and copies the struct. */
    public final synchronized <T extends Structure> T struct(
            Class<T> type, ToIntBiFunction<Pointer, PointerByReference> function) {
        PointerByReference out = new PointerByReference();
        call(own -> function.applyAsInt(own, out));
        return Core.struct(type, out.getValue());
    }

    @Override
    public synchronized void close() {
        allocation.free();
    }

    private static void freeUnreachable() {
        try {
            while (true) {
                ((Allocation) UNREACHABLE.remove()).free();
            }
        } catch (InterruptedException shutdown) {
            Thread.currentThread().interrupt();
        }
    }

    /** What is needed to free an object after its handle is gone. */
    private static final class Allocation extends PhantomReference<Handle> {
        private final Pointer pointer;
        private final Consumer<Pointer> destructor;

        Allocation(Handle owner, Pointer pointer, Consumer<Pointer> destructor) {
            super(owner, UNREACHABLE);
            this.pointer = pointer;
            this.destructor = destructor;
        }

        void free() {
            if (ALLOCATED.remove(this)) {
                destructor.accept(pointer);
            }
        }
    }
}
