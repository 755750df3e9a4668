use super::lesson::UNKNOWN;
use super::scenes::Scene;
use super::targets::loss;
use super::*;
use crate::control::CancelToken;
use crate::image::Image;
use crate::network::{Hints, Pass, instructions};
use ndarray::{Array2, Array3, Axis, s};

/// Bright and dark discs by turns, `across` to a side; and the labels of the dark ones.
fn chequers(across: usize) -> (Image, Array2<u32>) {
    let (mut random, side) = (fastrand::Rng::with_seed(5), 24 * across);
    let disc = |(y, x): (usize, usize)| {
        let inside = (y % 24).abs_diff(12).pow(2) + (x % 24).abs_diff(12).pow(2) < 60;
        inside.then_some((y / 24 * across + x / 24 + 1, (y / 24 + x / 24) % 2 == 1))
    };
    let value = |at| disc(at).map_or(0.0, |(_, dark)| if dark { -0.4 } else { 1.0 }) + 0.1 * random.f32();
    let label = |at| disc(at).filter(|disc| disc.1).map_or(0, |disc| disc.0 as u32);
    (Image::new(Array2::from_shape_fn((side, side), value).view()).unwrap(), Array2::from_shape_fn((side, side), label))
}

fn lesson(across: usize, steps: usize) -> Lesson {
    let ((image, labels), mut lesson) = (chequers(across), Lesson { steps: Some(steps), ..Lesson::new() });
    lesson.add(&image, labels.view(), None).unwrap();
    lesson
}

fn example(lesson: &Lesson) -> (Example, Vec<Note>) {
    let mut notes = Vec::new();
    (Example::new(&lesson.examples[0], &Options::default(), &mut notes).unwrap().unwrap(), notes)
}

#[test]
fn gradients_match_finite_differences() {
    let (weights, instructions) = (Model::embedded().unwrap().weights(), instructions().unwrap());
    let examples = [example(&lesson(4, 1)).0];
    let Scene { features, targets, .. } = Scenes::new(&examples, &vec![vec![1.0]], weights.diameter, 0).get(0);
    let hints = Hints { bright: true, slice: true, ..Hints::default() };
    let loss_at = |weights: &Weights| {
        let tape = Pass::new(weights, instructions).forwards(features.clone(), hints);
        (loss(tape.outputs(), &targets, 1.0), tape)
    };
    let (((_, slopes), tape), mut gradient) = (loss_at(&weights), vec![0.0; weights.values.len()]);
    Pass::new(&weights, instructions).backwards(&tape, slopes, &mut gradient);

    let mut random = fastrand::Rng::with_seed(1);
    let tensors = weights.slots.iter().flat_map(|slot| [&slot.weight, &slot.bias, &slot.hints]);
    for tensor in tensors.filter(|tensor| !tensor.is_empty()) {
        // A random half of the tensor moves uphill, so that the change stands clear of the rounding.
        let way: Vec<f32> =
            gradient[tensor.clone()].iter().map(|slope| slope.signum() * f32::from(random.bool())).collect();
        let slope: f32 = way.iter().zip(&gradient[tensor.clone()]).map(|(way, slope)| way * slope).sum();
        let step = (2e-4 / slope).min(2e-3);
        let [up, down] = [step, -step].map(|step| {
            let mut moved = weights.clone();
            moved.values[tensor.clone()].iter_mut().zip(&way).for_each(|(value, way)| *value += step * way);
            loss_at(&moved).0.0
        });
        let measured = (up - down) as f32 / (2.0 * step);
        assert!(slope > 0.0 && (measured / slope - 1.0).abs() < 0.03, "{tensor:?}: {measured} against {slope}");
    }
}

#[test]
fn it_learns_which_objects_are_meant() {
    let learned = learn(&lesson(8, 60), &Options::default(), Control::new()).unwrap();
    assert_eq!((learned.objects, learned.held_back, learned.nonconvex, learned.steps), (32, 6, 0, 60));
    assert!(learned.before < 0.8 && learned.after == 1.0, "{}", learned.summary());
    assert!((learned.diameter - 15.4).abs() < 0.5);

    let ((image, labels), options) = (chequers(5), Options { model: Some(learned.model), ..Options::default() });
    let found = crate::segment::segment(&image, &options, Control::new()).unwrap();
    assert_eq!(found.objects.len(), 12);
    assert!(found.labels.iter().zip(&labels).filter(|(a, b)| (**a > 0) != (**b > 0)).count() < 12 * 25);
}

