use super::features::{CHOICES, COUNT, Detrended, slab_weights};
use super::kernel::{Matrix, Offsets};
use super::*;

/// Noisy discs, with a missing corner.
fn discs([height, width]: [usize; 2]) -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(3);
    let value = |(y, x): (usize, usize)| match (y % 24).abs_diff(12).pow(2) + (x % 24).abs_diff(12).pow(2) {
        _ if y + x < 5 => f32::NAN,
        square => f32::from(square < 64) + 0.1 * random.f32(),
    };
    (0..height * width).map(|pixel| (pixel / width, pixel % width)).map(value).collect()
}

fn embedded(instructions: Instructions) -> Network {
    Network::new(&Model::embedded().unwrap().weights(), instructions)
}

fn answer(network: &Network, shape: [usize; 2]) -> [Vec<f32>; 5] {
    let grey = discs(shape);
    network.run(
        shape,
        &Detrended::new(shape, &grey, None).features(0.8, 0.03, None),
        Hints::default(),
        &Watch::default(),
    )
}

fn every_set() -> impl Iterator<Item = (&'static str, Instructions)> {
    Instructions::available().into_iter().chain([("emulated", Instructions::Emulated)])
}

#[test]
fn every_instruction_set_gives_the_plain_product() {
    let mut random = fastrand::Rng::with_seed(1);
    let numbers: Vec<f32> = (0..4096).map(|_| random.f32() - 0.5).collect();
    let (taps, weight) = ([&numbers[..], &numbers[700..]], |output: usize, input: usize| numbers[output * 14 + input]);
    let rows: Vec<f32> = (0..14 * 64).map(|i| weight(i % 64, i / 64)).collect();
    for (name, instructions) in every_set() {
        for pixels in 1..24 {
            let (matrix, mut sums) = (Matrix::from_rows(instructions, 64, &rows), vec![0.25; pixels * 64]);
            let (offsets, mut outputs) = (Offsets { bias: taps[1], added: Some(taps[0]), floor: -0.1 }, sums.clone());
            matrix.accumulate(&taps, 5, &mut sums);
            matrix.apply(&taps, 5, offsets, &mut outputs);
            for (i, (sum, output)) in sums.iter().zip(outputs).enumerate() {
                let product: f32 = (0..14).map(|k| weight(i % 64, k) * taps[k / 7][i / 64 * 5 + k % 7]).sum();
                let wanted = (product + taps[1][i % 64] + taps[0][i]).max(-0.1);
                assert!(
                    (sum - 0.25 - product).abs() < 1e-5 && (output - wanted).abs() < 1e-5,
                    "{name}, {pixels} pixels"
                );
            }
        }
    }
}

#[test]
fn passing_over_zeros_changes_no_digit() {
    let mut random = fastrand::Rng::with_seed(5);
    let rows: Vec<f32> = (0..128 * 96).map(|_| random.f32() - 0.5).collect();
    for (name, instructions) in every_set() {
        let matrices = [false, true].map(|sparse| Matrix::new(instructions, 96, &rows, sparse));
        for (pixels, share) in (1..24).zip([0.0, 0.03, 0.3, 1.0].into_iter().cycle()) {
            let inputs: Vec<f32> = (0..2000).map(|_| (random.f32() + share - 1.0).max(0.0)).collect();
            let [dense, sparse] = matrices.each_ref().map(|matrix| {
                let (offsets, mut outputs) =
                    (Offsets { bias: &rows, added: None, floor: -9.0 }, vec![f32::NAN; pixels * 96]);
                matrix.apply(&[&inputs, &inputs[100..]], 37, offsets, &mut outputs);
                outputs
            });
            assert!(dense == sparse, "{name}, {pixels} pixels");
        }
    }
}

