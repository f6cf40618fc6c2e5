use super::*;

/// The cursor at the `@` in `marked`, which is taken out.
fn at(marked: &str) -> Cursor {
    let before = &marked[..marked.find('@').unwrap()];
    let line = before.split('\n').count();
    let column = before.rsplit('\n').next().unwrap().chars().count() + 1;
    Cursor::new(tokenize(&marked.replace('@', "")).unwrap(), line, column).unwrap()
}

fn read(marked: &str, detail: fn(&call::Call) -> Option<String>) -> Vec<String> {
    let calls = at(marked).calls(&Bindings::new());
    calls.iter().filter_map(detail).collect()
}

#[test]
fn the_scope_names_every_enclosing_item() {
    for (code, scope) in [
        ("fn a() {} mod m { fn f() { let c = || x.@e(); } }", "m::f"),
        ("impl<T> G<T, { 1 }> where T: X { fn f() { @e } }", "G<T, { 1 }>::f"),
        ("unsafe impl Tr<u8> for &G { const fn f() { @e } }", "<&G as Tr<u8>>::f"),
        ("impl X for [u8; 2] { fn f() -> impl Y { @e } }", "<[u8; 2] as X>::f"),
        ("trait T { fn g(); fn f(&self) { fn h() { @e } } }", "T::f::h"),
        ("static S: fn(u8) -> &'static str = @e;", "S"),
        ("fn f() { let p: *const T = g::<&'static T>(@e); }", "f"),
        ("fn a() {} @#[unreliable] pub fn f() {}", "f"),
        ("proptest! { #[test] fn f(n in 0..9) { @e } }", "f"),
        ("fn f() { let é = \"日本\"; } fn g() { @e }", "g"),
    ] {
        assert_eq!(at(code).scope(&Bindings::new()).join("::"), scope);
    }
}

#[test]
fn the_check_is_the_last_argument() {
    for (code, expected) in [
        ("x.@promote(Finite)", "Finite"),
        ("At::@promote(x, (A, B,),)", "(A, B)"),
        ("x.@promote_into(&mut y, new::<A, B>(1))", "new::<A, B>(1)"),
        ("@a::vote::<fn() -> u8, V<2>>(f, with(|a, b| a < b))", "with(|a, b| a < b)"),
        ("@vote(f, |a, b| a == b)", "|a, b| a == b"),
        ("x.@promote(\n a // why\n .b(0.0 ..= 1.0)\n)", "a.b(0.0 ..= 1.0)"),
    ] {
        assert_eq!(read(code, check), [expected]);
    }
}

#[test]
fn the_reason_is_the_first_string_literal() {
    for (code, expected) in [
        (r#"At::@endorse(f("no"), "yes")"#, &["yes"][..]),
        (r##"B::@new(r#"a "b""#, "second", f)"##, &[r#"a "b""#]),
        ("x.@endorse(\"one \\\n   line\")", &["one line"]),
        ("At::@endorse(x, why::PLOT)", &["`why::PLOT`"]),
        ("x.@endorse(why)", &["`why`"]),
        (r#"let f = At::@endorse; g(f(x, "a")); y.f("b"); let f = h; f("c")"#, &["a"]),
        (r#"apply(At::@endorse, ("no"))"#, &[]),
    ] {
        assert_eq!(read(code, reason), expected);
    }
}

#[test]
fn only_a_real_use_declaration_is_an_import() {
    assert!(at("#![no_std] pub use a::{b, @run as go};").is_import());
    assert!(at("macro_rules! m { () => { use $crate::@run; } }").is_import());
    assert!(!at("use a::b; fn f() -> impl X + use<> { @run() }").is_import());
    assert!(at("fn f() { if !{ use a::@run; true } {} }").is_import());
    assert!(!at("@#[expands_to_a_call] use a::b;").is_import());
    assert!(!at("fn f() { call!(use @run;) }").is_import());
}

#[test]
fn formatting_does_not_change_the_canonical_form() {
    let tight = canonical("with(|x|x.is_finite(),[1,2])");
    assert_eq!(canonical("with( |x| { x.is_finite() }, [1, 2,], )"), tight);
    assert_ne!(canonical("with(|x|x.is_finite(),[12])"), tight);
    assert_ne!(canonical(r#"f("a b")"#), canonical(r#"f("ab")"#));
}
