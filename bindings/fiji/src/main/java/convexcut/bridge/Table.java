package convexcut.bridge;

import com.sun.jna.ptr.PointerByReference;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.function.ToIntFunction;

/** One of the library's tables of measurements. */
public final class Table extends Handle {
    Table(ToIntFunction<PointerByReference> create) {
        super(create, Core.api()::convexcut_table_free);
    }

    public synchronized double[] column(String name) {
        return Core.values(double[]::new, (buffer, capacity, count) ->
                Core.api().convexcut_table_column(pointer(), name, buffer, capacity, count));
    }

    /** The columns in the order and under the names that macros know, or else as they suit people. */
    public Map<String, double[]> columns(boolean forPeople) {
        Api.TableInfo info = struct(Api.TableInfo.class, Core.api()::convexcut_table_describe);
        Map<String, double[]> columns = new LinkedHashMap<>();
        Core.texts(forPeople ? info.headings : info.columns).forEach(name -> columns.put(name, column(name)));
        return columns;
    }
}
