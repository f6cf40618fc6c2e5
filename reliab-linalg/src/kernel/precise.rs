//! The kernels that judge a solution: a compensated residual, and the sizes of its terms.

use std::array;

use pulp::Simd;
use reliab_core::Field;

use super::lanes::{Lanes, dispatched};
use super::product::Clamped;
use crate::compensated::Compensated;
use crate::sparse::Sparsity;
use crate::team::by_chunks;

/// A row of at least `LONG` entries has so many sums side by side, on any processor.
const SUMS: usize = 4;
const LONG: usize = 16;

pub(super) fn residual<T: Lanes>(sparsity: &Sparsity, values: &[T], x: &[T], b: &[T], r: &mut [T]) {
    sparsity.assert_fits(x.len(), r.len());
    by_chunks(r, |rows, r| chunk(sparsity, values, x, &b[rows.clone()], rows.start, r));
}

// Dispatch makes `mul_add` an instruction where the processor has one.
dispatched!(chunk = chunk_with<'a, T>(
    sparsity: &'a Sparsity, values: &'a [T], x: &'a [T], b: &'a [T], first: usize, r: &'a mut [T],
));

#[inline(always)]
fn chunk_with<T: Lanes, S: Simd>(
    _: S,
    sparsity: &Sparsity,
    values: &[T],
    x: &[T],
    b: &[T],
    first: usize,
    r: &mut [T],
) {
    let Some(x) = Clamped::new(x) else {
        return r.copy_from_slice(b);
    };
    for (((columns, values), b), r) in sparsity.rows_from(first, values).zip(b).zip(r) {
        let mut sum = Compensated::new(b.widen());
        let done = if columns.len() >= LONG { columns.len() / SUMS * SUMS } else { 0 };
        if done > 0 {
            let mut sums = Compensated::<SUMS>::default();
            for (columns, values) in
                columns.as_chunks::<SUMS>().0.iter().zip(values.as_chunks::<SUMS>().0)
            {
                sums.add_products(
                    array::from_fn(|k| -values[k]),
                    array::from_fn(|k| x.at(columns[k])),
                );
            }
            sum.add_all(sums);
        }
        for (&j, &a) in columns[done..].iter().zip(&values[done..]) {
            sum.add_product(-a, x.at(j));
        }
        *r = T::narrow(sum.total());
    }
}

/// `y = |A| |x|`.
pub(super) fn absolute_product<T: Lanes>(
    sparsity: &Sparsity,
    values: &[T],
    x: &[T],
    y: &mut [f64],
) {
    sparsity.assert_fits(x.len(), y.len());
    let Some(x) = Clamped::new(x) else {
        return y.fill(0.0);
    };
    by_chunks(y, |rows, y| {
        for ((columns, values), y) in sparsity.rows_from(rows.start, values).zip(y) {
            let terms = columns.iter().zip(values);
            *y = terms.fold(0.0, |sum, (&j, &a)| sum + modulus(a) * modulus(x.at(j)));
        }
    });
}

/// `|z|`. Only a square that is out of range takes `hypot`, which is several times slower.
#[inline(always)]
pub fn modulus<T: Field>(z: T) -> f64 {
    let square = z.widen().norm_sqr();
    if T::COMPLEX && square.is_normal() { square.sqrt() } else { z.magnitude() }
}
