//! Test problems.

use crate::interrupt::Poller;
use crate::{Csr, Error, Part, Vector, fallible};

/// The largest grid side: 64 million unknowns, whose matrix takes 6 GB.
pub const MAX_SIDE: usize = 400;

/// "Diagonal" of Bridges, Ferreira, Heroux and Hoemmen: 10,000 entries from 1 down to 1e-10, evenly
/// spaced in their logarithms.
pub fn diagonal() -> Csr<f64> {
    diagonal_part(Part::WHOLE)
}

/// Some rows of [`diagonal`], with all their columns.
pub fn diagonal_part(part: Part) -> Csr<f64> {
    const SIZE: usize = 10_000;
    let rows = part.of(SIZE);
    let entry = |i: usize| 10_f64.powf(-10.0 * i as f64 / (SIZE - 1) as f64);
    Csr::bucketed(rows.len(), SIZE, || rows.clone().map(|i| (i - rows.start, i, entry(i))))
        .expect("a small diagonal is a valid matrix")
}

/// Upwind convection-diffusion with the wind (40, 20, 10) on a cube of `side³` points, with seven
/// entries a row. It is not symmetric.
pub fn convection_diffusion(side: usize) -> Result<Csr<f64>, Error> {
    convection_diffusion_part(side, Part::WHOLE)
}

/// Some rows of [`convection_diffusion`], with all their columns.
pub fn convection_diffusion_part(side: usize, part: Part) -> Result<Csr<f64>, Error> {
    stencil(side, [40.0, 20.0, 10.0], part)
}

/// The same without wind: the Laplacian, which is symmetric and positive definite.
pub fn poisson(side: usize) -> Result<Csr<f64>, Error> {
    poisson_part(side, Part::WHOLE)
}

/// Some rows of [`poisson`], with all their columns.
pub fn poisson_part(side: usize, part: Part) -> Result<Csr<f64>, Error> {
    stencil(side, [0.0; 3], part)
}

fn stencil(side: usize, wind: [f64; 3], part: Part) -> Result<Csr<f64>, Error> {
    if !(1..=MAX_SIDE).contains(&side) {
        return Err(Error::Parameter(format!(
            "the grid's side must be from 1 to {MAX_SIDE}, not {side}"
        )));
    }
    let size = side.pow(3);
    let rows = part.of(size);
    let strides = [1, side, side * side];
    let drift = wind.map(|speed| speed * (1.0 / (side + 1) as f64));
    let centre: f64 = drift.iter().map(|drift| 2.0 + drift).sum();
    let mut poller = Poller::default();
    let neighbours = |position: usize| usize::from(position > 0) + usize::from(position + 1 < side);
    let row_len =
        |i: usize| 1 + strides.map(|stride| neighbours(i / stride % side)).iter().sum::<usize>();
    // The whole need is asked for at once, so that a refusal is quick and names it.
    let row_bytes = 7 * (size_of::<u32>() + size_of::<f64>()) + size_of::<usize>();
    fallible::ensure(rows.len() * row_bytes)?;
    let mut entries = 0;
    let offsets = fallible::collect((rows.start..rows.end + 1).map(|i| {
        entries += if i > rows.start { row_len(i - 1) } else { 0 };
        entries
    }))?;
    let (mut indices, mut values) =
        (fallible::with_capacity(entries)?, Vector::try_zeros(entries)?);
    let slots = &mut *values;
    for i in rows.clone() {
        let position = strides.map(|stride| i / stride % side);
        let upwind = (0..3)
            .rev()
            .filter(|&axis| position[axis] > 0)
            .map(|axis| (i - strides[axis], -1.0 - drift[axis]));
        let downwind =
            (0..3).filter(|&axis| position[axis] + 1 < side).map(|axis| (i + strides[axis], -1.0));
        upwind.chain([(i, centre)]).chain(downwind).for_each(|(j, value)| {
            slots[indices.len()] = value;
            indices.push(j as u32);
        });
        poller.step(7)?;
    }
    Csr::from_storage(rows.len(), size, offsets, indices, values)
}
