//! The hierarchy, and one cycle through it.

use std::sync::Arc;

use reliab_core::{At, Failable, Level, Structure};
use reliab_linalg::distributed::Halo;
use reliab_linalg::kernel::{Dimension, Finish, count, count_structure};
use reliab_linalg::{Error, Operator, Scalar, Scratch, Sliced};

use super::renumbering::{Renumbering, gather};
use super::smoother::{Product, Smoother};
use crate::Factors;
use crate::bare::{add_ghosts, bare, bare_mut};
use crate::factors::total;

/// The most vectors that a level needs: two right-hand sides, their solutions, and two spare ones.
const VECTORS: usize = 6;

/// Piecewise constant interpolation has too much energy, so its corrections fall short by about this
/// factor (Blaheta, 1986). Below 2 the cycle stays definite.
const OVER_CORRECTION: f64 = 1.4;

/// The hierarchy that [`Amg`](super::Amg) makes. Applying it runs one cycle from zero, which is a
/// linear map, and Hermitian if the matrix is. That of a distributed matrix is applied by all its
/// ranks together, and its messages have the level of the vectors.
#[derive(Debug, Clone, Failable)]
pub struct Multigrid<T: Scalar> {
    grids: Vec<Grid<T>>,
    /// It has no rows if the last smoother needs no help, or if another rank has them.
    coarsest: Factors<T>,
    #[failable(structure)]
    order: Renumbering,
    #[failable(structure)]
    scratch: Scratch,
    #[failable(structure)]
    size: Dimension,
}

#[derive(Debug, Clone, Failable)]
pub(super) struct Grid<T: Scalar> {
    pub(super) a: Sliced<T>,
    pub(super) smoother: Smoother<T>,
    pub(super) restriction: Sliced<T>,
    pub(super) prolongation: Sliced<T>,
    #[failable(structure)]
    pub(super) visits: Visits,
    /// The ghosts of `a`, and those of the coarse vectors, if several ranks share this level.
    #[failable(structure)]
    pub(super) halo: Option<Arc<Halo>>,
    #[failable(structure)]
    pub(super) coarse_halo: Option<Arc<Halo>>,
}

impl<T: Scalar> Grid<T> {
    fn product(&self, reliable: bool) -> Product<'_, T> {
        Product { a: &self.a, halo: self.halo.as_deref(), reliable }
    }

    /// This rank's rows of the next level.
    fn coarse_rows(&self) -> usize {
        self.coarse_halo.as_ref().map_or(self.restriction.rows(), |halo| halo.own())
    }
}

/// How the next level's correction is made. Any bits are safe here, which an enum's would not be.
#[derive(Debug, Clone, Copy, PartialEq, Structure)]
pub(super) struct Visits(u8);

impl Visits {
    pub(super) const ONCE: Self = Self(0);
    /// As in a W-cycle.
    pub(super) const TWICE: Self = Self(1);
    pub(super) const TWICE_AND_ENLARGED: Self = Self(2);
}

impl<T: Scalar> Multigrid<T> {
    pub(super) fn new(
        size: usize,
        grids: Vec<Grid<T>>,
        coarsest: Factors<T>,
        order: Renumbering,
    ) -> Result<Self, Error> {
        let (scratch, size) = (Scratch::with_room::<T>(room(size, &grids))?, Dimension::new(size));
        Ok(Self { grids, coarsest, order, scratch, size })
    }

    /// The rows of each level, from the finest. Of a distributed matrix they are this rank's, as far
    /// down as it has any.
    pub fn levels(&self) -> Vec<usize> {
        let coarse = self.grids.iter().map(Grid::coarse_rows).filter(|&rows| rows > 0);
        std::iter::once(self.size.get()).chain(coarse).collect()
    }

    /// The multiply-adds of a cycle, the values that it reads, and the bytes of its indices.
    fn traffic(&self) -> [usize; 3] {
        self.grids.iter().rfold(self.coarsest.traffic(), |coarser, grid| {
            let ((products, smoother), vectors) = (grid.smoother.traffic(), 3 * grid.a.rows());
            total([
                (products, grid.a.traffic()),
                (products, smoother),
                (products, [vectors, vectors, 0]),
                (1, grid.restriction.traffic()),
                (1, grid.prolongation.traffic()),
                (1 + usize::from(grid.visits != Visits::ONCE), coarser),
            ])
        })
    }

