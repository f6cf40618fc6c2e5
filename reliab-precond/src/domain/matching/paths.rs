//! Matching more rows along paths that alternate between unmatched and matched entries.

use reliab_linalg::distributed::Halo;

use super::{FREE, LogWeights};
use crate::domain::mail::Mail;

/// Whom a message `[addressee, row, column, root]` is for.
const ROW: u32 = 0;
const COLUMN: u32 = 1;

/// Grows a tree from each of the unmatched `roots`, and turns one path of each tree that reaches a free
/// column. Says whether any did. All ranks call this together.
pub(super) fn augment(
    halo: &Halo,
    weights: &LogWeights,
    roots: &[u32],
    row_of: &mut [u32],
) -> bool {
    let (own, mut mail) = (|k: u32| k as usize - halo.rows().start, Mail::new(halo));
    // The column that each row was reached from, and the row that each column was.
    let (mut before_row, mut before_column) = (vec![FREE; halo.own()], vec![FREE; halo.own()]);
    let mut ends = Vec::new();
    roots.iter().for_each(|&row| mail.post(row, [ROW, row, FREE, row]));
    while let Some([addressee, row, column, root]) = mail.receive() {
        if addressee == ROW {
            before_row[own(row)] = column;
            for next in weights.of(own(row)).map(|(j, _)| halo.global(j)) {
                mail.post(next, [COLUMN, row, next, root]);
            }
        } else if before_column[own(column)] == FREE {
            before_column[own(column)] = row;
            match row_of[own(column)] {
                FREE => ends.push([root, column]),
                holder => mail.post(holder, [ROW, holder, column, root]),
            }
        }
    }

    let mut ends = halo.group.concatenate(&ends);
    ends.sort_by_key(|&[root, _]| root);
    ends.dedup_by_key(|&mut [root, _]| root);
    for &[root, column] in ends.iter().filter(|end| halo.rows().contains(&(end[1] as usize))) {
        mail.post(column, [COLUMN, FREE, column, root]);
    }
    while let Some([addressee, row, column, root]) = mail.receive() {
        if addressee == COLUMN {
            let row = before_column[own(column)];
            row_of[own(column)] = row;
            mail.post(row, [ROW, row, column, root]);
        } else if row != root {
            mail.post(before_row[own(row)], [COLUMN, row, before_row[own(row)], root]);
        }
    }
    !ends.is_empty()
}
