//! Real faults, which strike reliable memory too: `Protected` data.

use std::borrow::Cow;
use std::sync::{Arc, Mutex};

use proptest::prelude::*;
use reliab_core::protect::{Digest, Target};
use reliab_core::{Failable, Protected, Structure, Vector, meter};

const PAGE: usize = 4096;
/// The copies of the digest, which follow the checksums and the parity.
pub const DIGESTS: usize = 48;

#[derive(Debug, Clone, PartialEq, Structure)]
pub struct Pattern {
    size: (usize, bool),
    pub indices: Vec<u32>,
    unsealed: String,
}

#[derive(Debug, Clone, PartialEq, Failable)]
pub struct Table {
    #[failable(structure)]
    pub pattern: Arc<Pattern>,
    pub values: Vector<u64>,
    parts: Vec<Vec<u8>>,
    #[failable(structure)]
    order: Option<Box<[u16]>>,
}

pub fn table(len: usize) -> Table {
    let indices = (0..len as u32).collect();
    Table {
        pattern: Arc::new(Pattern { size: (len, true), indices, unsealed: "name".into() }),
        values: Vector::from_fn(len, |i| (i as u64 + 1).wrapping_mul(0x2545_f491_4f6c_dd1d)),
        parts: vec![vec![1; 3], Vec::new(), vec![2; len % 700]],
        order: Some([3, 1, 2].into()),
    }
}

/// The bytes of a [`table`]'s values and of its structure, and the place of its `bool` in those.
pub fn sizes(len: usize) -> (usize, usize, usize) {
    (8 * len + 3 + len % 700, size_of::<usize>() + 1 + 4 * len + 6, size_of::<usize>())
}

fn damage<T: Failable>(data: &mut Protected<T>, target: Target, offset: usize, flips: &[u8]) {
    // SAFETY: nothing here depends on the structure.
    unsafe { data.damage(target, offset, flips) };
}

fn repairs(work: impl FnOnce()) -> u64 {
    let before = meter::read();
    work();
    let tally = meter::read().since(before);
    assert_eq!(tally.faults_detected, tally.repairs);
    tally.repairs
}

#[test]
fn every_single_flip_is_mended() {
    let (original, (values, structure, flag)) = (table(45), sizes(45));
    let mut data = Protected::new(table(45));
    assert_eq!(data.bytes(), values + structure);
    let seal = data.overhead_bytes() + DIGESTS;
    for (target, len) in
        [(Target::Values, values), (Target::Structure, structure), (Target::Seal, seal)]
    {
        for (offset, bit) in (0..len).flat_map(|offset| (0..8).map(move |bit| (offset, bit))) {
            if (target, offset) == (Target::Structure, flag) && bit > 0 {
                continue;
            }
            damage(&mut data, target, offset, &[1 << bit]);
            assert_eq!(*data.unchecked() == original, target == Target::Seal);
            let mended = repairs(|| assert_eq!(**data.check().unwrap(), original));
            assert_eq!(mended, 1, "{target:?} {offset} {bit}");
        }
    }
    assert_eq!(repairs(|| assert!(data.check().is_ok())), 0);
}

#[test]
fn a_page_of_zeros_is_rebuilt_wherever_it_lies() {
    for len in [600, 3000, 40_000, 200_000] {
        let original = table(len);
        let bytes: &[u8] = bytemuck::cast_slice(&original.values);
        let mut data = Protected::new(original.clone());
        for start in [0, 8, 504, bytes.len() - PAGE] {
            damage(&mut data, Target::Values, start, &bytes[start..][..PAGE]);
            assert!(data.unchecked().values[start / 8..][..PAGE / 8].iter().all(|&x| x == 0));
            assert!(repairs(|| assert!(**data.check().unwrap() == original)) > 0);
        }
    }
}

#[test]
fn a_long_burst_is_mended_at_three_percent_and_a_longer_one_is_an_error() {
    let mut data = Protected::new(table(200_000));
    let (bytes, overhead) = (data.bytes(), data.overhead_bytes());
    assert!(overhead < bytes / 28, "{overhead} for {bytes}");
    let noise: Vec<u8> = bytemuck::cast_slice(&table(bytes / 80).values).to_vec();
    damage(&mut data, Target::Values, 1234, &noise[..bytes / 35]);
    assert!(**data.check().unwrap() == table(200_000));
    damage(&mut data, Target::Values, 1234, &noise);
    assert!(data.check().unwrap_err().to_string().contains("beyond repair"));
    assert!(data.update(|_| unreachable!()).is_err() && data.into_inner().is_err());
}

