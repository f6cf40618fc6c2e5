//! A table's lines without their comments: the first ones, and then the rest.

use std::borrow::Cow;

use super::cell::{Separator, tokens, unpadded};
use super::notation::is_number;
use crate::error::{Problem, quoted};
use crate::number::{is_blank, is_failed_cell};
use crate::text::{Text, split_line};

/// The layout is told from so many lines, or from fewer if they fill so many bytes.
const SAMPLE_LINES: usize = 200;
const SAMPLE_BYTES: usize = 1 << 18;

/// The most keys of comments that are remembered.
const MAX_KEYS: usize = 32;

/// The most lines in a quoted cell.
const MAX_QUOTED: u64 = 100;

/// A line with its number.
pub(super) type Line = (u64, String);

/// What the comments and the quotes have said so far.
#[derive(Default)]
pub(super) struct Comments {
    /// The last one above any numbers, which may name the columns.
    pub heading: Option<String>,
    /// The first line that ends in one, and the number of such lines.
    pub beside: Option<(u64, u64)>,
    /// The keys of those like `# name: b` above the numbers, and whether each has come again.
    keys: Vec<(String, bool)>,
    has_numbers: bool,
    /// The lines of a quoted cell that has not ended yet.
    open: Option<Line>,
}

impl Comments {
    /// Notes a line that is a comment, and refuses the heading of a second table.
    pub fn note(&mut self, number: u64, line: &str) -> Result<(), Problem> {
        let text = line.trim_start_matches(|c| "%#`".contains(c) || is_blank(c));
        let key = text.split_once(':').map(|(key, _)| key);
        if !self.has_numbers && !text.is_empty() {
            self.heading = Some(text.into());
            let is_new = |key: &&str| self.keys.iter().all(|(known, _)| known != key);
            let key = key.filter(is_new).filter(|_| self.keys.len() < MAX_KEYS);
            self.keys.extend(key.map(|key| (key.into(), false)));
        } else if let Some(known) = self.keys.iter_mut().find(|known| Some(&*known.0) == key) {
            known.1 = true;
            if self.keys.iter().filter(|(_, again)| *again).count() > 1 {
                let cause = format!(
                    "{} repeats the heading, so a second table begins; save each in its own file",
                    quoted(line.trim())
                );
                return Err(Problem::at(number, cause));
            }
        }
        Ok(())
    }

    /// What a line holds beside a comment, if anything. A quoted cell may go on over several lines,
    /// which then have the number of the first.
    fn content<'a>(
        &mut self,
        number: u64,
        line: &'a str,
    ) -> Result<Option<(u64, Cow<'a, str>)>, Problem> {
        let is_odd = |text: &str| text.bytes().filter(|&byte| byte == b'"').count() % 2 == 1;
        if let Some((first, start)) = self.open.take() {
            let joined = format!("{start}\n{line}");
            if is_odd(line) {
                return Ok(Some((first, joined.into())));
            }
            self.open = Some((first, joined));
            return if number - first < MAX_QUOTED {
                Ok(None)
            } else {
                self.finish().map(|()| None)
            };
        }
        let (content, comment) = line.split_at(comment_start(line).unwrap_or(line.len()));
        if unpadded(content).is_empty() {
            return self.note(number, comment).map(|()| None);
        }
        if !comment.is_empty() {
            self.beside.get_or_insert((number, 0)).1 += 1;
        }
        self.has_numbers = self.has_numbers || tokens(content).any(is_number);
        let opens_cell = |at: usize| at == 0 || content[..at].ends_with([',', ';', '\t']);
        if is_odd(content) && content.find('"').is_some_and(opens_cell) {
            self.open = Some((number, content.into()));
            return Ok(None);
        }
        Ok(Some((number, closed_up(content.trim_matches(|c| is_blank(c) && c != '\t')))))
    }

    fn finish(&self) -> Result<(), Problem> {
        self.open
            .as_ref()
            .map_or(Ok(()), |(number, _)| Err(Problem::at(*number, "a quote is not closed")))
    }
}

