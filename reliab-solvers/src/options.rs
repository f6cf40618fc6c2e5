//! The choices that [`Solver`] takes.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

use reliab_core::store::Refresh;
use reliab_linalg::Space;
use reliab_precond::{Amg, Ilut};

use crate::Error;
use crate::safeguards::Safeguards;

/// An enum whose variants have names, as on the command line.
macro_rules! choice {
    ($(#[$doc:meta])* $Name:ident, $what:literal { $($(#[$about:meta])* $Variant:ident = $name:literal,)* }) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $Name { $($(#[$about])* $Variant,)* }

        impl $Name {
            /// The name of each choice.
            pub const NAMES: &[&str] = &[$($name),*];
        }

        impl fmt::Display for $Name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(match self { $(Self::$Variant => $name,)* })
            }
        }

        impl FromStr for $Name {
            type Err = Error;

            fn from_str(name: &str) -> Result<Self, Error> {
                match name {
                    $($name => Ok(Self::$Variant),)*
                    _ => Err(Error::Parameter(format!("unknown {} {name:?}: use {}", $what, Self::NAMES.join(", ")))),
                }
            }
        }
    };
}

choice!(
    /// The iterative method.
    Method, "solver" {
        /// [`FtGmres`](crate::FtGmres).
        #[default]
        FtGmres = "ft-gmres",
        /// [`Gmres::solve_exposed`](crate::Gmres::solve_exposed): the paper's baseline.
        Gmres = "gmres",
        /// [`Fgmres::solve_nested`](crate::Fgmres::solve_nested), which no fault reaches.
        Fgmres = "fgmres",
        /// [`FtCg`](crate::FtCg).
        FtCg = "ft-cg",
        /// [`SsCg`](crate::SsCg).
        SsCg = "ss-cg",
        /// [`Cg::solve_exposed`](crate::Cg::solve_exposed): a baseline.
        Cg = "cg",
        /// [`Bicgstab::solve_exposed`](crate::Bicgstab::solve_exposed): a baseline.
        Bicgstab = "bicgstab",
        /// [`Refinement`](crate::Refinement), which as published has no guard.
        Refinement = "refinement",
    }
);

impl Method {
    /// Whether it is a form of CG, which needs a Hermitian definite matrix.
    pub const fn needs_definite(self) -> bool {
        matches!(self, Self::FtCg | Self::SsCg | Self::Cg)
    }

    /// Whether it runs any inner solver, and can ask for a stronger preconditioner.
    pub(crate) const fn is_nested(self) -> bool {
        matches!(self, Self::FtGmres | Self::Refinement)
    }
}

choice!(
    /// The preconditioner.
    Preconditioner, "preconditioner" {
        /// What the matrix suggests, and stronger ones as they are needed. For the forms of CG, IC(0).
        #[default]
        Auto = "auto",
        /// None.
        None = "none",
        /// The diagonal.
        Jacobi = "jacobi",
        /// ILU(0).
        Ilu0 = "ilu0",
        /// ILUT.
        Ilut = "ilut",
        /// Complete sparse LU.
        Lu = "lu",
        /// [Algebraic multigrid](Amg).
        Amg = "amg",
        /// [Complete factors](reliab_precond::Multifrontal) of a Hermitian definite matrix.
        Cholesky = "cholesky",
    }
);

impl Preconditioner {
    /// Whether it names factors with fill, which need a budget.
    pub(crate) const fn fills_in(self) -> bool {
        matches!(self, Self::Ilut | Self::Lu | Self::Cholesky)
    }
}

choice!(
    /// The precision of FT-GMRES's inner solves.
    Precision, "precision" {
        /// Single for a matrix that outgrows the cache, until that stops helping.
        #[default]
        Auto = "auto",
        /// Single.
        Single = "f32",
        /// Double, unless the matrix itself is in single precision.
        Double = "f64",
    }
);

choice!(
    /// The method of FT-GMRES's inner solves.
    InnerMethod, "inner method" {
        /// CG if the matrix and the preconditioner are positive definite. BiCGStab with multigrid,
        /// and with the ILU(0) of [`Preconditioner::Auto`] if the rows are short or the precision is
        /// single. Otherwise GMRES.
        #[default]
        Auto = "auto",
        /// GMRES.
        Gmres = "gmres",
        /// BiCGStab.
        Bicgstab = "bicgstab",
        /// CG, which only [`Method::FtCg`] may be asked for.
        Cg = "cg",
        /// One solve with complete factors, which is what they get by default. GMRES follows if that is not
        /// enough.
        Substitution = "substitution",
    }
);

