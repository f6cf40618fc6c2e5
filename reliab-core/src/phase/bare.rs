//! Running code that knows no levels on labelled data.

use super::ReadOnly;
use crate::failable::Failable;
use crate::level::Level;
use crate::refreshable::View;
use crate::sealed::{TOKEN, Token};
use crate::value::At;

/// Data at level `L` for [`bare`]: a value, a borrow of one, exposed data, or a tuple of them.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not data at level `{L}`",
    note = "pass unreliable values, borrows of them or a tuple, all at one level; the closure can capture plain values"
)]
pub trait Labelled<L> {
    /// The same with no level.
    type Bare;

    #[doc(hidden)]
    fn strip(self, _: Token) -> Self::Bare;
}

macro_rules! labelled {
    ($([$($generics:tt)*] $t:ty => $bare:ty, |$this:ident| $body:expr;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<'a, L: Level, $($generics)*> Labelled<L> for $t {
            type Bare = $bare;

            #[inline]
            fn strip(self, _: Token) -> $bare {
                let $this = self;
                $body
            }
        }
    )*};
}
labelled! {
    [T: Failable] At<L, T> => T, |this| this.into_reliable().value;
    [T: ?Sized] &'a At<L, T> => &'a T, |this| &this.value;
    [T: ?Sized] &'a mut At<L, T> => &'a mut T, |this| &mut this.value;
    [T] &'a View<'_, L, T> => &'a T, |this| &this.value;
}

macro_rules! tuple {
    () => {};
    ($($T:ident $i:tt),+) => {
        #[diagnostic::do_not_recommend]
        impl<L, $($T: Labelled<L>),+> Labelled<L> for ($($T,)+) {
            type Bare = ($($T::Bare,)+);

            #[inline]
            fn strip(self, token: Token) -> Self::Bare {
                ($(self.$i.strip(token),)+)
            }
        }
    };
}
crate::for_tuples!(tuple);

/// Runs `compute` on the bare values of `data`, and gives its result their level. It is for code that
/// cannot be typed at the unreliable level, such as a function over `Float` or `RealField`.
///
/// ```
/// use num_traits::Float;
/// use reliab_core::{Unreliable, check::Finite, phase, unreliable};
///
/// fn larger_root<T: Float>(b: T, c: T) -> T {
///     (b * b - c).max(T::zero()).sqrt() - b
/// }
///
/// #[unreliable]
/// fn root(b: Unreliable<f64>, c: Unreliable<f64>) -> Unreliable<f64> {
///     phase::bare((b, c), |(b, c)| larger_root(b, c))
/// }
/// assert_eq!(*root(Unreliable::new(-2.0), Unreliable::new(3.0)).promote(Finite)?, 3.0);
/// # Ok::<(), reliab_core::check::Rejected>(())
/// ```
///
/// Like a phase, `compute` cannot write the reliable data around it. But it may branch on a corrupt
/// value, and so panic, never end, or choose the length of its result. That is why the audit lists the
/// call as an endorsement. The meter does not count its work, and faults strike at the phase's own
/// [`step`](super::step)s and at its end.
#[cfg_attr(
    reliab_audit,
    deprecated(
        note = "reliab-audit:endorse:the closure sees bare values, and its result keeps their level"
    )
)]
#[inline]
pub fn bare<L: Level, D: Labelled<L>, R: Failable>(
    data: D,
    compute: impl Fn(D::Bare) -> R + ReadOnly,
) -> At<L, R> {
    // The optimiser must not carry what it knows of a sound machine into the closure's tests.
    At::from(compute(core::hint::black_box(data).strip(TOKEN)))
}
