//! Operators as users write them.

use reliab_core::check::Finite;
use reliab_core::fault::BitFlips;
use reliab_core::phase::{self, Interrupted, Sandbox};
use reliab_core::{At, Failable, Level, Reliable, Runtime, Unreliable};
use reliab_linalg::{Apply, Basis, BasisOps, Operator, Scratch};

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

#[test]
fn scratch_is_used_again_and_never_changes_its_level() {
    fn lent<L: Level>(work: &mut At<L, [f64]>) -> usize {
        assert!(work.endorse_ref("to check").iter().all(|&x| x == 0.0));
        work.fill(7.0);
        work.elements().as_ptr().addr()
    }
    let scratch = Scratch::new();
    let nested = || {
        scratch.with(9, |outer: &mut Unreliable<[f64]>| {
            [lent(outer), scratch.with(50, |inner: &mut Unreliable<[f64]>| lent(inner))]
        })
    };
    let first = nested();
    let reliable = scratch.with(9, |work: &mut Reliable<[f64]>| lent(work));
    assert!(first[0] != first[1] && !first.contains(&reliable));
    assert_eq!(nested(), first);
}

#[test]
fn an_unreliable_basis_is_orthogonalised_with_no_door() {
    let mut basis = Unreliable::new(Basis::zeros(2, 2).unwrap());
    basis.column_mut(0).copy_from(&Reliable::new([1.0, 0.0]));
    basis.column_mut(1).copy_from(&Reliable::new([3.0, 4.0]));
    let (mut h, mut along) = (Unreliable::new([0.0]), Unreliable::new([0.0; 2]));
    basis.project(1..2, &mut h[..]);
    basis.accumulate_with(&h[..], 0.0, &mut along[..]);
    h[0] = -h[0];
    let norm = basis.update_with(1..2, &h[..])[0];
    assert_eq!(*along.promote(Finite).unwrap(), [3.0, 0.0]);
    assert_eq!(*norm.promote(Finite).unwrap(), 4.0);
}
