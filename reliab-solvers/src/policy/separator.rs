//! A quick look at how much a mesh's factors would fill in, which can spare it an ordering.

use reliab_linalg::{Sparsity, fallible};

/// A matrix with fewer entries is as quickly factored.
const LEAST_ENTRIES: usize = 2000;

/// A network with mostly shorter rows, or with a row of this many times the mean, has wide levels and little fill.
const SHORT_ROWS: usize = 5;
const HUB: usize = 10;

/// That is, unless the square of a level is this many times its rows, as in a random graph.
const EXPANDER: f64 = 500.0;

/// The size of the level of a breadth-first search that holds the middle row, or 0 if that says nothing. The
/// search goes round the hubs.
pub(super) fn separator(a: &Sparsity) -> f64 {
    let (rows, entries) = (a.rows(), a.indices().len());
    let is_hub = |i: usize| a.row(i).len() * rows > HUB * entries;
    let room =
        || fallible::zeros::<u32>(rows + 1).ok().zip(fallible::gather((0..rows).map(is_hub)).ok());
    let Some((mut queue, mut seen)) = (entries >= LEAST_ENTRIES).then(room).flatten() else {
        return 0.0;
    };
    let short = (0..rows).filter(|&i| a.row(i).len() < SHORT_ROWS).count();
    let is_mesh = 2 * short < rows && !seen.contains(&true);
    // On a grid the shortest row is at a corner, from where the levels are narrowest.
    let corner = (0..rows).filter(|&i| a.row(i).len() > 1).min_by_key(|&i| a.row(i).len());
    let (mut level, mut roots) = (0..0, corner.into_iter().chain(0..rows));
    while level.end <= rows / 2 {
        let mut end = level.end;
        for k in level.clone() {
            for &j in a.row(queue[k] as usize) {
                queue[end] = j;
                end += usize::from(!std::mem::replace(&mut seen[j as usize], true));
            }
        }
        if end == level.end {
            let Some(root) = roots.find(|&i| !seen[i]) else { break };
            (queue[end], seen[root], end) = (root as u32, true, end + 1);
        }
        level = level.end..end;
    }
    let width = level.len() as f64;
    if is_mesh || width.powi(2) > EXPANDER * rows as f64 { width } else { 0.0 }
}
