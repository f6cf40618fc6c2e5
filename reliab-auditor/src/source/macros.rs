//! Following a macro's variables to the arguments of its call.

use proc_macro2::TokenTree;

use super::call::{after_path, split};
use super::text::{Bindings, display};
use super::{Cursor, Level, contents, is_punct, is_word, parse};

impl Cursor {
    /// What the variables of the `macro_rules!` rule around the cursor stand for, given the macro's
    /// `call` and the bindings in force there.
    ///
    /// Only a plain list such as `($x:expr, $why:literal)` is followed. Any other variable keeps
    /// its name.
    pub fn bind(&self, call: &Cursor, outer: &Bindings) -> Bindings {
        let (Some(matcher), Some(arguments)) = (self.matcher(), call.macro_arguments()) else {
            return Bindings::new();
        };
        let parameters = matcher.split(|token| is_punct(token, ','));
        let pairs = parameters.zip(split(&arguments));
        pairs
            .map_while(|(parameter, value)| Some((variable(parameter)?, display(value, outer))))
            .collect()
    }

    /// How many levels lie outside the innermost rule's body: 0 if the cursor is in no macro.
    pub(super) fn rule_depth(&self) -> usize {
        let definition = self.levels.iter().rposition(Level::enters_definition);
        definition.map_or(0, |level| (level + 2).min(self.levels.len()))
    }

    fn matcher(&self) -> Option<Vec<TokenTree>> {
        match self.levels[self.rule_depth().checked_sub(1)?].before() {
            [.., matcher, _, arrow] if is_punct(arrow, '>') => contents(matcher),
            _ => None,
        }
    }

    fn macro_arguments(&self) -> Option<Vec<TokenTree>> {
        let level = self.innermost();
        match after_path(&level.tokens[level.index..]) {
            [bang, arguments, ..] if is_punct(bang, '!') => contents(arguments),
            _ => None,
        }
    }
}

impl Level {
    fn enters_definition(&self) -> bool {
        matches!(self.before(), [.., keyword, _, _] if is_word(keyword, "macro_rules"))
    }

    /// Whether the cursor is among the arguments of a macro that is called at this level.
    pub(super) fn enters_call(&self) -> bool {
        // A keyword is no name: `if !{ … }` calls nothing.
        let is_name = |token| parse::<syn::Ident>(std::slice::from_ref(token)).is_some();
        matches!(self.before(), [.., name, bang] if is_punct(bang, '!') && is_name(name))
    }
}

/// The name in `$name:fragment`, which `$(,)?` may follow.
fn variable(parameter: &[TokenTree]) -> Option<String> {
    match parameter {
        [dollar, TokenTree::Ident(name), _, _, rest @ ..] if is_punct(dollar, '$') => {
            let ends = rest.first().is_none_or(|next| is_punct(next, '$'));
            ends.then(|| name.to_string())
        }
        _ => None,
    }
}
