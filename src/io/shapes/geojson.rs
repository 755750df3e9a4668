//! GeoJSON as QuPath writes it: x and y in pixels, and the plane inside the geometry.

use super::drawing::{Drawing, Position, Ring};
use crate::io::fault::{Fault, ReadResult};
use serde_json::Value;

/// Adds the polygons of a text that holds a collection, a list, a feature or a geometry.
pub(super) fn add(drawing: &mut Drawing, text: &str) -> ReadResult<()> {
    let all = serde_json::from_str(text).map_err(|error| Fault::refused(format!("it is not valid JSON: {error}")))?;
    add_value(drawing, &all, Position::default())?;
    // QuPath leaves out the plane of a shape in the first one. A file without any plane is for all.
    if drawing.shapes.iter().any(|shape| shape.position != Position::default()) {
        let unplaced = drawing.shapes.iter_mut().filter(|shape| shape.position == Position::default());
        unplaced.for_each(|shape| shape.position = Position { slice: Some(0), time: Some(0), plane: None });
    }
    Ok(())
}

fn add_value(drawing: &mut Drawing, value: &Value, mut position: Position) -> ReadResult<()> {
    if value["plane"].is_object() {
        let index = |key: &str| Some(value["plane"][key].as_u64().unwrap_or(0) as usize);
        position = Position { slice: index("z"), time: index("t"), plane: None };
    }
    let mut add_all = |parts: &Value| list(parts)?.iter().try_for_each(|part| add_value(drawing, part, position));
    match value["type"].as_str() {
        None if value.is_array() => add_all(value),
        Some("FeatureCollection") => add_all(&value["features"]),
        Some("GeometryCollection") => add_all(&value["geometries"]),
        Some("Feature") if value["geometry"].is_null() => Ok(()),
        Some("Feature") => add_value(drawing, &value["geometry"], position),
        Some("Polygon") => drawing.add(rings(&value["coordinates"])?, position),
        Some("MultiPolygon") => {
            list(&value["coordinates"])?.iter().try_for_each(|it| drawing.add(rings(it)?, position))
        }
        Some("Point" | "MultiPoint" | "LineString" | "MultiLineString") => drawing.add(Vec::new(), position),
        _ => Err(Fault::refused("it is not GeoJSON; in QuPath, use File > Export objects as GeoJSON")),
    }
}

fn list(value: &Value) -> ReadResult<&Vec<Value>> {
    value.as_array().ok_or_else(|| Fault::damaged("a list of features or coordinates is missing"))
}

fn rings(polygon: &Value) -> ReadResult<Vec<Ring>> {
    let corner = |pair: &Value| [1, 0].map(|axis| pair[axis].as_f64().unwrap_or(f64::NAN));
    list(polygon)?.iter().map(|ring| Ok(list(ring)?.iter().map(corner).collect())).collect()
}
