//! The Rust API under a cap on memory: a job that cannot fit is refused with its size, and does not abort the process.
#![cfg(target_os = "linux")]

use convexcut::{Control, Directions, ErrorKind, Options, Problem, Result, measure, nonconvex_objects, solve};
use convexcut::{Image, Mode, estimate, segment};
use ndarray::{Array2, Array3, arr0, array};
use std::sync::{Mutex, MutexGuard, PoisonError};

const CAP: u64 = 700 << 20;

/// Caps the memory of this process. The tests share the cap, so the guard lets only one run at a time.
fn capped() -> MutexGuard<'static, ()> {
    static TURN: Mutex<()> = Mutex::new(());
    // SAFETY: the pointer is to a live value.
    assert_eq!(unsafe { libc::setrlimit(libc::RLIMIT_DATA, &libc::rlimit { rlim_cur: CAP, rlim_max: CAP }) }, 0);
    TURN.lock().unwrap_or_else(PoisonError::into_inner)
}

#[track_caller]
fn assert_refused<T>(result: Result<T>, argument: &str) {
    let error = result.err().expect("the job is refused");
    assert_eq!(error.kind(), ErrorKind::TooLarge);
    assert!(error.to_string().starts_with(&format!("{argument}: too large for memory: it needs about ")), "{error}");
}

fn with_grow(distance: &str) -> Options {
    let mut options = Options::default();
    options.set("grow", distance).unwrap();
    options
}

#[test]
fn costs_that_cannot_be_copied_are_refused() {
    let (_turn, cost) = (capped(), arr0(1.0));
    assert_refused(Problem::multicut(cost.broadcast((2, 20_000, 20_000)).unwrap()), "problem");
    let [unary, edges] = [255, 2].map(|count| cost.broadcast((count, 2000, 2000)).unwrap());
    assert_refused(Problem::potts(unary, edges), "problem");
}

#[test]
fn a_proof_that_cannot_fit_is_refused() {
    let (_turn, cost) = (capped(), arr0(-1.0));
    let problem = Problem::multicut(cost.broadcast((2, 4000, 4000)).unwrap()).unwrap();
    assert_refused(solve(&problem, &Options::default(), Control::new()), "problem");
}

#[test]
fn labels_that_cannot_be_copied_are_refused() {
    let (_turn, label) = (capped(), arr0(1));
    let labels = label.broadcast((20_000, 20_000)).unwrap();
    assert_refused(measure(labels, None, None, &Options::default()), "labels");
    assert_refused(nonconvex_objects(labels, &Directions::Auto), "labels");
    let past_the_limit = measure(label.broadcast((1 << 20, 1 << 20)).unwrap(), None, None, &Options::default());
    assert!(past_the_limit.unwrap_err().to_string().contains("past the limit"));
}

#[test]
fn a_scan_of_too_many_runs_is_refused() {
    let (_turn, cost) = (capped(), arr0(1.0));
    let stripes = Array2::from_shape_fn((5000, 5000), |(_, x)| 1 + x as u32 % 2);
    assert_refused(nonconvex_objects(stripes.view(), &Directions::Auto), "labels");
    let problem = Problem::multicut(cost.broadcast((2, 5000, 5000)).unwrap()).unwrap();
    assert_refused(problem.is_feasible(stripes.view()), "solution");
}

#[test]
fn a_table_of_too_many_objects_is_refused() {
    let _turn = capped();
    let specks = Array2::from_shape_fn((1500, 1500), |(y, x)| (1 + y * 1500 + x) as u32);
    assert_refused(measure(specks.view(), None, None, &Options::default()), "labels");
}

/// Numbering the diagonal lines of this stack takes 10^10 keys, nearly all of which are unused.
#[test]
fn a_long_thin_stack_is_scanned_in_little_memory() {
    let _turn = capped();
    let mut rod = Array3::<u32>::ones((100_000, 3, 3));
    assert_eq!(nonconvex_objects(rod.view(), &Directions::Auto).unwrap(), [0; 0]);
    // With an L for its cross-section, the rod is convex along one diagonal and not along the other.
    rod.slice_mut(ndarray::s![.., 1.., 1..]).fill(0);
    let diagonal = |step: [i32; 3]| Directions::Steps(vec![step.into()]);
    assert_eq!(nonconvex_objects(rod.view(), &diagonal([1, 1, 1])).unwrap(), [0; 0]);
    assert_eq!(nonconvex_objects(rod.view(), &diagonal([1, 1, -1])).unwrap(), [1]);
}

