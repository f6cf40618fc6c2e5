//! Moving the index of `x[index] = …` or `x[index].method(…)` into a variable of its own, so that the
//! guard of `x` and the write are sure to see the same one.

use syn::visit_mut::VisitMut;
use syn::{BinOp, Expr, Ident, Stmt, parse_quote};

use super::access::is_compound;
use super::glance::Glance;
use super::outline::{Access, Exemption, Use};
use super::reader::Reader;

impl Reader {
    /// The index's name and the statement that declares it, if that changes nothing.
    pub(super) fn hoist(&mut self, statement: &mut Stmt) -> Option<(Ident, Stmt)> {
        let Stmt::Expr(expr, _) = statement else { return None };
        let (place, first) = match expr {
            Expr::Assign(it) => (&mut it.left, Some(&*it.right)),
            Expr::Binary(it) if is_compound(&it.op) => (&mut it.left, Some(&*it.right)),
            Expr::MethodCall(it) if it.attrs.is_empty() => (&mut it.receiver, None),
            _ => return None,
        };
        let index = first_index(place)?;
        // The right side of an assignment comes first. It may change the index, or leave before it.
        let may_leave = first.is_some_and(|value| Glance::at(value).leaves);
        if !is_simple(index, may_leave) || first.is_some_and(|value| self.changes(value, index)) {
            return None;
        }
        let name = super::hidden("index", self.outline.gaps);
        let value = std::mem::replace(index, parse_quote!(#name));
        Some((name.clone(), parse_quote!(let #name = #value;)))
    }

    /// Whether `value` may change what `index` reads.
    fn changes(&mut self, value: &Expr, index: &Expr) -> bool {
        let (reads, writes) = (self.uses_in(index), self.uses_in(value));
        let variables = &self.outline.variables;
        let conflict = |read: &Use, write: &Use| {
            let fields = read.field.as_ref().zip(write.field.as_ref());
            let is_scalar = variables[read.variable].exemption == Some(Exemption::Scalar);
            let is_harmless = match write.access {
                // The index may be moved, and then nothing could borrow it.
                Access::Read => read.access == Access::Read || is_scalar,
                Access::Move => read.access == Access::Move && write.proves && !write.is_receiver,
                _ => false,
            };
            read.variable == write.variable && fields.is_none_or(|(a, b)| a == b) && !is_harmless
        };
        let is_lent = |read: &Use| {
            let lends = |it: &Use| it.access == Access::Change && !it.holders.is_empty();
            self.outline.uses_of(read.variable).any(lends)
        };
        let is_own_part =
            |read: &Use| read.field.is_some() && !variables[read.variable].is_reference();
        let is_exposed =
            !is_arithmetic(index) || reads.iter().any(|it| is_lent(it) || is_own_part(it));
        (Glance::at(value).runs_code && is_exposed)
            || reads.iter().any(|read| writes.iter().any(|write| conflict(read, write)))
    }

    /// The uses in an expression, which is left unread.
    fn uses_in(&mut self, expr: &Expr) -> Vec<Use> {
        let (first, in_macro) =
            (self.outline.uses.len(), std::mem::replace(&mut self.in_macro, true));
        let moves_self = self.outline.moves_self;
        self.visit_expr_mut(&mut expr.clone());
        (self.in_macro, self.outline.moves_self) = (in_macro, moves_self);
        self.outline.uses.split_off(first)
    }
}

/// Whether it only reads and computes, and if it must be `total`, in no way that is likely to panic.
fn is_simple(index: &Expr, total: bool) -> bool {
    let simple = |part: &Expr| is_simple(part, total);
    match index {
        Expr::Path(_) | Expr::Lit(_) => true,
        Expr::Paren(it) => simple(&it.expr),
        Expr::Cast(it) => simple(&it.expr),
        Expr::Unary(it) => simple(&it.expr),
        Expr::Field(it) => simple(&it.base),
        Expr::Range(it) => it.start.iter().chain(&it.end).all(|end| simple(end)),
        Expr::MethodCall(it) => it.method == "len" && it.args.is_empty() && simple(&it.receiver),
        Expr::Index(it) => !total && simple(&it.expr) && simple(&it.index),
        Expr::Binary(it) => {
            let allowed = if total {
                matches!(it.op, BinOp::Add(_) | BinOp::Mul(_))
            } else {
                !is_compound(&it.op)
            };
            allowed && simple(&it.left) && simple(&it.right)
        }
        _ => false,
    }
}

/// Whether it computes with variables and their fields alone, so that no call can change it unseen.
fn is_arithmetic(index: &Expr) -> bool {
    match index {
        Expr::Path(_) | Expr::Lit(_) => true,
        Expr::Field(it) => matches!(*it.base, Expr::Path(_)),
        Expr::Paren(it) => is_arithmetic(&it.expr),
        Expr::Cast(it) => is_arithmetic(&it.expr),
        Expr::Range(it) => it.start.iter().chain(&it.end).all(|end| is_arithmetic(end)),
        Expr::Binary(it) => is_arithmetic(&it.left) && is_arithmetic(&it.right),
        _ => false,
    }
}

/// The index that is applied to a variable, or to a field of one, in a longer place.
fn first_index(place: &mut Expr) -> Option<&mut Expr> {
    let is_base = |expr: &Expr| match expr {
        Expr::Field(field) => field.attrs.is_empty() && matches!(*field.base, Expr::Path(_)),
        other => matches!(other, Expr::Path(it) if it.attrs.is_empty()),
    };
    match place {
        Expr::Index(it) if !it.attrs.is_empty() => None,
        Expr::Index(it) => match is_base(&it.expr) {
            true => Some(&mut it.index),
            false => first_index(&mut it.expr),
        },
        Expr::Field(it) if it.attrs.is_empty() => first_index(&mut it.base),
        _ => None,
    }
}
