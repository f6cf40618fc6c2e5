//! A method that keeps its matrix, its right-hand side and its iterate in a struct.

mod harness;

use reliab_core::check::Finite;
use reliab_core::*;

/// A x = b, where A has `diagonal` and −1 beside it.
#[derive(Failable)]
struct Problem {
    diagonal: Vec<f64>,
    b: Vec<f64>,
    x: Vec<f64>,
}

impl Problem {
    fn residual(&self) -> Vec<f64> {
        let at = |i: usize| self.x.get(i).copied().unwrap_or(0.0);
        let row = |i: usize| self.b[i] + at(i.wrapping_sub(1)) + at(i + 1) - self.diagonal[i] * at(i);
        (0..self.x.len()).map(row).collect()
    }

    #[reliable]
    fn solve(&mut self) -> bool {
        let n = self.x.len();
        for _ in 0..100 {
            let r = self.residual();
            if r.iter().all(|r| r.abs() <= 1e-11) {
                return true;
            }
            let d = #[unreliable] {
                let mut d = Unreliable::new(Vector::<f64>::zeros(n + 2));
                for _ in 0..10 {
                    phase::step(&mut d);
                    (0..n).for_each(|i| d[i + 1] = (r[i] + d[i] + d[i + 2]) / self.diagonal[i]);
                }
                d
            };
            if let Ok(d) = d.promote(Finite) {
                self.x.iter_mut().zip(d[1..].iter()).for_each(|(x, d)| *x += **d);
            }
        }
        false
    }
}

fn main() {
    let n = 60_000;
    let diagonal = harness::numbers(n, 4).iter().map(|a| 2.0 + 0.2 * a).collect();
    let mut problem = Problem { diagonal, b: harness::numbers(n, 5), x: vec![0.0; n] };
    harness::run(|| problem.solve().then(|| std::mem::take(&mut problem.x)));
}