/// A comb breaks convexity on tens of millions of the lines of all directions.
#[test]
fn many_directions_are_scanned_in_little_memory() {
    let (_turn, cost) = (capped(), arr0(1.0));
    let comb = Array2::from_shape_fn((300, 300), |(y, x)| u32::from(y == 0 || x % 3 > 0));
    assert_eq!(nonconvex_objects(comb.view(), &Directions::All).unwrap(), [1]);
    let mut problem = Problem::multicut(cost.broadcast((2, 300, 300)).unwrap()).unwrap();
    problem.set_directions(Directions::All).unwrap();
    assert!(!problem.is_feasible(comb.view()).unwrap());
}

/// A stack of two slices has a line along z for every two voxels.
#[test]
fn a_flat_stack_is_grown_within_its_estimate() {
    let _turn = capped();
    let mut labels = Array3::<u32>::zeros((2, 3900, 3900));
    labels[[0, 1800, 1800]] = 1;
    let table = measure(labels.view(), None, None, &with_grow("1")).unwrap();
    assert_eq!(table.column("ring_pixels").unwrap(), [5.0]);
}

#[test]
fn the_largest_label_and_the_widest_ring_cost_nothing_more() {
    let _turn = capped();
    let table = measure(array![[u32::MAX, 0, 0, 0, 0, 7]].view(), None, None, &with_grow("100000")).unwrap();
    assert_eq!(table.column("label").unwrap(), [7.0, f64::from(u32::MAX)]);
    assert_eq!(table.column("ring_pixels").unwrap(), [2.0, 2.0]);
}

#[test]
fn extreme_voxel_sizes_give_finite_numbers_or_an_error() {
    let _turn = capped();
    let mut labels = Array3::<u32>::zeros((5, 5, 5));
    labels.slice_mut(ndarray::s![1..3, 1..4, 1..4]).fill(1);
    let measured = |voxel: [f64; 3]| measure(labels.view(), None, Some(&voxel), &with_grow("1"));
    for voxel in [[1e50; 3], [1e-50; 3], [1e50, 1.0, 1e-50], [1e-50, 1.0, 1e50]] {
        let table = measured(voxel).unwrap();
        let is_unknown = |name: &str| ["mean_intensity", "confidence"].contains(&name);
        for column in table.columns.iter().filter(|column| !is_unknown(&column.name)) {
            assert!(column.values[0].is_finite(), "{} at {voxel:?}", column.name);
        }
        assert!(table.column("volume").unwrap()[0] > 0.0 && table.grown.unwrap()[[1, 1, 1]] == 1);
    }
    for voxel in [[1e200; 3], [1e-200; 3], [1e300, 1.0, 1e-300]] {
        let error = measured(voxel).unwrap_err().to_string();
        assert!(error.starts_with("voxel_size: ") && error.contains("1e-50 to 1e50"), "{error}");
    }
}

#[test]
fn an_image_that_cannot_be_copied_or_segmented_is_refused() {
    let (_turn, value) = (capped(), arr0(1.0));
    assert_refused(Image::new(value.broadcast((20_000, 20_000)).unwrap()), "image");
    let image = Image::new(value.broadcast((4000, 4000)).unwrap()).unwrap();
    assert_refused(segment(&image, &Options::default(), Control::new()), "image");
    assert_refused(estimate(&image, &Options::default()), "image");
}

#[test]
fn every_painted_class_counts_towards_the_memory() {
    let (_turn, value) = (capped(), arr0(1.0));
    let mut image = Image::new(value.broadcast((1000, 1000)).unwrap()).unwrap();
    image.set_scribbles(Array2::from_shape_fn((1000, 1000), |(y, _)| y as u32 / 4).view()).unwrap();
    let mut options = Options::default();
    options.mode = Mode::Scribbles;
    assert_refused(segment(&image, &options, Control::new()), "image");
}
