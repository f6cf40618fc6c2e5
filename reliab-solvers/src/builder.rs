//! The setters of a method's builder.

/// For each `name(argument: Type)`, a method that sets the field of that name.
macro_rules! setters {
    ($($(#[$doc:meta])* $name:ident($argument:ident: $ty:ty);)*) => {$(
        $(#[$doc])*
        #[must_use]
        pub const fn $name(mut self, $argument: $ty) -> Self {
            self.$name = $argument;
            self
        }
    )*};
}

pub(crate) use setters;
