//! The null vectors that are known before any solve.

use reliab_core::{Reliable, Vector};
use reliab_linalg::distributed::RowBlock;
use reliab_linalg::ordinal::ordinal;
use reliab_linalg::{Apply, Operator, Scalar, Space, VectorOps};

use super::Dense;
use super::probe::noise;
use crate::outer::normalise;
use crate::{Certifier, Error};

/// A row sums to zero if it misses by at most this many roundings. More may be a real leak.
const ROUNDINGS: f64 = 4.0;

/// They are orthonormal.
#[derive(Default)]
pub(crate) struct NullSpace<T: Scalar> {
    pub(super) right: Vec<Dense<T>>,
    /// Those of them that are orthogonal to the range, as all are if A is Hermitian.
    pub(super) left: Vec<Dense<T>>,
}

impl<T: Scalar> NullSpace<T> {
    /// Those that the goal names, or else the constants if the rows sum to zero.
    pub(crate) fn of(a: RowBlock<'_, T>, certifier: &Certifier<'_, T>) -> Result<Self, Error> {
        let (space, mut this) = (certifier.space(), Self::default());
        for (k, given) in certifier.null_space.iter().enumerate() {
            let (mut v, mut product) = (zeros(certifier)?, zeros(certifier)?);
            v.copy_from_slice(given);
            normalise(space, &mut v[..]);
            let mut terms = vec![0.0; given.len()];
            Reliable::from_ref(&a).apply(&v, &mut product);
            a.absolute_product(&v, &mut terms);
            let share = *space.norm(&product) / *space.norm(Reliable::from_ref(&terms[..]));
            // The margin passes a vector or a matrix that was written out with few digits.
            if share > T::EPSILON.cbrt() {
                let (number, share) = (ordinal(k), format!("{share:.0e}"));
                return Err(Error::Parameter(format!(
                    "null vector {number} is none: ‖A v‖ is {share} of ‖|A||v|‖"
                )));
            }
            // Twice is enough for orthogonality.
            (0..2).for_each(|_| project_out(&this.right, &mut v[..], space));
            if normalise(space, &mut v[..]).is_some_and(|left| left > T::EPSILON.sqrt()) {
                this.right.push(v);
            }
        }
        if this.right.is_empty() && rows_sum_to_zero(a) {
            let mut constant = zeros(certifier)?;
            (0..constant.len())
                .filter(|&i| !is_empty(a, i))
                .for_each(|i| constant[i].set(T::one()));
            this.right.extend(normalise(space, &mut constant[..]).map(|_| constant));
        }
        for v in &this.right {
            if is_left_null(a, &v[..], certifier)? {
                this.left.push(v.clone());
            }
        }
        Ok(this)
    }
}

pub(super) fn project_out<T: Scalar>(basis: &[Dense<T>], y: &mut Reliable<[T]>, space: &Space) {
    for v in basis {
        let along: T = *space.dot(&v[..], y);
        y.axpy(-along, v);
    }
}

fn zeros<T: Scalar>(certifier: &Certifier<'_, T>) -> Result<Dense<T>, Error> {
    certifier.agree(|| Ok(Reliable::new(Vector::try_zeros(certifier.x().len())?)))
}

/// Whether the unit vector `v` is orthogonal to the range. For a random `u`, `vᴴA u` is about as
/// large as `‖Aᴴv‖`, and is compared with what it would be if its terms did not cancel.
fn is_left_null<T: Scalar>(
    a: RowBlock<'_, T>,
    v: &Reliable<[T]>,
    certifier: &Certifier<'_, T>,
) -> Result<bool, Error> {
    let (space, mut u, mut product) = (certifier.space(), zeros(certifier)?, zeros(certifier)?);
    u.iter_mut().zip(noise(space, 0)).for_each(|(entry, noise)| entry.set(T::from_f64(noise)));
    Reliable::from_ref(&a).apply(&u, &mut product);
    let along: T = *space.dot(v, &product[..]);
    product.iter_mut().zip(v.iter()).for_each(|(term, v)| *term *= **v);
    Ok(along.magnitude() <= T::EPSILON.sqrt() * *space.norm(&product))
}

#[inline]
pub(super) fn is_empty<T: Scalar>(a: RowBlock<'_, T>, row: usize) -> bool {
    let is_zero = |(_, value): (usize, T)| value == T::zero();
    a.block().row(row).1.iter().all(|&value| value == T::zero()) && a.row_entries(row).all(is_zero)
}

fn rows_sum_to_zero<T: Scalar>(a: RowBlock<'_, T>) -> bool {
    let balanced = |i| {
        let add =
            |(sum, size): (T, f64), (_, value): (_, T)| (sum + value, size + value.magnitude());
        let (sum, size) = a.row_entries(i).fold((T::zero(), 0.0), add);
        sum.magnitude() <= ROUNDINGS * T::EPSILON * size
    };
    a.space().all((0..a.block().rows()).all(balanced))
}
