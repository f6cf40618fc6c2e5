//! Letting the work between two checks pay for them.
//!
//! A check's cost is worked out from its size, and the clock only gives credit. So a pause never makes
//! a guard lapse. Where checks are always slower than that, as in a debug build, credit comes slower too.

use std::cell::Cell;
use std::time::{Duration, Instant};

use super::survey::Findings;

/// A place is guarded while that takes no more than this share of the thread's time...
const OWN_SHARE: u32 = 32;
/// ...or while all guards together take no more than this.
const COMMON_SHARE: u32 = 8;
/// What a thread may spend ahead, so that a few calls are guarded however short they are.
const GRACE: Duration = Duration::from_millis(1);
/// Refusals that come closer than this make the next ones skip the clock.
const BRIEF: Duration = Duration::from_micros(50);
const MOST_SKIPS: u8 = 127;
const SITES: usize = 256;

/// About what one pass over some data takes.
pub(crate) fn pass(bytes: usize, runs: usize) -> Duration {
    Duration::from_nanos(400 + bytes as u64 / 12 + 4 * runs as u64)
}

/// How many times longer than [`pass`] says that checks take on this thread.
pub(crate) fn slowness() -> u32 {
    SLOWNESS.get().into_iter().min().unwrap_or(1)
}

/// Notes the time of a check. Only three slow ones in a row count.
pub(super) fn calibrate(expected: Duration, taken: Duration) {
    const MOST: u32 = 1000;
    let [_, second, third] = SLOWNESS.get();
    SLOWNESS.set([second, third, (taken.div_duration_f32(expected) as u32).clamp(1, MOST)]);
}

impl Findings {
    pub(super) fn pass(&self) -> Duration {
        pass(self.len, self.runs)
    }
}

/// Time that has been spent on checks, and that later work has not yet paid for.
#[derive(Clone, Copy)]
pub(super) struct Account {
    debt: Duration,
    last_cost: Duration,
    settled: Option<Instant>,
}

impl Account {
    pub(super) const NEW: Self =
        Self { debt: Duration::ZERO, last_cost: Duration::ZERO, settled: None };

    /// The debt, less one part in `share` of the time since it was last settled.
    pub(super) fn settle(&mut self, now: Instant, share: u32) -> Duration {
        let elapsed = self.settled.replace(now).map_or(Duration::ZERO, |then| now - then);
        self.debt = self.debt.saturating_sub(elapsed / (share * slowness()));
        self.debt
    }

    pub(super) fn charge(&mut self, cost: Duration) {
        (self.debt, self.last_cost) = (self.debt + cost, cost);
    }
}

/// Spares a tight loop the clock: after refusals in quick succession, the next few are taken for granted.
pub(crate) struct Countdown {
    left: Cell<u8>,
    stride: Cell<u8>,
    refused: Cell<Option<Instant>>,
}

impl Countdown {
    pub(crate) const fn new() -> Self {
        Self { left: Cell::new(0), stride: Cell::new(0), refused: Cell::new(None) }
    }

    #[inline]
    pub(crate) fn skips(&self) -> bool {
        self.left.get().checked_sub(1).inspect(|&left| self.left.set(left)).is_some()
    }

    pub(crate) fn refuse(&self, now: Instant) {
        let brief =
            self.refused.replace(Some(now)).is_some_and(|then| now - then < BRIEF * slowness());
        self.stride.set(if brief { (2 * self.stride.get() + 1).min(MOST_SKIPS) } else { 0 });
        self.left.set(self.stride.get());
    }

    /// Skips as many as it can.
    pub(super) fn rest(&self) {
        self.left.set(u8::MAX);
    }

    pub(super) fn expire(&self) {
        self.left.set(0);
    }
}

struct Site {
    countdown: Countdown,
    account: Cell<Account>,
}

thread_local! {
    static OWN: [Site; SITES] = const {
        [const { Site { countdown: Countdown::new(), account: Cell::new(Account::NEW) } }; SITES]
    };
    static SLOWNESS: Cell<[u32; 3]> = const { Cell::new([1; 3]) };
    static COMMON: Cell<Account> = const { Cell::new(Account::NEW) };
}

#[inline]
fn with_site<R>(site: u32, work: impl FnOnce(&Site) -> R) -> R {
    OWN.with(|sites| work(&sites[site as usize % SITES]))
}

/// Whether the place `site` may seal its data now.
#[inline]
pub(super) fn affords(site: u32) -> bool {
    !with_site(site, |site| site.countdown.skips()) && with_site(site, is_paid_up)
}

#[inline(never)]
fn is_paid_up(site: &Site) -> bool {
    let (now, mut own, mut common) = (Instant::now(), site.account.get(), COMMON.get());
    let (own_debt, common_debt) = (own.settle(now, OWN_SHARE), common.settle(now, COMMON_SHARE));
    site.account.set(own);
    COMMON.set(common);
    let paid = own_debt <= own.last_cost || common_debt <= GRACE + own.last_cost;
    if !paid {
        site.countdown.refuse(now);
    }
    paid
}

pub(super) fn charge(site: u32, cost: Duration) {
    let add = |cell: &Cell<Account>| {
        let mut account = cell.get();
        account.charge(cost);
        cell.set(account);
    };
    with_site(site, |site| add(&site.account));
    COMMON.with(add);
}
