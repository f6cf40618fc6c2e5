use proptest::test_runner::{Config, RngSeed};
use reliab_core::{Complex, Reliable};
use reliab_linalg::{Apply, Csr, Operator, Scalar};

pub type Wide = Complex<f64>;

pub fn config(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// A small deterministic generator, so that proptest has only a seed and some sizes to shrink.
pub struct Numbers(pub u64);

impl Numbers {
    pub fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.0 >> 33) as usize % bound
    }

    pub fn scalar<T: Scalar>(&mut self) -> T {
        let mut part = || self.below(2001) as f64 / 1000.0 - 1.0;
        T::narrow(Complex::new(part(), part()))
    }

    pub fn vector<T: Scalar>(&mut self, len: usize) -> Vec<T> {
        (0..len).map(|_| self.scalar()).collect()
    }

    /// Diagonals with gaps, and scattered entries in some rows, so that both kinds of slice occur.
    pub fn matrix<T: Scalar>(&mut self, size: usize, diagonal: f64) -> Csr<T> {
        let offsets = [-1, 1, -16 - self.below(40) as isize, 16 + self.below(40) as isize];
        let mut entries = Vec::new();
        for i in 0..size {
            entries.push((i, i, T::from_f64(diagonal)));
            for j in offsets.iter().filter_map(|&offset| i.checked_add_signed(offset)) {
                if j < size && self.below(10) > 0 {
                    entries.push((i, j, self.scalar()));
                }
            }
            if i / 40 % 3 == 2 {
                entries.extend([(); 3].map(|()| (i, self.below(size), self.scalar())));
            }
        }
        Csr::from_triplets(size, size, &entries).unwrap()
    }
}

pub fn plain_product<T: Scalar>(a: &Csr<T>, x: &[T]) -> Vec<Wide> {
    (0..a.rows())
        .map(|i| a.row_entries(i).map(|(j, value)| value.widen() * x[j].widen()).sum())
        .collect()
}

pub fn applied<T: Scalar>(a: &impl Operator<T>, x: &[T]) -> Vec<T> {
    let a = Reliable::from_ref(a);
    let mut y = Reliable::new(vec![T::from_f64(f64::NAN); a.shape().0]);
    a.apply(Reliable::from_ref(x), &mut y);
    y.into_inner()
}

pub fn on_threads<R: Send>(threads: usize, work: impl FnOnce() -> R + Send) -> R {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(work)
}

pub fn widened<T: Scalar>(x: &[T]) -> Vec<Wide> {
    x.iter().map(|entry| entry.widen()).collect()
}

#[track_caller]
pub fn assert_close<T: Scalar>(actual: &[T], expected: &[Wide], roundings: usize) {
    assert_eq!(actual.len(), expected.len());
    for (i, (actual, expected)) in actual.iter().zip(expected).enumerate() {
        let tolerance = 8.0 * T::EPSILON * roundings as f64 * (1.0 + expected.norm());
        assert!(
            (actual.widen() - expected).norm() <= tolerance,
            "entry {i}: {actual} against {expected}"
        );
    }
}

macro_rules! for_each_scalar {
    ($check:ident($($argument:expr),*)) => {{
        $check::<f32>($($argument),*);
        $check::<f64>($($argument),*);
        $check::<reliab_core::Complex<f32>>($($argument),*);
        $check::<reliab_core::Complex<f64>>($($argument),*);
    }};
}
pub(crate) use for_each_scalar;
