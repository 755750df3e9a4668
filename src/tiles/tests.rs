//! The joining and the plan, against their definitions on small cases.

use super::enlarge::Enlargement;
use super::estimates::Margins;
use super::join::settle;
use super::piece::{Piece, Shapes, split};
use super::plan::{cores, cores_round};
use super::record::Record;
use crate::analysis::{Analysis, Source};
use crate::geometry::{Bounds, Directions, Point, Run, points};
use crate::io::ImageFile;
use crate::options::Options;
use crate::problem::Exits;
use std::collections::BTreeSet;

fn ball(centre: Point, radius: f64, ndim: usize) -> Piece {
    let near = Bounds::at(centre).grown(radius as i32 + 1);
    let near = if ndim == 2 { near.in_slice(centre[0]) } else { near };
    let is_inside = |at: &Point| f64::from((0..3).map(|a| (at[a] - centre[a]).pow(2)).sum::<i32>()) < radius * radius;
    Piece::new(Run::joined(near.points().filter(is_inside)), Vec::new(), 1, 0.5)
}

fn shapes(ndim: usize) -> Shapes {
    Shapes { ndim, directions: Directions::Auto }
}

fn is_whole_and_convex(piece: &Piece, ndim: usize) -> bool {
    let steps = shapes(ndim).steps(&piece.bounds).unwrap();
    shapes(ndim).components(&piece.runs).len() == 1 && Exits::default().is_convex(&piece.runs, &steps)
}

fn offers(tile: usize, pieces: Vec<Piece>) -> Record {
    let mut record = Record { layers: [pieces, Vec::new()], ..Record::default() };
    record.facts.tile = tile;
    record
}

fn analysis(path: &str) -> Analysis {
    Analysis::new(&Source::of_file(ImageFile::open(path).unwrap()), &Options::default()).unwrap()
}

#[test]
fn splitting_runs_agrees_with_sets() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..200 {
        let mut set = || Bounds { low: [0; 3], high: [2, 3, 9] }.points().filter(|_| random.bool()).collect();
        let [a, b]: [BTreeSet<Point>; 2] = [set(), set()];
        let (common, rest) = split(&Run::joined(a.clone()), &Run::joined(b.clone()));
        assert!(points(&common).eq(a.intersection(&b).copied()) && points(&rest).eq(a.difference(&b).copied()));
    }
}

#[test]
fn a_twin_is_dropped_and_a_neighbour_is_cut_along_a_line() {
    let [first, twin, beside] = [16, 17, 37].map(|x| ball([0, 20, x], 12.0, 2));
    let (earlier, later) = (offers(0, vec![first]), offers(1, vec![twin, beside.clone()]));
    let kept = settle(&analysis("data/sample/nuclei.tif"), &later, &[&earlier, &later]).unwrap();
    let [only] = &kept.layers[0][..] else { panic!("{} are kept", kept.layers[0].len()) };
    assert!(points(&only.runs).eq(points(&beside.runs).filter(|at| at[2] >= 29)));
}

#[test]
fn tiles_that_disagree_keep_no_pixel_twice_and_only_convex_objects() {
    let (mut random, mut trimmed) = (fastrand::Rng::with_seed(2), 0);
    for (ndim, path) in [(2, "data/sample/nuclei.tif"), (3, "tests/front_ends/stack.tif")] {
        let mut any = || {
            let centre = [if ndim == 2 { 0 } else { random.i32(10..30) }, random.i32(50..90), random.i32(50..120)];
            Piece { depth: random.i32(-3..3), ..ball(centre, 3.0 + 6.0 * random.f64(), ndim) }
        };
        let all: Vec<Record> = (0..4).map(|tile| offers(tile, (0..12).map(|_| any()).collect())).collect();
        let (near, mut taken) = (Vec::from_iter(&all), BTreeSet::new());
        for own in &all {
            for piece in &settle(&analysis(path), own, &near).unwrap().layers[0] {
                assert!(is_whole_and_convex(piece, ndim) && points(&piece.runs).all(|point| taken.insert(point)));
                trimmed += usize::from(!own.layers[0].contains(piece));
            }
        }
    }
    assert!(trimmed > 10, "{trimmed}");
}

#[test]
fn records_come_back_from_their_bytes_and_damage_is_seen() {
    let cell = Piece { nuclei: ball([3, 9, 9], 2.0, 3).runs, depth: -4, is_cut: true, ..ball([3, 9, 9], 3.5, 3) };
    let records = [offers(7, vec![cell]), Record::default()];
    let mut bytes = records.each_ref().map(Record::to_bytes).concat();
    assert_eq!(Record::from_bytes(&bytes).unwrap(), records);
    assert!(Record::from_bytes(&bytes[..bytes.len() - 1]).is_err());
    bytes[40] ^= 1;
    assert!(Record::from_bytes(&bytes).is_err());
}

#[test]
fn cores_cover_the_area_once_and_their_windows_fit() {
    let (mut random, mut planned) = (fastrand::Rng::with_seed(3), 0);
    for _ in 0..300 {
        let low = [(); 3].map(|()| random.i32(0..2) * random.i32(0..90));
        let area = Bounds { low, high: low.map(|c| c + random.i32(1..400)) };
        let mut margins = Margins { width: [(); 3].map(|()| random.i32(2..20)), period: [64; 3] };
        let most = random.usize(50_000..3_000_000);
        let Some(all) = cores(area, &mut margins, most) else { continue };
        assert_eq!(all.iter().map(Bounds::volume).sum::<usize>(), area.volume());
        assert_eq!(all.iter().fold(Bounds::EMPTY, |sum, core| sum.union(core)), area);
        assert!(all.iter().all(|&core| margins.around(core, &area).volume() <= most), "{area:?} {margins:?} {most}");
        planned += usize::from(all.len() > 1);
    }
    assert!(planned > 100, "{planned}");
}

#[test]
fn the_glass_between_two_pieces_of_tissue_is_left_out() {
    let block = |y: i32, x: i32| Bounds { low: [0, y, x], high: [1, y + 16, x + 16] };
    let (area, margins) =
        (Bounds { low: [0; 3], high: [1, 2000, 2000] }, Margins { width: [0, 32, 32], period: [64; 3] });
    let found = cores_round(&mut [block(0, 0), block(1900, 1900), block(16, 16)], &margins, &area);
    assert_eq!(found, [block(0, 0).union(&block(16, 16)), block(1900, 1900)]);
}

#[test]
fn an_enlarged_object_is_convex_and_keeps_its_size_and_place() {
    for factor in [[1, 4, 4], [1, 2, 2]] {
        let (ndim, coarse, piece) = (2, Bounds { low: [0; 3], high: [1, 40, 40] }, ball([0, 20, 20], 12.3, 2));
        let window = Bounds { low: [0; 3], high: std::array::from_fn(|axis| coarse.high[axis] * factor[axis]) };
        let large = Enlargement { factor, coarse, window, shapes: &shapes(ndim) }.of(&piece).unwrap().unwrap();
        let ratio = large.pixels() as f64 / piece.pixels() as f64 / f64::from(factor.iter().product::<i32>());
        assert!(is_whole_and_convex(&large, ndim) && (0.99..1.05).contains(&ratio), "{factor:?}: {ratio}");
        assert_eq!(large.bounds.low[2] + large.bounds.high[2], 41 * factor[2]);
    }
}
