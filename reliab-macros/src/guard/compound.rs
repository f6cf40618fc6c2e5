//! Reading the loops, branches and closures whose statements have gaps of their own.

use super::glance::{self, Glance};
use super::outline::{Closure, Exemption, Id, Statement};
use super::reader::{Capture, Reader};
use crate::block;
use proc_macro2::TokenStream;
use syn::visit_mut::VisitMut;
use syn::{Expr, ExprClosure, Local, Pat, Stmt, parse_quote};

impl Reader {
    /// Reads `let … = loop { … };` as a loop, if it is one whose gaps are worth having.
    pub(super) fn local_loop(&mut self, local: &mut Local, outline: &mut Statement) -> bool {
        let Some(init) = local.init.as_mut().filter(|it| it.diverge.is_none()) else {
            return false;
        };
        let is_plain =
            matches!(&*init.expr, Expr::Loop(it) if it.attrs.is_empty()) && local.attrs.is_empty();
        if !is_plain || !self.may_hold_phase(&init.expr) {
            return false;
        }
        let declared = self.variables(&local.pat, false, None);
        let outer = std::mem::replace(&mut self.statement_holders, declared.clone());
        self.compound(&mut init.expr, outline);
        self.statement_holders = outer;
        self.declare(&declared);
        outline.declares = declared;
        true
    }

    /// Reads a statement that has blocks of its own, if it is one whose gaps are worth having.
    pub(super) fn compound(&mut self, expr: &mut Expr, outline: &mut Statement) -> bool {
        if block::attributes(expr).is_some_and(|attrs| !attrs.is_empty()) {
            return false;
        }
        let is_loop = matches!(expr, Expr::Loop(_) | Expr::While(_) | Expr::ForLoop(_));
        if is_loop && !self.may_hold_phase(expr) {
            return false;
        }
        // The condition of a `while` is then a statement, before which there is a gap.
        if let Expr::While(it) = expr {
            let (label, condition, body) = (&it.label, &it.cond, &it.body);
            *expr = parse_quote!(#label loop { if #condition #body else { break } });
        }
        let (outer, start) = (self.scope.len(), self.position);
        // It stands for the temporaries of the header, which live to the end of the statement.
        let temporary = self.variable(super::hidden("temporary", 0), Some(Exemption::Quiet));
        self.scope.push(temporary);
        let mut branches: Vec<(Vec<Id>, &mut syn::Block)> = Vec::new();
        match expr {
            Expr::Block(it) => branches.push((Vec::new(), &mut it.block)),
            Expr::Loop(it) => branches.push((Vec::new(), &mut it.body)),
            Expr::ForLoop(it) => {
                let declared = self.counters(it);
                let holders = [&declared[..], &[temporary]].concat();
                self.within(holders, |this| this.visit_expr_mut(&mut it.expr));
                branches.push((declared, &mut it.body));
            }
            Expr::If(it) => {
                self.within(vec![temporary], |this| this.condition(&mut it.cond));
                branches.push((self.scope.split_off(outer + 1), &mut it.then_branch));
                branches.extend(it.else_branch.as_mut().map(|(_, it)| (Vec::new(), as_block(it))));
            }
            Expr::Match(it) if it.arms.iter().all(|arm| arm.attrs.is_empty()) => {
                let arms = self.within(vec![temporary], |this| this.arms(it));
                branches.extend(
                    arms.into_iter()
                        .zip(&mut it.arms)
                        .map(|(declared, arm)| (declared, as_block(&mut arm.body))),
                );
            }
            _ => {
                self.scope.pop();
                return false;
            }
        }
        (outline.header, outline.repeats) = (self.outline.uses.len(), is_loop);
        self.loops += usize::from(is_loop);
        for (declared, body) in branches {
            if let (true, Some(Stmt::Expr(_, end))) = (is_loop, body.stmts.last_mut()) {
                end.get_or_insert_default();
            }
            outline.blocks.push(self.branch(|this| this.block(body, declared)));
        }
        self.loops -= usize::from(is_loop);
        self.scope.truncate(outer);
        self.position += 1;
        self.outline.variables[temporary].last_use = self.position;
        if is_loop {
            self.close_loop(start);
        }
        true
    }

    /// Guards between the statements of a tight loop would cost more than the loop.
    pub(super) fn may_hold_phase(&self, expr: &Expr) -> bool {
        let glance = Glance::at(expr);
        let is_main_loop = self.outline.is_blind && self.loops == 0;
        let is_kernel = matches!(expr, Expr::ForLoop(it) if glance::writes_by_counter(it));
        let calls = glance.calls || glance.lends;
        glance.phase || (calls && (glance.tries || is_main_loop)) || (glance.lends && !is_kernel)
    }

    /// What a loop uses is needed until it ends.
    pub(super) fn close_loop(&mut self, start: usize) {
        self.position += 1;
        for &id in &self.scope {
            let variable = &mut self.outline.variables[id];
            if variable.last_use > start {
                variable.last_use = self.position;
            }
        }
    }

    pub(super) fn closure(&mut self, closure: &mut ExprClosure) {
        let (outer, first_variable) = (self.scope.len(), self.outline.variables.len());
        let holders = if self.eager { Vec::new() } else { self.holders.clone() };
        self.captures.push(Capture {
            first_variable,
            holders,
            moves: closure.capture.is_some() && !self.in_phase,
        });
        let inputs = closure.inputs.iter();
        // A parameter with no type may get one only from a later call.
        let untyped = |input: &Pat| (!matches!(input, Pat::Type(_))).then_some(Exemption::Quiet);
        let declared =
            Vec::from_iter(inputs.flat_map(|input| self.variables(input, false, untyped(input))));
        let guarded = Glance::at(&closure.body).phase
            && !self.in_phase
            && !self.in_macro
            && closure.asyncness.is_none();
        let hoisted = self.hoisted.take();
        self.branch(|this| {
            this.within(Vec::new(), |this| match &mut *closure.body {
                Expr::Block(body) if guarded && body.attrs.is_empty() && body.label.is_none() => {
                    let block = this.block(&mut body.block, declared);
                    let [(declare, first), (settle, last)] = [this.mark(), this.mark()];
                    let statements = &body.block;
                    body.block =
                        parse_quote!({ #first if true #statements else { #last loop {} } });
                    let choices = [declare, settle];
                    this.outline.closures.push(Closure { block, choices });
                }
                body => {
                    this.declare(&declared);
                    this.visit_expr_mut(body);
                }
            })
        });
        self.hoisted = hoisted;
        self.captures.pop();
        self.scope.truncate(outer);
    }
}

fn as_block(expr: &mut Expr) -> &mut syn::Block {
    if !matches!(expr, Expr::Block(it) if it.attrs.is_empty() && it.label.is_none()) {
        let value = std::mem::replace(expr, Expr::Verbatim(TokenStream::new()));
        let mut block: syn::Block = parse_quote!({});
        block.stmts.push(Stmt::Expr(value, None));
        *expr = Expr::Block(syn::ExprBlock { attrs: Vec::new(), label: None, block });
    }
    let Expr::Block(it) = expr else { unreachable!("it has just been made one") };
    &mut it.block
}
