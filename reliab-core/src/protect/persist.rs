//! Doing work again until no flip has spoilt it.

use core::any::Any;
use core::fmt::{self, Display, Write};

use super::{Cause, Corrupted, checksum};

/// A flip spoils one attempt at most, so this outlasts a dozen and a faulty machine still ends.
pub const ATTEMPTS: usize = 16;

/// Few flips end in an error, so one that only changes its words is real after this many.
const FAILURES: usize = 3;

/// How one attempt at some work ended.
#[derive(Debug)]
pub enum Attempt<T> {
    /// No damage touched it.
    Stands(T),
    /// It used data that was damaged, and has been mended or will be made again.
    Spoilt,
}

impl<T> From<Option<T>> for Attempt<T> {
    /// `None` is spoilt.
    #[inline]
    fn from(result: Option<T>) -> Self {
        result.map_or(Self::Spoilt, Self::Stands)
    }
}

/// Makes attempts until one stands, or [`ATTEMPTS`] have been spoilt.
#[inline]
pub fn persist<T>(mut attempt: impl FnMut() -> Attempt<T>) -> Result<T, Corrupted> {
    for _made in 0..ATTEMPTS {
        #[cfg(feature = "std")]
        let _repeat = (_made > 0).then(super::lasting::Repeat::begin);
        if let Attempt::Stands(result) = attempt() {
            return Ok(result);
        }
    }
    Err(Corrupted(Cause::Attempts))
}

/// The errors and the panics of earlier attempts. A flip may cause one, but one that repeats is real.
///
/// ```
/// use std::panic::catch_unwind;
/// use reliab_core::protect::{Attempt, Failures, persist};
///
/// let (mut failures, mut made) = (Failures::default(), 0);
/// let parsed = persist(|| {
///     made += 1;
///     failures.judge(catch_unwind(|| "1.5".parse::<u8>().map(Attempt::Stands)))
/// })?;
/// assert!(parsed.is_err() && made == 2);
/// # Ok::<(), reliab_core::protect::Corrupted>(())
/// ```
#[derive(Debug, Default)]
pub struct Failures {
    /// The checksums of their words.
    earlier: [Option<u32>; FAILURES - 1],
}

impl Failures {
    /// Notes a failure. It is real if an earlier one had the same words, or if it is the third.
    pub fn is_real(&mut self, failure: &dyn Display) -> bool {
        let mut words = Checksum(0);
        // Words that end early still tell failures apart.
        let _ = write!(words, "{failure}");
        let repeats = self.earlier.contains(&Some(words.0));
        let free = self.earlier.iter_mut().find(|place| place.is_none());
        free.map(|place| *place = Some(words.0)).is_none() || repeats
    }

    /// Takes an attempt whose panic was caught. If it failed it is spoilt, unless the failure
    /// [is real](Self::is_real): then an error stands, and a panic goes on.
    #[cfg(feature = "std")]
    pub fn judge<T, E: Display>(
        &mut self,
        outcome: std::thread::Result<Result<Attempt<T>, E>>,
    ) -> Attempt<Result<T, E>> {
        match outcome {
            Ok(Ok(Attempt::Stands(result))) => Attempt::Stands(Ok(result)),
            Ok(Err(error)) if self.is_real(&error) => Attempt::Stands(Err(error)),
            Err(panic) if self.is_real(&panic_message(&*panic)) => std::panic::resume_unwind(panic),
            _ => Attempt::Spoilt,
        }
    }
}

/// The words of a panic, which are none unless its payload is text.
pub fn panic_message(payload: &(dyn Any + Send)) -> &str {
    #[cfg(feature = "std")]
    if let Some(text) = payload.downcast_ref::<String>() {
        return text;
    }
    payload.downcast_ref::<&str>().copied().unwrap_or_default()
}

struct Checksum(u32);

impl Write for Checksum {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.0 = checksum::extend(self.0, text.as_bytes());
        Ok(())
    }
}

#[cfg(all(test, feature = "std"))]
mod tests {
    use std::panic::{AssertUnwindSafe, catch_unwind};

    use super::*;

    /// How attempts end that meet these mishaps in turn, and how many are made.
    fn run(mishaps: &[&'static str]) -> (&'static str, usize) {
        let (mut failures, mut made) = (Failures::default(), 0);
        let attempt = || {
            made += 1;
            failures.judge(match mishaps.get(made - 1).copied() {
                None => Ok(Ok(Attempt::Stands("done"))),
                Some("damage") => Ok(Ok(Attempt::Spoilt)),
                Some(panic @ ("index" | "overflow")) => Err(Box::new(panic)),
                Some(error) => Ok(Err(error)),
            })
        };
        let end = match catch_unwind(AssertUnwindSafe(|| persist(attempt))) {
            Ok(Ok(Ok(end) | Err(end))) => end,
            Ok(Err(_)) => "corrupted",
            Err(_) => "panicked",
        };
        (end, made)
    }

    #[test]
    fn what_happens_once_is_overcome_and_what_repeats_is_real() {
        assert_eq!(run(&["damage", "pivot", "index", "damage"]), ("done", 5));
        assert_eq!(run(&["index", "overflow"]), ("done", 3));
        assert_eq!(run(&["pivot", "damage", "pivot"]), ("pivot", 3));
        assert_eq!(run(&["one", "index", "three"]), ("three", 3));
        assert_eq!(run(&["index", "index"]), ("panicked", 2));
        assert_eq!(run(&["damage"; 100]), ("corrupted", ATTEMPTS));
    }
}
