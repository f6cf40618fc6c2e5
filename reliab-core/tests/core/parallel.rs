use proptest::prelude::*;
use rayon::ThreadPoolBuilder;
use reliab_core::fault::{Arithmetic, FaultModel};
use reliab_core::kernel::{Indices, Kernel, Parallel};
use reliab_core::meter::Tally;
use reliab_core::{Reliable, Runtime, Unreliable, phase};

const LEN: usize = 5 * Parallel::CHUNK + 7;

/// The bits of a map, a stencil and a sum under `model`, with the runtime that saw them.
fn smooth(model: impl FaultModel) -> (Vec<u64>, Tally, Runtime) {
    let x = Unreliable::new(Vec::from_iter((1..=LEN).map(|i| 1.0 / i as f64)));
    let mut runtime = Runtime::new(3).with(model).logged();
    let z = runtime.install(|| {
        phase::run((), |()| {
            let (mut y, mut z, kernel) = (x.clone(), x.clone(), Kernel::flops(2).parallel());
            // Whichever thread runs it, the inner kernel must be neither struck nor counted.
            let pair = |i: usize| Kernel::flops(1).sum(&x[i / 2..][..2], |x| x);
            kernel.map(&mut y, (&x, Indices(LEN)), |_, (x, i)| x + pair(i));
            kernel.stencil(&mut z, &y, [-1, 1], |[left, right]| (left + right) * 0.5);
            z[0] = kernel.sum(&z, |z| z.abs());
            z
        })
    });
    let bits = z.endorse("to compare runs").into_inner().into_iter().map(f64::to_bits);
    (bits.collect(), runtime.tally(), runtime)
}

#[test]
fn a_seed_gives_the_same_faults_counts_and_bits_on_any_number_of_threads() {
    let always = Arithmetic::per_result(1.0).unwrap();
    let (bits, tally, runtime) = smooth(always);
    assert_eq!((tally.faults_injected, tally.unreliable_flops), (3, 6 * LEN as u64 - 4));
    assert!(bits != smooth(Arithmetic::per_result(0.0).unwrap()).0);
    for threads in [1, 2, 4] {
        let pool = ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let struck = pool.install(|| smooth(always));
        let replay = runtime.log().unwrap().replay();
        let replayed = pool.install(|| smooth(replay));
        assert!(struck.0 == bits && replayed.0 == bits, "on {threads} threads");
        assert_eq!([struck.1, replayed.1], [tally; 2]);
    }
}

#[test]
fn a_panic_in_a_task_leaves_the_runtime_installed() {
    let mut y = Unreliable::new(vec![0.0; LEN]);
    let mut runtime = Runtime::new(0).with(Arithmetic::per_result(1.0).unwrap());
    runtime.install(|| {
        let failing = |y, i| if i == LEN - 1 { panic!("the last entry") } else { y };
        let outcome = phase::Sandbox::new()
            .run(&mut y, |y| Kernel::flops(1).parallel().map(y, Indices(LEN), failing));
        assert!(outcome.result.unwrap_err().to_string().contains("the last entry"));
        phase::run(&mut y, |y| Kernel::flops(1).parallel().map(y, (), |y, ()| y));
    });
    assert_eq!(runtime.tally().faults_injected, 1);
}

proptest! {
    #![proptest_config(crate::config())]

    #[test]
    fn parallel_kernels_match_the_serial_ones(
        (rows, columns) in prop_oneof![(0..4_usize, 1..6000_usize), (0..3000_usize, 1..6_usize)],
        offsets in prop::array::uniform2((-2..3_isize, -2..3_isize)),
    ) {
        let x = Reliable::new(Vec::from_iter(0..(rows * columns) as i64));
        let (mut serial, mut parallel, kernel) = (x.clone(), x.clone(), Kernel::flops(1));
        kernel.grid_stencil(&mut serial, &x, columns, offsets, |[a, b]| a * 3 - b);
        kernel.parallel().grid_stencil(&mut parallel, &x, columns, offsets, |[a, b]| a * 3 - b);
        prop_assert!(serial == parallel);
        let inputs = (&serial, Indices(x.len()));
        let term = |(y, i): (Reliable<i64>, usize)| y * i as i64;
        prop_assert_eq!(kernel.sum(inputs, term), kernel.parallel().sum(inputs, term));
    }
}
