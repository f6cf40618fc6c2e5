//! A million phases of one multiplication, beside 10 MB of arguments. The argument names the loop's shape.

mod harness;

use reliab_core::check::Finite;
use reliab_core::*;

const PHASES: usize = 1_000_000;

#[unreliable]
fn square(table: &[f64], i: usize) -> Unreliable<f64> {
    Unreliable::new(table[i]) * table[i]
}

#[reliable]
fn blocks(table: &[f64]) -> Option<Vec<f64>> {
    let mut sum = 0.0;
    for i in 0..PHASES {
        let y = #[unreliable] { Unreliable::new(table[i]) * table[i] };
        sum += *y.promote(Finite).ok()?;
    }
    Some(vec![sum])
}

#[reliable]
fn calls(table: &[f64]) -> Option<Vec<f64>> {
    let mut sum = 0.0;
    for i in 0..PHASES {
        sum += *square(table, i).promote(Finite).ok()?;
    }
    Some(vec![sum])
}

fn bare_calls(table: &[f64]) -> Option<Vec<f64>> {
    let squares = (0..PHASES).map(|i| square(table, i).promote(Finite).ok().map(|y| *y));
    Some(vec![squares.sum::<Option<f64>>()?])
}

#[reliable]
fn pushes(table: &[f64]) -> Option<Vec<f64>> {
    let mut squares = Vec::new();
    for i in 0..PHASES {
        let y = #[unreliable] { Unreliable::new(table[i]) * table[i] };
        squares.push(*y.promote(Finite).ok()?);
    }
    Some(squares)
}

#[reliable]
fn stores(table: &[f64]) -> Option<Vec<f64>> {
    let mut squares = vec![0.0; PHASES];
    for i in 0..PHASES {
        let y = #[unreliable] { Unreliable::new(table[i]) * table[i] };
        squares[i] = *y.promote(Finite).ok()?;
    }
    Some(squares)
}

fn main() {
    let table = harness::numbers(1_250_000, 7);
    let shape = match std::env::args().nth(1).as_deref() {
        Some("calls") => calls,
        Some("bare-calls") => bare_calls,
        Some("pushes") => pushes,
        Some("stores") => stores,
        _ => blocks,
    };
    harness::run(|| shape(std::hint::black_box(&table)));
}
