//! The shortcuts of an analysis give what the plain way gives.

use super::{Analysis, Layer, Source};
use crate::control::Control;
use crate::correct::{Action, Edit};
use crate::geometry::Grid;
use crate::io::{Calibration, ImageFile, LabelWriter};
use crate::options::{Mode, Options};
use fastrand::Rng;

const FRAMES: usize = 3;

/// A series of masks of random discs or balls, some of which touch.
fn masks(dims: &[usize], folder: &std::path::Path, rng: &mut Rng) -> Source {
    let (grid, path) = (Grid::new(dims, "test").unwrap(), folder.join("masks.tif"));
    let mut writer = LabelWriter::new(&path, dims, &Calibration::default()).unwrap();
    for _ in 0..FRAMES {
        let centres: Vec<[i32; 3]> = (0..12).map(|_| grid.point(rng.usize(..grid.len()))).collect();
        let is_near = |a: [i32; 3], b: [i32; 3]| (0..3).map(|axis| (a[axis] - b[axis]).pow(2)).sum::<i32>() < 20;
        let inside =
            grid.bounds().points().map(|point| u32::from(centres.iter().any(|&centre| is_near(point, centre))));
        writer.push(grid.array(inside.collect()).view()).unwrap();
    }
    writer.finish().unwrap();
    Source::of_file(ImageFile::open(path).unwrap())
}

fn segmented(source: &Source, settings: &[(&str, &str)]) -> Analysis {
    let mut analysis = Analysis::new(source, &Options { mode: Mode::Mask, grow: 2.0, ..Options::default() }).unwrap();
    settings.iter().for_each(|(name, value)| analysis.set(name, value).unwrap());
    analysis.segment(Control::new()).unwrap();
    analysis
}

fn assert_same_table(layer: Layer, a: &mut Analysis, b: &mut Analysis) {
    let [a, b] = [a, b].map(|analysis| analysis.whole_table(layer, Control::new()).unwrap());
    assert_eq!(a.rows(), b.rows());
    for (a, b) in a.columns.iter().zip(&b.columns) {
        let is_close = |(a, b): (&f64, &f64)| (a - b).abs() < 1e-6 || (a.is_nan() && b.is_nan());
        assert!(a.values.iter().zip(&b.values).all(is_close), "{}: {:?} and {:?}", a.name, a.values, b.values);
    }
}

/// One analysis keeps all costs and measures everything anew. The other keeps the costs of one frame, and measures only
/// what has changed.
#[test]
fn kept_tables_and_rebuilt_costs_change_nothing() {
    for (seed, dims, window) in [(1, &[60, 70][..], "4:55,6:70"), (2, &[9, 30, 34], "1:9,0:30,3:30")] {
        let (folder, mut rng) = (tempfile::tempdir().unwrap(), Rng::with_seed(seed));
        let source = masks(dims, folder.path(), &mut rng);
        let settings = [("window", window), ("numbers", "unique")];
        let (mut plain, mut thrifty) = (segmented(&source, &settings), segmented(&source, &settings));
        thrifty.set("kept_pixels", "1").unwrap();
        let (grid, low, mut made) = (plain.grid().unwrap(), plain.window().low, 0);
        for _ in 0..30 {
            let (frame, pixel) = (rng.usize(..FRAMES), rng.usize(..grid.len()));
            let point: Vec<f64> = grid.axes().map(|axis| f64::from(grid.point(pixel)[axis] + low[axis])).collect();
            let edit = [Edit::new([Action::Add, Action::Remove][rng.usize(..2)], &[point]).unwrap().at_time(frame + 1)];
            let (step, label) = (rng.usize(..5), rng.u32(..12));
            let outcomes = [&mut plain, &mut thrifty].map(|analysis| match step {
                0 => analysis.undo(Control::new()).is_ok(),
                1 => {
                    let mut labels = analysis.layer(Layer::Objects, frame, None).unwrap();
                    labels[pixel..].iter_mut().take(3).for_each(|own| *own = label);
                    analysis.paint(frame, &grid.array(labels)).is_ok()
                }
                _ => analysis.edit(&edit, Control::new()).is_ok(),
            });
            assert_eq!(outcomes[0], outcomes[1]);
            made += usize::from(outcomes[0]);
            assert_eq!(thrifty.ready_frames().len(), 1);
            assert_eq!(
                plain.layer(Layer::Objects, frame, None).unwrap(),
                thrifty.layer(Layer::Objects, frame, None).unwrap()
            );
            plain.tables.clear();
            assert_same_table(Layer::Objects, &mut plain, &mut thrifty);
        }
        assert!(made > 15);
    }
}

