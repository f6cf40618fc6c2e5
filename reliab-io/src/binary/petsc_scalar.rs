//! Tells the type of the values in a PETSc file, which gives only their width.
//!
//! Eight bytes are a double or a complex single, and sixteen a complex double or a quad. Doubles
//! are the rule. The other reading is a doubt where it gives ordinary numbers, and doubles give
//! absurd or much longer ones.

use std::ops::Range;

use super::Blob;
use super::numbers::{Encoding, Number};
use crate::error::{Choice, Problem};
use crate::reader::Precision;

/// The values are judged by so many stretches of so many, of each of the first objects.
const STRETCHES: u64 = 16;
const STRETCH: u64 = 64;
const OBJECTS: usize = 8;

/// The real or complex scalar of this precision that is `width` bytes wide.
pub(super) fn scalar(precision: Precision, width: u64) -> Option<Encoding> {
    let number = match precision {
        Precision::Single => Number::F32,
        Precision::Double => Number::F64,
        Precision::Quad => Number::F128,
    };
    let both = [false, true].map(|complex| Encoding { number, big_endian: true, complex });
    both.into_iter().find(|scalar| scalar.bytes(1) == width.into())
}

/// The scalar of `width` bytes that fills these `spans`.
pub(super) fn identify(
    blob: &Blob,
    spans: impl Iterator<Item = Range<u64>>,
    width: u64,
    told: Option<Precision>,
) -> Result<Encoding, Problem> {
    let rare = [Precision::Single, Precision::Quad].into_iter().find_map(|it| scalar(it, width));
    let chosen = told.and_then(|it| scalar(it, width));
    let (usual, rare) = match (chosen, scalar(Precision::Double, width), rare) {
        (None, Some(usual), Some(rare)) => (usual, rare),
        (chosen, usual, rare) => {
            return chosen.or(usual).or(rare).ok_or_else(|| Problem::new("no scalar is that wide"));
        }
    };
    let mut readings = Vec::new();
    for span in spans.take(OBJECTS) {
        let count = (span.end - span.start) / width;
        for first in (0..count).step_by(count.div_ceil(STRETCHES).max(STRETCH) as usize) {
            let read = |scalar: Encoding| {
                let bytes = &mut blob.read(span.start + first * width..span.end);
                let parts = 1 + usize::from(scalar.complex);
                let mut numbers = vec![0.0; STRETCH.min(count - first) as usize * parts];
                Encoding { complex: false, ..scalar }.values(bytes, &mut numbers)?;
                let value = |it: &[f64]| [it[0].abs(), it.get(1).map_or(0.0, |im| im.abs())];
                Ok::<_, Problem>(Vec::from_iter(numbers.chunks(parts).map(value)))
            };
            readings.extend(read(usual)?.into_iter().zip(read(rare)?));
        }
    }
    readings.retain(|(usual, _)| *usual != [0.0; 2]);
    readings.sort_unstable_by_key(|(usual, _)| usual.map(f64::to_bits));
    readings.dedup();
    let (as_usual, as_rare): (Vec<_>, Vec<_>) = readings.into_iter().unzip();

    let is_ordinary = |part: &f64| *part == 0.0 || (1e-30..1e30).contains(part);
    let is_plausible = |value: &[f64; 2]| *value != [0.0; 2] && value.iter().all(is_ordinary);
    if as_rare.is_empty() || !as_rare.iter().all(is_plausible) {
        return Ok(usual);
    }
    let is_absurd = |part: &f64| *part != 0.0 && !part.is_normal();
    let (is_doubtful, kinds) = match rare.complex {
        true => (suggest_singles(&as_usual, &as_rare), ["doubles", "complex singles"]),
        false => (suggest_quads(&as_usual, &as_rare), ["complex doubles", "quads"]),
    };
    if !is_doubtful && !as_usual.as_flattened().iter().any(is_absurd) {
        return Ok(usual);
    }
    let (one, other) = (as_usual[0][0].hypot(as_usual[0][1]), as_rare[0][0].hypot(as_rare[0][1]));
    let cause = format!(
        "the file does not name its scalar: its values could be {}, of which one has the size \
         {one:.6e}, or {}, which make that {other:.6e}",
        kinds[0], kinds[1]
    );
    Err(Problem::new(cause).settled_by(Choice::Precision))
}

/// The significant digits of all these numbers, each in its shortest spelling.
fn digits(values: &[[f64; 2]], spell: fn(f64) -> String) -> usize {
    let of = |&part: &f64| {
        spell(part).bytes().take_while(|&it| it != b'e').filter(u8::is_ascii_digit).count()
    };
    values.as_flattened().iter().filter(|&&part| part != 0.0).map(of).sum()
}

fn as_double(part: f64) -> String {
    format!("{part:e}")
}

/// As doubles, the singles 4 and 1 are 512 and 0.0078125. A double's last bits, read as an imaginary
/// part, are seldom near the size of the real one.
fn suggest_singles(doubles: &[[f64; 2]], singles: &[[f64; 2]]) -> bool {
    let (long, short) =
        (digits(doubles, as_double), digits(singles, |it| format!("{:e}", it as f32)));
    let sizes = || doubles.iter().map(|value| value[0]);
    // Doubles that are powers of two are short as singles too, but seldom this far apart, unless
    // the rows of a boundary hold ones.
    let is_spread = sizes().fold(0.0, f64::max) >= 128.0 * sizes().fold(f64::MAX, f64::min)
        && sizes().all(|size| size != 1.0);
    let is_power = doubles.len() > 1 && singles.iter().all(|value| value[1] == 0.0);
    if 4 * short <= long && !is_power || 2 * short <= long && is_spread {
        return true;
    } else if long < 12 * doubles.len() {
        return false;
    }
    let largest = singles.iter().map(|value| value[0]).fold(0.0, f64::max);
    let mut imaginary = Vec::from_iter(singles.iter().map(|it| it[1]).filter(|&im| im != 0.0));
    imaginary.sort_unstable_by(f64::total_cmp);
    imaginary.dedup();
    // The share of a single's 256 exponents that lie as near as these do.
    let distance = imaginary.iter().map(|im| (im / largest).log2().abs()).fold(0.0, f64::max);
    let share = (2.0 * distance + 1.0) / 256.0;
    imaginary.is_empty() || share < 0.5 && share.powi(imaginary.len() as i32) < 0.02
}

/// As complex doubles, the quads 4 and 1 are 2.125 and 1.9375, and a quad's last bits are an
/// imaginary part of any size.
fn suggest_quads(doubles: &[[f64; 2]], quads: &[[f64; 2]]) -> bool {
    let is_wild = |value: &[f64; 2]| value[1] != 0.0 && !(1e-60..1e60).contains(&value[1]);
    let is_real = doubles.iter().all(|value| value[1] == 0.0);
    doubles.iter().any(is_wild) || is_real && digits(quads, as_double) < digits(doubles, as_double)
}
