//! GeoJSON as QuPath reads it: x and y in pixels from the top left corner, and the plane inside the geometry.
//!
//! The text is written as it is made. A tree of JSON values would need some fifty times the memory of the corners.

use super::Position;
use crate::io::table::cell;
use crate::objects::{Contour, KindLayer, NEGATIVE, ObjectKind, Outline, POSITIVE, Polygon};
use std::io::{self, Write};

pub(super) const OPENING: &str = r#"{"type":"FeatureCollection","features":["#;
pub(super) const CLOSING: &str = "\n]}\n";

/// Writes one outline as a feature: a cell with its `nucleus` in the same slice, and anything else as a detection.
pub(super) fn write(
    output: &mut impl Write,
    layer: &KindLayer,
    outline: &Outline,
    nucleus: Option<&Outline>,
    position: Position,
) -> io::Result<()> {
    write!(output, r#"{{"type":"Feature","geometry":"#)?;
    write_geometry(output, outline, position)?;
    if let Some(nucleus) = nucleus {
        write!(output, r#","nucleusGeometry":"#)?;
        write_geometry(output, nucleus, position)?;
    }
    let KindLayer { kind, ref properties, .. } = *layer;
    let (number, object_type) = (outline.number, if kind == ObjectKind::Cell { "cell" } else { "detection" });
    write!(output, r#","properties":{{"objectType":"{object_type}","name":"{number}","#)?;
    // Other cells and nuclei get no class and no colour, which would hide those that the user gives them in QuPath.
    if let Some(is_positive) = properties.is_positive(number, outline.slice) {
        let (name, [red, green, blue]) = if is_positive { ("Positive", POSITIVE) } else { ("Negative", NEGATIVE) };
        write!(output, r#""classification":{{"name":"{name}","color":[{red},{green},{blue}]}},"#)?;
    } else if let (ObjectKind::Spot, Some([red, green, blue])) = (kind, kind.colour()) {
        write!(output, r#""classification":{{"name":"Spot"}},"color":[{red},{green},{blue}],"#)?;
    }
    write!(output, r#""measurements":{{"label":{number}"#)?;
    for (name, value) in properties.of(number, outline.slice).filter(|(name, _)| *name != "label") {
        write!(output, r#","{name}":{}"#, cell(value, false))?;
    }
    output.write_all(b"}}}")
}

fn write_geometry(output: &mut impl Write, outline: &Outline, position: Position) -> io::Result<()> {
    if let [only] = &outline.polygons[..] {
        write!(output, r#"{{"type":"Polygon","coordinates":"#)?;
        write_polygon(output, only)?;
    } else {
        write!(output, r#"{{"type":"MultiPolygon","coordinates":"#)?;
        write_list(output, &outline.polygons, write_polygon)?;
    }
    if position.is_in_stack() {
        let (z, t) = (position.slice.unwrap_or(0), position.frame.unwrap_or(0));
        write!(output, r#","plane":{{"c":-1,"z":{z},"t":{t}}}"#)?;
    }
    output.write_all(b"}")
}

fn write_polygon<W: Write>(output: &mut W, polygon: &Polygon) -> io::Result<()> {
    write_list(output, polygon, write_contour)
}

/// GeoJSON closes a contour by repeating its first corner.
fn write_contour<W: Write>(output: &mut W, contour: &Contour) -> io::Result<()> {
    write_list(output, contour.iter().chain(contour.first()), |output, [y, x]| write!(output, "[{x},{y}]"))
}

fn write_list<W: Write, T>(
    output: &mut W,
    items: impl IntoIterator<Item = T>,
    write_item: impl Fn(&mut W, T) -> io::Result<()>,
) -> io::Result<()> {
    output.write_all(b"[")?;
    for (index, item) in items.into_iter().enumerate() {
        if index > 0 {
            output.write_all(b",")?;
        }
        write_item(output, item)?;
    }
    output.write_all(b"]")
}
