//! Many columns against one or two vectors, in one pass over each column.

use std::array;
use std::cell::Cell;
use std::ops::Range;

use pulp::Simd;
use reliab_core::Complex;

use super::lanes::{Lanes, dispatched};
use crate::team::{Chunks, Split};

/// Columns that are read together: as many streams as the prefetchers follow well.
const GROUP: usize = 4;

#[derive(Clone, Copy)]
pub enum Columns<'a, T> {
    Panel { values: &'a [T], stride: usize, count: usize },
    List(&'a [&'a [T]]),
}

impl<'a, T> Columns<'a, T> {
    fn count(&self) -> usize {
        match self {
            Self::Panel { count, .. } => *count,
            Self::List(list) => list.len(),
        }
    }

    #[inline(always)]
    fn group<const K: usize>(&self, first: usize, rows: &Range<usize>) -> [&'a [T]; K] {
        array::from_fn(|k| match *self {
            Self::Panel { values, stride, .. } => &values[(first + k) * stride..][rows.clone()],
            Self::List(list) => &list[first + k][rows.clone()],
        })
    }
}

/// Has each chunk fill in `width` partial sums, and adds them up in the order of the chunks.
fn reduce(
    rows: usize,
    width: usize,
    partial: impl Fn(Range<usize>, &mut [Complex<f64>]) + Sync,
    mut store: impl FnMut(usize, Complex<f64>),
) {
    thread_local! {
        static PARTIALS: Cell<Vec<Complex<f64>>> = const { Cell::new(Vec::new()) };
    }
    let chunks = Chunks::of(rows);
    let mut partials = PARTIALS.take();
    partials.resize(partials.len().max(chunks.count() * width), Complex::ZERO);
    let split = Split::new(&mut partials);
    chunks.for_each(|chunk, rows| {
        // SAFETY: each chunk has its own run of `width` entries.
        let sums = unsafe { split.part(chunk * width..(chunk + 1) * width) };
        partial(rows, sums);
    });
    for i in 0..width {
        store(i, (0..chunks.count()).map(|chunk| partials[chunk * width + i]).sum());
    }
    PARTIALS.set(partials);
}

/// `out[t·count + i] = columns[i]ᴴ targets[t]`, for one or two targets.
pub(super) fn dots<T: Lanes>(columns: Columns<'_, T>, targets: &[&[T]], out: &mut [T]) {
    let partial = |rows, sums: &mut [Complex<f64>]| match *targets {
        [x] => chunk_dots(columns, [x], rows, sums),
        [x, y] => chunk_dots(columns, [x, y], rows, sums),
        _ => unreachable!("one or two targets"),
    };
    reduce(targets[0].len(), targets.len() * columns.count(), partial, |i, sum| {
        out[i] = T::narrow(sum)
    });
}

dispatched!(chunk_dots = dots_with<'a, T, const W>(
    columns: Columns<'a, T>, targets: [&'a [T]; W], rows: Range<usize>, sums: &'a mut [Complex<f64>],
));

#[inline(always)]
fn dots_with<T: Lanes, S: Simd, const W: usize>(
    simd: S,
    columns: Columns<'_, T>,
    targets: [&[T]; W],
    rows: Range<usize>,
    sums: &mut [Complex<f64>],
) {
    let targets = targets.map(|target| &target[rows.clone()]);
    let count = columns.count();
    for first in (0..count).step_by(GROUP) {
        let sums = &mut sums[first..];
        match count - first {
            1 => {
                dot_group::<T, S, 1, W, 4>(simd, columns.group(first, &rows), targets, sums, count)
            }
            2 => {
                dot_group::<T, S, 2, W, 2>(simd, columns.group(first, &rows), targets, sums, count)
            }
            3 => {
                dot_group::<T, S, 3, W, 1>(simd, columns.group(first, &rows), targets, sums, count)
            }
            _ => {
                dot_group::<T, S, 4, W, 1>(simd, columns.group(first, &rows), targets, sums, count)
            }
        }
    }
}

/// `U` independent accumulators for each sum hide the latency when there are few sums.
#[inline(always)]
fn dot_group<T: Lanes, S: Simd, const K: usize, const W: usize, const U: usize>(
    simd: S,
    columns: [&[T]; K],
    targets: [&[T]; W],
    sums: &mut [Complex<f64>],
    stride: usize,
) {
    let len = T::packed::<S>(targets[0]).0.len() / U;
    let packed_columns = columns.map(|column| &T::packed::<S>(column).0.as_chunks::<U>().0[..len]);
    let packed_targets = targets.map(|target| &T::packed::<S>(target).0.as_chunks::<U>().0[..len]);
    let mut partial = [[[T::splat(simd, T::zero()); U]; K]; W];
    for i in 0..len {
        for t in 0..W {
            for k in 0..K {
                for u in 0..U {
                    let (q, x) = (packed_columns[k][i][u], packed_targets[t][i][u]);
                    partial[t][k][u] = T::conj_fma(simd, q, x, partial[t][k][u]);
                }
            }
        }
    }
    let done = len * U * super::lanes::width::<T, S>();
    for t in 0..W {
        for k in 0..K {
            let mut sum = T::zero();
            for lanes in partial[t][k] {
                sum += T::total(simd, lanes);
            }
            for (q, x) in columns[k][done..].iter().zip(&targets[t][done..]) {
                sum += q.conj() * *x;
            }
            sums[t * stride + k] = sum.widen();
        }
    }
}

