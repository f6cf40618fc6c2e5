//! Moving between cores, and the model of a defective one. Most of it needs two.

use std::time::Duration;

use reliab_core::check::{Finite, Replicas, U2};
use reliab_core::cores::{self, Avoidance};
use reliab_core::fault::Spec;
use reliab_core::phase::{self, Operation};
use reliab_core::{Reliable, Runtime, Unreliable};

use crate::model;

fn two() -> Option<(usize, usize)> {
    let home = cores::current().unwrap();
    Some((home, cores::after(home)?))
}

#[test]
fn a_thread_gets_its_cores_back() {
    let Some((home, other)) = two() else { return };
    let seen = || (cores::current(), cores::after(other), cores::is_confined());
    assert_eq!(cores::on(Some(other), seen), (Some(other), None, true));
    assert!(std::panic::catch_unwind(|| cores::on(Some(other), || panic!())).is_err());
    assert!(!cores::on(Some(usize::MAX), cores::is_confined));

    let mut avoidance = Avoidance::default();
    assert!(avoidance.add(other) && cores::is_confined());
    assert!(cores::current() != Some(other) && cores::after(home) != Some(other));
    drop(avoidance);
    assert!(cores::after(home) == Some(other) && !cores::is_confined());
    assert!(!cores::on(Some(home), || Avoidance::default().add(home)));
}

#[test]
fn a_defective_core_spoils_reliable_kernels_in_the_same_way_each_time() {
    let Some((bad, good)) = two() else { return };
    let kernel = || {
        let mut result = Reliable::new([256.0; 9]);
        phase::computed(Operation::Kernel, &mut result);
        result.into_inner()
    };
    let mut runtime = Runtime::new(0).with(model(&format!("core:{bad}")));
    let results = runtime.install(|| [bad, good, bad].map(|core| cores::on(Some(core), kernel)));
    let wrong = std::array::from_fn(|i| if i % 8 == 0 { 257.0 } else { 256.0 });
    assert_eq!((results, runtime.tally().faults_injected), ([wrong, [256.0; 9], wrong], 2));
    assert_eq!(cores::on(Some(bad), kernel), [256.0; 9]);

    for (text, cause) in [("core:99999", "no core 99999"), ("core:-1", "not a core's number")] {
        assert!(text.parse::<Spec>().unwrap_err().to_string().contains(cause));
    }
}

#[test]
fn long_replicas_do_not_share_a_defective_core() {
    let Some((bad, _)) = two() else { return };
    let vote = || {
        let replicas = Replicas::<U2, _>::run(|| {
            let result = phase::run((), |()| Unreliable::new(256.0));
            std::thread::sleep(Duration::from_millis(25));
            result
        });
        replicas.vote(Finite).map(|voted| *voted).ok()
    };
    let mut runtime = Runtime::new(0).with(model(&format!("core:{bad}")));
    assert_eq!(runtime.install(|| cores::on(Some(bad), vote)), Some(257.0));

    // The system may move the thread too, and so undo a move of ours.
    let is_found_out = (0..100).any(|_| {
        let core = cores::current().unwrap();
        Runtime::new(0).with(model(&format!("core:{core}"))).install(vote).is_none()
    });
    assert!(is_found_out);
}
