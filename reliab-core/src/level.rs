//! The two reliability levels, and the ways in which data may move between them.

use core::fmt::Debug;

use sealed::{Lowest, Sealed};

mod sealed {
    #[diagnostic::on_unimplemented(
        message = "`{Self}` cannot be made a reliability level",
        note = "the only levels are `ReliableLevel` and `UnreliableLevel`"
    )]
    pub trait Sealed {}

    pub trait Lowest {}
}

/// The level of data that no fault may touch.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ReliableLevel {}

/// The level of data that a fault may corrupt at any time.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum UnreliableLevel {}

/// [`ReliableLevel`] or [`UnreliableLevel`]: the bound for code that runs at either.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a reliability level",
    note = "the only levels are `ReliableLevel` and `UnreliableLevel`"
)]
pub trait Level:
    Sealed
    + Copy
    + Debug
    + Send
    + Sync
    + 'static
    + FlowsTo<Self>
    + FlowsTo<UnreliableLevel>
    + Join<Self, Output = Self>
    + Join<ReliableLevel, Output = Self>
    + Join<UnreliableLevel, Output = UnreliableLevel>
{
    /// Whether this is [`ReliableLevel`]. A branch on it is resolved at compile time.
    const RELIABLE: bool;
}

#[diagnostic::do_not_recommend]
impl Sealed for ReliableLevel {}
#[diagnostic::do_not_recommend]
impl Sealed for UnreliableLevel {}

#[diagnostic::do_not_recommend]
impl Level for ReliableLevel {
    const RELIABLE: bool = true;
}

#[diagnostic::do_not_recommend]
impl Level for UnreliableLevel {
    const RELIABLE: bool = false;
}

/// Data at this level may be stored at level `M` with no check.
#[diagnostic::on_unimplemented(
    message = "this value may be unreliable, but it is used where `{M}` data is needed",
    label = "data at level `{Self}`",
    note = "`promote` it with a check, or make the destination `Unreliable`"
)]
pub trait FlowsTo<M>: Sealed {}

impl<M> FlowsTo<M> for ReliableLevel {}
#[diagnostic::do_not_recommend]
impl<M: Lowest> FlowsTo<M> for UnreliableLevel {}

// Were `M` spelt out above, it would be inferred, and a mistake would be a bare "mismatched types".
impl Lowest for UnreliableLevel {}

/// The level of a result that is computed from data at this level and at level `M`.
#[diagnostic::on_unimplemented(
    message = "the level of a mix of `{Self}` and `{M}` is not known here",
    note = "bring both operands to one level first, with `into_level` or `demote`"
)]
pub trait Join<M>: Sealed {
    /// Reliable only if both are.
    type Output;
}

impl<M> Join<M> for ReliableLevel {
    type Output = M;
}

impl<M> Join<M> for UnreliableLevel {
    type Output = UnreliableLevel;
}
