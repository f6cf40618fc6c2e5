//! Saving a function's arguments, and giving them to each run of its body.

use super::outline::{Access, Binding, Guess, Id, Outline, Variable};
use super::reader::is_primitive;
use super::signature::{borrow, name};
use super::{hidden, support};
use proc_macro2::{Ident, TokenStream};
use quote::quote;
use syn::{FnArg, Member, Pat, parse_quote};

/// What a body does with data that it is lent.
#[derive(Clone, Copy, PartialEq)]
enum Treatment {
    Read,
    /// It calls a method that only reads as a rule. The compiler proves that for data with a seal.
    Guessed,
    Written,
}

/// The code around the body.
#[derive(Default)]
pub(super) struct Wrapper {
    /// Before the first run.
    pub(super) outside: TokenStream,
    /// Conditions on types, which say whether a second run is likely to be possible.
    pub(super) hopes: Vec<TokenStream>,
    /// Expressions that save an argument, and are true if they did.
    pub(super) saves: Vec<TokenStream>,
    /// At the start of each run but the first.
    pub(super) restore: TokenStream,
    /// At the start of each run.
    pub(super) inside: TokenStream,
    /// The number of arguments and fields that have been dealt with.
    pub(super) count: usize,
    pub(super) site: u32,
}

impl Wrapper {
    pub(super) fn argument(&mut self, input: &mut FnArg, declared: &[Id], outline: &Outline) {
        let (culprit, Some(&id)) = (name(input), declared.first()) else { return };
        let variable = &outline.variables[id];
        let is_written = |field: Option<&Member>| {
            outline.uses_of(id).any(|it| it.field.as_ref() == field && it.access != Access::Read)
        };
        let is_guessed = |field: Option<&Member>| {
            outline
                .uses_of(id)
                .any(|it| it.field.as_ref() == field && it.guess == Some(Guess::Method))
        };
        match (variable.binding, input) {
            (Binding::Shared, _) if variable.is_function => {}
            (Binding::Function, _) if !is_written(None) => {}
            (Binding::Shared | Binding::Exclusive, input) => {
                let exclusive = variable.binding == Binding::Exclusive;
                let whole = outline.uses_of(id).any(|it| it.field.is_none());
                let mut copied = None;
                let fields = outline.fields(id);
                for field in whole.then_some(None).into_iter().chain(fields.iter().map(Some)) {
                    let saved = self.borrowed(
                        variable,
                        field,
                        match exclusive {
                            true if is_written(field) => Treatment::Written,
                            true if is_guessed(field) => Treatment::Guessed,
                            _ => Treatment::Read,
                        },
                        copied.as_ref(),
                        &culprit,
                    );
                    copied = copied.or(saved.filter(|_| field.is_none()));
                }
                if let (true, FnArg::Typed(_)) =
                    (exclusive && outline.uses_of(id).next().is_some(), input)
                {
                    let name = &variable.name;
                    self.inside.extend(quote!(let #name = &mut *#name;));
                }
            }
            (_, FnArg::Typed(it))
                if is_primitive(&it.ty)
                    && matches!(&*it.pat, Pat::Ident(it) if it.mutability.is_none()) => {}
            (_, FnArg::Typed(it)) => self.by_value(it, &culprit),
            (_, FnArg::Receiver(_)) => {}
        }
    }

    /// The next argument's or field's variables, with its choices made.
    fn choose(&mut self, data: &TokenStream, is_field: bool) -> [Ident; 4] {
        self.count += 1;
        let [probe, kind, copier, saved] =
            ["type", "known", "copier", "saved"].map(|it| hidden(it, self.count));
        let (support, method) =
            (support(), if is_field { quote!(field) } else { quote!(variable) });
        let link = super::unreached(&quote!(#probe.is_of(#data);));
        self.outside.extend(quote! {
            let #probe = #support::Probe::new();
            #link
            let (#kind, #copier) = (#probe.#method(), #probe.copier());
        });
        [probe, kind, copier, saved]
    }

    fn site(&self) -> TokenStream {
        let site = self.site.wrapping_sub(self.count as u32);
        quote!(#site.wrapping_add(::core::line!().wrapping_mul(16)))
    }

    /// Deals with what a reference refers to, or a field of that. Gives the variable that saves it.
    fn borrowed(
        &mut self,
        variable: &Variable,
        field: Option<&Member>,
        treatment: Treatment,
        whole: Option<&Ident>,
        culprit: &str,
    ) -> Option<Ident> {
        let (data, run, support) =
            (borrow(variable, field, quote!(&)), hidden("run", 0), support());
        let [probe, kind, copier, saved] = self.choose(&data, field.is_some());
        let is_written = treatment == Treatment::Written;
        // A copy of the whole stands for its fields.
        let spared = whole.map_or(quote!(false), |whole| quote!(#whole.is_copied()));
        if whole.is_none() {
            self.hopes.push(quote!(#copier.allows(#kind, #probe, #is_written)));
        }
        if !is_written {
            let plain = match treatment {
                Treatment::Guessed if variable.exemption.is_some() => quote!(#spared),
                Treatment::Guessed => quote!(#spared || #kind.is_plain_through(#data)),
                _ => quote!(#spared || #copier.is_plain(#kind, #data)),
            };
            self.restore.extend(quote!(#run.require((#plain).then_some(()), #culprit);));
            return None;
        }
        let (site, target) = (self.site(), borrow(variable, field, quote!(&mut)));
        self.outside.extend(quote!(let mut #saved = #support::Saved::new(#kind, #copier, #probe);));
        self.saves.push(quote!((!#spared && #saved.save(#site, #data))));
        // The whole comes last, since it may only be compared.
        let rest = std::mem::take(&mut self.restore);
        self.restore =
            quote!(if !#spared { #run.require(#saved.restore(#target), #culprit); } #rest);
        Some(saved)
    }

    fn by_value(&mut self, input: &mut syn::PatType, culprit: &str) {
        let (run, support, given) = (hidden("run", 0), support(), hidden("given", self.count));
        let (name, is_name) = match &*input.pat {
            Pat::Ident(it) if it.by_ref.is_none() && it.subpat.is_none() => {
                (it.ident.clone(), true)
            }
            _ => (hidden("argument", self.count), false),
        };
        let pattern = std::mem::replace(&mut *input.pat, parse_quote!(#name));
        let data = quote!(&#name);
        let [probe, kind, copier, saved] = self.choose(&data, false);
        self.outside.extend(quote! {

            #[allow(unused_mut)]
            let mut #saved = #support::Saved::new(#kind, #copier, #probe);
            let mut #given = ::core::option::Option::Some(#name);
        });
        self.hopes.push(quote!(#copier.allows(#kind, #probe, true)));
        let value = hidden("value", self.count);
        self.inside.extend(quote!(let #value = #run.require(#saved.value(&mut #given), #culprit);));
        // A copy of a reference is not a copy of what it refers to.
        let plain = quote!(#run.is_first() || #copier.is_plain(#kind, &#value));
        self.inside.extend(quote!(#run.require((#plain).then_some(()), #culprit);));
        self.inside.extend(quote!(let #pattern = #value;));
        if is_name {
            let site = self.site();
            self.saves.push(quote!(#saved.save_value(#site, #data)));
        }
    }
}
