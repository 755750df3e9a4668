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
        let areas: Vec<_> = heap(&labels).wholes().iter().flatten().map(|whole| pixel_count(whole)).collect();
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
        let before = Heap::new(GRID, &labels[..], Some(&region), [1.0; 3]).unwrap();
        for after in [before.stacked(), before.rounded(), before.without(|number| number % 4 == 0)] {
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
    let area = pixel_count(&heap(&labels).whole(1).unwrap()) as f64;
    assert!((area / (PI * 900.0) - 1.0).abs() < 0.02, "{area}");
}

#[test]
fn a_sphere_loses_the_corner_at_a_satellite_and_a_polygon_keeps_its_own() {
    let sphere = [60.2, 80.4, 40.0, 40.0];
    let with_satellite: Vec<u32> = drawn(&[sphere, [60.0, 122.0, 8.0, 8.0]]).iter().map(|&own| own.min(1)).collect();
    let hull = heap(&with_satellite).stacked();
    let differing = |labels: &[u32]| labels.iter().zip(drawn(&[sphere])).filter(|(a, b)| *a != b).count();
    let (before, after) = (differing(&hull), differing(&heap(&hull).rounded()));
    assert!(3 * after < before, "{before} and {after}");
    for sides in 3..=8 {
        let normals = || (0..sides).map(|side| 0.2 + 2.0 * PI * f64::from(side) / f64::from(sides));
        let holds = |[_, y, x]: [i32; 3]| {
            normals().all(|to| {
                f64::from(y - 60) * crate::math::sin(to) + f64::from(x - 80) * crate::math::sin(to + PI / 2.0) < 28.0
            })
        };
        let polygon: Vec<u32> = GRID.bounds().points().map(|point| holds(point).into()).collect();
        assert!(heap(&polygon).rounded() == polygon, "{sides} sides");
    }
}

#[test]
fn an_object_that_cannot_be_completed_keeps_only_the_corners_at_which_it_is_hidden() {
    // The middle one of nine squares that meet in straight lines has no free outline.
    let square = |[_, y, x]: [i32; 3]| if y < 90 && x < 90 { (y / 30 * 3 + x / 30 + 1) as u32 } else { 0 };
    let squares: Vec<u32> = GRID.bounds().points().map(square).collect();
    let sliver = drawn(&[[60.0, 72.0, 25.0, 25.0], [60.0, 80.0, 28.0, 28.0]]);
    assert!(heap(&squares).whole(5).is_none() && heap(&sliver).whole(1).is_none());
    let rounded = heap(&squares).rounded();
    assert_eq!([[30, 30], [30, 45], [45, 45]].map(|[y, x]| rounded[GRID.index([0, y, x])]), [0, 5, 5]);
    let kept = heap(&sliver).rounded().iter().filter(|&&label| label == 1).count();
    assert!(kept + 2 >= sliver.iter().filter(|&&label| label == 1).count());
}

/// The definition: the background lies between two pixels of an object, or a chain of nearer objects leads back to it.
#[test]
fn the_check_agrees_with_its_definition_on_scattered_labels() {
    let (grid, mut random, mut rings) = (Grid { shape: [1, 3, 6], ndim: 2 }, fastrand::Rng::with_seed(2), 0);
    let steps = Directions::Count(4).steps(&grid).unwrap();
    for _ in 0..3000 {
        let labels: Vec<u32> = (0..grid.len()).map(|_| random.u32(0..10)).collect();
        let mut holds = [[false; 10]; 10];
        for (start, step) in grid.bounds().points().flat_map(|point| steps.iter().map(move |step| (point, step))) {
            let line = (0..).map(|at| [0, 1, 2].map(|axis| start[axis] + at * step[axis]));
            let line: Vec<usize> =
                line.take_while(|&at| grid.contains(at)).map(|at| labels[grid.index(at)] as usize).collect();
            let between = &line[..line.iter().rposition(|&label| label == line[0]).unwrap()];
            between.iter().filter(|&&other| other != line[0]).for_each(|&other| holds[line[0]][other] = true);
        }
        let is_dented = holds.map(|own| own[0]);
        (0..10).filter(|&own| own == 0 || is_dented[own]).for_each(|own| holds[own] = [false; 10]);
        for (via, from, to) in (0..1000).map(|at| (at / 100, at / 10 % 10, at % 10)) {
            holds[from][to] |= holds[from][via] && holds[via][to];
        }
        rings += usize::from((1..10).any(|own| holds[own][own]));
        let expected: Vec<u32> =
            (1..10).filter(|&own| is_dented[own] || holds[own][own]).map(|own| own as u32).collect();
        assert_eq!(impossible_objects(&grid, &labels, &steps).unwrap(), expected, "{labels:?}");
    }
    assert!(rings > 100, "{rings}");
}
