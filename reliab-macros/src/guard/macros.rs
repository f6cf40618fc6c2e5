//! Reading the calls of macros, and other code that is only tokens.

use super::access::last_name;
use super::names;
use super::outline::{Access, Id};
use super::reader::Reader;
use proc_macro2::{TokenStream, TokenTree};
use quote::quote;
use syn::parse::{ParseStream, Parser};
use syn::visit_mut::VisitMut;
use syn::{Expr, Token};

impl Reader {
    pub(super) fn macro_call(&mut self, call: &mut syn::Macro) {
        let name = last_name(&call.path);
        let writes = name == "write" || name == "writeln";
        let known = names::formats(&name) || writes || name == "vec";
        let Some(mut arguments) = arguments.parse2(call.tokens.clone()).ok().filter(|_| known)
        else {
            let unparsed = if name == "addr_of_mut" { Self::exempt_all } else { Self::unparsed };
            return unparsed(self, call.tokens.clone());
        };
        let in_macro = std::mem::replace(&mut self.in_macro, true);
        self.branch(|this| {
            for (i, argument) in arguments.iter_mut().enumerate() {
                match argument {
                    _ if name == "vec" => this.visit_expr_mut(argument),
                    _ if writes && i == 0 => this.place(argument, Access::Change),
                    Expr::Lit(text) => {
                        this.named_in(quote!(#text)).into_iter().for_each(|(id, _)| {
                            this.record(id, None, Access::Read, false);
                        })
                    }
                    // `name = value` among a format's arguments.
                    Expr::Assign(named) => this.place(&mut named.right, Access::Read),
                    _ => this.place(argument, Access::Read),
                }
            }
        });
        self.in_macro = in_macro;
    }

    pub(super) fn exempt_all(&mut self, tokens: TokenStream) {
        self.unparsed(tokens.clone());
        self.named_in(tokens).into_iter().for_each(|(id, _)| self.exempt(id));
    }

    /// The variables that the tokens name, and for each whether that is only in a string.
    fn named_in(&self, tokens: TokenStream) -> Vec<(Id, bool)> {
        let mut found = Vec::new();
        for token in tokens {
            match token {
                TokenTree::Ident(name) => {
                    found.extend(self.find(&name.to_string()).map(|id| (id, false)))
                }
                TokenTree::Group(group) => found.extend(self.named_in(group.stream())),
                TokenTree::Literal(text) => {
                    let text = text.to_string();
                    let words = text.split('{').skip(1).flat_map(|it| it.split(['}', ':']).next());
                    found.extend(words.filter_map(|word| Some((self.find(word)?, true))));
                }
                TokenTree::Punct(_) => {}
            }
        }
        found
    }

    /// Code that is not understood may do anything with the variables that it names, or nothing.
    fn unparsed(&mut self, tokens: TokenStream) {
        self.jumps += 1;
        for (id, in_string) in self.named_in(tokens) {
            self.outline.variables[id].in_macro |= !in_string;
            self.outline.moves_self |= !in_string && self.outline.variables[id].name == "self";
            self.record(id, None, if in_string { Access::Read } else { Access::Move }, false);
        }
    }
}

/// Expressions with `,` or `;` between them.
fn arguments(input: ParseStream<'_>) -> syn::Result<Vec<Expr>> {
    let mut all = Vec::new();
    while !input.is_empty() {
        all.push(input.parse()?);
        if !input.is_empty() && input.parse::<Option<Token![;]>>()?.is_none() {
            input.parse::<Token![,]>()?;
        }
    }
    Ok(all)
}
