//! `#[derive(Refreshable)]`.

use proc_macro2::{Span, TokenStream};
use quote::{format_ident, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Data, DeriveInput, Field, Ident, Member, parse_quote};

use crate::failable::is_structure;

struct Part<'a> {
    field: &'a Field,
    member: Member,
    /// The type parameter that stands for the field in the struct of views.
    parameter: Ident,
    is_structure: bool,
}

pub(crate) fn expand(input: &DeriveInput) -> syn::Result<TokenStream> {
    let refuse = |message| Err(syn::Error::new_spanned(&input.ident, message));
    let Data::Struct(data) = &input.data else {
        return refuse(
            "only a struct can derive `Refreshable`: derive `Failable`, and wrap the value in `Refreshable`",
        );
    };
    let mut parts = Vec::new();
    for (i, (field, member)) in data.fields.iter().zip(data.fields.members()).enumerate() {
        parts.push(Part {
            field,
            member,
            parameter: format_ident!("__Part{i}"),
            is_structure: is_structure(field, "refreshable")?,
        });
    }
    if parts.iter().all(|part| part.is_structure) {
        return refuse("this struct has no `Refreshable` part to expose");
    }
    let views = format_ident!("__{}Exposed", input.ident);
    let (definition, exposure) = (define_views(input, &views, &parts), expose(input, &parts));
    let survey =
        crate::survey::body(input, &crate::failable::shapes(input, "Refreshable")?, |_| false);
    let surveyed = crate::survey::implement(input, &input.generics, 2, &survey);
    Ok(quote! {
        #surveyed
        #[allow(dead_code, private_bounds, clippy::type_complexity)]
        const _: () = { #definition #exposure };
    })
}

/// Nested pairs, so that there is no limit to their number.
fn nest(items: impl DoubleEndedIterator<Item = TokenStream>) -> TokenStream {
    let pair = |rest, item| quote!((#item, #rest));
    items.rev().reduce(pair).unwrap_or_default()
}

/// The body of an impl of `Expose`, for the struct itself or for the struct of its views.
fn loan(parts: &[Part<'_>], of_views: bool) -> TokenStream {
    let library = crate::library(Span::call_site());
    let types = nest(parts.iter().map(|part| {
        let (field, parameter) = (&part.field.ty, &part.parameter);
        let ty = if of_views { quote!(#parameter) } else { quote!(#field) };
        if part.is_structure {
            quote!(#library::__private::Shared<'__loan, #ty>)
        } else {
            quote!(<#ty as #library::phase::Expose>::Loan<'__loan>)
        }
    }));
    let loans = nest(parts.iter().map(|part| {
        let member = &part.member;
        if part.is_structure {
            quote!(#library::__private::Shared(&self.#member))
        } else {
            quote!(#library::phase::Expose::loan(&mut self.#member))
        }
    }));
    quote! {
        type Loan<'__loan> = #library::__private::Assembled<#types, __Assembler> where Self: '__loan;

        #[inline]
        fn loan(&mut self) -> Self::Loan<'_> {
            #library::__private::Assembled::new(#loans)
        }
    }
}

fn expose(input: &DeriveInput, parts: &[Part<'_>]) -> TokenStream {
    let library = crate::library(Span::call_site());
    let mut generics = input.generics.clone();
    for part in parts {
        let ty = &part.field.ty;
        let library = crate::library(ty.span());
        let bound = if part.is_structure {
            quote_spanned!(ty.span()=> #ty: ::core::marker::Sync)
        } else {
            quote_spanned!(ty.span()=> #ty: #library::phase::Expose)
        };
        generics.make_where_clause().predicates.push(parse_quote!(#bound));
    }
    let (impl_generics, type_generics, bounds) = generics.split_for_impl();
    let (name, body) = (&input.ident, loan(parts, false));
    quote! {
        #[automatically_derived]
        #[diagnostic::do_not_recommend]
        impl #impl_generics #library::phase::Expose for #name #type_generics #bounds { #body }
    }
}

/// The struct that a phase sees. It can be offered to faults, and exposed again to a nested phase.
fn define_views(input: &DeriveInput, views: &Ident, parts: &[Part<'_>]) -> TokenStream {
    let library = crate::library(Span::call_site());
    let parameters: Vec<_> = parts.iter().map(|part| &part.parameter).collect();
    let fields = parts.iter().map(|Part { field, parameter, .. }| {
        let (vis, name) = (&field.vis, field.ident.iter());
        quote!(#vis #(#name:)* #parameter)
    });
    let fields = match parts[0].member {
        Member::Named(_) => quote!({ #(#fields),* }),
        Member::Unnamed(_) => quote!((#(#fields),*);),
    };
    let members = parts.iter().map(|part| &part.member);
    let bindings: Vec<_> =
        (0..parts.len()).map(|i| format_ident!("view{i}", span = Span::mixed_site())).collect();
    let pattern = nest(bindings.iter().map(|binding| quote!(#binding)));
    let nested = nest(parameters.iter().map(|parameter| quote!(#parameter)));

    let (kept, exposed): (Vec<_>, Vec<_>) = parts.iter().partition(|part| part.is_structure);
    let offers =
        nest(exposed.iter().map(
            |Part { member, .. }| quote!(#library::__private::Offer::offer(&mut self.#member)),
        ));
    let kept = kept.iter().map(|part| &part.parameter);
    let exposed: Vec<_> = exposed.iter().map(|part| &part.parameter).collect();
    let arguments = parts.iter().map(|part| {
        let parameter = &part.parameter;
        if part.is_structure { quote!(&'__view #parameter) } else { quote!(#parameter) }
    });
    let (vis, generics, again) = (&input.vis, quote!(<#(#parameters),*>), loan(parts, true));
    quote! {
        #[doc(hidden)]
        #vis struct #views #generics #fields

        #[doc(hidden)]
        #vis struct __Assembler;

        impl #generics #library::__private::Assemble<#nested> for __Assembler {
            type Whole = #views #generics;

            #[inline]
            fn assemble(#pattern: #nested) -> Self::Whole {
                #views { #(#members: #bindings),* }
            }
        }

        impl #generics #library::__private::Offer for #views #generics
        where #(#exposed: #library::__private::Offer),*
        {
            fn offer(&mut self) -> impl #library::phase::Targets<#library::UnreliableLevel> {
                #offers
            }
        }

        impl #generics #library::__private::Group for #views #generics
        where #(#exposed: #library::__private::Offer),* {}

        #[diagnostic::do_not_recommend]
        impl<'__view, #(#parameters),*> #library::phase::Expose for #views<#(#arguments),*>
        where #(#exposed: #library::phase::Expose,)* #(#kept: ::core::marker::Sync,)*
        { #again }
    }
}
