//! The strongly connected components of a matrix's graph, and the edges between them.

use reliab_linalg::{Csr, Scalar, fallible};
use reliab_precond::Components;

use crate::Error;

/// Each group is numbered after all that it reaches.
pub(super) struct Condensation {
    pub(super) group: Vec<u32>,
    pub(super) groups: usize,
    /// In the order of their first ends.
    pub(super) edges: Vec<(u32, u32)>,
}

impl Condensation {
    pub(super) fn of<T: Scalar>(
        a: &Csr<T>,
        is_edge: impl Fn(usize, usize, T) -> bool,
    ) -> Result<Self, Error> {
        let Components { of: group, members, ends } =
            Components::new(a.rows(), |i| a.row(i).0, |i, k, j| is_edge(i, j, a.row(i).1[k]))?;
        let mut edges = Vec::new();
        for i in members[ends.first().map_or(0, |&end| end as usize)..].iter().map(|&i| i as usize)
        {
            for (j, value) in a.row_entries(i) {
                let edge = (group[i], group[j]);
                if edge.0 != edge.1 && edges.last() != Some(&edge) && is_edge(i, j, value) {
                    fallible::reserve(&mut edges, 1)?;
                    edges.push(edge);
                }
            }
        }
        Ok(Self { group, groups: ends.len(), edges })
    }
}
