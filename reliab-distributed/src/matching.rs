//! A matching of rows to columns with large entries, found by an auction among the ranks.
//!
//! Bertsekas, *The auction algorithm: a distributed relaxation method for the assignment problem*
//! (1988). A row without a column bids for the one whose entry is worth most at its price, and raises
//! that price by its lead over the second best. A rank knows only old prices of its ghosts, which are
//! never too high, so a bid that the owner accepts is still the row's best.

use std::collections::VecDeque;

use reliab_linalg::shared::Halo;
use reliab_linalg::{Csr, Error, Scalar};

use crate::Share;

const FREE: u32 = u32::MAX;

/// Worths and prices are base-2 logarithms. A bid raises a price by at least the first of these, so
/// the matched entries are within that of the best ones in the mean, and by at most their sum.
const LEAST_RAISE: f64 = 0.25;
const MOST_LEAD: f64 = 64.0;

/// The rows of a singular matrix would bid for ever. The auction ends after this many rounds of
/// messages, or when a rank has looked at each of its entries this often.
const MOST_ROUNDS: usize = 4000;
const MOST_PASSES: usize = 400;

/// The rows whose entries are to stand on the diagonal.
#[derive(Debug, Clone)]
pub struct Matching {
    /// For each of this rank's columns, a row of the whole matrix.
    pub(crate) row_of: Vec<u32>,
}

/// A bid, or the news that a row has lost a column: `[is a bid, row, column, price]`.
type Message = [f64; 4];

struct Auction<'a> {
    halo: &'a Halo,
    /// This rank's rows with local columns, and minus infinity for a zero.
    worths: Csr<f64>,
    prices: Vec<f64>,
    row_of: Vec<u32>,
    /// This rank's rows that have neither a column nor a bid under way.
    waiting: VecDeque<u32>,
    /// For each neighbour.
    outboxes: Vec<Vec<Message>>,
    /// The entries that this rank may still look at.
    work: usize,
}

impl Matching {
    /// All ranks call this together. Rows that find no column get those that are left.
    pub fn new<T: Scalar>(a: Share<'_, T>) -> Result<Self, Error> {
        let Some(border) = a.border() else {
            return Ok(Self { row_of: (0..a.block().rows() as u32).collect() });
        };
        let (halo, space) = (&**border.halo, border.halo.space());
        let logarithms = |rows: Csr<T>| rows.map(|_, _, value| value.magnitude().log2());
        let worths = space.agree(border.joined(a.block(), &[]).and_then(logarithms))?;
        let mut auction = Auction::new(halo, worths);
        for _ in 0..MOST_ROUNDS {
            auction.bid();
            if !space.any(auction.outboxes.iter().any(|messages| !messages.is_empty())) {
                break;
            }
            auction.deliver();
        }
        Ok(Self { row_of: auction.completed() })
    }
}

impl<'a> Auction<'a> {
    /// The first prices equilibrate the whole matrix, and a diagonal entry that is as good as any
    /// keeps its place.
    fn new(halo: &'a Halo, worths: Csr<f64>) -> Self {
        let own = halo.own();
        let mut prices = vec![f64::MIN; halo.width()];
        for i in 0..own {
            let best = worths.row(i).1.iter().copied().fold(f64::MIN, f64::max);
            worths.row_entries(i).for_each(|(j, worth)| prices[j] = prices[j].max(worth - best));
        }
        let ghosts = prices.split_off(own);
        halo.give_back(&ghosts, |j, price| prices[j] = prices[j].max(price));
        halo.extend(&mut prices);
        let (work, outboxes) =
            (MOST_PASSES * (worths.nonzeros() + own), vec![Vec::new(); halo.neighbours.len()]);
        let (row_of, waiting) = (vec![FREE; own], VecDeque::new());
        let mut auction = Self { halo, worths, prices, row_of, waiting, outboxes, work };
        for i in 0..own {
            let best = auction.profits(i).map(|(_, profit)| profit).fold(f64::MIN, f64::max);
            let stays =
                auction.profits(i).any(|(j, profit)| j == i && profit >= best - LEAST_RAISE);
            match stays {
                true => auction.row_of[i] = halo.global(i),
                false => auction.waiting.push_back(i as u32),
            }
        }
        auction
    }

