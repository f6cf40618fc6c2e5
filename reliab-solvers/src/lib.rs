//! Fault-tolerant iterative solvers.
//!
//! Every solver ends with a [`Report`] whose residual was recomputed reliably from the pristine
//! matrix. [`solve`] needs no options; [`FtGmres`] takes any operator and any inner solver.

#![forbid(unsafe_code)]

mod accuracy;
mod breakdown;
mod builder;
mod certifier;
mod checkpoint;
mod driver;
mod error;
mod fgmres;
mod fixed_point;
mod ft_cg;
mod ft_gmres;
mod goal;
pub mod inner;
mod krylov;
mod monitor;
mod newton;
mod nonlinear;
mod options;
mod outer;
mod plain;
mod policy;
mod ranks;
mod refinement;
mod report;
mod safeguards;
mod sizing;
mod ss_cg;
mod substitution;

pub use certifier::Certifier;
pub use checkpoint::Checkpoint;
pub use driver::{Claim, Prepared, solve};
pub use error::Error;
pub use fgmres::Fgmres;
pub use fixed_point::FixedPoint;
pub use ft_cg::FtCg;
pub use ft_gmres::FtGmres;
pub use goal::{Goal, Progress};
pub use newton::{Differences, Newton};
pub use nonlinear::Nonlinear;
pub use options::{InnerMethod, Method, Precision, Preconditioner, Solver, Transpose};
pub use outer::Workspace;
pub use plain::{Bicgstab, Cg, Gmres};
pub use refinement::Refinement;
pub use report::{Cause, Certificate, Memory, Report, Solution, Stage, Status};
pub use safeguards::{GramSchmidt, Recovery, Repair};
pub use ss_cg::SsCg;
