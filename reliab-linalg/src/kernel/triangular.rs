//! Solves with unit triangular matrices, whose other entries are stored negated and in slices.

use pulp::Simd;

use super::lanes::{Lanes, dispatched};
use super::layout::{LANES, Layout, Stored};
use super::product::{Clamped, Entries, add_diagonals};

#[derive(Clone, Copy)]
pub enum Sweep<'a, T> {
    /// `yᵢ = xᵢ + Σⱼ lᵢⱼ yⱼ`, from the first row. With no `x`, the old `y` stands for it.
    Forward { x: Option<&'a [T]> },
    /// `yᵢ = scaleᵢ yᵢ + Σⱼ uᵢⱼ yⱼ`, from the last row.
    Backward { scale: &'a [T] },
}

pub(super) fn sweep<T: Lanes>(sweep: Sweep<'_, T>, layout: &Layout, values: &[T], y: &mut [T]) {
    match sweep {
        Sweep::Forward { x } => forward(layout, values, x, y),
        Sweep::Backward { scale } => backward(layout, values, scale, y),
    }
}

dispatched!(forward = forward_with<'a, T>(layout: &'a Layout, values: &'a [T], x: Option<&'a [T]>, y: &'a mut [T]));
dispatched!(backward = backward_with<'a, T>(layout: &'a Layout, values: &'a [T], scale: &'a [T], y: &'a mut [T]));

// In a slice of diagonals, all but the one next to the main diagonal reach only rows that are done,
// so they vectorise. That one is a first-order recurrence.

#[inline(always)]
fn forward_with<T: Lanes, S: Simd>(
    simd: S,
    layout: &Layout,
    values: &[T],
    x: Option<&[T]>,
    y: &mut [T],
) {
    for (s, top) in (0..y.len()).step_by(LANES).enumerate() {
        match layout.slice(s, values) {
            Stored::Diagonals(firsts, diagonals) => {
                let Some(mut sum) = x.unwrap_or(y)[top..].first_chunk().copied() else {
                    continue;
                };
                let far = firsts.len()
                    - usize::from(firsts.last().is_some_and(|&first| first as usize + 1 == top));
                add_diagonals(simd, &firsts[..far], diagonals, y, &mut sum);
                if let Some(near) = diagonals.get(far) {
                    sum = recurrence::<T, true>(*near, sum, y[top - 1]);
                }
                y[top..][..LANES].copy_from_slice(&sum);
            }
            Stored::Padded(..) => {}
            Stored::Rows(lengths, indices, values) => {
                let mut entries = Entries::new(indices, values);
                for (i, &len) in (top..y.len()).zip(lengths) {
                    let Some(done) = Clamped::new(y) else { return };
                    // SAFETY: the lengths add up to the number of entries.
                    y[i] = unsafe { entries.add::<S>(len, done, x.unwrap_or(y)[i]) };
                }
            }
        }
    }
}

#[inline(always)]
fn backward_with<T: Lanes, S: Simd>(
    simd: S,
    layout: &Layout,
    values: &[T],
    scale: &[T],
    y: &mut [T],
) {
    for s in (0..y.len().div_ceil(LANES)).rev() {
        let top = s * LANES;
        match layout.slice(s, values) {
            Stored::Diagonals(firsts, diagonals) => {
                let Some(scale) = scale[top..].first_chunk() else {
                    continue;
                };
                let mut sum = [T::zero(); LANES];
                add_diagonals(simd, &[top as u32], std::slice::from_ref(scale), y, &mut sum);
                let near = usize::from(firsts.first() == Some(&(top as u32 + 1)));
                add_diagonals(simd, &firsts[near..], &diagonals[near..], y, &mut sum);
                if let (Some(near), Some(&next)) = (diagonals[..near].first(), y.get(top + LANES)) {
                    sum = recurrence::<T, false>(*near, sum, next);
                }
                y[top..][..LANES].copy_from_slice(&sum);
            }
            Stored::Padded(..) => {}
            Stored::Rows(lengths, indices, values) => {
                let mut entries = Entries::new(indices, values);
                for (i, &len) in (top..y.len()).zip(lengths).rev() {
                    let Some(done) = Clamped::new(y) else { return };
                    // SAFETY: the lengths add up to the number of entries.
                    y[i] = unsafe { entries.add::<S>(len, done, scale[i] * y[i]) };
                }
            }
        }
    }
}

/// `yᵢ = bᵢ + aᵢ·(the y before it)`, where "before" follows the direction and `carry` starts it.
///
/// Each pair of steps is composed into one, which halves the chain of dependent operations.
#[inline(always)]
fn recurrence<T: Lanes, const FORWARD: bool>(
    a: [T; LANES],
    mut b: [T; LANES],
    mut carry: T,
) -> [T; LANES] {
    for step in (0..LANES).step_by(2) {
        let (i, j) = if FORWARD { (step, step + 1) } else { (LANES - 1 - step, LANES - 2 - step) };
        let (both_a, both_b) = (a[j] * a[i], b[j] + a[j] * b[i]);
        b[i] += a[i] * carry;
        carry = both_b + both_a * carry;
        b[j] = carry;
    }
    b
}
