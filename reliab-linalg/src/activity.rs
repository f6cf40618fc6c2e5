//! What a thread is busy with, for those who show progress.

use std::cell::Cell;
use std::fmt;

thread_local! {
    static CURRENT: Cell<Option<Activity>> = const { Cell::new(None) };
}

/// A stage of a long computation. The `stop` of [`interruptible`](crate::interruptible), and a
/// solve's interrupt, are called often and can show the [`current`](Self::current) one.
///
/// ```
/// use reliab_linalg::Activity;
///
/// let shown = Activity::during("ILUT", || {
///     Activity::advance(1.0, 4.0);
///     Activity::current().map(|it| it.to_string())
/// });
/// assert_eq!((shown.unwrap().as_str(), Activity::current()), ("ILUT, 25%", None));
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Activity {
    /// Words for people.
    pub name: &'static str,
    /// How much of it is done, from 0 to 1, if that is known.
    pub share: Option<f64>,
}

impl Activity {
    /// This thread's innermost one.
    pub fn current() -> Option<Self> {
        CURRENT.get()
    }

    /// Runs `work` as the activity `name`.
    pub fn during<R>(name: &'static str, work: impl FnOnce() -> R) -> R {
        struct Restore(Option<Activity>);

        impl Drop for Restore {
            fn drop(&mut self) {
                CURRENT.set(self.0);
            }
        }
        let _restore = Restore(CURRENT.replace(Some(Self { name, share: None })));
        work()
    }

    /// Notes that the current activity has done so much of its `total`.
    #[inline]
    pub fn advance(done: f64, total: f64) {
        let share = (total > 0.0).then(|| (done / total).min(1.0));
        CURRENT.set(CURRENT.get().map(|it| Self { share, ..it }));
    }
}

impl fmt::Display for Activity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.share {
            Some(share) => write!(f, "{}, {:.0}%", self.name, (100.0 * share).floor()),
            None => f.write_str(self.name),
        }
    }
}
