//! The methods beside the GMRES family.

mod cases;
mod definite;
mod faults;
mod fixed_point;
mod newton;
mod refinement;
#[allow(dead_code)]
#[path = "../solvers/support.rs"]
mod support;

use reliab_core::fault::{Event, FaultModel, Site};
use reliab_solvers::{Method, Solver};

const CG_FAMILY: [Method; 3] = [Method::FtCg, Method::SsCg, Method::Cg];
const GENERAL: [Method; 2] = [Method::Bicgstab, Method::Refinement];

/// Each method with its default preconditioner, and with none.
fn solvers(methods: &[Method]) -> impl Iterator<Item = Solver> {
    let both = |&method| [Solver::new(), support::unpreconditioned()].map(|s| s.method(method));
    methods.iter().flat_map(both)
}

/// Sets the first entry of one phase's result, with phases counted from 1.
struct Spoil {
    phase: usize,
    value: f64,
}

impl FaultModel for Spoil {
    fn strike(&mut self, event: Event, site: &mut Site<'_>) {
        if matches!(event, Event::PhaseEnd { .. }) {
            if self.phase == 1 {
                site.set(0, self.value);
            }
            self.phase = self.phase.saturating_sub(1);
        }
    }
}
