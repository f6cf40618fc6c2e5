//! Arrays of binary numbers, of any width and either byte order.

use std::convert::identity;
use std::io::Read;

use reliab_linalg::Scalar;

use super::fill;
use crate::error::Problem;
use crate::header::Values;
use crate::memory;

/// So many numbers are decoded at a time, which keeps them in a core's cache.
pub(super) const BATCH: usize = 1 << 13;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Number {
    I8,
    U8,
    I16,
    U16,
    I32,
    U32,
    I64,
    U64,
    F16,
    F32,
    F64,
    F128,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Encoding {
    pub number: Number,
    pub big_endian: bool,
    /// Whether a value is two numbers.
    pub complex: bool,
}

/// Fills `$out` with the numbers in `$bytes`, cast to its type.
macro_rules! decode {
    ($encoding:expr, $bytes:ident, $out:ident) => {
        match $encoding.number {
            Number::I8 => decode!($encoding, $bytes, $out, i8, identity),
            Number::U8 => decode!($encoding, $bytes, $out, u8, identity),
            Number::I16 => decode!($encoding, $bytes, $out, i16, identity),
            Number::U16 => decode!($encoding, $bytes, $out, u16, identity),
            Number::I32 => decode!($encoding, $bytes, $out, i32, identity),
            Number::U32 => decode!($encoding, $bytes, $out, u32, identity),
            Number::I64 => decode!($encoding, $bytes, $out, i64, identity),
            Number::U64 => decode!($encoding, $bytes, $out, u64, identity),
            Number::F16 => decode!($encoding, $bytes, $out, u16, half),
            Number::F32 => decode!($encoding, $bytes, $out, f32, identity),
            Number::F64 => decode!($encoding, $bytes, $out, f64, identity),
            Number::F128 => decode!($encoding, $bytes, $out, u128, quad),
        }
    };
    ($encoding:expr, $bytes:ident, $out:ident, $type:ty, $meaning:path) => {{
        let pairs = $out.iter_mut().zip($bytes.as_chunks().0);
        if $encoding.big_endian {
            pairs.for_each(|(slot, &word)| *slot = $meaning(<$type>::from_be_bytes(word)) as _);
        } else {
            pairs.for_each(|(slot, &word)| *slot = $meaning(<$type>::from_le_bytes(word)) as _);
        }
    }};
}

/// IEEE's binary16: a sign, 5 bits of exponent with the bias 15, and 10 of fraction.
fn half(bits: u16) -> f64 {
    let (exponent, fraction) = (i32::from(bits >> 10 & 31), f64::from(bits & 1023));
    let magnitude = match exponent {
        0 => fraction * 2_f64.powi(-24),
        31 if fraction == 0.0 => f64::INFINITY,
        31 => f64::NAN,
        _ => (1024.0 + fraction) * 2_f64.powi(exponent - 25),
    };
    if bits >> 15 == 1 { -magnitude } else { magnitude }
}

/// IEEE's binary128: a sign, 15 bits of exponent with the bias 16383, and 112 of fraction.
fn quad(bits: u128) -> f64 {
    let (exponent, fraction) = ((bits >> 112 & 0x7fff) as i32, bits & ((1 << 112) - 1));
    let magnitude = match exponent - 16383 {
        16384 if fraction != 0 => f64::NAN,
        ..-1100 => 0.0,
        // In two steps, since 2 to this power need not be a double.
        power => {
            let significand = (1 << 112 | fraction) as f64 * 2_f64.powi(-112);
            significand * 2_f64.powi(power / 2) * 2_f64.powi(power - power / 2)
        }
    };
    if bits >> 127 == 1 { -magnitude } else { magnitude }
}

impl Encoding {
    pub fn real(number: Number, big_endian: bool) -> Self {
        Self { number, big_endian, complex: false }
    }

    pub fn field(self) -> Values {
        if self.complex { Values::Complex } else { Values::Real }
    }

    /// The bytes that `count` values take.
    pub fn bytes(self, count: u64) -> u128 {
        u128::from(count) * self.width() as u128 * (1 + u128::from(self.complex))
    }

    fn width(self) -> usize {
        match self.number {
            Number::I8 | Number::U8 => 1,
            Number::I16 | Number::U16 | Number::F16 => 2,
            Number::I32 | Number::U32 | Number::F32 => 4,
            Number::I64 | Number::U64 | Number::F64 => 8,
            Number::F128 => 16,
        }
    }

    /// Reads `out.len()` values. `T` is `f64`, or `Complex<f64>` for a complex encoding.
    pub fn values<T: Scalar>(self, bytes: &mut dyn Read, out: &mut [T]) -> Result<(), Problem> {
        self.floats(bytes, bytemuck::cast_slice_mut(out))
    }

    fn floats(self, bytes: &mut dyn Read, out: &mut [f64]) -> Result<(), Problem> {
        if self.number == Number::F64 && self.big_endian == cfg!(target_endian = "big") {
            let mut batches = out.chunks_mut(BATCH);
            return batches.try_for_each(|out| fill(bytes, bytemuck::cast_slice_mut(out)));
        }
        let mut buffer = memory::zeros(out.len().min(BATCH) * self.width())?;
        for out in out.chunks_mut(BATCH) {
            let raw = &mut buffer[..out.len() * self.width()];
            fill(bytes, raw)?;
            decode!(self, raw, out);
        }
        Ok(())
    }

    pub fn value_list<T: Scalar>(
        self,
        bytes: &mut dyn Read,
        count: u64,
    ) -> Result<Vec<T>, Problem> {
        let mut values = memory::zeros(count as usize)?;
        self.values(bytes, &mut values).map(|()| values)
    }

    /// Reads `count` integers, and gives them to `accept` in batches.
    pub fn integers(
        self,
        bytes: &mut dyn Read,
        count: u64,
        what: &str,
        mut accept: impl FnMut(&[i64]) -> Result<(), Problem>,
    ) -> Result<(), Problem> {
        if count > 0 && matches!(self.number, Number::F16 | Number::F32 | Number::F64) {
            return Err(Problem::new(format!("each {what} must be stored as an integer")));
        }
        let batch = count.min(BATCH as u64) as usize;
        let mut buffers = (memory::zeros(batch * self.width())?, memory::zeros::<i64>(batch)?);
        for start in (0..count).step_by(BATCH) {
            let len = (count - start).min(BATCH as u64) as usize;
            let (raw, out) = (&mut buffers.0[..len * self.width()], &mut buffers.1[..len]);
            fill(bytes, raw)?;
            decode!(self, raw, out);
            accept(out)?;
        }
        Ok(())
    }

    pub fn integer_list(
        self,
        bytes: &mut dyn Read,
        count: u64,
        what: &str,
    ) -> Result<Vec<i64>, Problem> {
        let mut list = Vec::new();
        self.integers(bytes, count, what, |batch| memory::extend(&mut list, batch))?;
        Ok(list)
    }

    /// Reads `count` indices, which count from 0 and must be below `size`.
    pub fn indices(
        self,
        bytes: &mut dyn Read,
        count: u64,
        size: u32,
        what: &str,
    ) -> Result<Vec<u32>, Problem> {
        let mut indices = memory::with_capacity(count as usize)?;
        let is_outside = |index: i64| index as u64 >= size.into();
        self.integers(bytes, count, what, |batch| {
            // A search that cannot stop early is the faster one.
            if batch.iter().fold(false, |any, &index| any | is_outside(index)) {
                let index = batch.iter().find(|&&index| is_outside(index)).unwrap_or(&0);
                let last = i64::from(size) - 1;
                return Err(Problem::new(format!("the {what} {index} is outside 0 to {last}")));
            }
            indices.extend(batch.iter().map(|&index| index as u32));
            Ok(())
        })?;
        Ok(indices)
    }

    /// Reads `count` indices, of which any that are negative or huge become `u32::MAX`.
    pub fn unchecked_indices(self, bytes: &mut dyn Read, count: u64) -> Result<Vec<u32>, Problem> {
        let mut indices = memory::with_capacity(count as usize)?;
        self.integers(bytes, count, "index", |batch| {
            indices.extend(batch.iter().map(|&index| index.try_into().unwrap_or(u32::MAX)));
            Ok(())
        })?;
        Ok(indices)
    }

    /// Reads where each of `lines` rows or columns starts among at most `room` entries, and the end.
    pub fn offsets(
        self,
        bytes: &mut dyn Read,
        lines: u32,
        room: u64,
    ) -> Result<Vec<usize>, Problem> {
        let mut offsets = memory::with_capacity(lines as usize + 1)?;
        self.integers(bytes, u64::from(lines) + 1, "offset", |batch| {
            offsets.extend(batch.iter().map(|&offset| offset as usize));
            Ok(())
        })?;
        if offsets[0] != 0 || !offsets.is_sorted() || offsets[lines as usize] as u64 > room {
            let cause = format!("the offsets must rise from 0 to the number of entries, {room}");
            return Err(Problem::new(cause));
        }
        Ok(offsets)
    }
}
