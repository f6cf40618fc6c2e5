//! Bertsekas's auction algorithm for the assignment problem.
//!
//! A row without a column bids for the one whose entry is worth most at its price, and raises that
//! price by its lead over the second best. A rank knows only old prices of its ghosts, which are never
//! too high, so a bid that the owner accepts is still the row's best.

use std::collections::VecDeque;

use reliab_linalg::distributed::Halo;

use super::{FREE, LogWeights};
use crate::domain::mail::Mail;

/// A bid raises a price by its lead, up to the second of these, and by a margin that begins as the
/// first. The margin bounds what a matched entry may lose against the best matching, in the mean.
const FIRST_MARGIN: f64 = 0.25;
const MOST_LEAD: f64 = 64.0;

/// The last rows can outbid each other for long, and those of a singular matrix for ever. So the margin
/// doubles after this many rounds of messages, or passes over a rank's entries, and does so this often.
const ROUNDS: usize = 200;
const PASSES: usize = 20;
const DOUBLINGS: i32 = 8;

struct Auction<'a> {
    halo: &'a Halo,
    weights: &'a LogWeights,
    prices: Vec<f64>,
    row_of: Vec<u32>,
    /// This rank's rows that have neither a column nor a bid under way.
    waiting: VecDeque<u32>,
    /// Bids, and the news that a row has lost a column: `[is a bid, row, column, price]`.
    mail: Mail<'a, [f64; 4]>,
    margin: f64,
}

/// The row of each of this rank's columns, or [`FREE`]. All ranks call this together.
pub(super) fn run(halo: &Halo, weights: &LogWeights) -> Vec<u32> {
    let mut auction = Auction::new(halo, weights);
    for _ in 0..DOUBLINGS {
        let mut work = PASSES * (weights.0.nonzeros() + halo.own());
        for _ in 0..ROUNDS {
            while work > 0
                && let Some(i) = auction.waiting.pop_front()
            {
                work = work.saturating_sub(1 + weights.0.row(i as usize).0.len());
                auction.bid(i as usize);
            }
            if !auction.mail.deliver() {
                break;
            }
            auction.read_mail();
        }
        auction.margin *= 2.0;
    }
    auction.row_of
}

impl<'a> Auction<'a> {
    /// The first prices equilibrate the whole matrix, and a diagonal entry that is as good as any
    /// keeps its place.
    fn new(halo: &'a Halo, weights: &'a LogWeights) -> Self {
        let (own, mut prices) = (halo.own(), vec![f64::MIN; halo.width()]);
        for i in 0..own {
            let best = weights.of(i).map(|(_, weight)| weight).fold(f64::MIN, f64::max);
            weights.of(i).for_each(|(j, weight)| prices[j] = prices[j].max(weight - best));
        }
        let ghosts = prices.split_off(own);
        halo.give_back(&ghosts, |j, price| prices[j] = prices[j].max(price));
        halo.extend(&mut prices);
        let (mut row_of, mut waiting) = (vec![FREE; own], VecDeque::new());
        for (i, row) in row_of.iter_mut().enumerate() {
            let profits = || weights.of(i).map(|(j, weight)| (j, weight - prices[j]));
            let best = profits().map(|(_, profit)| profit).fold(f64::MIN, f64::max);
            match profits().any(|(j, profit)| j == i && profit >= best - FIRST_MARGIN) {
                true => *row = halo.global(i),
                false => waiting.push_back(i as u32),
            }
        }
        Self { halo, weights, prices, row_of, waiting, mail: Mail::new(halo), margin: FIRST_MARGIN }
    }

    fn bid(&mut self, i: usize) {
        let (mut best, mut second) = (None, f64::NEG_INFINITY);
        for (j, profit) in self.weights.of(i).map(|(j, weight)| (j, weight - self.prices[j])) {
            match best {
                Some((_, most)) if most >= profit => second = second.max(profit),
                _ => second = best.replace((j, profit)).map_or(second, |(_, most)| most),
            }
        }
        let Some((j, profit)) = best else { return };
        let price = self.prices[j] + (profit - second).min(MOST_LEAD) + self.margin;
        let (row, column) = (self.halo.global(i), self.halo.global(j));
        if j < self.row_of.len() {
            self.sell(j, row, price);
        } else {
            self.prices[j] = price;
            self.mail.post(column, [1.0, row.into(), column.into(), price]);
        }
    }

    /// Gives this rank's column `j` to the higher of its holder and a bidder, and tells the other.
    fn sell(&mut self, j: usize, mut row: u32, price: f64) {
        if self.row_of[j] == FREE || price >= self.prices[j] + self.margin / 2.0 {
            self.prices[j] = price;
            row = std::mem::replace(&mut self.row_of[j], row);
        }
        match self.halo.rows() {
            _ if row == FREE => {}
            own if own.contains(&(row as usize)) => self.waiting.push_back(row - own.start as u32),
            _ => self.mail.post(row, [0.0, row.into(), self.halo.global(j).into(), self.prices[j]]),
        }
    }

    fn read_mail(&mut self) {
        while let Some([is_bid, row, column, price]) = self.mail.inbox.pop_front() {
            let Some(j) = self.halo.locator()(column as u32).map(|j| j as usize) else { continue };
            if is_bid > 0.0 {
                self.sell(j, row as u32, price);
            } else {
                self.prices[j] = self.prices[j].max(price);
                self.waiting.push_back(row as u32 - self.halo.rows().start as u32);
            }
        }
    }
}
