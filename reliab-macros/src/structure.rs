//! `#[derive(Structure)]`, and the part of `#[derive(Failable)]` that reaches the structure.

use proc_macro2::{Span, TokenStream};
use quote::quote;
use syn::DeriveInput;

use crate::failable::{Part, Shape, shapes};

/// The body of a method that passes `argument` to each field. `value` gives the call for a field of
/// values. For any other, `method` goes to its `Structure`, or does nothing if it has none.
pub(crate) fn each_field(
    shapes: &[Shape<'_>],
    method: &TokenStream,
    value: impl Fn(&Part<'_>) -> Option<TokenStream>,
) -> TokenStream {
    let library = crate::library(Span::call_site());
    let arms = shapes.iter().map(|shape| {
        let pattern = shape.pattern();
        let calls = shape.parts.iter().map(|part| {
            let (ty, binding) = (&part.field.ty, &part.binding);
            let callee = value(part).unwrap_or(quote!(#library::__private::Field::<#ty>::#method));
            quote!(#callee(#binding, argument);)
        });
        quote!(#pattern => { #(#calls)* })
    });
    quote! {
        #[allow(unused_imports)]
        use #library::__private::Opaque as _;
        match self { #(#arms)* }
    }
}

pub(crate) fn expand(input: &DeriveInput) -> syn::Result<TokenStream> {
    let library = crate::library(Span::call_site());
    let shapes = shapes(input, "Structure")?;
    let [show, mend, owned] = [quote!(__show), quote!(__mend), quote!(__owned)]
        .map(|method| each_field(&shapes, &method, |_| None));
    let name = &input.ident;
    let (impl_generics, type_generics, bounds) = input.generics.split_for_impl();
    let survey = crate::survey::body(input, &shapes, |_| false);
    let surveyed = crate::survey::implement(input, &input.generics, 1, &survey);
    // Which variant an enum is says more than a size does.
    let shape = matches!(input.data, syn::Data::Struct(_))
        .then(|| crate::survey::shape(input, &shapes, quote!(Shape), |_| quote!(Shape)));
    Ok(quote! {
        #surveyed
        #shape
        #[automatically_derived]
        #[allow(unused_variables, non_shorthand_field_patterns)]
        unsafe impl #impl_generics #library::Structure for #name #type_generics #bounds {
            fn show_bytes(&self, argument: &mut #library::failable::StructureVisitor<'_>) { #show }
            fn mend_bytes(&mut self, argument: &mut #library::failable::Patch<'_>) { #mend }
            fn __show_owned(&self, argument: &mut #library::failable::OwnedVisitor<'_>) { #owned }
        }
    })
}
