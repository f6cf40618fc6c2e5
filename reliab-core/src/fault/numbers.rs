//! Arithmetic on numbers that are known only as bytes and a format.

use std::ops::Range;

use crate::failable::Format;
use crate::number::Real;

/// The numbers on each side of a gap that a repair looks at.
const NEIGHBOURS: usize = 16;

pub(super) fn add(format: Format, number: &mut [u8], amount: f64) {
    match format {
        Format::F32 => *bytemuck::from_bytes_mut::<f32>(number) += amount as f32,
        Format::F64 => *bytemuck::from_bytes_mut::<f64>(number) += amount,
        Format::Integer(width) => {
            let low = if cfg!(target_endian = "little") { 0..width } else { 8 - width..8 };
            let mut wide = [0; 8];
            wide[low.clone()].copy_from_slice(number);
            let sum = i64::from_ne_bytes(wide).wrapping_add(amount as i64);
            number.copy_from_slice(&sum.to_ne_bytes()[low]);
        }
    }
}

/// Fills the `lost` bytes of `run` from the numbers on either side.
///
/// A lost page reads as zeros, so a number in it that is not zero has been written since, and stays.
pub(super) fn repair(format: Format, run: &mut [u8], lost: Range<usize>) {
    let width = format.width();
    let gap = lost.start / width..lost.end.div_ceil(width);
    match format {
        Format::F32 => interpolate::<f32>(bytemuck::cast_slice_mut(run), gap),
        Format::F64 => interpolate::<f64>(bytemuck::cast_slice_mut(run), gap),
        Format::Integer(_) => {
            let after = Some(gap.end).filter(|&next| next < run.len() / width);
            let Some(nearest) = gap.start.checked_sub(1).or(after) else {
                return;
            };
            for at in gap.map(|i| i * width) {
                if run[at..at + width].iter().all(|&byte| byte == 0) {
                    run.copy_within(nearest * width..(nearest + 1) * width, at);
                }
            }
        }
    }
}

/// A straight line from the mean before the gap to the mean after it. Even and odd positions are
/// kept apart, because they may be the two parts of complex numbers.
fn interpolate<T: Real>(values: &mut [T], gap: Range<usize>) {
    let before = gap.start.saturating_sub(NEIGHBOURS)..gap.start;
    let after = gap.end..values.len().min(gap.end + NEIGHBOURS);
    for parity in 0..2 {
        let in_lane = |i: &usize| i % 2 == parity;
        let sides = [before.clone(), after.clone()].map(|side| {
            let near = side.filter(in_lane).map(|i| values[i].widen().re);
            let near = near.filter(|x| x.is_finite());
            let count = near.clone().count();
            (count > 0).then(|| near.map(|x| x / count as f64).sum::<f64>())
        });
        let (Some(left), Some(right)) = (sides[0].or(sides[1]), sides[1].or(sides[0])) else {
            continue;
        };
        for i in gap.clone().filter(in_lane) {
            if values[i].is_zero() {
                let t = (i + 1 - gap.start) as f64 / (gap.len() + 1) as f64;
                values[i] = T::from_f64((1.0 - t) * left + t * right);
            }
        }
    }
}
