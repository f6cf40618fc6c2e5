//! Hands out text as single lines, or as chunks of whole lines. A line ends in LF, CRLF or CR.

use std::io::{self, Read};

use memchr::{memchr_iter, memchr2, memrchr2};

use super::decode::Bytes;
use super::error::Problem;

/// Small enough for a chunk and its entries to stay in a core's cache.
const CHUNK: usize = 1 << 18;

const MAX_LINE: usize = 1 << 24;

/// The first line without its end, and what follows it.
pub(super) fn split_line(text: &[u8]) -> (&[u8], &[u8]) {
    let (line, rest) = text.split_at(memchr2(b'\n', b'\r', text).unwrap_or(text.len()));
    (line, past_line_end(rest).unwrap_or(rest))
}

/// What follows the line end that `text` starts with.
#[inline]
pub(super) fn past_line_end(text: &[u8]) -> Option<&[u8]> {
    match text {
        [b'\n', rest @ ..] | [b'\r', b'\n', rest @ ..] | [b'\r', rest @ ..] => Some(rest),
        _ => None,
    }
}

/// Why no more text could be had.
pub(super) enum Stop {
    Failed(io::Error),
    LongLine,
}

impl Stop {
    /// The problem, once it is known how many lines came before.
    pub fn after(self, lines: u64) -> Problem {
        match self {
            Self::Failed(error) => error.into(),
            Self::LongLine => {
                let cause = format!("the line is longer than the limit of {} MiB", MAX_LINE >> 20);
                Problem::at(lines + 1, cause)
            }
        }
    }
}

pub(super) struct Text<'a> {
    source: Bytes<'a>,
    ended: bool,
    /// The start of a line whose end is yet to be read.
    partial: Vec<u8>,
    /// The chunk that single lines are taken from, and how much of it is taken.
    current: Vec<u8>,
    taken: usize,
    /// The number of lines taken singly.
    pub lines: u64,
    /// The number of line ends in all chunks so far, if these are LF or CRLF.
    ends: u64,
    /// The number of the last line, once it is known to stop in what could be a cut number.
    pub open_line: Option<u64>,
}

impl<'a> Text<'a> {
    pub fn new(source: Bytes<'a>) -> Self {
        let (partial, current) = Default::default();
        Self {
            source,
            ended: false,
            partial,
            current,
            taken: 0,
            lines: 0,
            ends: 0,
            open_line: None,
        }
    }

    /// The next line, which stays the next until [`Self::advance`].
    pub fn peek(&mut self) -> Result<Option<String>, Problem> {
        if self.taken == self.current.len() {
            let mut chunk = Vec::new();
            self.chunk(&mut chunk).map_err(|stop| stop.after(self.lines))?;
            (self.current, self.taken) = (chunk, 0);
        }
        let rest = &self.current[self.taken..];
        Ok((!rest.is_empty()).then(|| String::from_utf8_lossy(split_line(rest).0).into_owned()))
    }

    /// The text from the start, as far as one chunk goes.
    pub fn start(&mut self) -> Result<&[u8], Problem> {
        self.peek()?;
        Ok(&self.current)
    }

    /// Whether the line that [`Self::peek`] has given has a line end.
    pub fn is_ended(&self) -> bool {
        memchr2(b'\n', b'\r', &self.current[self.taken..]).is_some()
    }

    /// Reads the rest, and leaves it.
    pub fn drain(&mut self) -> Result<(), Problem> {
        io::copy(&mut self.source, &mut io::sink())?;
        Ok(())
    }

    /// The lines that have been taken singly, if they all lie in one chunk.
    pub fn head(&self) -> &[u8] {
        &self.current[..self.taken]
    }

    pub fn advance(&mut self) {
        self.taken = self.current.len() - split_line(&self.current[self.taken..]).1.len();
        self.lines += 1;
    }

    /// Reads `CHUNK` bytes, or all that remain, to follow the first `filled` bytes of `chunk`.
    fn read_more(&mut self, chunk: &mut Vec<u8>, mut filled: usize) -> io::Result<()> {
        chunk.try_reserve((filled + CHUNK).saturating_sub(chunk.len()))?;
        chunk.resize(filled + CHUNK, 0);
        while filled < chunk.len() && !self.ended {
            match self.source.read(&mut chunk[filled..]) {
                Ok(0) => self.ended = true,
                Ok(count) => filled += count,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        chunk.truncate(filled);
        Ok(())
    }

    /// Replaces `chunk` with the next whole lines. It is left empty at the end of the text.
    pub fn chunk(&mut self, chunk: &mut Vec<u8>) -> Result<(), Stop> {
        if self.taken < self.current.len() {
            chunk.clear();
            chunk.try_reserve(self.current.len()).map_err(|error| Stop::Failed(error.into()))?;
            chunk.extend_from_slice(&self.current[self.taken..]);
            self.taken = self.current.len();
            return Ok(());
        }
        // The old text is overwritten, since clearing it would mean zeroing the buffer again.
        let mut filled = self.partial.len();
        let more = filled.saturating_sub(chunk.len());
        chunk.try_reserve(more).map_err(|error| Stop::Failed(error.into()))?;
        chunk.resize(chunk.len() + more, 0);
        chunk[..filled].copy_from_slice(&self.partial);
        self.partial.clear();
        loop {
            let searched = filled.saturating_sub(1);
            self.read_more(chunk, filled).map_err(Stop::Failed)?;
            filled = chunk.len();
            if self.ended {
                break;
            }
            // The last byte is left out because it may be the first half of a CRLF.
            if let Some(end) = memrchr2(b'\n', b'\r', &chunk[searched..chunk.len() - 1]) {
                let rest = split_line(&chunk[searched + end..]).1;
                self.partial.extend_from_slice(rest);
                chunk.truncate(chunk.len() - self.partial.len());
                break;
            }
            if chunk.len() > MAX_LINE {
                return Err(Stop::LongLine);
            }
        }
        self.ends += memchr_iter(b'\n', chunk).count() as u64;
        if chunk.last().is_some_and(|byte| b"0123456789.+-eEdD".contains(byte)) {
            let line = &chunk[memrchr2(b'\n', b'\r', chunk).unwrap_or(0)..];
            self.open_line = memchr2(b'%', b'#', line).is_none().then_some(self.ends + 1);
        }
        Ok(())
    }
}
