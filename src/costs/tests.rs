//! What tiles and frames rely on: estimates repeat the problem, and under them the costs are local.

use super::*;
use crate::control::Control;
use crate::geometry::Grid;
use crate::options::Method;
use crate::solve::Report;
use crate::threads;

const MODES: [Mode; 6] =
    [Mode::Auto, Mode::Membranes, Mode::Probability, Mode::Mask, Mode::Superpixels, Mode::Scribbles];

/// The first `width` columns of a lattice of balls that grow brighter along x. The membranes mode gets only their
/// surfaces.
fn balls(mode: Mode, dims: &[usize], width: usize) -> Image {
    let grid = Grid::new(&[dims, &[width]].concat(), "image").unwrap();
    let radius = |pixel| grid.axes().map(|a| (grid.point(pixel)[a] % 16 - 8).pow(2) as f32).sum::<f32>().sqrt();
    let value = |pixel: usize| {
        let [z, y, x] = grid.point(pixel);
        let noise = fastrand::Rng::with_seed((z * 1_000_000 + y * 1000 + x) as u64).f32();
        let inside = if mode == Mode::Membranes { (radius(pixel) - 7.0).abs() < 1.0 } else { radius(pixel) < 6.0 };
        f32::from(inside) * (100.0 + x as f32) + if mode == Mode::Mask { 0.0 } else { 10.0 * noise }
    };
    let mut image = Image::from_channels(grid, vec![(0..grid.len()).map(value).collect()]);
    let stroke = |pixel| u8::from(radius(pixel) > 9.0) + 2 * u8::from(radius(pixel) < 2.0);
    image.scribbles = Some((0..grid.len()).map(stroke).collect());
    image
}

/// Every cost of the first `width` columns.
fn costs(image: &Image, options: &Options, width: usize) -> Vec<f32> {
    let problem = threads::run(None, || build_one_layer(image, options, &Watch::default())).unwrap().unwrap().0.problem;
    let labels = (0..problem.label_count() as u32).map(|label| problem.unary(label));
    let maps = labels.chain(image.grid.axes().map(|axis| problem.edges(axis)));
    maps.flat_map(|map| map.chunks(image.grid.shape[2]).flat_map(|row| &row[..width])).copied().collect()
}

#[test]
fn a_note_says_when_channels_are_averaged() {
    let grey = balls(Mode::Auto, &[48], 48);
    let codes = |channels: Vec<Vec<f32>>| -> Vec<&str> {
        let image = grey.with_other_channels(channels);
        let costs =
            threads::run(None, || build_one_layer(&image, &Options::default(), &Watch::default())).unwrap().unwrap();
        costs.0.notes.iter().map(Note::code).collect()
    };
    let (own, blank) = (&grey.channels[0], vec![0.0; grey.grid.len()]);
    assert!(codes(vec![own.clone(), blank]).contains(&"channels_averaged"));
    assert!(!codes(vec![own.clone(), own.clone()]).contains(&"channels_averaged"));
}

#[test]
fn the_method_has_no_effect_on_segment() {
    let image = balls(Mode::Auto, &[32], 48);
    let run = |method| crate::segment(&image, &Options { method, ..Options::default() }, Control::new()).unwrap();
    let (usual, published) = (run(Method::Auto), run(Method::Published));
    let figures = |report: &Report| (report.status, report.lower_bound, report.iterations);
    assert_eq!((figures(&usual.report), &usual.labels), (figures(&published.report), &published.labels));
    assert!(published.notes.iter().any(|note| note.starts_with("The option method has no effect")));
}

#[test]
fn estimates_repeat_the_problem_and_make_it_local() {
    for (mode, dims) in MODES.into_iter().flat_map(|mode| [(mode, &[48][..]), (mode, &[16, 32])]) {
        let (image, options) = (balls(mode, dims, 192), Options { mode, ..Options::default() });
        let settings = threads::run(None, || estimate(&image, &options, &Watch::default())).unwrap().unwrap();
        assert!(costs(&image, &options, 192) == costs(&image, &settings, 192), "{mode:?} {dims:?}");
        // Strokes train one classifier for the whole image.
        if mode != Mode::Scribbles {
            let (whole, tile) = (costs(&image, &settings, 32), costs(&balls(mode, dims, 96), &settings, 32));
            assert!(whole.iter().zip(&tile).all(|(a, b)| (a - b).abs() < 1e-3), "{mode:?} {dims:?}");
        }
    }
}
