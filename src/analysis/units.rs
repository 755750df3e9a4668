//! The units of an analysis's tables, and the coordinates of the host's world.

use super::source::{PixelSize, Source};
use super::{Analysis, Role};
use crate::measure::Table;
use crate::options::length::micrometres_in;

pub(super) const AXES: [&str; 3] = ["z", "y", "x"];

impl Analysis {
    /// Moves the centroids to where the host places the pixels, and scales the sizes to its voxels, which may be
    /// sheared.
    pub(super) fn move_to_world(&self, table: &mut Table) {
        let Some(matrix) = self.world_matrix() else { return };
        let (voxel, first, volume) = (self.voxel(), 3 - self.ndim(), self.voxel_volume());
        for prefix in ["centroid", "nucleus_centroid"] {
            let centroids = AXES.map(|axis| table.column(&format!("{prefix}_{axis}")).map(<[f64]>::to_vec));
            let index = |own: usize, row: usize| centroids[own].as_ref().map_or(0.0, |column| column[row] / voxel[own]);
            for axis in first..3 {
                let place = |row| (0..3).map(|own| matrix[axis][own] * index(own, row)).sum::<f64>() + matrix[axis][3];
                table.set_column(&format!("{prefix}_{}", AXES[axis]), (0..table.rows()).map(place).collect());
            }
        }
        for name in ["size", "area", "volume", "ring_area", "ring_volume"] {
            let pixels = table.column(if name.starts_with("ring") { "ring_pixels" } else { "pixels" });
            table.set_column(name, pixels.unwrap_or_default().iter().map(|pixels| pixels * volume).collect());
        }
        let measured_volume: f64 = voxel.iter().product();
        for name in ["nucleus_area", "nucleus_volume", "cytoplasm_area", "cytoplasm_volume"] {
            let sizes = table.column(name).unwrap_or_default().iter();
            table.set_column(name, sizes.map(|size| (size / measured_volume).round() * volume).collect());
        }
    }

    /// The matrix that takes the pixels of a frame to the host's world, if it has one.
    fn world_matrix(&self) -> Option<[[f64; 4]; 3]> {
        let mut matrix = self.calibrated().to_world?;
        if self.ndim() == 2 {
            matrix = [[1.0, 0.0, 0.0, 0.0], matrix[1], matrix[2]];
            (matrix[1][0], matrix[2][0]) = (0.0, 0.0);
        }
        Some(matrix)
    }

    /// The area or the volume of a pixel, in the table's unit.
    pub(super) fn voxel_volume(&self) -> f64 {
        let Some([a, b, c]) = self.world_matrix() else { return self.voxel().iter().product() };
        let minor = |i: usize, j: usize| b[i] * c[j] - b[j] * c[i];
        (a[0] * minor(1, 2) - a[1] * minor(0, 2) + a[2] * minor(0, 1)).abs()
    }

    /// The source whose calibration the table has: the first that has any, of the measured one, the image and the
    /// labels.
    pub(super) fn calibrated(&self) -> &Source {
        let labels = self.mask(Role::Labels).map(|labels| &labels.source);
        let mut sources = self.measured.first().into_iter().chain([&self.image]).chain(labels);
        sources
            .find(|source| source.pixel_size(self.ndim()).is_some() || source.to_world.is_some())
            .unwrap_or(&self.image)
    }

    pub(super) fn pixel_size(&self) -> Option<PixelSize> {
        self.calibrated().pixel_size(self.ndim())
    }

    /// The unit of the table's lengths.
    pub(crate) fn unit(&self) -> String {
        self.pixel_size().map_or("pixel".into(), |size| size.unit)
    }

    /// That unit as files write it, where every spelling of micrometres is `um`.
    pub(super) fn table_unit(&self) -> String {
        Some(self.unit()).filter(|unit| micrometres_in(unit) != Some(1.0)).unwrap_or("um".into())
    }

    /// The size of a pixel in that unit, in z, y, x order.
    pub(crate) fn voxel(&self) -> [f64; 3] {
        let mut voxel = [1.0; 3];
        self.pixel_size().inspect(|size| voxel[3 - self.ndim()..].copy_from_slice(&size.lengths));
        voxel
    }
}
