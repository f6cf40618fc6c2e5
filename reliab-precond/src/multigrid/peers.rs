//! The other ranks that have rows of a level.
//!
//! A rank may fail by itself at any point of the set-up, and then goes straight to the agreement that
//! ends it. So each stretch of communication begins with the same agreement, in [`Peers::meet`].

use std::borrow::Cow;
use std::sync::Arc;

use bytemuck::Pod;
use reliab_linalg::distributed::Halo;
use reliab_linalg::{Error, Space, fallible};

/// The halo of a level's matrix, unless one rank has all its rows. The default is alone.
#[derive(Clone, Default)]
pub(super) struct Peers(pub(super) Option<Arc<Halo>>);

/// The ranks that have rows.
pub(super) fn holders(starts: &[usize]) -> usize {
    starts.windows(2).filter(|ends| ends[0] < ends[1]).count()
}

/// Fails on all of `space`'s ranks or on none, after a set-up that has met them on its way.
pub(super) fn conclude<R>(space: &Space, result: Result<R, Error>) -> Result<R, Error> {
    match result {
        Err(Error::Elsewhere { .. }) => result,
        _ => space.agree(result),
    }
}

impl Peers {
    pub(super) fn of(halo: Arc<Halo>) -> Self {
        Self((holders(&halo.starts) > 1).then_some(halo))
    }

    /// The halo, unless a rank has failed.
    pub(super) fn meet(&self) -> Result<Option<&Halo>, Error> {
        self.0.as_deref().map(|halo| halo.space().agree(Ok(halo))).transpose()
    }

    /// This rank's first row in the whole level.
    pub(super) fn first(&self) -> usize {
        self.0.as_ref().map_or(0, |halo| halo.rows().start)
    }

    pub(super) fn total<const K: usize>(&self, values: [f64; K]) -> Result<[f64; K], Error> {
        Ok(self.meet()?.map_or(values, |halo| halo.space().total(values)))
    }

    pub(super) fn count<const K: usize>(&self, counts: [usize; K]) -> Result<[f64; K], Error> {
        self.total(counts.map(|count| count as f64))
    }

    pub(super) fn largest<const K: usize>(&self, values: [f64; K]) -> Result<[f64; K], Error> {
        Ok(self.meet()?.map_or(values, |halo| halo.space().largest(values)))
    }

    /// Adds the ghosts' values after those of this rank's rows.
    pub(super) fn extend<V: Pod>(&self, values: &mut Vec<V>) -> Result<(), Error> {
        self.meet()?.inspect(|halo| halo.extend(values));
        Ok(())
    }

    /// The values of this rank's rows, and then those of the ghosts.
    pub(super) fn extended<'v, V: Pod>(&self, values: &'v [V]) -> Result<Cow<'v, [V]>, Error> {
        let Some(halo) = &self.0 else { return Ok(Cow::Borrowed(values)) };
        let mut all = fallible::with_capacity(halo.width())?;
        all.extend_from_slice(values);
        self.extend(&mut all).map(|()| Cow::Owned(all))
    }
}
