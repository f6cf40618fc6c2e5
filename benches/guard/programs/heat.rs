// This takes the place of the `main` of examples/heat.rs.

mod harness;

const SIDE: usize = 20;
const TOLERANCE: f64 = 1e-12;

fn main() {
    harness::run(|| certified(0).ok()?.pop());
}
