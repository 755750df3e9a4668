//! Seeded tests of the shapes: damaged files give a result or an error, and any window has the pixels of a naive test.

use super::drawing::{Drawing, Position};
use super::{geojson, roi};
use crate::geometry::Bounds;
use crate::io::metadata::fuzz::{mutate, rounds};
use fastrand::Rng;

const GEOJSON: &str = r#"{"type": "FeatureCollection", "features": [{"type": "Feature", "geometry": {"plane": {"z": 1},
 "type": "MultiPolygon", "coordinates": [[[[0, 0], [20, 1.5], [9, 30], [0, 0]], [[5, 5], [9, 5], [9, 9]]]]}}]}"#;
const WINDOW: Bounds = Bounds { low: [0, 2, 3], high: [1, 22, 19] };

fn rois() -> Vec<Vec<u8>> {
    let with = |kind: u8, path_len: u8, body: Vec<u8>| {
        let mut bytes = [&b"Iout\0\xE4"[..], &[kind, 0, 0, 1, 0, 2, 0, 20, 0, 30, 0, 3], &[0; 46]].concat();
        bytes[39] = path_len;
        [bytes, body].concat()
    };
    let path = [0f32, 1.0, 1.0, 1.0, 20.0, 2.0, 3.0, 9.0, 9.0, 15.0, 25.0, 3.0, 20.0, 4.0].map(f32::to_be_bytes);
    vec![with(2, 0, Vec::new()), with(0, 0, vec![0, 0, 0, 9, 0, 4, 0, 0, 0, 1, 0, 9]), with(1, 14, path.concat())]
}

#[test]
fn damaged_shapes_do_not_panic() {
    let (mut rng, rois, rounds, mut filled) = (Rng::with_seed(5), rois(), rounds(20_000), [0; 4]);
    for round in 0..rounds {
        let (mut drawing, mut pixels) = (Drawing::default(), vec![false; WINDOW.volume()]);
        let read = match rois.get(round % 4) {
            Some(valid) => roi::add(&mut drawing, &mutate(&mut rng, valid, false)),
            None => geojson::add(&mut drawing, &String::from_utf8_lossy(&mutate(&mut rng, GEOJSON.as_bytes(), true))),
        };
        drawing.shapes.iter().for_each(|shape| shape.fill(WINDOW, &mut pixels));
        filled[round % 4] += usize::from(read.is_ok() && pixels.contains(&true));
    }
    assert!(filled.iter().all(|&count| (rounds / 100..rounds / 4).contains(&count)), "{filled:?}");
    for valid in rois {
        assert!((0..valid.len()).all(|len| roi::add(&mut Drawing::default(), &valid[..len]).is_err()));
    }
}

#[test]
fn a_pixel_is_filled_if_a_ray_from_its_centre_crosses_an_odd_number_of_edges() {
    let mut rng = Rng::with_seed(6);
    for _ in 0..300 {
        let mut ring = |_| (0..rng.usize(3..8)).map(|_| [0, 1].map(|_| 40.0 * rng.f64() - 8.0)).collect();
        let (rings, mut drawing): (Vec<Vec<[f64; 2]>>, _) = ((0..2).map(&mut ring).collect(), Drawing::default());
        drawing.add(rings.clone(), Position::default()).unwrap();
        let mut pixels = vec![false; WINDOW.volume()];
        drawing.shapes[0].fill(WINDOW, &mut pixels);
        let is_inside = |point: [i32; 3]| {
            let [_, y, x] = point.map(|at| f64::from(at) + 0.5);
            let edges = rings.iter().flat_map(|ring| ring.iter().zip(ring.iter().cycle().skip(1)));
            let crossed = edges
                .filter(|(a, b)| (a[1] < x) != (b[1] < x) && a[0] + (x - a[1]) / (b[1] - a[1]) * (b[0] - a[0]) < y);
            crossed.count() % 2 == 1
        };
        assert!(WINDOW.points().map(is_inside).eq(pixels.iter().copied()));
        assert!(drawing.shapes[0].reaches(WINDOW) || !pixels.contains(&true));
    }
}
