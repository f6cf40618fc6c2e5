//! The fault runtime: a value that is installed around a computation.

use std::cell::RefCell;
use std::fmt;
use std::sync::Arc;

use crate::failable::VisitorMut;
use crate::fault::{Event, FaultLog, FaultModel, History, Site};
use crate::memory;
use crate::meter::{self, Tally};
use crate::phase::Frame;
use crate::traffic::Traffic;

/// Fault models, their random generator (ChaCha8), and the counts of what ran under them.
///
/// A runtime acts on the thread that installs it, inside unreliable phases only, but for a
/// [`DefectiveCore`](crate::fault::DefectiveCore). The library's
/// kernels consult it from that thread, between their parallel parts, so the faults depend on the
/// seed and not on the number of threads.
pub struct Runtime {
    injector: Option<Box<Injector>>,
    tally: Tally,
}

struct Injector {
    models: Vec<Box<dyn FaultModel>>,
    history: History,
    traffic: Option<Traffic>,
}

thread_local! {
    static INSTALLED: RefCell<Option<Box<Injector>>> = const { RefCell::new(None) };
}

impl Runtime {
    /// A runtime that injects nothing until it is given a model.
    pub fn new(seed: u64) -> Self {
        let injector = Injector { models: Vec::new(), history: History::new(seed), traffic: None };
        Self { injector: Some(Box::new(injector)), tally: Tally::default() }
    }

    /// Adds a fault model. Models strike in the order in which they were added.
    #[must_use]
    pub fn with(mut self, model: impl FaultModel) -> Self {
        if let Some(injector) = &mut self.injector {
            injector.models.push(Box::new(model));
        }
        self
    }

    /// Keeps a [`log`](Self::log) of the faults. Call it before the first [`install`](Self::install).
    #[must_use]
    pub fn logged(mut self) -> Self {
        if let Some(injector) = &mut self.injector {
            injector.history.log.get_or_insert_default();
        }
        self
    }

    /// What the faults have done so far, if the runtime is [`logged`](Self::logged).
    pub fn log(&self) -> Option<&FaultLog> {
        self.injector.as_ref()?.history.log.as_ref()
    }

    /// Counts what reaches each door. `usual` is the traffic of the fault-free run, unless this is it.
    #[must_use]
    pub fn watched(mut self, usual: Option<Arc<Traffic>>) -> Self {
        if let Some(injector) = &mut self.injector {
            injector.traffic = Some(Traffic::beside(usual));
        }
        self
    }

    /// Ends the counting, and gives the counts.
    pub fn take_traffic(&mut self) -> Option<Traffic> {
        self.injector.as_mut()?.traffic.take()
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

    /// Whether this thread has a runtime with a fault model.
    pub fn is_injecting() -> bool {
        let mut has_model = false;
        with_installed(|injector| has_model = !injector.models.is_empty());
        has_model
    }

    /// The counts of everything that has run under [`install`](Self::install).
    pub fn tally(&self) -> Tally {
        self.tally
    }
}

impl fmt::Debug for Runtime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Runtime").field("tally", &self.tally).finish_non_exhaustive()
    }
}

struct Installed<'a> {
    runtime: &'a mut Runtime,
    enclosing: Option<Box<Injector>>,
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

/// Until it is dropped, this thread is in no phase and has no runtime, and its work is not counted.
#[cfg(feature = "rayon")]
pub(crate) struct Suspended {
    injector: Option<Box<Injector>>,
    frame: Frame,
    tally: Tally,
}

#[cfg(feature = "rayon")]
impl Suspended {
    pub(crate) fn begin() -> Self {
        let (injector, frame) = (INSTALLED.take(), Frame::replace(Frame::OUTSIDE));
        Self { injector, frame, tally: meter::read() }
    }
}

#[cfg(feature = "rayon")]
impl Drop for Suspended {
    fn drop(&mut self) {
        meter::update(|tally| *tally = self.tally);
        Frame::replace(self.frame);
        INSTALLED.set(self.injector.take());
    }
}

/// Runs `action` on the installed runtime, if there is one.
#[inline]
fn with_installed(action: impl FnOnce(&mut Injector)) -> Option<()> {
    let is_installed = INSTALLED.try_with(|slot| slot.borrow().is_some()).ok()?;
    is_installed.then(|| with_taken(action))?
}

/// Out of line, so that a phase with no runtime is a few instructions.
#[inline(never)]
fn with_taken(action: impl FnOnce(&mut Injector)) -> Option<()> {
    // A model is user code. While it runs the slot is empty, so that it cannot re-enter itself.
    struct Taken(Option<Box<Injector>>);
    impl Drop for Taken {
        fn drop(&mut self) {
            INSTALLED.set(self.0.take());
        }
    }
    let injector = INSTALLED.try_with(RefCell::take).ok()??;
    Taken(Some(injector)).0.as_deref_mut().map(action)
}

#[inline]
pub(crate) fn is_watched() -> bool {
    let watched = |slot: &RefCell<Option<Box<Injector>>>| {
        slot.borrow().as_ref().is_some_and(|injector| injector.traffic.is_some())
    };
    INSTALLED.try_with(watched).unwrap_or(false)
}

/// Runs `action` on the doors' counts, if they are kept, and on the number of faults so far.
pub(crate) fn with_traffic<R>(action: impl FnOnce(&mut Traffic, u64) -> R) -> Option<R> {
    let mut result = None;
    with_installed(|Injector { traffic, history, .. }| {
        result = traffic.as_mut().map(|traffic| action(traffic, history.faults));
    });
    result
}

/// An outermost phase begins.
#[inline]
pub(crate) fn arm() {
    with_installed(|injector| {
        memory::take_unrepaired();
        injector.models.iter_mut().for_each(FaultModel::arm);
    });
}

/// An outermost phase has been left, and what it exposed has been refreshed.
#[inline]
pub(crate) fn disarm() {
    with_installed(|injector| {
        injector.models.iter_mut().for_each(FaultModel::disarm);
        injector.history.note_unrepaired(memory::take_unrepaired());
    });
}

/// Spoils a kernel's result, at either level, if the installed runtime calls this core defective.
#[cold]
pub(crate) fn miscompute(result: &mut dyn FnMut(&mut VisitorMut<'_>)) {
    with_installed(|Injector { models, history, .. }| {
        for core in models.iter().filter_map(FaultModel::defective_core) {
            history.faults += u64::from(core.spoil(result));
        }
    });
}

/// Gives each installed model its chance at the values that `targets` visits, then repairs the
/// losses that have been reported in them and tells the callbacks.
pub(crate) fn strike(event: Event, targets: &mut dyn FnMut(&mut VisitorMut<'_>)) {
    let installed = with_installed(|Injector { models, history, .. }| {
        let mut site = Site::open(event, targets, history);
        for model in models {
            model.strike(event, &mut site);
        }
        if memory::any_lost() {
            site.recover();
        }
    });
    // The hardware needs no runtime to fail.
    if installed.is_none() && memory::any_lost() {
        Site::open(event, targets, &mut History::new(0)).recover();
    }
    memory::dispatch();
}