    fn profits(&self, i: usize) -> impl Iterator<Item = (usize, f64)> {
        let entries = self.worths.row_entries(i).filter(|(_, worth)| worth.is_finite());
        entries.map(|(j, worth)| (j, worth - self.prices[j]))
    }

    /// Lets the waiting rows bid, and those that they displace here, until only messages can go on.
    fn bid(&mut self) {
        while let Some(i) = self.waiting.pop_front().filter(|_| self.work > 0) {
            self.work = self.work.saturating_sub(1 + self.worths.row(i as usize).0.len());
            let (mut best, mut second) = (None, f64::NEG_INFINITY);
            for (j, profit) in self.profits(i as usize) {
                match best {
                    Some((_, most)) if most >= profit => second = second.max(profit),
                    _ => second = best.replace((j, profit)).map_or(second, |(_, most)| most),
                }
            }
            let Some((j, profit)) = best else { continue };
            let price = self.prices[j] + (profit - second).min(MOST_LEAD) + LEAST_RAISE;
            let row = self.halo.global(i as usize);
            if j < self.row_of.len() {
                self.sell(j, row, price);
            } else {
                self.prices[j] = price;
                self.send(true, row, j);
            }
        }
    }

    /// Gives this rank's column `j` to the higher of its holder and a bidder, and tells the other.
    fn sell(&mut self, j: usize, mut row: u32, price: f64) {
        if self.row_of[j] == FREE || price >= self.prices[j] + LEAST_RAISE / 2.0 {
            self.prices[j] = price;
            row = std::mem::replace(&mut self.row_of[j], row);
        }
        match self.halo.rows() {
            _ if row == FREE => {}
            own if own.contains(&(row as usize)) => self.waiting.push_back(row - own.start as u32),
            _ => self.send(false, row, j),
        }
    }

    fn send(&mut self, is_bid: bool, row: u32, j: usize) {
        let column = self.halo.global(j);
        let to = self.halo.owner(if is_bid { column } else { row });
        let k = self.halo.neighbours.partition_point(|&neighbour| neighbour < to);
        self.outboxes[k].push([is_bid.into(), row.into(), column.into(), self.prices[j]]);
    }

    fn deliver(&mut self) {
        let (halo, sent) = (self.halo, |k: usize| std::mem::take(&mut self.outboxes[k]));
        for [is_bid, row, column, price] in
            halo.ranks.trade("bids", &halo.neighbours, sent).concat()
        {
            let Some(j) = halo.locator()(column as u32).map(|j| j as usize) else { continue };
            if is_bid > 0.0 {
                self.sell(j, row as u32, price);
            } else {
                self.prices[j] = self.prices[j].max(price);
                self.waiting.push_back(row as u32 - halo.rows().start as u32);
            }
        }
    }

    /// Pairs the rows and the columns that are left, in their order.
    fn completed(mut self) -> Vec<u32> {
        let (halo, mut taken) = (self.halo, vec![Vec::new(); self.halo.ranks.size()]);
        for &row in self.row_of.iter().filter(|&&row| row != FREE) {
            taken[halo.owner(row)].push(row);
        }
        let mut is_left = vec![true; halo.own()];
        for row in halo.ranks.route(taken) {
            is_left[row as usize - halo.rows().start] = false;
        }
        let left = Vec::from_iter((0..halo.own()).filter(|&i| is_left[i]).map(|i| halo.global(i)));
        let free = Vec::from_iter(self.row_of.iter_mut().filter(|row| **row == FREE));
        let first = halo.space().starts(free.len())[halo.ranks.rank()];
        let left = halo.ranks.concatenate(&left);
        free.into_iter().zip(&left[first..]).for_each(|(slot, &row)| *slot = row);
        self.row_of
    }
}
