//! The interpolation from the aggregates to their unknowns.

use reliab_linalg::interrupt::Poller;
use reliab_linalg::kernel::modulus;
use reliab_linalg::{Csr, Error, Scalar, fallible};

use super::aggregates::{Aggregates, NONE, Strength};
use super::nodes::Nodes;
use super::product::ChunkedCsr;
use crate::buckets::Buckets;
use crate::rows::sort_by_column;

/// A vector that keeps less than this share of its length on an aggregate depends on the others.
const INDEPENDENT: f64 = 1e-4;

/// A little more than the usual 4/3, since the radius that it is divided by is a bound.
const DAMPING: f64 = 1.5;

/// An unknown of a scalar problem takes this many weights at most, and none below this share of the
/// largest. More would make the coarse matrices denser and save few steps.
const MOST_WEIGHTS: usize = 4;
const LEAST_WEIGHT: f64 = 0.1;

/// The near null space, cut into a piece for each aggregate, and the nodes of the coarse level.
pub(super) fn pieces<T: Scalar>(
    nodes: &Nodes<T>,
    aggregates: &Aggregates,
) -> Result<(ChunkedCsr<T>, Nodes<T>), Error> {
    let (vectors, size) = (nodes.vectors, nodes.near_null.len() / nodes.vectors);
    if nodes.is_scalar() {
        let pieces = ChunkedCsr::new((size, aggregates.count), size, &|i, row| {
            if aggregates.of[i] != NONE {
                row.add(aggregates.of[i], nodes.near_null[i]);
            }
        })?;
        return Ok((pieces, Nodes::constant(aggregates.count)?));
    }
    let owners = nodes.owners()?;
    let aggregate =
        |i: usize| Some(aggregates.of[owners[i] as usize] as usize).filter(|&k| k != NONE as usize);
    let members = Buckets::new(aggregates.count, || {
        (0..size).filter_map(|i| Some((aggregate(i)?, i as u32)))
    })?;
    let (mut basis, mut poller) =
        (fallible::collect(nodes.near_null.iter().copied())?, Poller::default());
    let mut ends = fallible::with_capacity(aggregates.count + 1)?;
    let mut near_null = fallible::with_capacity(aggregates.count * vectors * vectors)?;
    ends.push(0);
    for k in 0..aggregates.count {
        orthonormalise(&mut basis, vectors, members.of(k..k + 1), &mut near_null);
        ends.push((near_null.len() / vectors) as u32);
        poller.step(members.of(k..k + 1).len() * vectors * vectors)?;
    }
    let pieces = ChunkedCsr::new((size, near_null.len() / vectors), size * vectors, &|i, row| {
        let columns = aggregate(i).map_or(0..0, |k| ends[k]..ends[k + 1]);
        let entries = columns.zip(&basis[i * vectors..]).filter(|entry| *entry.1 != T::zero());
        entries.for_each(|(j, &value)| row.add(j, value));
    })?;
    ends.dedup();
    Ok((pieces, Nodes { starts: ends, near_null, vectors }))
}

/// Modified Gram–Schmidt on these `rows` of `basis`. The independent vectors move to the first
/// columns, and the rows of the triangular factor are added to `factor`.
fn orthonormalise<T: Scalar>(basis: &mut [T], vectors: usize, rows: &[u32], factor: &mut Vec<T>) {
    let starts = || rows.iter().map(|&i| i as usize * vectors);
    let dot = |basis: &[T], j: usize, k: usize| -> T {
        starts().map(|i| basis[i + j].conj() * basis[i + k]).sum()
    };
    let first = factor.len();
    for k in 0..vectors {
        let (length, kept) = (modulus(dot(basis, k, k)).sqrt(), (factor.len() - first) / vectors);
        for j in 0..kept {
            let along = dot(basis, j, k);
            starts().for_each(|i| basis[i + k] -= along * basis[i + j]);
            factor[first + j * vectors + k] = along;
        }
        let left = modulus(dot(basis, k, k)).sqrt();
        if left > INDEPENDENT * length {
            starts().for_each(|i| basis[i + kept] = basis[i + k] * T::from_f64(left.recip()));
            factor.extend((0..vectors).map(|j| T::from_f64(if j == k { left } else { 0.0 })));
        }
    }
}

/// One step of Jacobi on the pieces of a scalar problem, along the strong couplings. The weak ones
/// go to the diagonal, and a row that is cut short keeps its sum, so the near null vector stays.
pub(super) fn smoothed_scalar<T: Scalar>(
    (a, sign): (&Csr<T>, f64),
    strengths: &[Strength],
    (near_null, aggregate, columns): (&[T], &[u32], usize),
) -> Result<ChunkedCsr<T>, Error> {
    ChunkedCsr::new((a.rows(), columns), a.nonzeros(), &|i, row| {
        let entries = || a.row_entries(i).zip(&strengths[a.offsets()[i]..]);
        let (mut lumped, mut strong) = (T::zero(), 0.0);
        for ((j, value), &strength) in entries() {
            match (strength, value * near_null[j]) {
                (Strength::Weak, term) => lumped += term,
                (_, term) => strong += modulus(term),
            }
        }
        // By Gershgorin, this is the damping over the row's share of the spectral radius.
        let step = -DAMPING * sign * modulus(near_null[i]) / (modulus(lumped).max(strong) + strong);
        let step = T::from_f64(if step.is_finite() && strong > 0.0 { step } else { 0.0 });
        for ((j, value), &strength) in entries() {
            if strength != Strength::Weak && aggregate[j] != NONE {
                row.add(aggregate[j], step * (value * near_null[j]));
            }
        }
        if aggregate[i] != NONE {
            row.add(aggregate[i], near_null[i] + step * lumped);
        }
        row.sort();
        if row.entries().len() > 2 {
            truncate(row.entries());
        }
    })
}

fn truncate<T: Scalar>(entries: &mut Vec<(u32, T)>) {
    let sum = |entries: &[(u32, T)]| entries.iter().map(|entry| entry.1).sum::<T>();
    let (before, len) = (sum(entries), entries.len());
    let least = LEAST_WEIGHT * entries.iter().map(|entry| modulus(entry.1)).fold(0.0, f64::max);
    entries.retain(|entry| modulus(entry.1) >= least);
    if entries.len() > MOST_WEIGHTS {
        entries.select_nth_unstable_by(MOST_WEIGHTS, |a, b| modulus(b.1).total_cmp(&modulus(a.1)));
        entries.truncate(MOST_WEIGHTS);
        sort_by_column(entries);
    }
    if entries.len() < len {
        let growth = Some(before / sum(entries)).filter(|growth| growth.is_finite());
        entries.iter_mut().for_each(|entry| entry.1 *= growth.unwrap_or(T::one()));
    }
}

/// `(I − ω D⁻¹A)` times the `pieces`, where `radius` is that of `D⁻¹A`.
pub(super) fn smoothed<T: Scalar>(
    (a, diagonal): (&Csr<T>, &[T]),
    radius: f64,
    pieces: &ChunkedCsr<T>,
) -> Result<ChunkedCsr<T>, Error> {
    let damping = T::from_f64(-DAMPING / radius);
    ChunkedCsr::new(pieces.shape, a.nonzeros(), &|i, row| {
        let step = damping / diagonal[i];
        row.add_row(T::one(), pieces.row(i));
        a.row_entries(i).for_each(|(j, value)| row.add_row(step * value, pieces.row(j)));
        row.sort();
    })
}
