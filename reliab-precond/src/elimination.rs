//! Gaussian elimination row by row, with ILUT's rules for dropping and pivoting.

use reliab_core::{Field, Vector};
use reliab_linalg::interrupt::Poller;
use reliab_linalg::{Csr, Error, Scalar, Scaling, fallible};

use super::dense_lines::DenseLines;
use super::factors::{Form, reciprocal};
use super::forecast::Forecast;
use super::pending::Pending;
use super::rows::{self, Rows};
use super::{Factors, Ilut};

/// An index, a value, and the size by which it competes for a place.
type Candidate<T> = (u32, T, f64);

/// U's indices are columns of A until the end, as pivoting moves them.
pub(super) struct Elimination<T: Scalar> {
    settings: Ilut,
    /// The entries that a row of each factor may have beyond A's.
    extra: usize,
    dense: DenseLines,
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
    pub(super) fn new(
        settings: Ilut,
        a: &Csr<T>,
        columns: &[u32],
        dense: DenseLines,
    ) -> Result<Self, Error> {
        let size = columns.len();
        let extra = (settings.fill - 1.0) * a.nonzeros() as f64 / (2 * size.max(1)) as f64;
        let mut position = fallible::filled(size, 0)?;
        (0..).zip(columns).for_each(|(at, &column)| position[column as usize] = at);
        Ok(Self {
            settings,
            extra: extra.ceil().min(size as f64) as usize,
            dense,
            lower: Rows::with_capacity(size, 0)?,
            upper: Rows::with_capacity(size, 0)?,
            reciprocals: Vector::try_zeros(size)?,
            columns: fallible::collect(columns.iter().copied())?,
            position,
            row: fallible::filled(size, T::zero())?,
            touched: fallible::filled(size, 0)?,
            left: Pending::new(size)?,
            right: fallible::with_capacity(size)?,
            candidates: fallible::with_capacity(size)?,
            work: 0,
        })
    }

    /// Eliminates the rows of `a` in this order.
    pub(super) fn factor(
        mut self,
        a: &Csr<T>,
        order: &[u32],
        scaling: Option<&Scaling>,
    ) -> Result<Factors<T>, Error> {
        let (mut poller, mut forecast) = (Poller::default(), Forecast::new(order.len()));
        for (i, &row) in order.iter().enumerate() {
            let before = self.work;
            self.eliminate(i, a, row as usize)?;
            let entries = self.lower.entries() + self.upper.entries();
            self.settings.budget.admit(entries, forecast.least(i, self.work as f64))?;
            poller.row(
                i,
                order.len(),
                (self.work - before) as usize + a.row(row as usize).0.len(),
            )?;
        }
        let Self { lower, upper, reciprocals, columns, position, .. } = self;
        let (lower, upper) = (lower.sorted()?, upper.renumbered(|j| position[j as usize])?);
        let block = rows::block(lower, upper, reciprocals)?;
        let pivots = [fallible::collect(order.iter().copied())?, columns];
        Factors::permuted(Form::Sliced(vec![block]), pivots, scaling.map(|scaling| (scaling, 1.0)))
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
            let (pivot_columns, pivot_row) = upper.row(k);
            self.work += pivot_row.len() as u64 + 1;
            for (&column, &u) in pivot_columns.iter().zip(pivot_row) {
                let column = column as usize;
                row[column] -= multiplier * u;
                if touched[column] != stamp {
                    touched[column] = stamp;
                    let at = position[column] as usize;
                    if at < i { left.insert(at) } else { right.push(column as u32) }
                }
            }
        }
        push_largest(lower, candidates, on_left + self.extra)?;

        let mut pivot = std::mem::take(&mut row[diagonal]);
        candidates.extend(right.drain(..).map(|column| {
            let value = std::mem::take(&mut row[column as usize]);
            (column, value, size(value))
        }));
        // A pivot in a dense column would fill every later row. Doing without costs at most half
        // the digits, and among the last rows there is nothing left to fill.
        let is_early = i + self.dense.count() < columns.len();
        let merit = |&(column, _, size): &Candidate<T>| {
            let is_dense = self.dense.has_column(column as usize);
            if is_dense && is_early { size * T::EPSILON.sqrt() } else { size }
        };
        if let Some(rival) = candidates.iter_mut().max_by(|a, b| merit(a).total_cmp(&merit(b)))
            && size(pivot) < settings.pivot_threshold * merit(rival)
        {
            let at = position[rival.0 as usize] as usize;
            columns.swap(i, at);
            position.swap(diagonal, rival.0 as usize);
            pivot = std::mem::replace(rival, (diagonal as u32, pivot, size(pivot))).1;
        }
        // Beside a small pivot, small entries still matter.
        let threshold = threshold.min(settings.drop_tolerance * size(pivot));
        candidates.retain(|candidate| candidate.2 > threshold);
        push_largest(upper, candidates, on_right + self.extra)?;

        if settings.pivot_threshold > 0.0 && pivot == T::zero() {
            let scale = if largest > 0.0 { largest } else { 1.0 };
            pivot = T::from_f64(scale * settings.drop_tolerance.max(T::EPSILON.sqrt()));
        }
        reciprocals[i] = reciprocal(pivot, source)?;
        Ok(())
    }
}

/// Makes a row of the `most` largest candidates, and leaves none.
fn push_largest<T: Scalar>(
    rows: &mut Rows<T>,
    candidates: &mut Vec<Candidate<T>>,
    most: usize,
) -> Result<(), Error> {
    if candidates.len() > most {
        candidates.select_nth_unstable_by(most, |a, b| b.2.total_cmp(&a.2));
        candidates.truncate(most);
    }
    rows.push(candidates.len(), candidates.iter().map(|&(index, value, _)| (index, value)))?;
    candidates.clear();
    Ok(())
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
