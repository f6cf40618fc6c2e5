//! Incomplete LU with thresholds and, if asked, column pivoting.

use std::fmt;

use reliab_core::{Field, Vector};

use super::Ordering;
use super::factors::{Block, Factors, reciprocal};
use super::pending::Pending;
use crate::{Csr, Error, Scalar, Scaling};

/// ILUT, after Saad, *ILUT: a dual threshold incomplete LU factorization* (1994).
///
/// The paper's experiment is
/// `Ilut::new().fill(2.0).drop_tolerance(0.0).absolute_threshold(0.1).relative_threshold(1.5)`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Ilut {
    fill: f64,
    drop_tolerance: f64,
    absolute_threshold: f64,
    relative_threshold: f64,
    pivot_threshold: f64,
    max_entries: usize,
    max_work: u64,
}

impl Default for Ilut {
    fn default() -> Self {
        Self::new()
    }
}

impl Ilut {
    /// Fill 10, drop tolerance 1e-4, the diagonal as it is, no pivoting, and no budget.
    pub const fn new() -> Self {
        Self {
            fill: 10.0,
            drop_tolerance: 1e-4,
            absolute_threshold: 0.0,
            relative_threshold: 1.0,
            pivot_threshold: 0.0,
            max_entries: usize::MAX,
            max_work: u64::MAX,
        }
    }

    /// The factors hold about this many times the entries of A, at most: each row of each may have
    /// `(fill − 1)·nonzeros / 2n` more than A has there. At least 1.
    #[must_use]
    pub const fn fill(mut self, fill: f64) -> Self {
        self.fill = fill;
        self
    }

    /// Drops an entry below this share of the largest in its row of A.
    #[must_use]
    pub const fn drop_tolerance(mut self, tolerance: f64) -> Self {
        self.drop_tolerance = tolerance;
        self
    }

    /// α in `d ← α·sign(d) + ρ·d`, which is applied to A's diagonal first.
    #[must_use]
    pub const fn absolute_threshold(mut self, alpha: f64) -> Self {
        self.absolute_threshold = alpha;
        self
    }

    /// ρ in `d ← α·sign(d) + ρ·d`.
    #[must_use]
    pub const fn relative_threshold(mut self, rho: f64) -> Self {
        self.relative_threshold = rho;
        self
    }

    /// Exchanges columns when the pivot is below this share, from 0 to 1, of the largest entry to
    /// its right. Above 0, a pivot that still vanishes is replaced by a small one.
    #[must_use]
    pub const fn pivot_threshold(mut self, threshold: f64) -> Self {
        self.pivot_threshold = threshold;
        self
    }

    /// Gives up with [`Error::OverBudget`] past this many stored entries or multiply-adds.
    #[must_use]
    pub const fn budget(mut self, entries: usize, multiply_adds: u64) -> Self {
        (self.max_entries, self.max_work) = (entries, multiply_adds);
        self
    }

    /// Factors `a`, or names the row of a zero pivot.
    pub fn factor<T: Scalar>(self, a: &Csr<T>) -> Result<Factors<T>, Error> {
        let natural: Vec<u32> = (0..a.square_size()? as u32).collect();
        self.factor_in(a, natural.clone(), natural, None)
    }

    /// Factors `a` as `ordering` scales and permutes it. The factors still apply to `a` itself.
    pub fn factor_ordered<T: Scalar>(
        self,
        a: &Csr<T>,
        ordering: &Ordering,
    ) -> Result<Factors<T>, Error> {
        let Ordering { rows, columns, scaling, .. } = ordering;
        self.factor_in(&scaling.apply(a)?, rows.clone(), columns.clone(), Some(scaling))
    }

    fn check(&self) -> Result<(), Error> {
        let finite_from = |value: f64, least: f64| value.is_finite() && value >= least;
        let broken = [
            (self.fill >= 1.0, "fill must be at least 1"),
            (
                finite_from(self.drop_tolerance, 0.0),
                "drop tolerance must be finite and not negative",
            ),
            (
                finite_from(self.absolute_threshold, 0.0),
                "absolute threshold must be finite and not negative",
            ),
            (self.relative_threshold.is_finite(), "relative threshold must be finite"),
            ((0.0..=1.0).contains(&self.pivot_threshold), "pivot threshold must be from 0 to 1"),
        ];
        broken
            .iter()
            .find(|rule| !rule.0)
            .map_or(Ok(()), |rule| Err(Error::Parameter(format!("ILUT's {}", rule.1))))
    }

