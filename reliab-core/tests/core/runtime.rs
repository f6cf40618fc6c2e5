use reliab_core::fault::{BitFlips, Spec};
use reliab_core::{At, Level, Runtime, Unreliable, phase};

fn flipped<L: Level>(seed: u64, mean: f64) -> (Vec<u64>, u64) {
    let mut runtime = Runtime::new(seed).with(BitFlips::per_step(mean).unwrap());
    let bits = runtime.install(|| {
        phase::run((), |()| {
            let mut bits = At::<L, _>::from(vec![0_u64; 4096]);
            let mut other = Unreliable::new([0_u8; 0]);
            for _ in 0..1000 {
                phase::step(&mut bits);
                phase::step(&mut other);
            }
            bits.demote()
        })
    });
    (bits.endorse("to count").into_inner(), runtime.tally().faults_injected)
}

type U = reliab_core::UnreliableLevel;

#[test]
fn flips_replay_from_the_seed_on_any_thread() {
    let other = std::thread::spawn(|| flipped::<U>(3, 0.5));
    assert_eq!(flipped::<U>(3, 0.5), other.join().unwrap());
    assert_ne!(flipped::<U>(3, 0.5).0, flipped::<U>(4, 0.5).0);
}

#[test]
fn flips_come_at_their_rate_and_are_counted() {
    let (bits, injected) = flipped::<U>(0, 0.5);
    let set: u32 = bits.iter().map(|word| word.count_ones()).sum();
    assert!((420..580).contains(&injected), "{injected}");
    assert!(injected - u64::from(set) <= 6, "only a bit that is hit twice may be missing");
}

#[test]
fn reliable_data_in_a_phase_is_never_struck() {
    assert_eq!(flipped::<reliab_core::ReliableLevel>(0, 5.0), (vec![0; 4096], 0));
}

#[test]
fn an_inner_runtime_hides_the_outer_one() {
    let mut outer = Runtime::new(0);
    let (_, injected) = outer.install(|| flipped::<U>(0, 1.0));
    assert!(injected > 0);
    assert_eq!(outer.tally().faults_injected, 0);
}

#[test]
fn bad_specs_name_the_cause() {
    for (text, cause) in [
        ("flips:-1", "from 0"),
        ("flips:nan", "from 0"),
        ("flips:x", "number"),
        ("pattern:", "0 and 1"),
        ("bits", "unknown"),
    ] {
        let error = text.parse::<Spec>().unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
