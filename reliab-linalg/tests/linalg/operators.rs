//! Operators as users write them.

use reliab_core::fault::BitFlips;
use reliab_core::phase::{self, Interrupted, Sandbox};
use reliab_core::{At, Failable, Level, Runtime, Unreliable};
use reliab_linalg::{Apply, Operator};

/// The identity, which takes three steps of its own.
#[derive(Failable)]
struct Stepping;

impl Operator<f64> for Stepping {
    fn dimensions<L: Level>(_: &At<L, Self>) -> (usize, usize) {
        (8, 8)
    }

    fn multiply<L: Level>(_: &At<L, Self>, x: &At<L, [f64]>, y: &mut At<L, [f64]>) {
        y.copy_from(x);
        (0..3).for_each(|_| phase::step(&mut *y));
    }
}

#[test]
fn a_step_in_an_operator_offers_its_data_and_costs_no_budget() {
    let run = |steps| {
        let (m, x) = (Unreliable::new(Stepping), Unreliable::new([0.0; 8]));
        let mut runtime = Runtime::new(0).with(BitFlips::per_step(5.0).unwrap());
        runtime.install(|| {
            Sandbox::new().budget(2).run((), |()| {
                let mut y = x;
                for _ in 0..steps {
                    phase::step(&mut y[..0]);
                    m.precondition(&x, &mut y);
                }
                y
            })
        })
    };
    let within = run(2);
    assert_eq!(within.tally.steps, 2);
    assert!(within.result.unwrap().endorse("to see the damage").iter().any(|y| **y != 0.0));
    assert_eq!(run(3).result.unwrap_err(), Interrupted::Budget);
}
