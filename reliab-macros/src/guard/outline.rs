//! A function's body, reduced to its variables and their uses.

use std::ops::Range;

use proc_macro2::Ident;
use syn::Member;

/// An index into [`Outline::variables`].
pub(super) type Id = usize;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Binding {
    /// A local, or an argument that is passed by value. Its type may be anything.
    Value,
    /// An argument of type `&T`.
    Shared,
    /// An argument that has the bound `Fn`.
    Function,
    /// An argument of type `&mut T`.
    Exclusive,
}

/// Why a variable gets no guard.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Exemption {
    /// It is plainly one number.
    Scalar,
    /// It has no data of its own, or is under `#[cfg]`.
    Quiet,
    /// It is marked `#[unguarded]`.
    OptedOut,
    /// It may be written through a borrow that the macro cannot follow.
    Borrowed,
}

pub(super) struct Variable {
    pub(super) name: Ident,
    pub(super) binding: Binding,
    pub(super) argument: bool,
    pub(super) exemption: Option<Exemption>,
    /// For a variable that is never assigned again: the uses that make its value, and the end of
    /// those in its scope.
    pub(super) origin: Option<(Range<usize>, usize)>,
    /// Whether it is an argument of a type whose methods may have any names.
    pub(super) is_users: bool,
    /// Whether a macro names it, which might define another that writes it unseen.
    pub(super) in_macro: bool,
    /// Whether it is declared with no value.
    pub(super) deferred: bool,
    /// Whether it refers to something with the bound `Fn`.
    pub(super) is_function: bool,
    /// Whether it is a closure that may run a phase.
    pub(super) waits: bool,
    /// Positions count the uses and calls in the order of the source.
    pub(super) declared: usize,
    /// For a use in a loop, the end of the loop.
    pub(super) last_use: usize,
}

impl Variable {
    pub(super) fn is_reference(&self) -> bool {
        matches!(self.binding, Binding::Shared | Binding::Exclusive)
    }
}

#[derive(Clone, PartialEq)]
pub(super) enum Access {
    Read,
    /// By value: a move, a copy or a mutable reborrow.
    Move,
    Change,
    /// A clause `expose(…)`.
    Expose,
    Assign,
    Append {
        is_push: bool,
    },
    /// A call of `extend` or the like, which the choice with this number says is the standard one or not.
    Extend(usize),
    /// A write through the index in this variable.
    Index(Ident),
    /// A call of a method, which the choice with this number says is `&self` or not.
    Method(usize),
}

/// Why a use is taken for a read, though it might be none.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Guess {
    /// The method's name is that of one which takes `&self`.
    Method,
    /// It takes a part by value, which copies it unless it is a `&mut`.
    Part,
}

#[derive(Clone)]
pub(super) struct Use {
    pub(super) variable: Id,
    /// The field that the place begins with.
    pub(super) field: Option<Member>,
    pub(super) access: Access,
    /// Whether it would not compile if any part of the variable, or of that field, were moved or
    /// mutably borrowed.
    pub(super) proves: bool,
    pub(super) guess: Option<Guess>,
    /// Whether it is within the arguments of a call that may run a phase, or is its receiver.
    pub(super) lent: bool,
    pub(super) is_receiver: bool,
    /// The number of branches, loops and closures around it.
    pub(super) level: usize,
    /// The variables in which a borrow that it takes may live on.
    pub(super) holders: Vec<Id>,
}

/// A point between statements, where code can be put.
#[derive(Clone, Default)]
pub(super) struct Gap {
    pub(super) number: usize,
    pub(super) position: usize,
    /// The variables that are in scope, shadowed or not, from the outermost on.
    pub(super) scope: Vec<Id>,
}

#[derive(Default)]
pub(super) struct Statement {
    pub(super) before: Gap,
    pub(super) level: usize,
    /// Its uses in [`Outline::uses`], of which those up to `header` come before its blocks.
    pub(super) uses: Range<usize>,
    pub(super) header: usize,
    /// The blocks that have gaps of their own.
    pub(super) blocks: Vec<Block>,
    pub(super) declares: Vec<Id>,
    pub(super) repeats: bool,
    /// Whether it may run a phase, and whether it shows one or a door.
    pub(super) waits: bool,
    pub(super) shows_phase: bool,
    /// Whether it has `break` or `continue`.
    pub(super) jumps: bool,
    /// Whether it is `place = value;`, so that its last use is of that place.
    pub(super) assigns: bool,
    /// Whether it is `variable.push(…);` or the like, whose arguments cannot write the variable.
    pub(super) appends: bool,
    pub(super) has_macro: bool,
    /// Whether it has a block, a closure or a macro outside its phases.
    pub(super) nests: bool,
    /// Each name outside its phases that may be a variable's.
    pub(super) names: Vec<String>,
    /// Whether it ends the function, and only wraps up some variables as the result.
    pub(super) hands_out: bool,
}

