//! Solving on several processes, over the caller's own all-reduce.

use std::ffi::{c_int, c_void};
use std::fmt;
use std::sync::Arc;

use reliab_core::{Reliable, Unreliable};
use reliab_linalg::{Communicator, Space};

use crate::boundary::{Context, Refusal};
use crate::scalar::each;
use crate::solver::{State, reliab_solver, with};

/// How a `reliab_allreduce` combines the values of the processes.
#[repr(C)]
pub enum reliab_reduction {
    /// Their sum.
    RELIAB_SUM,
    /// Their maximum.
    RELIAB_MAX,
}

/// Replaces each of `count` values with its reduction over the processes, which must all get the
/// same bits. It runs on the thread that called `reliab_solve`, and must not return if it fails.
pub type reliab_allreduce = Option<
    unsafe extern "C" fn(
        values: *mut f64,
        count: usize,
        reduction: reliab_reduction,
        context: *mut c_void,
    ),
>;

/// A plain all-reduce is enough: inner GMRES branches only on results of reductions, and no fault
/// strikes those, so the processes cannot part ways in a phase.
struct Ranks {
    rank: usize,
    size: usize,
    allreduce: unsafe extern "C" fn(*mut f64, usize, reliab_reduction, *mut c_void),
    context: Context,
}

impl Ranks {
    fn reduce(&self, values: &mut [f64], reduction: reliab_reduction) {
        // SAFETY: the application gave this callback and its context.
        unsafe {
            (self.allreduce)(values.as_mut_ptr(), values.len(), reduction, self.context.get())
        }
    }

    fn largest(&self, mut values: Vec<f64>) -> Vec<f64> {
        self.reduce(&mut values, reliab_reduction::RELIAB_MAX);
        values
    }
}

impl Communicator for Ranks {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.size
    }

    fn sum(&self, values: &mut Reliable<[f64]>) {
        self.reduce(values, reliab_reduction::RELIAB_SUM);
    }

    fn sum_unreliable(&self, values: &mut Unreliable<[f64]>) {
        let values = values.endorse_mut("the sums go back to the level that they came from");
        self.reduce(values, reliab_reduction::RELIAB_SUM);
    }

    fn max(&self, values: &mut Reliable<[f64]>) {
        self.reduce(values, reliab_reduction::RELIAB_MAX);
    }

    fn first(&self, message: Option<&str>) -> Option<(usize, String)> {
        let priority = message.map_or(0, |_| self.size - self.rank);
        let priority = self.largest(vec![priority as f64])[0] as usize;
        let rank = self.size.checked_sub(priority).filter(|_| priority > 0)?;
        // The others give zeros, so the maxima are that rank's length and bytes.
        let message = message.filter(|_| rank == self.rank).unwrap_or_default();
        let mut bytes = Vec::from_iter(message.bytes().map(f64::from));
        bytes.resize(self.largest(vec![bytes.len() as f64])[0] as usize, 0.0);
        let bytes = Vec::from_iter(self.largest(bytes).into_iter().map(|byte| byte as u8));
        Some((rank, String::from_utf8_lossy(&bytes).into_owned()))
    }
}

impl fmt::Debug for Ranks {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "rank {} of {}", self.rank, self.size)
    }
}

/// Makes a solver from a callback one of `size` that share a system. Its rows and vectors are then
/// this process's parts, its callbacks do their own communication, and all processes must have the
/// same settings and call `reliab_solve` together.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reliab_solver_set_ranks(
    solver: *mut reliab_solver,
    rank: c_int,
    size: c_int,
    allreduce: reliab_allreduce,
    context: *mut c_void,
) -> c_int {
    let set = |state: &mut State| {
        Refusal::unless((0..size).contains(&rank), "rank must be from 0 to size - 1")?;
        let allreduce = allreduce.ok_or_else(|| Refusal::argument("allreduce is null"))?;
        let (rank, size, context) = (rank as usize, size as usize, Context::new(context));
        let space = Space::new(Arc::new(Ranks { rank, size, allreduce, context }));
        Ok(each!(&mut state.system, system => system.set_space(space))?)
    };
    // SAFETY: by the header's contract.
    unsafe { with(solver, set) }
}
