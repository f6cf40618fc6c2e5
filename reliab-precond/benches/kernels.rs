//! How near each main kernel comes to the speed of memory, and what its set-up takes, on one thread.
//!
//! `cargo bench -p reliab-precond --bench kernels -- FILE...`
//!
//! A kernel's speed is the bytes that it must move, as the meter counts them, over its time.

use std::hint::black_box;
use std::time::Instant;

use reliab_core::protect::Digest;
use reliab_core::{Reliable, Vector, meter};
use reliab_io::{AnyMatrix, read_matrix};
use reliab_linalg::{Apply, Csr, Error, Operator, Scalar, Sliced, VectorOps};
use reliab_precond::{Amg, Ilu0, Lu, Ordering};

/// Far more than a cache holds.
const STREAM_BYTES: usize = 512 << 20;

/// Complete factors are timed only if they take fewer multiply-adds.
const MOST_WORK: f64 = 3e10;

/// The seconds of the fastest of several runs, which a busy machine disturbs least, and the last result.
fn timed<R>(runs: usize, mut work: impl FnMut() -> R) -> (f64, R) {
    let once = |_| {
        let started = Instant::now();
        let result = black_box(work());
        (started.elapsed().as_secs_f64(), result)
    };
    (0..runs).map(once).reduce(|best, next| (best.0.min(next.0), next.1)).expect("there is a run")
}

struct Table {
    stream: Reliable<Vector<f64>>,
    entries: f64,
}

impl Table {
    /// The stream is read anew for each kernel, as the machine's speed drifts.
    fn row(&self, name: &str, set_up: Option<f64>, mut kernel: impl FnMut() -> usize) {
        let memory = STREAM_BYTES as f64 / timed(3, || self.stream.norm()).0;
        let (seconds, bytes) = timed(15, &mut kernel);
        let (speed, each) = (bytes as f64 / seconds, |seconds: f64| 1e9 * seconds / self.entries);
        let set_up = set_up.map_or(String::new(), |seconds| format!("{:.1}", each(seconds)));
        let (time, share) = (each(seconds), 100.0 * speed / memory);
        println!("| {name} | {time:.2} | {share:.0}% of {:.0} GB/s | {set_up} |", memory / 1e9);
    }

    fn operator<T: Scalar>(
        &self,
        name: &str,
        (set_up, built): (f64, Result<impl Operator<T>, Error>),
    ) {
        let Ok(operator) = built.map(Reliable::new) else { return };
        let x = Reliable::new(Vector::from_fn(operator.shape().0, |_| T::one()));
        let mut y = x.zeros_like();
        self.row(name, Some(set_up).filter(|&it| it > 0.0), || {
            metered(|| operator.apply(&x, &mut y))
        });
    }

    fn of(&self, a: &Csr<f64>) -> Result<(), Error> {
        let single = a.map(|_, _, value| value as f32)?;
        let (x, mut r) = (Vector::from_fn(a.rows(), |_| 1.0), Vector::zeros(a.rows()));
        let own = size_of_val(a.values()) + size_of_val(a.indices()) + size_of_val(a.offsets());
        self.operator("product by rows, f64", (0.0, Ok(a.clone())));
        self.row("precise residual", None, || {
            a.precise_residual(&x, &x, &mut r);
            own + 3 * size_of_val(&*x)
        });
        self.row("digest", None, || {
            black_box(Digest::of(a));
            own
        });
        self.operator("product by slices, f32", timed(3, || Sliced::new(&single)));
        self.operator("ILU(0), f32", timed(3, || Ilu0::new().factor(&single)));
        self.operator("multigrid, f32", timed(2, || Amg::new().build(&single)));
        let (ordered, ordering) = timed(1, || Ordering::for_complete_factors(a));
        if let Some(ordering) = ordering.ok().filter(|it| it.multiply_adds() < MOST_WORK) {
            let (factored, factors) = timed(1, || Lu::new().factor_ordered(a, &ordering));
            self.operator("complete factors, f64", (ordered + factored, factors));
        }
        Ok(())
    }
}

fn metered(work: impl FnOnce()) -> usize {
    let before = meter::read();
    work();
    meter::read().since(before).reliable_bytes as usize
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    rayon::ThreadPoolBuilder::new().num_threads(1).build_global()?;
    for path in std::env::args().skip(1).filter(|argument| argument != "--bench") {
        if let AnyMatrix::Real(a) = read_matrix(&path)?.matrix {
            println!("\n| {path} | ns an entry | of the speed of memory | set-up, ns an entry |");
            println!("|---|---|---|---|");
            let stream = Reliable::new(Vector::from_fn(STREAM_BYTES / size_of::<f64>(), |_| 1.0));
            Table { stream, entries: a.nonzeros() as f64 }.of(&a)?;
        }
    }
    Ok(())
}
