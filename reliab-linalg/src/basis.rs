//! Columns in one block of memory, and the fused kernels of Gram-Schmidt.

use std::ops::Range;

use reliab_core::phase::{self, Operation};
use reliab_core::{At, Failable, Level, OutOfMemory, Vector};

use crate::Scalar;
use crate::kernel::{Columns, bare, bare_mut, count};
use crate::sealed::Sealed;

/// A basis of more columns than this often ends before it is full.
const FEW_COLUMNS: usize = 8;

/// Room for a fixed number of columns, which take up memory once they are written. Label it with a
/// level and use it through [`BasisOps`].
#[derive(Debug, Clone, Default, Failable)]
pub struct Basis<T: Scalar> {
    #[failable(structure)]
    rows: usize,
    #[failable(structure)]
    capacity: usize,
    #[failable(structure)]
    stride: usize,
    values: Vector<T>,
}

impl<T: Scalar> Basis<T> {
    /// `capacity` columns of `rows` zeros.
    pub fn zeros(rows: usize, capacity: usize) -> Result<Self, OutOfMemory> {
        // An odd number of cache lines keeps the columns from competing for the same cache sets.
        let line = 64 / size_of::<T>();
        let stride = (rows.div_ceil(line) | 1).saturating_mul(line);
        let allocate = if capacity > FEW_COLUMNS { Vector::try_room } else { Vector::try_zeros };
        Ok(Self { rows, capacity, stride, values: allocate(stride.saturating_mul(capacity))? })
    }

    fn span(&self, j: usize) -> Range<usize> {
        assert!(j < self.capacity, "column {j} of a basis with {}", self.capacity);
        j * self.stride..j * self.stride + self.rows
    }
}

/// Operations on a [`Basis`] at level `L`. All panic on a column or a length out of range.
pub trait BasisOps<L: Level, T: Scalar>: Sealed {
    /// The length of a column.
    fn rows(&self) -> usize;

    /// The number of columns.
    fn capacity(&self) -> usize;

    /// Column `j`.
    fn column(&self, j: usize) -> &At<L, [T]>;

    /// Column `j`, writable.
    fn column_mut(&mut self, j: usize) -> &mut At<L, [T]>;

    /// Several different columns, writable.
    fn columns_mut<const K: usize>(&mut self, columns: [usize; K]) -> [&mut At<L, [T]>; K];

    /// The products `qᵢᴴ w` of each column before `targets` with the one or two columns `w` in it,
    /// in one pass. They fill `products`, target by target.
    fn project(&self, targets: Range<usize>, products: &mut At<L, [T]>);

    /// `w += Σ weightᵢ qᵢ` for the same columns as in [`project`](Self::project), in one pass.
    /// Gives each new `‖w‖`.
    fn update(&mut self, targets: Range<usize>, weights: &[T]) -> At<L, [f64; 2]>;

    /// `y = keep·y + Σ weightᵢ qᵢ` over the first columns. With `keep = 0`, `y` is not read.
    fn accumulate(&self, weights: &[T], keep: T, y: &mut At<L, [T]>);

    /// [`update`](Self::update) with weights at the basis's level, such as those of `project`.
    fn update_with(&mut self, targets: Range<usize>, weights: &At<L, [T]>) -> At<L, [f64; 2]> {
        self.update(targets, bare(weights))
    }

    /// [`accumulate`](Self::accumulate) with weights at the basis's level.
    fn accumulate_with(&self, weights: &At<L, [T]>, keep: T, y: &mut At<L, [T]>) {
        self.accumulate(bare(weights), keep, y);
    }
}

fn panel<T: Scalar>(values: &[T], stride: usize, count: usize) -> Columns<'_, T> {
    Columns::Panel { values: &values[..stride * count], stride, count }
}

fn count_pass<L: Level, T: Scalar>(
    rows: usize,
    columns: usize,
    targets: usize,
    target_moves: usize,
) {
    count::<L, T>(
        rows * columns * targets,
        rows * (columns + targets * target_moves) * size_of::<T>(),
    );
}

#[track_caller]
fn check_targets(targets: &Range<usize>, coefficients: usize) {
    assert!(matches!(targets.len(), 1 | 2), "one or two columns can be targets");
    assert_eq!(
        coefficients,
        targets.start * targets.len(),
        "one coefficient for each column and target"
    );
}

impl<L: Level, T: Scalar> BasisOps<L, T> for At<L, Basis<T>> {
    fn rows(&self) -> usize {
        *self.fields().rows
    }

    fn capacity(&self) -> usize {
        *self.fields().capacity
    }

    fn column(&self, j: usize) -> &At<L, [T]> {
        &self.fields().values[bare(self).span(j)]
    }

    fn column_mut(&mut self, j: usize) -> &mut At<L, [T]> {
        let [column] = self.columns_mut([j]);
        column
    }

    fn columns_mut<const K: usize>(&mut self, columns: [usize; K]) -> [&mut At<L, [T]>; K] {
        let spans = columns.map(|j| bare(self).span(j));
        let parts = self.fields_mut().values.elements_mut().get_disjoint_mut(spans);
        parts.expect("the columns must differ").map(At::from_elements_mut)
    }

    fn project(&self, targets: Range<usize>, products: &mut At<L, [T]>) {
        check_targets(&targets, products.len());
        let Basis { rows, stride, values, .. } = bare(self);
        count_pass::<L, T>(*rows, targets.start, targets.len(), 1);
        let vectors = [targets.start, targets.end - 1].map(|j| bare(self.column(j)));
        (T::kernels().dots)(
            panel(values, *stride, targets.start),
            &vectors[..targets.len()],
            bare_mut(products),
        );
        phase::computed(Operation::Kernel, products);
    }

    fn update(&mut self, targets: Range<usize>, weights: &[T]) -> At<L, [f64; 2]> {
        check_targets(&targets, weights.len());
        let Basis { rows, stride, values, .. } = bare_mut(self);
        count_pass::<L, T>(*rows, targets.start + 1, targets.len(), 1);
        let (earlier, rest) = values.split_at_mut(targets.start * *stride);
        let (first, rest) = rest.split_at_mut(*stride);
        let vectors =
            &mut [&mut first[..*rows], &mut rest[..*rows * (targets.len() - 1)]][..targets.len()];
        let mut norms = [0.0; 2];
        let columns = panel(earlier, *stride, targets.start);
        (T::kernels().update)(columns, weights, T::one(), vectors, &mut norms[..targets.len()]);
        targets.for_each(|j| phase::computed(Operation::Kernel, self.column_mut(j)));
        At::from(norms)
    }

    fn accumulate(&self, weights: &[T], keep: T, y: &mut At<L, [T]>) {
        let Basis { rows, stride, values, .. } = bare(self);
        assert_eq!(y.len(), *rows, "the vector does not fit the basis");
        count_pass::<L, T>(*rows, weights.len(), 1, 2);
        (T::kernels().update)(
            panel(values, *stride, weights.len()),
            weights,
            keep,
            &mut [bare_mut(y)],
            &mut [],
        );
        phase::computed(Operation::Kernel, y);
    }
}
