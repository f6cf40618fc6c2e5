//! reliab-core with no `std` and no allocator. The C library starts it and prints its panics.

#![no_std]
#![no_main]

#[path = "../../../examples/kalman/filter.rs"]
mod filter;

use core::fmt::Write;

use reliab_core::check::{Each, Finite, NormAtMost, Replicas, U3, Within};
use reliab_core::kernel::Kernel;
use reliab_core::protect::{Target, room_for};
use reliab_core::{
    Failable, GenericArray, Protected, Refreshable, Unreliable, meter, phase, reliable, unreliable,
};

#[link(name = "c")]
unsafe extern "C" {
    fn write(file: i32, bytes: *const u8, len: usize) -> isize;
    fn open(path: *const core::ffi::c_char, flags: i32, ...) -> i32;
    fn pwrite(file: i32, bytes: *const u8, len: usize, offset: i64) -> isize;
    safe fn _exit(status: i32) -> !;
}

struct Stderr;

impl Write for Stderr {
    fn write_str(&mut self, text: &str) -> core::fmt::Result {
        // SAFETY: the pointer and the length are those of `text`.
        unsafe { write(2, text.as_ptr(), text.len()) };
        Ok(())
    }
}

#[panic_handler]
fn panic(panic: &core::panic::PanicInfo<'_>) -> ! {
    let _ = writeln!(Stderr, "{panic}");
    _exit(1)
}

/// A host's precompiled `core` names this, and nothing calls it.
#[unsafe(no_mangle)]
extern "C" fn rust_eh_personality() {}

#[derive(Clone, PartialEq, Failable)]
struct Table {
    #[failable(structure)]
    rows: u32,
    tag: u8,
    values: [f64; 100],
}

const TABLE: Table = Table { rows: 100, tag: 7, values: [0.5; 100] };

#[derive(Refreshable)]
struct Model {
    table: Refreshable<Table>,
}

#[unreliable]
fn length(x: Unreliable<[f64; 2]>) -> Unreliable<f64> {
    x[0].hypot(x[1])
}

#[reliable]
fn total(model: &mut Model) -> Unreliable<f64> {
    #[unreliable(expose(model))]
    {
        phase::step(&mut *model);
        Kernel::flops(1).sum(model.table.fields().values, |x| x)
    }
}

#[reliable]
fn weighted(weights: &[f64], mut values: [f64; 2], sums: &mut [f64; 2]) -> f64 {
    for i in 0..2 {
        let product = #[unreliable]
        {
            Unreliable::new(values[i]) * weights[i]
        };
        values[i] = *product.promote(Finite).unwrap();
        sums[i] += values[i];
    }
    values[0] + values[1]
}

fn strike(address: usize) {
    // SAFETY: the kernel writes one byte of this process's own, as a particle would.
    unsafe { assert_eq!(pwrite(open(c"/proc/self/mem".as_ptr(), 1), &2, 1, address as i64), 1) };
}

/// It ends the program if the guard sees the flip.
#[reliable]
fn struck(table: &[u8; 64], address: usize) -> u8 {
    strike(address);
    table[0]
}

fn phases_and_checks() {
    let mut sums = [1.0; 2];
    assert!(weighted(&[2.0, 3.0], [1.0, 2.0], &mut sums) == 8.0 && sums == [3.0, 7.0]);
    assert!(*length(Unreliable::new([3.0, 4.0])).promote(Finite).unwrap() == 5.0);
    let x = Unreliable::new(GenericArray::from_array([3.0, 4.0]));
    assert!(x.promote(NormAtMost(5.0)).is_ok() && x.promote(Each(Within(..4.0))).is_err());
}

fn a_phase_refreshes_what_it_exposed() {
    let mut model = Model { table: Refreshable::new(TABLE) };
    model.table.get_mut().values[0] = 1.5;
    assert!(*total(&mut model).promote(Finite).unwrap() == 51.0);
    // SAFETY: only values are damaged.
    unsafe { model.table.damage(Target::Values, 24, &[1]) };
    assert!(*total(&mut model).promote(Finite).unwrap() != 51.0);
    assert!(*total(&mut model).promote(Finite).unwrap() == 51.0);
}

