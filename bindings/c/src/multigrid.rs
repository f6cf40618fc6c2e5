//! What multigrid can be told about a matrix.

use std::ffi::{c_int, c_void};

use reliab_bindings::System;
use reliab_linalg::Scalar;
use reliab_precond::Amg;

use crate::boundary::{Refusal, vectors};
use crate::scalar::{each, reliab_scalar};
use crate::solver::{State, reliab_solver, with};

/// After a refusal the settings are as they were.
fn set<T: Scalar>(system: &mut System<T>, change: impl FnOnce(Amg) -> Amg) -> Result<(), Refusal> {
    Refusal::unless(system.matrix().is_some(), "multigrid needs the entries of the matrix")?;
    let amg = change(system.options().amg_settings().clone());
    amg.check(system.rows(), system.rows())?;
    system.change_options(|options| options.amg(amg));
    Ok(())
}

/// Tells multigrid, whether it is named or chosen, that each point of the mesh has this many
/// consecutive unknowns, from 1 to 32. By default it finds the number from the pattern.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reliab_solver_set_block_size(
    solver: *mut reliab_solver,
    unknowns: usize,
) -> c_int {
    let change = |amg: Amg| amg.block_size(unknowns);
    let body = |state: &mut State| each!(&mut state.system, system => set(system, change));
    // SAFETY: by the header's contract.
    unsafe { with(solver, body) }
}

/// # Safety
///
/// `start` is null, or has `count` vectors of the system's scalar and length.
unsafe fn set_vectors<T: Scalar>(
    system: &mut System<T>,
    count: usize,
    start: *const c_void,
) -> Result<(), Refusal> {
    let rows = system.rows();
    // SAFETY: the caller answers for it.
    let values = unsafe { vectors::<T>("near_null_space", start, rows, count)?.as_ref() };
    set(system, |amg| amg.near_null_space(values.chunks(rows.max(1))))
}

/// Gives multigrid a copy of up to 32 vectors that the matrix nearly annihilates, such as the rigid
/// motions of a solid. They lie end to end, and have `rows` entries each. A count of 0 restores the
/// default, which is a constant for each unknown of a point.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reliab_solver_set_near_null_space(
    solver: *mut reliab_solver,
    scalar: reliab_scalar,
    rows: usize,
    count: usize,
    near_null_space: *const c_void,
) -> c_int {
    let body = |state: &mut State| {
        state.system.expect(scalar, rows)?;
        // SAFETY: by the header's contract.
        unsafe { each!(&mut state.system, system => set_vectors(system, count, near_null_space)) }
    };
    // SAFETY: by the header's contract.
    unsafe { with(solver, body) }
}
