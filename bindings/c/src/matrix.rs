//! A solver's matrix, from CSR arrays.

use std::borrow::Cow;
use std::ffi::{c_int, c_void};

use reliab_bindings::{Compressed, Error, Origin, System, damage_warning};
use reliab_core::protect::Digest;
use reliab_core::{Failable, Number, Protected};
use reliab_linalg::{Csr, Scalar, SparseIndex};
use reliab_solvers::Solver;

use crate::boundary::{Refusal, array, create};
use crate::scalar::{RELIAB_DOUBLE, each, reliab_scalar, typed};
use crate::solver::{State, check_rows, reliab_solver, with};

#[derive(Failable)]
struct Parts<'a, I: Number, T: Scalar> {
    offsets: Cow<'a, [I]>,
    indices: Cow<'a, [I]>,
    values: Cow<'a, [T]>,
}

/// The caller's matrix, sealed.
struct Arrays<'a, I: Number, T: Scalar> {
    rows: usize,
    parts: Protected<Parts<'a, I, T>>,
}

impl<I: SparseIndex + Number, T: Scalar> Arrays<'_, I, T> {
    /// # Safety
    ///
    /// Each pointer is null, or has the length that the header gives it while the result lasts.
    unsafe fn new(
        (rows, nonzeros): (usize, usize),
        (offsets, indices, values): (*const I, *const I, *const c_void),
        protect: bool,
    ) -> Result<Self, Refusal> {
        check_rows(rows)?;
        let offsets = array("offsets", offsets, rows + 1)?;
        let indices = array("indices", indices, nonzeros)?;
        let values = array("values", values.cast::<T>(), nonzeros)?;
        // SAFETY: none is null, and the caller answers for the rest.
        let (offsets, indices, values) =
            unsafe { (offsets.as_ref(), indices.as_ref(), values.as_ref()) };
        let parts =
            Parts { offsets: offsets.into(), indices: indices.into(), values: values.into() };
        Ok(Self { rows, parts: Protected::sealed_if(protect, parts)? })
    }

    fn compressed(&self) -> Compressed<'_, I, T> {
        let Parts { offsets, indices, values } = self.parts.unchecked();
        Compressed { rows: self.rows, by_rows: true, offsets, indices, values }
    }

    /// An array has been copied only if it had to be mended.
    fn warning(&self) -> Option<String> {
        let parts = self.parts.unchecked();
        let is_lent = matches!(
            parts,
            Parts {
                offsets: Cow::Borrowed(_),
                indices: Cow::Borrowed(_),
                values: Cow::Borrowed(_)
            }
        );
        (!is_lent).then(|| damage_warning("A"))
    }
}

impl<I: SparseIndex + Number, T: Scalar> Origin<Csr<T>> for Arrays<'_, I, T> {
    fn read(&mut self) -> Result<Csr<T>, Error> {
        self.compressed().read()
    }

    fn mend(&mut self) -> Result<bool, Error> {
        Ok(self.parts.mend()?)
    }

    fn vouches_for(&mut self, copy: &Csr<T>, _: Digest) -> bool {
        self.compressed().is_stored_as(copy) && self.parts.mend() == Ok(false)
    }
}

/// # Safety
///
/// Each pointer is null or what the header says.
unsafe fn from_csr<I: SparseIndex + Number>(
    scalar: reliab_scalar,
    sizes: (usize, usize),
    arrays: (*const I, *const I, *const c_void),
    solver: *mut *mut reliab_solver,
) -> c_int {
    let make = || {
        let warning;
        let system = typed!(scalar, {
            // SAFETY: the caller answers for them.
            let mut arrays = unsafe { Arrays::new(sizes, arrays, true) }?;
            let system = System::from_matrix(arrays.rows, &mut arrays, Solver::new())?;
            warning = arrays.warning();
            system
        });
        Ok(reliab_solver::new(system, warning))
    };
    // SAFETY: the caller answers for it.
    unsafe { create("solver", solver, make) }
}

/// # Safety
///
/// Each pointer is null or what the header says.
unsafe fn update_csr<I: SparseIndex + Number>(
    solver: *mut reliab_solver,
    scalar: reliab_scalar,
    sizes: (usize, usize),
    arrays: (*const I, *const I, *const c_void),
) -> c_int {
    let update = |state: &mut State| {
        state.system.expect(scalar, sizes.0)?;
        state.warning = each!(&mut state.system, system => {
            // SAFETY: the caller answers for them.
            let mut arrays = unsafe { Arrays::new(sizes, arrays, system.options().is_protected()) }?;
            system.set_matrix(arrays.rows, &mut arrays)?;
            arrays.warning()
        });
        Ok(())
    };
    // SAFETY: the caller answers for it.
    unsafe { with(solver, update) }
}

