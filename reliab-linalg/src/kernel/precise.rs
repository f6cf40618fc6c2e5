//! A residual with compensated sums (Ogita, Rump and Oishi's Dot2).

use pulp::Simd;
use reliab_core::Complex;

use super::lanes::{Lanes, dispatched};
use super::team::by_chunks;
use crate::sparse::Sparsity;

pub(super) fn residual<T: Lanes>(sparsity: &Sparsity, values: &[T], x: &[T], b: &[T], r: &mut [T]) {
    by_chunks(r, |rows, r| chunk(sparsity, values, x, b, rows.start, r));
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
    for (i, r) in (first..).zip(r) {
        let (mut re, mut im) = (Sum(b[i].widen().re, 0.0), Sum(b[i].widen().im, 0.0));
        for (&j, a) in sparsity.row(i).iter().zip(&values[sparsity.span(i)]) {
            let (a, x) = (a.widen(), x[j as usize].widen());
            re.add_product(-a.re, x.re);
            if T::COMPLEX {
                re.add_product(a.im, x.im);
                im.add_product(-a.re, x.im);
                im.add_product(-a.im, x.re);
            }
        }
        *r = T::narrow(Complex::new(re.0 + re.1, im.0 + im.1));
    }
}

/// A rounded sum, and the sum of all that rounding took from it.
struct Sum(f64, f64);

impl Sum {
    #[inline(always)]
    fn add_product(&mut self, a: f64, b: f64) {
        let product = a * b;
        let sum = self.0 + product;
        let absorbed = sum - self.0;
        self.1 += (self.0 - (sum - absorbed)) + (product - absorbed) + a.mul_add(b, -product);
        self.0 = sum;
    }
}
