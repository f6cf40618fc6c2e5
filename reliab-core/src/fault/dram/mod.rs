//! Memory faults that come with time, as in the experiments of Bridges, Ferreira, Heroux and Hoemmen.

mod arrivals;
mod clock;

use std::fmt;

use super::{Event, FaultModel, InvalidModel, Site};
use crate::memory::{self, Loss};
use arrivals::Arrivals;
use clock::Clock;

/// How the system finds a fault that is not silent.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Delivery {
    /// The page is protected. Whichever thread touches it next is trapped.
    #[default]
    Trap,
    /// The wrong bit is in use for one step. Then a patrol scrubber finds it and sends SIGBUS.
    Scrub,
}

/// How much is lost to a fault that is found.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Extent {
    /// The 8 bytes that one error-correcting code protects.
    #[default]
    Word,
    /// The 64-byte line that the memory controller reports.
    Line,
    /// The page, which is what Linux gives up.
    Page,
}

impl Extent {
    fn bytes(self) -> usize {
        match self {
            Self::Word => 8,
            Self::Line => 64,
            Self::Page => usize::MAX,
        }
    }
}

/// Faults that arrive as a Poisson process in time, uniform over the failable bytes.
///
/// A thread wakes each millisecond in which one is due and draws them, and they strike at the next step. Each flips one
/// bit. Unless it is silent, it is then delivered: its [`Extent`] is lost, reported and repaired. A fault
/// in values with no pages of their own (a `Vec`, an array) is always silent. In a slice of a
/// [`Vector`](crate::Vector), only the slice's part of the extent is lost.
///
/// A step draws for itself if that thread is late. At most 4,096 faults wait for one step, and more are
/// dropped. A trap that is still set when the phase ends is reported then, and past 1,024 protected
/// pages a fault is reported at once.
///
/// The timing is that of the wall clock, so to repeat a run, [log](crate::Runtime::logged) it.
pub struct Dram {
    rate: f64,
    delivery: Delivery,
    extent: Extent,
    silent_share: f64,
    clock: Clock,
    /// The addresses of the flips that the scrubber has yet to find.
    latent: Vec<usize>,
    traps: Vec<Loss>,
}

impl Dram {
    /// The highest rate.
    pub const MAX_RATE: f64 = 1e9;

    /// `rate` faults per MB (10⁶ bytes) per hour, from 0 to [`MAX_RATE`](Self::MAX_RATE), all
    /// detected by trap. This [installs the handler](memory::install_handler).
    pub fn per_mb_hour(rate: f64) -> Result<Self, InvalidModel> {
        let rate = InvalidModel::at_most(Self::MAX_RATE, "the rate of memory faults", rate)?;
        memory::install_handler()?;
        Ok(Self::fresh(rate, Delivery::default(), 0.0))
    }

    fn fresh(rate: f64, delivery: Delivery, silent_share: f64) -> Self {
        Self {
            rate,
            delivery,
            extent: Extent::default(),
            silent_share,
            clock: Clock::default(),
            latent: Vec::new(),
            traps: Vec::new(),
        }
    }

    /// Sets how faults are found.
    #[must_use]
    pub fn delivery(mut self, delivery: Delivery) -> Self {
        self.delivery = delivery;
        self
    }

    /// Sets how much a detected fault loses.
    #[must_use]
    pub fn extent(mut self, extent: Extent) -> Self {
        self.extent = extent;
        self
    }

    /// Sets the share of the faults that is never found, from 0 to 1.
    pub fn silent_share(mut self, share: f64) -> Result<Self, InvalidModel> {
        self.silent_share = InvalidModel::at_most(1.0, "the silent share", share)?;
        Ok(self)
    }

    fn inject(&mut self, site: &mut Site<'_>) {
        let bytes = site.bytes();
        let per_byte_second = self.rate / (1e6 * 3600.0);
        let arrivals = || Arrivals::new(site.below(usize::MAX) as u64, per_byte_second);
        let faults = self.clock.step(bytes, arrivals);
        if faults.is_empty() {
            return;
        }
        // The time that injection takes must not earn more faults.
        self.clock.pause();
        for fault in faults {
            let offset = fault.offset(bytes);
            site.flip(offset, fault.bit);
            match self.delivery {
                _ if fault.stealth < self.silent_share => {}
                Delivery::Trap => {
                    self.traps
                        .extend(site.discard(offset, self.extent.bytes(), |loss, _| loss.trap()))
                }
                Delivery::Scrub => self.latent.extend(site.address(offset)),
            }
        }
        self.clock.resume();
    }

    fn patrol(&mut self, site: &mut Site<'_>) {
        for address in self.latent.drain(..) {
            if let Some(offset) = site.offset(address) {
                site.discard(offset, self.extent.bytes(), Loss::scrub);
            }
        }
    }

    /// No page stays protected past its phase, where a system call might meet it.
    fn spring_traps(&mut self) {
        self.traps.drain(..).for_each(|loss| loss.spring());
    }
}

impl FaultModel for Dram {
    fn arm(&mut self) {
        self.clock.resume();
    }

    fn strike(&mut self, event: Event, site: &mut Site<'_>) {
        if event.offers_memory() {
            self.patrol(site);
            self.inject(site);
        }
        if let Event::PhaseEnd { .. } = event {
            self.patrol(site);
            self.spring_traps();
        }
    }

    fn disarm(&mut self) {
        self.clock.pause();
        self.latent.clear();
        self.spring_traps();
    }
}

/// The same parameters, at the start of a stream.
impl Clone for Dram {
    fn clone(&self) -> Self {
        Self::fresh(self.rate, self.delivery, self.silent_share).extent(self.extent)
    }
}

impl fmt::Debug for Dram {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Dram")
            .field("rate", &self.rate)
            .field("delivery", &self.delivery)
            .field("extent", &self.extent)
            .field("silent_share", &self.silent_share)
            .finish_non_exhaustive()
    }
}
