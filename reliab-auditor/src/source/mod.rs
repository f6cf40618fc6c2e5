//! Reading the source around a place that the compiler named.
//!
//! A file is walked as token trees, and syn parses only the piece at hand. Code inside a macro's
//! definition or arguments, which has no syntax tree, is thus read like any other.

mod call;
mod macros;
mod scope;
mod text;

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};

use proc_macro2::{Delimiter, Group, LineColumn, TokenStream, TokenTree};

pub use call::{check, reason};
pub use scope::module_of;
pub use text::{Bindings, canonical};

/// The files that have been read so far.
#[derive(Default)]
pub struct Sources(HashMap<PathBuf, Option<TokenStream>>);

/// A token, with the groups that enclose it from the file inwards.
pub struct Cursor {
    levels: Vec<Level>,
}

/// The contents of a group, and which of them leads to the cursor.
struct Level {
    tokens: Vec<TokenTree>,
    index: usize,
}

impl Sources {
    /// The token at a line and column, both from 1. There is none if the file cannot be read.
    pub fn at(&mut self, file: &Path, line: usize, column: usize) -> Option<Cursor> {
        let tokens = self.0.entry(file.to_owned());
        let tokens = tokens.or_insert_with(|| tokenize(&fs::read_to_string(file).ok()?));
        Cursor::new(tokens.clone()?, line, column)
    }
}

/// The tokens of a file, at the compiler's columns: a byte-order mark takes none.
pub fn tokenize(text: &str) -> Option<TokenStream> {
    text.trim_start_matches('\u{feff}').parse().ok()
}

impl Cursor {
    fn new(mut stream: TokenStream, line: usize, column: usize) -> Option<Self> {
        let column = column.saturating_sub(1);
        let place = LineColumn { line, column };
        let mut levels = Vec::new();
        loop {
            let tokens: Vec<_> = stream.into_iter().collect();
            let index = tokens.partition_point(|token| token.span().end() <= place);
            let inner = match tokens.get(index)? {
                TokenTree::Group(group) if group.span().start() < place => Some(group.stream()),
                _ => None,
            };
            levels.push(Level { tokens, index });
            match inner {
                Some(inner) => stream = inner,
                None => return Some(Self { levels }),
            }
        }
    }

    /// The name at the cursor, with what it is a field of.
    pub fn place(&self) -> String {
        let Level { tokens, index } = self.innermost();
        match &tokens[..=*index] {
            [.., base, dot, field] if is_punct(dot, '.') => format!("{base}.{field}"),
            _ => tokens[*index].to_string(),
        }
    }

    fn innermost(&self) -> &Level {
        &self.levels[self.levels.len() - 1]
    }
}

impl Level {
    fn before(&self) -> &[TokenTree] {
        &self.tokens[..self.index]
    }

    /// The item or statement around the cursor: up to a `;`, or to a block that is no constant
    /// argument, as the one in `Matrix<{ N }>` is.
    fn statement(&self) -> &[TokenTree] {
        let ends = |&i: &usize| {
            let goes_on = |next| is_punct(next, '>') || is_punct(next, ',') || is_punct(next, ';');
            is_punct(&self.tokens[i], ';')
                || (inside(&self.tokens[i], Delimiter::Brace).is_some()
                    && !self.tokens.get(i + 1).is_some_and(goes_on))
        };
        let start = (0..self.index).rev().find(ends).map_or(0, |i| i + 1);
        let end = (self.index..self.tokens.len()).find(ends);
        &self.tokens[start..end.map_or(self.tokens.len(), |i| i + 1)]
    }
}

/// Whether the token is this mark.
pub fn is_punct(token: &TokenTree, mark: char) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.as_char() == mark)
}

/// Whether the token is this keyword or name.
pub fn is_word(token: &TokenTree, word: &str) -> bool {
    matches!(token, TokenTree::Ident(ident) if ident == word)
}

/// The contents of the token, if it is a group with this delimiter.
fn inside(token: &TokenTree, delimiter: Delimiter) -> Option<Vec<TokenTree>> {
    contents(token).filter(|_| matches!(token, TokenTree::Group(g) if g.delimiter() == delimiter))
}

/// The contents of the token, if it is a group.
pub fn contents(token: &TokenTree) -> Option<Vec<TokenTree>> {
    match token {
        TokenTree::Group(group) => Some(group.stream().into_iter().collect()),
        _ => None,
    }
}

/// Parses tokens as syntax, with a macro's variable `$x` standing as the name `x`. Blocks are
/// emptied first: what they hold never decides where an argument or a header ends.
fn parse<T: syn::parse::Parse>(tokens: &[TokenTree]) -> Option<T> {
    fn outline(tokens: impl IntoIterator<Item = TokenTree>) -> TokenStream {
        let plain = tokens.into_iter().filter(|token| !is_punct(token, '$'));
        let outlined = plain.map(|token| match token {
            TokenTree::Group(group) => {
                let inner = match group.delimiter() {
                    Delimiter::Brace => TokenStream::new(),
                    _ => outline(group.stream()),
                };
                let mut outlined = Group::new(group.delimiter(), inner);
                outlined.set_span(group.span());
                outlined.into()
            }
            other => other,
        });
        outlined.collect()
    }
    syn::parse2(outline(tokens.iter().cloned())).ok()
}

#[cfg(test)]
mod tests;
