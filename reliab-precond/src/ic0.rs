//! Incomplete Cholesky on the pattern of the matrix, shifted until it exists.

use reliab_linalg::{Csr, Error, Scalar, fallible, interrupt};

use super::{Factors, Ilu0};

/// The first shift. Each next one is twice the last.
const FIRST_SHIFT: f64 = 1.0 / 1024.0;

/// With a larger shift the factors are little better than the diagonal.
const LAST_SHIFT: f64 = 4.0;

/// IC(0): a positive definite preconditioner `L D Lᴴ` for a Hermitian matrix, which cannot break
/// down.
///
/// It factors `A + α diag(A)` with the first `α` of 0, 2⁻¹⁰, 2⁻⁹, … 4 for which every pivot is
/// safely positive. If there is none, it is the modulus of the diagonal, with 1 for a zero.
///
/// Manteuffel, *An incomplete factorization technique for positive definite linear systems* (1980).
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Ic0 {
    elimination: Ilu0,
}

impl Ic0 {
    /// Factors of the whole matrix.
    pub const fn new() -> Self {
        Self { elimination: Ilu0::new() }
    }

    /// As [`Ilu0::blocks`].
    #[must_use]
    pub const fn blocks(self, blocks: usize) -> Self {
        Self { elimination: self.elimination.blocks(blocks) }
    }

    /// Factors `a`, which must store both triangles.
    #[inline(never)]
    pub fn factor<T: Scalar>(self, a: &Csr<T>) -> Result<Factors<T>, Error> {
        let diagonal = fallible::collect((0..a.square_size()?).map(|i| a.get(i, i).widen().re))?;
        if diagonal.iter().all(|&entry| entry > 0.0) {
            let doubling = std::iter::successors(Some(FIRST_SHIFT), |shift| Some(2.0 * shift));
            for shift in std::iter::once(0.0).chain(doubling.take_while(|&s| s <= LAST_SHIFT)) {
                match self.shifted(a, shift) {
                    Ok(factors) if is_definite(&factors, &diagonal) => return Ok(factors),
                    Ok(_) | Err(Error::ZeroPivot { .. }) => {}
                    Err(error) => return Err(error),
                }
            }
        }
        let modulus = |entry: &f64| {
            let modulus = T::from_f64(entry.abs());
            let invertible = T::from_f64(entry.recip()).is_finite();
            if invertible { modulus } else { T::one() }
        };
        let moduli = fallible::collect(diagonal.iter().map(modulus))?;
        self.elimination.factor(&Csr::from_diagonal(&moduli)?)
    }

    /// For a Hermitian matrix, elimination gives `U = D Lᴴ`.
    fn shifted<T: Scalar>(self, a: &Csr<T>, shift: f64) -> Result<Factors<T>, Error> {
        if shift == 0.0 {
            return self.elimination.factor(a);
        }
        interrupt::poll()?;
        let factor = T::from_f64(1.0 + shift);
        let shifted = a.map(|i, j, value| if i == j { factor * value } else { value })?;
        self.elimination.factor(&shifted)
    }
}

/// Whether each pivot is positive by more than the cancellation in it can explain.
fn is_definite<T: Scalar>(factors: &Factors<T>, diagonal: &[f64]) -> bool {
    let growth = |(reciprocal, entry): (T, &f64)| reciprocal.widen().re * entry;
    let mut growths = factors.reciprocal_pivots().zip(diagonal).map(growth);
    growths.all(|growth| growth > 0.0 && growth < T::EPSILON.powf(-0.75))
}