/// The strokes are discs, which hide parts of the objects and scatter their numbers.
#[test]
fn kept_whole_sizes_follow_the_brush() {
    let (folder, mut rng) = (tempfile::tempdir().unwrap(), Rng::with_seed(5));
    let mut thrifty = segmented(&masks(&[40, 160], folder.path(), &mut rng), &[("frames", "0:1"), ("overlap", "true")]);
    let grid = thrifty.grid().unwrap();
    for stroke in 0..200 {
        let (mut labels, centre) =
            (thrifty.layer(Layer::Objects, 0, None).unwrap(), grid.point(rng.usize(..grid.len())));
        let label = if stroke % 20 == 0 { rng.u32(..12) } else { 20 + stroke };
        let is_near = |at: &[i32; 3]| (at[1] - centre[1]).pow(2) + (at[2] - centre[2]).pow(2) < 20;
        grid.bounds().points().filter(is_near).for_each(|point| labels[grid.index(point)] = label);
        thrifty.paint(0, &grid.array(labels)).unwrap();
        let mut plain = thrifty.clone();
        plain.tables.clear();
        assert_same_table(Layer::Objects, &mut plain, &mut thrifty);
    }
    let table = thrifty.table(Layer::Objects, 0).unwrap();
    assert!(table.column("hidden_share").unwrap().iter().filter(|&&share| share > 0.1).count() > 10);
}

/// The nuclei are stripes, and the spots are wide enough to lie across objects and beyond the reach of a stroke.
#[test]
fn kept_tables_of_cells_and_spots_follow_the_brush() {
    let (folder, mut rng) = (tempfile::tempdir().unwrap(), Rng::with_seed(4));
    let mut thrifty = segmented(&masks(&[60, 70], folder.path(), &mut rng), &[("frames", "0:1"), ("grow", "0")]);
    let grid = thrifty.grid().unwrap();
    let found = thrifty.with_costs(0, Control::new()).unwrap();
    let spot = |[_, y, x]: [i32; 3]| if y % 3 == 0 { 1 + (y / 3 * 10 + x / 7) as u32 } else { 0 };
    found.inner.set_nuclei(&grid, &grid.bounds().points().map(|point| point[2] % 6 < 3).collect::<Vec<_>>());
    found.inner.set_spots(&grid, &grid.bounds().points().map(spot).collect::<Vec<_>>(), found.report);
    let parents = |analysis: &mut Analysis| analysis.table(Layer::Spots, 0).unwrap().column("parent").unwrap().to_vec();
    let before = parents(&mut thrifty);
    for _ in 0..60 {
        let (mut labels, label) = (thrifty.layer(Layer::Objects, 0, None).unwrap(), rng.u32(..12));
        labels[rng.usize(..grid.len())..].iter_mut().take(rng.usize(1..7)).for_each(|own| *own = label);
        thrifty.paint(0, &grid.array(labels)).unwrap();
        let mut plain = thrifty.clone();
        plain.tables.clear();
        [Layer::Objects, Layer::Spots].into_iter().for_each(|layer| assert_same_table(layer, &mut plain, &mut thrifty));
    }
    assert_ne!(parents(&mut thrifty), before);
}

#[test]
fn a_second_run_keeps_the_edits_and_the_numbers_apart() {
    let folder = tempfile::tempdir().unwrap();
    let source = masks(&[60, 70], folder.path(), &mut Rng::with_seed(3));
    let mut analysis = segmented(&source, &[("numbers", "unique")]);
    let free = analysis.layer(Layer::Grown, 0, None).unwrap().iter().position(|&label| label == 0).unwrap();
    analysis.edit(&Edit::parse_list(&format!("add {},{}", free / 70, free % 70)).unwrap(), Control::new()).unwrap();
    analysis.set("gap", "0.05").unwrap();
    analysis.segment(Control::new()).unwrap();
    assert_ne!(analysis.layer(Layer::Objects, 0, None).unwrap()[free], 0);
    let mut labels = analysis.whole_table(Layer::Objects, Control::new()).unwrap().column("label").unwrap().to_vec();
    labels.sort_by(f64::total_cmp);
    assert!(labels.len() == analysis.objects(None) && labels.windows(2).all(|pair| pair[0] < pair[1]));
    analysis.undo(Control::new()).unwrap();
    assert_eq!(analysis.layer(Layer::Objects, 0, None).unwrap()[free], 0);
}
