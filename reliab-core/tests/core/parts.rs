use reliab_core::check::Finite;
use reliab_core::fault::BitFlips;
use reliab_core::phase::{self, Expose, ExposedParts, Sandbox};
use reliab_core::{Field, Refreshable, Runtime, Unreliable, Vector, reliable, unreliable};

#[derive(Refreshable)]
struct Factors<T: Field> {
    lower: Refreshable<Vector<T>>,
    upper: Refreshable<Vector<T>>,
    #[refreshable(structure)]
    order: Vec<usize>,
}

#[derive(Refreshable)]
struct Scaled(Factors<f64>, Refreshable<f64>);

#[derive(Refreshable)]
pub struct Lone {
    pub only: Refreshable<f32>,
}

fn scaled() -> Scaled {
    let [lower, upper] = [1.0, 2.0].map(|x| Refreshable::new(Vector::from(vec![x; 2])));
    let order = vec![1, 0];
    Scaled(Factors { lower, upper, order }, Refreshable::new(0.5))
}

fn trace(lu: &ExposedParts<'_, Factors<f64>>) -> Unreliable<f64> {
    lu.order.iter().map(|&i| lu.lower[i] * lu.upper[i]).sum()
}

#[track_caller]
fn assert_pristine(m: &Scaled) {
    assert_eq!(m.0.lower.get().to_vec(), [1.0; 2]);
    assert_eq!(m.0.upper.get().to_vec(), [2.0; 2]);
    assert_eq!(**m.1.get(), 0.5);
}

#[test]
#[reliable]
fn every_part_is_struck_and_refreshed() {
    let mut m = scaled();
    let mut runtime = Runtime::new(0).with(BitFlips::per_step(50.0).unwrap());
    let (lower, upper, scale) = runtime.install(|| {
        #[unreliable(expose(m))]
        {
            phase::step(&mut *m);
            (m.0.lower[0], m.0.upper[0], *m.1)
        }
    });
    let seen = [lower, upper, scale].map(|x| *x.endorse("to see the damage"));
    assert!(seen[0] != 1.0 && seen[1] != 2.0 && seen[2] != 0.5);
    assert_pristine(&m);
}

#[test]
fn a_panic_refreshes_every_part() {
    let mut m = scaled();
    let mut runtime = Runtime::new(0).with(BitFlips::per_step(50.0).unwrap());
    let outcome = runtime.install(|| {
        Sandbox::new().run::<_, ()>(m.loan(), |mut m| {
            phase::step(&mut m);
            std::panic::resume_unwind(Box::new("stop"))
        })
    });
    assert!(outcome.result.is_err() && outcome.tally.faults_injected > 0);
    assert_pristine(&m);
}

#[unreliable(expose(m))]
fn nested(m: &mut Scaled) -> Unreliable<f64> {
    #[unreliable(expose(m))]
    {
        trace(&m.0) * *m.1
    }
}

#[test]
fn the_parts_go_into_functions_and_nested_phases() {
    assert_eq!(*nested(&mut scaled()).promote(Finite).unwrap(), 2.0);
    let mut lone = Lone { only: Refreshable::new(3.0) };
    assert_eq!(*phase::run(lone.loan(), |lone| *lone.only).promote(Finite).unwrap(), 3.0);
}
