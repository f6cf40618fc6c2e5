//! The part of each derive that shows a type to the guards, and to the audit.

use proc_macro2::{Span, TokenStream};
use quote::quote;
use syn::{Data, DeriveInput, Generics, parse_quote};

use crate::failable::{Part, Shape};

/// The body of a method that shows each field to the surveyor `argument`. The fields for which
/// `is_value` holds are `Failable`.
pub(crate) fn body(
    input: &DeriveInput,
    shapes: &[Shape<'_>],
    is_value: impl Fn(&Part<'_>) -> bool,
) -> TokenStream {
    let library = crate::library(Span::call_site());
    let arms = shapes.iter().map(|shape| {
        let pattern = shape.pattern();
        let fields = shape.parts.iter().map(|part| {
            let (binding, name) = (&part.binding, crate::guard::member_name(&part.member));
            let survey = match is_value(part) {
                true => quote!(#library::Failable::__survey),
                false => quote!(#library::__private::Probe::of(#binding).field().survey),
            };
            quote!(if !except.contains(&#name) { #survey(#binding, argument); })
        });
        quote!(#pattern => { #(#fields)* })
    });
    let variants = matches!(input.data, Data::Enum(_)).then(|| quote!(argument.hidden();));
    quote! {
        #variants
        let except = argument.fields();
        match self { #(#arms)* }
    }
}

/// The implementation of `Survey` by the derive with this number.
pub(crate) fn implement(
    input: &DeriveInput,
    generics: &Generics,
    derive: u8,
    body: &TokenStream,
) -> TokenStream {
    let (library, name) = (crate::library(Span::call_site()), &input.ident);
    let (mut any, mut borrows) = (generics.clone(), quote!(true));
    if generics.lifetimes().next().is_none() {
        any.params.push(parse_quote!(const __BORROWS: #library::__private::Flag));
        borrows = quote!(__BORROWS);
    }
    let ((impl_generics, ..), (_, type_generics, bounds)) =
        (any.split_for_impl(), generics.split_for_impl());
    quote! {
        #[automatically_derived]
        #[allow(unused_variables, non_shorthand_field_patterns)]
        unsafe impl #impl_generics #library::__private::Survey<#library::__private::Derived<#derive, #borrows>>
            for #name #type_generics #bounds
        {
            fn survey(&self, argument: &mut #library::__private::Surveyor<'_>) { #body }
        }
    }
}

/// Implements `marker`, which is `Shaped` or `Shape`, if each field has the trait that `needs` gives.
pub(crate) fn shape(
    input: &DeriveInput,
    shapes: &[Shape<'_>],
    marker: TokenStream,
    needs: impl Fn(&Part<'_>) -> TokenStream,
) -> TokenStream {
    let (library, name) = (crate::library(Span::call_site()), &input.ident);
    let mut generics = input.generics.clone();
    for part in shapes.iter().flat_map(|shape| &shape.parts) {
        let (ty, needed) = (&part.field.ty, needs(part));
        // `for<'any>` makes a bound that does not hold leave the impl out.
        let bound = parse_quote!(for<'any> #ty: #library::__private::#needed);
        generics.make_where_clause().predicates.push(bound);
    }
    let (impl_generics, type_generics, bounds) = generics.split_for_impl();
    quote! {
        #[automatically_derived]
        #[allow(private_bounds)]
        impl #impl_generics #library::__private::#marker for #name #type_generics #bounds {}
    }
}
