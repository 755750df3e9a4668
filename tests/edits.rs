//! Random clicks on every kind of result keep the promises of an edit, and undo restores each earlier state.

use convexcut::{Action, Control, Edit, Image, Options, Segmentation, nonconvex_objects, segment};
use ndarray::{ArrayD, Axis, Dimension, IxDyn};
use std::collections::BTreeSet;

/// Overlapping balls, as a share from 0 to 1 with some noise.
fn balls(rng: &mut fastrand::Rng, shape: &[usize]) -> ArrayD<f32> {
    let mut ball = || (shape.iter().map(|&n| rng.f32() * n as f32).collect::<Vec<_>>(), 3.0 + 4.0 * rng.f32());
    let balls: Vec<_> = (0..9).map(|_| ball()).collect();
    ArrayD::from_shape_fn(IxDyn(shape), |at| {
        let distance =
            |centre: &[f32]| (0..shape.len()).map(|a| (at[a] as f32 - centre[a]).powi(2)).sum::<f32>().sqrt();
        let inside = balls.iter().any(|(centre, radius)| distance(centre) < *radius);
        0.8 * f32::from(inside) + 0.2 * rng.f32()
    })
}

fn result(rng: &mut fastrand::Rng, case: usize) -> Segmentation {
    let shape: &[usize] = [&[40, 56][..], &[12, 22, 24], &[1, 30, 30], &[2, 60]][[0, 1, 0, 1, 0, 2, 3][case % 7]];
    let (pixels, mut options) = (balls(rng, shape), Options::default());
    let settings = ["mode=probability", "mode=auto", "mode=superpixels", "mode=probability directions=all", "classes"];
    let image = match settings[case % 5] {
        "classes" => {
            let (other, rest) = (balls(rng, shape), pixels.mapv(|_| 0.5));
            options.set("mode", "probability").and_then(|()| options.set("background", "1")).unwrap();
            Image::with_channels(ndarray::stack(Axis(0), &[rest.view(), pixels.view(), other.view()]).unwrap().view())
        }
        pairs => {
            pairs.split(' ').flat_map(|pair| pair.split_once('=')).for_each(|(k, v)| options.set(k, v).unwrap());
            Image::new(pixels.view())
        }
    };
    let mut image = image.unwrap();
    if case % 3 == 1 {
        image.set_voxel_size(&[2.0, 1.0, 1.0][3 - shape.len()..]).unwrap();
        image.set_region(pixels.mapv(|_| u32::from(rng.f32() > 0.002)).view()).unwrap();
    }
    options.threads = Some(1);
    segment(&image, &options, Control::new()).unwrap()
}

fn click(rng: &mut fastrand::Rng, shape: &[usize]) -> Edit {
    let (action, least) =
        [(Action::Split, 2), (Action::Merge, 2), (Action::Add, 1), (Action::Remove, 1)][rng.usize(..4)];
    let near: Vec<f64> = shape.iter().map(|&n| rng.usize(..n) as f64).collect();
    let count = least + usize::from(rng.u8(..4) == 0);
    let mut point =
        || near.iter().zip(shape).map(|(c, &n)| (c + f64::from(rng.i8(-5..=5))).clamp(0.0, n as f64 - 1.0)).collect();
    Edit::new(action, &(0..count).map(|_| point()).collect::<Vec<Vec<f64>>>()).unwrap()
}

fn numbers(found: &Segmentation, edit: &Edit) -> Vec<u32> {
    edit.points().iter().map(|point| found.labels[&point[..]]).collect()
}

fn is_same(a: &Segmentation, b: &Segmentation) -> bool {
    (&a.labels, &a.classes, &a.objects, &a.notes, a.report, a.edits())
        == (&b.labels, &b.classes, &b.objects, &b.notes, b.report, b.edits())
}

