//! The graph of the regions, which each rank has whole and cuts in the same way.

use std::collections::BTreeMap;

use reliab_linalg::shared::Halo;
use reliab_linalg::{Csr, Scalar};

use super::regions::Regions;

/// The directions that are tried for each cut.
const TRIALS: usize = 4;

pub(super) struct Graph {
    /// The rows of each region.
    weights: Vec<f64>,
    /// For each region, its neighbours and the entries that couple it to them, in either direction.
    edges: Vec<Vec<(usize, f64)>>,
}

impl Graph {
    /// All ranks call this together.
    pub(super) fn of<T: Scalar>(regions: &Regions, halo: &Halo, rows: &Csr<T>) -> Self {
        // A region's edge to itself counts its rows.
        let mut counts = BTreeMap::<[u32; 2], u64>::new();
        let mut sizes = vec![0; regions.count];
        for (i, &own) in regions.of[..rows.rows()].iter().enumerate() {
            sizes[own as usize] += 1;
            let others = rows.row(i).0.iter().map(|&j| regions.of[j as usize]);
            for other in others.filter(|&other| other != own) {
                *counts.entry([own.min(other), own.max(other)]).or_default() += 1;
            }
        }
        counts.extend((0..).zip(sizes).filter(|entry| entry.1 > 0).map(|(k, size)| ([k, k], size)));
        // One rank adds up each edge, so that all get it only once.
        let mut parcels = vec![Vec::new(); halo.ranks.size()];
        for ([from, to], count) in std::mem::take(&mut counts) {
            parcels[from as usize % halo.ranks.size()].push([from.into(), to.into(), count]);
        }
        for [from, to, count] in halo.ranks.route(parcels) {
            *counts.entry([from as u32, to as u32]).or_default() += count;
        }
        let sums = Vec::from_iter(counts.into_iter().map(|([i, j], n)| [i.into(), j.into(), n]));
        let mut graph =
            Self { weights: vec![0.0; regions.count], edges: vec![Vec::new(); regions.count] };
        for [from, to, count] in halo.ranks.concatenate::<[u64; 3]>(&sums) {
            let (from, to, count) = (from as usize, to as usize, count as f64);
            if from == to {
                graph.weights[from] = count;
            } else {
                graph.edges[from].push((to, count));
                graph.edges[to].push((from, count));
            }
        }
        graph
    }

    /// The rank of each region, and its place in the order of that rank's.
    pub(super) fn seats(&self, ranks: usize) -> Vec<[u32; 2]> {
        let mut seats = vec![[0; 2]; self.weights.len()];
        // A set that is still to be cut is marked by the first of its ranks.
        let mut uncut = vec![(Vec::from_iter(0..seats.len()), 0..ranks as u32)];
        while let Some((set, ranks)) = uncut.pop() {
            let middle = ranks.start.midpoint(ranks.end);
            let share = f64::from(middle - ranks.start) / ranks.len() as f64;
            let starts = set.iter().step_by(set.len().div_ceil(TRIALS).max(1));
            let trials = starts.map(|&start| self.cut(&set, &seats, start, share));
            let Some((_, mut order, split)) = trials.min_by(|a, b| a.0.total_cmp(&b.0)) else {
                continue;
            };
            if ranks.len() == 1 {
                order.into_iter().zip(0..).for_each(|(k, seat)| seats[k][1] = seat);
                continue;
            }
            let second = order.split_off(split);
            second.iter().for_each(|&k| seats[k][0] = middle);
            uncut.extend([(order, ranks.start..middle), (second, middle..ranks.end)]);
        }
        seats
    }

    /// The entries that `seats` cut, and the rows of the rank that has most.
    pub(super) fn judge(&self, seats: &[[u32; 2]]) -> (f64, f64) {
        let (mut cut, mut loads) = (0.0, BTreeMap::<u32, f64>::new());
        for ((edges, weight), &[rank, _]) in self.edges.iter().zip(&self.weights).zip(seats) {
            cut +=
                edges.iter().filter(|edge| seats[edge.0][0] < rank).map(|edge| edge.1).sum::<f64>();
            *loads.entry(rank).or_default() += weight;
        }
        (cut, loads.into_values().fold(0.0, f64::max))
    }

    /// Sorts the `set` along the line between two regions that are far apart, and cuts it where it has
    /// this `share` of the rows. Gives the entries that are cut, the order, and the place of the cut.
    fn cut(
        &self,
        set: &[usize],
        seats: &[[u32; 2]],
        start: usize,
        share: f64,
    ) -> (f64, Vec<usize>, usize) {
        let farthest = |steps: &BTreeMap<usize, (usize, i64)>| {
            let in_reach = steps.iter().filter(|(_, (component, _))| *component == 0);
            in_reach.max_by_key(|(_, (_, steps))| *steps).map_or(start, |(&k, _)| k)
        };
        let from_one_end = self.steps(set, seats, farthest(&self.steps(set, seats, start)));
        let from_the_other = self.steps(set, seats, farthest(&from_one_end));
        let mut order = set.to_vec();
        order.sort_by_cached_key(|k| {
            let ((component, near), (_, far)) = (from_one_end[k], from_the_other[k]);
            (component, near - far, near)
        });
        let mut room = share * set.iter().map(|&k| self.weights[k]).sum::<f64>();
        let fits = |&&k: &&usize| {
            room -= self.weights[k];
            room > -self.weights[k] / 2.0
        };
        let split = order.iter().take_while(fits).count();
        let mut second = order[split..].to_vec();
        second.sort_unstable();
        let edges = order[..split].iter().flat_map(|&k| &self.edges[k]);
        let cut =
            edges.filter(|edge| second.binary_search(&edge.0).is_ok()).map(|edge| edge.1).sum();
        (cut, order, split)
    }

    /// For each region of the `set`, its component and its steps from the first region of that.
    /// Component 0 begins at `start`.
    fn steps(
        &self,
        set: &[usize],
        seats: &[[u32; 2]],
        start: usize,
    ) -> BTreeMap<usize, (usize, i64)> {
        let (mut found, mut queue, mut done) = (BTreeMap::new(), Vec::new(), 0);
        for (component, root) in std::iter::once(start).chain(set.iter().copied()).enumerate() {
            found.entry(root).or_insert_with(|| {
                queue.push(root);
                (component, 0)
            });
            while let Some(&k) = queue.get(done) {
                let steps = found[&k].1 + 1;
                for &(next, _) in
                    self.edges[k].iter().filter(|edge| seats[edge.0][0] == seats[k][0])
                {
                    found.entry(next).or_insert_with(|| {
                        queue.push(next);
                        (component, steps)
                    });
                }
                done += 1;
            }
        }
        found
    }
}
