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
        let (mut group, sets) = mutual_sets(a, &is_edge)?;
        let mut edges = Vec::new();
        if sets <= 1 {
            return Ok(Self { group, groups: sets, edges });
        }
        for i in 0..a.rows() {
            for (j, value) in a.row_entries(i) {
                let edge = (group[i], group[j]);
                if edge.0 != edge.1 && edges.last() != Some(&edge) && is_edge(i, j, value) {
                    fallible::reserve(&mut edges, 1)?;
                    edges.push(edge);
                }
            }
        }
        let entries = || edges.iter().map(|&(i, j)| (i as usize, j as usize, 0.0_f32));
        let graph = Csr::bucketed(sets, sets, entries)?;
        let Components { of, members, ends } = Components::new(sets, |i| graph.row(i).0)?;
        edges.clear();
        for &i in &members {
            let leaving = graph.row(i as usize).0.iter().map(|&j| (of[i as usize], of[j as usize]));
            edges.extend(leaving.filter(|edge| edge.0 != edge.1));
        }
        group.iter_mut().for_each(|set| *set = of[*set as usize]);
        Ok(Self { group, groups: ends.len(), edges })
    }
}

/// The set of each vertex and their number, where an edge that goes both ways joins two sets. This reads the
/// rows in order, and leaves little to a depth-first search, which would miss the cache at each.
fn mutual_sets<T: Scalar>(
    a: &Csr<T>,
    is_edge: impl Fn(usize, usize, T) -> bool,
) -> Result<(Vec<u32>, usize), Error> {
    // A vertex's parent is a lower one, or itself.
    let mut parents = fallible::collect(0..a.rows() as u32)?;
    for i in 0..a.rows() {
        let mut own = i;
        for (j, value) in a.row_entries(i).take_while(|entry| entry.0 < i) {
            let mut other = parents[j] as usize;
            while parents[other] as usize != other {
                parents[other] = parents[parents[other] as usize];
                other = parents[other] as usize;
            }
            parents[j] = other as u32;
            if other != own && is_edge(i, j, value) && is_edge(j, i, a.get(j, i)) {
                parents[own.max(other)] = own.min(other) as u32;
                own = own.min(other);
            }
        }
    }
    let mut sets = 0;
    for i in 0..parents.len() {
        let parent = parents[i] as usize;
        parents[i] = if parent == i { sets as u32 } else { parents[parent] };
        sets += usize::from(parent == i);
    }
    Ok((parents, sets))
}

#[cfg(test)]
mod tests {
    use rand::rngs::ChaCha8Rng;
    use rand::{RngExt, SeedableRng};

    use super::*;

    const SIZE: usize = 24;

    #[test]
    fn vertices_share_a_group_if_each_reaches_the_other_and_the_edges_join_the_groups() {
        for seed in 0..200 {
            let mut rng = ChaCha8Rng::seed_from_u64(seed);
            let mut entries = Vec::new();
            for _ in 0..SIZE {
                let [i, j] = [(); 2].map(|()| rng.random_range(0..SIZE));
                entries.extend([(i, j, 1.0), (j, i, f64::from(rng.random_bool(0.4)))]);
            }
            let a = Csr::from_triplets(SIZE, SIZE, &entries).unwrap();
            let Condensation { group, edges, .. } =
                Condensation::of(&a, |_, _, value| value > 0.0).unwrap();

            let mut reaches = Vec::from_iter((0..SIZE).map(|i| 1_u32 << i));
            let mut carried = Vec::from_iter((0..SIZE).map(|k| 1_u32 << k));
            for _ in 0..SIZE {
                entries
                    .iter()
                    .filter(|it| it.2 > 0.0)
                    .for_each(|it| reaches[it.0] |= reaches[it.1]);
            }
            edges.iter().for_each(|&(from, to)| carried[from as usize] |= carried[to as usize]);
            for (i, j) in (0..SIZE * SIZE).map(|k| (k / SIZE, k % SIZE)) {
                let [there, back] = [reaches[i] >> j & 1, reaches[j] >> i & 1];
                assert_eq!(group[i] == group[j], there & back == 1);
                assert_eq!(carried[group[i] as usize] >> group[j] & 1, there);
            }
        }
    }
}
