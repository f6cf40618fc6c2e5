//! The graph of the regions, which each rank has whole and cuts in the same way.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;

use reliab_linalg::Sparsity;
use reliab_linalg::distributed::Halo;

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
    pub(super) fn of(regions: &Regions, halo: &Halo, rows: &Sparsity) -> Self {
        // A region's edge to itself counts its rows.
        let mut counts = BTreeMap::<[u32; 2], u64>::new();
        let mut sizes = vec![0; regions.count];
        for (i, &own) in regions.of[..rows.rows()].iter().enumerate() {
            sizes[own as usize] += 1;
            let others = rows.row(i).iter().map(|&j| regions.of[j as usize]);
            for other in others.filter(|&other| other != own) {
                *counts.entry([own.min(other), own.max(other)]).or_default() += 1;
            }
        }
        counts.extend((0..).zip(sizes).filter(|entry| entry.1 > 0).map(|(k, size)| ([k, k], size)));
        // One rank adds up each edge, so that all get it only once.
        let mut parcels = vec![Vec::new(); halo.group.size()];
        for ([from, to], count) in std::mem::take(&mut counts) {
            parcels[from as usize % halo.group.size()].push([from.into(), to.into(), count]);
        }
        for [from, to, count] in halo.group.route(parcels) {
            *counts.entry([from as u32, to as u32]).or_default() += count;
        }
        let sums = Vec::from_iter(counts.into_iter().map(|([i, j], n)| [i.into(), j.into(), n]));
        let mut graph =
            Self { weights: vec![0.0; regions.count], edges: vec![Vec::new(); regions.count] };
        for [from, to, count] in halo.group.concatenate::<[u64; 3]>(&sums) {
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
        self.seat(&Vec::from_iter(0..seats.len()), 0..ranks as u32, &mut seats);
        seats
    }

    /// Shares this graph, whose vertices are these `regions`, among some `ranks`.
    fn seat(&self, regions: &[usize], ranks: Range<u32>, seats: &mut [[u32; 2]]) {
        let middle = ranks.start.midpoint(ranks.end);
        let share = f64::from(middle - ranks.start) / ranks.len() as f64;
        let starts = (0..regions.len()).step_by(regions.len().div_ceil(TRIALS).max(1));
        let trials = starts.map(|start| self.cut(start, share));
        let Some((_, order, split)) = trials.min_by(|a, b| a.0.total_cmp(&b.0)) else { return };
        if ranks.len() == 1 {
            return order.into_iter().zip(0..).for_each(|(k, at)| seats[regions[k]] = [middle, at]);
        }
        for (half, ranks) in
            [(&order[..split], ranks.start..middle), (&order[split..], middle..ranks.end)]
        {
            self.part(half).seat(&Vec::from_iter(half.iter().map(|&k| regions[k])), ranks, seats);
        }
    }

    /// The graph of these vertices alone, in this order.
    fn part(&self, vertices: &[usize]) -> Self {
        let mut places = vec![None; self.weights.len()];
        vertices.iter().enumerate().for_each(|(place, &k)| places[k] = Some(place));
        let kept = |&k: &usize| {
            self.edges[k].iter().filter_map(|&(to, n)| Some((places[to]?, n))).collect()
        };
        Self {
            weights: vertices.iter().map(|&k| self.weights[k]).collect(),
            edges: vertices.iter().map(kept).collect(),
        }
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

    /// Sorts the vertices along the line between two that are far apart, and cuts where that has this
    /// `share` of the rows. Gives the entries that are cut, the order, and the place of the cut.
    fn cut(&self, start: usize, share: f64) -> (f64, Vec<usize>, usize) {
        let vertices = 0..self.weights.len();
        let farthest = |steps: &[(usize, i64)]| {
            vertices
                .clone()
                .filter(|&k| steps[k].0 == 0)
                .max_by_key(|&k| steps[k].1)
                .unwrap_or(start)
        };
        let near = self.steps(farthest(&self.steps(start)));
        let far = self.steps(farthest(&near));
        let mut order = Vec::from_iter(vertices.clone());
        order.sort_by_key(|&k| (near[k].0, near[k].1 - far[k].1, near[k].1));
        let mut room = share * self.weights.iter().sum::<f64>();
        let fits = |&&k: &&usize| {
            room -= self.weights[k];
            room > -self.weights[k] / 2.0
        };
        let (split, mut sides) = (order.iter().take_while(fits).count(), vec![[0; 2]; order.len()]);
        order[split..].iter().for_each(|&k| sides[k][0] = 1);
        (self.judge(&sides).0, order, split)
    }

    /// For each vertex, its component and its steps from the first vertex of that. Component 0 begins
    /// at `start`.
    fn steps(&self, start: usize) -> Vec<(usize, i64)> {
        let (mut found, mut queue) = (vec![None; self.weights.len()], VecDeque::new());
        for (component, root) in std::iter::once(start).chain(0..found.len()).enumerate() {
            queue.push_back((root, 0));
            while let Some((k, steps)) = queue.pop_front() {
                if found[k].is_none() {
                    found[k] = Some((component, steps));
                    queue.extend(self.edges[k].iter().map(|&(next, _)| (next, steps + 1)));
                }
            }
        }
        found.into_iter().flatten().collect()
    }
}
