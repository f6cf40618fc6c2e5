//! The multifrontal factorisation: subtrees on separate threads, and then the top of the tree on all.
//!
//! Each front adds up its parts in the same order whoever formed them, so the factors have the same
//! bits at any thread count.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use reliab_linalg::interrupt::{self, Poller};
use reliab_linalg::{Activity, Error, Scalar, Scratch, fallible};

use super::front::{self, Front};
use super::pivots::Pivots;
use super::symbolic::Tree;
use crate::buckets::Buckets;

/// Each thread has about this many subtrees, so that all end at about the same time.
const TASKS_PER_THREAD: f64 = 8.0;

/// A front costs this many multiply-adds for each of its entries, beside its elimination.
const ASSEMBLY: f64 = 20.0;

/// Less work than this is done on one thread.
const SHARED_WORK: f64 = 1e7;

pub(super) struct Problem<'a, T> {
    pub(super) tree: &'a Tree,
    /// The rows and values of the matrix, under the key `sides · column + side`.
    pub(super) entries: &'a Buckets<(u32, T)>,
    pub(super) sides: usize,
    pub(super) pivots: Pivots,
}

/// What eliminated supernodes have left for their parents: lower triangles, packed by columns.
#[derive(Default)]
struct Stack<T> {
    supernodes: Vec<usize>,
    values: Vec<T>,
}

struct Worker<'a, T> {
    problem: &'a Problem<'a, T>,
    threads: usize,
    /// Where each row of the matrix is in the present front, and where each of a child's is.
    place: Vec<u32>,
    places: Vec<u32>,
    rest: Vec<T>,
    scaled: Vec<T>,
    scratch: Scratch,
    poller: Poller,
    /// The multiply-adds of all workers so far.
    done: &'a AtomicU64,
}

fn threads(tree: &Tree) -> usize {
    if tree.multiply_adds > SHARED_WORK { reliab_linalg::team::threads() } else { 1 }
}

