//! The part of a distributed matrix that each rank factors, and the cures for a singular one.

use reliab_linalg::distributed::RowBlock;
use reliab_linalg::{Error, Operator, Scalar};
use reliab_precond::{Matching, Ordering, Subdomain};

use crate::Solver;
use crate::policy::Domain;

/// The overlap is doubled up to this. A subdomain that is still singular is seldom so for its size.
const WIDEST_OVERLAP: usize = 8;

/// All ranks call its methods together.
#[derive(Debug, Clone)]
pub(super) struct Subdomains {
    domain: Domain,
    matching: Option<Matching>,
    /// Whether the rows may be matched, and whether the overlap may grow.
    matches: bool,
    grows: bool,
}

/// The subdomains that were made for a [`Domain`], and the order of this rank's.
pub(super) struct Analysis {
    pub(super) asked: Domain,
    pub(super) subdomains: Subdomains,
    pub(super) ordering: Ordering,
}

impl Subdomains {
    /// Factors that `pivot` find their own diagonal, but only among the rows that they are given. So a
    /// matrix with a zero on its diagonal is matched as a whole first.
    pub(super) fn new<T: Scalar>(
        options: &Solver,
        a: RowBlock<'_, T>,
        domain: Domain,
        pivot: bool,
    ) -> Result<Self, Error> {
        let matches =
            pivot && matches!(domain, Domain::Overlap(_)) && !options.method.needs_definite();
        let matching =
            (matches && a.has_zero_on_diagonal()).then(|| Matching::new(a)).transpose()?;
        Ok(Self { domain, matching, matches, grows: matches && options.overlap.is_none() })
    }

    pub(super) fn of<'a, T: Scalar>(&self, a: RowBlock<'a, T>) -> Result<Subdomain<'a, T>, Error> {
        match self.domain {
            Domain::Whole => Subdomain::new(a, 0),
            Domain::Overlap(steps) => Subdomain::matched(a, steps, self.matching.as_ref()),
            Domain::Gathered => Subdomain::gathered(a),
        }
    }

    /// Changes them, if one is `singular` on any rank and a change is left to try.
    pub(super) fn cure<T: Scalar>(
        &mut self,
        a: RowBlock<'_, T>,
        singular: bool,
    ) -> Result<bool, Error> {
        if !self.matches || !a.space().any(singular) {
            return Ok(false);
        }
        match &mut self.domain {
            Domain::Overlap(steps) if self.grows && *steps < WIDEST_OVERLAP => *steps *= 2,
            _ if self.matching.is_none() => self.matching = Some(Matching::new(a)?),
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// The preconditioner that has this one on each subdomain, in words.
    pub(super) fn describe(&self, local: String) -> String {
        let whole = self.domain.describe(local);
        if self.matching.is_some() { whole + ", on matched rows" } else { whole }
    }
}

impl Domain {
    pub(super) fn describe(self, local: String) -> String {
        match self {
            Self::Whole => local,
            Self::Overlap(0) => format!("{local} under block Jacobi"),
            Self::Overlap(steps) => format!("{local} under Schwarz with overlap {steps}"),
            Self::Gathered => format!("{local} of the whole matrix, gathered on one rank"),
        }
    }
}

impl Analysis {
    /// Orders each rank's part of `a`. The last analysis is `kept` if only the values have changed.
    pub(super) fn new<T: Scalar>(
        options: &Solver,
        a: RowBlock<'_, T>,
        asked: Domain,
        kept: Option<&Self>,
    ) -> Result<Self, Error> {
        let mut kept = kept.filter(|kept| kept.asked == asked);
        let mut subdomains = match kept {
            Some(kept) => kept.subdomains.clone(),
            None => Subdomains::new(options, a, asked, true)?,
        };
        loop {
            let subdomain = subdomains.of(a)?;
            let ordering = a.space().agree(match (kept.take(), asked) {
                (Some(kept), _) => kept.ordering.rescaled(subdomain.matrix()),
                (None, Domain::Overlap(_)) => Ordering::new(subdomain.matrix()),
                (None, _) => Ordering::for_complete_factors(subdomain.matrix()),
            })?;
            if !subdomains.cure(a, ordering.structurally_singular())? {
                return Ok(Self { asked, subdomains, ordering });
            }
        }
    }
}
