use reliab_core::check::Finite;
use reliab_core::{At, Complex, Failable, Level, Reliable, Unreliable, Vector};

fn read<L: Level, T: Failable>(data: At<L, T>) -> T {
    data.promote(Finite).unwrap().into_inner()
}

fn hypotenuse<L: Level>(a: At<L, f64>, b: Reliable<f64>) -> At<L, f64> {
    (a * a + b * b * At::<L, f64>::from(1.0) + 0.0).sqrt()
}

#[test]
fn one_source_computes_at_both_levels() {
    assert_eq!(*hypotenuse(Reliable::new(3.0), Reliable::new(4.0)), 5.0);
    assert_eq!(read(hypotenuse(Unreliable::new(3.0), Reliable::new(4.0))), 5.0);
}

#[test]
fn a_mix_is_unreliable() {
    let (r, u) = (Reliable::new(6.0_f64), Unreliable::new(2.0_f64));
    let mixes: [Unreliable<f64>; 5] = [r / u, u - r, 1.0 + u, -u, u.max(r)];
    assert_eq!(mixes.map(read), [3.0, -4.0, 3.0, -2.0, 6.0]);
    assert_eq!(read((u.less_than(r) & !u.equals(0.0)).select(r, 0.0)), 6.0);
    assert_eq!(read(Unreliable::new(Complex::new(3.0_f32, 4.0)).conj().abs().cast::<f64>()), 5.0);
}

#[test]
fn unreliable_integers_never_panic() {
    let (min, zero) = (Unreliable::new(i32::MIN), Unreliable::new(0_i32));
    assert_eq!(
        [min / zero, 7 % zero, min / -1, min - 1, -min].map(read),
        [0, 0, 0, i32::MAX, i32::MIN]
    );
}

#[test]
fn containers_keep_reliable_lengths() {
    let mut u = Unreliable::new(Vector::from(vec![1.0, 2.0, 3.0]));
    u += &Reliable::new([1.0; 3]);
    u *= 2.0;
    u[0].set(0.5);
    assert_eq!(u[1..].len(), 2);
    assert_eq!(read(u.iter().sum::<Unreliable<f64>>()), 14.5);
    assert_eq!(format!("{u:?}"), "Unreliable(..)");
}

#[derive(Failable)]
struct Labelled<T> {
    position: [T; 2],
    #[failable(structure)]
    name: String,
}

#[derive(Failable)]
struct Pair(f64, Labelled<f32>);

#[test]
fn derived_structs_project_their_fields() {
    let mut pair = Unreliable::new(Pair(1.0, Labelled { position: [2.0, 3.0], name: "p".into() }));
    let copy = pair.clone();
    *pair.fields_mut().0 += 4.0;
    assert_eq!(pair.fields().1.fields().name, "p");
    assert_eq!(read(pair.fields().1.fields().position[1]), 3.0);
    assert_eq!((read(pair).0, read(copy).0), (5.0, 1.0));
}

#[test]
fn a_generic_array_is_struck_and_indexed_as_an_array_is() {
    use reliab_core::{GenericArray, Runtime, check::Within, fault::BitFlips, phase};

    let mut x = Unreliable::new(GenericArray::from_array([1.0, 2.0, 3.0]));
    x[0] = x[1] + x[2];
    assert_eq!(x.promote(Within(2.0..=5.0)).unwrap().as_slice(), [5.0, 2.0, 3.0]);
    let mut runtime = Runtime::new(0).with(BitFlips::per_step(20.0).unwrap());
    runtime.install(|| phase::run(&mut x, |x| phase::step(x)));
    assert_ne!(x.endorse("to see the damage").as_slice(), [5.0, 2.0, 3.0]);
}

#[test]
fn the_fields_of_an_enum_keep_their_level() {
    #[derive(reliab_core::Failable)]
    enum Shape {
        Point,
        Circle(f64),
        Polygon {
            side: f64,
            #[failable(structure)]
            sides: usize,
        },
    }
    type Variant<'a> =
        <Shape as reliab_core::failable::Project>::Fields<'a, reliab_core::UnreliableLevel>;
    let length = |shape| match Unreliable::new(shape).fields() {
        Variant::Point => Unreliable::new(0.0),
        Variant::Circle(radius) => *radius * 6.0,
        Variant::Polygon { side, sides } => *side * *sides as f64,
    };
    let shapes = [Shape::Point, Shape::Circle(2.0), Shape::Polygon { side: 2.0, sides: 4 }];
    assert_eq!(
        shapes.map(|shape| *length(shape).promote(reliab_core::check::Finite).unwrap()),
        [0.0, 12.0, 8.0]
    );
}
