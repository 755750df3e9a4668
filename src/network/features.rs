//! What the network sees of one plane. This is the only definition: `training/features.rs` lends it to the training,
//! and so it depends on nothing else in the crate.
//!
//! A pixel's features depend on the pixels within about 80 of it, on a contrast and on a noise. Those of a grey image
//! do not change when a constant is added to it, or when it is multiplied by one along with the contrast and noise.

/// The number of features of a pixel.
pub const COUNT: usize = 8;

/// The side of the squares that have one [`Relief::peaks`] each.
pub const PEAK_SIDE: usize = 16;

/// The background is the median of squares of this side, out to this many squares.
const BACKGROUND: (usize, usize) = (8, 5);

/// Local means and spreads are taken over squares of this side: twice a box of so many squares, wide and narrow.
const LOCAL: (usize, usize, usize) = (4, 3, 1);

/// Differences below this share of the values are rounding errors.
const ROUNDING: f32 = 4e-6;

/// Brightness and two differences of colour, scaled so that their length is the root mean square of the three.
pub fn opponents([red, green, blue]: [f32; 3]) -> [f32; 3] {
    [(red + green + blue) / 3.0, (red - blue) / 6f32.sqrt(), (red + blue - 2.0 * green) / 18f32.sqrt()]
}

/// `N` numbers for each square of a plane.
struct Squares<const N: usize> {
    side: usize,
    width: usize,
    values: Vec<[f32; N]>,
}

impl<const N: usize> Squares<N> {
    fn new(side: usize, [height, width]: [usize; 2]) -> Self {
        let width = width.div_ceil(side);
        Self { side, width, values: vec![[0.0; N]; height.div_ceil(side) * width] }
    }

    /// The squares that the plane's row `y` crosses.
    fn row_mut(&mut self, y: usize) -> &mut [[f32; N]] {
        &mut self.values[y / self.side * self.width..][..self.width]
    }

    /// Replaces each square by `filter` of those within `reach`, along the rows and then along the columns.
    fn filter(&mut self, reach: usize, mut filter: impl FnMut(&[[f32; N]]) -> [f32; N]) {
        let (height, mut line) = (self.values.len() / self.width, Vec::new());
        for (lines, apart, length, step) in [(height, self.width, self.width, 1), (self.width, 1, height, self.width)] {
            for first in (0..lines).map(|line| line * apart) {
                line.clear();
                line.extend((0..length).map(|i| self.values[first + i * step]));
                for i in 0..length {
                    self.values[first + i * step] = filter(&line[i.saturating_sub(reach)..length.min(i + reach + 1)]);
                }
            }
        }
    }

    fn add_up(&mut self, reach: usize) {
        self.filter(reach, |near| near.iter().fold([0.0; N], |sum, next| std::array::from_fn(|i| sum[i] + next[i])));
    }

    fn map<const M: usize>(&self, map: impl Fn([f32; N]) -> [f32; M]) -> Squares<M> {
        Squares { side: self.side, width: self.width, values: self.values.iter().copied().map(map).collect() }
    }

    /// Interpolates along the plane's row `y`, from the column `x` on.
    fn along(&self, y: usize, x: usize) -> impl Iterator<Item = [f32; N]> {
        let (side, width, height) = (self.side, self.width, self.values.len() / self.width);
        let mix = |a: [f32; N], b: [f32; N], share: f32| std::array::from_fn(|i| a[i] + share * (b[i] - a[i]));
        // Counted from half a square before the plane, so that square `k` has its centre at the start of span `k + 1`.
        let share = move |at: usize| ((at % side) as f32 + 0.5) / side as f32;
        let (y, x) = (y + side / 2, x + side / 2);
        let [above, below] = [(y / side).max(1) - 1, (y / side).min(height - 1)].map(|y| &self.values[y * width..]);
        let column = move |k: usize| mix(above[k.min(width - 1)], below[k.min(width - 1)], share(y));
        let (mut span, mut within) = (x / side, x % side);
        let (mut left, mut right) = (column(span.max(1) - 1), column(span));
        std::iter::repeat_with(move || {
            if within == side {
                (span, within) = (span + 1, 0);
                (left, right) = (right, column(span));
            }
            within += 1;
            mix(left, right, (within as f32 - 0.5) / side as f32)
        })
    }
}

/// A plane, and its background.
pub struct Relief<'a> {
    /// Height and width.
    shape: [usize; 2],
    /// NaN where there is no image.
    grey: &'a [f32],
    /// The other two [`opponents`].
    colour: Option<[&'a [f32]; 2]>,
    background: Squares<3>,
}