choice!(
    /// Which of a matrix's systems is solved.
    Transpose, "transposition" {
        /// `A x = b`.
        #[default]
        None = "N",
        /// `Aᵀx = b`.
        Plain = "T",
        /// `Aᴴx = b`.
        Conjugate = "H",
    }
);

/// A solver for sparse matrices, in which every choice has a default.
///
/// It takes a `&`[`Csr`](reliab_linalg::Csr), or a
/// `&`[`DistributedCsr`](reliab_linalg::distributed::DistributedCsr) on all its ranks together. They must
/// choose alike, but for [`blocks`](Self::blocks), [`factor_bytes`](Self::factor_bytes),
/// [`store_in`](Self::store_in) and [`seed`](Self::seed). Limits on memory are for each rank.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Solver {
    pub(crate) method: Method,
    pub(crate) preconditioner: Preconditioner,
    pub(crate) precision: Precision,
    pub(crate) inner_method: InnerMethod,
    pub(crate) ilut: Option<Ilut>,
    pub(crate) amg: Amg,
    pub(crate) blocks: Option<usize>,
    pub(crate) overlap: Option<usize>,
    pub(crate) outer: Option<usize>,
    pub(crate) steps: Option<usize>,
    pub(crate) shrink: bool,
    pub(crate) safeguards: Safeguards,
    pub(crate) factor_bytes: Option<usize>,
    pub(crate) basis_bytes: Option<usize>,
    pub(crate) seed: u64,
    pub(crate) store_folder: Option<PathBuf>,
    pub(crate) refresh: Refresh,
    pub(crate) unprotected: bool,
    pub(crate) estimate_error: bool,
    pub(crate) expected_solves: usize,
    /// Whether complete factors get a second copy, since parity has failed to mend them.
    pub(crate) copies_factors: bool,
}

