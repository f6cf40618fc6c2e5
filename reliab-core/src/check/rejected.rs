//! The error of a check.

use core::fmt;

#[cfg(feature = "std")]
type Reason = std::borrow::Cow<'static, str>;
#[cfg(not(feature = "std"))]
type Reason = &'static str;

/// A check refused a value.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Rejected {
    reason: Reason,
}

impl Rejected {
    /// A rejection for this reason: a `&'static str`, or with `std` a `String` too.
    #[cfg(feature = "std")]
    pub fn new(reason: impl Into<Reason>) -> Self {
        Self { reason: reason.into() }
    }

    /// A rejection for this reason.
    #[cfg(not(feature = "std"))]
    pub fn new(reason: Reason) -> Self {
        Self { reason }
    }

    /// `Ok` if the condition holds, and otherwise a rejection.
    #[inline]
    pub fn unless(condition: bool, reason: &'static str) -> Result<(), Self> {
        if condition { Ok(()) } else { Err(Self::new(reason)) }
    }

    /// Why the value was refused.
    pub fn reason(&self) -> &str {
        core::borrow::Borrow::borrow(&self.reason)
    }

    /// Puts `context` before the reason, if there is an allocator for that.
    pub(super) fn after(self, context: fmt::Arguments<'_>) -> Self {
        #[cfg(feature = "std")]
        return Self::new(format!("{context}{}", self.reason));
        #[cfg(not(feature = "std"))]
        {
            let _ = context;
            self
        }
    }
}

impl fmt::Display for Rejected {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "an unreliable value was rejected: {}", self.reason)
    }
}

impl core::error::Error for Rejected {}
