//! The strongly connected components of a graph.
//!
//! Tarjan, *Depth-first search and linear graph algorithms* (1972).

use reliab_linalg::{Error, fallible};

/// Each component is numbered after all that it reaches.
#[derive(Debug)]
pub struct Components {
    /// That of each vertex.
    pub of: Vec<u32>,
    /// The vertices, in the order of their components.
    pub members: Vec<u32>,
    /// Where each component ends among those.
    pub ends: Vec<u32>,
}

impl Components {
    /// Each of so many vertices has an edge to its `neighbours`.
    pub fn new<'a>(size: usize, neighbours: impl Fn(usize) -> &'a [u32]) -> Result<Self, Error> {
        const UNSEEN: u32 = 0;
        const DONE: u32 = u32::MAX;
        // `low` is the lowest place on the `stack`, from 1, that a vertex is known to reach. Each level of
        // the search has such a place on the `path`, and the number of its neighbours that have been seen.
        let (mut low, mut stack) = (fallible::zeros(size)?, fallible::with_capacity(size)?);
        let mut path: Vec<(u32, u32)> = fallible::with_capacity(size)?;
        let (members, ends) = (fallible::with_capacity(size)?, fallible::with_capacity(size)?);
        let mut this = Self { of: fallible::zeros(size)?, members, ends };
        for root in 0..size {
            let mut new = (low[root] == UNSEEN).then_some(root);
            loop {
                if let Some(vertex) = new.take() {
                    stack.push(vertex as u32);
                    low[vertex] = stack.len() as u32;
                    path.push((low[vertex], 0));
                }
                let Some((place, seen)) = path.last_mut() else { break };
                let (place, i) = (*place as usize, stack[*place as usize - 1] as usize);
                let mut lowest = low[i];
                for (k, &j) in neighbours(i).iter().enumerate().skip(*seen as usize) {
                    let reached = low[j as usize];
                    if reached < lowest {
                        if reached == UNSEEN {
                            (new, *seen) = (Some(j as usize), k as u32);
                            break;
                        }
                        lowest = reached;
                    }
                }
                low[i] = lowest;
                if new.is_none() && path.pop().is_some() && lowest as usize == place {
                    for member in stack.drain(place - 1..) {
                        (low[member as usize], this.of[member as usize]) =
                            (DONE, this.ends.len() as u32);
                        this.members.push(member);
                    }
                    this.ends.push(this.members.len() as u32);
                }
            }
        }
        Ok(this)
    }
}
