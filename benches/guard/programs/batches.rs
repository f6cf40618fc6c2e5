//! Cube roots in batches, each put to a vote, whose results gather in a plain vector.

mod harness;

use reliab_core::check::{Finite, Replicas, U3};
use reliab_core::*;

#[unreliable]
fn cube_roots(cubes: &[f64]) -> Unreliable<Vector<f64>> {
    let mut x = Unreliable::new(Vector::from(cubes));
    for _ in 0..40 {
        phase::step(&mut x);
        x.iter_mut().zip(cubes).for_each(|(x, &a)| *x = (*x * 2.0 + a / (*x * *x)) / 3.0);
    }
    x
}

#[reliable]
fn all_roots(cubes: &[f64]) -> Option<Vec<f64>> {
    let mut roots = Vec::new();
    for batch in cubes.chunks(2000) {
        let voted = (0..10).find_map(|_| Replicas::<U3, _>::run(|| cube_roots(batch)).vote(Finite).ok())?;
        roots.extend_from_slice(&voted);
    }
    Some(roots)
}

fn main() {
    let cubes = harness::numbers(300_000, 6);
    harness::run(|| all_roots(&cubes));
}