#[test]
fn scattered_faults_in_one_group_are_told_apart() {
    // Nine groups of blocks of 512 bytes.
    let (period, original) = (9 * 512, table(8000));
    let mut data = Protected::new(original.clone());
    (0..11).for_each(|k| damage(&mut data, Target::Values, k * period + 7 * k, &[1 << (k % 8)]));
    let parity = data.overhead_bytes() - period;
    damage(&mut data, Target::Seal, parity + 300, &[4]);
    assert_eq!(repairs(|| assert!(**data.check().unwrap() == original)), 12);
    (0..5).for_each(|k| damage(&mut data, Target::Values, k * period + 16 * k, &[0xa7; 8]));
    assert_eq!(repairs(|| assert!(**data.check().unwrap() == original)), 5);

    // A block and its own checksum.
    damage(&mut data, Target::Values, 5, &[1]);
    damage(&mut data, Target::Seal, 2, &[8]);
    assert_eq!(repairs(|| assert!(**data.check().unwrap() == original)), 2);

    // These two cancel in the parity, which leaves only weak evidence.
    (0..2).for_each(|k| damage(&mut data, Target::Values, k * period, &[1]));
    assert!(data.check().is_err());
}

#[test]
fn borrowed_and_shared_data_is_copied_only_to_be_mended() {
    let lent = table(1000);
    let mut data = Protected::new(Cow::Borrowed(&lent));
    for offset in [0, data.overhead_bytes() - 1] {
        damage(&mut data, Target::Seal, offset, &[1]);
        assert_eq!(repairs(|| assert!(matches!(**data.check().unwrap(), Cow::Borrowed(_)))), 1);
    }
    damage(&mut data, Target::Values, 0, &[1]);
    assert!(Arc::ptr_eq(&data.check().unwrap().pattern, &lent.pattern));
    damage(&mut data, Target::Structure, 100, &[1]);
    assert!(!Arc::ptr_eq(&data.unchecked().pattern, &lent.pattern));
    assert!(*data.into_inner().unwrap() == table(1000) && lent == table(1000));
}

#[test]
fn damage_to_a_lender_is_mended_in_a_copy() {
    let (sound, struck) = ([1.0, 2.0, 3.0], [1.0, -2.0, 3.0]);
    let mut data = Protected::new(Cow::Borrowed(&sound[..]));
    // A change that panics keeps the old seal.
    let strike = |data: &mut Protected<_>| {
        data.overwrite(|data| {
            *data = Cow::Borrowed(&struck[..]);
            std::panic::resume_unwind(Box::new(()))
        })
    };
    assert!(std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| strike(&mut data))).is_err());
    assert!(matches!(&**data.check().unwrap(), Cow::Owned(copy) if *copy == sound));
}

#[test]
fn a_changed_length_is_an_error() {
    let mut data = Protected::new(vec![1.0; 10]);
    let shorten = std::panic::AssertUnwindSafe(|| {
        data.overwrite(|data| {
            data.pop();
            std::panic::resume_unwind(Box::new(()))
        })
    });
    assert!(std::panic::catch_unwind(shorten).is_err());
    assert!(data.check().unwrap_err().to_string().contains("size"));
}

#[test]
fn a_change_is_sealed_and_an_update_checks_first() {
    let mut data = Protected::new(Vec::<f64>::new());
    assert!(data.check().unwrap().is_empty());
    data.overwrite(|data| data.resize(5000, 1.0));
    damage(&mut data, Target::Values, 6, &[16]);
    assert_eq!(data.update(|data| std::mem::replace(&mut data[0], 9.0)), Ok(1.0));
    let before = meter::read();
    assert_eq!(repairs(|| assert_eq!(data.check().unwrap()[0], 9.0)), 0);
    assert_eq!(meter::read().since(before).refreshed_bytes, 40_000);
}