#[test]
fn winograds_products_give_the_plain_convolution() {
    let mut random = fastrand::Rng::with_seed(2);
    let (weights, input): (Vec<f32>, Vec<f32>) = (0..32 * 9 * 16).map(|_| (random.f32() - 0.5, random.f32())).unzip();
    let product = winograd::Winograd::new(Instructions::available()[0].1, 32, &weights);
    for (height, width) in (1..10).flat_map(|height| (1..10).map(move |width| (height, width))) {
        let mut sums = vec![0.25; height * width * 32];
        let mut rows: Vec<&mut [f32]> = sums.chunks_mut(width * 32).collect();
        let offsets = |y: usize| Offsets { bias: &weights, added: (y % 2 == 1).then(|| &weights[y..]), floor: 0.0 };
        product.apply(|y| &input[y * 200..], &Vec::from_iter((0..height).map(offsets)), &mut rows);
        for (i, sum) in sums.iter().enumerate() {
            let (y, x) = (i / 32 / width, i / 32 % width);
            let plain: f32 =
                (0..144).map(|k| weights[i % 32 * 144 + k] * input[(y + k / 48) * 200 + x * 16 + k % 48]).sum();
            let offset = weights[i % 32] + if y % 2 == 1 { weights[y + x * 32 + i % 32] } else { 0.0 };
            assert!((sum - (offset + plain).max(0.0)).abs() < 1e-4, "{height}x{width}, at {i}");
        }
    }
}

#[test]
fn tiles_change_nothing() {
    let mut network = embedded(Instructions::available()[0].1);
    for shape in [[61, 147], [1, 30], [33, 1]] {
        network.tile = 640;
        let whole = answer(&network, shape);
        network.tile = 21;
        let tiled = answer(&network, shape).concat();
        assert!(tiled.iter().zip(whole.concat()).all(|(a, b)| (a - b).abs() < 1e-3), "{shape:?}");
    }
}

#[test]
fn a_very_wide_network_takes_smaller_tiles() {
    let mut layouts = Model::embedded().unwrap().weights().layouts;
    assert!(tile_side(&layouts) > 512, "a field of 512x512 pixels is one tile for the embedded network");
    layouts.iter_mut().for_each(|layout| (layout.shape.channels, layout.pixel_width) = (256, 2));
    let values = layouts.len() * 256 * (tile_side(&layouts) / 2).pow(2);
    assert!((MAX_TILE_VALUES / 2..=MAX_TILE_VALUES).contains(&values));
}

#[test]
fn what_an_earlier_plane_left_in_memory_changes_nothing() {
    let network = embedded(Instructions::available()[0].1);
    let fresh = answer(&network, [37, 50]);
    let mut buffers: Vec<Buffer> = (0..20).map(|size| Buffer::new(1000 + 3000 * size)).collect();
    buffers.iter_mut().for_each(|buffer| buffer.fill(f32::NAN));
    drop(buffers);
    assert_eq!(answer(&network, [37, 50]), fresh);
}

#[test]
fn it_knows_a_disc_by_its_depth_and_size() {
    for (name, instructions) in Instructions::available() {
        let [inside, boundary, depth, fit, size] = answer(&embedded(instructions), [72, 72]);
        let (centre, rim, background) = (36 * 72 + 36, 36 * 72 + 42, 24 * 72 + 24);
        assert!(inside[centre] > 2.0 && inside[rim] > 2.0 && inside[background] < -2.0, "{name}");
        assert!(depth[centre] > 1.0 && depth[rim] < 0.0 && boundary[centre] < -2.0, "{name}");
        assert!(fit[centre] > 1.0 && size[centre].abs() < 0.2, "{name}");
    }
}

#[test]
fn the_pass_that_learns_answers_as_the_network_does() {
    let (weights, grey) = (Model::embedded().unwrap().weights(), discs([48, 48]));
    let other: Vec<f32> = grey.iter().rev().map(|value| 0.3 * value).collect();
    let hints = Hints { membranes: true, slice: true, ..Hints::default() };
    let cases =
        Instructions::available().into_iter().flat_map(|set| (0..CHOICES.len()).map(move |choice| (set, choice)));
    for ((name, instructions), choice) in cases {
        let detrended = Detrended::new([48, 48], &grey, CHOICES[choice].contains(&1).then_some([&other, &grey]));
        let slabs = CHOICES[choice].contains(&2).then_some([&other[..], &grey, &other, &other]);
        let (features, mut rows) = (detrended.features(0.8, 0.03, slabs), vec![[0.0; COUNT]; grey.len()]);
        rows.chunks_mut(48).enumerate().for_each(|(y, row)| features.read(y, 0, row));
        let maps = embedded(instructions).run([48, 48], &features, hints, &Watch::default());
        let tape = TrainingPass::new(&weights, instructions).forwards(rows.clone().into_flattened(), hints);
        for (pixel, outputs) in tape.outputs().iter().enumerate() {
            let mut pairs = outputs.iter().zip(&maps);
            assert!(pairs.all(|(a, map)| (a.clamp(LOWEST, -LOWEST) - map[pixel]).abs() < 2e-3), "{name} {pixel}");
        }
    }
}

