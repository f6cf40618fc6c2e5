//! The elimination of a front's own columns, with threshold pivoting among them.
//!
//! A front is held as one lower triangle if it has a symmetry, and otherwise as two *sides*: that, and the
//! lower triangle of its transpose. A column with no good pivot is *delayed*, and left to the parent. Duff and
//! Reid, *The multifrontal solution of indefinite sparse symmetric linear equations* (1983).

use std::ops::Range;

use reliab_linalg::kernel::{Front, PivotTest, Strided, Symmetry, Update, inverse, line, modulus};
use reliab_linalg::{Error, Scalar, Scratch, interrupt};

use crate::pivots::Pivots;

/// Columns that are eliminated one by one, without a product of matrices.
const NARROW: usize = 8;

/// The square of a column of a definite matrix is at most its pivot times the trace, and no entry on the
/// scaled diagonal is above this.
const DIAGONAL: f64 = 4.0;

/// A pivot of two rows may lose this share of its determinant to cancellation.
const CANCELLATION: f64 = 0.5;

/// The first of two columns that are one pivot, and that pivot's inverse by rows.
pub(super) type Pair<T> = (u32, [T; 4]);

pub(super) struct Elimination<'a, T> {
    pub(super) front: Front<'a, T>,
    /// The row and the column of the matrix that each of the front's own stands for.
    pub(super) labels: &'a mut [[u32; 2]],
    pub(super) pairs: &'a mut Vec<Pair<T>>,
    pub(super) pivots: Pivots,
    pub(super) threshold: f64,
    pub(super) null: f64,
    pub(super) scratch: &'a Scratch,
}