#[test]
fn a_digest_depends_on_the_bytes_alone() {
    let numbers: Vec<f64> = (0..3000).map(f64::from).collect();
    let digest = Digest::of(&numbers);
    assert_eq!(digest, Digest::of(&numbers[..]));
    assert_eq!(digest, Protected::new(Vector::from(&numbers[..])).digest());
    assert_eq!(digest, Digest::of(&Vec::from_iter(numbers.chunks(7).map(<[f64]>::to_vec))));
    assert_ne!(Digest::of(&[0_u8; 3]), Digest::of(&[0_u8; 4]));
    assert_ne!(Digest::of(&table(5)), Digest::of(&Table { order: None, ..table(5) }));
    // Checkpoints hold these bytes.
    let stored = Digest::of(&Vec::from_iter((0..=255_u8).cycle().take(1 << 20))).to_bytes();
    assert_eq!(u128::from_le_bytes(stored), 0x94ab_7dc3_e74c_301b_0000_0000_0010_0000);
}

#[test]
fn structure_that_cannot_be_sealed_is_left_out_and_a_reference_is_only_checked() {
    #[derive(Failable)]
    struct Mixed<'a, F> {
        #[failable(structure)]
        closure: F,
        #[failable(structure)]
        lock: Mutex<u32>,
        #[failable(structure)]
        lent: &'a [u32],
        #[failable(structure)]
        last: u8,
    }
    let mut data = Protected::new(Mixed { closure: || 1, lock: 0.into(), lent: &[1, 2], last: 5 });
    assert_eq!(data.bytes(), 9);
    *data.unchecked().lock.lock().unwrap() = (data.unchecked().closure)();
    damage(&mut data, Target::Structure, 8, &[1]);
    assert_eq!((data.unchecked().last, data.check().unwrap().last), (4, 5));
}

/// Where to strike, as a fraction of the target, and with what.
pub fn faults(targets: &'static [Target]) -> impl Strategy<Value = Vec<(Target, f64, Vec<u8>)>> {
    let flips = prop_oneof![
        6 => (0..8).prop_map(|bit| vec![1_u8 << bit]),
        2 => prop::collection::vec(any::<u8>(), 1..16),
        1 => (any::<u8>(), 1..6000_usize).prop_map(|(byte, len)| vec![byte; len]),
    ];
    prop::collection::vec((prop::sample::select(targets), 0.0..1.0, flips), 1..12)
}

proptest! {
    #![proptest_config(crate::config())]

    #[test]
    fn what_comes_back_is_the_original_or_an_error(
        len in prop_oneof![0..100_usize, 100..20_000_usize],
        faults in faults(&[Target::Values, Target::Structure, Target::Seal]),
    ) {
        let (mut data, (values, structure, _)) = (Protected::new(table(len)), sizes(len));
        for (target, place, flips) in &faults {
            let size = match target {
                Target::Values => values,
                Target::Structure => structure,
                _ => data.overhead_bytes() + DIGESTS,
            };
            damage(&mut data, *target, (place * size as f64) as usize, flips);
        }
        let few_flips = faults.iter().all(|fault| fault.2.len() == 1 && fault.0 != Target::Seal);
        match data.into_inner() {
            Ok(mended) => prop_assert!(mended == table(len)),
            Err(_) => prop_assert!(!(few_flips && len > 100)),
        }
    }
}

#[test]
fn mending_says_whether_there_was_damage_unless_protection_is_off() {
    let original = vec![1.0; 100];
    for protect in [true, false] {
        let mut data = Protected::sealed_if(protect, original.clone()).unwrap();
        assert_eq!(data.sealed_digest().is_some(), protect);
        assert_eq!(data.overhead_bytes() > 0, protect);
        assert_eq!((data.mend(), data.digest()), (Ok(false), Digest::of(&original)));

        damage(&mut data, Target::Values, 9, &[4]);
        assert_eq!(data.differs_from(data.unchecked()), protect);
        assert_eq!((data.mend(), data.mend()), (Ok(protect), Ok(false)));
        assert_eq!(*data.unchecked() == original, protect);

        data.overwrite(|values| values.fill(2.0));
        assert_eq!(data.sealed_digest(), protect.then(|| Digest::of(&[2.0; 100])));
    }
}
