//! Restricted additive Schwarz.
//!
//! Cai and Sarkis, *A restricted additive Schwarz preconditioner for general sparse linear
//! systems* (1999).

use std::borrow::Cow;
use std::sync::{Arc, Mutex, PoisonError};

use reliab_core::{At, Failable, Level};
use reliab_linalg::{Csr, Error, Operator, Scalar};

use crate::Share;
use crate::halo::Halo;

/// A rank's rows and those within some steps of them in the matrix's graph, with the same columns.
#[derive(Debug, Clone)]
pub struct Subdomain<'a, T: Scalar> {
    matrix: Cow<'a, Csr<T>>,
    first_row: usize,
    halo: Option<Arc<Halo>>,
}

impl<'a, T: Scalar> Subdomain<'a, T> {
    /// Fetches the rows within `overlap` steps. With 0 it is the block, as for block Jacobi. All
    /// ranks call this together, and all fail if one does.
    pub fn new(a: impl Into<Share<'a, T>>, overlap: usize) -> Result<Self, Error> {
        let a = a.into();
        let own = a.row_range();
        let Some(nearest) = a.halo().filter(|_| overlap > 0) else {
            return Ok(Self { matrix: Cow::Borrowed(a.block()), first_row: own.start, halo: None });
        };
        let (mut ghosts, mut reach) = (nearest.ghosts.clone(), 1);
        let (halo, columns) = loop {
            let halo = Halo::new(&nearest.group, nearest.starts.clone(), ghosts.clone());
            let columns =
                halo.fetch(|i, list| list.extend(a.row_entries(i).map(|(j, _)| j as u32)));
            ghosts.extend(columns.iter().filter(|&&j| !own.contains(&(j as usize))));
            ghosts.sort_unstable();
            ghosts.dedup();
            if reach == overlap || a.space().all(ghosts.len() == halo.ghosts.len()) {
                break (halo, columns);
            }
            reach += 1;
        };
        let lengths = halo.fetch(|i, list| list.push(a.row_entries(i).count() as u32));
        let values = halo.fetch(|i, list| list.extend(a.row_entries(i).map(|(_, value)| value)));

        // The rows keep their order in the whole matrix, and with it the diagonals of a stencil.
        let (below, size) = (halo.below(), own.len() + halo.ghosts.len());
        let local = |j: usize| match own.contains(&j) {
            true => Some(below + j - own.start),
            false => (halo.ghosts.binary_search(&(j as u32)).ok())
                .map(|k| if k < below { k } else { k + own.len() }),
        };
        let room = a.nonzeros() + values.len();
        let (mut offsets, mut indices, mut kept) =
            (vec![0], Vec::with_capacity(room), Vec::with_capacity(room));
        let (mut fetched, mut lengths) =
            (columns.into_iter().map(|j| j as usize).zip(values), lengths.into_iter());
        for i in 0..size {
            let keep = |(j, value)| {
                if let Some(j) = local(j) {
                    indices.push(j as u32);
                    kept.push(value);
                }
            };
            match i.checked_sub(below).filter(|&i| i < own.len()) {
                Some(i) => a.row_entries(i).for_each(keep),
                None => fetched.by_ref().take(lengths.next().unwrap_or(0) as usize).for_each(keep),
            }
            offsets.push(indices.len());
        }
        let matrix = a.space().agree(Csr::from_parts(size, size, offsets, indices, kept))?;
        Ok(Self { matrix: Cow::Owned(matrix), first_row: own.start, halo: Some(Arc::new(halo)) })
    }

    /// The matrix to build a local preconditioner for.
    pub fn matrix(&self) -> &Csr<T> {
        &self.matrix
    }

    /// The row of the whole matrix that is row `i` of [`matrix`](Self::matrix).
    #[doc(hidden)]
    pub fn whole_row(&self, i: usize) -> usize {
        let Some(halo) = &self.halo else {
            return self.first_row + i;
        };
        match i.checked_sub(halo.below()) {
            None => halo.ghosts[i] as usize,
            Some(k) if k < halo.rows().len() => self.first_row + k,
            Some(_) => halo.ghosts[i - halo.rows().len()] as usize,
        }
    }

    /// The preconditioner of the whole matrix in which this rank applies `local`.
    ///
    /// # Panics
    ///
    /// If `local` does not have the shape of [`matrix`](Self::matrix).
    pub fn preconditioner<M: Operator<T>>(&self, local: M) -> Schwarz<T, M> {
        let size = self.matrix.rows();
        let shape = M::dimensions(reliab_core::Reliable::from_ref(&local));
        assert_eq!(
            shape,
            (size, self.matrix.columns()),
            "the preconditioner does not fit the subdomain"
        );
        Schwarz { local, halo: self.halo.clone(), scratch: Arc::default() }
    }
}

/// Restricted additive Schwarz: each rank solves on its [`Subdomain`], and keeps its own rows of the
/// result. It takes one exchange with the neighbours, or none without overlap.
#[derive(Debug, Clone, Failable)]
pub struct Schwarz<T: Scalar, M> {
    local: M,
    #[failable(structure)]
    halo: Option<Arc<Halo>>,
    /// Room for two vectors on the subdomain, which are empty between uses.
    #[failable(structure)]
    scratch: Arc<Mutex<[Vec<T>; 2]>>,
}

impl<T: Scalar, M: Operator<T>> Operator<T> for Schwarz<T, M> {
    fn dimensions<L: Level>(m: &At<L, Self>) -> (usize, usize) {
        match m.fields().halo {
            Some(halo) => (halo.rows().len(), halo.rows().len()),
            None => M::dimensions(m.fields().local),
        }
    }

    fn multiply<L: Level>(m: &At<L, Self>, x: &At<L, [T]>, y: &mut At<L, [T]>) {
        let m = m.fields();
        let Some(halo) = m.halo else {
            return M::multiply(m.local, x, y);
        };
        let mut scratch = m.scratch.lock().unwrap_or_else(PoisonError::into_inner);
        let [mut wide_x, mut wide_y] = std::mem::take(&mut *scratch).map(|mut vector| {
            vector.resize(x.len() + halo.ghosts.len(), T::zero());
            At::<L, _>::from(vector)
        });
        let own = halo.below()..halo.below() + x.len();
        let ghosts = halo.exchange(x, || wide_x[own.clone()].copy_from(x));
        wide_x[..own.start].copy_from(&ghosts[..own.start]);
        wide_x[own.end..].copy_from(&ghosts[own.start..]);
        M::multiply(m.local, &wide_x[..], &mut wide_y[..]);
        y.copy_from(&wide_y[own]);
        *scratch = [wide_x, wide_y].map(|vector| {
            let mut memory =
                vector.endorse("it is cleared at once, to keep only its memory").into_inner();
            memory.clear();
            memory
        });
    }

    fn is_identity<L: Level>(m: &At<L, Self>) -> bool {
        m.fields().halo.is_none() && M::is_identity(m.fields().local)
    }

    fn take_failure(&self) -> Option<Box<dyn std::error::Error + Send + Sync>> {
        self.local.take_failure()
    }

    fn norm_bound(&self) -> Option<f64> {
        self.halo.is_none().then(|| self.local.norm_bound()).flatten()
    }
}
