//! Real faults, which strike reliable memory too: the structure and the backup of `Refreshable` data.

use proptest::prelude::*;
use reliab_core::fault::{BitFlips, Event, FaultModel, Site};
use reliab_core::protect::Target;
use reliab_core::store::{InFile, InMemory, Parity, Refresh, StoreError};
use reliab_core::{Failable, Refreshable, Runtime, meter, phase};

use crate::protected::{Table, faults, sizes, table};

const LEN: usize = 20_000;

fn damage<T: Failable>(data: &mut Refreshable<T>, target: Target, offset: usize, flips: &[u8]) {
    // SAFETY: nothing here depends on the structure.
    unsafe { data.damage(target, offset, flips) };
}

fn saved() -> Refreshable<Table> {
    Refreshable::with_store(table(LEN), InMemory::default()).unwrap()
}

/// The repairs in this many phases, after which the data must be right.
fn repairs(data: &mut Refreshable<Table>, phases: usize) -> u64 {
    let before = meter::read();
    (0..phases).for_each(|_| phase::run(&mut *data, |_| ()));
    assert!(**data.get() == table(LEN));
    meter::read().since(before).repairs
}

#[test]
fn a_refresh_undoes_a_flip_whatever_lies_beside_it() {
    struct Flip(usize);
    impl FaultModel for Flip {
        fn strike(&mut self, event: Event, site: &mut Site<'_>) {
            if event == Event::Step {
                site.flip(8 + self.0 / 8, self.0 as u32 % 8);
            }
        }
    }
    // After these eight bytes, XXH3 is blind to the next eight.
    let values = [0xbe4b_a423_396c_feb8_u64, 1, 2, 3];
    for bit in 0..64 {
        let (mut data, mut runtime) = (Refreshable::new(values), Runtime::new(0).with(Flip(bit)));
        runtime.install(|| phase::run(&mut data, |mut data| phase::step(&mut data)));
        assert_eq!((runtime.tally().faults_injected, data.into_inner()), (1, values));
    }
}

#[test]
fn a_refresh_mends_the_structure_and_the_checksums() {
    let mut data = saved();
    damage(&mut data, Target::Structure, 5000, &[64]);
    assert!(**data.unchecked().unwrap() != table(LEN));
    assert_eq!(repairs(&mut data, 1), 1);
    // A checksum of the values, a copy of their digest, and the structure's seal.
    for offset in [5, 30, 1000] {
        damage(&mut data, Target::Seal, offset, &[1]);
        assert_eq!((repairs(&mut data, 1), repairs(&mut data, 1)), (1, 0));
    }
}

#[test]
fn a_struck_backup_is_mended_from_the_values() {
    let mut data = saved();
    damage(&mut data, Target::Backup, 140_000, &[0xff; 4096]);
    assert_eq!((repairs(&mut data, 16), repairs(&mut data, 16)), (1, 0));
    damage(&mut data, Target::Values, 140_000, &[0x55; 4096]);
    assert_eq!(repairs(&mut data, 1), 0);
}

#[test]
fn a_block_that_is_struck_twice_is_put_together() {
    let mut data = saved();
    damage(&mut data, Target::Backup, 100_000, &[0x13; 8]);
    damage(&mut data, Target::Values, 100_040, &[0x77; 16]);
    assert_eq!((repairs(&mut data, 1), repairs(&mut data, 16)), (1, 0));

    damage(&mut data, Target::Seal, 0, &[1]);
    damage(&mut data, Target::Values, 0, &[0x77; 1000]);
    assert_eq!((repairs(&mut data, 1), repairs(&mut data, 16)), (1, 0));

    damage(&mut data, Target::Backup, 0, &[1]);
    damage(&mut data, Target::Values, 0, &[1]);
    assert!(matches!(data.check(), Err(StoreError::Corrupt { offset: 0, .. })));
    assert!(data.try_get().is_err());
}

#[test]
fn data_is_saved_at_once_and_a_check_restores_it_under_any_policy() {
    let (values, structure, _) = sizes(LEN);
    let mut data = Refreshable::new(table(LEN)).refresh(Refresh::IfDetected);
    assert_eq!(data.bytes()[..2], [values, structure]);
    assert!((values..values + structure / 10).contains(&data.bytes()[2]));
    damage(&mut data, Target::Values, 9, &[1]);
    damage(&mut data, Target::Structure, 9, &[1]);
    assert!(**data.check().unwrap() == table(LEN));

    damage(&mut data, Target::Structure, 9, &Vec::from_iter((1..=251).cycle().take(20_000)));
    assert!(matches!(data.check(), Err(StoreError::Damaged(_))));
}

#[test]
fn parity_restores_what_a_phase_corrupts_with_no_second_copy() {
    let mut data = Refreshable::with_store(table(200_000), Parity::new()).unwrap();
    let [values, structure, backup] = data.bytes();
    assert!(backup < (values + structure) / 28, "{backup}");
    let mut runtime = Runtime::new(1).with(BitFlips::per_step(10.0).unwrap());
    for _ in 0..3 {
        runtime.install(|| phase::run(&mut data, |mut data| phase::step(&mut data)));
    }
    assert!(runtime.tally().faults_detected > 10 && runtime.tally().repairs == 0);
    assert!(data.into_inner() == table(200_000));
}

proptest! {
    #![proptest_config(crate::config())]

    #[test]
    fn each_store_gives_back_the_original_or_an_error(
        len in prop_oneof![0..100_usize, 100..12_000_usize],
        store in 0..3,
        faults in faults(&[Target::Values, Target::Structure, Target::Seal, Target::Backup]),
    ) {
        let mut data = match store {
            0 => Refreshable::with_store(table(len), InMemory::default()),
            1 => Refreshable::with_store(table(len), Parity::new()),
            _ => Refreshable::with_store(table(len), InFile::new(tempfile::tempfile().unwrap())),
        }.unwrap();
        let [values, structure, backup] = data.bytes();
        for (target, place, flips) in &faults {
            let size = match target {
                Target::Values => values,
                Target::Structure => structure,
                Target::Seal => 100,
                Target::Backup => backup,
            };
            damage(&mut data, *target, (place * size as f64) as usize, flips);
        }
        match data.check() {
            Ok(mended) => prop_assert!(**mended == table(len)),
            Err(_) => prop_assert!(faults.len() > 1 || faults[0].2.len() > 16),
        }
    }
}
