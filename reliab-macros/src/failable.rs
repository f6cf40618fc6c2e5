//! `#[derive(Failable)]`.

use proc_macro2::{Span, TokenStream};
use quote::{format_ident, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Data, DeriveInput, Field, Fields, Generics, Ident, Member, parse_quote};

/// A field, and the variable that a pattern binds it to.
pub(crate) struct Part<'a> {
    pub(crate) field: &'a Field,
    pub(crate) member: Member,
    pub(crate) binding: Ident,
    pub(crate) is_structure: bool,
}

/// A struct, or one variant of an enum.
pub(crate) struct Shape<'a> {
    path: TokenStream,
    pub(crate) parts: Vec<Part<'a>>,
}

impl<'a> Shape<'a> {
    fn new(path: TokenStream, fields: &'a Fields) -> syn::Result<Self> {
        let part = |(i, (field, member)): (usize, (&'a Field, Member))| {
            let binding = format_ident!("field{i}", span = Span::mixed_site());
            Ok(Part { field, member, binding, is_structure: is_structure(field, "failable")? })
        };
        let parts = fields.iter().zip(fields.members()).enumerate().map(part);
        Ok(Self { path, parts: parts.collect::<syn::Result<_>>()? })
    }

    pub(crate) fn pattern(&self) -> TokenStream {
        self.build(|part| {
            let binding = &part.binding;
            quote!(#binding)
        })
    }

    fn build(&self, value: impl Fn(&Part<'_>) -> TokenStream) -> TokenStream {
        let path = &self.path;
        let members = self.parts.iter().map(|part| &part.member);
        let values = self.parts.iter().map(value);
        quote!(#path { #(#members: #values),* })
    }
}

pub(crate) fn is_structure(field: &Field, attribute: &str) -> syn::Result<bool> {
    let mut structure = false;
    for attr in field.attrs.iter().filter(|attr| attr.path().is_ident(attribute)) {
        attr.parse_nested_meta(|meta| {
            structure = meta.path.is_ident("structure");
            if structure { Ok(()) } else { Err(meta.error("expected `structure`")) }
        })?;
    }
    Ok(structure)
}

/// A struct, or each variant of an enum.
pub(crate) fn shapes<'a>(input: &'a DeriveInput, derived: &str) -> syn::Result<Vec<Shape<'a>>> {
    match &input.data {
        Data::Struct(data) => Ok(vec![Shape::new(quote!(Self), &data.fields)?]),
        Data::Enum(data) => {
            let shapes = data.variants.iter().map(|variant| {
                let name = &variant.ident;
                Shape::new(quote!(Self::#name), &variant.fields)
            });
            shapes.collect()
        }
        Data::Union(data) => {
            Err(syn::Error::new_spanned(data.union_token, format!("a union cannot be `{derived}`")))
        }
    }
}

pub(crate) fn expand(input: &DeriveInput) -> syn::Result<TokenStream> {
    let shapes = shapes(input, "Failable")?;
    let projection = (!shapes.is_empty()).then(|| crate::projection::expand(input, &shapes));
    let (failable, duplicate) = (failable(input, &shapes), duplicate(input, &shapes));
    let vote = matches!(input.data, Data::Struct(_)).then(|| vote(input, &shapes));
    let name = &input.ident;
    let (impl_generics, type_generics, bounds) = input.generics.split_for_impl();
    Ok(quote! {
        #[allow(unused_variables, private_bounds, dead_code, non_shorthand_field_patterns)]
        const _: () = {
            #failable
            #duplicate
            #vote
            #projection

            // With a `Drop` of its own, the type would match both of these.
            trait FailableTypesMustNotImplementDrop {}
            #[allow(drop_bounds)]
            impl<T: ::core::ops::Drop> FailableTypesMustNotImplementDrop for T {}
            impl #impl_generics FailableTypesMustNotImplementDrop for #name #type_generics #bounds {}
        };
    })
}

fn bounded(
    input: &DeriveInput,
    shapes: &[Shape<'_>],
    bound: impl Fn(&Part<'_>) -> TokenStream,
) -> Generics {
    let mut generics = input.generics.clone();
    for part in shapes.iter().flat_map(|shape| &shape.parts) {
        let bound = bound(part);
        generics.make_where_clause().predicates.push(parse_quote!(#bound));
    }
    generics
}

fn failable(input: &DeriveInput, shapes: &[Shape<'_>]) -> TokenStream {
    let library = crate::library(Span::call_site());
    let generics = bounded(input, shapes, |part| {
        let ty = &part.field.ty;
        let library = crate::library(ty.span());
        if part.is_structure {
            quote_spanned!(ty.span()=> #ty: ::core::marker::Send + ::core::marker::Sync)
        } else {
            quote_spanned!(ty.span()=> #ty: #library::Failable)
        }
    });
    let each_value = |method: TokenStream| {
        let arms = shapes.iter().map(|shape| {
            let pattern = shape.pattern();
            let values =
                shape.parts.iter().filter(|part| !part.is_structure).map(|part| &part.binding);
            quote!(#pattern => { #(#library::Failable::#method(#values, argument);)* })
        });
        quote!(match self { #(#arms)* })
    };
    let [visit, visit_mut, mark] = [quote!(visit), quote!(visit_mut), quote!(mark)].map(each_value);
    let each_field = |of_values: TokenStream, of_structure: TokenStream| {
        crate::structure::each_field(shapes, &of_structure, |part| {
            (!part.is_structure).then(|| quote!(#library::Failable::#of_values))
        })
    };
    let visit_structure = each_field(quote!(visit_structure), quote!(__show));
    let mend_structure = each_field(quote!(mend_structure), quote!(__mend));
    let visit_owned = each_field(quote!(__visit_owned), quote!(__owned));
    let survey = crate::survey::body(input, shapes, |part| !part.is_structure);
    let forward = quote!(#library::Failable::__survey(self, argument););
    let surveyed = crate::survey::implement(input, &generics, 0, &forward);
    let needs = |part: &Part<'_>| if part.is_structure { quote!(Shape) } else { quote!(Shaped) };
    let shaped = crate::survey::shape(input, shapes, quote!(Shaped), needs);
    let name = &input.ident;
    let (impl_generics, type_generics, bounds) = generics.split_for_impl();
    quote! {
        #surveyed
        #shaped
        #[automatically_derived]
        #[diagnostic::do_not_recommend]
        unsafe impl #impl_generics #library::Failable for #name #type_generics #bounds {
            fn visit(&self, argument: &mut #library::failable::Visitor<'_>) { #visit }
            fn visit_mut(&mut self, argument: &mut #library::failable::VisitorMut<'_>) { #visit_mut }
            #[inline]
            fn mark(&mut self, argument: #library::failable::Mark) {
                argument.__refuse_drop::<Self, _>();
                #mark
            }
            fn visit_structure(&self, argument: &mut #library::failable::StructureVisitor<'_>) {
                #visit_structure
            }
            fn mend_structure(&mut self, argument: &mut #library::failable::Patch<'_>) {
                #mend_structure
            }
            fn __visit_owned(&self, argument: &mut #library::failable::OwnedVisitor<'_>) {
                #visit_owned
            }
            fn __survey(&self, argument: &mut #library::__private::Surveyor<'_>) { #survey }
        }
    }
}

fn duplicate(input: &DeriveInput, shapes: &[Shape<'_>]) -> TokenStream {
    let library = crate::library(Span::call_site());
    // `for<'any>` makes a bound that does not hold leave the impl out, where it would be an error.
    let generics = bounded(input, shapes, |part| {
        let ty = &part.field.ty;
        if part.is_structure {
            quote!(for<'any> #ty: ::core::clone::Clone + ::core::marker::Send + ::core::marker::Sync)
        } else {
            quote!(for<'any> #ty: #library::failable::Duplicate)
        }
    });
    let arms = shapes.iter().map(|shape| {
        let pattern = shape.pattern();
        let copy = shape.build(|Part { binding, is_structure, .. }| {
            if *is_structure {
                quote!(::core::clone::Clone::clone(#binding))
            } else {
                quote!(#library::failable::Duplicate::duplicate(#binding))
            }
        });
        quote!(#pattern => #copy,)
    });
    let name = &input.ident;
    let (impl_generics, type_generics, bounds) = generics.split_for_impl();
    quote! {
        #[automatically_derived]
        unsafe impl #impl_generics #library::failable::Duplicate for #name #type_generics #bounds {
            #[inline]
            fn duplicate(&self) -> Self { match self { #(#arms)* } }
        }
    }
}

/// For a struct. The bits of an enum's variant cannot be reached.
fn vote(input: &DeriveInput, shapes: &[Shape<'_>]) -> TokenStream {
    let library = crate::library(Span::call_site());
    let mut generics = bounded(input, shapes, |part| {
        let ty = &part.field.ty;
        quote!(for<'any> #ty: #library::failable::Vote)
    });
    let copied = parse_quote!(for<'any> Self: #library::failable::Duplicate);
    generics.make_where_clause().predicates.push(copied);
    let members = shapes.iter().flat_map(|shape| &shape.parts).map(|part| &part.member);
    let [a, b, c, poll] = ["a", "b", "c", "poll"].map(|it| format_ident!("__{it}"));
    let name = &input.ident;
    let (impl_generics, type_generics, bounds) = generics.split_for_impl();
    quote! {
        #[automatically_derived]
        #[diagnostic::do_not_recommend]
        unsafe impl #impl_generics #library::failable::Vote for #name #type_generics #bounds {
            #[inline]
            fn vote([#a, #b, #c]: [&mut Self; 3], #poll: &mut #library::failable::Poll) {
                #(#library::failable::Vote::vote([&mut #a.#members, &mut #b.#members, &mut #c.#members], #poll);)*
            }
        }
    }
}
