//! The projected problem `min ‖H y − e₁‖`, which is always reliable.

use reliab_core::{OutOfMemory, Vector};
use reliab_linalg::Scalar;

use super::small_norm;

/// The three outcomes of a new column of H (Saad's trichotomy).
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[must_use]
pub(crate) enum Column {
    /// The space has grown, and the residual is no larger.
    #[default]
    Progress,
    /// `H(j+1, j) = 0` and H has full rank: in exact arithmetic the system is solved.
    InvariantSubspace,
    /// The column depends on the earlier ones. It has not been taken.
    RankDeficient,
}

/// H and its QR factors by Givens rotations, a column at a time.
///
/// The rank shows in `‖R̂⁻¹‖_F`, where R̂ is R with columns of norm 1: its reciprocal is within √m
/// of the smallest singular value. Each new column of R̂⁻¹ costs one O(m²) triangular solve.
#[derive(Debug)]
pub(crate) struct Projected<T: Scalar> {
    /// Columns of H and of R, packed. Column `j` has `j + 2` and `j + 1` entries.
    hessenberg: Vector<T>,
    triangle: Vector<T>,
    column_norms: Vec<f64>,
    rotations: Vec<Rotation<T>>,
    /// The rotated `e₁`. Its last entry is the residual.
    rhs: Vec<T>,
    inverse_norm: f64,
    work: Vec<T>,
}

#[derive(Debug, Clone, Copy)]
struct Rotation<T> {
    cos: T,
    sin: T,
}

impl<T: Scalar> Rotation<T> {
    fn apply(self, x: T, y: T) -> (T, T) {
        (self.cos.conj() * x + self.sin.conj() * y, self.cos * y - self.sin * x)
    }

    fn undo(self, x: T, y: T) -> (T, T) {
        (self.cos * x - self.sin.conj() * y, self.sin * x + self.cos.conj() * y)
    }
}

const fn triangular(j: usize) -> usize {
    j * (j + 1) / 2
}

fn divided<T: Scalar>(value: T, by: f64) -> T {
    T::narrow(value.widen() / by)
}

impl<T: Scalar> Projected<T> {
    pub(crate) fn new(capacity: usize) -> Result<Self, OutOfMemory> {
        let mut projected = Self {
            hessenberg: Vector::try_room(triangular(capacity) + capacity)?,
            triangle: Vector::try_room(triangular(capacity))?,
            column_norms: Vec::with_capacity(capacity),
            rotations: Vec::with_capacity(capacity),
            rhs: Vec::with_capacity(capacity + 1),
            inverse_norm: 0.0,
            work: Vec::with_capacity(capacity + 1),
        };
        projected.clear();
        Ok(projected)
    }

    pub(crate) fn clear(&mut self) {
        self.column_norms.clear();
        self.rotations.clear();
        self.rhs.clear();
        self.rhs.push(T::one());
        self.inverse_norm = 0.0;
    }

    pub(crate) fn len(&self) -> usize {
        self.rotations.len()
    }

    /// Column `j` of H.
    pub(crate) fn column(&self, j: usize) -> &[T] {
        &self.hessenberg[triangular(j) + j..][..j + 2]
    }

    /// `‖H y − e₁‖`.
    pub(crate) fn residual(&self) -> f64 {
        self.rhs[self.len()].magnitude()
    }

    /// The share of `e₁ − H y` that lies along the newest column of Q.
    pub(crate) fn newest_share(&self) -> f64 {
        self.rotations.last().map_or(1.0, |rotation| rotation.cos.magnitude())
    }

    /// Appends a column of `len() + 2` entries. The paper tests the rank only when the last of them
    /// vanishes; `vigilant` also refuses a column that would make H nearly singular.
    pub(crate) fn push(&mut self, column: &[T], vigilant: bool) -> Column {
        let (j, norm) = (self.len(), small_norm(column));
        if !(norm.is_finite() && norm > 0.0) {
            return Column::RankDeficient;
        }
        let r = &mut self.work;
        r.clear();
        r.extend(column.iter().map(|&entry| divided(entry, norm)));
        for (i, rotation) in self.rotations.iter().enumerate() {
            (r[i], r[i + 1]) = rotation.apply(r[i], r[i + 1]);
        }
        let (diagonal, below) = (r[j], r[j + 1]);
        let pivot = diagonal.magnitude().hypot(below.magnitude());
        r[j] = T::from_f64(pivot);
        self.triangle[triangular(j)..][..=j].copy_from_slice(&r[..=j]);

        // The new column of R̂⁻¹ is [−R̂⁻¹r; 1] / pivot.
        back_substitute(&self.triangle, &mut r[..j]);
        let inverse_norm = self.inverse_norm.hypot(small_norm(&r[..j]).hypot(1.0) / pivot);
        let invariant = below.magnitude() <= 8.0 * T::EPSILON;
        let full_rank = inverse_norm < T::EPSILON.powf(-0.85);
        if !full_rank && (invariant || vigilant) {
            return Column::RankDeficient;
        }

        let rotation = Rotation { cos: divided(diagonal, pivot), sin: divided(below, pivot) };
        let (solved, residual) = rotation.apply(self.rhs[j], T::zero());
        self.rhs[j] = solved;
        self.rhs.push(residual);
        self.rotations.push(rotation);
        self.column_norms.push(norm);
        self.inverse_norm = inverse_norm;
        self.hessenberg[triangular(j) + j..][..j + 2].copy_from_slice(column);
        if invariant { Column::InvariantSubspace } else { Column::Progress }
    }

