//! Lost pages of protected and of refreshable data.

use std::borrow::Cow;

use libc::{BUS_MCEERR_AO, BUS_MCEERR_AR, SIGBUS};
use reliab_core::protect::Target;
use reliab_core::store::{InFile, InMemory, Parity, Store};
use reliab_core::{Protected, Refreshable, Vector, memory, meter, phase};

use crate::child::{consumed, dies_by, lose, page, passes, poison, sigbus};
use crate::protected::table;

const LEN: usize = 100_000;

fn middle<T>(items: &[T]) -> usize {
    items[items.len() / 2..].as_ptr().addr()
}

/// Where else in this process the bytes of `start` are.
/// A seal and a backup have no public address.
fn find(start: &[u8]) -> usize {
    let maps = std::fs::read_to_string("/proc/self/maps").unwrap();
    let anonymous = |line: &&str| line.contains(" rw-p ") && line.split_whitespace().count() == 5;
    let mut addresses = maps.lines().filter(anonymous).flat_map(|line| {
        let mut ends = line.split([' ', '-']).map(|end| usize::from_str_radix(end, 16).unwrap());
        (ends.next().unwrap()..ends.next().unwrap() - start.len()).step_by(64)
    });
    // SAFETY: the memory is mapped, and no other thread of this child is running.
    let bytes = |address| unsafe { std::slice::from_raw_parts(address as *const u8, start.len()) };
    let is_other = |address: usize| address != start.as_ptr().addr();
    addresses.find(|&address| is_other(address) && bytes(address) == start).unwrap()
}

#[test]
fn each_page_of_protected_values_and_indices_is_right_at_once() {
    passes(|| {
        memory::install_handler().unwrap();
        let (original, data) = (table(6000), Protected::new(table(6000)));
        // Moving it must not matter.
        let mut data = Box::new(data);
        let shared = data.unchecked().pattern.clone();
        let values = data.unchecked().values.as_ptr_range();
        let pages = (values.start.addr()..values.end.addr()).step_by(page());
        for address in pages.chain([values.end.addr() - 1, middle(&shared.indices)]) {
            let before = meter::read();
            lose(address);
            assert!(*data.unchecked() == original && shared == original.pattern);
            data.check().unwrap();
            assert_eq!(meter::read().since(before).repairs, 1);
        }
    });
}

#[test]
fn a_vec_is_rebuilt_after_a_change_and_under_a_later_handler() {
    passes(|| {
        let mut data = Protected::new(vec![1.0; LEN]);
        memory::install_handler().unwrap();
        let address = middle(data.check().unwrap());
        poison(address - address % page(), page());
        sigbus(BUS_MCEERR_AO, address, page());
        data.update(|data| data.resize(3 * LEN, 2.0)).unwrap();
        lose(middle(data.unchecked()));
        assert_eq!(data.unchecked().iter().sum::<f64>(), 5.0 * LEN as f64);
    });
}

#[test]
fn a_wide_extent_of_protected_data_is_rebuilt() {
    passes(|| {
        memory::install_handler().unwrap();
        let original = table(1 << 19);
        let mut data = Protected::new(original.clone());
        let address = middle(&data.unchecked().values);
        // Of a huge page, only one small page is gone. Then a whole extent is.
        poison(address - address % page(), page());
        sigbus(BUS_MCEERR_AR, address, 2 << 20);
        poison(address - address % (1 << 16), 1 << 16);
        sigbus(BUS_MCEERR_AR, address, 1 << 16);
        assert!(*data.unchecked() == original && data.check().is_ok());
    });
}

#[test]
fn a_lost_page_of_parity_is_written_again() {
    passes(|| {
        memory::install_handler().unwrap();
        // With zeros after it, the start of the data is its own parity. This many blocks and groups
        // have checksums of whole cache lines.
        let mut values = Vector::<u64>::zeros(1 << 18);
        values[..8192].copy_from_slice(&table(8192).values);
        let mut data = Protected::new(values);
        let own = data.unchecked().as_ptr().addr();
        let parity = find(bytemuck::cast_slice(&data.unchecked()[..8192]));
        lose(parity + 2 * page());
        let before = meter::read();
        data.check().unwrap();
        assert!(meter::read().since(before).repairs > 0);
        lose(own + 2 * page());
        assert!(data.unchecked()[..8192] == *table(8192).values);
    });
}

#[test]
fn refreshable_data_is_rebuilt_between_phases_with_any_store() {
    fn check(store: impl Store) {
        let mut data = Refreshable::with_store(table(LEN), store).unwrap();
        for _ in 0..2 {
            let before = meter::read();
            lose(middle(&data.get().values));
            assert!(**data.get() == table(LEN));
            phase::run(&mut data, |data| lose(middle(&data.fields().pattern.indices)));
            assert!(**data.get() == table(LEN));
            assert_eq!(meter::read().since(before).repairs, 2);
        }
    }
    passes(|| {
        memory::install_handler().unwrap();
        check(InMemory::default());
        check(Parity::new());
        check(InFile::new(tempfile::tempfile().unwrap()));
    });
}

#[test]
fn a_lost_page_of_a_backup_is_written_again() {
    passes(|| {
        memory::install_handler().unwrap();
        let mut data = Refreshable::with_store(table(LEN).values, InMemory::default()).unwrap();
        let copy = find(bytemuck::cast_slice(data.get()));
        lose(copy + 6 * LEN);
        let before = meter::read();
        data.check().unwrap();
        assert!(meter::read().since(before).repairs > 0);
        // SAFETY: only values are struck.
        unsafe { data.damage(Target::Values, 6 * LEN - 5000, &[0xff; 10_000]) };
        assert!(**data.check().unwrap() == table(LEN).values);
    });
}

#[test]
fn borrowed_memory_is_never_replaced() {
    dies_by(SIGBUS, || {
        memory::install_handler().unwrap();
        let lent = table(LEN);
        let _data = Protected::new(Cow::Borrowed(&lent));
        consumed(middle(&lent.values));
    });
}

#[test]
fn data_that_has_been_given_back_is_not_replaced() {
    dies_by(SIGBUS, || {
        memory::install_handler().unwrap();
        let _others = [Protected::new(table(LEN)), Protected::new(table(LEN))];
        let data = Protected::new(table(LEN)).into_unchecked();
        consumed(middle(&data.values));
    });
}

#[test]
fn data_that_is_being_changed_is_not_replaced() {
    dies_by(SIGBUS, || {
        memory::install_handler().unwrap();
        let mut data = Refreshable::with_store(table(LEN), Parity::new()).unwrap();
        consumed(middle(&data.get_mut().values));
    });
}

#[test]
fn a_page_that_does_not_come_out_right_is_not_put_in() {
    dies_by(SIGBUS, || {
        memory::install_handler().unwrap();
        let mut data = Protected::new(vec![1_u8; LEN]);
        let start = data.check().unwrap().as_ptr().addr();
        // SAFETY: the bytes are the test's own, and nothing borrows them.
        (0..LEN / 4).for_each(|i| unsafe { *((start + i) as *mut u8) = (i % 251) as u8 });
        lose(start + LEN / 2);
    });
}