impl<T: Scalar> Elimination<'_, T> {
    /// Gives the number of columns that it has eliminated. It delays the others, which are `most` at most.
    pub(super) fn eliminate(&mut self, most: usize) -> Result<usize, Error> {
        let width = self.labels.len();
        let mut done = self.by_halves(0..width)?;
        // The later pivots have changed the columns that failed, and any two of those may now pair up.
        let mut may_gain = done > 0 || width > NARROW;
        while done < width && may_gain {
            let further = self.one_by_one(done..width, false)?;
            (may_gain, done) = (further > done, further);
        }
        if width - done > most { self.one_by_one(done..width, true) } else { Ok(done) }
    }

    /// Gives the end of the `columns` that it could eliminate. The others are up to date.
    fn by_halves(&mut self, columns: Range<usize>) -> Result<usize, Error> {
        let Range { start, end } = columns;
        if end - start <= NARROW {
            return self.one_by_one(columns, false);
        }
        let middle = start + ((end - start) / 2).next_multiple_of(NARROW);
        let first = self.by_halves(start..middle)?;
        self.update(start..first, middle..end);
        let parked = end - (middle - first);
        for (failed, last) in (first..middle.min(parked)).zip((0..end).rev()) {
            self.swap(failed, last);
        }
        let second = self.by_halves(first..parked)?;
        self.update(first..second, parked..end);
        Ok(second)
    }

    /// Takes the product of the eliminated `pivots` from the later `columns`.
    fn update(&mut self, pivots: Range<usize>, columns: Range<usize>) {
        let Front { lower, upper, height, stride, symmetry, .. } = &mut self.front;
        if pivots.is_empty() || columns.is_empty() {
            return;
        }
        let (top, stride) = (columns.start / line::<T>() * line::<T>(), *stride);
        let (mut own, mut opposite) = (&mut **lower, &mut **upper);
        for _ in 0..symmetry.sides() {
            let (done, target) = own.split_at_mut(columns.start * stride);
            let update = Update {
                left: Strided { values: &*done, stride }.after(pivots.start * stride + top),
                right: Strided { values: &*opposite, stride }
                    .after(pivots.start * stride + columns.start),
                shape: [*height - top, columns.len(), pivots.len()],
                overwrites: false,
            };
            update.subtract_from(Strided { values: &mut target[top..], stride }, self.scratch);
            std::mem::swap(&mut own, &mut opposite);
        }
    }

    /// The same as [`by_halves`](Self::by_halves). If it is `forced`, it eliminates them all.
    fn one_by_one(&mut self, mut columns: Range<usize>, forced: bool) -> Result<usize, Error> {
        let (end, is_definite) = (columns.end, self.pivots == Pivots::Definite);
        let is_symmetric = self.front.symmetry != Symmetry::None;
        let test = PivotTest {
            least: if is_definite { T::EPSILON.sqrt() } else { self.null },
            positive: is_definite,
            threshold: match (is_definite, forced) {
                (true, _) => 0.0,
                (_, true) => self.threshold.min(T::EPSILON.sqrt()),
                _ => self.threshold,
            },
            growth: if is_symmetric { DIAGONAL * self.front.height as f64 } else { 0.0 },
        };
        loop {
            self.front.eliminate(&mut columns, end, test);
            let j = columns.start;
            if columns.is_empty() {
                return Ok(j);
            }
            if end - j > NARROW {
                interrupt::poll()?;
            }
            let size = |i: &usize| modulus(self.get(*i, j));
            let largest = (j..self.front.height).map(|i| size(&i)).fold(0.0, f64::max);
            let rival = (j + 1..end).max_by(|a, b| size(a).total_cmp(&size(b)));
            let rival = rival.filter(|rival| !is_definite && size(rival) > test.least);
            if let Some(k) = rival.filter(|&k| is_symmetric && self.are_a_pivot([j, k], test)) {
                self.swap(j + 1, k);
                self.eliminate_pair(j, end);
                columns = j + 2..columns.end.max(j + 2);
            } else if let Some(i) = rival.filter(|&i| {
                !is_symmetric
                    && (test.accepts(self.get(i, j), self.square(j, j, i))
                        || (forced && size(&i) > size(&j)))
            }) {
                self.swap_lines(j, i, 0);
                columns.start = self.settle(j, end, largest)?;
            } else if forced || is_definite || largest <= test.least {
                columns.start = self.settle(j, end, largest)?;
            } else {
                columns.end -= 1;
                self.swap(j, columns.end);
            }
        }
    }

    /// Eliminates column `j` from those before `end` with what pivot it has, and gives the next column.
    fn settle(&mut self, j: usize, end: usize, largest: f64) -> Result<usize, Error> {
        let (found, refusal) =
            (self.get(j, j), Error::ZeroPivot { row: self.labels[j][0] as usize });
        let is_real = self.front.symmetry == Symmetry::Hermitian;
        let found = if is_real { T::from_f64(found.widen().re) } else { found };
        let Some(pivot) = self.pivots.settle(found, largest, self.null) else {
            return Err(refusal);
        };
        self.set(j, j, pivot);
        let mut column = j..j + 1;
        self.front.eliminate(&mut column, end, PivotTest::NONZERO);
        if column.is_empty() { Ok(column.end) } else { Err(refusal) }
    }

    /// The sum of the squares of column `j`, from row `first` on and without row `skipped`. With a `j` after
    /// `first` it leaves out the diagonal too.
    fn square(&self, j: usize, first: usize, skipped: usize) -> f64 {
        let rows = (first..self.front.height).filter(|&i| i != skipped && (i != j || j == first));
        rows.map(|i| self.get(i, j).widen().norm_sqr()).sum()
    }

    /// Whether the columns of L would be small enough, with the next column `j` and column `k` as one pivot.
    fn are_a_pivot(&self, [j, k]: [usize; 2], test: PivotTest) -> bool {
        let [a, b, c] = [(j, j), (k, j), (k, k)].map(|(i, j)| self.get(i, j));
        let determinant =
            (a.widen() * c.widen() - b.widen() * self.front.symmetry.mirror(b).widen()).norm();
        let [a, b, c] = [a, b, c].map(modulus);
        let (of_j, of_k) =
            ((self.square(j, j, k) - a * a).max(0.0).sqrt(), self.square(k, j, j).sqrt());
        determinant >= CANCELLATION * b * b
            && test.threshold * (c * of_j + b * of_k).max(b * of_j + a * of_k) < determinant
    }

    /// Eliminates the columns `j` and `j + 1` from those before `end`.
    fn eliminate_pair(&mut self, j: usize, end: usize) {
        let Front { lower, upper, inverses, height, stride, symmetry } = &mut self.front;
        let (height, stride, mirror) = (*height, *stride, |value: T| symmetry.mirror(value));
        let (own, later) = lower[j * stride..end * stride].split_at_mut(2 * stride);
        let ((first, second), (of_first, of_second)) =
            (own.split_at_mut(stride), upper[j * stride..].split_at_mut(stride));
        let (a, b, c) = (first[j], std::mem::take(&mut first[j + 1]), second[j + 1]);
        let (p, q) = (c * inverse(mirror(b)), a * inverse(b));
        let scale = inverse(p * q - T::one());
        let (across, back) = (-scale * inverse(b), -scale * inverse(mirror(b)));
        let block = [-p * across, across, back, -q * back];
        for i in j + 2..height {
            let (x, y) = (first[i], second[i]);
            (of_first[i], of_second[i]) = (mirror(x), mirror(y));
            (first[i], second[i]) = (x * block[0] + y * block[2], x * block[1] + y * block[3]);
        }
        for (k, column) in (j + 2..end).zip(later.chunks_exact_mut(stride)) {
            let (factors, known) =
                ((of_first[k], of_second[k]), first[k..].iter().zip(&second[k..]));
            for (entry, (&x, &y)) in column[k..height].iter_mut().zip(known) {
                *entry -= x * factors.0 + y * factors.1;
            }
        }
        inverses[j..j + 2].fill(T::one());
        self.pairs.push((j as u32, block));
    }

    /// An entry in one of the front's own rows or columns.
    #[inline]
    fn get(&self, i: usize, j: usize) -> T {
        let Front { lower, upper, stride, symmetry, .. } = &self.front;
        match symmetry {
            _ if i >= j => lower[j * stride + i],
            Symmetry::None => upper[i * stride + j],
            _ => symmetry.mirror(lower[i * stride + j]),
        }
    }

    #[inline]
    fn set(&mut self, i: usize, j: usize, value: T) {
        let Front { lower, upper, stride, symmetry, .. } = &mut self.front;
        match symmetry {
            _ if i >= j => lower[j * *stride + i] = value,
            Symmetry::None => upper[i * *stride + j] = value,
            _ => lower[i * *stride + j] = symmetry.mirror(value),
        }
    }

    fn exchange(&mut self, (i, j): (usize, usize), (k, l): (usize, usize)) {
        let (first, second) = (self.get(i, j), self.get(k, l));
        self.set(i, j, second);
        self.set(k, l, first);
    }

    /// Exchanges two rows of a front with two sides, or on `side` 1 two columns.
    fn swap_lines(&mut self, i: usize, k: usize, side: usize) {
        for c in 0..self.front.height {
            if side == 0 { self.exchange((i, c), (k, c)) } else { self.exchange((c, i), (c, k)) }
        }
        (self.labels[i][side], self.labels[k][side]) = (self.labels[k][side], self.labels[i][side]);
    }

    /// Exchanges two rows and the same columns, which are equally up to date.
    fn swap(&mut self, i: usize, k: usize) {
        if i == k {
            return;
        } else if self.front.symmetry == Symmetry::None {
            return (0..2).for_each(|side| self.swap_lines(i, k, side));
        }
        for c in (0..self.front.height).filter(|&c| c != i && c != k) {
            self.exchange((i, c), (k, c));
        }
        self.exchange((i, i), (k, k));
        self.set(k, i, self.get(i, k));
        self.labels.swap(i, k);
    }
}
