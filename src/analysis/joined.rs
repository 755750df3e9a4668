//! One image from several files, each of which holds a channel, a slice or a time point of it.

use super::groups::Group;
use super::name_pattern::JOINING;
use super::source::{Pixels, Source};
use crate::channels::{Channels, Colours};
use crate::error::{Error, ErrorKind, Result};
use crate::geometry::{Bounds, Grid};
use crate::io::ImageFile;
use std::path::PathBuf;
use std::sync::Arc;

/// Each file is opened when it is read, since an image can have more files than a process may hold open.
struct JoinedFiles {
    files: Vec<PathBuf>,
    /// How many files there are along time, z and the channels; 0 along an axis that lies within each file.
    counts: [usize; 3],
    series: Option<usize>,
    axes: Option<String>,
    first: Source,
}

impl Group {
    /// Refuses a group in which a file is missing, or two have one place.
    pub fn require_whole(&self) -> Result<()> {
        self.fault.clone().map_or(Ok(()), Err)
    }

    /// The image of all the files. `first` is that of the first file, whose calibration counts. The others give the
    /// same `series`, under the same `axes`.
    pub fn join(&self, first: Source, series: Option<usize>, axes: Option<&str>) -> Result<Source> {
        self.require_whole()?;
        let counts @ [times, slices, channels] = self.axes.each_ref().map(Vec::len);
        if counts == [0; 3] {
            return Ok(first);
        }
        let own = [first.times, first.grid.shape[0], first.channels.measured().len()];
        if let Some(axis) = (0..3).find(|&axis| counts[axis] > 0 && own[axis] > 1) {
            let (noun, field) = (["time points", "slices", "channels"][axis], JOINING[axis]);
            let cause = format!("it has {} {noun}, so the field {field} cannot make it one of them", own[axis]);
            return Err(Error::argument(first.name(), cause).with_remedy("call that field otherwise in {name_pattern}"));
        }
        let joined =
            JoinedFiles { files: self.files.clone(), counts, series, axes: axes.map(Into::into), first: first.clone() };
        (1..self.files.len()).try_for_each(|index| joined.open(index).map(drop))?;

        let mut source = first;
        source.times = source.times.max(times);
        if slices > 1 {
            source.grid = Grid { shape: [slices, source.grid.shape[1], source.grid.shape[2]], ndim: 3 };
            source.notes.extend(source.calibration.spacing_note(None));
        }
        if channels > 0 {
            source.channels = Channels { count: channels, names: self.axes[2].clone(), colours: Colours::Separate };
        }
        let is_colour = source.axes.ends_with('S') && channels == 0;
        let lengths = [source.times, if is_colour { 1 } else { source.channels.count }, source.grid.shape[0]];
        let leading: String = "TCZ".chars().zip(lengths).filter(|axis| axis.1 > 1).map(|axis| axis.0).collect();
        source.axes = leading + if is_colour { "YXS" } else { "YX" };
        source.notes.extend(self.notes.clone());
        source.pixels = Arc::new(joined);
        Ok(source)
    }
}

impl JoinedFiles {
    fn open(&self, index: usize) -> Result<Source> {
        let mut file = ImageFile::open_series(&self.files[index], self.series)?;
        self.axes.as_deref().map(|axes| file.set_axes(axes)).transpose()?;
        let (own, first) = (Source::of_file(file), &self.first);
        let form = |source: &Source| format!("{} in {}", source.lengths(), source.channels.count);
        if form(&own) != form(first) {
            let whole = |source: &Source| format!("{}, with {}", source.lengths(), source.channels);
            let cause = format!("it has {}, but {} has {}", whole(&own), first.name(), whole(first));
            return Err(Error::new(ErrorKind::Format, own.name(), cause));
        }
        Ok(own)
    }

    /// One channel of a box, from what `read` gives for a time point, a channel and a box of each file.
    fn gather<T>(
        &self,
        time: usize,
        channel: usize,
        window: Bounds,
        read: impl Fn(&dyn Pixels, usize, usize, Bounds) -> Result<Vec<T>>,
    ) -> Result<Vec<T>> {
        // An index along an axis either chooses the file, or counts within it.
        let split = |axis: usize, index: usize| if self.counts[axis] > 0 { (index, 0) } else { (0, index) };
        let ((of_time, time), (of_channel, channel)) = (split(0, time), split(2, channel));
        let (slices, part) = match self.counts[1] {
            0 => (0..1, window),
            _ => (window.low[0] as usize..window.high[0] as usize, window.in_slice(0)),
        };
        let mut values = Vec::new();
        for slice in slices {
            let index = (of_time * self.counts[1].max(1) + slice) * self.counts[2].max(1) + of_channel;
            values.append(&mut read(&*self.open(index)?.pixels, time, channel, part)?);
        }
        Ok(values)
    }
}

impl Pixels for JoinedFiles {
    fn bytes_to_read(&self) -> u64 {
        self.first.bytes_to_read()
    }

    fn values(&self, time: usize, channels: &[usize], window: Bounds) -> Result<Vec<Vec<f32>>> {
        let read = |file: &dyn Pixels, time, channel, part| Ok(file.values(time, &[channel], part)?.remove(0));
        channels.iter().map(|&channel| self.gather(time, channel, window, read)).collect()
    }

    fn exact_values(&self, time: usize, channel: usize, window: Bounds) -> Result<Vec<f64>> {
        self.gather(time, channel, window, |file, time, channel, part| file.exact_values(time, channel, part))
    }

    fn labels(&self, time: usize, window: Bounds) -> Result<Vec<u32>> {
        if self.counts[2] > 1 {
            return Err(Error::argument(
                self.first.name(),
                "a label image has one channel, and its name gives it several",
            ));
        }
        self.gather(time, 0, window, |file, time, _, part| file.labels(time, part))
    }
}