/// A comment starts a word, outside quotes. So does the fence around text that was copied as code.
fn comment_start(line: &str) -> Option<usize> {
    memchr::memchr3(b'%', b'#', b'`', line.as_bytes())?;
    let opens = |&(at, mark): &(usize, &str)| {
        let (before, after) = (&line[..at], &line[at + mark.len()..]);
        let is_first = before.trim_matches(is_blank).is_empty();
        let next = after.split(is_blank).next().unwrap_or_default();
        (is_first || before.ends_with(is_blank))
            && match mark {
                "#" => !is_failed_cell(&line[at..=at + next.len()]),
                "%" => is_first || !is_percent_sign(after),
                _ => is_first && after.starts_with("``"),
            }
    };
    let mut in_quotes = false;
    let unquoted = line.match_indices(['%', '#', '`', '"']).filter(|&(_, mark)| {
        in_quotes ^= mark == "\"";
        !in_quotes
    });
    unquoted.into_iter().find(opens).map(|(at, _)| at)
}

/// Whether a `%` that this text follows belongs to the number before it: no words come next.
fn is_percent_sign(after: &str) -> bool {
    ends_cell(after) || tokens(after).all(|token| token == "%" || is_number(token))
}

fn ends_cell(after: &str) -> bool {
    let next = after.trim_start_matches(' ').chars().next();
    next.is_none_or(|next| ",;|\t\"".contains(next))
}

/// Takes the blanks out of `5 %` and `1 + 2i`, so that each is one word.
fn closed_up(line: &str) -> Cow<'_, str> {
    let mut line = Cow::from(line);
    if let Some((_, last)) = line.rsplit_once('%').filter(|(_, last)| ends_cell(last)) {
        let signs = line[..line.len() - last.len()].split_terminator('%');
        let closed = signs.flat_map(|before| [before.trim_end_matches(is_blank), "%"]);
        line = closed.chain([last]).collect::<String>().into();
    }
    if line.ends_with(['i', 'j']) || line.ends_with("im") {
        line = line.replace(" + ", "+").replace(" - ", "-").into();
    }
    line
}

/// The first lines that hold anything, and the separator if a line such as `sep=;` announces it.
pub(super) fn first(
    text: &mut Text,
    comments: &mut Comments,
) -> Result<(Vec<Line>, Option<Separator>), Problem> {
    for (number, line) in (1..).zip(String::from_utf8_lossy(text.head()).lines()) {
        comments.note(number, line)?;
    }
    let (mut sample, mut bytes, mut announced) = (Vec::new(), 0, None);
    // A heading may be long, so there are always a few lines.
    while sample.len() < SAMPLE_LINES && (bytes < SAMPLE_BYTES || sample.len() < 3) {
        let Some(line) = text.peek()? else {
            return comments.finish().map(|()| (sample, announced));
        };
        text.advance();
        let Some((number, line)) = comments.content(text.lines, &line)? else { continue };
        let word = sample.is_empty().then(|| line.replace('"', "").to_ascii_lowercase());
        if let Some(named) = word.as_ref().and_then(|word| word.strip_prefix("sep=")) {
            announced = Some(named.chars().next().map_or(Separator::Blanks, Separator::Char));
        } else {
            bytes += line.len();
            sample.push((number, line.into_owned()));
        }
    }
    Ok((sample, announced))
}

/// Gives `visit` the number and the content of each line after the first ones.
pub(super) fn rest(
    text: &mut Text,
    comments: &mut Comments,
    mut visit: impl FnMut(u64, &str) -> Result<(), Problem>,
) -> Result<(), Problem> {
    let (mut chunk, mut number) = (Vec::new(), text.lines);
    loop {
        text.chunk(&mut chunk).map_err(|stop| stop.after(number))?;
        if chunk.is_empty() {
            return comments.finish();
        }
        let chunk = String::from_utf8_lossy(&chunk);
        let mut rest = &*chunk;
        while !rest.is_empty() {
            let (line, after) = split_line(rest.as_bytes());
            number += 1;
            if let Some((number, content)) = comments.content(number, &rest[..line.len()])? {
                visit(number, &content)?;
            }
            rest = &rest[rest.len() - after.len()..];
        }
    }
}
