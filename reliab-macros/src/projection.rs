//! The types of borrowed fields that `fields()` and `fields_mut()` return.

use proc_macro2::{Span, TokenStream};
use quote::{format_ident, quote};
use syn::{Data, DeriveInput, Member, parse_quote};

use crate::failable::Shape;

pub(crate) fn expand(input: &DeriveInput, shapes: &[Shape<'_>]) -> TokenStream {
    let library = crate::library(Span::call_site());
    let name = &input.ident;
    let (impl_generics, type_generics, bounds) = input.generics.split_for_impl();
    let (shared, shared_items) = borrowed(input, shapes, false);
    let (mutable, mutable_items) = borrowed(input, shapes, true);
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

/// The definition of one such type, and its items in the impl of `Project`.
fn borrowed(
    input: &DeriveInput,
    shapes: &[Shape<'_>],
    mutable: bool,
) -> (TokenStream, TokenStream) {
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
    // The declarations of a shape's fields, and their values.
    let project = |shape: &Shape<'_>| {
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
        (fields, values)
    };
    let is_tuple = |shape: &Shape<'_>| shape.parts.iter().any(|part| part.field.ident.is_none());
    let marker = quote!(::core::marker::PhantomData<&'__fields __Level>);
    let (definition, arms) = if let Data::Enum(data) = &input.data {
        let (mut variants, mut arms) = (quote!(), quote!());
        for (shape, variant) in shapes.iter().zip(data.variants.iter().map(|it| &it.ident)) {
            let ((fields, values), pattern) = (project(shape), shape.pattern());
            variants.extend(match is_tuple(shape) {
                true => quote!(#variant(#fields),),
                false if shape.parts.is_empty() => quote!(#variant,),
                false => quote!(#variant { #fields },),
            });
            arms.extend(quote!(#pattern => #name::#variant { #values },));
        }
        // No match needs an arm for a variant that has no values.
        let unused = quote!(__Level(::core::convert::Infallible, #marker));
        (quote!(enum #name #generics #bounds { #variants #unused }), arms)
    } else {
        let ((fields, values), pattern) = (project(&shapes[0]), shapes[0].pattern());
        let (body, member): (_, Member) = match is_tuple(&shapes[0]) {
            true => (quote!((#fields #marker) #bounds;), shapes[0].parts.len().into()),
            false => (quote!(#bounds { #fields __level: #marker }), parse_quote!(__level)),
        };
        let arm = quote!(#pattern => #name { #values #member: ::core::marker::PhantomData });
        (quote!(struct #name #generics #body), arm)
    };
    let items = quote! {
        type #associated<'__fields, __Level: #library::Level> = #name #type_generics where Self: '__fields;

        #[inline]
        fn #method<__Level: #library::Level>(
            this: &#access #library::At<__Level, Self>,
        ) -> Self::#associated<'_, __Level> {
            let (this, #level) = unsafe { this.#bare() };
            match this { #arms }
        }
    };
    let vis = &input.vis;
    (quote!(#[doc(hidden)] #vis #definition), items)
}
