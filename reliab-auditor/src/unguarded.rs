//! Reliable data that no seal covers. It is no door, so no baseline records it.

use serde_json::{Value, json};

use super::site::Site;

/// Why the data has no guard, as the library's note says it.
pub fn cause(site: &Site) -> &str {
    site.identity.check.as_deref().unwrap_or_default()
}

/// What to do about it.
fn advice(site: &Site) -> &'static str {
    match (cause(site), site.variable.as_deref()) {
        ("type", _) => {
            "no seal can see into its type; add `#[derive(Structure)]` to a type of your own, \
             and pass the data of a closure or a lock as arguments"
        }
        ("borrowed", _) => {
            "it may be mutably borrowed while a phase runs; write it in a statement of its own, \
             after the phase"
        }
        (_, Some("async" | "const")) => "such a function has no guards; call a plain one from it",
        _ => "it has opted out; remove `unguarded` to guard it",
    }
}

/// The name of the data, unless it is all of a function's.
fn variable(site: &Site) -> Option<&str> {
    site.variable.as_deref().filter(|name| !["unguarded", "async", "const"].contains(name))
}

/// In a line, such as ``unguarded in solve: `f`: …``.
pub fn summary(site: &Site) -> String {
    let function = site.identity.function.iter().map(|function| format!(" in {function}"));
    let name = variable(site).map_or("all its data".to_owned(), |name| format!("`{name}`"));
    format!("unguarded{}: {name}: {}", String::from_iter(function), advice(site))
}

/// The form for `--json`.
pub fn json(site: &Site, denied: bool) -> Value {
    json!({
        "file": site.identity.file,
        "line": site.line,
        "column": site.column,
        "package": site.identity.package,
        "function": site.identity.function,
        "variable": variable(site),
        "cause": cause(site),
        "advice": advice(site),
        "denied": denied,
    })
}
