//! The sets of vector instructions, and how much each sums at once.

use pulp::{Simd, WithSimd};

/// A set of vector instructions that this processor has.
#[derive(Clone, Copy, Debug)]
pub enum Instructions {
    #[cfg(target_arch = "x86_64")]
    Avx512(pulp::x86::V4),
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    #[cfg(target_arch = "aarch64")]
    Neon(pulp::aarch64::Neon),
    Portable,
    /// Vectors as wide as AVX-512's, for the tests on processors without it.
    #[cfg(test)]
    Emulated,
}

impl Instructions {
    /// The sets that this processor has, each with its name, the widest first.
    pub fn available() -> Vec<(&'static str, Self)> {
        let sets = [
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V4::try_new().map(|simd| ("avx512", Self::Avx512(simd))),
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V3::try_new().map(|simd| ("avx2", Self::Avx2(simd))),
            #[cfg(target_arch = "aarch64")]
            pulp::aarch64::Neon::try_new().map(|simd| ("neon", Self::Neon(simd))),
            Some(("portable", Self::Portable)),
        ];
        sets.into_iter().flatten().collect()
    }

    /// How many outputs are summed at once.
    pub(super) fn block(self, sparse: bool) -> usize {
        struct Block(bool);
        impl WithSimd for Block {
            type Output = usize;
            fn with_simd<S: Simd>(self, _: S) -> usize {
                shape::<S>(self.0).1 * S::F32_LANES
            }
        }
        self.run(Block(sparse))
    }

    /// Runs `work` in a function that is compiled for these instructions.
    pub fn run<Work: WithSimd>(self, work: Work) -> Work::Output {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(simd) => Simd::vectorize(simd, work),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(simd) => Simd::vectorize(simd, work),
            #[cfg(target_arch = "aarch64")]
            Self::Neon(simd) => Simd::vectorize(simd, work),
            Self::Portable => Simd::vectorize(pulp::Scalar, work),
            #[cfg(test)]
            Self::Emulated => Simd::vectorize(pulp::Scalar512b, work),
        }
    }
}

/// How many pixels are summed at once, and how many vectors of outputs for each.
/// A sparse matrix may take fewer pixels, because those have more zeros in common.
pub(super) const fn shape<S: Simd>(sparse: bool) -> (usize, usize) {
    match S::F32_LANES {
        16 => (8, 2),
        8 if sparse => (3, 4),
        8 => (6, 2),
        4 => (6, 4),
        _ => (2, 16),
    }
}
