package convexcut;

import java.util.Arrays;
import java.util.BitSet;
import java.util.stream.IntStream;

/** A copy of one labelled plane or volume. Its native memory is freed when it is collected. */
final class Example {
    private final String name;
    private final int channels;
    private final double[] voxelSize;
    private final NativeArray pixels, labels;
    /** Null if every object is labelled. */
    private final NativeArray region;
    /** Tells the same picture again, also after it was closed and opened, or renamed. */
    private final long fingerprint;
    private final BitSet marked = new BitSet();

    Example(Source source, Source.Part part, Labels objects, Region within) {
        name = source.name(part);
        channels = source.channels();
        voxelSize = source.voxelSize();
        pixels = source.pixels(part);
        fingerprint = pixels.checksum();
        labels = new NativeArray(Api.FLOAT32, source.shape());
        region = within.isWhole() ? null : new NativeArray(Api.UINT8, source.shape());
        for (int z = 0; z < source.depth; z++) {
            float[] numbers = objects.plane(part.z + z, part.t);
            byte[] inside = within.plane(source.bounds, part.z + z, part.t);
            // A selection lies in every slice, and so cannot say that one without labels is all background.
            if (source.depth > 1 && !within.tellsSlices() && !hasObject(numbers, inside)) {
                Arrays.fill(inside, (byte) 0);
            }
            for (int i = 0; i < inside.length; i++) {
                marked.set(z * inside.length + i, inside[i] != 0);
            }
            labels.append(numbers);
            if (region != null) {
                region.append(inside);
            }
        }
    }

    /** In a series, the images without labels are left out. A lone image may well show that it has no objects. */
    static boolean isWorthAdding(Source source, Source.Part part, Labels objects, Region within) {
        return source.image.getStackSize() == source.image.getNChannels()
                || IntStream.range(part.z, part.z + source.depth)
                        .anyMatch(z -> hasObject(objects.plane(z, part.t), within.plane(source.bounds, z, part.t)));
    }

    private static boolean hasObject(float[] numbers, byte[] inside) {
        return IntStream.range(0, numbers.length).anyMatch(i -> numbers[i] != 0 && inside[i] != 0);
    }

    boolean overlaps(Example other) {
        return fingerprint == other.fingerprint && marked.intersects(other.marked);
    }

    /** Refuses it now, if a lesson that begins with {@code first} would refuse it later. */
    void check(Example first) {
        if (channels != first.channels) {
            throw new ConvexCutException("channel: " + name + " has " + channels + " to learn from, and the earlier "
                    + "example " + first.name + " has " + first.channels + ". Choose as many, or start anew.");
        }
        Api api = Core.api();
        try (Handle trial = new Handle(api::convexcut_lesson_new, api::convexcut_lesson_free)) {
            addTo(trial);
        }
    }

    void addTo(Handle lesson) {
        try (Handle image = Source.toImage(pixels, voxelSize)) {
            Core.check(Core.api().convexcut_lesson_add(
                    lesson.pointer, image.pointer, labels.array, region == null ? null : region.array));
        } catch (ConvexCutException fault) {
            throw new ConvexCutException(name + ": " + fault.getMessage());
        }
    }
}
