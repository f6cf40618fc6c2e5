//! Which couplings are strong, and the groups of nodes that they join.
//!
//! Vaněk, Mandel and Brezina, *Algebraic multigrid by smoothed aggregation for second and fourth
//! order elliptic problems* (1996).

use reliab_linalg::interrupt::Poller;
use reliab_linalg::kernel::modulus;
use reliab_linalg::{Csr, Error, Scalar, fallible, team};

use super::peers::Peers;

pub(super) const NONE: u32 = u32::MAX;

/// A node whose couplings add up to less than this share of its diagonal is left to the smoother.
const DOMINATED: f64 = 0.2;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Strength {
    Weak,
    /// Strong among those of its row.
    OneWay,
    /// Strong among those of both its nodes.
    Mutual,
}

/// The couplings of a matrix with one row for each node, and further columns for any ghosts.
pub(super) struct Couplings<'a, T: Scalar> {
    a: &'a Csr<T>,
    /// `1 / √|aᵢᵢ|`, with the sign of `aᵢᵢ`.
    scales: Vec<f64>,
    /// For each node: the least size of a strong coupling, with a minus sign if the node is dominated.
    least: Vec<f64>,
    /// For each entry.
    pub(super) strengths: Vec<Strength>,
}

/// The aggregate of each node, or [`NONE`].
pub(super) struct Aggregates {
    pub(super) of: Vec<u32>,
    pub(super) count: usize,
}

impl Aggregates {
    /// Leaves every node to the smoother.
    pub(super) fn dissolve(&mut self) {
        self.of.fill(NONE);
        self.count = 0;
    }
}

impl<'a, T: Scalar> Couplings<'a, T> {
    /// A coupling is strong if it is at least `threshold` times the strongest.
    pub(super) fn new(
        a: &'a Csr<T>,
        diagonal: &[T],
        threshold: f64,
        peers: &Peers,
    ) -> Result<Self, Error> {
        let scale = |&entry: &T| modulus(entry).sqrt().recip().copysign(entry.widen().re);
        let scales = fallible::collect(diagonal.iter().map(scale))?;
        let mut couplings = Self { a, scales, least: Vec::new(), strengths: Vec::new() };
        let mut least = fallible::filled(a.rows(), 0.0)?;
        team::by_chunks(&mut least, |rows, least| {
            for (i, least) in rows.zip(least) {
                let larger = |most: f64, (_, size): (_, f64)| if size > most { size } else { most };
                let size = threshold * couplings.of(i).fold(f64::MIN_POSITIVE, larger);
                let share = -diagonal[i].widen().re.recip();
                let opposed = a.row(i).1.iter().map(|value| (share * value.widen().re).max(0.0));
                *least = if opposed.sum::<f64>() < DOMINATED { -size } else { size };
            }
        });
        peers.extend(&mut least)?;
        let mut strengths = fallible::filled(a.nonzeros(), Strength::Weak)?;
        team::by_rows(a.offsets(), &mut strengths, |rows, part| {
            let mut slots = part.iter_mut();
            for i in rows {
                for ((j, size), slot) in couplings.of(i).zip(&mut slots) {
                    let is_strong = size >= least[i].abs();
                    let is_mutual = is_strong & (size >= least[j].abs());
                    *slot = [Strength::Weak, Strength::OneWay, Strength::Mutual]
                        [usize::from(is_strong) + usize::from(is_mutual)];
                }
            }
        });
        (couplings.least, couplings.strengths) = (least, strengths);
        Ok(couplings)
    }

    /// Each entry of row `i`, by how far it opposes the diagonal. The diagonal's own is −1.
    #[inline(always)]
    fn of(&self, i: usize) -> impl Iterator<Item = (usize, f64)> {
        let (scales, own) = (&self.scales, -self.scales[i]);
        self.a.row_entries(i).map(move |(j, value)| (j, value.widen().re * own * scales[j].abs()))
    }

    fn mutual(&self, i: usize) -> impl Iterator<Item = usize> + Clone {
        let strengths = &self.strengths[self.a.offsets()[i]..];
        let entries = self.a.row(i).0.iter().zip(strengths);
        let mutual = entries.filter(|entry| *entry.1 == Strength::Mutual);
        mutual.map(|entry| *entry.0 as usize).filter(|&j| j < self.a.rows())
    }

    fn is_dominated(&self, i: usize) -> bool {
        self.least[i] < 0.0
    }

    /// A node whose strong neighbours are all free starts an aggregate with them, and with their free
    /// neighbours if it `is_aggressive`. Each that is left joins the one that it is most strongly coupled to.
    /// No aggregate takes in a ghost.
    pub(super) fn aggregate(&self, is_aggressive: bool) -> Result<Aggregates, Error> {
        let (size, mut poller) = (self.a.rows(), Poller::default());
        let (mut of, mut count) = (fallible::filled(size, NONE)?, 0);
        for i in 0..size {
            let mut neighbours = self.mutual(i).peekable();
            if of[i] == NONE
                && neighbours.peek().is_some()
                && neighbours.clone().all(|j| of[j] == NONE)
                && !self.is_dominated(i)
            {
                neighbours.clone().chain([i]).for_each(|j| of[j] = count);
                for j in neighbours.filter(|_| is_aggressive).flat_map(|k| self.mutual(k)) {
                    of[j] = of[j].min(count);
                }
                count += 1;
            }
            poller.step(self.a.row(i).0.len())?;
        }
        let mut joined = fallible::collect(of.iter().copied())?;
        for i in (0..size).filter(|&i| of[i] == NONE && !self.is_dominated(i)) {
            let strengths = &self.strengths[self.a.offsets()[i]..];
            // One that has only just joined is the second choice, so that aggregates stay compact.
            let choices = self.of(i).zip(strengths).filter(|&((j, _), &strength)| {
                strength != Strength::Weak && j < size && joined[j] != NONE
            });
            let rank = |((j, size), strength): ((usize, f64), _)| {
                ((strength, of[j] != NONE, size.to_bits()), j)
            };
            joined[i] = choices.map(rank).max().map_or(count, |(_, j)| joined[j]);
            count += u32::from(joined[i] == count);
            poller.step(self.a.row(i).0.len())?;
        }
        Ok(Aggregates { of: joined, count: count as usize })
    }
}
