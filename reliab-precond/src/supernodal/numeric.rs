//! The multifrontal factorisation: subtrees on separate threads, and then the top of the tree on all.
//!
//! Each front adds up its parts in the same order whoever formed them, so the factors have the same
//! bits at any thread count.

use std::ops::Range;
use std::sync::atomic::AtomicU64;
use std::sync::{Mutex, PoisonError};

use reliab_core::Vector;
use reliab_linalg::kernel::line;
use reliab_linalg::{Error, Scalar, fallible, interrupt};

use super::Supernodal;
use super::factors::{Collected, Room};
use super::symbolic::{Node, Tree};
use super::update::Stack;
use super::worker::{Problem, Worker};

/// Each thread has about this many subtrees, so that all end at about the same time.
const TASKS_PER_THREAD: f64 = 8.0;

/// Less work than this, in the unit of [`Node::cost`], is done on one thread.
const SHARED_WORK: f64 = 2e6;

impl<T: Scalar> Problem<'_, T> {
    /// The factors, and the row and the column of each pivot in turn, by their places in the tree.
    pub(super) fn factor(&self) -> Result<(Supernodal<T>, [Vec<u32>; 2]), Error> {
        let (tree, sides, spent) = (self.tree, self.symmetry.sides(), [0, 0].map(AtomicU64::new));
        let is_large = tree.nodes.iter().map(Node::cost).sum::<f64>() > SHARED_WORK;
        let threads = if is_large { reliab_linalg::team::threads() } else { 1 };
        let all = tree.entries + line::<T>();
        let mut values =
            (0..sides).map(|_| Vector::try_zeros(all)).collect::<Result<Vec<_>, _>>()?;
        let mut rest = values.iter_mut().map(|side| &mut side[..]);
        let mut rest =
            Room { sides: [(); 2].map(|()| rest.next().unwrap_or_default()), start: 0, all };
        let (mut subtrees, mut top) = (Vec::new(), Vec::new());
        for (run, is_top) in runs(tree, threads)? {
            let rooms = rest.split_off(tree.nodes[run.clone()].iter().map(Node::entries).sum());
            if is_top { &mut top } else { &mut subtrees }.push((run, rooms));
        }

        let workers = threads.min(subtrees.len());
        let subtrees = Mutex::new(subtrees.into_iter());
        let next = || subtrees.lock().unwrap_or_else(PoisonError::into_inner).next();
        let done = interrupt::map(workers, &|_| {
            let mut worker = Worker::new(self, 1, &spent)?;
            let factor = |(run, rooms): (Range<usize>, _)| {
                let (mut collected, mut left) =
                    (Collected::default(), [(); 2].map(|()| Stack::default()));
                worker.factor(run.clone(), rooms, &mut collected)?;
                left.iter_mut()
                    .zip(&mut worker.stacks)
                    .try_for_each(|(left, stack)| left.append(stack))?;
                Ok((run.start, collected, left))
            };
            std::iter::from_fn(next).map(factor).collect::<Result<Vec<_>, Error>>()
        })?;
        let mut done: Vec<_> = done.into_iter().flatten().collect();
        done.sort_unstable_by_key(|(start, ..)| std::cmp::Reverse(*start));

        let mut worker = Worker::new(self, threads, &spent)?;
        let mut collected =
            Collected::with_capacity([tree.nodes.len(), tree.order.len(), tree.indices()], sides)?;
        top.push((tree.nodes.len()..tree.nodes.len(), rest));
        for (run, rooms) in top {
            while let Some((_, subtree, mut left)) = done.pop_if(|(start, ..)| *start < run.start) {
                collected.append(subtree, all)?;
                worker
                    .stacks
                    .iter_mut()
                    .zip(&mut left)
                    .try_for_each(|(stack, left)| stack.append(left))?;
            }
            worker.factor(run, rooms, &mut collected)?;
        }
        drop((worker, subtrees));
        collected.finish(values, self.symmetry)
    }
}

/// Cuts the supernodes into runs of whole subtrees, and runs of the top of the tree.
fn runs(tree: &Tree, threads: usize) -> Result<Vec<(Range<usize>, bool)>, Error> {
    let count = tree.nodes.len();
    if threads == 1 {
        return Ok(vec![(0..count, true)]);
    }
    // The work before each supernode, and the first supernode of each subtree.
    let (mut before, mut first) = (fallible::filled(count + 1, 0.0)?, fallible::filled(count, 0)?);
    for (s, node) in tree.nodes.iter().enumerate() {
        before[s + 1] = before[s] + node.cost();
        first[s] = (0..node.children).fold(s, |after, _| first[after - 1]);
    }
    let most = before[count] / (TASKS_PER_THREAD * threads as f64);
    let (mut runs, mut end) = (Vec::<(Range<usize>, bool)>::new(), count);
    while end > 0 {
        let is_top = before[end] - before[first[end - 1]] > most;
        let start = if is_top { end - 1 } else { first[end - 1] };
        match runs.last_mut().filter(|run| run.1 == is_top) {
            Some((run, _)) if is_top || before[run.end] - before[start] <= most => {
                run.start = start
            }
            _ => runs.push((start..end, is_top)),
        }
        end = start;
    }
    runs.reverse();
    Ok(runs)
}
