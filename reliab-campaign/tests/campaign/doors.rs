use reliab_campaign::{Class, Subject};
use reliab_core::check::{self, Finite, Rejected, Replicas, U3, Within};
use reliab_core::{Unreliable, phase};

use crate::campaign;

fn ones() -> Unreliable<[f64; 2]> {
    phase::run((), |()| Unreliable::new([1.0; 2]))
}

/// `pattern` marks the phases, in the order of the doors; a mark turns the first 1 into a 2.
fn counts(pattern: &str) -> (Class, Vec<[u64; 5]>) {
    let algorithm = |_| {
        let reset = check::from_fn(|x: &mut [f64]| {
            x.fill(1.0);
            Ok(())
        });
        let _ = ones().promote(Within(..=1.0));
        ones().promote_into(&mut [0.0; 2], reset)?;
        Replicas::<U3, _>::run(ones).vote(Finite)?;
        let trusted = ones().promote(Finite)?;
        Ok::<_, Rejected>(*trusted[0] * *ones().endorse("it is only a test")[1])
    };
    let subject = Subject::new("doors", algorithm, |&x: &f64| x == 1.0);
    let campaign = campaign(subject, &format!("solves:{pattern}")).seeds(0..2);
    assert!(campaign.run().unwrap().doors().is_empty());
    let results = campaign.watch_doors().run().unwrap();
    assert!(results.doors().iter().all(|door| door.file == file!()));
    let counts = results.doors().into_iter();
    let counts =
        counts.map(|door| [door.values, door.struck, door.rejected, door.repaired, door.wrong]);
    (results.runs[0].class, counts.collect())
}

#[test]
fn each_door_counts_what_it_rejects_repairs_and_lets_through() {
    let (rejects, repairs, lets_through) = ([2, 2, 2, 0, 0], [2, 2, 0, 2, 0], [2, 2, 0, 0, 0]);
    let (spared, misleads) = ([2, 0, 0, 0, 0], [2, 2, 0, 0, 2]);
    assert_eq!(
        counts("1101000"),
        (Class::Correct, vec![rejects, repairs, repairs, spared, lets_through])
    );
    assert_eq!(
        counts("1000010"),
        (Class::SilentlyWrong, vec![rejects, spared, spared, misleads, misleads])
    );
}