    /// `scale·y` for the minimiser `y`.
    pub(crate) fn solve(&mut self, scale: f64) -> &[T] {
        self.work.clear();
        self.work.extend_from_slice(&self.rhs[..self.rotations.len()]);
        back_substitute(&self.triangle, &mut self.work);
        for (y, norm) in self.work.iter_mut().zip(&self.column_norms) {
            *y = T::narrow(y.widen() * (scale / norm));
        }
        &self.work
    }

    /// The direction of `e₁ − H y`, of norm 1.
    pub(crate) fn residual_direction(&self, direction: &mut Vec<T>) {
        direction.clear();
        direction.resize(self.len(), T::zero());
        direction.push(T::one());
        for (i, rotation) in self.rotations.iter().enumerate().rev() {
            (direction[i], direction[i + 1]) = rotation.undo(direction[i], direction[i + 1]);
        }
    }
}

fn back_substitute<T: Scalar>(triangle: &[T], y: &mut [T]) {
    for j in (0..y.len()).rev() {
        let column = &triangle[triangular(j)..][..=j];
        let solved = divided(y[j], column[j].widen().re);
        y[j] = solved;
        y[..j].iter_mut().zip(column).for_each(|(y, &r)| *y -= r * solved);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_outcome_is_told_apart() {
        let mut projected = Projected::new(3).unwrap();
        assert_eq!(projected.push(&[0.0, 1.0], false), Column::Progress);
        assert_eq!(projected.push(&[0.0, 2.0, 0.0], false), Column::RankDeficient);
        assert_eq!(projected.push(&[0.0, 2.0, 1e-14], true), Column::RankDeficient);
        assert_eq!(projected.push(&[4.0, 2.0, 0.0], true), Column::InvariantSubspace);
        assert_eq!((projected.residual(), projected.solve(2.0)), (0.0, &[-1.0, 0.5][..]));
    }

    /// No diagonal entry of this R is small, yet its smallest singular value halves with each column.
    #[test]
    fn the_rank_test_sees_past_the_diagonal() {
        let (size, mut projected) = (60, Projected::new(60).unwrap());
        let h = |i: usize, j: usize| {
            if i <= j {
                [-1.0, 1.0][usize::from(i == j)]
            } else if i == j + 1 {
                3e-14
            } else {
                0.0
            }
        };
        let column = |j: usize| (0..j + 2).map(|i| h(i, j)).collect::<Vec<f64>>();
        let taken =
            (0..size).take_while(|&j| projected.push(&column(j), true) == Column::Progress).count();
        // One-sided Jacobi rotations leave columns whose norms are the singular values.
        let mut columns =
            Vec::from_iter((0..=taken).map(|j| Vec::from_iter((0..taken + 2).map(|i| h(i, j)))));
        let dot = |u: &[f64], v: &[f64]| u.iter().zip(v).map(|(u, v)| u * v).sum::<f64>();
        for (j, k) in (0..30).flat_map(|_| (0..=taken).flat_map(|k| (0..k).map(move |j| (j, k)))) {
            let [u, v] = columns.get_disjoint_mut([j, k]).unwrap();
            let (sin, cos) = ((2.0 * dot(u, v)).atan2(dot(u, u) - dot(v, v)) / 2.0).sin_cos();
            for (u, v) in u.iter_mut().zip(v) {
                (*u, *v) = (cos * *u + sin * *v, cos * *v - sin * *u);
            }
        }
        let least = columns.iter().map(|u| dot(u, u).sqrt()).fold(f64::INFINITY, f64::min);
        assert!(taken < size && (1e-15..1e-11).contains(&least), "{taken} {least:e}");
    }
}