    fn factor_in<T: Scalar>(
        self,
        a: &Csr<T>,
        rows: Vec<u32>,
        columns: Vec<u32>,
        scaling: Option<&Scaling>,
    ) -> Result<Factors<T>, Error> {
        self.check()?;
        let size = rows.len();
        let extra = ((self.fill - 1.0) * a.nonzeros() as f64 / (2 * size.max(1)) as f64)
            .ceil()
            .min(size as f64);
        let mut state = Elimination::new(self, columns, extra as usize)?;
        for (i, &row) in rows.iter().enumerate() {
            state.eliminate(i, a, row as usize)?;
            if state.lower.values.len() + state.upper.values.len() > self.max_entries {
                return Err(Error::OverBudget(format!("{} entries", self.max_entries)));
            }
            if state.work > self.max_work {
                return Err(Error::OverBudget(format!("{} multiply-adds", self.max_work)));
            }
        }
        let Elimination { lower, mut upper, reciprocals, columns, position, .. } = state;
        upper.indices.iter_mut().for_each(|column| *column = position[*column as usize]);
        let (lower, upper) = (lower.into_csr(size)?, upper.into_csr(size)?);
        let block = Block::new(0, |i| lower.row(i), |i| upper.row(i), reciprocals)?;
        Ok(Factors::permuted(block, rows, &columns, scaling))
    }
}

impl fmt::Display for Ilut {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let pivoting = if self.pivot_threshold > 0.0 { ", pivoting" } else { "" };
        let (fill, drop) = (self.fill, self.drop_tolerance);
        match fill.is_finite() {
            true => write!(f, "ILUT(fill {fill:.1}, drop {drop:e}{pivoting})"),
            false => write!(f, "ILUT(any fill, drop {drop:e}{pivoting})"),
        }
    }
}

struct Rows<T> {
    offsets: Vec<usize>,
    indices: Vec<u32>,
    values: Vec<T>,
}

/// An index, a value, and the size by which it competes for a place.
type Candidate<T> = (u32, T, f64);

impl<T: Scalar> Rows<T> {
    fn new() -> Self {
        Self { offsets: vec![0], indices: Vec::new(), values: Vec::new() }
    }

    fn push_largest(&mut self, candidates: &mut Vec<Candidate<T>>, most: usize) {
        if candidates.len() > most {
            candidates.select_nth_unstable_by(most, |a, b| b.2.total_cmp(&a.2));
            candidates.truncate(most);
        }
        self.indices.extend(candidates.iter().map(|candidate| candidate.0));
        self.values.extend(candidates.drain(..).map(|candidate| candidate.1));
        self.offsets.push(self.values.len());
    }

    fn into_csr(self, size: usize) -> Result<Csr<T>, Error> {
        Csr::from_parts(size, size, self.offsets, self.indices, self.values)
    }
}

/// Row-by-row elimination. U's indices are columns of A until the end, as pivoting moves them.
struct Elimination<T: Scalar> {
    settings: Ilut,
    extra: usize,
    lower: Rows<T>,
    upper: Rows<T>,
    reciprocals: Vector<T>,
    /// The column of A at each position, and the inverse of that.
    columns: Vec<u32>,
    position: Vec<u32>,
    /// The working row by column of A, and for each column the last row that touched it, plus 1.
    row: Vec<T>,
    touched: Vec<u32>,
    left: Pending,
    right: Vec<u32>,
    candidates: Vec<Candidate<T>>,
    work: u64,
}

