//! A matching of all the rows to the columns, with large entries, which no rank sees whole.
//!
//! An [`auction`] matches nearly all, and augmenting [`paths`] the rest.

mod auction;
mod paths;

use reliab_linalg::distributed::{Halo, RowBlock};
use reliab_linalg::interrupt::poll;
use reliab_linalg::{Csr, Error, Scalar};

use crate::domain::mail::Mail;

const FREE: u32 = u32::MAX;

/// Each search for paths matches at least one more row, and most often all.
const MOST_SEARCHES: usize = 64;

/// The rows whose entries are to stand on the diagonal.
#[derive(Debug, Clone)]
pub struct Matching {
    /// For each of this rank's columns, a row of the whole matrix.
    pub(crate) row_of: Vec<u32>,
}

/// A rank's rows with the halo's local numbers for their columns, and the base-2 logarithm of each modulus.
struct LogWeights(Csr<f64>);

impl LogWeights {
    /// Those of the entries that are not zero.
    fn of(&self, i: usize) -> impl Iterator<Item = (usize, f64)> {
        self.0.row_entries(i).filter(|(_, weight)| weight.is_finite())
    }
}

impl Matching {
    /// All ranks call this together. Rows that find no column get those that are left.
    #[inline(never)]
    pub fn new<T: Scalar>(a: RowBlock<'_, T>) -> Result<Self, Error> {
        let Some(border) = a.border() else {
            return Ok(Self { row_of: (0..a.block().rows() as u32).collect() });
        };
        let (halo, space) = (&**border.halo, border.halo.space());
        let logarithms = |rows: Csr<T>| rows.map(|_, _, value| value.magnitude().log2());
        let weights = LogWeights(space.agree(border.joined(a.block(), &[]).and_then(logarithms))?);
        let mut row_of = auction::run(halo, &weights);
        let mut left = unmatched(halo, &row_of);
        for _ in 0..MOST_SEARCHES {
            if !paths::augment(halo, &weights, &left, &mut row_of) {
                break;
            }
            left = unmatched(halo, &row_of);
        }
        space.agree(poll())?;
        let free = Vec::from_iter(row_of.iter_mut().filter(|row| **row == FREE));
        let first = space.starts(free.len())[halo.group.rank()];
        let left = halo.group.concatenate(&left);
        free.into_iter().zip(&left[first..]).for_each(|(slot, &row)| *slot = row);
        Ok(Self { row_of })
    }
}

/// This rank's rows that no rank's column has.
fn unmatched(halo: &Halo, row_of: &[u32]) -> Vec<u32> {
    let (mut mail, mut is_left) = (Mail::new(halo), vec![true; halo.own()]);
    row_of.iter().filter(|&&row| row != FREE).for_each(|&row| mail.post(row, row));
    while let Some(row) = mail.receive() {
        is_left[row as usize - halo.rows().start] = false;
    }
    (0..halo.own()).filter(|&i| is_left[i]).map(|i| halo.global(i)).collect()
}
