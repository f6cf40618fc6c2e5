//! One front after another: adding it up, eliminating its own columns, and leaving the rest to its parent.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use reliab_core::Vector;
use reliab_linalg::interrupt::{self, Poller};
use reliab_linalg::kernel::{Front, Strided, Symmetry, Update, line};
use reliab_linalg::{Activity, Csr, Error, Scalar, Scaling, Scratch, fallible};

use super::Multifrontal;
use super::factors::{Collected, Room};
use super::front::{Elimination, Pair};
use super::symbolic::{Node, Tree, entries};
use super::update::{Left, Places, STRIP, Shape, Stack};
use crate::buckets::Buckets;
use crate::ordering::prefetch_row;
use crate::pivots::Pivots;

/// The multiply-adds that repay a poll or a second thread.
const SHARED_WORK: usize = 1 << 20;

/// The children of a front may delay this many columns together, and this many times its height more. Past
/// that they take what pivots they have, so the factors stay near the size that was foreseen.
const DELAYS: (usize, usize) = (128, 2);

/// Entries after the last column of a front, which products read and which take what is thrown away.
const SPARE: usize = 32;

/// Rows and columns are numbered by their places in the tree.
pub(super) struct Problem<'a, T: Scalar> {
    pub(super) tree: &'a Tree,
    pub(super) settings: Multifrontal,
    pub(super) symmetry: Symmetry,
    /// The modulus up to which a pivot counts as zero.
    pub(super) null: f64,
    pub(super) a: &'a Csr<T>,
    /// The entries are multiplied by these, and by the sign.
    pub(super) scaling: (&'a Scaling, f64),
    /// The row of `a` at each place, and the place of each of its columns.
    pub(super) rows: &'a [u32],
    pub(super) places: &'a [u32],
    /// The scaled lower triangle by columns, unless it follows from the upper one.
    pub(super) lower: Option<Buckets<(u32, T)>>,
}

pub(super) struct Worker<'a, T: Scalar> {
    problem: &'a Problem<'a, T>,
    threads: usize,
    /// For the fronts with an even and with an odd number of ancestors.
    pub(super) stacks: [Stack<T>; 2],
    /// The two sides of the present front's own columns, and the inverses of its pivots.
    columns: Vector<T>,
    labels: Vec<[u32; 2]>,
    pairs: Vec<Pair<T>>,
    /// Where each row of the matrix is in it, and where those of its children are.
    place: Vec<u32>,
    places: Places,
    scratch: Scratch,
    poller: Poller,
    /// The entries and the multiply-adds of all workers so far, and those that this one has not yet added.
    spent: (&'a [AtomicU64; 2], [u64; 2]),
}

impl<'a, T: Scalar> Worker<'a, T> {
    pub(super) fn new(
        problem: &'a Problem<'a, T>,
        threads: usize,
        spent: &'a [AtomicU64; 2],
    ) -> Result<Self, Error> {
        let (stacks, columns, labels, pairs, places, poller) = Default::default();
        let is_small = problem.tree.multiply_adds < SHARED_WORK as f64;
        let scratch = if is_small { Scratch::new() } else { Update::<T>::scratch(STRIP)? };
        let (place, spent) = (fallible::filled(problem.rows.len(), 0)?, (spent, [0; 2]));
        Ok(Self {
            problem,
            threads,
            stacks,
            columns,
            labels,
            pairs,
            place,
            places,
            scratch,
            poller,
            spent,
        })
    }

    pub(super) fn factor(
        &mut self,
        run: Range<usize>,
        mut rooms: Room<'_, T>,
        collected: &mut Collected<T>,
    ) -> Result<(), Error> {
        self.make_room(run.clone())?;
        for s in run {
            self.front(s, rooms.split_off(self.problem.tree.nodes[s].entries()), collected)?;
        }
        self.pay()
    }

    /// Gives the stacks and the columns the memory that these supernodes need without pivoting.
    fn make_room(&mut self, run: Range<usize>) -> Result<(), Error> {
        let (nodes, sides) = (&self.problem.tree.nodes[run], self.problem.symmetry.sides());
        let mut ends = self
            .stacks
            .each_ref()
            .map(|it| Vec::from_iter(it.left.iter().map(|left| left.values.end)));
        let (mut most, mut columns) = ([0; 2], 0);
        for node in nodes {
            let (own, len) = (
                usize::from(node.is_odd),
                Shape { delayed: 0, below: node.below as usize }.len::<T>(),
            );
            let end = ends[own].last().unwrap_or(&0) + sides * len;
            fallible::reserve(&mut ends[own], 1)?;
            ends[own].extend((len > 0).then_some(end));
            ends[1 - own].truncate(ends[1 - own].len() - node.children as usize);
            (most[own], columns) =
                (most[own].max(end), columns.max(room::<T>(node.width as usize, node.height())));
        }
        self.stacks.iter_mut().zip(most).try_for_each(|(stack, most)| stack.reserve(most))?;
        grow(&mut self.columns, columns)
    }