#[test]
fn the_seed_decides_the_model_and_the_threads_do_not() {
    let hash = |threads, seed| {
        let (lesson, options) =
            (Lesson { seed, ..lesson(3, 8) }, Options { threads: Some(threads), ..Options::default() });
        learn(&lesson, &options, Control::new()).unwrap().model.sha256().to_string()
    };
    let first = hash(1, 0);
    assert_eq!(first, hash(3, 0));
    assert_ne!(first, hash(1, 1));
}

#[test]
fn a_cancel_keeps_what_was_learned() {
    let cancel = CancelToken::new();
    let control = Control::new().cancel_with(&cancel).on_progress(|now| {
        if now.fraction > 0.05 + 0.85 * 40e-6 {
            cancel.cancel();
        }
    });
    let learned = learn(&lesson(3, 1_000_000), &Options::default(), control).unwrap();
    assert!(learned.cancelled && learned.steps > 40 && learned.after > learned.before, "{learned:?}");

    let learned = learn(&lesson(3, 10), &Options::default(), Control::new().cancel_with(&cancel)).unwrap();
    assert!(learned.cancelled && learned.steps == 0 && learned.model == Model::embedded().unwrap());
}

#[test]
fn a_model_that_is_worse_on_the_held_back_labels_is_not_handed_back() {
    // The strip that is held back has the bright discs labelled, as the network would, and the rest the dark ones.
    let ((image, mut labels), mut lesson) = (chequers(10), Lesson { steps: Some(60), ..Lesson::new() });
    let bright = labels.slice(s![.., 24..72]).mapv(|label| if label > 0 { label + 1000 } else { 0 });
    labels.slice_mut(s![.., ..48]).assign(&bright);
    lesson.add(&image, labels.view(), None).unwrap();
    let learned = learn(&lesson, &Options { mode: Mode::Bright, ..Options::default() }, Control::new()).unwrap();
    assert!(learned.before > 0.6 && learned.after == learned.before, "{}", learned.summary());
    assert!(learned.model == Model::embedded().unwrap() && learned.notes[0].contains("did not help"));
}

#[test]
fn what_lies_outside_the_region_is_unknown() {
    let ((image, labels), mut lesson) = (chequers(8), Lesson::new());
    let region = Array2::from_shape_fn(labels.dim(), |(y, x)| u32::from(y < 48 && x < 72));
    lesson.add(&image, labels.view(), Some(region.view())).unwrap();
    let (example, _) = example(&lesson);
    assert_eq!(example.objects.len(), 3);
    assert_eq!(example.labels.iter().filter(|&&label| label != UNKNOWN).count(), 48 * 72);
}

#[test]
fn slices_without_labels_are_unknown_unless_the_objects_end_before_them() {
    let ball = |(z, y, x): (usize, usize, usize)| [z, y, x].map(|at| at.abs_diff(12).pow(2)).iter().sum::<usize>() < 50;
    let whole = Array3::from_shape_fn((24, 24, 24), |at| u32::from(ball(at)));
    let mut image = Image::new(whole.view()).unwrap();
    image.set_voxel_size(&[1.0; 3]).unwrap();
    let known_slices = |labels: &Array3<u32>| {
        let mut lesson = Lesson::new();
        lesson.add(&image, labels.view(), None).unwrap();
        example(&lesson).0.labels.iter().filter(|&&label| label != UNKNOWN).count() / (24 * 24)
    };
    assert_eq!(known_slices(&whole), 24);
    let mut few = whole.clone();
    few.axis_iter_mut(Axis(0)).enumerate().filter(|(z, _)| ![9, 13].contains(z)).for_each(|(_, mut it)| it.fill(0));
    assert_eq!(known_slices(&few), 2);
}

#[test]
fn a_mask_is_split_and_objects_far_from_convex_are_counted() {
    let within = |(y, x): (usize, usize), at: usize, radius: usize| {
        y.abs_diff(20).pow(2) + x.abs_diff(at).pow(2) < radius.pow(2)
    };
    let taught = |labels: Array2<u32>| {
        let mut lesson = Lesson::new();
        lesson.add(&Image::new(labels.view()).unwrap(), labels.view(), None).unwrap();
        example(&lesson)
    };
    let (mask, notes) =
        taught(Array2::from_shape_fn((40, 100), |at| 255 * u32::from([20, 38, 75].iter().any(|&x| within(at, x, 10)))));
    assert!(mask.objects.len() == 3 && mask.nonconvex == 0 && notes[0].code() == "labels_are_mask");
    let ring = |at| u32::from(within(at, 20, 15) && !within(at, 20, 11)) + 2 * u32::from(within(at, 70, 10));
    let (rings, _) = taught(Array2::from_shape_fn((40, 100), ring));
    assert_eq!((rings.objects.len(), rings.nonconvex), (2, 1));
}
