//! Reading a call of a method: whether it reads its receiver, or may write it.

use super::access::last_name;
use super::outline::{Access, Binding, Exemption, Guess};
use super::reader::Reader;
use super::uses::Path;
use super::{hidden, names, support, unreached};
use proc_macro2::TokenStream;
use quote::quote;
use syn::visit_mut::VisitMut;
use syn::{Expr, ExprMethodCall, parse_quote};

impl Reader {
    pub(super) fn method_call(&mut self, expr: &mut Expr) {
        let Expr::MethodCall(call) = expr else { return };
        let name = call.method.to_string();
        self.phases += usize::from(names::is_door(&name));
        let keeps = !names::keeps_nothing(&name);
        let mut holders = if keeps { self.holders.clone() } else { Vec::new() };
        let eager = std::mem::replace(&mut self.eager, false);
        self.eager = eager || names::is_eager(&name);
        let (mut trial, mut items, lending) = (None, None, self.lending);
        if let Some(path) = self.path(&call.receiver) {
            let variable = &self.outline.variables[path.variable];
            let (is_owned, is_scalar) =
                (!variable.is_reference(), variable.exemption == Some(Exemption::Scalar));
            let own = variable.is_users && path.field.is_none() && path.rest.is_empty();
            if !is_scalar && (own || names::may_wait(&name)) {
                self.wait();
                self.lending = own || call.args.iter().any(|it| matches!(it, Expr::Reference(_)));
            }
            let access = match () {
                () if !own && names::reads(&name) => Access::Read,
                () if names::extends(&name)
                    && path.rest.is_empty()
                    && call.args.len() == 1
                    && self.may_rewrite() =>
                {
                    items = Some((self.outline.methods, self.borrow(&path)));
                    self.outline.methods += 1;
                    Access::Extend(self.outline.methods - 1)
                }
                () if names::extends(&name) => Access::Change,
                () if names::appends(&name) => Access::Append { is_push: name == "push" },
                () if !own && names::changes(&name) => Access::Change,
                () => {
                    trial = self.trial(&path, call);
                    match trial {
                        Some(_) => Access::Method(self.outline.methods - 1),
                        None if is_owned && !path.is_indexed() => Access::Move,
                        None => Access::Change,
                    }
                }
            };
            if names::leaks_pointer(&name) {
                self.exempt(path.variable);
            }
            let (stores, first) = (!names::stores_nothing(&name), self.outline.uses.len());
            let guessed = access == Access::Read && !self.in_phase;
            self.within(holders.clone(), |this| this.place(&mut call.receiver, access));
            self.outline.uses[first].is_receiver = true;
            if guessed {
                self.outline.uses[first].guess = Some(Guess::Method);
            }
            holders.extend(stores.then_some(path.variable));
        } else {
            self.within(holders.clone(), |this| this.visit_expr_mut(&mut call.receiver));
        }
        self.eager = names::is_eager(&name) || eager;
        self.within(holders, |this| call.args.iter_mut().for_each(|it| this.visit_expr_mut(it)));
        (self.eager, self.lending) = (eager, lending);
        if let Some((number, vector)) = items {
            let (probe, items, value) =
                (hidden("trial", number), &call.args[0], hidden("items", 0));
            if name == "extend" {
                let link = unreached(&quote!(#probe.is_of(&(#vector, &#value, ()));));
                call.args[0] = parse_quote!(match #items { #value => { #link #value } });
            } else {
                trial = Some(unreached(&quote!(#probe.is_of(&(#vector,));)));
            }
        }
        if let Some(trial) = trial {
            let result = hidden("result", 0);
            *expr = parse_quote!((match #call { #[allow(unreachable_code, clippy::diverging_sub_expression)] #result => { #trial #result } }));
        }
    }

    fn may_rewrite(&self) -> bool {
        !(self.in_phase || self.in_macro || self.conditional)
    }

    fn borrow(&self, path: &Path) -> TokenStream {
        super::signature::borrow(
            &self.outline.variables[path.variable],
            path.field.as_ref(),
            quote!(&),
        )
    }

    /// Code that lets the compiler say whether a method of an argument takes `&self`.
    ///
    /// It makes the same call on a shared reference, with a method of that name in scope which is found
    /// only if the real one does not fit. The two calls have the same type if it does.
    fn trial(&mut self, path: &Path, call: &ExprMethodCall) -> Option<TokenStream> {
        let variable = &self.outline.variables[path.variable];
        let eligible = variable.binding == Binding::Exclusive
            && path.rest.is_empty()
            && call.turbofish.is_none()
            && self.may_rewrite()
            && !names::is_ambiguous(&call.method.to_string())
            && call.args.iter().all(|argument| self.has_own_type(argument));
        if !eligible {
            return None;
        }
        let (place, method, arguments, support) =
            (self.borrow(path), &call.method, &call.args, support());
        let parameters = arguments.iter().map(|_| quote!(_: impl Sized));
        let (probe, result) = (hidden("trial", self.outline.methods), hidden("result", 0));
        self.outline.methods += 1;
        Some(unreached(&quote! {
            #[allow(dead_code, non_snake_case)]
            trait __Changes {
                fn #method(&mut self, #(#parameters),*) -> #support::Changes { #support::Changes }
            }
            impl<T: ?Sized> __Changes for &T {}
            #probe.is_of(&(&#result, &(#place).#method(#arguments)));
        }))
    }

    /// Whether the type of an argument can be inferred without that of its parameter.
    fn has_own_type(&self, expr: &Expr) -> bool {
        let own = |expr: &Expr| self.has_own_type(expr);
        match expr {
            Expr::Lit(_) => true,
            Expr::Path(it) => {
                self.path(expr).is_some() || !last_name(&it.path).contains(char::is_lowercase)
            }
            Expr::Reference(it) => own(&it.expr),
            Expr::Paren(it) => own(&it.expr),
            Expr::Unary(it) => own(&it.expr),
            Expr::Cast(it) => own(&it.expr) && super::reader::is_primitive(&it.ty),
            Expr::Field(it) => own(&it.base),
            Expr::Index(it) => own(&it.expr) && own(&it.index),
            Expr::Binary(it) => own(&it.left) && own(&it.right),
            Expr::Range(it) => it.start.iter().chain(&it.end).all(|end| own(end)),
            Expr::MethodCall(it) => {
                it.args.is_empty()
                    && ["len", "get"].iter().any(|name| it.method == name)
                    && own(&it.receiver)
            }
            _ => false,
        }
    }
}