    fn front(
        &mut self,
        s: usize,
        room: Room<'_, T>,
        collected: &mut Collected<T>,
    ) -> Result<(), Error> {
        let &Problem { tree, symmetry, settings, .. } = self.problem;
        let (node, below) = (&tree.nodes[s], tree.below(s));
        let (width, height) = self.number_rows(node, below)?;
        let (stride, work) = (stride::<T>(height), (height.pow(3) - below.len().pow(3)) / 6);
        self.spend([entries(width, height), work].map(|it| (it * symmetry.sides()) as u64))?;
        grow(&mut self.columns, self::room::<T>(width, height))?;
        let (lower, rest) = self.columns.split_at_mut(width * stride + SPARE);
        let (upper, inverses) = rest.split_at_mut(width * stride + SPARE);
        let mut front = Front { lower, upper, inverses, height, stride, symmetry };

        let [even, odd] = &mut self.stacks;
        let (own, theirs) = if node.is_odd { (odd, even) } else { (even, odd) };
        let waiting = theirs.left.len() - node.children as usize;
        let children = (&theirs.left[waiting..], &theirs.values[..]);
        self.problem.assemble(node, width, &self.place, &mut front);
        for (side, target) in
            [&mut *front.lower, &mut *front.upper].into_iter().take(symmetry.sides()).enumerate()
        {
            self.places.add(children, side, 0..width, (target, stride));
        }

        let most = tree.nodes.get(node.parent as usize).map_or(0, |parent| match settings.pivots {
            Pivots::Exact => usize::MAX,
            _ => (DELAYS.0 + DELAYS.1 * parent.height()) / parent.children as usize,
        });
        self.pairs.clear();
        fallible::reserve(&mut self.pairs, width / 2)?;
        let (labels, pairs, pivots, threshold) =
            (&mut self.labels[..], &mut self.pairs, settings.pivots, settings.threshold);
        let mut elimination = Elimination {
            front,
            labels,
            pairs,
            pivots,
            threshold,
            null: self.problem.null,
            scratch: &self.scratch,
        };
        let (done, Elimination { front, labels, pairs, .. }) =
            (elimination.eliminate(most)?, elimination);
        collected.push((&front, done, pairs), (labels, below), room)?;

        if !below.is_empty() {
            let shape = Shape { delayed: width - done, below: below.len() };
            let labels = fallible::collect(labels[done..].iter().copied())?;
            let values = own.push(Left {
                supernode: s,
                shape,
                labels,
                values: 0..symmetry.sides() * shape.len::<T>(),
            })?;
            let rest = Rest {
                front: &front,
                done,
                shape,
                children,
                places: &self.places,
                scratch: &self.scratch,
            };
            rest.leave(values, self.threads)?;
        }
        theirs.left.truncate(waiting);
        self.poller.step(height * height)
    }

    /// The columns that the children have delayed come first. Gives the front's width and height.
    fn number_rows(&mut self, node: &Node, below: &[u32]) -> Result<(usize, usize), Error> {
        let Self { problem, stacks, labels, place, places, .. } = self;
        let left = &stacks[usize::from(!node.is_odd)].left;
        let children = &left[left.len() - node.children as usize..];
        let delayed: usize = children.iter().map(|child| child.shape.delayed).sum();
        let rows = (node.first..node.first + node.width).chain(below.iter().copied());
        rows.enumerate().for_each(|(k, i)| place[i as usize] = (delayed + k) as u32);
        labels.clear();
        places.clear();
        fallible::reserve(labels, delayed + node.width as usize)?;
        for child in children {
            let own = labels.len() as u32..(labels.len() + child.shape.delayed) as u32;
            let others = problem.tree.below(child.supernode).iter().map(|&i| place[i as usize]);
            places.push(child.shape.size(), own.chain(others))?;
            labels.extend(&child.labels);
        }
        labels.extend((node.first..node.first + node.width).map(|j| [j; 2]));
        Ok((labels.len(), labels.len() + below.len()))
    }

    /// Counts the `[entries, multiply-adds]` of a front before it is formed.
    fn spend(&mut self, costs: [u64; 2]) -> Result<(), Error> {
        self.spent.1 = [0, 1].map(|k| self.spent.1[k] + costs[k]);
        if self.spent.1[1] > SHARED_WORK as u64 { self.pay() } else { Ok(()) }
    }

