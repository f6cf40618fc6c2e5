//! What the preconditioners cost.
//!
//! The unit is the time in which the kernels move one byte, as the meter counts them. Counting
//! rather than timing keeps the choices, and so the bits of `x`, the same from run to run. The
//! weights come from profiles, and need only be right to a factor of two or so.

use super::plans::LARGE;
use super::{Facts, Fill, Kind};

/// For each entry of the matrix, while it has at most `CACHED_ENTRIES`. Past that a matching misses the cache
/// more and more.
const ORDERING: f64 = 700.0;
const MATCHING: f64 = 700.0;
const CACHED_ENTRIES: f64 = 5e4;
const INCOMPLETE_FACTORS: f64 = 30_000.0;
const MULTIGRID: f64 = 3000.0;
const HARD_MULTIGRID: f64 = 6000.0;
/// For each multiply-add and each entry of complete factors, by rows and by supernodes.
const BY_ROWS: (f64, f64) = (20.0, 200.0);
const BY_SUPERNODES: (f64, f64) = (0.8, 150.0);
/// For each entry of the matrix, in the symbolic analysis and the assembly.
const ANALYSIS: f64 = 200.0;

/// The square of a plane mesh's separator is at most this many times its rows.
const PLANE: f64 = 4.0;

/// A plane mesh's factors have this many entries in a triangle, for each of the matrix and each bit of its rows,
/// and take this many multiply-adds for the cube of its separator.
const PLANE_FILL: (f64, f64) = (0.45, 10.0);

/// A solid mesh's factors, for each entry of the matrix, and for the cube of its separator at least and on a grid.
const MESH: f64 = 900.0;
const SEPARATOR: (f64, f64) = (0.8, 8.0);

/// For each entry of the matrix: ILU(0) with a working copy, and a step with both.
const CHEAP: (f64, f64) = (600.0, 40.0);

/// The steps that ILU(0) usually takes on a matrix that is no diffusion, and on an indefinite one. On a
/// diffusion in a mesh they are about its width, but no fewer than the third figure.
const STEPS: (f64, f64, f64) = (50.0, 400.0, 12.0);

/// Any iteration costs this much more than a substitution, however small the matrix.
const ITERATION: f64 = 5e5;

/// An ordering, and the least that factors could cost after it.
pub(super) fn least(a: &Facts) -> f64 {
    let entries = a.nonzeros as f64;
    let matches = a.kind == Kind::General && a.has_zero_diagonal();
    let matching =
        if matches { MATCHING * (entries / CACHED_ENTRIES).log2().max(1.0) } else { 0.0 };
    (ORDERING + matching + ANALYSIS + BY_SUPERNODES.1) * entries
}

/// A guess at an ordering and complete factors. It is a low one, unless even the ordering costs much.
pub(super) fn factoring(a: &Facts) -> f64 {
    guess(a, if is_large_solid(a) { SEPARATOR.1 } else { SEPARATOR.0 })
}

/// Its ordering costs more than the steps that show whether that is needed.
fn is_large_solid(a: &Facts) -> bool {
    a.rows >= LARGE && !is_plane(a)
}

/// What an ordering is likely to find, of complete factors or ILUT.
pub(super) fn stronger(a: &Facts) -> f64 {
    guess(a, SEPARATOR.1).min(incomplete(a))
}

/// The factors of a solid mesh are never light.
fn guess(a: &Facts, weight: f64) -> f64 {
    let separator = a.separator.powi(3) * if a.kind == Kind::General { 1.0 } else { 0.5 };
    let mesh = if is_plane(a) { 0.0 } else { MESH * a.nonzeros as f64 };
    least(a) + mesh + weight * separator
}

pub(super) fn is_plane(a: &Facts) -> bool {
    a.separator.powi(2) <= PLANE * a.rows as f64
}

fn is_symmetric_diffusion(a: &Facts) -> bool {
    a.diffusive && a.kind != Kind::General
}

/// With the solves. Its rate is at its best only on a symmetric diffusion.
pub(super) fn multigrid(a: &Facts) -> f64 {
    a.nonzeros as f64 * if is_symmetric_diffusion(a) { MULTIGRID } else { HARD_MULTIGRID }
}

/// Whether complete factors are likely to cost less than multigrid, which they can only on a plane mesh.
pub(super) fn beats_multigrid(a: &Facts) -> bool {
    let entries = PLANE_FILL.0 * a.nonzeros as f64 * (a.rows as f64).log2();
    let triangle = BY_SUPERNODES.0 * PLANE_FILL.1 * a.separator.powi(3) + BY_SUPERNODES.1 * entries;
    let triangles = if a.kind == Kind::General { 2.0 } else { 1.0 };
    let may = a.separator > 0.0 && is_plane(a) && !is_symmetric_diffusion(a);
    may && least(a) + triangles * triangle < multigrid(a)
}

/// A guess at all the solves that are to come, without complete factors. Unless the diagonal is dominant,
/// measuring the error takes one more.
pub(super) fn iterating(a: &Facts) -> f64 {
    let steps = match a.kind {
        _ if a.is_dominant() => STEPS.2,
        _ if (a.kind == Kind::Indefinite || a.has_zero_diagonal()) && !is_large_solid(a) => STEPS.1,
        _ if a.diffusive && !a.uneven && a.separator > 0.0 => {
            a.row_sum.recip().clamp(STEPS.2, STEPS.0)
        }
        _ => STEPS.0,
    };
    let solves = a.solves_to_come + if a.dominance < 1.0 { 1.0 } else { 2.0 };
    let set_up = if a.is_dominant() { CHEAP.0 / 2.0 } else { CHEAP.0 };
    (set_up + CHEAP.1 * steps * solves) * a.nonzeros as f64 + ITERATION * solves
}

pub(super) fn incomplete(a: &Facts) -> f64 {
    INCOMPLETE_FACTORS * a.nonzeros as f64
}

/// ILUT with four times the fill does about ten times the work.
pub(super) fn fuller(a: &Facts) -> f64 {
    a.fill
        .map_or(0.0, |fill| BY_ROWS.0 * fill.multiply_adds + BY_ROWS.1 * fill.entries)
        .min(10.0 * incomplete(a))
}

pub(super) fn complete(a: &Facts) -> f64 {
    let of = |fill: Fill| {
        let (multiply_add, entry) = if fill.light { BY_ROWS } else { BY_SUPERNODES };
        fill.stored_share() * (multiply_add * fill.multiply_adds + entry * fill.entries)
    };
    ANALYSIS * a.nonzeros as f64 + a.fill.map_or(0.0, of)
}

/// The substitutions of all the solves that are to come.
pub(super) fn substituting(a: &Facts) -> f64 {
    a.solves_to_come * a.fill.map_or(0.0, |fill| fill.entries * a.scalar_bytes as f64 / 2.0)
}
