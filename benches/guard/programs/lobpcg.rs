// This takes the place of the `main` of examples/lobpcg.rs.

mod harness;

const SIDE: usize = 20;
const TOLERANCE: f64 = 1e-10;

fn main() {
    let answer = |(lambda, x): (f64, Vector<f64>)| x.iter().map(|x| lambda * x.abs()).collect::<Vec<_>>();
    harness::run(|| solve(true).ok().map(answer));
}