/// Sets `*solver` to a solver for a copy of a square matrix in compressed rows, counted from 0.
/// There are `rows + 1` offsets, and `nonzeros` indices and values. Repeated entries add up.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reliab_solver_from_csr(
    rows: usize,
    nonzeros: usize,
    offsets: *const i32,
    indices: *const i32,
    values: *const f64,
    solver: *mut *mut reliab_solver,
) -> c_int {
    // SAFETY: by the header's contract.
    unsafe { from_csr(RELIAB_DOUBLE, (rows, nonzeros), (offsets, indices, values.cast()), solver) }
}

/// `reliab_solver_from_csr` for 64-bit offsets and indices.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reliab_solver_from_csr64(
    rows: usize,
    nonzeros: usize,
    offsets: *const i64,
    indices: *const i64,
    values: *const f64,
    solver: *mut *mut reliab_solver,
) -> c_int {
    // SAFETY: by the header's contract.
    unsafe { from_csr(RELIAB_DOUBLE, (rows, nonzeros), (offsets, indices, values.cast()), solver) }
}

/// Replaces the matrix of a solver from CSR arrays by one of the same size and any pattern. The
/// next solve builds its preconditioner anew, with the old orderings if the pattern is the same.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reliab_solver_update_csr(
    solver: *mut reliab_solver,
    rows: usize,
    nonzeros: usize,
    offsets: *const i32,
    indices: *const i32,
    values: *const f64,
) -> c_int {
    // SAFETY: by the header's contract.
    unsafe {
        update_csr(solver, RELIAB_DOUBLE, (rows, nonzeros), (offsets, indices, values.cast()))
    }
}

/// `reliab_solver_update_csr` for 64-bit offsets and indices.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reliab_solver_update_csr64(
    solver: *mut reliab_solver,
    rows: usize,
    nonzeros: usize,
    offsets: *const i64,
    indices: *const i64,
    values: *const f64,
) -> c_int {
    // SAFETY: by the header's contract.
    unsafe {
        update_csr(solver, RELIAB_DOUBLE, (rows, nonzeros), (offsets, indices, values.cast()))
    }
}

/// `reliab_solver_from_csr` for any scalar.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reliab_solver_from_csr_typed(
    scalar: reliab_scalar,
    rows: usize,
    nonzeros: usize,
    offsets: *const i32,
    indices: *const i32,
    values: *const c_void,
    solver: *mut *mut reliab_solver,
) -> c_int {
    // SAFETY: by the header's contract.
    unsafe { from_csr(scalar, (rows, nonzeros), (offsets, indices, values), solver) }
}

/// `reliab_solver_from_csr64` for any scalar.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reliab_solver_from_csr64_typed(
    scalar: reliab_scalar,
    rows: usize,
    nonzeros: usize,
    offsets: *const i64,
    indices: *const i64,
    values: *const c_void,
    solver: *mut *mut reliab_solver,
) -> c_int {
    // SAFETY: by the header's contract.
    unsafe { from_csr(scalar, (rows, nonzeros), (offsets, indices, values), solver) }
}

/// `reliab_solver_update_csr` for any scalar.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reliab_solver_update_csr_typed(
    solver: *mut reliab_solver,
    scalar: reliab_scalar,
    rows: usize,
    nonzeros: usize,
    offsets: *const i32,
    indices: *const i32,
    values: *const c_void,
) -> c_int {
    // SAFETY: by the header's contract.
    unsafe { update_csr(solver, scalar, (rows, nonzeros), (offsets, indices, values)) }
}

/// `reliab_solver_update_csr64` for any scalar.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reliab_solver_update_csr64_typed(
    solver: *mut reliab_solver,
    scalar: reliab_scalar,
    rows: usize,
    nonzeros: usize,
    offsets: *const i64,
    indices: *const i64,
    values: *const c_void,
) -> c_int {
    // SAFETY: by the header's contract.
    unsafe { update_csr(solver, scalar, (rows, nonzeros), (offsets, indices, values)) }
}