impl<T: Scalar> Problem<'_, T> {
    /// Fills `values`, which are zeros, with the panels of one side and then of the other.
    pub(super) fn factor(&self, values: &mut [T]) -> Result<(), Error> {
        let (threads, work) = (threads(self.tree), AtomicU64::new(0));
        let (mut lower, mut upper) = values.split_at_mut(self.tree.entries());
        let (mut subtrees, mut top) = (Vec::new(), Vec::new());
        for (run, is_top) in self.runs(threads)? {
            let len = self.tree.values(&run);
            let parts = [(&mut lower, len), (&mut upper, len * (self.sides - 1))];
            let panels = parts.map(|(side, len)| side.split_off_mut(..len).unwrap_or_default());
            if is_top { &mut top } else { &mut subtrees }.push((run, panels));
        }

        let subtrees = Mutex::new(subtrees.into_iter());
        let next = || subtrees.lock().unwrap_or_else(PoisonError::into_inner).next();
        let done = interrupt::map(threads, &|_| {
            let mut worker = Worker::new(self, 1, &work)?;
            let factor = |(run, panels): (Range<usize>, _)| {
                let mut stack = Stack::default();
                worker.factor(run.clone(), panels, &mut stack).map(|()| (run.start, stack))
            };
            std::iter::from_fn(next).map(factor).collect::<Result<Vec<_>, _>>()
        })?;
        let mut done: Vec<_> = done.into_iter().flatten().collect();
        done.sort_unstable_by_key(|(start, _)| std::cmp::Reverse(*start));

        let (mut worker, mut stack) = (Worker::new(self, threads, &work)?, Stack::default());
        for (run, panels) in top {
            while let Some((_, left)) = done.pop_if(|(start, _)| *start < run.start) {
                fallible::reserve(&mut stack.values, left.values.len())?;
                fallible::reserve(&mut stack.supernodes, left.supernodes.len())?;
                stack.values.extend(left.values);
                stack.supernodes.extend(left.supernodes);
            }
            worker.factor(run, panels, &mut stack)?;
        }
        Ok(())
    }

    /// Cuts the supernodes into runs of whole subtrees, and runs of the top of the tree.
    fn runs(&self, threads: usize) -> Result<Vec<(Range<usize>, bool)>, Error> {
        let (tree, count) = (self.tree, self.tree.children.len());
        if threads == 1 {
            return Ok(vec![(0..count, true)]);
        }
        // The work before each supernode, and the first supernode of each subtree.
        let (mut before, mut first) =
            (fallible::filled(count + 1, 0.0)?, fallible::filled(count, 0)?);
        for s in 0..count {
            let height = (tree.columns(s).len() + tree.below(s).len()) as f64;
            before[s + 1] = before[s] + tree.work(s) + ASSEMBLY * height * height;
            first[s] = (0..tree.children[s]).fold(s, |after, _| first[after - 1]);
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
}

impl<'a, T: Scalar> Worker<'a, T> {
    fn new(
        problem: &'a Problem<'a, T>,
        threads: usize,
        done: &'a AtomicU64,
    ) -> Result<Self, Error> {
        let size = problem.tree.supernodes.starts.last().map_or(0, |ends| ends[0]);
        let (place, places) =
            (fallible::filled(size, 0)?, fallible::with_capacity(problem.tree.tallest)?);
        let (rest, scaled, poller) = Default::default();
        Ok(Self {
            problem,
            threads,
            place,
            places,
            rest,
            scaled,
            scratch: front::scratch::<T>()?,
            poller,
            done,
        })
    }

    fn factor(
        &mut self,
        run: Range<usize>,
        mut values: [&mut [T]; 2],
        stack: &mut Stack<T>,
    ) -> Result<(), Error> {
        let &Problem { tree, sides, pivots, .. } = self.problem;
        for s in run {
            let (columns, below, len) =
                (tree.columns(s), tree.below(s).len(), tree.values(&(s..s + 1)));
            let mut panels =
                values.each_mut().map(|side| side.split_off_mut(..len).unwrap_or_default());
            let panels = &mut panels[..sides];
            self.assemble(s, panels, stack)?;
            let (first, width, threads) = (columns.start, columns.len(), self.threads);
            let (height, scaled) = (width + below, &mut self.scaled);
            Front { panels, height, width, first, pivots, threads, scratch: &self.scratch, scaled }
                .eliminate(&mut self.rest)?;
            if below > 0 {
                fallible::reserve(&mut stack.values, sides * below * (below + 1) / 2)?;
                fallible::reserve(&mut stack.supernodes, 1)?;
                stack.supernodes.push(s);
                for (k, column) in self.rest.chunks(below).take(sides * below).enumerate() {
                    stack.values.extend_from_slice(&column[k % below..]);
                }
            }
            let work = tree.work(s) as u64;
            let done = self.done.fetch_add(work, Relaxed) + work;
            Activity::advance(done as f64, tree.multiply_adds);
            self.poller.step(height * height)?;
        }
        Ok(())
    }

    /// Adds up the front of `s`, from the matrix and from what its children have left.
    fn assemble(
        &mut self,
        s: usize,
        panels: &mut [&mut [T]],
        stack: &mut Stack<T>,
    ) -> Result<(), Error> {
        let &Problem { tree, entries, sides, .. } = self.problem;
        let (columns, rows) = (tree.columns(s), tree.below(s));
        let (width, below, height) = (columns.len(), rows.len(), columns.len() + rows.len());
        let all_rows = columns.clone().chain(rows.iter().map(|&i| i as usize));
        all_rows.zip(0..).for_each(|(i, place)| self.place[i] = place);
        self.rest.clear();
        fallible::reserve(&mut self.rest, sides * below * below)?;
        self.rest.resize(sides * below * below, T::zero());
        for (side, panel) in panels.iter_mut().enumerate() {
            for (j, column) in columns.clone().zip(panel.chunks_exact_mut(height)) {
                for &(i, value) in entries.of(sides * j + side..sides * j + side + 1) {
                    column[self.place[i as usize] as usize] = value;
                }
            }
        }
        let waiting = stack.supernodes.len() - tree.children[s] as usize;
        for child in stack.supernodes.drain(waiting..).rev() {
            self.places.clear();
            self.places.extend(tree.below(child).iter().map(|&i| self.place[i as usize]));
            let count = self.places.len();
            let start = stack.values.len() - sides * count * (count + 1) / 2;
            let mut left = &stack.values[start..];
            for (side, panel) in panels.iter_mut().enumerate() {
                for (k, &j) in self.places.iter().enumerate() {
                    let (column, top) = match (j as usize).checked_sub(width) {
                        None => (&mut panel[j as usize * height..], 0),
                        Some(j) => (&mut self.rest[(side * below + j) * below..], width),
                    };
                    for (&i, &value) in self.places[k..].iter().zip(left) {
                        column[i as usize - top] += value;
                    }
                    left = &left[count - k..];
                }
            }
            stack.values.truncate(start);
            self.poller.step(count * count)?;
        }
        Ok(())
    }
}
