//! Restricted additive Schwarz.
//!
//! Cai and Sarkis, *A restricted additive Schwarz preconditioner for general sparse linear
//! systems* (1999).

use std::borrow::Cow;
use std::marker::PhantomData;
use std::sync::Arc;

use reliab_core::{At, Failable, Level};
use reliab_linalg::distributed::{Halo, RowBlock};
use reliab_linalg::{Csr, Error, Operator, Scalar, Scratch};

use crate::Matching;
use crate::domain::selection::{Fetched, Selection};

/// A rank's rows and those within some steps of them in the matrix's graph, with the same columns.
#[derive(Debug, Clone)]
pub struct Subdomain<'a, T: Scalar> {
    matrix: Cow<'a, Csr<T>>,
    /// That of the whole matrix.
    halo: Option<&'a Halo>,
    /// Without it the rows are the rank's own.
    rows: Option<Arc<Selection>>,
    /// Where the rank's own columns begin, unless one rank has all.
    own: Option<usize>,
}

impl<'a, T: Scalar> Subdomain<'a, T> {
    /// Fetches the rows within `overlap` steps. With 0 it is the block, as for block Jacobi. All
    /// ranks call this together, and all fail if one does.
    pub fn new(a: impl Into<RowBlock<'a, T>>, overlap: usize) -> Result<Self, Error> {
        Self::matched(a.into(), overlap, None)
    }

    /// The subdomain of the matrix whose rows a `matching` has moved to their columns.
    #[inline(never)]
    pub fn matched(
        a: RowBlock<'a, T>,
        overlap: usize,
        matching: Option<&Matching>,
    ) -> Result<Self, Error> {
        let Some(halo) = a.halo().filter(|_| overlap > 0 || matching.is_some()) else {
            let matrix = Cow::Borrowed(a.block());
            return Ok(Self { matrix, halo: a.halo(), rows: None, own: Some(0) });
        };
        let (own, mut reach) = (halo.rows().start as u32..halo.rows().end as u32, 0);
        let mut columns = halo.wanting([]);
        loop {
            // The columns keep their order in the whole matrix, and with it the diagonals of a stencil.
            let below = columns.ghosts.partition_point(|&j| j < own.start);
            let row_of = |row_of: &[u32]| columns.fetch(|j, list| list.push(row_of[j]));
            let (inner, outer) = match matching {
                Some(matching) => (matching.row_of.clone(), row_of(&matching.row_of)),
                None => (own.clone().collect(), columns.ghosts.clone()),
            };
            let rows = Selection::new(halo, &[&outer[..below], &inner, &outer[below..]].concat());
            let fetched = rows.rows(a);
            if reach < overlap {
                let wider = halo.wanting(columns.ghosts.iter().chain(&fetched.columns).copied());
                if a.space().any(wider.ghosts.len() > columns.ghosts.len()) {
                    (columns, reach) = (wider, reach + 1);
                    continue;
                }
            }
            let (local, len, below) = (columns.locator(), own.len() as u32, below as u32);
            let place = |j: u32| {
                local(j).map(|k| {
                    if k < len {
                        below + k
                    } else if k < len + below {
                        k - len
                    } else {
                        k
                    }
                })
            };
            let matrix = Cow::Owned(a.space().agree(square(fetched, place))?);
            let (rows, own) = (Some(Arc::new(rows)), Some(below as usize));
            return Ok(Self { matrix, halo: a.halo(), rows, own });
        }
    }

    /// The whole matrix on rank 0, and none of it on the others. It has the user's numbering, whatever
    /// the partition, and so the factors that one rank alone would find.
    #[inline(never)]
    pub fn gathered(a: RowBlock<'a, T>) -> Result<Self, Error> {
        let Some(halo) = a.halo() else { return Self::new(a, 0) };
        let count = if halo.group.rank() == 0 { halo.total() as u32 } else { 0 };
        let all = Selection::new(halo, &Vec::from_iter(0..count));
        let names = Vec::from_iter(all.sources.iter().map(|&i| all.halo.name(i as usize) as u32));
        let mut order = vec![0; names.len()];
        names.iter().zip(0..).for_each(|(&name, row)| order[name as usize] = row);
        let rows = Selection::new(halo, &order);
        let whole = square(rows.rows(a), |j| Some(names[j as usize]));
        let matrix = Cow::Owned(a.space().agree(whole)?);
        Ok(Self { matrix, halo: a.halo(), rows: Some(Arc::new(rows)), own: None })
    }

