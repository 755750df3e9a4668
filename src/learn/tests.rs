use super::lesson::UNKNOWN;
use super::patches::TrainingPatch;
use super::targets::loss;
use super::*;
use crate::control::CancelToken;
use crate::image::Image;
use crate::network::{Hints, LearnedChannels, TrainingPass, instructions};
use crate::note::Note;
use crate::options::Mode;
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
    (example::prepare_all(lesson, &Options::default(), &Watch::default(), &mut notes).unwrap().remove(0), notes)
}

#[test]
fn gradients_match_finite_differences() {
    let (weights, instructions) = (Model::embedded().unwrap().weights(), instructions().unwrap());
    let examples = [example(&lesson(4, 1)).0];
    let TrainingPatch { features, targets, .. } =
        PatchSampler::new(&examples, &vec![vec![1.0]], weights.diameter, 0).get(0);
    let hints = Hints { bright: true, slice: true, ..Hints::default() };
    let loss_at = |weights: &Weights| {
        let tape = TrainingPass::new(weights, instructions).forwards(features.clone(), hints);
        (loss(tape.outputs(), &targets, 1.0), tape)
    };
    let (((_, slopes), tape), mut gradient) = (loss_at(&weights), vec![0.0; weights.values.len()]);
    TrainingPass::new(&weights, instructions).backwards(&tape, slopes, &mut gradient);

    let mut random = fastrand::Rng::with_seed(1);
    let tensors = weights.layouts.iter().flat_map(|layout| [&layout.weight, &layout.bias, &layout.hints]);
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
    // The starting model was not even scored.
    assert!(learned.before.is_nan() && learned.summary().starts_with("Cancelled before the first step"));
    assert_eq!(learned.notes, ["Cancelled after 0 of 10 steps."]);
}

