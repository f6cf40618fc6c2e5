//! Reading a function's signature, and wrapping its body in a call that can run it again.

use std::hash::{DefaultHasher, Hash, Hasher};

use proc_macro2::{Ident, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::visit_mut::{self, VisitMut};
use syn::{Attribute, FnArg, ItemFn, Member, Pat, ReceiverKind, ReturnType, Type, parse_quote};

use super::access::last_name;
use super::arguments::Wrapper;
use super::outline::{Binding, Exemption, Id, Variable};
use super::plan::Plan;
use super::reader::{Reader, is_primitive};
use super::{hidden, is_conditional, names, support, take_opt_out};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Role {
    Reliable,
    /// The body is one phase.
    Phase,
}

pub(super) fn wrap(function: &mut ItemFn, role: Role) {
    let mut reader = Reader::for_body(&function.block);
    let (mut culprit, lends) = (None, returns_borrow(&function.sig.output));
    let mut arguments = Vec::new();
    let bounds = (
        function.sig.generics.to_token_stream(),
        function.sig.generics.where_clause.to_token_stream(),
    );
    for input in &mut function.sig.inputs {
        let declared = declare(input, &[&bounds.0, &bounds.1], &mut reader);
        let exclusive =
            declared.iter().any(|&id| reader.outline.variables[id].binding == Binding::Exclusive);
        // What such an argument has lent may outlive a run, so that it cannot be lent to a second.
        let lasting = exclusive && (lends || has_lifetime(input));
        let takes_self = matches!(input, FnArg::Receiver(_))
            && reader.outline.variables[declared[0]].binding == Binding::Value;
        if lasting || takes_self || is_conditional(attributes(input)) {
            culprit.get_or_insert(name(input));
        }
        for &id in declared.iter().filter(|_| exclusive && lends) {
            reader.outline.variables[id].exemption.get_or_insert(Exemption::Borrowed);
        }
        arguments.push(declared);
    }
    reader.keeps_self = culprit.is_some();
    let block = reader.block(&mut function.block, arguments.concat());
    let mut outline = reader.outline;
    outline.distrust_methods_of_structs();
    let exclusive_self = outline
        .variables
        .first()
        .is_some_and(|it| it.name == "self" && it.binding == Binding::Exclusive);
    let culprit = culprit.or((outline.moves_self && exclusive_self).then(|| "self".to_owned()));

    let mut hasher = DefaultHasher::new();
    function.sig.ident.hash(&mut hasher);
    let mut wrapper = Wrapper { site: hasher.finish() as u32, ..Wrapper::default() };
    if culprit.is_none() {
        for (input, declared) in function.sig.inputs.iter_mut().zip(&arguments) {
            wrapper.argument(input, declared, &outline);
        }
    }
    let Wrapper { outside, hopes, saves, restore, inside, site, .. } = wrapper;
    let (run, support, name) = (hidden("run", 0), support(), function.sig.ident.to_string());
    let prepare = (!saves.is_empty()).then(|| quote!(#run.prepare(|| #(#saves)|*);));
    let body = Plan::new(&outline, role, site).carry_out(
        &block,
        prepare.unwrap_or_default(),
        &mut function.block,
    );
    let (result, never) = result_type(&function.sig.output);
    let closure = quote!(|#run| -> #result { if !#run.is_first() { #restore } #inside #body });
    let mut call = match culprit {
        Some(culprit) => quote!(#support::call_once(#name, #culprit, #closure)),
        None => quote!(#support::call(#name, true #(&& #hopes)*, #closure)),
    };
    if never {
        call = quote!(match #call {});
    }
    function.block.stmts = vec![super::reader::verbatim(quote!(#outside #call))];
}

/// The variables of an argument.
fn declare(input: &mut FnArg, bounds: &[&TokenStream], reader: &mut Reader) -> Vec<Id> {
    let exemption = match take_opt_out(attributes(input)) {
        true => Some(Exemption::OptedOut),
        false => is_conditional(attributes(input)).then_some(Exemption::Quiet),
    };
    let is_users = match &*input {
        FnArg::Receiver(_) => true,
        FnArg::Typed(it) => matches!(&*it.ty, Type::Reference(it) if it.mutability.is_some()
            && matches!(&*it.elem, Type::Path(it) if !names::is_container(&last_name(&it.path)))),
    };
    let by = |mutable: bool| if mutable { Binding::Exclusive } else { Binding::Shared };
    let (declared, binding) = match input {
        FnArg::Receiver(it) => {
            let binding = match &it.kind {
                ReceiverKind::Reference(_, _, mutability) => by(mutability.is_some()),
                _ => Binding::Value,
            };
            (vec![reader.variable(Ident::new("self", it.self_token.span), exemption)], binding)
        }
        FnArg::Typed(it) => {
            let is_name = matches!(&*it.pat, Pat::Ident(it) if it.mutability.is_none() && it.by_ref.is_none() && it.subpat.is_none());
            let binding = match &*it.ty {
                Type::Reference(ty) if is_name => by(ty.mutability.is_some()),
                ty if is_name && is_function(ty, bounds) => Binding::Function,
                _ => Binding::Value,
            };
            let exemption = exemption.or(is_primitive(&it.ty).then_some(Exemption::Scalar));
            let declared = reader.variables(&it.pat, false, exemption);
            if matches!(&*it.ty, Type::Reference(ty) if ty.mutability.is_none() && is_function(&ty.elem, bounds))
            {
                declared.iter().for_each(|&id| reader.outline.variables[id].is_function = true);
            }
            (declared, binding)
        }
    };
    for &id in &declared {
        let variable = &mut reader.outline.variables[id];
        (variable.binding, variable.argument, variable.is_users) = (binding, true, is_users);
    }
    declared
}

/// A borrow of a variable or of its field. For a reference it is of what that refers to.
pub(super) fn borrow(variable: &Variable, field: Option<&Member>, how: TokenStream) -> TokenStream {
    let name = &variable.name;
    match (field, variable.binding) {
        (Some(field), _) => quote!(#how #name.#field),
        (None, Binding::Shared | Binding::Exclusive) => quote!(#how *#name),
        (None, _) => quote!(#how #name),
    }
}

pub(super) fn attributes(input: &mut FnArg) -> &mut Vec<Attribute> {
    match input {
        FnArg::Receiver(it) => &mut it.attrs,
        FnArg::Typed(it) => &mut it.attrs,
    }
}

pub(super) fn name(input: &FnArg) -> String {
    match input {
        FnArg::Receiver(_) => "self".to_owned(),
        FnArg::Typed(it) => match &*it.pat {
            Pat::Ident(it) => it.ident.to_string(),
            pattern => pattern.to_token_stream().to_string(),
        },
    }
}

fn mentions(tokens: TokenStream, test: &dyn Fn(&TokenTree) -> bool) -> bool {
    tokens.into_iter().any(|token| match &token {
        TokenTree::Group(group) => mentions(group.stream(), test),
        _ => test(&token),
    })
}

fn has_lifetime(input: &FnArg) -> bool {
    match input {
        FnArg::Receiver(it) => matches!(it.kind, ReceiverKind::Reference(_, Some(_), _)),
        FnArg::Typed(it) => matches!(&*it.ty, Type::Reference(it) if it.lifetime.is_some()),
    }
}

/// Whether the result may borrow from an argument.
fn returns_borrow(output: &ReturnType) -> bool {
    let text = output
        .to_token_stream()
        .to_string()
        .replace("& 'static", "")
        .replace("&'static", "")
        .replace("'static", "");
    text.contains(['&', '\''])
        || mentions(
            output.to_token_stream(),
            &|it| matches!(it, TokenTree::Ident(it) if it == "impl"),
        )
}

/// Whether the type is a function, or has the bound `Fn`: calling it changes nothing, as a rule.
fn is_function(ty: &Type, bounds: &[&TokenStream]) -> bool {
    let is_fn = |tokens: TokenStream| {
        tokens.into_iter().any(|it| matches!(it, TokenTree::Ident(it) if it == "Fn"))
    };
    match ty {
        Type::FnPtr(_) => true,
        Type::Paren(it) => is_function(&it.elem, bounds),
        Type::ImplTrait(_) | Type::TraitObject(_) => is_fn(ty.to_token_stream()),
        Type::Path(it) => it
            .path
            .get_ident()
            .is_some_and(|name| bounds.iter().any(|it| is_fn(bounds_of(name, it)))),
        _ => false,
    }
}

/// The tokens after each `name:` in a list of bounds, up to the next comma.
fn bounds_of(name: &Ident, list: &TokenStream) -> TokenStream {
    let tokens = Vec::from_iter(list.clone());
    let is_punct =
        |token: &TokenTree, mark| matches!(token, TokenTree::Punct(it) if it.as_char() == mark);
    let parts = tokens.split(|token| is_punct(token, ','));
    let own = parts.filter(|part| {
        let colon = part.iter().position(|token| is_punct(token, ':'));
        matches!(colon.and_then(|colon| part[..colon].last()), Some(TokenTree::Ident(it)) if it == name)
    });
    own.flatten().cloned().collect()
}

/// The result's type as a closure can name it, and whether it is `!`.
fn result_type(output: &ReturnType) -> (Type, bool) {
    struct Infer;

    impl VisitMut for Infer {
        fn visit_type_mut(&mut self, ty: &mut Type) {
            match ty {
                Type::ImplTrait(_) => *ty = parse_quote!(_),
                _ => visit_mut::visit_type_mut(self, ty),
            }
        }
    }

    match output {
        ReturnType::Default => (parse_quote!(()), false),
        ReturnType::Type(_, ty) if matches!(**ty, Type::Never(_)) => {
            (parse_quote!(::core::convert::Infallible), true)
        }
        ReturnType::Type(_, ty) => {
            let mut ty = (**ty).clone();
            Infer.visit_type_mut(&mut ty);
            (ty, false)
        }
    }
}
