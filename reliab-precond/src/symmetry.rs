//! Whether a matrix equals its conjugate transpose, and scales that keep it so.

use reliab_linalg::distributed::Border;
use reliab_linalg::kernel::modulus;
use reliab_linalg::{Csr, Error, Scalar, Scaling, fallible};

/// Entries that mirror each other may differ by this share, when read from few digits.
const MIRRORED: f64 = 1e-6;

/// One sweep leaves no entry above 1, and the second brings the largest of each row up to that.
const SWEEPS: usize = 2;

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

/// Whether each entry mirrors another.
pub(super) fn is_hermitian<T: Scalar>(a: &Csr<T>) -> Result<bool, Error> {
    let size = a.square_size()?;
    let (indices, values, offsets) = (a.indices(), a.values(), a.offsets());
    let agree = |i: usize, j: usize, value: T, mirror: T| {
        mirrors(value, mirror, || [a.get(i, i), a.get(j, j)])
    };
    // The rows come in order, so the entries that mirror them come in order in their own rows.
    let mut next = fallible::collect(offsets[..size].iter().copied())?;
    for i in 0..size {
        for k in next[i]..offsets[i + 1] {
            let (j, mut mirror) = (indices[k] as usize, T::zero());
            while j >= i && next[j] < offsets[j + 1] && indices[next[j]] as usize <= i {
                let (column, value) = (indices[next[j]] as usize, values[next[j]]);
                next[j] += 1;
                if column == i {
                    mirror = value;
                } else if !agree(j, column, value, T::zero()) {
                    return Ok(false);
                }
            }
            if !agree(i, j, values[k], mirror) {
                return Ok(false);
            }
        }
    }
    Ok(true)
}

/// Powers of two that bring the diagonal near 1, where it is not zero, and no entry far above that.
pub(super) fn symmetric_scaling<T: Scalar>(a: &Csr<T>) -> Result<Scaling, Error> {
    let root = |i| Some(modulus(a.get(i, i))).filter(|&d| d > 0.0).map_or(1.0, f64::sqrt);
    let mut scales = fallible::collect((0..a.rows()).map(|i| root(i).recip()))?;
    for _ in 0..SWEEPS {
        for i in 0..a.rows() {
            let (mut own, mut others) = (0.0, 0.0_f64);
            for (j, value) in a.row_entries(i) {
                match j == i {
                    true => own = modulus(value).sqrt(),
                    false => others = others.max(modulus(value) * scales[j]),
                }
            }
            scales[i] =
                Some(own.max(others).recip()).filter(|scale| scale.is_normal()).unwrap_or(1.0);
        }
    }
    Scaling::symmetric::<T>(&scales)
}
