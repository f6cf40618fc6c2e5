//! Recording the use of a variable, or of a place within one.

use super::outline::{Access, Binding, Exemption, Guess, Id, Use, member_name};
use super::reader::Reader;
use syn::visit_mut::VisitMut;
use syn::{Expr, Member, UnOp};

/// A variable and what is taken of it, as in `grid.cells[i].mass`.
pub(super) struct Path {
    pub(super) variable: Id,
    pub(super) field: Option<Member>,
    /// What follows the variable, or that field.
    pub(super) rest: Vec<Step>,
}

#[derive(PartialEq)]
pub(super) enum Step {
    Field,
    Index { hoisted: bool },
    Deref,
}

impl Path {
    pub(super) fn is_indexed(&self) -> bool {
        self.rest.iter().any(|step| matches!(step, Step::Index { .. }))
    }
}

impl Reader {
    /// The place that `expr` names, if it begins with a variable.
    pub(super) fn path(&self, expr: &Expr) -> Option<Path> {
        let (base, step) = match expr {
            Expr::Path(it) if it.qself.is_none() => {
                let variable = self.find(&it.path.get_ident()?.to_string())?;
                return Some(Path { variable, field: None, rest: Vec::new() });
            }
            Expr::Paren(it) => return self.path(&it.expr),
            Expr::Group(it) => return self.path(&it.expr),
            Expr::Field(it) => (&it.base, Step::Field),
            Expr::Index(it) => {
                let is_hoisted =
                    |name| matches!(&*it.index, Expr::Path(it) if it.path.is_ident(name));
                (&it.expr, Step::Index { hoisted: self.hoisted.as_ref().is_some_and(is_hoisted) })
            }
            Expr::Unary(it) if matches!(it.op, UnOp::Deref(_)) => (&it.expr, Step::Deref),
            _ => return None,
        };
        let mut path = self.path(base)?;
        let variable = &self.outline.variables[path.variable];
        let is_bare = matches!(**base, Expr::Path(_));
        match expr {
            Expr::Field(it) if is_bare && !variable.deferred && !self.conditional => {
                // `v` and `r#v` are one field.
                let is_same = |known: &Member| member_name(known) == member_name(&it.member);
                let known = self.outline.fields(path.variable).into_iter().find(is_same);
                path.field = known.or(Some(it.member.clone()));
            }
            // The guard of a reference is on what it refers to.
            Expr::Unary(_) if is_bare && variable.is_reference() => {}
            _ => path.rest.push(step),
        }
        Some(path)
    }

    /// Records a use of `expr` as a place, or else reads it as a value.
    pub(super) fn place(&mut self, expr: &mut Expr, access: Access) {
        let Some(path) = self.path(expr) else { return self.visit_expr_mut(expr) };
        let argument = self.outline.variables[path.variable].is_reference();
        let is_part = path.field.is_some() || !matches!(expr, Expr::Path(_) | Expr::Paren(_));
        let by_value = access == Access::Move;
        let access = match (access, path.rest.first()) {
            // Nothing can be moved out of a reference or an element.
            (Access::Move, _) if argument && is_part => Access::Read,
            (Access::Move, _) if path.is_indexed() => Access::Read,
            (access @ (Access::Read | Access::Move), _) | (access, None) => access,
            (_, Some(Step::Index { hoisted: true })) => {
                self.hoisted.clone().map_or(Access::Change, Access::Index)
            }
            _ => Access::Change,
        };
        let proves = !path.rest.contains(&Step::Field);

        let guessed = by_value && access == Access::Read && !path.is_indexed() && !self.in_phase;
        self.record(path.variable, path.field, access, proves).guess =
            guessed.then_some(Guess::Part);
        self.indices(expr);
    }

    fn indices(&mut self, place: &mut Expr) {
        match place {
            Expr::Paren(it) => self.indices(&mut it.expr),
            Expr::Group(it) => self.indices(&mut it.expr),
            Expr::Field(it) => self.indices(&mut it.base),
            Expr::Unary(it) => self.indices(&mut it.expr),
            Expr::Index(it) => {
                self.indices(&mut it.expr);
                self.within(Vec::new(), |this| this.visit_expr_mut(&mut it.index));
            }
            _ => {}
        }
    }

    pub(super) fn record(
        &mut self,
        id: Id,
        field: Option<Member>,
        mut access: Access,
        proves: bool,
    ) -> &mut Use {
        let mut holders = self.holders.clone();
        let variable = &mut self.outline.variables[id];
        if self.in_phase {
            access = Access::Read;
        }
        for capture in self.captures.iter().filter(|capture| id < capture.first_variable) {
            holders.extend(&capture.holders);
            // The index is a variable of the closure.
            if let Access::Index(_) = access {
                access = Access::Change;
            }
            if capture.moves {
                self.outline.moves_self |= variable.name == "self";
                access = Access::Move;
            }
        }
        if variable.binding == Binding::Shared {
            access = Access::Read;
        }
        if self.conditional && variable.deferred {
            variable.exemption.get_or_insert(Exemption::Quiet);
        }
        self.position += 1;
        variable.last_use = self.position;
        if variable.waits {
            self.outline.waits.push(self.position);
        }
        holders.retain(|&holder| {
            let holder = &self.outline.variables[holder];
            !holder.argument && holder.exemption != Some(Exemption::Scalar)
        });
        let proves = proves && !self.conditional;
        let (level, last) = (self.level, self.outline.uses.len());
        self.outline.uses.push(Use {
            variable: id,
            field,
            access,
            proves,
            guess: None,
            is_receiver: false,
            lent: self.lending,
            level,
            holders,
        });
        &mut self.outline.uses[last]
    }

    pub(super) fn exempt(&mut self, id: Id) {
        let variable = &mut self.outline.variables[id];
        if variable.binding != Binding::Shared {
            variable.exemption.get_or_insert(Exemption::Borrowed);
        }
    }

    pub(super) fn wait(&mut self) {
        self.position += 1;
        self.outline.waits.push(self.position);
    }
}
