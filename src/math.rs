//! Elementary functions whose last digits are the same on every platform, so that the labels are the same too.
//!
//! The methods of `f32` and `f64` call the system's library, which may round differently. `clippy.toml` forbids them.

pub(crate) use libm::{
    atan2, cbrtf, exp2, exp2f, hypot, hypotf, log, log1p, log2, log2f, log10, logf, pow, powf, sin, sincosf,
};

/// `e` to the power of `x`: 0 below -88, and infinite from 88.4 on. The function has no branch, so that a loop over
/// pixels vectorises.
#[inline(always)]
pub(crate) fn expf(x: f32) -> f32 {
    // Adding this constant rounds a float to a whole number, which is left in the lowest bits.
    const WHOLE: f32 = (3 << 22) as f32;
    // The logarithm of 2, in two parts of which the first multiplies exactly.
    const LN_2: [f32; 2] = [355.0 / 512.0, (std::f64::consts::LN_2 - 355.0 / 512.0) as f32];
    let x = x.clamp(-88.0, 89.0);
    let shifted = x * std::f32::consts::LOG2_E + WHOLE;
    let rest = x - (shifted - WHOLE) * LN_2[0] - (shifted - WHOLE) * LN_2[1];
    let terms = [1.0 / 720.0, 1.0 / 120.0, 1.0 / 24.0, 1.0 / 6.0, 0.5, 1.0, 1.0];
    let series = terms.iter().fold(1.0 / 5040.0, |sum, term| sum * rest + term);
    series * f32::from_bits(shifted.to_bits().wrapping_add(127) << 23)
}

#[cfg(test)]
mod tests {
    use super::expf;

    #[test]
    fn the_exponential_is_right_to_its_last_digits() {
        for x in (-87_000..=88_000).map(|step| step as f32 / 1000.0) {
            assert!((f64::from(expf(x)) / libm::exp(x.into()) - 1.0).abs() < 2e-7, "{x}");
        }
        assert_eq!([f32::NEG_INFINITY, -88.0, 0.0].map(expf), [0.0, 0.0, 1.0]);
        assert!(expf(88.4) == f32::INFINITY && expf(f32::INFINITY) == f32::INFINITY && expf(f32::NAN).is_nan());
    }
}
