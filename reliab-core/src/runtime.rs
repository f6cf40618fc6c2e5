//! The fault runtime: a value that is installed around a computation.

use std::cell::RefCell;
use std::fmt;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use crate::failable::VisitorMut;
use crate::fault::{Event, FaultModel, Site};
use crate::meter::{self, Tally};
use crate::phase::Frame;

/// Fault models, their random generator (ChaCha8), and the counts of what ran under them.
///
/// A runtime acts on the thread that installs it, inside unreliable phases only. The library's
/// kernels consult it from that thread, between their parallel parts, so the faults depend on the
/// seed and not on the number of threads.
pub struct Runtime {
    injector: Option<Injector>,
    tally: Tally,
}

struct Injector {
    models: Vec<Box<dyn FaultModel>>,
    rng: ChaCha8Rng,
}

thread_local! {
    static INSTALLED: RefCell<Option<Injector>> = const { RefCell::new(None) };
}

impl Runtime {
    /// A runtime that injects nothing until it is given a model.
    pub fn new(seed: u64) -> Self {
        let injector = Injector {
            models: Vec::new(),
            rng: ChaCha8Rng::seed_from_u64(seed),
        };
        Self {
            injector: Some(injector),
            tally: Tally::default(),
        }
    }

    /// Adds a fault model. Models strike in the order in which they were added.
    #[must_use]
    pub fn with(mut self, model: impl FaultModel) -> Self {
        if let Some(injector) = &mut self.injector {
            injector.models.push(Box::new(model));
        }
        self
    }

    /// Runs `computation` on this thread with the runtime installed. It starts outside any phase,
    /// and hides an enclosing runtime. A later call carries on with the same fault stream.
    pub fn install<R>(&mut self, computation: impl FnOnce() -> R) -> R {
        let _installed = Installed {
            enclosing: INSTALLED.replace(self.injector.take()),
            frame: Frame::replace(Frame::OUTSIDE),
            before: meter::read(),
            runtime: self,
        };
        computation()
    }

    /// The counts of everything that has run under [`install`](Self::install).
    pub fn tally(&self) -> Tally {
        self.tally
    }
}

impl fmt::Debug for Runtime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Runtime")
            .field("tally", &self.tally)
            .finish_non_exhaustive()
    }
}

struct Installed<'a> {
    runtime: &'a mut Runtime,
    enclosing: Option<Injector>,
    frame: Frame,
    before: Tally,
}

impl Drop for Installed<'_> {
    fn drop(&mut self) {
        self.runtime.tally = self.runtime.tally + meter::read().since(self.before);
        if self.enclosing.is_some() {
            // This may be another task that rayon ran while the enclosing one waited.
            meter::update(|tally| *tally = self.before);
        }
        self.runtime.injector = INSTALLED.replace(self.enclosing.take());
        Frame::replace(self.frame);
    }
}

/// Gives each installed model its chance at the values that `targets` visits.
pub(crate) fn strike(event: Event, targets: &mut dyn FnMut(&mut VisitorMut<'_>)) {
    // A model is user code. While it runs the slot is empty, so that it cannot re-enter itself.
    struct Taken(Option<Injector>);
    impl Drop for Taken {
        fn drop(&mut self) {
            INSTALLED.set(self.0.take());
        }
    }
    let Some(injector) = INSTALLED.take() else {
        return;
    };
    if let Some(Injector { models, rng }) = &mut Taken(Some(injector)).0 {
        let mut site = Site::new(targets, rng);
        for model in models {
            model.strike(event, &mut site);
        }
    }
}
