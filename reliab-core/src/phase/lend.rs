//! What may go into a phase, and what may come out.

use core::fmt;

use crate::failable::{Failable, VisitorMut};
use crate::refreshable::{Exposed, Refreshable};
use crate::sealed::Token;
use crate::value::Unreliable;

/// Data that a phase may change.
///
/// | lent as | seen in the phase as |
/// |---|---|
/// | `&mut Refreshable<T>`, or `&mut Exposed<T>` from an enclosing phase | [`Exposed<T>`] |
/// | `&mut Unreliable<T>` | `&mut Unreliable<T>` |
/// | [`Moved<T>`] | `Unreliable<T>` |
/// | `&mut` [`PhaseLocal<T>`] | `&mut T` |
/// | a tuple of these | a tuple |
#[diagnostic::on_unimplemented(
    message = "an unreliable phase cannot be given `{Self}` to change",
    note = "a phase may write `Unreliable` and `PhaseLocal` data, and expose `Refreshable` data",
    note = "to change reliable data, return an `Unreliable` result and `promote` it after the phase"
)]
pub trait Lend: for<'p> LendFor<'p> {
    /// Whether a phase leaves it as it was, and so can be run again.
    #[doc(hidden)]
    const RESTORED: bool = false;

    #[doc(hidden)]
    #[inline]
    fn begin(&mut self, _: Token) {}

    /// Must be harmless if `begin` did not run.
    #[doc(hidden)]
    #[inline]
    fn end(&mut self, _: Token) {}

    #[doc(hidden)]
    fn visit_written(&mut self, _: &mut VisitorMut<'_>, _: Token) {}
}

/// The form that lent data has in a phase that lasts for `'p`.
// The defaulted parameter implies `Self: 'p`, which `for<'p>` has no other way to say.
#[diagnostic::on_unimplemented(
    message = "an unreliable phase cannot be given `{Self}` to change",
    note = "a phase may write `Unreliable` and `PhaseLocal` data, and expose `Refreshable` data",
    note = "to change reliable data, return an `Unreliable` result and `promote` it after the phase"
)]
pub trait LendFor<'p, Outlives = &'p Self> {
    /// What the phase's body receives.
    type View;

    #[doc(hidden)]
    fn view(&'p mut self, _: Token) -> Self::View;
}

/// What the body of a phase receives for the lent data `D`.
pub type Lent<'p, D> = <D as LendFor<'p>>::View;

macro_rules! view {
    ([$($bounds:tt)*] $lent:ty => $view:ty, |$this:ident| $body:expr) => {
        impl<'p, T: $($bounds)*> LendFor<'p> for $lent {
            type View = $view;

            #[inline]
            fn view(&'p mut self, _: Token) -> $view {
                let $this = self;
                $body
            }
        }
    };
}
view!([Failable] &mut Refreshable<T> => Exposed<'p, T>, |this| this.exposed());
view!([Failable] &mut Exposed<'_, T> => Exposed<'p, T>, |this| this.reborrow());
view!([Failable + ?Sized] &mut Unreliable<T> => &'p mut Unreliable<T>, |this| this);
view!([Failable] Moved<T> => Unreliable<T>, |this| this.0.take().expect("a phase runs once"));
view!([Send + 'static] &mut PhaseLocal<T> => &'p mut T, |this| &mut this.0);

impl<T: Failable> Lend for &mut Refreshable<T> {
    const RESTORED: bool = true;

    fn begin(&mut self, _: Token) {
        self.expose();
    }

    fn end(&mut self, _: Token) {
        self.withdraw();
    }
}

impl<T: Failable + ?Sized> Lend for &mut Unreliable<T> {
    fn visit_written(&mut self, visitor: &mut VisitorMut<'_>, _: Token) {
        self.value.visit_mut(visitor);
    }
}

impl<T: Failable> Lend for &mut Exposed<'_, T> {}
impl<T: Failable> Lend for Moved<T> {}
impl<T: Send + 'static> Lend for &mut PhaseLocal<T> {}

/// Unreliable data that is given to a phase for good.
pub struct Moved<T>(Option<Unreliable<T>>);

impl<T> Moved<T> {
    /// Wraps `data` for [`run`](super::run).
    pub fn new(data: Unreliable<T>) -> Self {
        Self(Some(data))
    }
}

/// State that only phases can reach, such as an inner solver's workspace.
///
/// It lets a phase keep its own reliable locals from one run to the next, without giving it a way
/// to write the reliable data around it.
#[derive(Default)]
pub struct PhaseLocal<T>(T);

impl<T: Send + 'static> PhaseLocal<T> {
    /// Hands `state` over to the phases.
    pub fn new(state: T) -> Self {
        Self(state)
    }
}

impl<T> fmt::Debug for Moved<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Moved(..)")
    }
}

impl<T> fmt::Debug for PhaseLocal<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("PhaseLocal(..)")
    }
}

/// The body of a phase, whose captures cannot be written through a shared reference. It says the
/// same as `Sync`, with advice that fits a phase.
#[diagnostic::on_unimplemented(
    message = "an unreliable phase cannot borrow data that it could write, such as a `Cell` or a `RefCell`",
    label = "this phase borrows something that is not `Sync`",
    note = "copy the value out before the phase, or lend state with `write(…)` as `Unreliable` or `PhaseLocal`",
    note = "if it borrows a value of a generic type, give that type a `Sync` bound"
)]
pub trait ReadOnly: sealed::Shareable {}

mod sealed {
    pub trait Shareable {}

    #[diagnostic::do_not_recommend]
    impl<F: Sync> Shareable for F {}
}

#[diagnostic::do_not_recommend]
impl<F: Sync> ReadOnly for F {}

/// What a phase may return: unreliable data, `()`, or a tuple of them.
#[diagnostic::on_unimplemented(
    message = "an unreliable phase cannot return `{Self}`",
    label = "not unreliable data",
    note = "return `Unreliable` data (`demote` it, or use `Unreliable::new`), and `promote` it after the phase"
)]
pub trait Output {
    #[doc(hidden)]
    fn visit(&mut self, visitor: &mut VisitorMut<'_>, _: Token);
}

#[diagnostic::do_not_recommend]
impl<T: Failable> Output for Unreliable<T> {
    fn visit(&mut self, visitor: &mut VisitorMut<'_>, _: Token) {
        self.value.visit_mut(visitor);
    }
}

macro_rules! tuple {
    ($($T:ident $i:tt),*) => {
        #[allow(unused_variables, clippy::unused_unit)]
        const _: () = {
            impl<'p, $($T: Lend),*> LendFor<'p> for ($($T,)*) {
                type View = ($(Lent<'p, $T>,)*);

                #[inline]
                fn view(&'p mut self, token: Token) -> Self::View {
                    ($(self.$i.view(token),)*)
                }
            }

            impl<$($T: Lend),*> Lend for ($($T,)*) {
                const RESTORED: bool = true $(&& $T::RESTORED)*;

                #[inline]
                fn begin(&mut self, token: Token) {
                    $(self.$i.begin(token);)*
                }

                #[inline]
                fn end(&mut self, token: Token) {
                    $(self.$i.end(token);)*
                }

                fn visit_written(&mut self, visitor: &mut VisitorMut<'_>, token: Token) {
                    $(self.$i.visit_written(visitor, token);)*
                }
            }

            #[diagnostic::do_not_recommend]
            impl<$($T: Output),*> Output for ($($T,)*) {
                fn visit(&mut self, visitor: &mut VisitorMut<'_>, token: Token) {
                    $(self.$i.visit(visitor, token);)*
                }
            }
        };
    };
}
crate::for_tuples!(tuple);