/// `targets[t] = keep·targets[t] + Σᵢ weights[t·count + i]·columns[i]` for one or two targets, and
/// `norms[t] = ‖targets[t]‖` unless `norms` is empty. With `keep = 0` an old NaN does not survive.
pub(super) fn update<T: Lanes>(
    columns: Columns<'_, T>,
    weights: &[T],
    keep: T,
    targets: &mut [&mut [T]],
    norms: &mut [f64],
) {
    match targets {
        [x] => update_all(columns, weights, keep, [&mut **x], norms),
        [x, y] => update_all(columns, weights, keep, [&mut **x, &mut **y], norms),
        _ => unreachable!("one or two targets"),
    }
    for (norm, target) in norms.iter_mut().zip(targets) {
        *norm = root(*norm, target);
    }
}

fn update_all<T: Lanes, const W: usize>(
    columns: Columns<'_, T>,
    weights: &[T],
    keep: T,
    targets: [&mut [T]; W],
    squares: &mut [f64],
) {
    let len = targets[0].len();
    let targets = targets.map(Split::new);
    let partial = |rows: Range<usize>, sums: &mut [Complex<f64>]| {
        // SAFETY: chunks do not overlap.
        let parts = targets.each_ref().map(|target| unsafe { target.part(rows.clone()) });
        chunk_update(columns, weights, keep, parts, rows, sums);
    };
    reduce(len, squares.len(), partial, |t, sum| squares[t] = sum.re);
}

dispatched!(chunk_update = update_with<'a, T, const W>(
    columns: Columns<'a, T>, weights: &'a [T], keep: T, targets: [&'a mut [T]; W], rows: Range<usize>,
    squares: &'a mut [Complex<f64>],
));

#[inline(always)]
fn update_with<T: Lanes, S: Simd, const W: usize>(
    simd: S,
    columns: Columns<'_, T>,
    weights: &[T],
    mut keep: T,
    mut targets: [&mut [T]; W],
    rows: Range<usize>,
    squares: &mut [Complex<f64>],
) {
    if keep == T::zero() {
        targets.iter_mut().for_each(|target| target.fill(T::zero()));
    }
    let count = columns.count();
    for first in (0..count.max(1)).step_by(GROUP) {
        let (weights, targets) = (&weights[first..], &mut targets);
        macro_rules! update {
            ($size:literal, $group:expr) => {
                update_group::<T, S, $size, W>(simd, $group, weights, count, keep, targets)
            };
        }
        match count - first {
            0 => update!(0, []),
            1 => update!(1, columns.group(first, &rows)),
            2 => update!(2, columns.group(first, &rows)),
            3 => update!(3, columns.group(first, &rows)),
            _ => update!(4, columns.group(first, &rows)),
        }
        keep = T::one();
    }
    for (square, target) in squares.iter_mut().zip(&targets) {
        dot_group::<T, S, 1, 1, 4>(simd, [target], [target], std::slice::from_mut(square), 1);
    }
}

#[inline(always)]
fn update_group<T: Lanes, S: Simd, const K: usize, const W: usize>(
    simd: S,
    columns: [&[T]; K],
    weights: &[T],
    stride: usize,
    keep: T,
    targets: &mut [&mut [T]; W],
) {
    let len = T::packed::<S>(targets[0]).0.len();
    let zero = T::splat(simd, T::zero());
    let (packed_keep, mut packed_weights) = (T::splat(simd, keep), [[zero; K]; W]);
    for t in 0..W {
        for k in 0..K {
            packed_weights[t][k] = T::splat(simd, weights[t * stride + k]);
        }
    }
    let packed_columns = columns.map(|column| &T::packed::<S>(column).0[..len]);
    let packed_targets = targets.each_mut().map(|target| &mut T::packed_mut::<S>(target).0[..len]);
    for i in 0..len {
        for t in 0..W {
            let mut sum = T::fma(simd, packed_keep, packed_targets[t][i], zero);
            for k in 0..K {
                sum = T::fma(simd, packed_weights[t][k], packed_columns[k][i], sum);
            }
            packed_targets[t][i] = sum;
        }
    }
    for (t, target) in targets.iter_mut().enumerate() {
        for i in len * super::lanes::width::<T, S>()..target.len() {
            target[i] *= keep;
            for k in 0..K {
                target[i] += weights[t * stride + k] * columns[k][i];
            }
        }
    }
}

/// The 2-norm, safe from overflow and underflow.
pub(super) fn norm<T: Lanes>(x: &[T]) -> f64 {
    let mut square = 0.0;
    let partial =
        |rows, sums: &mut [Complex<f64>]| chunk_dots(Columns::List(&[x]), [x], rows, sums);
    reduce(x.len(), 1, partial, |_, sum| square = sum.re);
    root(square, x)
}

/// `‖x‖`, from its plain sum of squares if no term of that can have been lost.
fn root<T: Lanes>(square: f64, x: &[T]) -> f64 {
    let smallest_safe = if size_of::<T::Real>() == 4 { 1e-20 } else { 1e-280 };
    if square.is_finite() && square > smallest_safe {
        return square.sqrt();
    }
    let parts = || x.iter().flat_map(|entry| [entry.widen().re, entry.widen().im]);
    let largest = parts().fold(0.0, |largest: f64, part| largest.max(part.abs()));
    if largest == 0.0 {
        return square;
    }
    largest * parts().map(|part| (part / largest).powi(2)).sum::<f64>().sqrt()
}
