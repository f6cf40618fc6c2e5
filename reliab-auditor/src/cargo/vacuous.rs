//! Promotions whose check cannot fail, such as `Finite` on integers.
//!
//! A deprecation warning does not say at which types a door is used. The compiler's MIR does, so the
//! wrapper has it printed for each crate that promotes, and adds a warning for each such place.

use std::process::{Command, Stdio};

use serde_json::{Value, json};

/// The code of the warnings that the wrapper adds. One with no span says that it could not look.
pub const CODE: &str = "reliab_vacuous_check";

const INTEGERS: &str = "bool i8 i16 i32 i64 isize u8 u16 u32 u64 usize";
const CONTAINERS: &str = "Box Cow Vec Vector GenericArray UInt UTerm B0 B1 \
                          ArrayBase OwnedRepr Dim IxDynImpl Matrix Const Dyn ArrayStorage VecStorage";
/// The checks that accept every integer, and the ways to join them.
const BLIND: &str = "Finite Each OrElse Within RangeFull";

/// The warnings for the crate that `rustc` compiles, as lines of the compiler's JSON.
pub fn warnings(mut rustc: Command) -> String {
    // Only this run, whose output is text, has the unstable flags.
    rustc.args(["-Zunpretty=mir", "-Zmir-include-spans=on", "-Zmir-opt-level=0"]);
    rustc.env("RUSTC_BOOTSTRAP", "1").stderr(Stdio::null());
    let output = rustc.output().ok().filter(|output| output.status.success());
    let mir = output.as_ref().map(|output| String::from_utf8_lossy(&output.stdout));
    match mir.filter(|mir| mir.contains(SPAN)) {
        Some(mir) => places(&mir).filter_map(span).map(|span| warning(&[span])).collect(),
        None => warning(&[]),
    }
}

const SPAN: &str = "// + span: ";

/// A function that is used appears as a line with its span, and then one with its instance.
fn places(mir: &str) -> impl Iterator<Item = &str> {
    let mut place = None;
    mir.lines().map(str::trim_start).filter_map(move |line| {
        place = line.strip_prefix(SPAN).or(place);
        let (_, instance) = line.strip_prefix("// + const_: ")?.rsplit_once("val: Value(")?;
        place.filter(|_| is_vacuous(instance))
    })
}

/// For `PATH::<impl At<LEVEL, DATA>>::promote::<CHECK>`.
fn is_vacuous(instance: &str) -> bool {
    let door = [">::promote::<", ">::promote_into::<"];
    let Some((receiver, check)) = door.iter().find_map(|door| instance.split_once(door)) else {
        return false;
    };
    let data = receiver.split_once("At<").and_then(|(_, arguments)| arguments.split_once(", "));
    data.is_some_and(|(_, data)| names_only(data, &[INTEGERS, CONTAINERS]))
        && names_only(check, &[BLIND])
}

/// Whether the last segment of each path in a type is in one of the lists.
fn names_only(text: &str, lists: &[&str]) -> bool {
    let words = text.split(|c: char| !(c.is_alphanumeric() || "_:'".contains(c)));
    let mut names = words.filter(|word| word.starts_with(char::is_alphabetic));
    names.all(|path| {
        let name = path.rsplit(':').next().unwrap_or(path);
        lists.iter().flat_map(|list| list.split_whitespace()).any(|known| known == name)
    })
}

/// From `FILE:LINE:COLUMN: LINE:COLUMN`, which is the door's name or a path that ends in it.
fn span(place: &str) -> Option<Value> {
    let (start, end) = place.rsplit_once(": ")?;
    let (line, column) = end.split_once(':')?;
    let (line, column) = (line.parse::<usize>().ok()?, column.parse::<usize>().ok()?);
    Some(json!({
        "file_name": start.rsplitn(3, ':').nth(2)?,
        "byte_start": 0,
        "byte_end": 0,
        "line_start": line,
        "line_end": line,
        "column_start": column,
        "column_end": column,
        "is_primary": true,
        "text": [],
    }))
}

fn warning(spans: &[Value]) -> String {
    let text = "a check that cannot fail";
    let warning = json!({
        "$message_type": "diagnostic",
        "message": text,
        "code": { "code": CODE },
        "level": "warning",
        "spans": spans,
        "children": [],
        "rendered": text,
    });
    format!("{warning}\n")
}
