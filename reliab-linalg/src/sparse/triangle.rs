//! Unit triangular matrices in slices, and substitution with them.

use reliab_core::{At, Failable, Level, Vector};

use super::sharing::share;
use super::slicing::{Purpose, Slicing};
use crate::kernel::{Layout, Sweep};
use crate::{Error, Scalar};

/// The factors `L` and `D U` of a diagonal block, where `L` and `U` have ones on their diagonals.
#[derive(Debug, Clone, Failable)]
pub struct Triangles<T: Scalar> {
    lower: Triangle<T>,
    upper: Triangle<T>,
    reciprocals: Vector<T>,
}

/// The entries off the diagonal, negated.
#[derive(Debug, Clone, Failable)]
struct Triangle<T: Scalar> {
    #[failable(structure)]
    layout: Layout,
    values: Vector<T>,
}

impl<T: Scalar> Triangles<T> {
    /// From the sorted rows of `L` and of `D U` without their diagonals, and the diagonal of `D⁻¹`. The
    /// block's columns count from `first_column`.
    ///
    /// # Panics
    ///
    /// If a column is outside the block.
    pub fn new<'a>(
        first_column: usize,
        lower: impl Fn(usize) -> (&'a [u32], &'a [T]) + Sync,
        upper: impl Fn(usize) -> (&'a [u32], &'a [T]) + Sync,
        reciprocals: Vector<T>,
    ) -> Result<Self, Error> {
        let rows = reciprocals.len();
        let slicing = |purpose| Slicing { rows, columns: rows, first_column, purpose };
        let triangle = |(layout, values)| Triangle { layout, values };
        let lower = triangle(slicing(Purpose::Forward).slice(lower, &[])?);
        let upper = triangle(slicing(Purpose::Backward).slice(upper, &reciprocals)?);
        Ok(Self { lower, upper, reciprocals })
    }

    /// Keeps one copy of values that repeat from slice to slice, as in the factors of a uniform mesh.
    pub fn share_values(&mut self) -> Result<(), Error> {
        let triangles = [&mut self.lower, &mut self.upper];
        triangles.into_iter().try_for_each(|it| share(&mut it.layout, &mut it.values))
    }

    /// The number of rows.
    pub fn size<L: Level>(block: &At<L, Self>) -> usize {
        block.fields().reciprocals.len()
    }

    /// The diagonal of `D⁻¹`.
    pub fn reciprocals(&self) -> &[T] {
        &self.reciprocals
    }

    /// The multiply-adds of a solve, the values that it reads, and the bytes of its indices.
    pub fn traffic(&self) -> [usize; 3] {
        let [lower, upper] = [&self.lower, &self.upper].map(|it| it.layout.traffic(&it.values));
        let rows = self.reciprocals.len();
        [lower[0] + upper[0] + rows, lower[1] + upper[1] + rows, lower[2] + upper[2]]
    }

    /// `y = (L D U)⁻¹x`. With no `x`, the old `y` stands for it.
    pub fn solve(&self, x: Option<&[T]>, y: &mut [T]) {
        let (Self { lower, upper, reciprocals }, sweep) = (self, T::kernels().sweep);
        sweep(Sweep::Forward { x }, &lower.layout, &lower.values, y);
        sweep(Sweep::Backward { scale: reciprocals }, &upper.layout, &upper.values, y);
    }
}
