//! The rule for stagnation.

/// A residual is progress if it is below this share of the last one that was. A solve that gains
/// less in a whole window would not end within any usual limit.
const PROGRESS: f64 = 0.99;

/// So is a step that is this share of all steps in the energy norm. The residual of CG can stay
/// above the first one for thousands of steps.
const LONG_STEP: f64 = 0.01;

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Stagnation {
    window: usize,
    /// The residual to beat.
    mark: f64,
    idle: usize,
    /// The steps so far, together, in the energy norm, and their number up to the last long one.
    distance: f64,
    steps: usize,
}

impl Stagnation {
    /// A solve has stagnated after `window` residuals with no progress.
    pub(super) fn after(window: usize) -> Self {
        Self { window, ..Self::default() }
    }

    pub(super) fn begin(&mut self, residual: f64) {
        *self = Self { mark: residual, ..Self::after(self.window) };
    }

    /// Takes in a residual and the `energy` of the step to it, and says whether that is stagnation.
    pub(super) fn note(&mut self, residual: f64, energy: f64) -> bool {
        self.distance = self.distance.hypot(energy);
        self.idle += 1;
        if residual < PROGRESS * self.mark || energy > LONG_STEP * self.distance {
            (self.mark, self.steps, self.idle) = (residual, self.steps + self.idle, 0);
        }
        // The plateaus of CG grow with the length of the solve.
        self.idle >= self.window.max(if self.distance > 0.0 { self.steps } else { 0 })
    }

    /// The residuals since the last progress.
    pub(super) fn idle(&self) -> usize {
        self.idle
    }
}
