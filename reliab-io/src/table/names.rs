//! What the names of columns tell.

/// A name's words in lower case. `Re(b)`, `b_re` and `bRe` each have the word `re`.
fn words(name: &str) -> Vec<String> {
    let (mut spaced, mut previous) = (String::new(), ' ');
    for character in name.chars() {
        if character.is_uppercase() && previous.is_lowercase() {
            spaced.push(' ');
        }
        spaced.extend(character.to_lowercase());
        previous = character;
    }
    let words = spaced.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty());
    words.map(String::from).collect()
}

fn is_made_of(name: &str, known: &[&str]) -> bool {
    let words = words(name);
    name == "#" || !words.is_empty() && words.iter().all(|word| known.contains(&&**word))
}

/// A data frame's own index, or the number of a record.
const LABELS: [&str; 8] = ["index", "idx", "id", "unnamed", "nr", "no", "num", "number"];
const PLACES: [&str; 7] = ["i", "n", "row", "node", "dof", "eq", "equation"];

/// Whether it only counts the lines.
pub(super) fn is_label(name: &str) -> bool {
    is_made_of(name, &LABELS)
}

/// Whether it numbers the entries of a vector.
pub(super) fn is_index(name: &str) -> bool {
    is_made_of(name, &[&LABELS[..], &PLACES].concat())
}

pub(super) fn is_row(name: &str) -> bool {
    name.eq_ignore_ascii_case("i") || name.to_lowercase().contains("row")
}

pub(super) fn is_column(name: &str) -> bool {
    name.eq_ignore_ascii_case("j") || name.to_lowercase().contains("col")
}

/// Whether the first or the last word is `short`, or any starts with `long`.
fn is_part(name: &str, short: &str, long: &str) -> bool {
    let words = words(name);
    words.first().into_iter().chain(words.last()).any(|word| word == short)
        || words.iter().any(|word| word.starts_with(long))
}

pub(super) fn is_real_part(name: &str) -> bool {
    is_part(name, "re", "real")
}

pub(super) fn is_imaginary_part(name: &str) -> bool {
    is_part(name, "im", "imag") || is_part(name, "img", "imag")
}

/// Whether two names differ as `xr` and `xi` do, or `reb` and `imb`.
pub(super) fn are_parts(re: &str, im: &str) -> bool {
    let (re, im) = (re.to_lowercase(), im.to_lowercase());
    let ends = |a, b| re.strip_suffix(a).is_some_and(|stem| im.strip_suffix(b) == Some(stem));
    let starts = re.strip_prefix("re").is_some_and(|stem| im.strip_prefix("im") == Some(stem));
    ends("r", "i") || ends("re", "im") || starts
}

pub(super) fn is_magnitude(name: &str) -> bool {
    has_any(name, &["abs", "amplitude", "mag", "magnitude", "modulus"])
}

pub(super) fn is_angle(name: &str) -> bool {
    has_any(name, &["angle", "arg", "argument", "phase"])
}

pub(super) fn is_remark(name: &str) -> bool {
    let known = ["comment", "description", "label", "name", "note", "remark"];
    matches!(&words(name)[..], [word] if known.contains(&word.trim_end_matches('s')))
}

/// Whether a title may say that the numbers below it are to be multiplied.
pub(super) fn is_scale(title: &str) -> bool {
    has_any(title, &["factor", "multiplier", "scale", "scaled", "times"])
}

fn has_any(name: &str, known: &[&str]) -> bool {
    words(name).iter().any(|word| known.contains(&&**word))
}

/// Whether a line's label says that it sums up the others.
pub(super) fn is_total(label: &str) -> bool {
    label.starts_with(char::is_alphabetic)
        && is_made_of(label, &["grand", "sum", "total", "totals"])
}
