//! How x travels between its ranks and the file, a bounded piece at a time.

use std::ops::Range;

use reliab_core::{Complex, OutOfMemory, Reliable, Vector};
use reliab_linalg::{Scalar, Space};

/// Enough rows to hide the latency of a reduction, and few enough to stay in a cache.
const PIECE_ROWS: usize = 1 << 14;

/// The rows of each piece of a vector.
pub(super) fn pieces(rows: usize) -> impl Iterator<Item = Range<usize>> {
    (0..rows).step_by(PIECE_ROWS).map(move |start| start..rows.min(start + PIECE_ROWS))
}

/// The real and imaginary parts of some rows, which pass from one rank to all by a sum.
pub(super) struct Piece<T> {
    rows: Range<usize>,
    numbers: Vector<f64>,
    bytes: Vector<u8>,
    scalar: std::marker::PhantomData<T>,
}

impl<T: Scalar> Piece<T> {
    const PARTS: usize = if T::COMPLEX { 2 } else { 1 };

    /// Room for any piece of a vector of this many rows.
    pub(super) fn new(rows: usize) -> Result<Self, OutOfMemory> {
        let most = rows.min(PIECE_ROWS);
        Ok(Self {
            rows: 0..0,
            numbers: Vector::try_zeros(most * Self::PARTS)?,
            bytes: Vector::try_zeros(most * size_of::<T>())?,
            scalar: std::marker::PhantomData,
        })
    }

    /// Starts on these rows. Adding −0 changes no number, where adding +0 would change −0.
    pub(super) fn begin(&mut self, rows: Range<usize>) {
        self.rows = rows;
        self.numbers.fill(-0.0);
    }

    /// Gives every rank what each has put in.
    pub(super) fn share(&mut self, space: &Space) {
        let len = self.rows.len() * Self::PARTS;
        space.communicator().sum(Reliable::from_mut(&mut self.numbers[..len]));
    }

    /// For each of the `own` rows that is here, its place among those and its parts' place.
    fn overlap(&self, own: &Range<usize>) -> impl Iterator<Item = (usize, usize)> + use<T> {
        let (first_own, first) = (own.start, self.rows.start);
        let rows = first.max(first_own)..self.rows.end.min(own.end);
        rows.map(move |row| (row - first_own, (row - first) * Self::PARTS))
    }

    pub(super) fn put(&mut self, own: &Range<usize>, x: &[T]) {
        for (i, at) in self.overlap(own) {
            let Complex { re, im } = x[i].widen();
            self.numbers[at..at + Self::PARTS].copy_from_slice(&[re, im][..Self::PARTS]);
        }
    }

    pub(super) fn get(&self, own: &Range<usize>, x: &mut [T]) {
        for (i, at) in self.overlap(own) {
            x[i] = T::narrow(Complex::new(self.numbers[at], self.numbers[at + Self::PARTS - 1]));
        }
    }

    /// The rows as the file holds them.
    pub(super) fn encode(&mut self) -> &[u8] {
        let bytes = &mut self.bytes[..self.rows.len() * size_of::<T>()];
        for (bytes, &number) in bytes.chunks_mut(size_of::<T::Real>()).zip(&*self.numbers) {
            match size_of::<T::Real>() {
                4 => bytes.copy_from_slice(&(number as f32).to_le_bytes()),
                _ => bytes.copy_from_slice(&number.to_le_bytes()),
            }
        }
        bytes
    }

    /// Takes the rows from the bytes that `read` fills in.
    pub(super) fn decode<R>(&mut self, read: impl FnOnce(&mut [u8]) -> R) -> R {
        let bytes = &mut self.bytes[..self.rows.len() * size_of::<T>()];
        let (result, numbers) = (read(bytes), self.numbers.iter_mut());
        if size_of::<T::Real>() == 4 {
            numbers.zip(bytes.as_chunks().0).for_each(|(x, &b)| *x = f32::from_le_bytes(b).into());
        } else {
            numbers.zip(bytes.as_chunks().0).for_each(|(x, &b)| *x = f64::from_le_bytes(b));
        }
        result
    }
}