    #[inline(never)]
    pub(crate) fn cycle(&self, b: &[T], x: &mut [T], reliable: bool) {
        let size = self.size.get();
        assert!(b.len() == size && x.len() == size, "the vectors do not fit the hierarchy");
        let width = self.grids.first().map_or(size, |grid| grid.a.columns());
        self.scratch.unzeroed(room(size, &self.grids), |scratch| {
            let ([own_b, own_x], rest) = carve(scratch, width);
            if !self.order.is_identity() {
                gather(b, self.order.unknowns(), &mut own_b[..size]);
                self.descend((0, reliable), &own_b[..size], own_x, rest);
                gather(own_x, self.order.places(), x);
            } else if width > size {
                self.descend((0, reliable), b, own_x, rest);
                x.copy_from_slice(&own_x[..size]);
            } else {
                self.descend((0, reliable), b, x, rest);
            }
        });
    }

    /// `x` has room for its ghosts. Ranks that have no rows of a shared level go through it too.
    fn descend(&self, (level, reliable): (usize, bool), b: &[T], x: &mut [T], scratch: &mut [T]) {
        let Some(grid) = self.grids.get(level) else {
            return self.coarsest.solve(b, &mut x[..b.len()]);
        };
        let Grid { smoother, restriction, prolongation, visits, .. } = grid;
        let (a, halo, next) = (grid.product(reliable), grid.coarse_halo.as_deref(), level + 1);
        let (rows, reached) = (grid.coarse_rows(), restriction.rows());
        let ([spare, other], rest) = carve(scratch, grid.a.columns());
        let ([coarse_b, coarse_x, second_b, second_x], rest) =
            carve(rest, coarse_width(&self.grids[level..]));
        smoother.start(a, b, x, spare);
        let (x, spare) = if smoother.changes_vector() { (spare, x) } else { (x, spare) };
        if reached > 0 || halo.is_some() {
            a.apply(x, Finish::Residual(b), spare);
            restriction.product(&spare[..b.len()], Finish::Product, &mut coarse_b[..reached]);
            halo.inspect(|halo| add_ghosts(halo, &mut coarse_b[..reached], reliable));
            self.descend((next, reliable), &coarse_b[..rows], coarse_x, rest);
            if let Some(coarse) = self.grids.get(next).filter(|_| *visits != Visits::ONCE) {
                coarse.product(reliable).apply(coarse_x, Finish::Residual(coarse_b), second_b);
                self.descend((next, reliable), &second_b[..rows], second_x, rest);
                let enlarged = *visits == Visits::TWICE_AND_ENLARGED;
                let over = T::from_f64(if enlarged { OVER_CORRECTION } else { 1.0 });
                coarse_x[..rows].iter_mut().zip(second_x).for_each(|(x, d)| *x = over * (*x + *d));
            }
            Product { a: prolongation, halo, reliable }.apply(coarse_x, Finish::Sum, x);
        }
        smoother.improve(a, b, x, [spare, other]);
    }
}

/// The entries of a vector on the level after the first of `grids`, with room for either set of ghosts.
fn coarse_width<T: Scalar>(grids: &[Grid<T>]) -> usize {
    grids[0].restriction.rows().max(grids.get(1).map_or(0, |next| next.a.columns()))
}

/// The entries of all the vectors of a cycle.
fn room<T: Scalar>(size: usize, grids: &[Grid<T>]) -> usize {
    let finest = grids.first().map_or(size, |grid| grid.a.columns());
    VECTORS * (finest + (0..grids.len()).map(|level| coarse_width(&grids[level..])).sum::<usize>())
}

/// `N` vectors of `len` entries from the start of `memory`, and the rest.
fn carve<T, const N: usize>(memory: &mut [T], len: usize) -> ([&mut [T]; N], &mut [T]) {
    let mut rest = memory;
    ([(); N].map(|()| rest.split_off_mut(..len).unwrap_or_default()), rest)
}

impl<T: Scalar> Operator<T> for Multigrid<T> {
    fn dimensions<L: Level>(m: &At<L, Self>) -> (usize, usize) {
        (m.fields().size.get(), m.fields().size.get())
    }

    fn multiply<L: Level>(m: &At<L, Self>, x: &At<L, [T]>, y: &mut At<L, [T]>) {
        let [multiply_adds, values, indices] = bare(m).traffic();
        count::<L, T>(multiply_adds, values * size_of::<T>());
        count_structure(indices + 2 * size_of_val(m.fields().order.places()));
        bare(m).cycle(bare(x), bare_mut(y), L::RELIABLE);
    }
}
