use std::fs::File;
use std::io::{self, Seek, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use proptest::prelude::*;
use reliab_core::check::Finite;
use reliab_core::fault::{Event, FaultModel, Site};
use reliab_core::store::{InFile, InMemory, Recompute, Refresh, Store, StoreError};
use reliab_core::{Failable, Refreshable, Runtime, Vector, meter, phase};

const LEN: usize = 50_000;

fn entry(i: usize) -> f64 {
    i as f64 + 0.5
}

fn values() -> Vector<f64> {
    Vector::from_fn(LEN, entry)
}

/// Flips the lowest bit of the bytes at these offsets, at each step.
struct Flips(Vec<usize>);

impl FaultModel for Flips {
    fn strike(&mut self, event: Event, site: &mut Site<'_>) {
        if event == Event::Step {
            self.0.iter().for_each(|&offset| site.flip(offset, 0));
        }
    }
}

fn damage<T: Failable>(data: &mut Refreshable<T>, offsets: &[usize]) -> meter::Tally {
    let mut runtime = Runtime::new(0).with(Flips(offsets.to_vec()));
    runtime.install(|| phase::run(data, |mut data| phase::step(&mut data)));
    runtime.tally()
}

fn first_in_a_phase(data: &mut Refreshable<Vector<f64>>) -> f64 {
    *phase::run(data, |data| data[0]).promote(Finite).unwrap()
}

/// Notes the offset of each read, and checks that it is shown nothing.
#[derive(Default)]
struct Watched(InMemory, Arc<Mutex<Vec<usize>>>);

impl Store for Watched {
    fn reset(&mut self, len: usize) -> io::Result<()> {
        self.0.reset(len)
    }

    fn write(&mut self, offset: usize, bytes: &[u8]) -> io::Result<()> {
        self.0.write(offset, bytes)
    }

    fn read(&mut self, offset: usize, bytes: &mut [u8]) -> io::Result<()> {
        assert!(bytes.iter().all(|&byte| byte == 0));
        self.1.lock().unwrap().push(offset);
        self.0.read(offset, bytes)
    }
}

#[test]
fn each_store_restores_silent_faults_exactly() {
    let folder = tempfile::tempdir().unwrap();
    let all = [
        Refreshable::with_store(values(), InMemory::default()),
        Refreshable::with_store(values(), InFile::in_folder(&folder).unwrap()),
        Refreshable::with_store(values(), Recompute::entries(entry)),
        Refreshable::with_store(values(), Recompute::whole(values)),
    ];
    assert_eq!(folder.path().read_dir().unwrap().count(), 0, "a scratch file has a name");
    for mut data in all.map(Result::unwrap) {
        let tally = damage(&mut data, &[0, 100_001, 8 * LEN - 1]);
        assert_eq!((tally.faults_injected, tally.faults_detected), (3, 3));
        assert_eq!(data.into_inner(), values());
    }
}

#[test]
fn only_damaged_blocks_are_read() {
    let store = Watched::default();
    let reads = store.1.clone();
    let mut data = Refreshable::with_store(values(), store).unwrap();
    damage(&mut data, &[]);
    damage(&mut data, &[40_000, 40_008, 300_000]);
    assert_eq!(*reads.lock().unwrap(), [32_768, 294_912]);
}

#[test]
fn a_whole_is_built_once_for_each_damaged_refresh() {
    static BUILDS: AtomicUsize = AtomicUsize::new(0);
    let store = Recompute::whole(|| (BUILDS.fetch_add(1, Relaxed), values()).1);
    let mut data = Refreshable::with_store(values(), store).unwrap();
    for (offsets, builds) in [(&[][..], 0), (&[0, 100_000], 1), (&[5], 2)] {
        damage(&mut data, offsets);
        assert_eq!(BUILDS.load(Relaxed), builds);
    }
}

fn in_a_file() -> (Refreshable<Vector<f64>>, File) {
    let file = tempfile::tempfile().unwrap();
    (Refreshable::with_store(values(), InFile::new(file.try_clone().unwrap())).unwrap(), file)
}

#[test]
fn a_truncated_file_is_an_error_and_the_data_cannot_be_read() {
    let (mut data, file) = in_a_file();
    file.set_len(1000).unwrap();
    damage(&mut data, &[0]);
    let error = data.try_get().unwrap_err();
    assert!(matches!(error, StoreError::Load(_)) && error.to_string().contains("truncated"));
    assert!(data.store_error().is_some() && format!("{data:?}").contains("lost"));
    assert!(catch_unwind(|| data.get()[0]).is_err());
    assert!(catch_unwind(AssertUnwindSafe(|| data.get_mut()[0])).is_err());
    assert!(catch_unwind(AssertUnwindSafe(|| data.into_inner())).is_err());
}

#[test]
fn a_corrupt_file_is_an_error_until_it_is_mended() {
    let (mut data, mut file) = in_a_file();
    let mut overwrite_first = |value: f64| {
        file.rewind().unwrap();
        file.write_all(&value.to_ne_bytes()).unwrap();
    };
    overwrite_first(7.0);
    damage(&mut data, &Vec::from_iter((16..400).step_by(8)));
    assert!(matches!(data.try_get(), Err(StoreError::Corrupt { offset: 0, .. })));
    overwrite_first(entry(0));
    assert_eq!(**data.try_get().unwrap(), values());
    assert!(data.store_error().is_none());
}

#[test]
fn a_recomputation_that_differs_or_panics_is_an_error() {
    let mut wrong = Refreshable::with_store(values(), Recompute::entries(|i| i as f64)).unwrap();
    damage(&mut wrong, &[0]);
    assert!(matches!(wrong.try_get(), Err(StoreError::Corrupt { .. })));

    let store = Recompute::entries::<f64>(|_| panic!("no"));
    let mut panicking = Refreshable::with_store(values(), store).unwrap();
    damage(&mut panicking, &[0]);
    assert!(matches!(panicking.try_get(), Err(StoreError::Load(_))));
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_and_a_missing_folder_are_errors() {
    let full = File::options().read(true).write(true).open("/dev/full").unwrap();
    let error = Refreshable::with_store(values(), InFile::new(full)).unwrap_err();
    assert!(matches!(error, StoreError::Save(cause) if cause.kind() == io::ErrorKind::StorageFull));
    assert!(InFile::in_folder("no/such").unwrap_err().to_string().contains("no/such"));
}

#[test]
fn data_that_cannot_be_saved_again_is_shielded() {
    struct Once(bool);
    impl Store for Once {
        fn reset(&mut self, _: usize) -> io::Result<()> {
            let used = std::mem::replace(&mut self.0, true);
            if used { Err(io::ErrorKind::StorageFull.into()) } else { Ok(()) }
        }
        fn write(&mut self, _: usize, _: &[u8]) -> io::Result<()> {
            Ok(())
        }
        fn read(&mut self, _: usize, _: &mut [u8]) -> io::Result<()> {
            unreachable!()
        }
    }
    let mut data = Refreshable::with_store([1.0], Once(false)).unwrap();
    data.get_mut()[0].set(2.0);
    assert_eq!(damage(&mut data, &[0]).faults_injected, 0);
    assert!(matches!(data.store_error(), Some(StoreError::Save(_))));
    assert_eq!(**data.get(), [2.0]);
}

#[test]
fn if_detected_lets_phases_see_a_silent_fault_and_never_a_reliable_reader() {
    let mut data = Refreshable::new(values()).refresh(Refresh::IfDetected);
    assert_eq!(damage(&mut data, &[0]).faults_detected, 0);
    assert_ne!(first_in_a_phase(&mut data), entry(0));
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| assert_eq!(**data.get(), values()));
        }
    });

    damage(&mut data, &[0]);
    meter::fault_detected();
    assert_eq!(first_in_a_phase(&mut data), entry(0));
}

proptest! {
    #![proptest_config(crate::config())]

    #[test]
    fn blocks_may_span_runs(
        lens in prop::collection::vec(prop_oneof![0..40usize, 30_000..70_000usize], 1..6),
        places in prop::collection::vec(0.0..1.0, 0..4),
    ) {
        let pristine: Vec<Vec<u8>> = lens.iter().map(|&len| vec![len as u8; len]).collect();
        let total = lens.iter().sum::<usize>() as f64;
        let mut data = Refreshable::new(pristine.clone());
        damage(&mut data, &Vec::from_iter(places.iter().map(|place| (place * total) as usize)));
        prop_assert!(data.into_inner() == pristine);
    }
}
