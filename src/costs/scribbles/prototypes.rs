//! A classifier for a few painted pixels: the nearest of some prototypes for each class.
//!
//! Prototypes come from k-means, so a class may have several colours. Distances are measured in units of the
//! scatter of the painted pixels about their prototypes, so that what varies within a class counts for little.

/// The most prototypes of one class.
const PROTOTYPES: usize = 5;
/// The number of iterations of k-means.
const ROUNDS: usize = 8;
/// The least scatter, as a share of a feature's variance over all classes. A few strokes understate it.
const LEAST_SCATTER: f32 = 0.02;

pub(super) type FeatureVector = Vec<f32>;

pub(super) struct Classifier {
    mean: FeatureVector,
    /// One over each feature's standard deviation.
    gain: FeatureVector,
    /// The rows of the Cholesky factor of the scatter.
    scatter: Vec<FeatureVector>,
    /// For each class, its prototypes, whitened.
    prototypes: Vec<Vec<FeatureVector>>,
}

impl Classifier {
    /// Trains on the `examples` of each class, which must have at least one. Each class weighs the same, however much
    /// of it was painted.
    pub fn train(examples: &[Vec<FeatureVector>]) -> Self {
        let count = examples[0][0].len();
        let average = |of: &dyn Fn(usize, &FeatureVector) -> f32| {
            let own = |(class, all): (usize, &Vec<FeatureVector>)| {
                all.iter().map(|example| f64::from(of(class, example))).sum::<f64>() / all.len() as f64
            };
            (examples.iter().enumerate().map(own).sum::<f64>() / examples.len() as f64) as f32
        };
        let mean: FeatureVector = (0..count).map(|i| average(&|_, example| example[i])).collect();
        let deviation = |i: usize| average(&|_, example| (example[i] - mean[i]).powi(2)).sqrt();
        let gain: FeatureVector =
            (0..count).map(|i| Some(1.0 / deviation(i)).filter(|g| g.is_finite()).unwrap_or(0.0)).collect();
        let standard =
            |example: &FeatureVector| (0..count).map(|i| (example[i] - mean[i]) * gain[i]).collect::<FeatureVector>();

        let mut covariance = vec![vec![0.0; count]; count];
        let mut prototypes = Vec::new();
        for class in examples {
            let points: Vec<FeatureVector> = class.iter().map(standard).collect();
            let centres = k_means(&points);
            let weight = 1.0 / (points.len() * examples.len()) as f32;
            for point in &points {
                let centre = &centres[nearest(&centres, point).0];
                for (i, row) in covariance.iter_mut().enumerate() {
                    (0..=i).for_each(|j| row[j] += weight * (point[i] - centre[i]) * (point[j] - centre[j]));
                }
            }
            prototypes.push(centres);
        }
        (0..count).for_each(|i| covariance[i][i] += LEAST_SCATTER);
        let scatter = cholesky(covariance);
        prototypes.iter_mut().flatten().for_each(|prototype| whiten(&scatter, prototype));
        Self { mean, gain, scatter, prototypes }
    }

    /// Writes each class's probability, and overwrites `features`. A probability falls only slowly with the distance,
    /// so that a pixel between two classes gets a share of each.
    pub fn predict(&self, features: &mut [f32], probabilities: &mut [f32]) {
        features
            .iter_mut()
            .zip(&self.mean)
            .zip(&self.gain)
            .for_each(|((value, mean), gain)| *value = (*value - mean) * gain);
        whiten(&self.scatter, features);
        for (probability, prototypes) in probabilities.iter_mut().zip(&self.prototypes) {
            *probability = (1.0 + nearest(prototypes, features).1.min(1e12)).powi(-2);
        }
        let total: f32 = probabilities.iter().sum();
        probabilities.iter_mut().for_each(|probability| *probability /= total);
    }

    /// The share of wrongly classified examples in the class where that share is greatest.
    pub fn worst_error(&self, examples: &[Vec<FeatureVector>]) -> f32 {
        let mut probabilities = vec![0.0; examples.len()];
        let errors = examples.iter().enumerate().map(|(class, own)| {
            let wrong = own.iter().filter(|&example| {
                self.predict(&mut example.clone(), &mut probabilities);
                probabilities[class] <= 0.5
            });
            wrong.count() as f32 / own.len() as f32
        });
        errors.fold(0.0, f32::max)
    }
}

/// The index of the nearest centre, and its squared distance.
fn nearest(centres: &[FeatureVector], point: &[f32]) -> (usize, f32) {
    let distances = centres.iter().map(|centre| centre.iter().zip(point).map(|(a, b)| (a - b) * (a - b)).sum::<f32>());
    distances.enumerate().fold((0, f32::MAX), |best, next| if next.1 < best.1 { next } else { best })
}

/// The centres of k-means. It starts from points spread along the strokes, and drops any centre that has only a few
/// stray points.
fn k_means(points: &[FeatureVector]) -> Vec<FeatureVector> {
    let mut centres: Vec<FeatureVector> =
        (0..PROTOTYPES).map(|i| points[(2 * i + 1) * points.len() / (2 * PROTOTYPES)].clone()).collect();
    for _ in 0..ROUNDS {
        let mut sums = vec![(vec![0.0; points[0].len()], 0); centres.len()];
        for point in points {
            let (sum, members) = &mut sums[nearest(&centres, point).0];
            sum.iter_mut().zip(point).for_each(|(sum, value)| *sum += value);
            *members += 1;
        }
        sums.retain(|&(_, members)| 50 * members >= points.len());
        centres = sums.iter().map(|(sum, members)| sum.iter().map(|sum| sum / *members as f32).collect()).collect();
    }
    centres
}

/// The lower triangular `L` with `L L' = matrix`, in place of the matrix's lower triangle.
fn cholesky(mut matrix: Vec<FeatureVector>) -> Vec<FeatureVector> {
    for i in 0..matrix.len() {
        for j in 0..=i {
            let rest = matrix[i][j] - (0..j).map(|k| matrix[i][k] * matrix[j][k]).sum::<f32>();
            matrix[i][j] = if i == j { rest.max(LEAST_SCATTER).sqrt() } else { rest / matrix[j][j] };
        }
    }
    matrix
}

/// Solves `L x = point` in place.
fn whiten(factor: &[FeatureVector], point: &mut [f32]) {
    for (i, row) in factor.iter().enumerate() {
        point[i] = (point[i] - row[..i].iter().zip(&*point).map(|(l, x)| l * x).sum::<f32>()) / row[i];
    }
}
