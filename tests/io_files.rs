//! Label images and problem folders, written and read back.

use convexcut::Problem;
use convexcut::io::{Calibration, ImageFile, LabelWriter, OutputFile, read_problem, write_labels, write_problem};
use ndarray::{Array, Array2, Array3, Array4};
use std::io::Write;

#[test]
fn labels_take_32_bits_only_when_they_must() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("labels.tif");
    for (highest, dtype) in [(65_535, "uint16"), (65_536, "uint32"), (4_000_000_000, "uint32")] {
        let labels = Array2::from_shape_fn((3, 5), |(y, x)| highest - (5 * y + x) as u32);
        write_labels(&path, labels.t(), &Calibration::default()).unwrap();
        let file = ImageFile::open(&path).unwrap();
        assert_eq!((file.dtype(), file.read_labels(0).unwrap()), (dtype, labels.t().to_owned().into_dyn()));
    }
}

#[test]
fn a_late_time_point_widens_the_earlier_ones() {
    let folder = tempfile::tempdir().unwrap();
    let (path, calibration) =
        (folder.path().join("series.tif"), Calibration::from_micrometres(&[2.0, 0.5, 0.25]).unwrap());
    let frames =
        [1000, 100_000, 7].map(|end| Array3::from_shape_fn((2, 401, 399), |(z, y, x)| (z + y * x) as u32 % end));
    let mut writer = LabelWriter::new(&path, &[2, 401, 399], &calibration).unwrap();
    frames.iter().for_each(|frame| writer.push(frame.view()).unwrap());
    assert!(writer.push(Array2::zeros((2, 2)).view()).is_err() && !path.exists());
    writer.finish().unwrap();

    let file = ImageFile::open(&path).unwrap();
    assert_eq!((file.shape().t, file.dtype(), file.calibration()), (3, "uint32", &calibration));
    for (time, frame) in frames.into_iter().enumerate() {
        assert_eq!(file.read_labels(time).unwrap(), frame.into_dyn());
    }
    assert!(file.read_labels(3).unwrap_err().to_string().contains("no time point 4"));
}

#[test]
fn a_problem_reads_back_with_its_costs_and_rules() {
    let (folder, mut rng) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(0));
    for slices in [4, 1] {
        let mut costs = |planes| Array4::from_shape_simple_fn((planes, slices, 5, 6), || rng.f32() - 0.5);
        let (unary, edges) = (costs(4), costs(3));
        let mut potts = Problem::potts(unary.view(), edges.view()).unwrap();
        potts.set_hulls("1=1;3=1,3".parse().unwrap()).unwrap();
        potts.set_directions("0,1,2;1,-1,0".parse().unwrap()).unwrap();
        let mut multicut = Problem::multicut(edges.view()).unwrap();
        multicut.set_directions("all".parse().unwrap()).unwrap();
        multicut.set_convex(false);

        for problem in [potts, multicut] {
            write_problem(folder.path(), &problem).unwrap();
            let labels = Array::from_shape_simple_fn(problem.shape(), || rng.u32(..4));
            let facts = |p: &Problem| {
                (p.energy(labels.view()).unwrap(), p.hulls().clone(), p.directions().clone(), p.is_convex())
            };
            assert_eq!(facts(&read_problem(folder.path()).unwrap()), facts(&problem));
        }
    }
}

#[test]
fn an_output_that_is_not_committed_leaves_no_trace() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("table.csv");
    std::fs::write(&path, "earlier").unwrap();
    let mut output = OutputFile::create(&path).unwrap();
    output.write_all(b"later").and_then(|()| output.flush()).unwrap();
    assert_eq!(std::fs::read_to_string(&path).unwrap(), "earlier");
    drop(output);
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
}
