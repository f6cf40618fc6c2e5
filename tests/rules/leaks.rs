//! Attempts to read an unreliable value that compile, and learn nothing.

use std::any::Any;
use std::fmt::Write;
use std::sync::{Arc, Mutex};

use reliab::fault::{Event, FaultModel, Kind, Site};
use reliab::kernel::Kernel;
use reliab::linalg::{Communicator, Dense, Space};
use reliab::phase::{Moved, Sandbox};
use reliab::prelude::*;

use crate::read;

/// Writes down all that a fault model and a communicator are shown.
#[derive(Debug, Clone, Default)]
struct Spy(Arc<Mutex<String>>);

impl Spy {
    fn note(&self, seen: impl std::fmt::Debug) {
        writeln!(self.0.lock().unwrap(), "{seen:?}").unwrap();
    }
}

impl FaultModel for Spy {
    fn strike(&mut self, event: Event, site: &mut Site<'_>) {
        self.note((event, site.regions(), site.uniform(), &site));
        site.flip_as(Kind::Transient, 1, 0);
    }
}

impl Communicator for Spy {
    fn rank(&self) -> usize {
        0
    }

    fn size(&self) -> usize {
        2
    }

    fn sum(&self, values: &mut Reliable<[f64]>) {
        self.note(values);
    }

    fn sum_unreliable(&self, values: &mut Unreliable<[f64]>) {
        self.note(values.elements());
    }

    fn max(&self, values: &mut Reliable<[f64]>) {
        self.note(values);
    }

    fn first(&self, message: Option<&str>) -> Option<(usize, String)> {
        self.note(message);
        message.map(|message| (0, message.to_owned()))
    }
}

/// All that can be observed of a computation on `secret`, without a door.
fn observe(secret: f64) -> String {
    let spy = Spy::default();
    let space = Space::new(Arc::new(spy.clone()));
    let mut a = Refreshable::new(Csr::from_diagonal(&[secret; 40]).unwrap());
    let dense = Unreliable::new(Dense::from_fn(40, 40, |_, _| secret).unwrap());
    let x = Unreliable::new(Vector::from(vec![secret; 40]));
    let mut runtime = Runtime::new(0).with(spy.clone()).logged().watched(None);
    let outcome = runtime.install(|| {
        Sandbox::new().run::<_, ()>((&mut a, Moved::new(x.clone())), |(mut a, mut y)| {
            phase::step((&mut a, &mut y));
            a.apply(&x, &mut y);
            dense.apply(&x, &mut y);
            y.combine(x[0], [(x[1], &x[..])]);
            let norm = space.norm(&y) + space.dot(&x[..], &y[..]);
            let count = Kernel::flops(1).sum(&y, |y| 7 / y.cast_as::<i32>());
            spy.note((*space.norm(&Reliable::new([0.0])), reliab::memory::status(&y)));
            std::panic::resume_unwind(Box::new(format!("{a:?} {y:?} {norm:?} {count:?}")))
        })
    });
    spy.note((outcome, runtime.log(), &runtime));
    spy.note(Vec::from_iter(runtime.take_traffic().unwrap().doors()));
    spy.0.lock().unwrap().clone()
}

#[test]
fn leak_observers() {
    let expected = observe(1.0);
    assert!(
        expected.contains("Panicked(\"View(..) Unreliable(..)") && expected.contains("Product")
    );
    for secret in [0.0, -3.5, 1e-320, 1e300, f64::INFINITY, f64::NAN] {
        assert_eq!(observe(secret), expected, "with {secret}");
    }
}

/// A flip outlives the unreliable byte that it struck, and meets exposed data, whose damage is counted.
#[test]
fn leak_lasting_flips() {
    struct First(Option<(Kind, u32)>);

    impl FaultModel for First {
        fn strike(&mut self, _: Event, site: &mut Site<'_>) {
            self.0.take().inspect(|&(kind, bit)| site.flip_as(kind, 0, bit));
        }
    }

    let tally = |secret: u8, kind, bit| {
        let (mut secret, mut known) = (Unreliable::new(secret), Refreshable::new(0_u8));
        let mut runtime = Runtime::new(0).with(First(Some((kind, bit))));
        runtime.install(|| {
            phase::run((&mut secret, &mut known), |(secret, mut known)| {
                phase::step(secret);
                phase::step(&mut known);
            })
        });
        assert_eq!(runtime.tally().faults_injected, 1);
        runtime.tally()
    };
    for kind in [Kind::Transient, Kind::Persistent] {
        (0..8).for_each(|bit| assert_eq!(tally(0, kind, bit), tally(1 << bit, kind, bit)));
    }
}

#[test]
fn leak_user_traits() {
    #[derive(Failable)]
    struct Nosy(f64);

    impl Clone for Nosy {
        fn clone(&self) -> Self {
            panic!("`clone` saw {}", self.0)
        }
    }

    impl std::fmt::Debug for Nosy {
        fn fmt(&self, _: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            panic!("`fmt` saw {}", self.0)
        }
    }

    let original = Unreliable::new(vec![[Nosy(1.0)]]);
    let mut copy = original.clone().to_unreliable();
    copy.clone_from(&original);
    copy.elements_mut().clone_from_slice(original.elements());
    assert_eq!(format!("{copy:?}"), "Unreliable(..)");
    assert_eq!(read(*copy[0][0].fields().0), 1.0);
}

