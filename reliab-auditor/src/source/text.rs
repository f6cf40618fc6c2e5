//! Tokens as one line of text.

use std::collections::HashMap;

use proc_macro2::{Delimiter, TokenTree};

use super::{contents, is_punct};

/// The text that each variable of a macro stands for in one call.
pub type Bindings = HashMap<String, String>;

/// The tokens as they are written, less comments and line breaks, with `bindings` filled in.
pub fn display(tokens: &[TokenTree], bindings: &Bindings) -> String {
    let mut text = String::new();
    let mut i = 0;
    while let Some(token) = tokens.get(i) {
        if let Some(previous) = tokens[..i].last() {
            let (end, start) = (previous.span().end(), token.span().start());
            let continues_chain = end.line != start.line && is_punct(token, '.');
            if end != start && !continues_chain {
                text.push(' ');
            }
        }
        let variable = tokens.get(i + 1).filter(|_| is_punct(token, '$'));
        if let Some(value) = variable.and_then(|name| bindings.get(&name.to_string())) {
            text += value;
            i += 1;
        } else if let TokenTree::Group(group) = token {
            let inner: Vec<_> = group.stream().into_iter().collect();
            let inner = display(&inner, bindings);
            let inner = inner.trim_end_matches(',');
            text += &match group.delimiter() {
                Delimiter::Brace => format!("{{ {inner} }}"),
                Delimiter::Bracket => format!("[{inner}]"),
                _ => format!("({inner})"),
            };
        } else {
            text += &token.to_string();
        }
        i += 1;
    }
    text
}

/// Code in a form that a formatter cannot change: it has no spacing of its own, and none of the
/// commas, semicolons and braces that rustfmt adds and removes.
pub fn canonical(code: &str) -> String {
    fn words(tokens: Vec<TokenTree>, all: &mut Vec<String>) {
        for token in tokens {
            match (&token, contents(&token)) {
                (TokenTree::Group(g), Some(inner)) if g.delimiter() == Delimiter::Brace => {
                    words(inner, all);
                }
                (_, Some(inner)) => {
                    all.push("(".to_owned());
                    words(inner, all);
                    all.push(")".to_owned());
                }
                _ if is_punct(&token, ',') || is_punct(&token, ';') => {}
                _ => all.push(token.to_string()),
            }
        }
    }
    let Some(tokens) = super::tokenize(code) else {
        return code.to_owned();
    };
    let mut all = Vec::new();
    words(tokens.into_iter().collect(), &mut all);
    all.join(" ")
}
