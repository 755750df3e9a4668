//! Reads `--region` and `--ignore`.

use crate::failure::{Failure, Result};
use crate::images::{lengths, open_beside};
use convexcut::io::{ImageFile, Shape};
use ndarray::ArrayD;
use std::path::PathBuf;

/// The masks that say where an image may have objects.
pub struct Region {
    /// Each with whether it marks what is to be ignored.
    masks: Vec<(ImageFile, bool)>,
    dims: Vec<usize>,
}

impl Region {
    /// A mask has the image's `shape`, or one time point that serves for all, or one slice that does.
    pub fn open(region: Option<&PathBuf>, ignore: Option<&PathBuf>, shape: Shape) -> Result<Self> {
        let open = |(path, ignored): (&PathBuf, bool)| {
            let file = open_beside(path, shape)?;
            let own = file.shape();
            if (own.y, own.x) == (shape.y, shape.x) && [1, shape.z].contains(&own.z) && [1, shape.t].contains(&own.t) {
                return Ok((file, ignored));
            }
            Err(Failure::new(format!(
                "{}: it has {}, and the image has {}",
                path.display(),
                lengths(own),
                lengths(shape)
            )))
        };
        let given = [(region, false), (ignore, true)].into_iter().filter_map(|(path, ignored)| Some((path?, ignored)));
        Ok(Self { masks: given.map(open).collect::<Result<_>>()?, dims: shape.dims() })
    }

    /// That of one time point, for [`convexcut::Image::set_region`]; none without masks.
    pub fn read(&self, time: usize) -> Result<Option<ArrayD<u32>>> {
        let mut region = None;
        for (file, ignored) in &self.masks {
            let mask = file.read_labels(time.min(file.shape().t - 1))?;
            let region = region.get_or_insert_with(|| ArrayD::ones(self.dims.clone()));
            region.zip_mut_with(&mask, |open, &marked| *open &= u32::from((marked != 0) != *ignored));
        }
        Ok(region)
    }
}
