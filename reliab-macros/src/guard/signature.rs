//! A function's arguments, and the call that gives them to its body once or again.

use std::hash::{DefaultHasher, Hash, Hasher};

use proc_macro2::{Ident, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::visit_mut::{self, VisitMut};
use syn::{Attribute, FnArg, ItemFn, Member, Pat, ReceiverKind, ReturnType, Type, parse_quote};

use super::access::last_name;
use super::outline::{Access, Binding, Exemption, Guess, Id, Outline, Variable};
use super::plan::Plan;
use super::reader::{Reader, is_primitive};
use super::{hidden, is_conditional, names, support, take_opt_out};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Role {
    Reliable,
    /// The body is one phase.
    Phase,
}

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
struct Wrapper {
    /// Before the first run.
    outside: TokenStream,
    /// Conditions on types, which say whether a second run is likely to be possible.
    hopes: Vec<TokenStream>,
    /// Expressions that save an argument, and are true if they did.
    saves: Vec<TokenStream>,
    /// At the start of each run but the first.
    restore: TokenStream,
    /// At the start of each run.
    inside: TokenStream,
    /// The number of arguments and fields that have been dealt with.
    count: usize,
    site: u32,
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

impl Wrapper {
    fn argument(&mut self, input: &mut FnArg, declared: &[Id], outline: &Outline) {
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
        if mentions(
            input.ty.to_token_stream(),
            &|token| matches!(token, TokenTree::Punct(it) if "&'".contains(it.as_char())),
        ) {
            // A copy of a reference is not a copy of what it refers to.
            let plain = quote!(#run.is_first() || #kind.is_plain_through(&#value));
            self.inside.extend(quote!(#run.require((#plain).then_some(()), #culprit);));
        }
        self.inside.extend(quote!(let #pattern = #value;));
        if is_name {
            let site = self.site();
            self.saves.push(quote!(#saved.save_value(#site, #data)));
        }
    }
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

fn name(input: &FnArg) -> String {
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
