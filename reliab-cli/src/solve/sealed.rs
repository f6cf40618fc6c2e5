//! The steps from what was read to what is solved, each of which hands on a digest.
//!
//! A step takes the digest of its result first, and then derives the result again. So damage
//! before the digest shows in the comparison, and damage after it when the next step compares
//! digests. Data with no digest is not checked.

use reliab::distributed::{DistributedCsr, Group};
use reliab::linalg::io::{Checked, Fingerprint};
use reliab::linalg::{Csr, Operator, Scalar};
use reliab::protect::Digest;
use reliab::{Failable, OutOfMemory};

use super::attempts::{Setback, intact, unless_panic};

pub fn is_intact<V: Failable>(it: &Checked<V>) -> bool {
    it.digest.is_none_or(|digest| digest == Digest::of(&it.data))
}

/// b = A·1, or `None` if it was struck. It is right if A has its digest afterwards.
pub fn row_sums<T: Scalar>(a: &Checked<Csr<T>>) -> Result<Option<Checked<Vec<T>>>, OutOfMemory> {
    let sums = || {
        // The compiler must not reuse the first sums.
        let a = std::hint::black_box(&a.data);
        (0..a.rows()).map(move |i| a.row(i).1.iter().copied().sum::<T>())
    };
    let mut b = room(a.data.rows())?;
    let derive = || {
        b.extend(sums());
        let digest = a.digest.map(|_| Digest::of(&b));
        let bits = |value: T| [value.widen().re, value.widen().im].map(f64::to_bits);
        let confirmed = digest.is_none() || sums().map(bits).eq(b.iter().copied().map(bits));
        confirmed.then_some(Checked { data: b, digest })
    };
    Ok(unless_panic(derive).flatten())
}

fn room<T>(len: usize) -> Result<Vec<T>, OutOfMemory> {
    let mut vector = Vec::new();
    let refused = |_| OutOfMemory::new(len.saturating_mul(size_of::<T>()));
    vector.try_reserve_exact(len).map_err(refused)?;
    Ok(vector)
}

/// The matrix of all ranks' rows.
pub fn distribute<T: Scalar>(
    group: &Group,
    rows: Checked<Csr<T>>,
) -> Result<Checked<DistributedCsr<T>>, Setback> {
    // A rank by itself keeps the same arrays, and so the same digest.
    if group.size() == 1 || group.space().all(rows.digest.is_none()) {
        return Ok(Checked { data: DistributedCsr::new(group, rows.data)?, digest: rows.digest });
    }
    let before = unless_panic(|| fingerprint(rows.data.rows(), |i| rows.data.row_entries(i)));
    let before = intact(group, before.filter(|_| is_intact(&rows)))?;
    let a = DistributedCsr::new(group, rows.data)?;
    let (digest, share) = (Some(Digest::of(&a)), a.share());
    let after = unless_panic(|| fingerprint(share.row_range().len(), |i| share.row_entries(i)));
    intact(group, after.filter(|&after| after == before))?;
    intact(group, ghosts_arrive(group, &a)?.then_some(Checked { data: a, digest }))
}

/// A hash of the entries that does not depend on how they are stored.
fn fingerprint<T: Scalar, R>(rows: usize, row: impl Fn(usize) -> R) -> Fingerprint
where
    R: Iterator<Item = (usize, T)>,
{
    (0..rows).flat_map(|i| row(i).map(move |(j, value)| Fingerprint::column(i, j, &[value]))).sum()
}

/// Whether a product gets the right entries from the other ranks: it is compared with one of a
/// vector that each rank can work out in full.
fn ghosts_arrive<T: Scalar>(group: &Group, a: &DistributedCsr<T>) -> Result<bool, Setback> {
    /// The fractions of its multiples are all far apart.
    const GOLDEN_RATIO: f64 = 1.618_033_988_749_895;
    let probe = |j: usize| T::from_f64((j as f64 * GOLDEN_RATIO).fract());
    let (share, rows) = (a.share(), a.row_range().len());
    let vectors = (|| Ok::<_, reliab::linalg::Error>((room(rows)?, room(rows)?, room(rows)?)))();
    let (mut x, mut b, mut r) = group.space().agree(vectors)?;
    let terms = |i| share.row_entries(i).map(|(j, value)| value * probe(j));
    x.extend(a.row_range().map(probe));
    b.extend((0..rows).map(|i| terms(i).sum::<T>()));
    r.resize(rows, T::from_f64(0.0));
    a.precise_residual(&x, &b, &mut r);
    let exceeds_rounding = |(i, residual): (usize, &T)| {
        let size: f64 = terms(i).map(|term| term.widen().l1_norm()).sum();
        let steps = 4.0 * terms(i).count() as f64;
        let residual = residual.widen().l1_norm();
        residual.is_finite() && residual > steps * (f64::EPSILON * size + f64::MIN_POSITIVE)
    };
    Ok(!r.iter().enumerate().any(exceeds_rounding))
}

#[cfg(test)]
mod tests {
    use reliab::linalg::problems;

    use super::*;

    fn rows(group: &Group) -> Checked<Csr<f64>> {
        let data = problems::convection_diffusion_part(6, group.part()).unwrap();
        Checked { digest: Some(Digest::of(&data)), data }
    }

    #[test]
    fn a_shared_matrix_keeps_a_digest_unless_any_rank_was_struck() {
        for ranks in [1, 3] {
            Group::on_threads(ranks, |group| {
                let a = distribute(&group, rows(&group)).unwrap();
                assert!(a.digest.is_some() && is_intact(&a));

                let mut struck = rows(&group);
                if group.rank() == ranks - 1 {
                    struck.data.values_mut()[5] = struck.data.values()[5].next_up();
                }
                assert!(!distribute(&group, struck).is_ok_and(|a| is_intact(&a)));
            });
        }
    }
}
