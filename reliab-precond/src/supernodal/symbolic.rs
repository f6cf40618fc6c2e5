//! The supernodes of the factors and their rows, before any arithmetic.
//!
//! Liu, *The multifrontal method for sparse matrix solution: theory and practice* (1992).

use std::ops::Range;

use reliab_linalg::interrupt::Poller;
use reliab_linalg::{Error, fallible};

use super::etree::{EliminationTree, NONE};
use crate::graph::{Graph, places};

/// A wider supernode is cut into a chain, which bounds the memory of a front's columns.
const WIDEST: u32 = 192;

/// The time, in nanoseconds or so, that a front takes by itself, that each entry takes which it leaves for
/// its parent, that each stored entry takes through the set-up and a few solves, and that of a multiply-add.
const FRONT: f64 = 250.0;
const LEFT_ENTRY: f64 = 0.6;
const STORED_ENTRY: f64 = 5.0;
const MULTIPLY_ADD: f64 = 0.05;

/// The supernodes, in postorder. Rows and columns have the numbers of their places in the order.
#[derive(Debug)]
pub(crate) struct Tree {
    /// The column of the matrix at each place.
    pub(super) order: Vec<u32>,
    pub(super) nodes: Vec<Node>,
    rows: Vec<u32>,
    /// Those of one triangle, without its diagonal.
    pub(super) entries: usize,
    pub(super) multiply_adds: f64,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Node {
    pub(super) first: u32,
    pub(super) width: u32,
    /// The number of rows below its own, and where their list begins.
    pub(super) below: u32,
    rows: usize,
    /// It is `NONE` for a root.
    pub(super) parent: u32,
    pub(super) children: u32,
    /// Whether it has an odd number of ancestors.
    pub(super) is_odd: bool,
}

impl Node {
    pub(super) fn columns(&self) -> Range<usize> {
        self.first as usize..(self.first + self.width) as usize
    }

    pub(super) fn height(&self) -> usize {
        (self.width + self.below) as usize
    }

    pub(super) fn entries(&self) -> usize {
        entries(self.width as usize, self.height())
    }

    pub(super) fn multiply_adds(&self) -> f64 {
        ((self.height() as f64).powi(3) - f64::from(self.below).powi(3)) / 6.0
    }

    /// Its time. What it leaves costs its parent as much again as it costs to compute.
    pub(super) fn cost(&self) -> f64 {
        FRONT
            + LEFT_ENTRY * f64::from(self.below).powi(2) / 2.0
            + STORED_ENTRY * self.entries() as f64
            + MULTIPLY_ADD * self.multiply_adds()
    }
}

/// Those below the diagonal in the first `columns` of a front.
pub(super) fn entries(columns: usize, height: usize) -> usize {
    columns * height - columns * (columns + 1) / 2
}

impl Tree {
    /// Joins each vertex to its parent where that saves time, at the price of some zeros. The rows are still
    /// to be [listed](Self::list_rows), for the vertices in the order that it gives too.
    pub(super) fn new(graph: &Graph, tree: &EliminationTree) -> Result<(Self, Vec<u32>), Error> {
        let EliminationTree { order, parent, below } = tree;
        let weight = |k: usize| graph.members(order[k] as usize).len() as u32;
        let shape = |width: u32, below: u32| Node { width, below, ..Node::default() };
        let mut widths = fallible::collect((0..order.len()).map(weight))?;
        // The vertex at the top of each one's supernode.
        let mut top = fallible::collect(0..order.len() as u32)?;
        for (k, p) in
            parent.iter().enumerate().filter(|it| *it.1 != NONE).map(|(k, &p)| (k, p as usize))
        {
            let [child, above] = [k, p].map(|it| shape(widths[it], below[it]));
            let joined = shape(widths[k] + widths[p], below[p]);
            if joined.width <= WIDEST && joined.cost() <= child.cost() + above.cost() {
                (top[k], widths[p]) = (p as u32, joined.width);
            }
        }
        (0..top.len()).rev().for_each(|k| top[k] = top[top[k] as usize]);

        // For each top, its supernode and where that one's vertices go.
        let (mut nodes, mut first) = (Vec::new(), 0);
        let (mut node_of, mut next) = (widths, fallible::filled(top.len(), 0_u32)?);
        top.iter().for_each(|&top| next[top as usize] += 1);
        let mut vertices = 0;
        for k in (0..top.len()).filter(|&k| top[k] as usize == k) {
            let width = std::mem::replace(&mut node_of[k], nodes.len() as u32);
            fallible::reserve(&mut nodes, 1)?;
            nodes.push(Node { first, parent: parent[k], ..shape(width, below[k]) });
            first += width;
            vertices += std::mem::replace(&mut next[k], vertices);
        }
        for s in (0..nodes.len()).rev() {
            if let Some(&top) = top.get(nodes[s].parent as usize) {
                let parent = node_of[top as usize];
                (nodes[s].parent, nodes[s].is_odd) = (parent, !nodes[parent as usize].is_odd);
                nodes[parent as usize].children += 1;
            }
        }
        let mut sorted = fallible::filled(top.len(), 0)?;
        for (&vertex, &top) in order.iter().zip(&top) {
            sorted[next[top as usize] as usize] = vertex;
            next[top as usize] += 1;
        }
        let entries = nodes.iter().map(Node::entries).sum();
        let multiply_adds = nodes.iter().map(Node::multiply_adds).sum();
        Ok((
            Self {
                order: graph.expanded(&sorted)?,
                nodes,
                rows: Vec::new(),
                entries,
                multiply_adds,
            },
            sorted,
        ))
    }

    /// Each row enters the supernodes on the paths from its earlier neighbours up to its own, and so each
    /// list comes out sorted.
    pub(super) fn list_rows(&mut self, graph: &Graph, vertices: &[u32]) -> Result<(), Error> {
        let (mut len, mut poller) = (0, Poller::default());
        self.nodes.iter_mut().for_each(|node| (node.rows, len) = (len, len + node.below as usize));
        self.rows = fallible::filled(len, 0)?;
        // The end of each supernode's list, the last vertex that has entered it, and its parent.
        let mut lists =
            fallible::collect(self.nodes.iter().map(|node| (node.rows, NONE, node.parent)))?;
        let (mut node_of, mut own, mut row) = (fallible::filled(vertices.len(), NONE)?, 0, 0);
        for (vertex, neighbours) in graph.visit(vertices) {
            own += usize::from(row as usize == self.nodes[own].columns().end);
            let rows = row..row + graph.members(vertex as usize).len() as u32;
            for &neighbour in neighbours {
                let mut s = node_of[neighbour as usize] as usize;
                while s < own && lists[s].1 != vertex {
                    let (end, last, parent) = &mut lists[s];
                    for row in rows.clone() {
                        (self.rows[*end], *end) = (row, *end + 1);
                    }
                    (*last, s) = (vertex, *parent as usize);
                }
            }
            (node_of[vertex as usize], row) = (own as u32, rows.end);
            poller.step(neighbours.len())?;
        }
        Ok(())
    }

    pub(super) fn below(&self, s: usize) -> &[u32] {
        &self.rows[self.nodes[s].rows..][..self.nodes[s].below as usize]
    }

    /// The rows in all the lists.
    pub(super) fn indices(&self) -> usize {
        self.rows.len()
    }

    pub(super) fn places(&self) -> Result<Vec<u32>, Error> {
        places(&self.order)
    }
}
