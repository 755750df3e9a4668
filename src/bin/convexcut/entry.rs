//! A JSON object of a report.

use serde_json::{Map, Value};

pub type Entry = Map<String, Value>;

pub fn entry(object: Value) -> Entry {
    serde_json::from_value(object).expect("it is an object")
}