    fn pay(&mut self) -> Result<(), Error> {
        let (Problem { tree, settings, symmetry, .. }, own) =
            (self.problem, std::mem::take(&mut self.spent.1));
        let [entries, work] = [0, 1].map(|k| self.spent.0[k].fetch_add(own[k], Relaxed) + own[k]);
        Activity::advance(
            work as f64,
            (symmetry.sides() as f64 * tree.multiply_adds).max(work as f64),
        );
        settings.budget.admit(entries as usize, work as f64)
    }
}

/// Columns that are a large power of two apart would compete for the cache.
fn stride<T>(height: usize) -> usize {
    let lines = height.div_ceil(line::<T>());
    (lines + usize::from(lines.is_multiple_of(16))) * line::<T>()
}

/// The entries that a front's own columns take.
fn room<T>(width: usize, height: usize) -> usize {
    2 * (width * stride::<T>(height) + SPARE) + width
}

fn grow<T: Scalar>(vector: &mut Vector<T>, len: usize) -> Result<(), Error> {
    if vector.len() < len {
        *vector = Vector::try_zeros(len.max(vector.len() + vector.len() / 2))?;
    }
    Ok(())
}

impl<T: Scalar> Problem<'_, T> {
    /// Sets the first `width` columns of the `front` to the matrix's entries in those of the `node`.
    fn assemble(&self, node: &Node, width: usize, place: &[u32], front: &mut Front<'_, T>) {
        let ((scaling, sign), stride) = (self.scaling, front.stride);
        front.lower[..width * stride].fill(T::zero());
        if let Some(lower) = &self.lower {
            front.upper[..width * stride].fill(T::zero());
            for j in node.columns() {
                let column = &mut front.lower[place[j] as usize * stride..];
                lower
                    .of(j..j + 1)
                    .iter()
                    .for_each(|&(i, value)| column[place[i as usize] as usize] = value);
            }
        }
        let target = if self.lower.is_some() { &mut *front.upper } else { &mut *front.lower };
        for i in node.columns() {
            let (row, start) = (self.rows[i] as usize, place[i] as usize * stride);
            prefetch_row(self.a, self.rows, i);
            let scale = sign * scaling.rows()[row];
            for (column, value) in self.a.row_entries(row) {
                // An entry of an earlier front is thrown away, which takes no branch.
                let j = self.places[column] as usize;
                let at = std::hint::select_unpredictable(
                    j >= i,
                    start + place[j] as usize,
                    width * stride,
                );
                target[at] = self
                    .symmetry
                    .mirror(T::narrow(value.widen() * scale * scaling.columns()[column]));
            }
        }
    }
}

/// A front whose first columns are `done`.
struct Rest<'a, T: Scalar> {
    front: &'a Front<'a, T>,
    done: usize,
    shape: Shape,
    children: (&'a [Left], &'a [T]),
    places: &'a Places,
    scratch: &'a Scratch,
}

impl<T: Scalar> Rest<'_, T> {
    /// Writes each side of the Schur complement.
    fn leave(&self, values: &mut [T], threads: usize) -> Result<(), Error> {
        let &Self { front, done, shape, .. } = self;
        let (sides, width) = ([&*front.lower, &*front.upper], done + shape.delayed);
        for (side, values) in values.chunks_exact_mut(shape.len::<T>()).enumerate() {
            for (k, j) in (done..width).enumerate() {
                values[shape.column::<T>(k)]
                    .copy_from_slice(&sides[side][j * front.stride..][j..front.height]);
            }
        }
        let mut strips =
            values.chunks_exact_mut(shape.len::<T>()).enumerate().flat_map(|(side, values)| {
                let mut rest = &mut values[shape.strip::<T>(0).0..];
                (0..shape.below.div_ceil(STRIP)).map(move |strip| {
                    let len = rest.len().min(STRIP * shape.strip::<T>(strip).1);
                    (side, strip, rest.split_off_mut(..len).unwrap_or_default())
                })
            });
        let fill = |(side, strip, values): (usize, usize, &mut [T])| {
            let (top, stride) = (width + strip * STRIP, shape.strip::<T>(strip).1);
            let columns = top..front.height.min(top + STRIP);
            let [left, right] = [side, 1 - side]
                .map(|it| Strided { values: &sides[it][top..], stride: front.stride });
            let update = Update {
                left,
                right,
                shape: [front.height - top, columns.len(), done],
                overwrites: true,
            };
            update.subtract_from(Strided { values, stride }, self.scratch);
            self.places.add(self.children, side, columns, (values, stride));
        };
        if shape.below * shape.below * done < SHARED_WORK {
            strips.for_each(fill);
            return Ok(());
        }
        let strips = Mutex::new(&mut strips);
        let next = || strips.lock().unwrap_or_else(PoisonError::into_inner).next();
        let take = |_| std::iter::from_fn(next).map(fill).try_for_each(|()| interrupt::poll());
        interrupt::map(threads.min(shape.below.div_ceil(STRIP) * front.symmetry.sides()), &take)
            .map(drop)
    }
}
