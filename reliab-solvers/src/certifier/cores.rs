//! Finding a core whose arithmetic is repeatably wrong.
//!
//! The same residual must have the same bits on every core. If two cores each repeat another result, a
//! third decides. With none, the one at fault is that whose kernels differ from its scalar arithmetic.

use reliab_core::protect::Digest;
use reliab_core::{Reliable, cores};
use reliab_linalg::{Scalar, Space, VectorOps};

use super::Iterate;
use super::equations::{Equations, norms_agree, second_opinion};

#[derive(Debug, PartialEq)]
pub(super) enum Verdict {
    Sound,
    Defective(usize),
    /// They disagree, and nothing shows which is right.
    Disputed([usize; 2]),
}

/// What one core makes of this process's rows.
struct Opinion {
    /// The digests of the residual by the kernels, and of that by scalar arithmetic.
    residuals: [Digest; 2],
    /// `‖r‖` and `‖b‖` by each.
    kernel: [f64; 2],
    scalar: [f64; 2],
}

impl Opinion {
    fn of<T: Scalar>(it: &mut Iterate<'_, T>, equations: &dyn Equations<T>) -> Self {
        equations.evaluate(it);
        let b = Reliable::from_ref(&**it.b.unchecked());
        let kernel = [*it.r.combine_norm(-T::one(), [(T::one(), b)]), *b.norm()];
        let (plain, scalar) = (Digest::of(&*it.r), second_opinion(it, equations));
        Self { residuals: [plain, Digest::of(&*it.r)], kernel, scalar }
    }

    fn is(&self, other: &Self) -> bool {
        let bits = |it: &Self| [it.kernel, it.scalar].map(|norms| norms.map(f64::to_bits));
        self.residuals == other.residuals && bits(self) == bits(other)
    }

    /// Whether its kernels are wrong by their own evidence. Rounding can part two residuals, but not
    /// two norms of `b`.
    fn is_inconsistent<T: Scalar>(&self) -> bool {
        !norms_agree::<T>(self.kernel[1], self.scalar[1])
    }

    fn gap(&self) -> f64 {
        distance(self.kernel, self.scalar)
    }

    /// Whether its own gap accounts for its distance from `other`, which has next to none.
    fn is_at_fault(&self, other: &Self) -> bool {
        let apart = distance(self.kernel, other.kernel) + distance(self.scalar, other.scalar);
        other.gap() < apart / 10.0 && self.gap() >= apart / 2.0
    }
}

fn distance(a: [f64; 2], b: [f64; 2]) -> f64 {
    let apart = (a[0] - b[0]).abs() + (a[1] - b[1]).abs();
    // NaN becomes infinity.
    apart.min(f64::INFINITY)
}

/// Compares this core with others, and overwrites `r`. It moves only if it `must`, or if this core's two
/// residuals differ by more than the target. All processes compute the same number of residuals.
pub(super) fn compare<T: Scalar>(
    it: &mut Iterate<'_, T>,
    equations: &dyn Equations<T>,
    space: &Space,
    must: bool,
) -> Verdict {
    let (home, target) = (cores::current(), it.target());
    let other = home.and_then(cores::after);
    let third = other.and_then(cores::after).filter(|&third| Some(third) != home);
    let mut ask = |core: Option<usize>| cores::on(core.or(home), || Opinion::of(it, equations));

    let ours = ask(home);
    let is_wrong = ours.is_inconsistent::<T>();
    let ([kernel, _], [scalar, _]) = (ours.kernel, ours.scalar);
    let is_odd = !norms_agree::<T>(kernel, scalar) && (kernel - scalar).abs() > target;
    if !space.any(must || is_wrong || is_odd) {
        return Verdict::Sound;
    }
    let theirs = ask(other);
    if !space.any(is_wrong || !ours.is(&theirs)) {
        return Verdict::Sound;
    }
    let (again, umpire) = ([ask(home), ask(other)], ask(third));
    let Some(home) = home.filter(|_| ours.is(&again[0]) && theirs.is(&again[1])) else {
        return Verdict::Sound;
    };
    match other {
        None if is_wrong => Verdict::Defective(home),
        None => Verdict::Sound,
        Some(_) if ours.is(&theirs) => Verdict::Sound,
        Some(_) if theirs.is(&umpire) || ours.is_at_fault(&theirs) => Verdict::Defective(home),
        Some(other) if (third.is_some() && ours.is(&umpire)) || theirs.is_at_fault(&ours) => {
            Verdict::Defective(other)
        }
        Some(other) => Verdict::Disputed([home, other]),
    }
}