#[test]
fn every_stage_before_the_first_step_heeds_a_cancel() {
    let (cancel, options) = (CancelToken::new(), Options::default());
    let mut examples = [example(&lesson(3, 1)).0];
    let validation = Validation::take_from(&mut examples);
    cancel.cancel();
    let stages = |watch: &Watch| {
        let mix = mix::choose(&examples, &mut Model::embedded()?.weights(), 0, watch)?;
        Ok((validation.f1(&options, watch)?, mix))
    };
    assert_eq!(
        Control::new().cancel_with(&cancel).run(None, Stage::Learning, |watch, _| stages(watch)).unwrap(),
        (None, None)
    );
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

/// The objects that some labels are read as, and the codes of the notes.
fn read(labels: &Array2<u32>) -> (Vec<u32>, Vec<&'static str>) {
    let mut lesson = Lesson::new();
    lesson.add(&Image::new(labels.view()).unwrap(), labels.view(), None).unwrap();
    let (example, notes) = example(&lesson);
    (example.labels, notes.iter().map(Note::code).collect())
}

#[test]
fn a_mask_gives_the_same_objects_whichever_two_values_it_has() {
    let labels = chequers(4).1;
    let mask = |background: u32, object: u32| labels.mapv(|label| if label > 0 { object } else { background });
    let (plain, notes) = read(&mask(0, 1));
    assert_eq!((plain.iter().max(), notes), (Some(&8), vec!["labels_are_mask"]));
    for (background, object) in [(255, 0), (1, 0), (1, 2), (2, 1), (1 << 30, (1 << 30) + 1)] {
        assert_eq!(
            read(&mask(background, object)),
            (plain.clone(), vec!["labels_background_guessed", "labels_are_mask"])
        );
    }

    let mut random = fastrand::Rng::with_seed(1);
    for (background, object) in [(0, 255), (255, 0)] {
        let rippled = mask(background, object).mapv(|value| value.abs_diff(random.u32(..20) * random.u32(..2)));
        let (found, notes) = read(&rippled);
        assert!(found == plain && notes[0] == "labels_thresholded", "{notes:?}");
    }
}

#[test]
fn true_labels_are_not_taken_for_a_mask() {
    let draw = |label: &dyn Fn(usize, usize) -> usize| Array2::from_shape_fn((48, 64), |(y, x)| label(y, x) as u32);
    let in_square = |y: usize, x: usize| usize::from(y % 8 > 1 && x % 8 > 1);
    let cases = [
        (1, draw(&|_, _| 7)),
        (1, draw(&|y, x| 255 * usize::from(y > 2 && x > 2))),
        (1, draw(&|y, x| usize::from(y + x > 4))),
        (2, draw(&|y, x| usize::from((9..20).contains(&y)) * [1, 0, 255, 0][x / 16])),
        (2, draw(&|_, x| 1 + x / 50)),
        (2, draw(&|y, x| 1 + usize::from(4 * y > 3 * x))),
        (48, draw(&|y, x| 1 + y / 8 * 8 + x / 8)),
        (48, draw(&|y, x| in_square(y, x) * (208 + y / 8 * 8 + x / 8))),
        // Each object is one pixel, and then each has a stray pixel beside it.
        (48, draw(&|y, x| usize::from(y % 8 + x % 8 == 0) * (208 + y / 8 * 8 + x / 8))),
        (96, draw(&|y, x| (in_square(y, x) + usize::from(y % 8 + x % 8 == 0)) * (208 + y / 8 * 8 + x / 8))),
    ];
    for (case, (objects, labels)) in cases.into_iter().enumerate() {
        let (found, notes) = read(&labels);
        assert_eq!((found.iter().max(), notes), (Some(&objects), vec![]), "case {case}");
        assert!(found.iter().zip(&labels).all(|(a, b)| (*a == 0) == (*b == 0)), "case {case}");
    }
}

#[test]
fn an_inverted_mask_is_read_within_its_region_and_a_blank_one_is_left_out() {
    let ((image, labels), mut lesson) = (chequers(8), Lesson::new());
    let region = Array2::from_shape_fn(labels.dim(), |(y, x)| u32::from(y < 48 && x < 72));
    lesson.add(&image, labels.mapv(|_| 255).view(), None).unwrap();
    lesson.add(&image, labels.mapv(|label| 255 * u32::from(label == 0)).view(), Some(region.view())).unwrap();
    let (example, notes) = example(&lesson);
    assert_eq!((example.index, example.objects.len()), (1, 3));
    assert_eq!(notes[2].to_string(), "Masks that hold only background were left out: 1 of 2.");
}

#[test]
fn a_model_remembers_the_channels_of_its_lesson() {
    let channels = LearnedChannels { chosen: vec![2], of: 4, names: vec!["DAPI".into()] };
    let options = |model: &Model| Options { model: Some(model.clone()), ..Options::default() };
    let learn_from = |lesson: &Lesson, model: &Model| learn(lesson, &options(model), Control::new());
    let embedded = Model::embedded().unwrap();
    let first = learn_from(&Lesson { channels: Some(channels.clone()), ..lesson(3, 2) }, &embedded).unwrap().model;
    assert_eq!(Model::from_bytes(first.as_bytes()).unwrap().learned_channels(), Some(&channels));
    assert_eq!(lesson(3, 2).channels_to_remember(&first), Some(channels.clone()));

    let impossible = LearnedChannels { of: 2, ..channels };
    assert!(learn_from(&Lesson { channels: Some(impossible.clone()), ..lesson(3, 2) }, &embedded).is_err());
    let mut weights = first.weights();
    weights.learned.as_mut().unwrap().channels = Some(impossible);
    assert!(Model::from_bytes(&weights.to_bytes()).unwrap_err().to_string().contains("damaged"));
    weights.learned.as_mut().unwrap().channels = None;
    assert!(!String::from_utf8_lossy(&weights.to_bytes()[..4096]).contains("chosen"));
}

#[test]
fn new_labels_replace_earlier_ones_of_the_same_pixels() {
    let ((image, labels), mut lesson) = (chequers(3), Lesson::new());
    let other = image.with_other_channels(vec![image.channels[0].iter().map(|value| value + 1.0).collect()]);
    for (image, columns) in [(&image, 0..20), (&image, 30..50), (&other, 30..50), (&image, 49..60)] {
        let region = Array2::from_shape_fn(labels.dim(), |(_, x)| u32::from(columns.contains(&x)));
        let mut new = Lesson::new();
        new.add(image, labels.view(), Some(region.view())).unwrap();
        lesson.append(new, true).unwrap();
    }
    let first_known = |given: &lesson::GivenExample| given.labels.iter().position(|&label| label != UNKNOWN).unwrap();
    assert_eq!(lesson.examples.iter().map(first_known).collect::<Vec<_>>(), [0, 30, 49]);
    assert!(lesson.examples[1].image.channels == other.channels);
}