    /// The matrix to build a local preconditioner for.
    pub fn matrix(&self) -> &Csr<T> {
        &self.matrix
    }

    /// The row of the whole matrix that is row `i` of [`matrix`](Self::matrix).
    pub fn whole_row(&self, i: usize) -> usize {
        match &self.rows {
            Some(rows) => rows.halo.name(rows.sources[i] as usize),
            None => self.halo.map_or(i, |halo| halo.name(i)),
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
        Schwarz {
            local,
            rows: self.rows.clone(),
            own: self.own,
            scratch: Scratch::new(),
            scalar: PhantomData,
        }
    }
}

/// The `rows`, with those of their columns that have a `place`.
fn square<T: Scalar>(
    rows: Fetched<T>,
    place: impl Fn(u32) -> Option<u32>,
) -> Result<Csr<T>, Error> {
    let Fetched { mut offsets, mut columns, mut values } = rows;
    let (size, mut start, mut kept) = (offsets.len() - 1, 0, 0);
    for end in &mut offsets[1..] {
        for k in start..*end {
            if let Some(j) = place(columns[k]) {
                (columns[kept], values[kept]) = (j, values[k]);
                kept += 1;
            }
        }
        start = std::mem::replace(end, kept);
    }
    columns.truncate(kept);
    values.truncate(kept);
    Csr::from_parts(size, size, offsets, columns, values)
}

/// Restricted additive Schwarz: each rank solves on its [`Subdomain`], and keeps its own rows of the
/// result. It takes one exchange with the neighbours, or none without overlap.
#[derive(Debug, Clone, Failable)]
pub struct Schwarz<T: Scalar, M> {
    local: M,
    #[failable(structure)]
    rows: Option<Arc<Selection>>,
    #[failable(structure)]
    own: Option<usize>,
    #[failable(structure)]
    scratch: Scratch,
    #[failable(structure)]
    scalar: PhantomData<fn() -> T>,
}

impl<T: Scalar, M> Schwarz<T, M> {
    /// What this rank applies on its subdomain.
    pub fn local_mut(&mut self) -> &mut M {
        &mut self.local
    }
}

impl<T: Scalar, M: Operator<T>> Operator<T> for Schwarz<T, M> {
    fn dimensions<L: Level>(m: &At<L, Self>) -> (usize, usize) {
        match m.fields().rows {
            Some(rows) => (rows.halo.own(), rows.halo.own()),
            None => M::dimensions(m.fields().local),
        }
    }

    fn multiply<L: Level>(m: &At<L, Self>, x: &At<L, [T]>, y: &mut At<L, [T]>) {
        let m = m.fields();
        let Some(rows) = m.rows else {
            return M::multiply(m.local, x, y);
        };
        m.scratch.with(rows.len(), |wide_x| {
            m.scratch.with(rows.len(), |wide_y| {
                rows.take(x, wide_x);
                M::multiply(m.local, wide_x, wide_y);
                match *m.own {
                    Some(first) => y.copy_from(&wide_y[first..first + x.len()]),
                    None => rows.put_back(wide_y, y),
                }
            });
        });
    }

    fn is_identity<L: Level>(m: &At<L, Self>) -> bool {
        m.fields().rows.is_none() && M::is_identity(m.fields().local)
    }

    fn take_failure(&self) -> Option<Box<dyn std::error::Error + Send + Sync>> {
        self.local.take_failure()
    }

    fn norm_bound(&self) -> Option<f64> {
        self.rows.is_none().then(|| self.local.norm_bound()).flatten()
    }
}