fn check(before: &Segmentation, after: &Segmentation, edit: &Edit, [low, high]: [&[usize]; 2]) {
    let (old, new) = (numbers(before, edit), numbers(after, edit));
    let distinct = new.iter().filter(|&&number| number != 0).collect::<BTreeSet<_>>().len();
    assert!(match edit.action() {
        Action::Split => distinct == new.len(),
        Action::Merge => distinct == 1 && !new.contains(&0),
        Action::Add => !new.contains(&0),
        _ => distinct == 0,
    });
    for (at, &was) in before.labels.indexed_iter().filter(|(at, was)| after.labels[at] != **was) {
        assert!(was == 0 || old.contains(&was), "another object lost a pixel");
        assert!(after.labels[&at] == 0 || new.contains(&after.labels[&at]), "another object gained a pixel");
        assert!((0..at.ndim()).all(|axis| (low[axis]..high[axis]).contains(&at[axis])));
    }
    let bent = |found: &Segmentation| nonconvex_objects(found.labels.view(), found.problem.directions()).unwrap();
    assert_eq!(bent(after), [0u32; 0]);
    let table = convexcut::measure(after.labels.view(), None, None, &Options::default()).unwrap();
    let column = |of: fn(&convexcut::Object) -> f64| after.objects.iter().map(of).collect::<Vec<_>>();
    assert_eq!(table.column("label").unwrap(), column(|object| object.label.into()));
    assert_eq!(table.column("pixels").unwrap(), column(|object| object.pixels as f64));
    for (&class, &number) in after.classes.iter().flatten().zip(&after.labels) {
        assert_eq!(u32::from(class), after.objects.iter().find(|own| own.label == number).map_or(1, |own| own.class));
    }
    assert_eq!(after.report.objects, after.objects.len());
    assert_eq!((&after.solution, after.report.lower_bound), (&before.solution, before.report.lower_bound));
}

#[test]
fn random_clicks_keep_every_promise() {
    let (mut made, mut refused) = (0, 0);
    for case in 0..35 {
        let mut rng = fastrand::Rng::with_seed(case as u64);
        let mut states = vec![result(&mut rng, case)];
        let mut found = states[0].clone();
        for _ in 0..25 {
            let (edit, before) = (click(&mut rng, found.labels.shape()), &states[states.len() - 1]);
            println!("case {case}: {edit}");
            match found.edit(&edit) {
                Ok(change) => {
                    check(before, &found, &edit, [&change.box_min, &change.box_max]);
                    states.push(found.clone());
                    made += 1;
                }
                Err(refusal) => {
                    println!("{refusal}");
                    assert!(is_same(before, &found));
                    refused += 1;
                }
            }
        }
        let mut again = states[0].clone();
        again.replay(&Edit::parse_list(&Edit::to_json(found.edits())).unwrap(), 1).unwrap();
        assert!(is_same(&again, &found));
        for state in states.iter().rev().skip(1) {
            found.undo().unwrap();
            assert!(is_same(state, &found));
        }
        assert!(found.undo().is_err());
    }
    assert!(made > 600 && refused > 20, "{made} made, {refused} refused");
}

/// Rows of squares, 10 pixels wide and 16 apart, segmented as a mask.
fn squares(across: usize) -> Segmentation {
    let inside = |at: usize| (3..13).contains(&(at % 16));
    let mask = ndarray::Array2::from_shape_fn((16 * across, 16 * across), |(y, x)| u8::from(inside(y) && inside(x)));
    segment(&Image::new(mask.view()).unwrap(), &Options::default(), Control::new()).unwrap()
}

#[test]
fn among_thousands_of_edits_a_contradiction_names_the_first_edit_that_it_breaks() {
    let mut found = squares(10);
    let parse = |text: &str| Edit::parse_list(text).unwrap();
    found.replay(&parse("split 8,5 8,10; split 7,5 7,10"), 1).unwrap();
    let confirmations: String =
        (0..10_000).map(|at| format!("add {},{};", 24 + at % 9 * 16, 8 + at % 10 * 16)).collect();
    found.replay(&parse(&confirmations), 1).unwrap();

    let merge = &parse("merge 9,4 9,11")[0];
    assert!(found.edit(merge).unwrap_err().to_string().contains("the earlier edit \"split 8,5 8,10\""));
    while found.edits().len() > 1 {
        found.undo().unwrap();
    }
    assert!(found.edit(merge).unwrap_err().to_string().contains("the earlier edit \"split 8,5 8,10\""));
    found.undo().unwrap();
    assert_eq!(found.edit(merge).unwrap().message, "The points already lie in object 1.");
    assert_eq!(found.edit(&parse("split 4,8 12,8")[0]).unwrap().message, "Split object 1 into objects 1 and 101.");
}
