use proptest::prelude::*;
use reliab_core::check::Finite;
use reliab_core::fault::{Arithmetic, Pattern};
use reliab_core::kernel::Kernel;
use reliab_core::{At, Level, Reliable, Runtime, Unreliable, meter, phase};

/// A map, a stencil and a reduction, at any level.
fn roughness<L: Level>(x: &At<L, [f64]>) -> At<L, f64> {
    let (mut y, mut z) = (x.zeros_like(), x.zeros_like());
    Kernel::flops(1).map(&mut y, x, |_, x| x * x);
    Kernel::flops(1).as_product().stencil(&mut z, &y, [0, 1], |[a, b]| b - a);
    Kernel::flops(2).sum(&z, |z| z.abs())
}

const X: [f64; 4] = [1.0, 2.0, 3.0, 4.0];

#[test]
fn kernels_are_counted_at_the_level_of_their_result() {
    let before = meter::read();
    assert_eq!(*roughness(Reliable::from_ref(&X[..])), 15.0);
    let reliable = meter::read().since(before);
    assert_eq!((reliable.reliable_flops, reliable.unreliable_flops), (4 + 3 + 8, 0));
    assert_eq!(reliable.reliable_bytes, 4 * 24 + 3 * 16 + 4 * 8);

    assert_eq!(*roughness(Unreliable::from_ref(&X[..])).promote(Finite).unwrap(), 15.0);
    assert_eq!(meter::read().since(before).unreliable_flop_share(), 0.5);
}

#[test]
fn faults_strike_unreliable_kernels_only() {
    let run = || {
        phase::run((), |()| {
            assert_eq!(*roughness(Reliable::from_ref(&X[..])), 15.0);
            roughness(Unreliable::from_ref(&X[..]))
        })
    };
    let mut runtime = Runtime::new(0).with(Arithmetic::per_result(1.0).unwrap());
    assert_ne!(*runtime.install(run).endorse("to see the damage"), 15.0);
    assert_eq!(runtime.tally().faults_injected, 3);

    let mut runtime = Runtime::new(0).with(Pattern::on_products("1").unwrap());
    assert_eq!(*runtime.install(run).promote(Finite).unwrap(), 16.0);
}

#[test]
fn inputs_may_differ_in_type_and_level() {
    let (counts, x) = (Reliable::new(vec![1_u8, 2]), Unreliable::new([0.5_f32, 2.0]));
    let mut y = Unreliable::new([10.0, 20.0]);
    Kernel::flops(2)
        .map(&mut y, (&counts, &x), |y, (n, x)| y + n.cast_as::<f64>() * x.cast::<f64>());
    Kernel::flops(1).map(&mut y, (), |y, ()| -y);
    let largest = Kernel::flops(1).reduce(&y, f64::NEG_INFINITY, |y| y, At::max);
    assert_eq!(*y.promote(Finite).unwrap(), [-10.5, -24.0]);
    assert_eq!(*largest.promote(Finite).unwrap(), -10.5);
}

#[test]
#[should_panic(expected = "the arrays' lengths differ")]
fn unequal_lengths_are_refused() {
    let (a, b) = (Unreliable::new([1.0; 2]), Unreliable::new([1.0; 3]));
    Kernel::flops(2).sum((&a, &b), |(a, b)| a * b);
}

#[test]
fn a_stencil_wider_than_the_array_writes_nothing() {
    let mut y = Reliable::new([7, 7]);
    for offsets in [[-1, 1], [isize::MIN, isize::MAX]] {
        Kernel::flops(1).stencil(&mut y, &Reliable::new([1, 2]), offsets, |[a, b]| a + b);
        Kernel::flops(1).stencil(&mut y[..0], &Reliable::new([0; 0]), offsets, |[a, b]| a + b);
    }
    assert_eq!(*y, [7, 7]);
}

proptest! {
    #![proptest_config(crate::config())]

    #[test]
    fn a_sum_has_the_documented_order(x in prop::collection::vec(-1e9..1e9_f64, 0..100)) {
        let mut lanes = vec![0.0; Kernel::LANES];
        x.iter().enumerate().for_each(|(i, x)| lanes[i % Kernel::LANES] += x);
        while lanes.len() > 1 {
            let second = lanes.split_off(lanes.len() / 2);
            lanes.iter_mut().zip(second).for_each(|(a, b)| *a += b);
        }
        let sum = Kernel::flops(1).sum(&Unreliable::new(x), |x| x).promote(Finite)?;
        prop_assert_eq!(sum.to_bits(), Reliable::new(lanes[0].to_bits()));
    }

    #[test]
    fn a_grid_stencil_matches_a_plain_loop(
        rows in 0..7_isize,
        columns in 1..7_isize,
        offsets in prop::array::uniform2((-2..3_isize, -2..3_isize)),
    ) {
        let x = Unreliable::new(Vec::from_iter(0..rows * columns));
        let mut y = Unreliable::new(vec![-1; x.len()]);
        Kernel::flops(2).grid_stencil(&mut y, &x, columns as usize, offsets, |[a, b]| a * 100 + b);
        let expected = (0..rows * columns).map(|at| {
            let near = offsets.map(|(i, j)| (at / columns + i, at % columns + j));
            let inside = near.iter().all(|(i, j)| (0..rows).contains(i) && (0..columns).contains(j));
            let [a, b] = near.map(|(i, j)| i * columns + j);
            if inside { a * 100 + b } else { -1 }
        });
        prop_assert_eq!(y.promote(Finite)?.into_inner(), Vec::from_iter(expected));
    }
}
