//! The flips of one attempt.

use std::collections::VecDeque;
use std::io;
use std::time::Duration;

use rand::rngs::ChaCha8Rng;
use reliab::campaign::Hit;

use super::family::Family;
use super::{Args, Target, memory, registers};
use crate::strike::args::Replayed;
use crate::strike::schedule::Lengths;

pub struct Injection<'a> {
    args: &'a Args,
    /// The moments that are still to come, in order.
    waiting: VecDeque<(Duration, Option<&'a Replayed>)>,
    random: ChaCha8Rng,
    pub hits: Vec<Hit>,
    /// The attempt is given up if its first flip would come later than this after its moment.
    pub tolerance: Duration,
    /// Whether that has happened.
    pub late: bool,
}

impl<'a> Injection<'a> {
    pub fn new(args: &'a Args, lengths: &Lengths, mut random: ChaCha8Rng) -> Self {
        let mut waiting = Vec::from_iter(args.replay.iter().map(|flip| (flip.moment, Some(flip))));
        waiting.sort_by_key(|&(moment, _)| moment);
        if waiting.is_empty() {
            let moments =
                lengths.moments(args.flips.into(), args.window.unwrap_or_default(), &mut random);
            waiting.extend(moments.into_iter().map(|moment| (moment, None)));
        }
        Self {
            args,
            waiting: waiting.into(),
            random,
            hits: Vec::new(),
            tolerance: Duration::MAX,
            late: false,
        }
    }

    /// Makes the flips that are due, and returns the time until the next.
    pub fn advance(&mut self, family: &mut Family) -> io::Result<Duration> {
        if self.time_to_next(family).is_zero() {
            let next = self.waiting.front().zip(self.now(family));
            let delay = next.map_or(Duration::ZERO, |((moment, _), now)| now - *moment);
            if self.hits.is_empty() && delay > self.tolerance {
                self.late = true;
                return Err(io::ErrorKind::TimedOut.into());
            }
            let mut threads = family.pause()?;
            threads.retain(|thread| self.args.children || thread.process == family.child);
            while let Some(now) = self.now(family)
                && let Some(&(_, replayed)) =
                    self.waiting.front().filter(|(moment, _)| *moment <= now)
            {
                self.waiting.pop_front();
                let flipped = match self.args.target {
                    Target::Memory => {
                        memory::flip(family, &threads, self.args, replayed, &mut self.random)
                    }
                    Target::Registers => {
                        registers::flip(&threads, self.args, replayed, &mut self.random)
                    }
                };
                if let Some((place, location, bit)) = flipped.or_else(unless_killed)? {
                    self.hits.push(Hit::new(now.as_secs_f64(), place, location, bit));
                }
            }
            family.resume();
        }
        Ok(self.time_to_next(family))
    }

    fn time_to_next(&self, family: &Family) -> Duration {
        let next = self.waiting.front().zip(self.now(family));
        next.map_or(Duration::MAX, |((moment, _), now)| moment.saturating_sub(now))
    }

    /// The time since the start of the part that may be struck, while the program is in that part.
    fn now(&self, family: &Family) -> Option<Duration> {
        match family.history.marks[..] {
            _ if family.history.status.is_some() => None,
            _ if !self.args.marked => Some(family.clock()),
            [start] => Some(family.clock().saturating_sub(start)),
            _ => None,
        }
    }
}

/// A process that is killed during the pause has no flip. Any other error ends the campaign.
fn unless_killed<T>(error: io::Error) -> io::Result<Option<T>> {
    let cause = match error.kind() {
        _ if error.raw_os_error() == Some(libc::ESRCH) => return Ok(None),
        io::ErrorKind::UnexpectedEof | io::ErrorKind::WriteZero => return Ok(None),
        io::ErrorKind::PermissionDenied => ". It has changed its user, or made itself undumpable",
        io::ErrorKind::NotFound => ". /proc must be mounted, and the kernel must have `pagemap`",
        _ => "",
    };
    Err(io::Error::other(format!("cannot flip a bit: {error}{cause}")))
}
