//! Feasible duals, and the matches that need no search.

use reliab_linalg::{Error, fallible};

use super::{DenseLines, NONE, Ordering, Search};

/// An earlier match is kept if it is within 2 to this power of its row's largest scaled entry. The
/// rounding of the earlier scales takes up half of that.
const SLACK: f64 = 2.0;

fn finite_or_zero(dual: f64) -> f64 {
    if dual.is_finite() { dual } else { 0.0 }
}

impl Search<'_> {
    /// Gives each of these rows the largest dual that its entries in the `counted` columns allow.
    pub(super) fn fit_rows(
        &mut self,
        rows: impl Iterator<Item = usize>,
        counted: impl Fn(usize) -> bool,
    ) -> Result<(), Error> {
        for row in rows {
            let entries = self.span(row).map(|k| (self.indices[k] as usize, self.cost[k]));
            let costs = entries.filter(|entry| counted(entry.0)).map(|(j, cost)| cost - self.v[j]);
            self.u[row] = finite_or_zero(costs.fold(f64::INFINITY, f64::min));
            self.poller.step(self.span(row).len())?;
        }
        Ok(())
    }

    /// The same for the `chosen` columns, and their entries in these rows.
    fn fit_columns(
        &mut self,
        chosen: impl Fn(usize) -> bool,
        rows: impl Iterator<Item = usize>,
    ) -> Result<(), Error> {
        for row in rows {
            for k in self.span(row).filter(|&k| chosen(self.indices[k] as usize)) {
                let v = &mut self.v[self.indices[k] as usize];
                *v = v.min(self.cost[k] - self.u[row]);
            }
            self.poller.step(self.span(row).len())?;
        }
        let duals = self.v.iter_mut().enumerate().filter(|(column, _)| chosen(*column));
        duals.for_each(|(_, v)| *v = finite_or_zero(*v));
        Ok(())
    }

    /// Duals for all but the dense rows. A dense line has no say in those of the lines that it
    /// crosses: it can be matched to only one of them, and all the others would need a search.
    pub(super) fn start(&mut self, dense: &DenseLines) -> Result<(), Error> {
        let rows = (0..self.u.len()).filter(|&row| !dense.has_row(row));
        // Columns go first, which leaves the rows, and so the norm of a residual, least changed.
        self.fit_columns(|column| !dense.has_column(column), rows.clone())?;
        self.fit_rows(rows.clone(), |column| !dense.has_column(column))?;
        if dense.count() > 0 {
            self.fit_columns(|column| dense.has_column(column), rows)?;
        }
        Ok(())
    }

    pub(super) fn start_from(
        &mut self,
        earlier: &Ordering,
        dense: &DenseLines,
    ) -> Result<(), Error> {
        self.v = fallible::collect(earlier.scaling.columns().iter().map(|scale| scale.log2()))?;
        self.fit_rows(0..self.u.len(), |_| true)?;
        let matches = earlier.rows.iter().zip(&earlier.columns);
        for (&row, &column) in matches.filter(|(row, _)| !dense.has_row(**row as usize)) {
            let span = self.span(row as usize);
            let found = self.indices[span.clone()].binary_search(&column);
            if found.is_ok_and(|at| {
                self.reduced(row as usize, span.start + at) <= SLACK.max(self.slack)
            }) {
                (self.column_of[row as usize], self.row_of[column as usize]) = (column, row);
            }
            self.poller.step(span.len())?;
        }
        Ok(())
    }

    pub(super) fn match_greedily(
        &mut self,
        rows: impl Iterator<Item = usize> + Clone,
    ) -> Result<(), Error> {
        // The diagonal has the first pick, which keeps a symmetric pattern symmetric where it can.
        for diagonal_only in [true, false] {
            for row in rows.clone() {
                if self.column_of[row] != NONE {
                    continue;
                }
                self.poller.step(self.span(row).len())?;
                let usable = |&k: &usize| {
                    let column = self.indices[k] as usize;
                    (column == row || !diagonal_only)
                        && self.row_of[column] == NONE
                        && self.reduced(row, k) <= if diagonal_only { self.slack } else { 0.0 }
                };
                if let Some(k) = self.span(row).find(usable) {
                    self.column_of[row] = self.indices[k];
                    self.row_of[self.indices[k] as usize] = row as u32;
                }
            }
        }
        Ok(())
    }
}
