//! The strongly connected components of a matrix's graph.

use reliab_core::{OutOfMemory, Vector};
use reliab_linalg::{Csr, Scalar};

use crate::Error;

/// Each group is numbered after all that it reaches.
pub(super) struct Condensation {
    pub(super) group: Vector<u32>,
    pub(super) groups: usize,
    /// In the order of their first ends.
    pub(super) edges: Vec<(u32, u32)>,
}

impl Condensation {
    /// Tarjan, *Depth-first search and linear graph algorithms* (1972).
    pub(super) fn of<T: Scalar>(
        a: &Csr<T>,
        is_edge: impl Fn(usize, usize, T) -> bool,
    ) -> Result<Self, Error> {
        const UNSEEN: u32 = 0;
        const DONE: u32 = u32::MAX;
        let zeros = || Vector::<u32>::try_zeros(a.rows());
        // `low` is the lowest place on the `stack`, from 1, that a row is known to reach. Each level of
        // the search has such a place on the `path`, and the entries of its row that have been `seen`.
        let (mut low, mut stack, mut path, mut seen) = (zeros()?, zeros()?, zeros()?, zeros()?);
        let mut this = Self { group: zeros()?, groups: 0, edges: Vec::new() };
        let (mut height, mut depth) = (0, 0);
        for root in 0..a.rows() {
            let mut new = (low[root] == UNSEEN).then_some(root);
            while new.is_some() || depth > 0 {
                if let Some(row) = new.take() {
                    (stack[height], height) = (row as u32, height + 1);
                    (low[row], path[depth], seen[depth]) = (height as u32, height as u32, 0);
                    depth += 1;
                }
                let place = path[depth - 1] as usize;
                let i = stack[place - 1] as usize;
                for (j, value) in a.row_entries(i).skip(seen[depth - 1] as usize) {
                    if low[j] < low[i] && is_edge(i, j, value) {
                        if low[j] == UNSEEN {
                            new = Some(j);
                            break;
                        }
                        low[i] = low[j];
                    }
                    seen[depth - 1] += 1;
                }
                if new.is_some() {
                    continue;
                }
                depth -= 1;
                if low[i] as usize == place {
                    let members = &stack[place - 1..height];
                    members.iter().for_each(|&member| low[member as usize] = DONE);
                    this.add(a, members, &is_edge)?;
                    height = place - 1;
                }
            }
        }
        Ok(this)
    }

    fn add<T: Scalar>(
        &mut self,
        a: &Csr<T>,
        members: &[u32],
        is_edge: impl Fn(usize, usize, T) -> bool,
    ) -> Result<(), Error> {
        let own = self.groups as u32;
        self.groups += 1;
        members.iter().for_each(|&i| self.group[i as usize] = own);
        for i in members.iter().filter(|_| own > 0).map(|&i| i as usize) {
            for (j, value) in a.row_entries(i) {
                let edge = (own, self.group[j]);
                if edge.1 != own && self.edges.last() != Some(&edge) && is_edge(i, j, value) {
                    let bytes = 2 * size_of_val(&self.edges[..]);
                    self.edges.try_reserve(1).map_err(|_| OutOfMemory::new(bytes))?;
                    self.edges.push(edge);
                }
            }
        }
        Ok(())
    }
}
