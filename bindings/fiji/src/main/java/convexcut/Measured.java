package convexcut;

import ij.ImagePlus;
import ij.measure.Calibration;
import ij.measure.ResultsTable;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.Map;

/** The measurements of some labels. */
public final class Measured {
    private final Source source;
    private final boolean withIntensities;
    private final Calibration scale;
    private final Settings settings;
    private final Map<Source.Part, Map<String, double[]>> parts = new LinkedHashMap<>();
    /** Null unless the objects grow. */
    private final LabelStack grown;

    Measured(Source source, boolean withIntensities, Calibration scale, Settings settings) {
        this.source = source;
        this.withIntensities = withIntensities;
        this.scale = scale.copy();
        this.settings = settings;
        grown = grows(settings) ? new LabelStack(source, 16, "-grown") : null;
    }

    /** Labels from any tool. If they are the image itself, they have no intensities. */
    static Measured of(ImagePlus image, Labels labels, Settings settings, Monitor monitor) {
        settings.toNative().close();
        ImagePlus window = labels.window();
        boolean own = window == null || Source.isCalibrated(image.getCalibration());
        Calibration scale = (own ? image : window).getCalibration();
        Source source = Source.uncut(image, settings, new Region(image, settings, labels));
        Measured measured = new Measured(source, window != image, scale, settings);
        for (Source.Part part : source.parts) {
            double done = measured.parts.size() / (double) source.parts.size();
            if (monitor != null && !monitor.proceed(done, "measuring")) {
                throw new ConvexCutException(source.name(part) + ": stopped here, so no table was made");
            }
            measured.add(part, labels, null);
        }
        return measured;
    }

    static boolean grows(Settings settings) {
        return Double.parseDouble(settings.asRead("grow")) > 0;
    }

    /** {@code found}, unless it is null, knows the class and confidence of the objects. */
    void add(Source.Part part, Labels labels, Found found) {
        Api api = Core.api();
        Map<String, double[]> columns = new LinkedHashMap<>();
        try (NativeArray numbers = source.cut(labels, part);
                Handle image = withIntensities ? source.readToMeasure(part) : null;
                Handle options = settings.toNative();
                Handle table = new Handle(out -> api.convexcut_measure(numbers.array,
                        image == null ? null : image.pointer, source.voxelSize(scale), null, options.pointer, out),
                        api::convexcut_table_free)) {
            Api.TableInfo info =
                    new Api.TableInfo(Core.output(out -> api.convexcut_table_describe(table.pointer, out)));
            for (String name : Core.texts(info.columns)) {
                double[] values = new double[(int) info.rows];
                if (values.length > 0) {
                    Core.check(api.convexcut_table_column(table.pointer, name, values, values.length, null));
                }
                columns.put(name, values);
            }
            if (grown != null) {
                int[] wider = new int[source.depth * source.bounds.width * source.bounds.height];
                Core.check(api.convexcut_table_grown(table.pointer, wider, wider.length, null));
                grown.put(part, pixel -> wider[pixel]);
            }
        } catch (ConvexCutException fault) {
            throw new ConvexCutException(source.name(part) + ": " + fault.getMessage());
        }
        if (found != null) {
            columns.put("class", Arrays.stream(columns.get("label")).map(found::classOf).toArray());
            columns.put("confidence", Arrays.stream(columns.get("label")).map(found::confidenceOf).toArray());
            if (!source.channel.equals("all")) {
                columns.put("mean_intensity", columns.get("mean_intensity_c" + source.channel));
            }
        }
        parts.put(part, columns);
    }

    /** The labels together with their rings, or null unless the option {@code grow} is above 0. It is not shown. */
    public ImagePlus grown() {
        if (grown == null) {
            return null;
        }
        Calibration lengths = scale.copy();
        lengths.disableDensityCalibration();
        grown.image().setCalibration(lengths);
        return grown.image();
    }

    /** A new table with a row for each object. */
    public ResultsTable table() {
        ResultsTable table = new ResultsTable();
        ImagePlus image = source.image;
        parts.forEach((part, columns) -> {
            for (int i = 0; i < columns.get("label").length; i++) {
                table.incrementCounter();
                table.addValue("image", image.getTitle());
                if (image.getNFrames() > 1) {
                    table.addValue("frame", part.t);
                }
                if (source.depth < image.getNSlices()) {
                    table.addValue("slice", part.z);
                }
                for (Map.Entry<String, double[]> column : columns.entrySet()) {
                    table.addValue(column.getKey(), placed(column.getKey(), column.getValue()[i]));
                    if (column.getKey().equals("confidence")) {
                        table.addValue("unit", scale.getUnit());
                    }
                }
            }
        });
        return table;
    }

    /**
     * The library measures from the centre of the selection's first pixel. For ImageJ the centre of a pixel is at
     * half past its index, and the calibration has an origin and may turn y upwards.
     */
    private double placed(String measurement, double value) {
        switch (measurement) {
            case "centroid_x":
                return scale.getX(value / scale.pixelWidth + source.bounds.x + 0.5);
            case "centroid_y":
                return scale.getY(value / scale.pixelHeight + source.bounds.y + 0.5, source.image.getHeight());
            case "centroid_z":
                return scale.getZ(value / scale.pixelDepth + 0.5);
            case "box_min_x":
            case "box_max_x":
                return value + source.bounds.x;
            case "box_min_y":
            case "box_max_y":
                return value + source.bounds.y;
            default:
                return value;
        }
    }
}