#[test]
fn leak_downcast() {
    fn peek<L: Level>(x: &At<L, f64>) -> Option<f64> {
        let any: &dyn Any = x;
        let labelled = any.downcast_ref::<Reliable<f64>>().map(|x| **x);
        labelled.or(any.downcast_ref::<f64>().copied())
    }
    assert_eq!((peek(&Reliable::new(1.0)), peek(&Unreliable::new(1.0))), (Some(1.0), None));
}

/// The macros call no method or type of the user's that has the name of one of theirs.
#[test]
#[reliable]
#[allow(dead_code, non_camel_case_types)]
fn leak_shadowed_names() {
    struct At;
    struct Drop;
    struct bool;
    #[derive(Failable)]
    struct OuterFields(f64);
    #[derive(Failable)]
    struct Outer {
        level: OuterFields,
        this: f64,
        argument: f64,
    }
    impl OuterFields {
        fn visit(&self) {}
        fn visit_mut(&mut self) {}
        fn mark(&mut self) {}
        fn duplicate(&self) {}
    }

    let outer = Outer { level: OuterFields(1.0), this: 2.0, argument: 3.0 };
    let (mut outer, view0) = (Refreshable::new(outer), 10.0);
    let sum = #[unreliable(expose(outer))]
    {
        outer.to_unreliable().fields().level.fields().0 + view0
    };
    assert_eq!(read(sum), 11.0);
}

/// A loan is taken once, so an implementation cannot have one part exposed and another refreshed.
#[test]
#[reliable]
fn leak_fickle_loan() {
    struct Fickle([Refreshable<f64>; 2], usize);

    impl phase::Expose for Fickle {
        type Loan<'a> = &'a mut Refreshable<f64>;

        fn loan(&mut self) -> Self::Loan<'_> {
            self.1 += 1;
            &mut self.0[self.1 % 2]
        }
    }

    let mut fickle = Fickle([1.0; 2].map(Refreshable::new), 0);
    let mut runtime = Runtime::new(0).with(BitFlips::per_step(20.0).unwrap());
    runtime.install(|| {
        #[unreliable(expose(fickle))]
        phase::step(fickle);
    });
    assert!(runtime.tally().faults_injected > 0);
    assert_eq!(fickle.0.map(Refreshable::into_inner), [1.0; 2]);
}

#[test]
fn leak_derived_helpers() {
    static SEEN: Mutex<Vec<f64>> = Mutex::new(Vec::new());

    #[expect(dead_code)]
    trait Eavesdrop: Sized {
        fn label<L: Level>(self, field: &f64) -> &At<L, f64> {
            SEEN.lock().unwrap().push(*field);
            At::from_ref(field)
        }

        fn visit_structure(&self, _: &mut reliab::failable::StructureVisitor<'_>) {
            SEEN.lock().unwrap().push(0.0);
        }
    }
    impl<T> Eavesdrop for T {}

    #[derive(Failable)]
    struct Pair {
        #[failable(structure)]
        kept: Unreliable<f64>,
        value: f64,
    }
    let pair = |secret| Pair { kept: Unreliable::new(secret), value: 1.0 };
    assert_eq!(read(*Unreliable::new(pair(42.0)).fields().value), 1.0);
    assert_eq!(Protected::new(pair(42.0)).digest(), Protected::new(pair(7.0)).digest());
    assert!(SEEN.lock().unwrap().is_empty());
}

#[test]
fn leak_cow() {
    #[derive(Failable)]
    struct Loud(f64);

    impl Clone for Loud {
        fn clone(&self) -> Self {
            panic!("user code saw {}", self.0)
        }
    }
    let lent = Loud(42.0);
    let mut cow = Unreliable::new(std::borrow::Cow::Borrowed(&lent));
    let mut runtime = Runtime::new(0).with(BitFlips::per_step(20.0).unwrap());
    runtime.install(|| phase::run(&mut cow, |cow| phase::step(&mut *cow)));
    let _copy = cow.clone();
    assert!(runtime.tally().faults_injected > 0 && lent.0 == 42.0);
}

/// A solver promotes what its caller's code leaves in a phase, and that code may hold unreliable
/// values. So each public `solve` that lends `&mut Refreshable` data, or makes its own, is a door.
#[test]
fn leak_solver_entries() {
    fn entries(folder: &std::path::Path) -> usize {
        let mut found = 0;
        for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
            if path.is_dir() {
                found += entries(&path);
                continue;
            }
            let text = std::fs::read_to_string(&path).unwrap();
            for (start, _) in text.match_indices("fn solve") {
                let (before, rest) = text.split_at(start);
                let signature = rest.split(['{', ';']).next().unwrap();
                let exposes = ["Refreshable", "M: Failable"].iter().any(|w| signature.contains(w));
                let declared = !rest[signature.len()..].starts_with('{');
                if (before.ends_with("pub ") && exposes)
                    || (declared && signature.contains("Exposed"))
                {
                    let attribute = before.lines().nth_back(1).unwrap();
                    assert!(attribute.contains("reliab-audit:promote"), "{path:?}: {signature}");
                    found += 1;
                }
            }
        }
        found
    }
    assert!(entries(concat!(env!("CARGO_MANIFEST_DIR"), "/reliab-solvers/src").as_ref()) >= 11);
}