macro_rules! setters {
    ($($(#[$doc:meta])* $name:ident($argument:ident: $ty:ty) => $field:ident;)*) => {$(
        $(#[$doc])*
        #[must_use]
        pub fn $name(mut self, $argument: $ty) -> Self {
            self.$field = $argument.into();
            self
        }
    )*};
}

impl Solver {
    /// The defaults, as in [`solve`](crate::solve).
    pub fn new() -> Self {
        Self::default()
    }

    setters! {
        /// Chooses the method.
        method(method: Method) => method;
        /// Chooses the preconditioner.
        preconditioner(preconditioner: Preconditioner) => preconditioner;
        /// Chooses the precision of the inner solves.
        inner_precision(precision: Precision) => precision;
        /// Chooses the method of the inner solves.
        inner_method(method: InnerMethod) => inner_method;
        /// Has [`Preconditioner::Ilut`] factor the matrix as it stands, with these parameters. By
        /// default it scales, reorders and pivots.
        ilut(parameters: Ilut) => ilut;
        /// Gives multigrid a block size or a near null space, whether it is named or chosen. Of a
        /// distributed matrix, each rank gives its own rows of the vectors.
        amg(settings: Amg) => amg;
        /// Splits ILU(0) into this many diagonal blocks. By default [`Preconditioner::Auto`] takes
        /// one for each thread if that drops few entries, so fix it to get the same bits at any
        /// thread count. Of a distributed matrix, each rank splits its own rows.
        blocks(blocks: usize) => blocks;
        /// Has each rank of a distributed matrix factor the rows within this many steps of its own
        /// too: restricted additive Schwarz, or with 0 block Jacobi. The default is 0 for ILU(0) and
        /// the forms of CG, and for ILUT and LU it is 2 and grows while a subdomain is singular.
        /// Multigrid has no subdomains.
        overlap(steps: usize) => overlap;
        /// Stops after this many outer iterations or restart cycles.
        outer(iterations: usize) => outer;
        /// Allows an inner solve or a cycle this many steps.
        steps(steps: usize) => steps;
        /// As [`FtGmres::shrink_inner`](crate::FtGmres::shrink_inner).
        shrink_inner(shrink: bool) => shrink;
        /// The most memory for building a preconditioner. The default is 2 GiB, or half of what the
        /// system has free if that is less.
        factor_bytes(bytes: usize) => factor_bytes;
        /// As [`FtGmres::basis_bytes`](crate::FtGmres::basis_bytes).
        basis_bytes(bytes: usize) => basis_bytes;
        /// As [`FtGmres::seed`](crate::FtGmres::seed).
        seed(seed: u64) => seed;
        /// Chooses when the inner solves' copy of the matrix and the preconditioner are refreshed.
        /// The matrix that certifies the answer is never exposed.
        refresh(policy: Refresh) => refresh;
        /// Makes [`Report::error_estimate`](crate::Report::error_estimate) a close one of
        /// `‖x − x*‖∞ / ‖x*‖∞`, for one more solve. It is then given even if the accuracy is off.
        estimate_error(estimate: bool) => estimate_error;
        /// Says about how many right-hand sides are to come, so that [`Preconditioner::Auto`] can factor the
        /// matrix before they have shown that to pay. With `usize::MAX` it does so whenever the factors fit.
        expected_solves(count: usize) => expected_solves;
    }

    /// Whether A is sealed when it is given, and `b` and `x` in each solve. On by default.
    #[must_use]
    pub fn protect(mut self, protect: bool) -> Self {
        self.unprotected = !protect;
        self
    }

    /// Saves the exposed values to scratch files in `folder`, instead of a second copy in memory.
    #[must_use]
    pub fn store_in(mut self, folder: impl Into<PathBuf>) -> Self {
        self.store_folder = Some(folder.into());
        self
    }

    /// The paper's algorithm and nothing more: GMRES inside, in the matrix's precision, with no
    /// preconditioner unless one is named. See [`FtGmres::as_published`](crate::FtGmres::as_published).
    #[must_use]
    pub fn as_published(mut self) -> Self {
        self.safeguards = Safeguards::PUBLISHED;
        self
    }

    /// Whether [protection](Self::protect) is on.
    pub fn is_protected(&self) -> bool {
        !self.unprotected
    }

    /// What [`amg`](Self::amg) was given.
    pub fn amg_settings(&self) -> &Amg {
        &self.amg
    }

    /// With the choices that the safeguards leave no room for.
    pub(crate) fn resolved(&self) -> Self {
        if self.safeguards == Safeguards::ALL {
            return self.clone();
        }
        let named = Some(self.preconditioner).filter(|&it| it != Preconditioner::Auto);
        Self {
            preconditioner: named.unwrap_or(Preconditioner::None),
            precision: Precision::Double,
            inner_method: InnerMethod::Gmres,
            ..self.clone()
        }
    }

    /// Fails on all of `space`'s processes, or on none.
    pub(crate) fn check(&self, space: &Space, rows: usize) -> Result<(), Error> {
        let ranks = space.communicator().size();
        if ranks > 1 {
            let common = Self {
                blocks: None,
                factor_bytes: None,
                seed: 0,
                store_folder: None,
                ..self.clone()
            };
            Error::unless(
                space.alike(format!("{common:?}")) == ranks,
                "all processes must give the solver the same options",
            )?;
        }
        let total = space.total([rows as f64])[0] as usize;
        space.agree(self.check_choices().and_then(|()| Ok(self.amg.check(rows, total)?)))
    }

    fn check_choices(&self) -> Result<(), Error> {
        let as_published = self.safeguards == Safeguards::PUBLISHED;
        let unpublished =
            self.precision == Precision::Single || self.inner_method == InnerMethod::Bicgstab;
        Error::unless(
            !(as_published && unpublished),
            "as published, the inner solver is GMRES in full precision",
        )?;
        Error::unless(
            self.method.is_nested() || !unpublished,
            "only ft-gmres and refinement have a choice of inner method and precision",
        )?;
        Error::unless(
            self.inner_method != InnerMethod::Cg || self.method == Method::FtCg,
            "only ft-cg has cg as its inner method",
        )?;
        Error::unless(
            !(as_published && (self.method.needs_definite() || self.method == Method::Bicgstab)),
            "the paper has no form of cg or bicgstab, so none can run as published",
        )?;
        Error::unless(
            !(self.method.needs_definite() && self.overlap.is_some_and(|steps| steps > 0)),
            "the forms of cg need a symmetric preconditioner, which one with overlap is not",
        )?;
        let is_complete =
            matches!(self.preconditioner, Preconditioner::Lu | Preconditioner::Cholesky);
        Error::unless(
            self.inner_method != InnerMethod::Substitution
                || (is_complete && self.method.is_nested()),
            "substitution needs ft-gmres or refinement, with lu or cholesky",
        )?;
        Error::unless(self.steps != Some(0), "the number of steps must be at least 1")?;
        Error::unless(self.blocks != Some(0), "the number of blocks must be at least 1")
    }
}
