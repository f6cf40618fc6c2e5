//! Doing work again when a bit flip may have spoilt it.

use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use reliab::OutOfMemory;
use reliab::distributed::Group;
use reliab::protect::{self, Attempt, Failures, panic_message};

use crate::Failure;

/// Why an attempt gave no result. All ranks have the same kind.
#[derive(Debug)]
pub enum Setback {
    /// Data does not have the digest that it had.
    Damaged,
    /// An error that a flip may have caused.
    Failed(Failure),
    /// An error that has repeated already, or after which nothing can be done again.
    Final(Failure),
}

impl<E: Into<Failure>> From<E> for Setback {
    fn from(error: E) -> Self {
        Self::Failed(error.into())
    }
}

/// The value, if each rank has one.
pub fn intact<V>(group: &Group, own: Option<V>) -> Result<V, Setback> {
    let all = group.space().all(own.is_some());
    own.filter(|_| all).ok_or(Setback::Damaged)
}

/// Runs work that does not communicate, and that only damaged data could make panic.
pub fn unless_panic<V>(work: impl FnOnce() -> V) -> Option<V> {
    catch_unwind(AssertUnwindSafe(work)).ok()
}

/// [`protect::persist`] on all ranks together. `None` means that all attempts were damaged. With no
/// `protection` the first is the only one.
pub fn persist<V>(
    group: &Group,
    protection: bool,
    mut attempt: impl FnMut() -> Result<V, Setback>,
) -> Result<Option<V>, Failure> {
    let mut failures = Failures::default();
    let mut is_real =
        |failure: &dyn Display| !protection || group.space().any(failures.is_real(failure));
    let end = protect::persist(|| {
        Attempt::Stands(match catch_unwind(AssertUnwindSafe(&mut attempt)) {
            Ok(Ok(value)) => Ok(Some(value)),
            Ok(Err(Setback::Damaged)) if !protection => Ok(None),
            Ok(Err(Setback::Final(failure))) => Err(failure),
            Ok(Err(Setback::Failed(failure))) if is_real(&failure) => Err(failure),
            // The other ranks are in the middle of an exchange, and cannot be called back.
            Err(panic) if group.size() > 1 => resume_unwind(panic),
            Err(panic) if is_real(&panic_message(&*panic)) => match panic_message(&*panic) {
                message if is_refusal(message) => Err(Failure::new(message)),
                _ => resume_unwind(panic),
            },
            _ => return Attempt::Spoilt,
        })
    });
    end.unwrap_or(Ok(None))
}

/// Whether a panic says what [`OutOfMemory`] says, as those of infallible constructors do.
pub fn is_refusal(message: &str) -> bool {
    let bytes = message.split(' ').find_map(|word| word.parse().ok());
    bytes.is_some_and(|bytes| message == OutOfMemory::new(bytes).to_string())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// How attempts end that meet these mishaps in turn, and how many are made.
    fn run(protection: bool, mishaps: &[&str]) -> (Result<Option<()>, String>, usize) {
        let mut made = 0;
        let end = unless_panic(|| {
            persist(&Group::alone(), protection, || {
                made += 1;
                match mishaps.get(made - 1).copied() {
                    None => Ok(()),
                    Some("damage") => Err(Setback::Damaged),
                    Some("panic") => resume_unwind(Box::new("index")),
                    Some("refusal") => resume_unwind(Box::new(OutOfMemory::new(9).to_string())),
                    Some("final") => Err(Setback::Final(Failure::new("final"))),
                    Some(error) => Err(Failure::new(error).into()),
                }
            })
        });
        (end.map_or(Err("panicked".into()), |end| end.map_err(|it| it.to_string())), made)
    }

    #[test]
    fn what_happens_once_is_overcome_and_what_repeats_is_real() {
        assert_eq!(run(true, &["damage", "pivot", "panic", "damage"]), (Ok(Some(())), 5));
        assert_eq!(run(true, &["pivot", "damage", "pivot"]), (Err("pivot".into()), 3));
        assert_eq!(run(true, &["one", "two", "three"]), (Err("three".into()), 3));
        assert_eq!(run(true, &["panic", "panic"]), (Err("panicked".into()), 2));
        assert_eq!(run(true, &["refusal"; 2]), (Err(OutOfMemory::new(9).to_string()), 2));
        assert_eq!(run(true, &["final"]), (Err("final".into()), 1));
        assert_eq!(run(true, &["damage"; 100]), (Ok(None), protect::ATTEMPTS));
        assert_eq!(run(false, &["pivot"]), (Err("pivot".into()), 1));
    }

    #[test]
    fn damage_on_one_rank_sends_all_back() {
        let made = Group::on_threads(3, |group| {
            let mut made = 0;
            let end = persist(&group, true, || {
                made += 1;
                intact(&group, (made != group.rank()).then_some(made))
            });
            end.unwrap()
        });
        assert_eq!(made, [Some(3); 3]);
    }
}
