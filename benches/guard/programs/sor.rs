// This takes the place of the `main` of examples/sor.rs.

mod harness;

const N: usize = 160;

fn main() {
    harness::run(|| solve().ok().map(Reliable::into_inner));
}
