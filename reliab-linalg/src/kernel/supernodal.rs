//! Solves with factors that are stored as dense panels.

use pulp::Simd;
use reliab_core::Structure;

use super::lanes::{Lanes, dispatched};
use super::product::Clamped;
use crate::Scalar;

/// Runs of columns that share their rows. Each has a panel by columns, which begins with its
/// diagonal block. Whatever the bits here, no access leaves its array.
#[derive(Debug, Clone, Default, Structure)]
pub struct Supernodes {
    /// The first column, index and value of each, and then their ends.
    pub starts: Vec<[usize; 3]>,
    /// The rows below each diagonal block, in order.
    pub indices: Vec<u32>,
}

struct Panel<'a, T> {
    first: usize,
    width: usize,
    below: &'a [u32],
    values: &'a [T],
}

impl Supernodes {
    fn count(&self) -> usize {
        self.starts.len().saturating_sub(1)
    }

    /// Panel `s`, unless its parts do not fit together.
    #[inline(always)]
    fn panel<'a, T>(&'a self, s: usize, values: &'a [T]) -> Option<Panel<'a, T>> {
        let [this, next] = self.starts.get(s..)?.first_chunk()?;
        let width = next[0].checked_sub(this[0]).filter(|&width| width > 0)?;
        let (below, values) = (self.indices.get(this[1]..next[1])?, values.get(this[2]..next[2])?);
        (width.checked_mul(width.checked_add(below.len())?)? == values.len()).then_some(Panel {
            first: this[0],
            width,
            below,
            values,
        })
    }
}

/// `L D U`, with `D⁻¹` on the diagonal of `lower`.
#[derive(Clone, Copy)]
pub struct Panels<'a, T> {
    /// Where the values belong.
    pub supernodes: &'a Supernodes,
    /// `L`.
    pub lower: &'a [T],
    /// `Uᴴ`.
    pub upper: &'a [T],
}

impl<T: Scalar> Panels<'_, T> {
    /// `x = (L D U)⁻¹x`, with `work` as long as the tallest panel.
    pub fn solve(self, x: &mut [T], work: &mut [T]) {
        (T::kernels().panel_solve)(self, x, work);
    }
}

pub(super) fn solve<T: Lanes>(factors: Panels<'_, T>, x: &mut [T], work: &mut [T]) {
    both_ways(factors, x, work);
}

dispatched!(both_ways = solve_with<'a, T>(factors: Panels<'a, T>, x: &'a mut [T], work: &'a mut [T]));

#[inline(always)]
fn solve_with<T: Lanes, S: Simd>(simd: S, factors: Panels<'_, T>, x: &mut [T], work: &mut [T]) {
    for s in 0..factors.supernodes.count() {
        if let Some(panel) = factors.supernodes.panel(s, factors.lower) {
            forward(simd, &panel, x, work);
        }
    }
    for s in (0..factors.supernodes.count()).rev() {
        if let Some(panel) = factors.supernodes.panel(s, factors.upper) {
            backward(simd, &panel, x, work);
        }
    }
}

#[inline(always)]
fn forward<T: Lanes, S: Simd>(
    simd: S,
    &Panel { first, width, below, values }: &Panel<'_, T>,
    x: &mut [T],
    work: &mut [T],
) -> Option<()> {
    let (own, sums) = (x.get_mut(first..)?.get_mut(..width)?, work.get_mut(..below.len())?);
    sums.fill(T::zero());
    for (j, column) in values.chunks_exact(width + below.len()).enumerate() {
        let known = -own[j];
        add_multiple(simd, known, &column[j + 1..width], &mut own[j + 1..]);
        add_multiple(simd, known, &column[width..], sums);
        own[j] *= column[j];
    }
    let last = x.len() - 1;
    below.iter().zip(sums).for_each(|(&i, sum)| x[last.min(i as usize)] += *sum);
    Some(())
}

#[inline(always)]
fn backward<T: Lanes, S: Simd>(
    simd: S,
    &Panel { first, width, below, values }: &Panel<'_, T>,
    x: &mut [T],
    work: &mut [T],
) -> Option<()> {
    let (work, done) = (work.get_mut(..width + below.len())?, Clamped::new(x)?);
    work[width..].iter_mut().zip(below).for_each(|(slot, &i)| *slot = done.at(i));
    let own = x.get_mut(first..)?.get_mut(..width)?;
    for (j, column) in values.chunks_exact(work.len()).enumerate().rev() {
        own[j] -= dot(simd, &column[j + 1..], &work[j + 1..]);
        work[j] = own[j];
    }
    Some(())
}

/// `y += factor·x`.
#[inline(always)]
fn add_multiple<T: Lanes, S: Simd>(simd: S, factor: T, x: &[T], y: &mut [T]) {
    let ((x, x_rest), (y, y_rest)) = (T::packed::<S>(x), T::packed_mut::<S>(y));
    let packed = T::splat(simd, factor);
    y.iter_mut().zip(x).for_each(|(y, &x)| *y = T::fma(simd, packed, x, *y));
    y_rest.iter_mut().zip(x_rest).for_each(|(y, &x)| *y += factor * x);
}

/// `xᴴy`.
#[inline(always)]
fn dot<T: Lanes, S: Simd>(simd: S, x: &[T], y: &[T]) -> T {
    let ((x, x_rest), (y, y_rest)) = (T::packed::<S>(x), T::packed::<S>(y));
    let mut sums = [T::splat(simd, T::zero()); 2];
    for (&x, &y) in x.iter().zip(y) {
        sums = [sums[1], T::conj_fma(simd, x, y, sums[0])];
    }
    let whole = T::total(simd, T::fma(simd, T::splat(simd, T::one()), sums[0], sums[1]));
    x_rest.iter().zip(y_rest).fold(whole, |sum, (&x, &y)| sum + x.conj() * y)
}
