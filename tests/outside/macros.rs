// Every macro, for crates that know the library by different names.

#[derive(Failable)]
struct Weights {
    #[failable(structure)]
    count: usize,
    values: Vec<f64>,
}

#[derive(Refreshable)]
struct Model {
    weights: Refreshable<Weights>,
}

#[unreliable]
fn twice(x: Unreliable<f64>) -> Unreliable<f64> {
    x * 2.0
}

#[reliable]
fn last(model: &mut Model) -> Unreliable<f64> {
    #[unreliable(expose(model))]
    {
        let weights = model.weights.fields();
        weights.values[*weights.count - 1]
    }
}

fn main() {
    let weights = Refreshable::new(Weights { count: 2, values: vec![1.0, 21.0] });
    assert_eq!(*twice(last(&mut Model { weights })).promote(Finite).unwrap(), 42.0);
}
