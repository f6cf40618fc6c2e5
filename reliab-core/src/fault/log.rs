//! A record of what faults did, and its text form.

use std::fmt;
use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};
use std::str::FromStr;

use super::action::Action;
use super::{Event, Replay};

const MAGIC: &str = "reliab-faults";
const VERSION: &str = "1";
const MAX_LINE: u64 = 256;

/// Stands for the event in an entry that was made as a phase was left.
pub(super) const LEAVE: &str = "leave";

/// Each change that a runtime's models made, and each repair, in order. It holds no value that was
/// read from the data.
///
/// ```
/// use reliab_core::{Runtime, Unreliable, fault::{BitFlips, FaultLog}, phase};
///
/// let run = || *phase::run((), |()| Unreliable::new([0_u8; 32])).endorse("to compare");
/// let mut runtime = Runtime::new(7).with(BitFlips::per_step(9.0)?).logged();
/// let struck = runtime.install(run);
///
/// let log: FaultLog = runtime.log().unwrap().to_string().parse()?;
/// assert_ne!(struck, [0; 32]);
/// assert_eq!(Runtime::new(0).with(log.replay()).install(run), struck);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # The file
///
/// ```text
/// reliab-faults 1
/// 41 step 812000 sticky 70211 5
/// 41 step 812000 lose 69632 4096
/// 44 step 812000 repair 69632 4096
/// end
/// ```
///
/// The first line gives the version, and a file with no `end` is refused as cut short. Each line between
/// has the strike point's number from 1, its event (`step`, `product`, `kernel`, `message` or `return`),
/// the site's size in bytes, and an action:
///
/// | action | meaning |
/// |---|---|
/// | `transient`, `sticky` or `persistent` `OFFSET BIT` | a flip in the byte at `OFFSET` |
/// | `add INDEX AMOUNT`, `set INDEX VALUE` | a change to the number at `INDEX` |
/// | `lose OFFSET LENGTH` | these bytes became zero |
/// | `repair OFFSET LENGTH` | they were filled from their neighbours |
/// | `unrepaired COUNT` | losses found only as a phase was left; the event is `leave` and the size 0 |
///
/// Of a real hardware error, a log holds only the repair.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct FaultLog {
    pub(super) entries: Vec<Entry>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Entry {
    /// The strike point's number, from 1.
    pub(super) point: u64,
    pub(super) event: &'static str,
    /// The size of the site, by which a replay notices that it is in another computation.
    pub(super) bytes: usize,
    pub(super) action: Action,
}

/// A fault log cannot be read or written.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub struct LogError {
    /// The file, unless the log was parsed from a string.
    pub path: Option<PathBuf>,
    /// The line, from 1, if the text is at fault.
    pub line: Option<usize>,
    /// What is wrong.
    pub cause: String,
}

impl LogError {
    fn new(line: Option<usize>, cause: impl fmt::Display) -> Self {
        Self { path: None, line, cause: cause.to_string() }
    }

    fn in_file(self, path: &Path) -> Self {
        Self { path: Some(path.to_owned()), ..self }
    }
}

impl fmt::Display for LogError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("fault log")?;
        if let Some(path) = &self.path {
            write!(f, " {}", path.display())?;
        }
        if let Some(line) = self.line {
            write!(f, ", line {line}")?;
        }
        write!(f, ": {}", self.cause)
    }
}

impl FaultLog {
    /// The number of injected faults in it.
    pub fn faults(&self) -> usize {
        self.entries.iter().filter(|entry| entry.action.is_fault()).count()
    }

    /// A model that does again what is logged here.
    pub fn replay(&self) -> Replay {
        Replay::new(self.entries.clone())
    }

    /// Reads the file that [`save`](Self::save) wrote.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, LogError> {
        let file = File::open(&path).map_err(|error| LogError::new(None, error));
        let log = file.and_then(|file| Self::read(BufReader::new(file)));
        log.map_err(|error| error.in_file(path.as_ref()))
    }

    /// Writes the text form. The file appears whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), LogError> {
        let path = path.as_ref();
        crate::file::write(path, |out| write!(out, "{self}"))
            .map_err(|error| LogError::new(None, error).in_file(path))
    }

    fn read(mut source: impl BufRead) -> Result<Self, LogError> {
        let (mut log, mut line, mut ended) = (Self::default(), Vec::new(), false);
        for number in 1.. {
            let wrong = |cause: &str| Err(LogError::new(Some(number), cause));
            line.clear();
            let read = source.by_ref().take(MAX_LINE).read_until(b'\n', &mut line);
            let read = read.map_err(|error| LogError::new(None, error))?;
            let text = String::from_utf8_lossy(&line);
            let words: Vec<&str> = text.split_whitespace().collect();
            match (number, words.as_slice()) {
                (1, [MAGIC, VERSION]) => {}
                (1, [MAGIC, other]) => {
                    return wrong(&format!(
                        "version {other} is unknown; this program reads version {VERSION}"
                    ));
                }
                (1, _) => return wrong(&format!("a fault log begins with \"{MAGIC} {VERSION}\"")),
                _ if read == 0 && ended => break,
                _ if read == 0 => return wrong("the log is cut short: it has no \"end\" line"),
                _ if read as u64 == MAX_LINE => return wrong("the line is too long"),
                (_, []) => {}
                _ if ended => return wrong("there is text after the \"end\" line"),
                (_, ["end"]) => ended = true,
                (_, words) => match Entry::parse(words) {
                    None => {
                        return wrong(&format!(
                            "expected POINT EVENT BYTES ACTION, not {:?}",
                            text.trim()
                        ));
                    }
                    Some(entry)
                        if log.entries.last().is_some_and(|last| last.point > entry.point) =>
                    {
                        return wrong("the points are out of order");
                    }
                    Some(entry) => log.entries.push(entry),
                },
            }
        }
        Ok(log)
    }
}

impl Entry {
    fn parse(words: &[&str]) -> Option<Self> {
        let [point, event, bytes, action @ ..] = words else {
            return None;
        };
        let events = [
            Event::Step,
            Event::Product,
            Event::Kernel,
            Event::Message,
            Event::PhaseEnd { steps: 0, results: 0 },
        ];
        let mut names = events.into_iter().map(Event::name).chain([LEAVE]);
        let entry = Self {
            point: point.parse().ok()?,
            event: names.find(|name| name == event)?,
            bytes: bytes.parse().ok()?,
            action: Action::parse(action)?,
        };
        let unrepaired = matches!(entry.action, Action::Unrepaired { .. });
        (unrepaired == (entry.event == LEAVE)).then_some(entry)
    }
}

impl fmt::Display for FaultLog {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{MAGIC} {VERSION}")?;
        for Entry { point, event, bytes, action } in &self.entries {
            writeln!(f, "{point} {event} {bytes} {action}")?;
        }
        writeln!(f, "end")
    }
}

impl FromStr for FaultLog {
    type Err = LogError;

    fn from_str(text: &str) -> Result<Self, LogError> {
        Self::read(text.as_bytes())
    }
}
