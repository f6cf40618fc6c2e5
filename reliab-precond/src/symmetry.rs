//! Whether a matrix equals its transpose or its conjugate transpose, and scales that keep it so.

use reliab_linalg::distributed::Border;
use reliab_linalg::kernel::{Symmetry, modulus};
use reliab_linalg::{Csr, Error, Scalar, Scaling, fallible};

/// Entries that mirror each other may differ by this share, when read from few digits.
const MIRRORED: f64 = 1e-6;

/// A scaled entry may be this large, and a diagonal is weak below this share of its row's largest entry.
const LARGEST: f64 = 2.0;
const WEAK: f64 = 0.01;

/// Each sweep of an equilibration halves the exponents that are left.
const SWEEPS: usize = 12;

/// Whether two entries mirror each other, on their own scale or on that of their `diagonals`.
fn mirrors<T: Scalar>(value: T, mirror: T, diagonals: impl FnOnce() -> [T; 2]) -> bool {
    let gap = modulus(value - mirror.conj());
    gap <= MIRRORED * modulus(value)
        || gap <= diagonals().into_iter().fold(MIRRORED, |scale, d| scale * modulus(d).sqrt())
}

/// Whether the borders of all ranks mirror each other. All call this together, with their `block`.
#[inline(never)]
pub fn borders_mirror<T: Scalar>(block: &Csr<T>, border: Border<'_, T>) -> bool {
    let (halo, mut entries) = (border.halo, Vec::from_iter(border.entries.triplets()));
    entries.sort_by_key(|&(_, ghost, _)| ghost);
    let column = |ghost: usize| {
        let rest = &entries[entries.partition_point(|entry| entry.1 < ghost)..];
        let own = rest.iter().take_while(move |entry| entry.1 == ghost);
        own.map(|&(k, _, value)| (border.rows[k] as usize, value))
    };
    let places = halo.send_back(|ghost, list| {
        list.extend(column(ghost).map(|(i, _)| [halo.ghosts[ghost], halo.global(i)]));
    });
    let values = halo.send_back(|ghost, list| {
        list.extend(column(ghost).map(|(i, value)| [value, block.get(i, i)]));
    });
    halo.space().all(places.into_iter().zip(values).all(|([row, column], [value, diagonal])| {
        let i = row as usize - halo.rows().start;
        let (ghosts, entries) = border.row(i);
        let found = ghosts.binary_search_by_key(&column, |&k| halo.ghosts[k as usize]);
        mirrors(value, found.map_or(T::zero(), |k| entries[k]), || [diagonal, block.get(i, i)])
    }))
}

/// How far a matrix equals its transpose.
#[derive(Clone, Copy)]
pub(super) struct Mirroring {
    pub(super) symmetry: Symmetry,
    /// The stored entries that have none across the diagonal.
    pub(super) unpaired: usize,
}

impl Mirroring {
    pub(super) fn is_hermitian(self) -> bool {
        self.symmetry == Symmetry::Hermitian
    }

    pub(super) fn of<T: Scalar>(a: &Csr<T>) -> Result<Self, Error> {
        let size = a.square_size()?;
        let (indices, values, offsets) = (a.indices(), a.values(), a.offsets());
        let (mut hermitian, mut symmetric, mut pairs) = (true, T::COMPLEX, 0);
        let mut compare = |i: usize, j: usize, value: T, mirror: T| {
            let agree = |mirror: T| mirrors(value, mirror, || [a.get(i, i), a.get(j, j)]);
            hermitian = hermitian && (value == mirror.conj() || agree(mirror));
            symmetric = T::COMPLEX && symmetric && (value == mirror || agree(mirror.conj()));
        };
        // The rows come in order, so the entries that mirror them come in order in their own rows.
        let mut next = fallible::collect(offsets[..size].iter().copied())?;
        for i in 0..size {
            let rest = next[i]..offsets[i + 1];
            for (&j, &value) in indices[rest.clone()].iter().zip(&values[rest]) {
                let (j, mut mirror) = (j as usize, T::zero());
                if j >= i {
                    let (mut k, end) = (next[j], offsets[j + 1]);
                    while k < end && (indices[k] as usize) < i {
                        compare(j, indices[k] as usize, values[k], T::zero());
                        k += 1;
                    }
                    if k < end && indices[k] as usize == i {
                        (mirror, k, pairs) = (values[k], k + 1, pairs + 1 + usize::from(j > i));
                    }
                    next[j] = k;
                }
                compare(i, j, value, mirror);
            }
        }
        let symmetry = match (hermitian, symmetric) {
            (true, _) => Symmetry::Hermitian,
            (_, true) => Symmetry::Symmetric,
            _ => Symmetry::None,
        };
        Ok(Self { symmetry, unpaired: values.len() - pairs })
    }
}

/// Powers of two that leave no entry far above 1, and bring to 1 those that should be the pivots.
///
/// The diagonal is enough for a definite matrix. A row whose diagonal is weak, such as a constraint, takes its
/// scale from the others. Where two such rows meet, the caller's units are the best guide that there is.
pub(super) fn symmetric_scaling<T: Scalar>(a: &Csr<T>) -> Result<Scaling, Error> {
    let roots = fallible::collect((0..a.rows()).map(|i| modulus(a.get(i, i)).sqrt()))?;
    let mut scales = fallible::collect(roots.iter().map(|root| root.recip()))?;
    let largest = |i: usize, scales: &[f64]| {
        let sizes = a.row_entries(i).map(|(j, value)| modulus(value) * scales[j]);
        sizes.fold(0.0, |most, size| if size > most { size } else { most })
    };
    let fits = |i: usize, scales: &[f64]| {
        scales[i].is_normal() && largest(i, scales) * scales[i] <= LARGEST
    };
    if (0..a.rows()).all(|i| fits(i, &scales)) {
        return Scaling::symmetric::<T>(&scales);
    }
    let is_weak =
        |i: usize| a.row(i).1.iter().any(|&value| WEAK * modulus(value) >= roots[i] * roots[i]);
    let is_weak = fallible::collect((0..a.rows()).map(is_weak))?;
    let rows =
        |weak: bool| (0..a.rows()).zip(&is_weak).filter(move |row| *row.1 == weak).map(|row| row.0);
    rows(true).for_each(|i| scales[i] = 0.0);
    rows(false).for_each(|i| scales[i] = largest(i, &scales).max(roots[i]).recip());
    let mut own = fallible::collect(scales.iter().copied())?;
    rows(true).for_each(|i| own[i] = largest(i, &scales).max(roots[i]).recip());
    if !(rows(true).all(|i| fits(i, &own)) && rows(false).all(|i| own[i].is_normal())) {
        // Ruiz, *A scaling algorithm to equilibrate both rows and columns norms in matrices* (2001).
        own.fill(1.0);
        for _ in 0..SWEEPS {
            scales.copy_from_slice(&own);
            let mut is_even = true;
            for (i, own) in own.iter_mut().enumerate() {
                let size = Some(largest(i, &scales) * scales[i])
                    .filter(|size| size.is_normal())
                    .unwrap_or(1.0);
                (*own, is_even) =
                    (*own / size.sqrt(), is_even && (1.0 / LARGEST..LARGEST).contains(&size));
            }
            if is_even {
                break;
            }
        }
    }
    Scaling::symmetric::<T>(&own)
}
