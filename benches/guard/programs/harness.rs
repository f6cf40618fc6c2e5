//! Runs an algorithm as the window of `reliab strike --marked`. It writes the seconds that this took
//! to standard error, and the answer to standard output as little-endian doubles.

use std::io::Write;

/// Exits with status 1 if `algorithm` gives no answer.
pub fn run<X: std::ops::Deref<Target = [f64]>>(algorithm: impl FnOnce() -> Option<X>) {
    let start = std::time::Instant::now();
    let answer = reliab_core::strike::window(algorithm);
    eprintln!("{}", start.elapsed().as_secs_f64());
    let Some(answer) = answer else { std::process::exit(1) };
    let bytes = Vec::from_iter(answer.iter().flat_map(|x| x.to_le_bytes()));
    std::io::stdout().write_all(&bytes).expect("standard output");
}

/// Seeded numbers from 0.5 to 1.5.
pub fn numbers(n: usize, seed: usize) -> Vec<f64> {
    (0..n).map(|i| 0.5 + ((i + seed * n) as f64 * 0.618_033_988_749_895).fract()).collect()
}
