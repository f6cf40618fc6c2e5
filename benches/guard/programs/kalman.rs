// This takes the place of the `main` of examples/kalman.

mod harness;

fn main() {
    let readings = (0..1000).flat_map(|_| readings());
    harness::run(|| Some(voted(&CART, UNKNOWN, readings).ok()?.x.to_vec()));
}
