//! A cheap fault detector, after Elliott, Hoemmen and Mueller (2014): a column of H cannot be
//! longer than the norm of the operator.

/// Where no bound on `‖A M⁻¹‖` is known, a column may exceed the longest so far by this factor.
const SURPRISE: f64 = 100.0;

#[derive(Debug, Default)]
pub(super) struct Detector {
    longest: f64,
}

impl Detector {
    /// Whether a column of this norm is believable. NaN is not.
    pub(super) fn admits(&mut self, norm: f64, bound: Option<f64>) -> bool {
        let within_bound = norm <= bound.map_or(f64::MAX, |bound| 1.01 * bound);
        let expected = bound.is_some() || self.longest == 0.0 || norm <= SURPRISE * self.longest;
        if within_bound && expected {
            self.longest = self.longest.max(norm);
        } else {
            // The learnt limit may be too low. Raising it makes a false alarm pass in the end.
            self.longest *= 10.0;
        }
        within_bound && expected
    }
}
