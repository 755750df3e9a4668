use super::check::impossible_objects;
use super::*;
use crate::geometry::{Directions, pixel_count};
use std::f64::consts::PI;

const GRID: Grid = Grid { shape: [1, 120, 160], ndim: 2 };

/// Ellipses as y, x, and half their height and width. Each hides those before it.
fn drawn(ellipses: &[[f64; 4]]) -> Vec<u32> {
    let at = |pixel: usize| {
        let [_, y, x] = GRID.point(pixel).map(f64::from);
        let holds = |&[cy, cx, ry, rx]: &[f64; 4]| ((y - cy) / ry).powi(2) + ((x - cx) / rx).powi(2) < 1.0;
        ellipses.iter().rposition(holds).map_or(0, |index| index as u32 + 1)
    };
    (0..GRID.len()).map(at).collect()
}

fn heap(labels: &[u32]) -> Heap<'_> {
    Heap::new(GRID, labels, None, [1.0; 3]).unwrap()
}

fn impossible(labels: &[u32]) -> Vec<u32> {
    impossible_objects(&GRID, labels, &Directions::Count(16).steps(&GRID).unwrap()).unwrap()
}

#[test]
fn a_hidden_cap_is_restored_and_the_front_object_is_left_alone() {
    for rear in [[60.3, 50.2, 25.0, 25.0], [60.3, 45.2, 20.0, 32.0], [5.0, 50.0, 25.0, 25.0]] {
        let labels = drawn(&[rear, [70.0, 84.0, 24.0, 24.0]]);
        let areas: Vec<_> = heap(&labels).wholes().iter().flatten().map(|whole| pixel_count(&whole.runs)).collect();
        assert!((areas[0] as f64 / (PI * rear[2] * rear[3]) - 1.0).abs() < 0.04, "{rear:?}: {areas:?}");
        assert_eq!(areas[1], labels.iter().filter(|&&label| label == 2).count());
    }
}

#[test]
fn a_sliver_is_not_completed() {
    let labels = drawn(&[[60.0, 72.0, 25.0, 25.0], [60.0, 80.0, 28.0, 28.0]]);
    assert!(heap(&labels).whole(1).is_none());
}

#[test]
fn depths_follow_the_dents_and_give_up_the_smallest_first() {
    let labels = drawn(&[[60.0, 25.0, 20.0, 20.0], [60.0, 50.0, 20.0, 20.0], [60.0, 84.0, 20.0, 20.0]]);
    let heap = heap(&labels);
    assert_eq!(heap.dents.depths(&heap.objects, 9, |_, _| true), [3, 2, 1]);
    assert_eq!(heap.dents.depths(&heap.objects, 2, |_, _| true), [2, 1, 1]);
}

#[test]
fn pieces_are_joined_only_where_they_are_one_body() {
    let bar = [60.0, 80.0, 55.0, 6.0];
    let cut = |rear: [f64; 4]| {
        let mut labels = drawn(&[rear, bar]);
        (0..GRID.len()).filter(|pixel| pixel % 160 > 80).for_each(|at| labels[at] += 2 * u32::from(labels[at] == 1));
        labels
    };
    assert_eq!(heap(&cut([60.0, 82.0, 25.0, 25.0])).pieces(), [[1, 3]]);
    assert_eq!(heap(&cut([60.0, 80.0, 7.0, 50.0])).pieces(), [[1, 3]]);
    assert!(heap(&drawn(&[[60.0, 64.0, 18.0, 18.0], [60.0, 96.0, 18.0, 18.0], bar])).pieces().is_empty());
}

#[test]
fn the_check_refuses_dents_by_the_background_and_rings() {
    let mut labels = drawn(&[[60.0, 50.0, 25.0, 25.0], [60.0, 84.0, 24.0, 24.0]]);
    assert!(impossible(&labels).is_empty());
    labels[GRID.index([0, 60, 84])] = 1;
    assert_eq!(impossible(&labels), [1, 2]);
    labels.iter_mut().filter(|label| **label == 2).for_each(|label| *label = 0);
    assert_eq!(impossible(&labels), [1]);
}

#[test]
fn stacking_any_labels_passes_the_check_and_is_stable() {
    let mut random = fastrand::Rng::with_seed(1);
    for case in 0..60 {
        let mut ellipse = || [120.0, 160.0, 25.0, 25.0].map(|most| 0.4 + most * random.f64());
        let mut labels = drawn(&(0..25).map(|_| ellipse()).collect::<Vec<_>>());
        (0..case).for_each(|_| labels[random.usize(..GRID.len())] = random.u32(..26));
        let region: Vec<bool> =
            (0..GRID.len()).map(|pixel| case % 3 > 0 || pixel / 160 > 40 || pixel % 160 > 70).collect();
        let before = Heap::new(GRID, &labels, Some(&region), [1.0; 3]).unwrap();
        for after in [before.stacked(), before.without(|number| number % 4 == 0)] {
            assert_eq!(impossible(&after), [0u32; 0], "case {case}");
            assert!(after.iter().zip(&region).all(|(&label, &inside)| inside || label == 0));
            assert_eq!(heap(&after).stacked(), after, "case {case}");
        }
    }
}

#[test]
fn an_object_shows_what_a_dropped_one_hid() {
    let rear = [60.3, 50.2, 25.0, 25.0];
    let after = heap(&drawn(&[rear, [70.0, 84.0, 24.0, 24.0]])).without(|number| number == 2);
    assert!(after.iter().zip(drawn(&[rear])).filter(|(a, b)| *a != b).count() < 30);
}

#[test]
fn a_disc_amid_neighbours_that_only_touch_it_is_whole() {
    let mut labels = drawn(&[[60.0, 80.0, 30.0, 30.0]]);
    let sector = |[_, y, x]: [i32; 3]| crate::math::atan2((y - 60).into(), (x - 80).into()) + PI;
    for (pixel, label) in labels.iter_mut().enumerate().filter(|(_, label)| **label == 0) {
        *label = 2 + (sector(GRID.point(pixel)) * 4.0) as u32;
    }
    let area = pixel_count(&heap(&labels).whole(1).unwrap().runs) as f64;
    assert!((area / (PI * 900.0) - 1.0).abs() < 0.02, "{area}");
}
