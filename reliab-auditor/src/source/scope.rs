//! The items that enclose a place.

use std::path::Path;

use proc_macro2::{Delimiter, TokenTree};
use syn::spanned::Spanned;

use super::text::{Bindings, display};
use super::{Cursor, Level, inside, is_punct, is_word, parse};

impl Cursor {
    /// The names of the modules, types and functions around the cursor, outermost first. In a
    /// macro's definition they are only those that the macro itself writes.
    pub fn scope(&self, bindings: &Bindings) -> Vec<String> {
        let levels = &self.levels[self.rule_depth()..];
        let names = levels.iter().map(|l| item_name(l.statement(), bindings));
        names.flatten().collect()
    }

    /// Whether the cursor is in a `use` declaration, which names a door and opens none. Among a
    /// macro's arguments the same tokens may come to mean anything, so there it never is.
    pub fn is_import(&self) -> bool {
        let levels = &self.levels[self.rule_depth()..];
        let is_use = |level: &Level| {
            let statement = level.statement();
            let keyword = statement.iter().position(|token| is_word(token, "use"));
            let declaration = keyword.map(|i| &statement[i..]);
            declaration.is_some_and(|tokens| {
                tokens[0].span().start() < level.tokens[level.index].span().start()
                    && parse::<syn::ItemUse>(tokens).is_some()
            })
        };
        !levels.iter().any(Level::enters_call) && levels.iter().any(is_use)
    }
}

/// The modules that `file` stands for by its place beside the crate's `root` file.
pub fn module_of(file: &Path, root: &Path) -> Vec<String> {
    let below = root.parent().and_then(|top| file.strip_prefix(top).ok());
    let Some(below) = below.filter(|_| file != root) else {
        return Vec::new();
    };
    let below = below.with_extension("");
    let names = below.iter().filter(|&name| name != "mod");
    names.map(|name| name.to_string_lossy().into()).collect()
}

/// What the item is called, if `statement` is one that can hold code.
fn item_name(statement: &[TokenTree], bindings: &Bindings) -> Option<String> {
    (0..statement.len()).find_map(|i| {
        let (keyword, rest) = (&statement[i], &statement[i + 1..]);
        let previous = statement[..i].last();
        if previous.is_some_and(|mark| "'*$".chars().any(|c| is_punct(mark, c))) {
            return None;
        }
        if is_word(keyword, "impl") {
            return impl_name(&statement[i..], bindings);
        }
        let length = match rest {
            [TokenTree::Ident(_), ..] => 1,
            [dollar, TokenTree::Ident(_), ..] if is_punct(dollar, '$') => 2,
            _ => return None,
        };
        let typed = rest.get(length).is_some_and(|next| is_punct(next, ':'));
        let among = |words: &[&str]| words.iter().any(|word| is_word(keyword, word));
        (among(&["fn", "mod", "trait"]) || (typed && among(&["const", "static"])))
            .then(|| display(&rest[..length], bindings))
    })
}

/// `Type`, or `<Type as Trait>`.
fn impl_name(item: &[TokenTree], bindings: &Bindings) -> Option<String> {
    inside(item.last()?, Delimiter::Brace)?;
    let parsed = parse::<syn::ItemImpl>(item)?;
    let part = |span: proc_macro2::Span| {
        let first = item.iter().position(|t| t.span().start() == span.start())?;
        let last = item.iter().position(|t| t.span().end() == span.end())?;
        let first = first - usize::from(first > 0 && is_punct(&item[first - 1], '$'));
        Some(display(item.get(first..=last)?, bindings))
    };
    let ty = part(parsed.self_ty.span())?;
    Some(match &parsed.trait_ {
        Some((path, _)) => format!("<{ty} as {}>", part(path.span())?),
        None => ty,
    })
}
