//! Solves with unit triangular matrices, whose other entries are stored negated and in slices.

use pulp::Simd;

use super::lanes::{Lanes, dispatched, width};
use super::layout::{LANES, Layout, Stored};
use super::product::{Clamped, Entries, add_diagonals, fma};

/// Each row waits for the last, so even a short one is summed in parts.
const LONG: usize = 8;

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
                sum = add_diagonals(simd, (&firsts[..far], diagonals), y, sum);
                if let Some(&near) = diagonals.get(far) {
                    sum = recurrence::<T, S, true>(simd, (near, sum), y[top - 1]);
                }
                y[top..][..LANES].copy_from_slice(&sum);
            }
            Stored::Padded(..) => {}
            Stored::Rows(lengths, indices, values) => {
                let mut entries = Entries::new(indices, values);
                for (i, &len) in (top..y.len()).zip(lengths) {
                    let Some(done) = Clamped::new(y) else { return };
                    // SAFETY: the lengths add up to the number of entries.
                    y[i] = unsafe { entries.add::<S, LONG>(len, done, x.unwrap_or(y)[i]) };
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
                let Some((&scale, &own)) = scale[top..].first_chunk().zip(y[top..].first_chunk())
                else {
                    continue;
                };
                let mut sum = fma(simd, scale, own, [T::zero(); LANES]);
                let near = usize::from(firsts.first() == Some(&(top as u32 + 1)));
                sum = add_diagonals(simd, (&firsts[near..], &diagonals[near..]), y, sum);
                if let (Some(&near), Some(&next)) = (diagonals[..near].first(), y.get(top + LANES))
                {
                    sum = recurrence::<T, S, false>(simd, (near, sum), next);
                }
                y[top..][..LANES].copy_from_slice(&sum);
            }
            Stored::Padded(..) => {}
            Stored::Rows(lengths, indices, values) => {
                let mut entries = Entries::new(indices, values);
                for (i, &len) in (top..y.len()).zip(lengths).rev() {
                    let Some(done) = Clamped::new(y) else { return };
                    // SAFETY: the lengths add up to the number of entries.
                    y[i] = unsafe { entries.add::<S, LONG>(len, done, scale[i] * y[i]) };
                }
            }
        }
    }
}

/// `yᵢ = bᵢ + aᵢ·(the y before it)`, where "before" follows the direction and `carry` starts it.
///
/// In each vector, every round composes twice as many steps for each lane. Only the last operation waits
/// for `carry`.
#[inline(always)]
fn recurrence<T: Lanes, S: Simd, const FORWARD: bool>(
    simd: S,
    (a, mut y): ([T; LANES], [T; LANES]),
    mut carry: T,
) -> [T; LANES] {
    let (width, count) = (width::<T, S>(), LANES / width::<T, S>());
    for k in 0..count {
        let k = if FORWARD { k } else { count - 1 - k };
        let steps = (T::packed::<S>(&a).0[k], T::packed::<S>(&y).0[k]);
        let steps = compose::<T, S, FORWARD, 2>(simd, compose::<T, S, FORWARD, 1>(simd, steps));
        let (a, b) = compose::<T, S, FORWARD, 8>(simd, compose::<T, S, FORWARD, 4>(simd, steps));
        T::packed_mut::<S>(&mut y).0[k] = T::fma(simd, a, T::splat(simd, carry), b);
        carry = y[k * width + if FORWARD { width - 1 } else { 0 }];
    }
    y
}

/// Each lane's map `y ↦ a y + b`, after that of the lane which is `BY` before it, if there is one.
#[inline(always)]
fn compose<T: Lanes, S: Simd, const FORWARD: bool, const BY: usize>(
    simd: S,
    (a, b): (T::Packed<S>, T::Packed<S>),
) -> (T::Packed<S>, T::Packed<S>) {
    let (width, zero) = (width::<T, S>(), T::splat(simd, T::zero()));
    if BY >= width {
        return (a, b);
    }
    let (mut follows, mut leads) = ([T::one(); LANES], [T::zero(); LANES]);
    for lane in if FORWARD { 0..BY } else { width - BY..width } {
        (follows[lane], leads[lane]) = (T::zero(), T::one());
    }
    let (follows, leads) = (T::packed::<S>(&follows).0[0], T::packed::<S>(&leads).0[0]);
    let by = if FORWARD { BY } else { width - BY };
    let earlier = T::fma(simd, T::rotate(simd, a, by), follows, leads);
    let weights = T::fma(simd, a, follows, zero);
    (T::fma(simd, a, earlier, zero), T::fma(simd, weights, T::rotate(simd, b, by), b))
}
