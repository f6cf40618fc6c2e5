//! The attributes and derives of reliab. Use them through `reliab` or `reliab-core`.

mod block;
mod clauses;
mod escapes;
mod failable;
mod function;
mod guard;
mod projection;
mod refreshable;
mod structure;
mod survey;

use proc_macro::TokenStream;
use proc_macro2::Span;
use syn::{Ident, ItemFn, parse_macro_input};

/// Runs a function's body as an unreliable phase. Inside a [`#[reliable]`](macro@reliable)
/// function it also goes on a block, a loop or a `let`.
///
/// A phase reads the reliable data around it and writes none. It returns unreliable data, `()`, or
/// a tuple of them. On a block, clauses name what it may change:
///
/// | clause | takes | inside the phase |
/// |---|---|---|
/// | `expose(a, m)` | `Refreshable<T>`, `Constant<T>`, or a [struct of them](macro@Refreshable) | `&mut Exposed<T>`; refreshed when the phase ends |
/// | `write(z)` | `Unreliable<T>` or `PhaseLocal<T>` | `&mut Unreliable<T>` or `&mut T` |
/// | `take(u)` | `Unreliable<T>` | the value itself |
/// | `sandbox(limits)` | a `Sandbox` | the block gives an `Outcome` |
///
/// An entry is a variable, or `name = place`, as in `write(z = self.z)`. A function needs no
/// clauses for its `&mut` and `Unreliable` parameters, and takes `expose(a)` for a
/// `&mut` one that is a struct of refreshable parts, or whose type is behind an alias.
///
/// A function guards the arguments that it reads, as a [`#[reliable]`](macro@reliable) one does,
/// unless it has the clause `unguarded`.
#[proc_macro_attribute]
pub fn unreliable(arguments: TokenStream, item: TokenStream) -> TokenStream {
    let clauses = parse_macro_input!(arguments as clauses::Clauses);
    let function = parse_macro_input!(item as ItemFn);
    finish(function::expand(clauses, function))
}

/// Guards a function's reliable data against real bit flips, and lets its body hold
/// [`#[unreliable]`](macro@unreliable) blocks, which stable Rust otherwise has no syntax for.
///
/// The arguments, and the variables that wait while a phase may run, are sealed between the statements
/// that write them. Damage is mended, and the function runs again if it may have read it. If its
/// arguments do not allow that, it panics. The manual's page on guards has the details.
///
/// `#[reliable(unguarded)]` opts the function out, and `#[unguarded]` an argument or a `let`.
///
/// rustfmt deletes the attribute from `|| #[unreliable] { x.norm() }`, and keeps it if the closure has
/// braces of its own. So that form gets a warning.
#[proc_macro_attribute]
pub fn reliable(arguments: TokenStream, item: TokenStream) -> TokenStream {
    let word = parse_macro_input!(arguments as Option<Ident>);
    if let Some(word) = word.as_ref().filter(|&word| word != guard::OPT_OUT) {
        return finish(Err(syn::Error::new(word.span(), "expected `unguarded`, or nothing")));
    }
    let mut function = parse_macro_input!(item as ItemFn);
    guard::expand(&mut function, guard::Role::Reliable, word.map(|word| word.span()));
    quote::quote!(#function).into()
}

/// Lets a struct or an enum of numbers be `Unreliable` or `Refreshable`, and a struct of fixed size
/// `Replicated`.
///
/// A field marked `#[failable(structure)]` is never exposed to faults, and can be of any
/// `Send + Sync` type. It is sealed with the values if its type is [`Structure`](macro@Structure).
/// Reach the fields with `fields()` and `fields_mut()`. For an enum they give one with the same
/// variants, which an alias of `<Enum as Project>::Fields<'a, L>` can name. The type cannot implement
/// `Drop`, which would see its bare values.
#[proc_macro_derive(Failable, attributes(failable))]
pub fn derive_failable(item: TokenStream) -> TokenStream {
    finish(failable::expand(&parse_macro_input!(item)))
}

/// Lets a struct or an enum be sealed and mended when it is a `#[failable(structure)]` field.
///
/// Each field whose type is `Structure` is sealed, and the others, such as a closure or a `Mutex`,
/// are left out. A field of a generic type needs the bound `Structure` to be sealed.
#[proc_macro_derive(Structure)]
pub fn derive_structure(item: TokenStream) -> TokenStream {
    finish(structure::expand(&parse_macro_input!(item)))
}

/// Lets a struct of `Refreshable` parts be exposed as one, as an incomplete LU is its two factors.
///
/// In a phase that says `expose(m)`, `m` has the same fields, each of them `Exposed`, and
/// `phase::step(&mut *m)` offers them all to faults. Its type is `phase::ExposedParts<'_, M>`. A
/// part may be such a struct itself. A field marked `#[refreshable(structure)]` stays reliable, and
/// the phase gets a shared reference to it.
#[proc_macro_derive(Refreshable, attributes(refreshable))]
pub fn derive_refreshable(item: TokenStream) -> TokenStream {
    finish(refreshable::expand(&parse_macro_input!(item)))
}

fn finish(expansion: syn::Result<proc_macro2::TokenStream>) -> TokenStream {
    expansion.unwrap_or_else(syn::Error::into_compile_error).into()
}

/// The path of the crate that holds the types, under the name that the user's manifest gives it.
fn library(span: Span) -> proc_macro2::TokenStream {
    let name = Ident::new(&library_name(), span);
    quote::quote_spanned!(span=> ::#name)
}

#[cfg(feature = "renamed")]
fn library_name() -> String {
    use proc_macro_crate::{FoundCrate, crate_name};

    let found = ["reliab-core", "reliab"].into_iter().find_map(|package| {
        Some(match crate_name(package).ok()? {
            FoundCrate::Itself => package.replace('-', "_"),
            FoundCrate::Name(name) => name,
        })
    });
    found.unwrap_or_else(|| "reliab".to_owned())
}

#[cfg(not(feature = "renamed"))]
fn library_name() -> String {
    "reliab_core".to_owned()
}
