//! A quick look at how much a mesh's factors would fill in, which can spare it an ordering.

use reliab_linalg::{Sparsity, fallible};

/// A smaller matrix is as quickly factored, and a larger one is not factored on a guess.
const ENTRIES: std::ops::Range<usize> = 2000..2_000_000;

/// A network with shorter rows, or with a row of this many times the mean, has wide levels and little fill.
const SHORT_ROWS: f64 = 4.5;
const HUB: usize = 10;

/// The size of the level of a breadth-first search that holds the middle row, or 0 if that says nothing.
pub(super) fn separator(a: &Sparsity) -> f64 {
    let (rows, entries) = (a.rows(), a.indices().len());
    let is_mesh = ENTRIES.contains(&entries)
        && entries as f64 >= SHORT_ROWS * rows as f64
        && (0..rows).all(|i| a.row(i).len() * rows <= HUB * entries);
    let room = || fallible::zeros::<u32>(rows + 1).ok().zip(fallible::zeros::<bool>(rows).ok());
    let Some((mut queue, mut seen)) = is_mesh.then(room).flatten() else { return 0.0 };
    let mut level = 0..1;
    seen[0] = true;
    while !level.is_empty() && level.end <= rows / 2 {
        let mut end = level.end;
        for k in level.clone() {
            for &j in a.row(queue[k] as usize) {
                queue[end] = j;
                end += usize::from(!std::mem::replace(&mut seen[j as usize], true));
            }
        }
        level = level.end..end;
    }
    level.len() as f64
}
