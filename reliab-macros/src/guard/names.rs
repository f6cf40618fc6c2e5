//! What the usual methods, functions and macros do, by their names.

fn is_in(list: &str, name: &str) -> bool {
    list.split_whitespace().any(|known| known == name)
}

/// Takes `&self` on each type that can be guarded, unless a user gives the name another meaning.
pub(super) fn reads(method: &str) -> bool {
    const STANDARD: &str = "len is_empty iter chunks chunks_exact windows first last get contains \
        split_at split_first split_last as_slice as_ptr as_ref as_deref as_str as_bytes to_vec \
        to_owned to_string clone concat is_some is_none is_ok is_err binary_search capacity keys values";
    const OURS: &str = "try_get to_unreliable to_vector zeros_like elements entries fields as_level \
        norm dot shape rows columns row column sparsity nonzeros product product_of";
    is_in(STANDARD, method) || is_in(OURS, method)
}

/// Takes `&mut self`.
pub(super) fn changes(method: &str) -> bool {
    const NAMES: &str = "fill fill_with copy_from_slice clone_from_slice copy_within swap reverse \
        rotate_left rotate_right sort sort_by sort_unstable sort_unstable_by truncate clear \
        reserve retain axpy combine divide";
    is_in(NAMES, method)
}

/// A method that may run a phase, if it is called on a variable.
pub(super) fn may_wait(method: &str) -> bool {
    method.starts_with("product")
        || !(reads(method) || changes(method) || appends(method) || is_door(method))
}

/// On a `Vec` it leaves the elements that are there.
pub(super) fn appends(method: &str) -> bool {
    is_in("push append", method) || extends(method)
}

/// It appends too, but only for some types.
pub(super) fn extends(method: &str) -> bool {
    is_in("extend extend_from_slice", method)
}

/// Gives a pointer through which the receiver may be written at any later time.
pub(super) fn leaks_pointer(method: &str) -> bool {
    is_in("as_mut_ptr as_mut_ptr_range", method)
}

pub(super) fn is_door(method: &str) -> bool {
    is_in("promote promote_into vote endorse", method)
}

/// Keeps no borrow of its receiver or of its arguments, in its result or in its receiver.
pub(super) fn keeps_nothing(method: &str) -> bool {
    const NAMES: &str = "for_each sum count any all position len is_empty is_some is_none is_ok \
        is_err norm dot to_vector zeros_like";
    is_door(method) || is_in(NAMES, method)
}

/// Keeps no borrow of its arguments in its receiver.
pub(super) fn stores_nothing(method: &str) -> bool {
    keeps_nothing(method) || reads(method) || changes(method) || is_in("apply precondition", method)
}

/// Has finished with every closure in its chain when it returns.
pub(super) fn is_eager(name: &str) -> bool {
    is_in("collect from_iter find find_map fold try_fold try_for_each run install", name)
}

/// May be there for a value and for a reference alike, so that trying one says nothing of the other.
pub(super) fn is_ambiguous(method: &str) -> bool {
    const NAMES: &str = "add sub mul div rem neg not borrow borrow_mut deref deref_mut by_ref read \
        write flush try_into min max clamp bitand bitor bitxor shl shr";
    method.starts_with("into") || method.starts_with("as_") || is_in(NAMES, method)
}

/// A function that runs no phase, unless one of its arguments does.
pub(super) fn is_plain(function: &str) -> bool {
    const NAMES: &str = "new from default with_capacity zeros from_fn from_iter from_ref from_mut \
        that drop swap take replace min max black_box";
    function.starts_with(char::is_uppercase) || is_in(NAMES, function)
}

/// A macro that only borrows its arguments.
pub(super) fn formats(name: &str) -> bool {
    const NAMES: &str = "print println eprint eprintln format format_args panic unreachable assert \
        assert_eq assert_ne debug_assert debug_assert_eq debug_assert_ne";
    is_in(NAMES, name)
}

/// A macro that never returns.
pub(super) fn diverges(name: &str) -> bool {
    is_in("panic unreachable todo unimplemented", name)
}

/// A type whose methods are those of the standard library or of this one.
pub(super) fn is_container(name: &str) -> bool {
    is_in(
        "Vec VecDeque Box String Option Vector GenericArray At Reliable Unreliable Refreshable Csr Dense",
        name,
    )
}

pub(super) fn is_primitive(name: &str) -> bool {
    is_in("bool char f32 f64 i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize", name)
}