impl<'a> Relief<'a> {
    pub fn new(shape: [usize; 2], grey: &'a [f32], colour: Option<[&'a [f32]; 2]>) -> Self {
        let (side, reach) = BACKGROUND;
        let mut relief = Self { shape, grey, colour, background: Squares::new(side, [1, 1]) };
        let mut sums = Squares::<4>::new(side, shape);
        for y in 0..shape[0] {
            for (sum, first) in sums.row_mut(y).iter_mut().zip((0..shape[1]).step_by(side)) {
                let pixels = (first..shape[1].min(first + side)).map(|x| relief.pixel(y, x));
                for [grey, a, b] in pixels.filter(|pixel| pixel[0].is_finite()) {
                    *sum = [sum[0] + grey, sum[1] + a, sum[2] + b, sum[3] + 1.0];
                }
            }
        }
        let (mut medians, mut known) = (sums.map(|[grey, a, b, count]| [grey, a, b].map(|sum| sum / count)), vec![]);
        medians.filter(reach, |near| {
            std::array::from_fn(|part| {
                known.clear();
                if part > 0 && colour.is_none() {
                    return 0.0;
                }
                known.extend(near.iter().map(|square| square[part]).filter(|value| value.is_finite()));
                known.sort_unstable_by(f32::total_cmp);
                if known.is_empty() { f32::NAN } else { (known[(known.len() - 1) / 2] + known[known.len() / 2]) / 2.0 }
            })
        });
        let mut sums = medians.map(|[grey, a, b]| if grey.is_finite() { [grey, a, b, 1.0] } else { [0.0; 4] });
        sums.add_up(1);
        relief.background = sums.map(|[grey, a, b, count]| [grey, a, b].map(|sum| sum / count.max(1.0)));
        relief
    }

    #[inline]
    fn pixel(&self, y: usize, x: usize) -> [f32; 3] {
        let at = y * self.shape[1] + x;
        let [a, b] = self.colour.map_or([0.0; 2], |[a, b]| [a[at], b[at]]);
        [self.grey[at], a, b]
    }

    /// Each pixel of the row `y` from the column `x` on, and that pixel less its background.
    fn row(&self, y: usize, x: usize) -> impl Iterator<Item = ([f32; 3], [f32; 3])> {
        (x..self.shape[1]).zip(self.background.along(y, x)).map(move |(x, floor)| {
            let pixel = self.pixel(y, x);
            let height = |i: usize| pixel[i] - floor[i];
            (pixel, std::array::from_fn(|i| if height(i).abs() <= ROUNDING * floor[i].abs() { 0.0 } else { height(i) }))
        })
    }

    /// For each square of [`PEAK_SIDE`], how far its 2x2 pixels get from the background; NaN if it has none.
    pub fn peaks(&self) -> Vec<f32> {
        let mut peaks = Squares::<1>::new(PEAK_SIDE, self.shape).map(|_| [f32::NAN]);
        let mut sums = vec![[0.0; 3]; self.shape[1].div_ceil(2)];
        for y in (0..self.shape[0]).step_by(2) {
            sums.fill([0.0; 3]);
            for y in y..self.shape[0].min(y + 2) {
                for (x, (_, height)) in self.row(y, 0).enumerate() {
                    sums[x / 2] = std::array::from_fn(|i| sums[x / 2][i] + height[i] / 4.0);
                }
            }
            for ([peak], sums) in peaks.row_mut(y).iter_mut().zip(sums.chunks(PEAK_SIDE / 2)) {
                // In f64, since the square of a value may be past the range of f32.
                let length = |sum: &[f32; 3]| sum.iter().map(|&v| f64::from(v).powi(2)).sum::<f64>().sqrt() as f32;
                *peak = sums.iter().map(length).fold(*peak, f32::max);
            }
        }
        peaks.values.into_flattened()
    }

    /// The features under a [`contrast`], and the `noise` that the image had before it was resampled.
    pub fn features(&self, contrast: f32, noise: f32) -> Features<'_> {
        let (side, wide, narrow) = LOCAL;
        let gain = 1.0 / contrast.hypot(2.0 * noise).max(1e-30);
        let mut sums = Squares::<6>::new(side, self.shape);
        for y in 0..self.shape[0] {
            let sums = sums.row_mut(y);
            for (x, (_, height)) in self.row(y, 0).enumerate().filter(|(_, (pixel, _))| pixel[0].is_finite()) {
                let ([grey, a, b], sum) = (compress(height, gain), &mut sums[x / side]);
                let terms = [1.0, grey, grey * grey, a, b, a * a + b * b];
                *sum = std::array::from_fn(|i| sum[i] + terms[i]);
            }
        }
        // No spread counts as less than this, or noise and flat ground would be raised to the height of objects.
        let floor = 0.07 + 0.6 * noise * gain;
        let weigh = |variance: f32| 1.0 / (variance.max(0.0).sqrt() + floor);
        let mut near = sums.map(|[count, grey, square, ..]| [count, grey, square]);
        (0..2).for_each(|_| near.add_up(narrow));
        (0..2).for_each(|_| sums.add_up(wide));
        let mut local = sums.map(|sums| {
            let [_, grey, square, a, b, squares] = sums.map(|sum| sum / sums[0].max(1.0));
            [grey, a, b, weigh(square - grey * grey + squares - a * a - b * b), 0.0, 0.0]
        });
        for (local, sums) in local.values.iter_mut().zip(&near.values) {
            let [_, grey, square] = sums.map(|sum| sum / sums[0].max(1.0));
            local[4..].copy_from_slice(&[grey, weigh(square - grey * grey)]);
        }
        Features { relief: self, gain, local }
    }
}

