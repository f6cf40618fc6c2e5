//! The keywords that hold for all the solves of a system.

use std::path::PathBuf;

use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString};
use reliab_core::store::Refresh;
use reliab_precond::Ilut;
use reliab_solvers::{Error, Preconditioner, Solver};

use crate::exception;

/// The longest inner solve. SciPy's users ask for more in order to have no restart.
const MOST_STEPS: usize = 10_000;

#[derive(Default)]
pub(crate) struct Options {
    pub(crate) solver: Solver,
    pub(crate) faults: Option<String>,
    pub(crate) seed: u64,
}

impl Options {
    /// A keyword whose value is `None` has its default.
    pub(crate) fn parse(keywords: &Bound<'_, PyDict>) -> PyResult<Self> {
        let (mut options, mut names_ilut) = (Self::default(), false);
        for (name, value) in keywords {
            let name = name.cast::<PyString>()?.to_str()?;
            if !value.is_none() || name == "protect" {
                options = options.with(name, &value)?;
                names_ilut |= name == "ilut";
            }
        }
        if names_ilut && keywords.get_item("precond")?.map_or(Ok(true), |it| it.eq("auto"))? {
            options.solver = options.solver.preconditioner(Preconditioner::Ilut);
        }
        Ok(options)
    }

    fn with(self, name: &str, value: &Bound<'_, PyAny>) -> PyResult<Self> {
        let Self { solver, mut faults, mut seed } = self;
        let size = |least| count(name, value, least);
        let mebibytes = || size(0).map(|size| size.saturating_mul(1 << 20));
        let is_above = |limit| value.extract().is_ok_and(|value: f64| value > limit);
        let solver = match name {
            "restart" if is_above(MOST_STEPS as f64) => solver.steps(MOST_STEPS),
            "restart" => solver.steps(size(1)?),
            "maxiter" => solver.outer(size(0)?),
            "solver" => solver.method(choice(value)?),
            "precond" => solver.preconditioner(choice(value)?),
            "inner_precision" => solver.inner_precision(choice(value)?),
            "inner_solver" => solver.inner_method(choice(value)?),
            "protect" => solver.protect(value.is_truthy()?),
            "estimate_error" => solver.estimate_error(value.is_truthy()?),
            "shrink_inner" => solver.shrink_inner(value.is_truthy()?),
            "as_published" if value.is_truthy()? => solver.as_published(),
            "as_published" => solver,
            "expected_solves" if is_above(usize::MAX as f64) => solver.expected_solves(usize::MAX),
            "expected_solves" => solver.expected_solves(size(1)?),
            "block_size" => {
                let amg = solver.amg_settings().clone().block_size(size(1)?);
                solver.amg(amg)
            }
            "ilut" => solver.ilut(ilut(value)?),
            "blocks" => solver.blocks(size(1)?),
            "factor_memory" => solver.factor_bytes(mebibytes()?),
            "basis_memory" => solver.basis_bytes(mebibytes()?),
            "store" => solver.store_in(value.extract::<PathBuf>()?),
            "refresh" if value.eq("always")? => solver.refresh(Refresh::Always),
            "refresh" if value.eq("if-detected")? => solver.refresh(Refresh::IfDetected),
            "refresh" => return refuse("refresh must be 'always' or 'if-detected'", value),
            "faults" => {
                faults = Some(value.str()?.to_string());
                solver
            }
            "seed" => {
                seed = size(0)? as u64;
                solver.seed(seed)
            }
            _ => return Err(PyTypeError::new_err(format!("unexpected keyword argument '{name}'"))),
        };
        Ok(Self { solver, faults, seed })
    }
}

/// The error for a `value` that breaks a `rule`.
pub(crate) fn refuse<T>(rule: &str, value: &Bound<'_, PyAny>) -> PyResult<T> {
    Err(PyValueError::new_err(format!("{rule}, not {}", value.repr()?)))
}

/// One of the library's choices, by its name.
pub(crate) fn choice<C: std::str::FromStr<Err = Error>>(name: &Bound<'_, PyAny>) -> PyResult<C> {
    name.str()?.to_str()?.parse().map_err(exception)
}

pub(crate) fn count(name: &str, value: &Bound<'_, PyAny>, least: usize) -> PyResult<usize> {
    match value.extract::<usize>() {
        Ok(count) if count >= least => Ok(count),
        Err(error) if error.is_instance_of::<PyTypeError>(value.py()) => {
            let kind = value.get_type().name()?;
            Err(PyTypeError::new_err(format!("{name} must be an integer, not {kind}")))
        }
        _ => refuse(&format!("{name} must be from {least} to 2**{} - 1", usize::BITS), value),
    }
}

fn ilut(value: &Bound<'_, PyAny>) -> PyResult<Ilut> {
    let ilut = |fill, drop| Ilut::new().fill(fill).drop_tolerance(drop);
    let is_valid = |numbers: &Vec<f64>| numbers.iter().all(|it| (0.0..=f64::MAX).contains(it));
    match value.extract().ok().filter(is_valid).as_deref() {
        Some(&[fill, drop]) => Ok(ilut(fill, drop)),
        Some(&[fill, drop, absolute, relative]) => {
            Ok(ilut(fill, drop).absolute_threshold(absolute).relative_threshold(relative))
        }
        _ => refuse("ilut must be two or four finite numbers that are not negative", value),
    }
}
