//! GeoJSON as QuPath reads it: x and y in pixels from the top left corner, and the plane inside the geometry.

use super::Outline;
use serde_json::json;
use std::io::{self, Write};

pub(super) const OPENING: &str = r#"{"type":"FeatureCollection","features":["#;
pub(super) const CLOSING: &str = "\n]}\n";

pub(super) fn write(output: &mut impl Write, outline: &Outline) -> io::Result<()> {
    let closed = |ring: &Vec<[u32; 2]>| ring.iter().chain(&ring[..1]).map(|&[y, x]| [x, y]).collect::<Vec<_>>();
    let polygons: Vec<Vec<_>> = outline.polygons.iter().map(|rings| rings.iter().map(closed).collect()).collect();
    let mut geometry = match &polygons[..] {
        [only] => json!({"type": "Polygon", "coordinates": only}),
        several => json!({"type": "MultiPolygon", "coordinates": several}),
    };
    if outline.slice.or(outline.time).is_some() {
        geometry["plane"] = json!({"c": -1, "z": outline.slice.unwrap_or(0), "t": outline.time.unwrap_or(0)});
    }
    let number = outline.number;
    let properties = json!({"objectType": "detection", "name": number.to_string(), "measurements": {"label": number}});
    Ok(serde_json::to_writer(output, &json!({"type": "Feature", "geometry": geometry, "properties": properties}))?)
}
