//! One copy of the values of slices that have the same, as those of a uniform mesh do.

use foldhash::HashMap;
use reliab_core::{Runtime, Vector};

use crate::kernel::{LANES, Layout};
use crate::{Error, Scalar, fallible};

/// Fewer bytes stay in a core's cache as they are.
const LEAST_BYTES: usize = 512 << 10;

/// Whether each entry must be stored once, in its row's order. A simulated fault strikes one entry, and
/// fault logs name it by its place.
pub(super) fn must_be_plain() -> bool {
    Runtime::is_injecting()
}

/// Does nothing unless that saves half of the `values`.
pub(super) fn share<T: Scalar>(layout: &mut Layout, values: &mut Vector<T>) -> Result<(), Error> {
    if size_of_val(&**values) < LEAST_BYTES || must_be_plain() {
        return Ok(());
    }
    let (mut known, mut len) = (HashMap::<&[u8], usize>::default(), 0);
    let mut places = fallible::with_capacity(layout.slices.len())?;
    for pair in layout.slices.windows(2) {
        let count = pair[0].kind.values(pair[1].first_index - pair[0].first_index);
        let bytes = bytemuck::cast_slice(&values[pair[0].first_value..][..count]);
        known.try_reserve(1).map_err(|_| fallible::refused::<[usize; 6]>(known.len()))?;
        places.push(*known.entry(bytes).or_insert_with(|| {
            len += count.next_multiple_of(LANES);
            len - count.next_multiple_of(LANES)
        }));
        if len > values.len() / 2 {
            return Ok(());
        }
    }
    let mut distinct = Vector::try_zeros(len)?;
    for (bytes, place) in known {
        bytemuck::cast_slice_mut(&mut distinct[place..])[..bytes.len()].copy_from_slice(bytes);
    }
    layout.slices.iter_mut().zip(places).for_each(|(slice, place)| slice.first_value = place);
    *values = distinct;
    Ok(())
}
