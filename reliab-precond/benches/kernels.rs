//! Nanoseconds for each stored entry of the sparse kernels and of their set-up, on one thread.
//!
//! `cargo bench -p reliab-precond --bench kernels -- FILE...`

use std::hint::black_box;
use std::time::Instant;

use reliab_core::Reliable;
use reliab_io::{AnyMatrix, read_matrix};
use reliab_linalg::{Apply, Csr, Operator, Sliced};
use reliab_precond::{Ilu0, Ilut, Ordering};

/// The fastest of several runs, which a busy machine disturbs least.
fn nanoseconds<R>(runs: usize, mut work: impl FnMut() -> R) -> f64 {
    let once = |_| {
        let started = Instant::now();
        black_box(work());
        started.elapsed().as_secs_f64() * 1e9
    };
    (0..runs).map(once).fold(f64::INFINITY, f64::min)
}

fn application(operator: &impl Operator<f64>) -> f64 {
    let operator = Reliable::from_ref(operator);
    let x = Reliable::new(vec![1.0; operator.shape().0]);
    let mut y = x.zeros_like();
    nanoseconds(50, || operator.apply(&x, &mut y))
}

fn measure(a: &Csr<f64>) -> Result<[f64; 7], reliab_linalg::Error> {
    let (ilut, ordering) = (Ilut::new().pivot_threshold(0.01), Ordering::new(a)?);
    Ok([
        application(a),
        application(&Sliced::new(a)?),
        Ilu0::new().factor(a).map_or(f64::NAN, |m| application(&m)),
        nanoseconds(5, || Sliced::new(a)),
        nanoseconds(5, || Ilu0::new().factor(a)),
        nanoseconds(3, || Ordering::new(a)),
        nanoseconds(1, || ilut.factor_ordered(a, &ordering)),
    ])
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    rayon::ThreadPoolBuilder::new().num_threads(1).build_global()?;
    println!("     CSR  sliced  solves | slicing  ILU(0)   order    ILUT");
    for path in std::env::args().skip(1).filter(|argument| argument != "--bench") {
        if let AnyMatrix::Real(a) = read_matrix(&path)?.matrix {
            let cells = measure(&a)?.map(|time| format!("{:8.2}", time / a.nonzeros() as f64));
            println!(
                "{} |{}  {}",
                cells[..3].concat(),
                cells[3..].concat(),
                path.rsplit('/').next().unwrap_or(&path)
            );
        }
    }
    Ok(())
}
