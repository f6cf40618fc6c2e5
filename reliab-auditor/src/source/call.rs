//! The arguments that a door is given.

use proc_macro2::{Delimiter, TokenTree};

use super::text::{Bindings, display};
use super::{Cursor, contents, inside, is_punct, is_word, parse};

/// One call of a door.
pub struct Call {
    arguments: Vec<String>,
    is_method: bool,
}

impl Cursor {
    /// The call of the path or method at the cursor. If a `let` binds the path instead, these are
    /// the calls of that variable.
    pub fn calls(&self, bindings: &Bindings) -> Vec<Call> {
        let level = self.innermost();
        let call = |list: &[TokenTree], is_method| Call {
            arguments: split(list).iter().map(|a| display(a, bindings)).collect(),
            is_method,
        };
        let rest = after_path(&level.tokens[level.index..]);
        if let Some(list) = rest.first().and_then(|t| inside(t, Delimiter::Parenthesis)) {
            let is_method = level.before().last().is_some_and(|t| is_punct(t, '.'));
            return vec![call(&list, is_method)];
        }
        let mut lists = Vec::new();
        if let (Some(name), [end, later @ ..]) = (bound_name(level.statement()), rest)
            && is_punct(end, ';')
        {
            calls_of(&name, later, &mut lists);
        }
        lists.iter().map(|list| call(list, false)).collect()
    }
}

/// A promotion's check is its last argument.
pub fn check(call: &Call) -> Option<String> {
    call.arguments.last().cloned()
}

/// An endorsement's reason is its first string literal. Failing that, it is shown as the
/// expression that gives it, in backquotes.
pub fn reason(call: &Call) -> Option<String> {
    let literal = |text: &String| syn::parse_str::<syn::LitStr>(text).ok();
    if let Some(literal) = call.arguments.iter().find_map(literal) {
        return Some(literal.value());
    }
    let is_constant = |text: &&String| {
        let name = text.rsplit("::").next().unwrap_or(text);
        text.starts_with("concat!") || name.chars().all(|c| c.is_uppercase() || c == '_')
    };
    let expression = match &*call.arguments {
        [only] if call.is_method => only,
        arguments => arguments.iter().find(is_constant)?,
    };
    Some(format!("`{expression}`"))
}

/// Splits a list at its commas, but not at those in `f::<A, B>()` or `|a, b| a + b`.
pub(super) fn split(mut list: &[TokenTree]) -> Vec<&[TokenTree]> {
    let mut arguments = Vec::new();
    while !list.is_empty() {
        let commas = (0..list.len()).filter(|&i| is_punct(&list[i], ','));
        let mut ends = commas.chain([list.len()]).peekable();
        let first = ends.peek().copied().unwrap_or(list.len());
        let is_whole = |&end: &usize| {
            let piece = &list[..end];
            parse::<syn::Expr>(piece).is_some() || parse::<syn::Type>(piece).is_some()
        };
        let end = ends.find(is_whole).unwrap_or(first);
        arguments.push(&list[..end]);
        list = list.get(end + 1..).unwrap_or_default();
    }
    arguments
}

/// What follows the path that `tokens` starts with, generic arguments included.
pub(super) fn after_path(tokens: &[TokenTree]) -> &[TokenTree] {
    let mut depth = 0_usize;
    for (i, token) in tokens.iter().enumerate() {
        let follows = |mark| i > 0 && is_punct(&tokens[i - 1], mark);
        let opens_segment = i == 0 || follows(':') || follows('$');
        if is_punct(token, '<') && (opens_segment || depth > 0) {
            depth += 1;
        } else if is_punct(token, '>') && depth > 0 && !follows('-') {
            depth -= 1;
        } else if depth == 0 && !is_punct(token, ':') {
            let is_name = matches!(token, TokenTree::Ident(_)) || is_punct(token, '$');
            if !(is_name && opens_segment) {
                return &tokens[i..];
            }
        }
    }
    &[]
}

/// The variable of `let NAME` or `let mut NAME`.
fn bound_name(statement: &[TokenTree]) -> Option<String> {
    let mut words = statement.iter().filter(|token| !is_word(token, "mut"));
    words.next().filter(|first| is_word(first, "let"))?;
    Some(words.next()?.to_string())
}

/// Collects the argument lists of `name(…)`, up to a `let` that binds the name anew.
fn calls_of(name: &str, tokens: &[TokenTree], lists: &mut Vec<Vec<TokenTree>>) {
    for (i, token) in tokens.iter().enumerate() {
        if bound_name(&tokens[i..]).is_some_and(|bound| bound == name) {
            return;
        }
        let is_member = i > 0 && is_punct(&tokens[i - 1], '.');
        if is_word(token, name) && !is_member {
            let list = tokens.get(i + 1);
            lists.extend(list.and_then(|list| inside(list, Delimiter::Parenthesis)));
        } else if let Some(inner) = contents(token) {
            calls_of(name, &inner, lists);
        }
    }
}
