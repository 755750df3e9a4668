//! What a host says of its pixels, as text.

use super::Source;
use crate::channels::{Colours, names_in_slice_labels};
use crate::error::{Error, Result};
use crate::io::{Calibration, is_plausible_spacing, micrometres_in};
use crate::options::length::voxel_lengths;

impl Source {
    /// Sets one of the properties that `convexcut_source_set` lists, from text.
    pub(crate) fn set(&mut self, name: &str, value: &str) -> Result<()> {
        let wrong = |expected: &str| Error::argument(name, format!("{value:?} is not {expected}"));
        let (ndim, count) = (self.grid.ndim, self.channels.count);
        match name {
            "name" => self.name = Some(value.into()),
            "channel_names" => match value.split('\n').map(String::from).collect::<Vec<_>>() {
                names if names.len() == count => self.channels.names = names,
                _ => return Err(wrong(&format!("{count} names, one on each line"))),
            },
            "slice_labels" => {
                let labels: Vec<&str> = value.split('\n').collect();
                let label = |position: usize, channel: usize| labels.get(position * count + channel).copied();
                self.channels.names = names_in_slice_labels(count, labels.len().div_ceil(count), label);
            }
            "colour" => match value {
                "true" if matches!(count, 3 | 4) => self.channels.colours = Colours::Rgb,
                "false" => self.channels.colours = Colours::Separate,
                _ => return Err(wrong("false, or true for an image of 3 or 4 channels")),
            },
            "unit" => {
                let units: Vec<&str> = value.split(',').collect();
                let unit = |axis: usize| match units[(axis + units.len()).saturating_sub(3)].trim() {
                    "" | "pixels" => "pixel".to_string(),
                    unit => unit.to_string(),
                };
                self.host_units = Some([0, 1, 2].map(unit));
            }
            "voxel_size" => self.set_voxel_size(value).ok_or_else(|| wrong("a positive length for each axis"))?,
            "to_world" => {
                let matrix = numbers(value).filter(|all| all.len() == ndim * (ndim + 1));
                let matrix = matrix.ok_or_else(|| wrong(&format!("{ndim} rows of {} numbers", ndim + 1)))?;
                let mut full = [[1.0, 0.0, 0.0, 0.0], [0.0; 4], [0.0; 4]];
                for (row, given) in full[3 - ndim..].iter_mut().zip(matrix.chunks(ndim + 1)) {
                    row[3 - ndim..].copy_from_slice(given);
                }
                self.to_world = Some(full);
            }
            "path" => self.learn_from_file(value),
            "link_from" => self.link_from = Some(value.trim().parse().map_err(|_| wrong("a whole number"))?),
            _ => {
                let known = "name, channel_names, slice_labels, colour, unit, voxel_size, to_world, path, link_from";
                return Err(Error::argument(name, format!("unknown property; they are {known}")));
            }
        }
        Ok(())
    }

    /// Takes lengths in the host's units. A spacing of `auto` stands for ImageJ's default of one unit.
    fn set_voxel_size(&mut self, text: &str) -> Option<()> {
        let default_spacing = text.trim_start().strip_prefix("auto,");
        let (lengths, unit) = voxel_lengths(default_spacing.unwrap_or(text))?;
        if !unit.is_empty() {
            self.host_units = Some([unit; 3].map(String::from));
        }
        let units = self.host_units.get_or_insert_with(|| ["um"; 3].map(String::from));
        let factor =
            |axis: usize| micrometres_in(&units[axis]).zip(micrometres_in(&units[2])).map_or(1.0, |(a, b)| a / b);
        let (z, y, x) = match (&lengths[..], default_spacing) {
            (&[y, x], Some(_)) => {
                let is_believed = micrometres_in(&units[2]).is_some() && is_plausible_spacing(factor(0), x);
                (is_believed.then_some(1.0), y, x)
            }
            (&[y, x], None) => (None, y, x),
            (&[z, y, x], None) if z > 0.0 => (Some(z), y, x),
            _ => return None,
        };
        self.calibration = Calibration::new(z.map(|z| z * factor(0)), y * factor(1), x, &units[2])?;
        self.has_pixel_size = default_spacing.is_none() || self.calibration.has_lengths();
        self.notes.retain(|note| !note.code().starts_with("spacing_"));
        self.notes.extend(self.calibration.spacing_note(None).filter(|_| self.grid.shape[0] > 1));
        Some(())
    }
}

fn numbers(text: &str) -> Option<Vec<f64>> {
    text.split(',').map(|number| number.trim().parse().ok().filter(|value: &f64| value.is_finite())).collect()
}