/// A height in contrasts, which grows only as its root where it is large.
#[inline]
fn compress(height: [f32; 3], gain: f32) -> [f32; 3] {
    let height = height.map(|part| (gain * part).clamp(-40.0, 40.0));
    let factor = 1.0 / (0.5 + height.iter().map(|part| part * part).sum::<f32>().sqrt()).sqrt();
    height.map(|part| part * factor)
}

/// The contrast of objects: from the median of [`Relief::peaks`], each given with how much of an object it holds.
pub fn contrast(peaks: impl Iterator<Item = (f32, f32)>) -> Option<f32> {
    let mut peaks: Vec<_> = peaks.filter(|&(peak, weight)| peak.is_finite() && weight > 0.0).collect();
    peaks.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let mut left = peaks.iter().map(|peak| f64::from(peak.1)).sum::<f64>() / 2.0;
    let median = peaks.iter().find(|peak| {
        left -= f64::from(peak.1);
        left <= 0.0
    });
    median.map(|peak| 0.75 * peak.0)
}

/// A guess at the [`contrast`] before any object is known.
///
/// A few high peaks may be debris among objects, or objects on empty ground, so it lies between them and the rest.
pub fn rough_contrast(peaks: &[f32]) -> f32 {
    let mut peaks: Vec<f32> = peaks.iter().copied().filter(|&peak| peak.is_finite() && peak > 0.0).collect();
    peaks.sort_unstable_by(f32::total_cmp);
    let Some(last) = peaks.len().checked_sub(1) else { return 0.0 };
    let [usual, high] = [0.8, 0.998].map(|share| peaks[(share * last as f32).round() as usize]);
    0.7 * usual.max(0.02 * high).powf(0.65) * high.powf(0.35)
}

/// The features of a [`Relief`], ready to be read row by row.
pub struct Features<'a> {
    relief: &'a Relief<'a>,
    gain: f32,
    /// Three wide means and the inverse of their spread; the narrow mean of the grey and the inverse of its spread.
    local: Squares<6>,
}

impl Features<'_> {
    /// Fills `row` from the pixel at `y` and `x` on, as far as the plane goes. Where there is no image, all are 0.
    pub fn read(&self, y: usize, x: usize, row: &mut [[f32; COUNT]]) {
        let pixels = self.relief.row(y, x).zip(self.local.along(y, x));
        for (features, ((pixel, height), local)) in row.iter_mut().zip(pixels) {
            let ([grey, a, b], [mean, mean_a, mean_b, wide, near, narrow]) = (compress(height, self.gain), local);
            let hue = 3.0 / (pixel.iter().map(|part| part.abs()).sum::<f32>() + 0.3 / self.gain);
            let wide = [grey - mean, 2.0 * (a - mean_a), 2.0 * (b - mean_b)].map(|part| part * wide);
            let all = [grey, wide[0], (grey - near) * narrow, wide[1], wide[2], pixel[1] * hue, pixel[2] * hue, 1.0];
            *features = if pixel[0].is_finite() { all } else { [0.0; COUNT] };
        }
    }
}
