use super::*;
use crate::image::Image;
use crate::options::{CellShape, Options};
use crate::segment::segment;
use crate::segmentation::Segmentation;
use ndarray::{Array2, Array3};

/// Two squares side by side, with their middles at 8,8 and 8,24.
fn two_squares() -> Segmentation {
    let inside = |at: usize| (3..13).contains(&(at % 16));
    let mask = Array2::from_shape_fn((16, 32), |(y, x)| u8::from(inside(y) && inside(x)));
    segment(&Image::new(mask.view()).unwrap(), &Options::default(), Control::new()).unwrap()
}

fn edits(text: &str) -> Vec<Edit> {
    Edit::parse_list(text).unwrap()
}

#[test]
fn a_window_shows_the_points_and_takes_the_numbers_of_the_whole_image() {
    let mut found = two_squares();
    (found.history.origin, found.history.least_new_number) = ([0, 100, 200], 50);
    let change = found.replay(&edits("split 8,5 8,10"), 1).unwrap();
    assert_eq!((&change.message[..], change.box_min), ("Split object 1 into objects 1 and 50.", vec![3, 3]));

    let mut refusal = |text: &str| found.replay(&edits(text), 1).unwrap_err().to_string();
    let contradiction = "edit 1 (merge 108,205 108,210): it contradicts the earlier edit \"split 108,205 108,210\"";
    assert!(refusal("merge 8,5 8,10").starts_with(contradiction));
    assert!(refusal("add 16,0").ends_with("[116, 200] lies outside the window of the shape [16, 32] at [100, 200]"));
    assert_eq!(found.undo().unwrap().message, "Undid \"split 108,205 108,210\".");
}

#[test]
fn a_shift_keeps_the_time_and_refuses_points_that_it_cannot_move() {
    let edit = &edits("merge@2 5,6 7,8")[0];
    assert_eq!(edit.shifted(&[-5, 10]).unwrap().to_string(), "merge@2 0,16 2,18");
    for by in [&[-6, 0][..], &[0, i64::MAX], &[0, 0, 0]] {
        assert!(edit.shifted(by).is_err(), "{by:?}");
    }
}

#[test]
fn a_cancelled_replay_leaves_nothing_behind() {
    let (mut found, cancel) = (two_squares(), CancelToken::new());
    let (labels, objects) = (found.labels.clone(), found.objects.clone());
    let many = edits(&"remove 8,7; add 8,8;".repeat(100_000));
    std::thread::scope(|scope| {
        let replay = scope.spawn(|| found.replay_watched(&many, 1, &cancel));
        std::thread::sleep(std::time::Duration::from_millis(300));
        cancel.cancel();
        assert_eq!(replay.join().unwrap().unwrap(), None);
    });
    assert_eq!((&found.labels, &found.objects, found.edits()), (&labels, &objects, &[][..]));
    assert_eq!(found.replay(&edits("remove 8,7; add 8,8"), 1).map(|_| found.labels[[8, 8]]).unwrap(), 3);
}

#[test]
fn undo_restores_the_cells_and_their_nuclei() {
    // The first channel shows two nuclei, and the second their cells, which touch.
    let to_middle = |y: usize, x: usize| y.abs_diff(28).pow(2) + x.abs_diff(36).min(x.abs_diff(76)).pow(2);
    let pixels = Array3::from_shape_fn((2, 56, 112), |(channel, y, x)| {
        1000.0 * f32::from(to_middle(y, x) <= [64, 400][channel]) + ((7 * y + 13 * x) % 11) as f32
    });
    let (nuclei, cells) = ("1".to_string(), "2".to_string());
    let options = Options { nuclei, cells, cell_shape: CellShape::Convex, ..Options::default() };
    let mut found = segment(&Image::with_channels(pixels.view()).unwrap(), &options, Control::new()).unwrap();
    let state = |found: &Segmentation| (found.labels.clone(), found.nuclei().unwrap(), found.objects.clone());
    let mut states = Vec::new();
    for edit in edits("merge 28,36 28,76; merge 28,36 28,76; remove 28,56; add 28,30; split 24,36 32,36") {
        states.push(state(&found));
        found.edit(&edit).unwrap();
        assert_ne!(states.last().unwrap().1, found.nuclei().unwrap(), "{edit}");
    }
    while let Some(earlier) = states.pop() {
        found.undo().unwrap();
        assert_eq!(state(&found), earlier);
    }
}