fn small_data_has_a_small_seal() {
    assert!(size_of::<Refreshable<f32>>() <= 24);
    let (mut table, before) = (Refreshable::new(TABLE), meter::read());
    let parts =
        [(Target::Values, 801), (Target::Structure, 4), (Target::Backup, 805), (Target::Seal, 15)];
    for (target, len) in parts {
        for offset in 0..len {
            // SAFETY: any bits are a valid `Table`.
            unsafe { table.damage(target, offset, &[4]) };
            assert!(**table.check().unwrap() == TABLE);
        }
    }
    assert_eq!(meter::read().since(before).repairs, 801 + 4 + 805 + 15);
    // SAFETY: as above.
    unsafe { table.damage(Target::Values, 0, &[0x55; 801]) };
    assert!(**table.check().unwrap() == TABLE);
    for (target, offset) in [(Target::Values, 10), (Target::Backup, 20)] {
        // SAFETY: as above.
        unsafe { table.damage(target, offset, &[1]) };
    }
    assert!(table.check().is_err() && table.try_get().is_err());

    let mut pair = Protected::<_, { room_for(16) }>::with_room((1.5, 2_u32)).unwrap();
    let before = meter::read();
    for (target, len) in [(Target::Values, 12), (Target::Seal, 20)] {
        for offset in 0..len {
            // SAFETY: only numbers are damaged.
            unsafe { pair.damage(target, offset, &[4]) };
            assert!(pair.compute(|&(x, n)| x * f64::from(n)) == Ok(3.0));
        }
    }
    assert_eq!(meter::read().since(before).repairs, 12 + 20);
}

/// Structure behind a reference has no place in the second copy, and is only checked.
fn borrowed_structure_is_checked() {
    #[derive(Failable)]
    struct Sparse<'a> {
        #[failable(structure)]
        columns: &'a [u8; 64],
        value: f32,
    }
    let columns = core::hint::black_box([0; 64]);
    let mut sparse = Refreshable::new(Sparse { columns: &columns, value: 0.5 });
    // SAFETY: only values are damaged.
    unsafe { sparse.damage(Target::Values, 3, &[1]) };
    assert!(sparse.check().unwrap().value == 0.5);
    strike(columns[9..].as_ptr() as usize);
    assert!(sparse.check().is_err());
}

fn a_vote_corrects_each_number() {
    for wrong in 0..98 {
        let mut which = wrong..;
        let replicas = Replicas::<U3, _>::run(|| {
            let mut table = TABLE;
            table.values[which.next().unwrap()] = -1e-3;
            Unreliable::new(table)
        });
        assert!(*replicas.vote(Finite).unwrap() == TABLE);
    }
}

fn protected_data_is_mended_or_refused() {
    let mut table = Protected::<_, { room_for(size_of::<Table>()) }>::with_room(TABLE).unwrap();
    let before = meter::read();
    for (target, len) in [(Target::Values, 801), (Target::Structure, 4), (Target::Seal, 800)] {
        for offset in 0..len {
            // SAFETY: any bits are a valid `Table`.
            unsafe { table.damage(target, offset, &[4]) };
            assert!(**table.check().unwrap() == TABLE);
        }
    }
    assert_eq!(meter::read().since(before).repairs, 801 + 4 + 800);

    let mut large = Protected::new([1.0; 4096]);
    // SAFETY: only values are damaged.
    unsafe { large.damage(Target::Values, 1000, &[0x55; 512]) };
    assert!(**large.check().unwrap() == [1.0; 4096]);
    // SAFETY: as above.
    unsafe { large.damage(Target::Values, 1000, &[0x55; 5000]) };
    assert!(large.check().is_err() && Protected::try_new([1.0; 4097]).is_err());
}

fn the_kalman_filter_finds_the_speed() {
    use filter::{CART, UNKNOWN, readings};

    let estimate = filter::voted(&CART, UNKNOWN, readings()).unwrap();
    assert!((estimate.x[1] - 2.0).abs() < 0.01);
    assert!(estimate == filter::trusting(&CART, UNKNOWN, readings()).unwrap());
}

#[unsafe(no_mangle)]
extern "C" fn main(arguments: i32) -> i32 {
    if arguments > 1 {
        let table = core::hint::black_box([0; 64]);
        return struck(&table, table[9..].as_ptr() as usize).into();
    }
    phases_and_checks();
    a_phase_refreshes_what_it_exposed();
    small_data_has_a_small_seal();
    borrowed_structure_is_checked();
    a_vote_corrects_each_number();
    protected_data_is_mended_or_refused();
    the_kalman_filter_finds_the_speed();
    0
}