#[test]
fn a_damaged_model_is_refused_or_else_runs() {
    let (bytes, mut random) = (Model::embedded().unwrap().weights().to_bytes(), fastrand::Rng::with_seed(4));
    let header = 8 + usize::from(u16::from_le_bytes([bytes[0], bytes[1]]));
    let digits: Vec<usize> = (8..header).filter(|&at| bytes[at].is_ascii_digit()).collect();
    for round in 0..400 {
        let mut damaged = bytes.clone();
        match round % 8 {
            0 => damaged.truncate(random.usize(..bytes.len())),
            1 => damaged[random.usize(header..bytes.len())] ^= 1 << random.u8(..8),
            2 => damaged[random.usize(..header)] = random.u8(..),
            _ => damaged[digits[random.usize(..digits.len().min(150))]] = random.digit(10) as u8,
        }
        match Model::from_bytes(&damaged) {
            Ok(model) => assert!(round % 8 > 1 && answer(model.network(), [9, 9])[0].iter().all(|it| it.is_finite())),
            Err(error) => assert!(error.to_string().starts_with("model: "), "{error}"),
        }
    }
}

#[test]
fn features_ignore_gain_and_offset_and_are_zero_without_image() {
    let (shape, grey) = ([40, 50], discs([40, 50]));
    let rows = |gain: f32, offset: f32| {
        let grey: Vec<f32> = grey.iter().map(|value| gain * value + offset).collect();
        let (detrended, mut rows) = (Detrended::new(shape, &grey, None), vec![[0.0; COUNT]; grey.len()]);
        let other: Vec<f32> = grey.iter().rev().copied().collect();
        let slabs = [&other[..], &grey, &grey, &other];
        let features = detrended.features(0.8 * gain, 0.03 * gain, Some(slabs));
        rows.chunks_mut(shape[1]).enumerate().for_each(|(y, row)| features.read(y, 0, row));
        rows.into_flattened()
    };
    let plain = rows(1.0, 0.0);
    assert!(plain[..COUNT] == [0.0; COUNT] && plain.iter().any(|&feature| feature > 1.0));
    for (gain, offset) in [(1e-20, 0.0), (1e25, 0.0), (300.0, -5000.0)] {
        assert!(rows(gain, offset).iter().zip(&plain).all(|(a, b)| (a - b).abs() < 0.01), "{gain} {offset}");
    }
}

#[test]
fn past_the_end_of_a_row_there_is_no_image() {
    let rows = |width: usize| {
        let pad = |row: &[f32]| [row, &vec![f32::NAN; width - 49]].concat();
        let grey: Vec<f32> = discs([40, 49]).chunks(49).flat_map(pad).collect();
        let (detrended, mut rows) = (Detrended::new([40, width], &grey, None), vec![[0.0; COUNT]; 40 * 49]);
        let features = detrended.features(0.8, 0.03, None);
        rows.chunks_mut(49).enumerate().for_each(|(y, row)| features.read(y, 0, row));
        rows
    };
    assert!(rows(49) == rows(52));
}

#[test]
fn slabs_lie_at_their_distances_whatever_the_pitch() {
    for pitch in [0.5, 1.0, 2.2, 8.4, 40.0] {
        let middles = slab_weights(30, 61, pitch)
            .map(|weights| weights.iter().map(|&(slice, weight)| weight * pitch * (slice as f32 - 30.0)).sum::<f32>());
        assert!(middles.iter().zip([-6.5, -2.5, 2.5, 6.5]).all(|(a, b)| (a - b).abs() < 1e-3), "{pitch} {middles:?}");
    }
    assert_eq!(slab_weights(0, 2, 1.0), [0, 0, 1, 1].map(|slice| vec![(slice, 1.0)]));
}
