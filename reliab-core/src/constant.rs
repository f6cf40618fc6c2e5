//! Tier 2 for data that the program's image holds already.

use core::{fmt, ptr};

use crate::failable::{Duplicate, Mark};
use crate::phase::{Expose, Lend, LendFor};
use crate::refreshable::{Exposed, View};
use crate::sealed::Token;
use crate::value::{At, Reliable};

/// A working copy of a `static`, which on a microcontroller is in flash. A phase exposes it as it does
/// [`Refreshable`](struct@crate::Refreshable) data, and gets it fresh from the original each time.
///
/// It has no seal and no backup, so it takes the memory of `T` and three pointers, and is never lost.
/// The original is trusted.
///
/// ```
/// use reliab_core::{Constant, Runtime, check::Finite, fault::BitFlips, phase};
///
/// static GAINS: [f32; 2] = [0.5, 0.25];
/// let mut gains = Constant::new(&GAINS);
/// let mut runtime = Runtime::new(0).with(BitFlips::per_step(20.0)?);
/// runtime.install(|| phase::run(&mut gains, |mut gains| phase::step(&mut gains)));
///
/// let sum = phase::run(&mut gains, |gains| gains[0] + gains[1]);
/// assert!(*sum.promote(Finite)? == 0.75 && runtime.tally().faults_injected > 0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Constant<T: 'static> {
    working: T,
    /// Thrice, since a flip in a single pointer would make other memory the original.
    original: [&'static T; 3],
}

impl<T: Duplicate> Constant<T> {
    /// A working copy of `original`.
    pub fn new(original: &'static T) -> Self {
        Self { working: original.duplicate(), original: [original; 3] }
    }

    /// The original.
    #[inline]
    pub fn get(&self) -> &'static Reliable<T> {
        let [a, b, c] = *core::hint::black_box(&self.original);
        At::wrap_ref(if ptr::eq(a, b) { a } else { c })
    }
}

impl<T: Duplicate> Lend for &mut Constant<T> {
    const RESTORED: bool = true;

    #[inline]
    fn begin(&mut self, _: Token) {
        let original = &self.get().value;
        (self.working, self.original) = (original.duplicate(), [original; 3]);
        self.working.mark(Mark::FAILABLE);
    }
}

impl<'p, T: Duplicate> LendFor<'p> for &mut Constant<T> {
    type View = Exposed<'p, T>;

    #[inline]
    fn view(&'p mut self, _: Token) -> Exposed<'p, T> {
        View::exposing(&mut self.working)
    }
}

#[diagnostic::do_not_recommend]
impl<T: Duplicate> Expose for Constant<T> {
    type Loan<'a> = &'a mut Self;

    #[inline]
    fn loan(&mut self) -> &mut Self {
        self
    }
}

impl<T: Duplicate + fmt::Debug> fmt::Debug for Constant<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Constant").field(&self.get().value).finish()
    }
}
