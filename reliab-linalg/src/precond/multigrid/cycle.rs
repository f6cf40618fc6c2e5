//! The hierarchy, and one cycle through it.

use reliab_core::{At, Failable, Level, Structure};

use super::smoother::{Smoother, residual};
use crate::kernel::team::by_chunks;
use crate::kernel::{bare, bare_mut, count, count_structure};
use crate::precond::Supernodal;
use crate::sparse::Dimension;
use crate::{Error, Operator, Scalar, Scratch, Sliced};

/// The most vectors that a level needs: two right-hand sides, their solutions, and two spare ones.
const VECTORS: usize = 6;

/// Piecewise constant interpolation has too much energy, so its corrections fall short by about this
/// factor (Blaheta, 1986). Below 2 the cycle stays definite.
const OVER_CORRECTION: f64 = 1.4;

/// The hierarchy that [`Amg`](super::Amg) makes. Applying it runs one cycle from zero, which is a
/// linear map, and Hermitian if the matrix is.
#[derive(Debug, Clone, Failable)]
pub struct Multigrid<T: Scalar> {
    grids: Vec<Grid<T>>,
    /// It has no rows if the last smoother needs no help.
    coarsest: Supernodal<T>,
    /// The unknown at each place and then the place of each unknown, or nothing.
    #[failable(structure)]
    order: Vec<u32>,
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
        coarsest: Supernodal<T>,
        order: Vec<u32>,
    ) -> Result<Self, Error> {
        let (scratch, size) = (Scratch::with_room::<T>(room(size, &grids))?, Dimension::new(size));
        Ok(Self { grids, coarsest, order, scratch, size })
    }

    /// The rows of each level, from the finest.
    pub fn levels(&self) -> Vec<usize> {
        let coarse = self.grids.iter().map(|grid| grid.restriction.rows()).filter(|&rows| rows > 0);
        std::iter::once(self.size.get()).chain(coarse).collect()
    }

    /// The values that a cycle reads, and the bytes of its indices.
    fn traffic(&self) -> (usize, usize) {
        self.grids.iter().rfold(self.coarsest.traffic(), |coarser, grid| {
            let (products, smoother) = grid.smoother.traffic();
            let vectors = (3 * products * grid.a.rows(), 0);
            let once = [smoother, vectors, grid.restriction.traffic(), grid.prolongation.traffic()];
            let parts = once.map(|part| (1, part)).into_iter().chain([
                (products, grid.a.traffic()),
                (1 + usize::from(grid.visits != Visits::ONCE), coarser),
            ]);
            parts
                .fold((0, 0), |sum, (times, part)| (sum.0 + times * part.0, sum.1 + times * part.1))
        })
    }

    pub(crate) fn cycle(&self, b: &[T], x: &mut [T]) {
        let size = self.size.get();
        assert!(b.len() == size && x.len() == size, "the vectors do not fit the hierarchy");
        self.scratch.unzeroed(room(size, &self.grids), |scratch| {
            if self.order.is_empty() {
                return self.descend(0, b, x, scratch);
            }
            let ([own_b, own_x], rest) = carve(scratch, size);
            gather(b, &self.order[..size], own_b);
            self.descend(0, own_b, own_x, rest);
            gather(own_x, &self.order[size..], x);
        });
    }

    fn descend(&self, level: usize, b: &[T], x: &mut [T], scratch: &mut [T]) {
        let Some(Grid { a, smoother, restriction, prolongation, visits }) = self.grids.get(level)
        else {
            return self.coarsest.solve(b, x);
        };
        let ([spare, other], rest) = carve(scratch, b.len());
        let ([coarse_b, coarse_x, second_b, second_x], rest) = carve(rest, restriction.rows());
        smoother.start(a, b, x, spare);
        if !coarse_b.is_empty() {
            residual(a, b, x, spare);
            restriction.product_then(spare, coarse_b, |_, _| {});
            self.descend(level + 1, coarse_b, coarse_x, rest);
            let mut over = T::one();
            if let Some(next) = self.grids.get(level + 1).filter(|_| *visits != Visits::ONCE) {
                residual(&next.a, coarse_b, coarse_x, second_b);
                self.descend(level + 1, second_b, second_x, rest);
                coarse_x.iter_mut().zip(second_x).for_each(|(x, d)| *x += *d);
                if *visits == Visits::TWICE_AND_ENLARGED {
                    over = T::from_f64(OVER_CORRECTION);
                }
            }
            prolongation.product_then(coarse_x, spare, |_, _| {});
            by_chunks(x, |rows, x| {
                x.iter_mut().zip(&spare[rows]).for_each(|(x, &d)| *x += over * d)
            });
        }
        smoother.improve(a, b, x, [spare, other]);
    }
}

/// The entries of all the vectors of a cycle.
fn room<T: Scalar>(size: usize, grids: &[Grid<T>]) -> usize {
    VECTORS * (size + grids.iter().map(|grid| grid.restriction.rows()).sum::<usize>())
}

/// `N` vectors of `len` entries from the start of `memory`, and the rest.
fn carve<T, const N: usize>(memory: &mut [T], len: usize) -> ([&mut [T]; N], &mut [T]) {
    let mut rest = memory;
    ([(); N].map(|()| rest.split_off_mut(..len).unwrap_or_default()), rest)
}

/// An index that a fault has struck is clamped.
fn gather<T: Scalar>(from: &[T], order: &[u32], to: &mut [T]) {
    by_chunks(to, |rows, to| {
        to.iter_mut()
            .zip(&order[rows])
            .for_each(|(to, &i)| *to = from[(i as usize).min(from.len() - 1)]);
    });
}

impl<T: Scalar> Operator<T> for Multigrid<T> {
    fn dimensions<L: Level>(m: &At<L, Self>) -> (usize, usize) {
        (m.fields().size.get(), m.fields().size.get())
    }

    fn multiply<L: Level>(m: &At<L, Self>, x: &At<L, [T]>, y: &mut At<L, [T]>) {
        let (values, indices) = bare(m).traffic();
        count::<L, T>(values, values * size_of::<T>());
        count_structure(indices + size_of_val(&**m.fields().order));
        (T::kernels().cycle)(bare(m), bare(x), bare_mut(y));
    }
}
