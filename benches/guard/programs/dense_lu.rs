// This takes the place of the `main` of examples/dense_lu.rs.

mod harness;

const N: usize = 400;

fn main() {
    let entry = |i: usize, j: usize| if i == j { 0.0 } else { ((i * N + j).pow(2) as f64).sin() };
    let a = Reliable::new(Dense::from_fn(N, N, entry).expect("memory"));
    let b = Reliable::new(Vector::from(harness::numbers(N, 8)));
    harness::run(|| solve(&a, &b).map(Reliable::into_inner));
}
