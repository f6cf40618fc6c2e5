//! The arguments of `#[unreliable(…)]`, and the call that a phase becomes.

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::parse::{Parse, ParseStream};
use syn::punctuated::Punctuated;
use syn::spanned::Spanned;
use syn::{Attribute, Expr, Ident, Meta, Token, parenthesized};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Mode {
    Expose,
    Write,
    Take,
}

pub(crate) struct Loan {
    pub(crate) mode: Mode,
    pub(crate) name: Ident,
    pub(crate) place: Option<Expr>,
}

#[derive(Default)]
pub(crate) struct Clauses {
    pub(crate) loans: Vec<Loan>,
    pub(crate) sandbox: Option<Expr>,
    /// The place of the word `unguarded`.
    pub(crate) opt_out: Option<Span>,
}

impl Parse for Clauses {
    fn parse(input: ParseStream<'_>) -> syn::Result<Self> {
        let mut clauses = Self::default();
        while !input.is_empty() {
            let keyword: Ident = input.parse()?;
            if keyword == crate::guard::OPT_OUT {
                clauses.opt_out = Some(keyword.span());
                input.parse::<Option<Token![,]>>()?;
                continue;
            }
            let mode = match keyword.to_string().as_str() {
                "expose" => Some(Mode::Expose),
                "write" => Some(Mode::Write),
                "take" => Some(Mode::Take),
                "sandbox" => None,
                _ => {
                    let expected = "expected `expose(…)`, `write(…)`, `take(…)` or `sandbox(…)`";
                    return Err(syn::Error::new(keyword.span(), expected));
                }
            };
            let content;
            parenthesized!(content in input);
            if let Some(mode) = mode {
                let entries = Punctuated::<_, Token![,]>::parse_terminated_with(&content, entry)?;
                clauses.loans.extend(entries.into_iter().map(|(name, place)| Loan {
                    mode,
                    name,
                    place,
                }));
            } else if clauses.sandbox.replace(content.parse()?).is_some() {
                return Err(syn::Error::new(keyword.span(), "a phase has one sandbox"));
            }
            if !input.is_empty() {
                input.parse::<Token![,]>()?;
            }
        }
        Ok(clauses)
    }
}

fn entry(input: ParseStream<'_>) -> syn::Result<(Ident, Option<Expr>)> {
    let advice = |span| syn::Error::new(span, "expected a variable, or `name = place`");
    let name: Ident = input.parse().map_err(|error| advice(error.span()))?;
    if input.parse::<Option<Token![=]>>()?.is_some() {
        Ok((name, Some(input.parse()?)))
    } else if input.is_empty() || input.peek(Token![,]) {
        Ok((name, None))
    } else {
        Err(advice(input.span()))
    }
}

impl Loan {
    fn argument(&self) -> TokenStream {
        let place =
            self.place.as_ref().map_or_else(|| self.name.to_token_stream(), Expr::to_token_stream);
        let span = place.span();
        let library = crate::library(span);
        let gate = match self.mode {
            Mode::Take => return quote_spanned!(span=> #library::phase::Moved::new(#place)),
            Mode::Expose => quote_spanned!(span=> expose),
            Mode::Write => quote_spanned!(span=> write),
        };
        let mut lent = quote_spanned!(span=> #place.__reliab_reborrow());
        if self.mode == Mode::Write {
            let data = Ident::new("data", Span::mixed_site().located_at(span));
            let probe = structure_of(self.name.span(), quote!(&*#data));
            lent = quote_spanned!(span=> match #lent { #data => { #probe #data } });
        }
        quote_spanned!(span=> #library::__private::#gate(#lent))
    }
}

impl ToTokens for Clauses {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        for Loan { mode, name, place } in &self.loans {
            let place = place.iter();
            tokens.extend(match mode {
                Mode::Expose => quote!(expose(#name #(= #place)*),),
                Mode::Write => quote!(write(#name #(= #place)*),),
                Mode::Take => quote!(take(#name #(= #place)*),),
            });
        }
        tokens.extend(self.sandbox.iter().map(|limits| quote!(sandbox(#limits),)));
    }
}

impl Clauses {
    pub(crate) fn of(marker: &Attribute) -> syn::Result<Self> {
        match marker.meta {
            Meta::Path(_) => Ok(Self::default()),
            _ => marker.parse_args(),
        }
    }

    /// The phase with these statements as its body. Errors and the audit point at `span`.
    pub(crate) fn call(&self, span: Span, body: &TokenStream) -> TokenStream {
        let library = crate::library(span);
        // Nested pairs, so that there is no limit to their number.
        let (mut lent, mut pattern, mut bindings) = (quote!(()), quote!(()), quote!());
        for (i, loan) in self.loans.iter().enumerate().rev() {
            let (name, argument) = (&loan.name, loan.argument());
            let view = Ident::new(&format!("view{i}"), Span::mixed_site());
            lent = quote!((#argument, #lent));
            pattern = quote!((mut #view, #pattern));
            bindings.extend(match loan.mode {
                Mode::Expose => quote!(#[allow(unused_variables)] let #name = &mut #view;),
                Mode::Write => quote!(let #name = #view;),
                Mode::Take => quote!(#[allow(unused_mut)] let mut #name = #view;),
            });
        }
        let closure = quote_spanned!(span=> |#[allow(unused_mut)] #pattern| { #bindings #body });
        let call = match &self.sandbox {
            Some(limits) => {
                quote_spanned!(span=> #library::phase::Sandbox::run(#limits, #lent, #closure))
            }
            None => quote_spanned!(span=> #library::phase::run(#lent, #closure)),
        };
        let result = Ident::new("result", Span::mixed_site());
        let probe = structure_of(span, quote!(&#result));
        quote!({
            #[allow(unused_imports)]
            use #library::__private::Reborrow as _;
            match #call { #result => { #probe #result } }
        })
    }
}

/// A statement that the audit lists, if what a phase hands out has more structure than its sizes.
fn structure_of(span: Span, data: TokenStream) -> TokenStream {
    let library = crate::library(span);
    quote_spanned!(span=> #library::__private::Probe::of(#data).structure();)
}
