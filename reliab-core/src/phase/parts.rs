//! What `expose(…)` takes: refreshable data, or a struct of refreshable parts.
//!
//! A struct is taken apart into sealed loans before the phase begins, and put together again from
//! their views. The traits here are therefore safe: a wrong implementation can only expose less.

use core::marker::PhantomData;

use super::{Lend, LendFor, Lent, Targets};
use crate::failable::{Failable, VisitorMut};
use crate::level::UnreliableLevel;
use crate::refreshable::{Exposed, Refreshable};
use crate::sealed::Token;

/// Data that a phase can expose to faults. [`#[derive(Refreshable)]`](macro@crate::Refreshable)
/// implements it for a struct of refreshable parts.
///
/// ```
/// use reliab_core::{Refreshable, Unreliable, check::Finite, phase, reliable};
///
/// #[derive(Refreshable)]
/// struct Factors {
///     lower: Refreshable<[f64; 2]>,
///     upper: Refreshable<[f64; 2]>,
///     #[refreshable(structure)]
///     pivot: usize,
/// }
///
/// #[reliable]
/// fn product(lu: &mut Factors) -> Unreliable<f64> {
///     #[unreliable(expose(lu))]
///     {
///         phase::step(&mut *lu);
///         lu.lower[*lu.pivot] * lu.upper[*lu.pivot]
///     }
/// }
///
/// let [lower, upper] = [[1.0, 2.0], [3.0, 4.0]].map(Refreshable::new);
/// let mut lu = Factors { lower, upper, pivot: 1 };
/// assert_eq!(*product(&mut lu).promote(Finite)?, 8.0);
/// # Ok::<(), reliab_core::check::Rejected>(())
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be exposed to faults",
    label = "nothing could restore it after the phase",
    note = "wrap it in `Refreshable`, or give the phase a copy made with `to_unreliable`",
    note = "a struct of such parts needs `#[derive(Refreshable)]`, and `#[refreshable(structure)]` on its other fields"
)]
pub trait Expose {
    /// The data as a phase borrows it.
    type Loan<'a>: Lend
    where
        Self: 'a;

    /// The first argument for [`run`](super::run), which `expose(…)` writes for you.
    fn loan(&mut self) -> Self::Loan<'_>;
}

/// What a phase sees of the struct `S`: the same fields, with each refreshable one [`Exposed`].
pub type ExposedParts<'p, S> = Lent<'p, <S as Expose>::Loan<'p>>;

/// Exposed data that is a field of a [`Group`].
pub trait Offer {
    /// The data, for faults to strike.
    fn offer(&mut self) -> impl Targets<UnreliableLevel>;
}

macro_rules! whole {
    ($($t:ty),*) => {$(
        #[diagnostic::do_not_recommend]
        impl<T: Failable> Expose for $t {
            type Loan<'a> = &'a mut Self where Self: 'a;

            #[inline]
            fn loan(&mut self) -> &mut Self {
                self
            }
        }
    )*};
}
whole!(Refreshable<T>, Exposed<'_, T>);

impl<T: Failable> Offer for Exposed<'_, T> {
    fn offer(&mut self) -> impl Targets<UnreliableLevel> {
        self
    }
}

/// A struct of exposed parts.
pub trait Group: Offer {}

#[diagnostic::do_not_recommend]
impl<G: Group> Targets<UnreliableLevel> for &mut G {
    fn visit(&mut self, visitor: &mut VisitorMut<'_>, token: Token) {
        self.offer().visit(visitor, token);
    }
}

/// Builds a struct from the views `V` of its parts.
pub trait Assemble<V> {
    /// The struct.
    type Whole;

    /// Builds it.
    fn assemble(views: V) -> Self::Whole;
}

/// The loans `D`, whose views `A` puts together.
pub struct Assembled<D, A>(D, PhantomData<A>);

impl<D, A> Assembled<D, A> {
    /// Lends them as one.
    #[inline]
    pub fn new(loans: D) -> Self {
        Self(loans, PhantomData)
    }
}

#[diagnostic::do_not_recommend]
impl<'p, D: Lend, A: Assemble<Lent<'p, D>>> LendFor<'p> for Assembled<D, A> {
    type View = A::Whole;

    #[inline]
    fn view(&'p mut self, token: Token) -> A::Whole {
        A::assemble(self.0.view(token))
    }
}

#[diagnostic::do_not_recommend]
impl<D: Lend, A> Lend for Assembled<D, A>
where
    Self: for<'p> LendFor<'p>,
{
    const RESTORED: bool = D::RESTORED;

    #[inline]
    fn begin(&mut self, token: Token) {
        self.0.begin(token);
    }

    #[inline]
    fn end(&mut self, token: Token) {
        self.0.end(token);
    }

    fn visit_written(&mut self, visitor: &mut VisitorMut<'_>, token: Token) {
        self.0.visit_written(visitor, token);
    }
}

/// A field that stays reliable. `Sync` rules out `Cell`, as it does for what a phase captures.
pub struct Shared<'a, T>(pub &'a T);

#[diagnostic::do_not_recommend]
impl<'p, T: Sync> LendFor<'p> for Shared<'_, T> {
    type View = &'p T;

    #[inline]
    fn view(&'p mut self, _: Token) -> &'p T {
        self.0
    }
}

#[diagnostic::do_not_recommend]
impl<T: Sync> Lend for Shared<'_, T> {
    const RESTORED: bool = true;
}