#[derive(Default)]
pub(super) struct Block {
    /// The variables of a pattern that leads into it.
    pub(super) declares: Vec<Id>,
    pub(super) statements: Vec<Statement>,
    /// There is none after a last expression.
    pub(super) end: Option<Gap>,
}

/// The body of a closure that shows a phase. Its own variables are guarded as a function's are.
pub(super) struct Closure {
    pub(super) block: Block,
    /// The gaps for the choices of its guards: to declare them, and to settle them.
    pub(super) choices: [usize; 2],
}

#[derive(Default)]
pub(super) struct Outline {
    pub(super) variables: Vec<Variable>,
    pub(super) uses: Vec<Use>,
    /// The positions at which a phase may run.
    pub(super) waits: Vec<usize>,
    pub(super) closures: Vec<Closure>,
    pub(super) gaps: usize,
    /// The number of choices of [`Access::Method`] and [`Access::Extend`].
    pub(super) methods: usize,
    /// Whether the function shows no phase and no door, so that they can only be in what it calls.
    pub(super) is_blind: bool,
    /// Whether `self` is moved in a way that a closure which runs twice cannot allow.
    pub(super) moves_self: bool,
}

impl Outline {
    /// A variable with fields is a struct, whose methods may mean anything.
    pub(super) fn distrust_methods_of_structs(&mut self) {
        for id in 0..self.variables.len() {
            let changes =
                !self.fields(id).is_empty() && self.variables[id].binding != Binding::Shared;
            let by_method = |it: &&mut Use| {
                changes
                    && it.variable == id
                    && it.guess == Some(Guess::Method)
                    && it.field.is_none()
            };
            let access =
                if self.variables[id].is_reference() { Access::Change } else { Access::Move };
            self.uses
                .iter_mut()
                .filter(by_method)
                .for_each(|it| (it.access, it.guess) = (access.clone(), None));
        }
    }

    pub(super) fn uses_of(&self, variable: Id) -> impl Iterator<Item = &Use> {
        self.uses.iter().filter(move |it| it.variable == variable)
    }

    /// Whether the borrows in a variable can last to the end of its scope with no harm. That is so if
    /// they are all of arguments, which nothing else uses for that long.
    pub(super) fn may_outlive_its_uses(&self, variable: Id) -> bool {
        let Variable { argument, origin, .. } = &self.variables[variable];
        let lends_freely = |lent: &Use, later: &[Use]| {
            let lender = &self.variables[lent.variable];
            let apart = |it: &Use| {
                let fields = it.field.as_ref().zip(lent.field.as_ref());
                it.variable != lent.variable
                    || (lender.name == "self" && fields.is_some_and(|(a, b)| a != b))
            };
            match (lender.exemption, lender.binding) {
                (Some(Exemption::Scalar), _) => lent.holders.is_empty(),
                (None, Binding::Shared) => true,
                (None, Binding::Exclusive) => later.iter().all(apart),
                _ => false,
            }
        };
        *argument
            || origin.as_ref().is_some_and(|(uses, end)| {
                self.uses[uses.clone()]
                    .iter()
                    .all(|lent| lends_freely(lent, &self.uses[uses.end..*end]))
            })
    }

    /// The fields of a variable that the function names.
    pub(super) fn fields(&self, variable: Id) -> Vec<Member> {
        let mut fields = Vec::new();
        for field in self.uses_of(variable).filter_map(|it| it.field.as_ref()) {
            if !fields.contains(field) {
                fields.push(field.clone());
            }
        }
        fields
    }
}

pub(crate) fn member_name(member: &Member) -> String {
    match member {
        Member::Named(name) => syn::ext::IdentExt::unraw(name).to_string(),
        Member::Unnamed(index) => index.index.to_string(),
    }
}
