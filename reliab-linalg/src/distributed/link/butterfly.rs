//! Reductions by recursive doubling, as a sequence of exchanges between pairs.

use bytemuck::Pod;

use super::{Call, Link};
use super::{pack, unpack};

/// What a rank does in one round.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    /// Both partners combine their values.
    Merge,
    Give,
    Adopt,
}

/// Each round's partner, if there is one. The ranks past a power of two are made up for by pairing
/// the first ones: the even rank of a pair acts for both, and hands the result back at the end.
fn rounds(rank: usize, size: usize) -> impl Iterator<Item = Option<(usize, Role)>> {
    let levels = size.ilog2();
    let pairs = size - (1 << levels);
    let twin = (rank < 2 * pairs).then_some(rank ^ 1);
    let seat = match twin {
        Some(_) => rank.is_multiple_of(2).then_some(rank / 2),
        None => Some(rank - pairs),
    };
    let holder = move |seat: usize| seat + seat.min(pairs);
    let with_twin = move |role| (pairs > 0).then(|| twin.map(|twin| (twin, role)));
    let doubling =
        (0..levels).map(move |level| seat.map(|seat| (holder(seat ^ (1 << level)), Role::Merge)));
    let last = if seat.is_some() { Role::Give } else { Role::Adopt };
    with_twin(Role::Merge).into_iter().chain(doubling).chain(with_twin(last))
}

/// The ranks that `rank` meets in a reduction.
pub(super) fn partners(rank: usize, size: usize) -> impl Iterator<Item = usize> {
    rounds(rank, size).flatten().map(|(partner, _)| partner)
}

impl Link {
    /// Combines the values of all ranks. `merge(lower, higher)` always gets them in the order of
    /// their ranks, so all get the same bits, unless `arrived` changes what has come in a message.
    /// `None` means that the phase is abandoned.
    pub(crate) fn reduce<V: Pod>(
        &mut self,
        call: Call,
        mut values: Vec<V>,
        arrived: impl Fn(Vec<V>) -> Vec<V>,
        merge: impl Fn(&mut Vec<V>, Vec<V>),
    ) -> Option<Vec<V>> {
        self.traffic.reductions += 1;
        self.traffic.phase_reductions += u64::from(reliab_core::phase::current().is_some());
        for round in rounds(self.rank, self.size) {
            let Some((partner, role)) = round else {
                self.post(call, &[], &mut |_| Vec::new());
                continue;
            };
            let sent = if role == Role::Adopt { &[] } else { &values[..] };
            self.post(call, &[partner], &mut |_| pack(sent.iter().copied()));
            let mut theirs = arrived(unpack(&self.take(partner)?));
            if role == Role::Adopt || (role == Role::Merge && partner < self.rank) {
                std::mem::swap(&mut values, &mut theirs);
            }
            if role == Role::Merge {
                merge(&mut values, theirs);
            }
        }
        self.finish();
        Some(values)
    }
}
