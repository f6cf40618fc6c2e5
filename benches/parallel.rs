//! Parallel kernels in a phase against the same loops in plain rayon: `cargo bench --bench parallel`.
//!
//! The two take turns, so that a change in the machine's load falls on both.

use std::hint::black_box;
use std::time::Instant;

use rayon::prelude::*;
use reliab::fault::Arithmetic;
use reliab::kernel::{Kernel, Parallel};
use reliab::{Runtime, Unreliable, phase};

const ROUNDS: usize = 201;

type Plain = fn(&mut [f64], &[f64]);
type Labelled = fn(&mut Unreliable<[f64]>, &Unreliable<[f64]>);

const KERNELS: [(&str, Plain, Labelled); 3] = [
    (
        "map",
        |y, x| {
            let chunks = y.par_chunks_mut(Parallel::CHUNK).zip(x.par_chunks(Parallel::CHUNK));
            chunks.for_each(|(y, x)| y.iter_mut().zip(x).for_each(|(y, x)| *y = *y * 0.5 + x));
        },
        |y, x| Kernel::flops(2).parallel().map(y, x, |y, x| y * 0.5 + x),
    ),
    (
        "stencil",
        |y, x| {
            let inner = y[1..x.len() - 1].par_iter_mut().zip(x).zip(&x[2..]);
            inner.for_each(|((y, left), right)| *y = (left + right) * 0.5);
        },
        |y, x| Kernel::flops(2).parallel().stencil(y, x, [-1, 1], |[a, b]| (a + b) * 0.5),
    ),
    (
        "sum",
        |y, x| y[0] = x.par_iter().map(|x| x * x).sum(),
        |y, x| y[0] = Kernel::flops(2).parallel().sum(x, |x| x * x),
    ),
];

fn seconds(work: impl FnOnce()) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_secs_f64()
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // `cargo test --benches` builds without optimisation, and leaves this flag out.
    if !std::env::args().any(|argument| argument == "--bench") {
        return Ok(());
    }
    let mut runtime = Runtime::new(0).with(Arithmetic::per_result(0.0)?);
    println!("{} threads", rayon::current_num_threads());
    println!(
        "{:<10}{:>10}{:>12}{:>12}{:>8}",
        "kernel", "elements", "rayon µs", "Kernel µs", "ratio"
    );
    for len in [100_000, 4_000_000] {
        let x = Vec::from_iter((0..len).map(|i| f64::from(i % 97)));
        let mut y = Unreliable::new(x.clone());
        for (name, plain, labelled) in black_box(KERNELS) {
            let mut times = [Vec::new(), Vec::new()];
            for round in 0..ROUNDS {
                for form in [round % 2, 1 - round % 2] {
                    times[form].push(seconds(|| match form {
                        0 => plain(y.endorse_mut("both forms work on the same memory"), &x),
                        _ => runtime.install(|| {
                            phase::run(&mut y[..], |y| labelled(y, Unreliable::from_ref(&x)));
                        }),
                    }));
                }
            }
            let [rayon, kernel] = times.map(|times| 1e6 * median(times));
            println!("{name:<10}{len:>10}{rayon:>12.1}{kernel:>12.1}{:>8.2}", kernel / rayon);
        }
    }
    Ok(())
}
