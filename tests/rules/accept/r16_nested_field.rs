//! A field has the level of the instance, at any depth.

use reliab::prelude::*;

#[derive(Failable)]
struct Point {
    x: f64,
}

#[derive(Failable)]
struct Body {
    centre: Point,
}

pub fn main() {
    let body = Reliable::new(Body {
        centre: Point { x: 1.0 },
    });
    let mut x = Reliable::new(0.0);
    x.set(body.fields().centre.fields().x);
    assert_eq!(*x, 1.0);
}