impl<T: Scalar> Elimination<T> {
    fn new(settings: Ilut, columns: Vec<u32>, extra: usize) -> Result<Self, Error> {
        let size = columns.len();
        let mut position = vec![0; size];
        (0..).zip(&columns).for_each(|(at, &column)| position[column as usize] = at);
        Ok(Self {
            settings,
            extra,
            lower: Rows::new(),
            upper: Rows::new(),
            reciprocals: Vector::try_zeros(size)?,
            columns,
            position,
            row: vec![T::zero(); size],
            touched: vec![0; size],
            left: Pending::new(size),
            right: Vec::new(),
            candidates: Vec::new(),
            work: 0,
        })
    }

    fn eliminate(&mut self, i: usize, a: &Csr<T>, source: usize) -> Result<(), Error> {
        let Self { settings, lower, upper, columns, position, left, right, candidates, .. } = self;
        let (row, touched, reciprocals) =
            (&mut self.row[..], &mut self.touched[..], &mut *self.reciprocals);
        let (stamp, diagonal) = (i as u32 + 1, columns[i] as usize);
        touched[diagonal] = stamp;
        let mut touch = |column: usize| {
            if touched[column] != stamp {
                touched[column] = stamp;
                let at = position[column] as usize;
                if at < i { left.insert(at) } else { right.push(column as u32) }
            }
        };
        let (mut largest, mut on_left) = (0.0_f64, 0);
        for (column, value) in a.row_entries(source) {
            touch(column);
            row[column] = value;
            largest = largest.max(size(value));
            on_left += usize::from((position[column] as usize) < i);
        }
        let (on_right, threshold) = (right.len(), settings.drop_tolerance * largest);
        row[diagonal] = settings.perturb(row[diagonal]);

        while let Some(k) = left.pop() {
            let entry = std::mem::take(&mut row[columns[k] as usize]);
            if size(entry) <= threshold {
                continue;
            }
            let multiplier = entry * reciprocals[k];
            candidates.push((k as u32, multiplier, size(entry)));
            let above = upper.offsets[k]..upper.offsets[k + 1];
            self.work += above.len() as u64 + 1;
            for (&column, &u) in upper.indices[above.clone()].iter().zip(&upper.values[above]) {
                let column = column as usize;
                row[column] -= multiplier * u;
                if touched[column] != stamp {
                    touched[column] = stamp;
                    let at = position[column] as usize;
                    if at < i { left.insert(at) } else { right.push(column as u32) }
                }
            }
        }
        lower.push_largest(candidates, on_left + self.extra);

        let mut pivot = std::mem::take(&mut row[diagonal]);
        candidates.extend(right.drain(..).map(|column| {
            let value = std::mem::take(&mut row[column as usize]);
            (column, value, size(value))
        }));
        if let Some(rival) = candidates.iter_mut().max_by(|a, b| a.2.total_cmp(&b.2))
            && size(pivot) < settings.pivot_threshold * rival.2
        {
            let at = position[rival.0 as usize] as usize;
            columns.swap(i, at);
            position.swap(diagonal, rival.0 as usize);
            pivot = std::mem::replace(rival, (diagonal as u32, pivot, size(pivot))).1;
        }
        // Beside a small pivot, small entries still matter.
        let threshold = threshold.min(settings.drop_tolerance * size(pivot));
        candidates.retain(|candidate| candidate.2 > threshold);
        upper.push_largest(candidates, on_right + self.extra);

        if settings.pivot_threshold > 0.0 && pivot == T::zero() {
            let scale = if largest > 0.0 { largest } else { 1.0 };
            pivot = T::from_f64(scale * settings.drop_tolerance.max(T::EPSILON.sqrt()));
        }
        reciprocals[i] = reciprocal(pivot, source)?;
        Ok(())
    }
}

/// The modulus to within √2, with no root to take.
#[inline]
fn size<T: Field>(value: T) -> f64 {
    let wide = value.widen();
    if T::COMPLEX { wide.re.abs().max(wide.im.abs()) } else { wide.re.abs() }
}

impl Ilut {
    fn perturb<T: Scalar>(&self, diagonal: T) -> T {
        let modulus = diagonal.magnitude();
        let sign = if modulus > 0.0 { T::narrow(diagonal.widen() / modulus) } else { T::one() };
        sign * T::from_f64(self.absolute_threshold)
            + diagonal * T::from_f64(self.relative_threshold)
    }
}
