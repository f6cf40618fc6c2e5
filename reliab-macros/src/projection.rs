//! The structs of borrowed fields that `fields()` and `fields_mut()` return.

use proc_macro2::{Span, TokenStream};
use quote::{format_ident, quote};
use syn::{DeriveInput, Member, parse_quote};

use crate::failable::Shape;

pub(crate) fn expand(input: &DeriveInput, shape: &Shape<'_>) -> TokenStream {
    let library = crate::library(Span::call_site());
    let name = &input.ident;
    let (impl_generics, type_generics, bounds) = input.generics.split_for_impl();
    let (shared, shared_items) = variant(input, shape, false);
    let (mutable, mutable_items) = variant(input, shape, true);
    quote! {
        #shared
        #mutable
        #[automatically_derived]
        impl #impl_generics #library::failable::Project for #name #type_generics #bounds {
            #shared_items
            #mutable_items
        }
    }
}

/// The definition of one such struct, and its items in the impl of `Project`.
fn variant(input: &DeriveInput, shape: &Shape<'_>, mutable: bool) -> (TokenStream, TokenStream) {
    let library = crate::library(Span::call_site());
    let (access, associated, method, bare, label) = if mutable {
        (quote!(mut), quote!(FieldsMut), quote!(project_mut), quote!(__open_mut), quote!(label_mut))
    } else {
        (quote!(), quote!(Fields), quote!(project), quote!(__open), quote!(label))
    };
    let name = format_ident!("__{}{}", input.ident, associated.to_string());
    let mut generics = input.generics.clone();
    generics.params.insert(0, parse_quote!('__fields));
    generics.params.insert(generics.lifetimes().count(), parse_quote!(__Level));
    let (_, type_generics, bounds) = generics.split_for_impl();

    let level = format_ident!("level", span = Span::mixed_site());
    let (mut fields, mut values) = (quote!(), quote!());
    for part in &shape.parts {
        let (vis, ty, member, binding) =
            (&part.field.vis, &part.field.ty, &part.member, &part.binding);
        let prefix = part.field.ident.as_ref().map(|name| quote!(#name:));
        if part.is_structure {
            fields.extend(quote!(#vis #prefix &'__fields #ty,));
            values.extend(quote!(#member: #binding,));
        } else {
            fields.extend(quote!(#vis #prefix &'__fields #access #library::At<__Level, #ty>,));
            values.extend(quote!(#member: #level.#label(#binding),));
        }
    }
    let vis = &input.vis;
    let marker = quote!(::core::marker::PhantomData<&'__fields __Level>);
    let (definition, marker_member): (_, Member) = match shape.parts.first() {
        Some(first) if first.field.ident.is_none() => {
            (quote!((#fields #marker) #bounds;), shape.parts.len().into())
        }
        _ => (quote!(#bounds { #fields __level: #marker }), parse_quote!(__level)),
    };
    let pattern = shape.pattern();
    let items = quote! {
        type #associated<'__fields, __Level: #library::Level> = #name #type_generics where Self: '__fields;

        #[inline]
        fn #method<__Level: #library::Level>(
            this: &#access #library::At<__Level, Self>,
        ) -> Self::#associated<'_, __Level> {
            let (#pattern, #level) = unsafe { this.#bare() };
            #name { #values #marker_member: ::core::marker::PhantomData }
        }
    };
    (quote!(#[doc(hidden)] #vis struct #name #generics #definition), items)
}
