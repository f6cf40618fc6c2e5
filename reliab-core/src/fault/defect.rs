//! A core whose arithmetic is repeatably wrong.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::site::Targets;
use super::{Event, FaultModel, InvalidModel, Site};
use crate::failable::Format;
use crate::{cores, meter};

/// The width of the vector unit, whose first lane is the wrong one.
const VECTOR_BYTES: usize = 64;
const FACTOR: f64 = 1.0 + 1.0 / 256.0;

static ANY: AtomicBool = AtomicBool::new(false);

/// One core whose kernels are always wrong in the same way, at both levels and outside phases too.
///
/// While the runtime's thread is on that core, the first number in each 64 bytes of a kernel's result is
/// too large by one part in 256, or by 1 if it is an integer. A phase that runs no kernel counts as one.
/// The system decides where a thread runs, so neither a seed nor a log repeats these faults.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct DefectiveCore(usize);

impl DefectiveCore {
    /// The core with this [number](cores::current). It needs Linux.
    pub fn new(core: usize) -> Result<Self, InvalidModel> {
        if !cores::exists(core) {
            return Err(InvalidModel::Parameter(match cores::current() {
                Some(_) => format!("this machine has no core {core}"),
                None => "a defective core can be simulated on Linux only".into(),
            }));
        }
        ANY.store(true, Relaxed);
        Ok(Self(core))
    }

    /// Whether this process has made one. Until then no kernel need ask for its core.
    #[inline]
    pub(crate) fn is_possible() -> bool {
        ANY.load(Relaxed)
    }

    /// Spoils a result if it was computed on this core, and says whether it was.
    pub(crate) fn spoil(self, result: &mut Targets<'_>) -> bool {
        if cores::current() != Some(self.0) {
            return false;
        }
        result(&mut |format, run| {
            for vector in run.chunks_mut(VECTOR_BYTES) {
                let lane = &mut vector[..format.width()];
                match format {
                    Format::F32 => *bytemuck::from_bytes_mut::<f32>(lane) *= FACTOR as f32,
                    Format::F64 => *bytemuck::from_bytes_mut::<f64>(lane) *= FACTOR,
                    Format::Integer(_) => super::numbers::add(format, lane, 1.0),
                }
            }
        });
        meter::update(|tally| tally.faults_injected += 1);
        true
    }
}

impl FaultModel for DefectiveCore {
    fn strike(&mut self, event: Event, site: &mut Site<'_>) {
        if matches!(event, Event::PhaseEnd { results: 0, .. }) {
            site.compute_on(*self);
        }
    }

    fn defective_core(&self) -> Option<DefectiveCore> {
        Some(*self)
    }
}
