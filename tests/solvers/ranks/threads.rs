//! Groups keep to the thread level that MPI was initialised with.

use std::ffi::{c_int, c_void};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::thread;

use reliab_linalg::distributed::Group;
use reliab_linalg::distributed::mpi::Threading;
use reliab_linalg::distributed::mpi::topology::SimpleCommunicator;

use super::launch::on_mpi;

/// The threads that are in MPI's probe now, and the most that ever were.
static INSIDE: AtomicUsize = AtomicUsize::new(0);
static MOST_INSIDE: AtomicUsize = AtomicUsize::new(0);

type Pointer = *mut c_void;

unsafe extern "C" {
    fn PMPI_Improbe(_: c_int, _: c_int, _: Pointer, _: Pointer, _: Pointer, _: Pointer) -> c_int;
}

/// Takes the place of Open MPI's, as its profiling interface allows.
#[unsafe(no_mangle)]
unsafe extern "C" fn MPI_Improbe(
    source: c_int,
    tag: c_int,
    communicator: Pointer,
    flag: Pointer,
    message: Pointer,
    status: Pointer,
) -> c_int {
    MOST_INSIDE.fetch_max(INSIDE.fetch_add(1, SeqCst) + 1, SeqCst);
    // SAFETY: the arguments are the caller's, for the same function.
    let code = unsafe { PMPI_Improbe(source, tag, communicator, flag, message, status) };
    INSIDE.fetch_sub(1, SeqCst);
    code
}

fn two_threads_sum_at_once(world: &SimpleCommunicator) {
    let groups = [Group::from_mpi(world), Group::from_mpi(world)];
    thread::scope(|scope| {
        for (group, step) in groups.into_iter().zip([1.0, 3.0]) {
            scope.spawn(move || {
                for k in (0..2000).map(f64::from) {
                    assert_eq!(group.space().total([step * k]), [2.0 * step * k]);
                }
            });
        }
    });
}

#[test]
fn serialized_groups_take_turns() {
    let test = concat!(module_path!(), "::serialized_groups_take_turns");
    on_mpi(test, Threading::Serialized, &[2], |world| {
        two_threads_sum_at_once(world);
        assert_eq!(MOST_INSIDE.load(SeqCst), 1);
    });
}

#[test]
fn groups_overlap_where_mpi_allows_it() {
    let test = concat!(module_path!(), "::groups_overlap_where_mpi_allows_it");
    on_mpi(test, Threading::Multiple, &[2], |world| {
        two_threads_sum_at_once(world);
        assert_eq!(MOST_INSIDE.load(SeqCst), 2);
    });
}

#[test]
fn funneled_groups_are_made_and_used_on_the_main_thread_alone() {
    let test =
        concat!(module_path!(), "::funneled_groups_are_made_and_used_on_the_main_thread_alone");
    on_mpi(test, Threading::Funneled, &[2], |world| {
        let group = Group::from_mpi(world);
        let made = || drop(Group::from_mpi(&SimpleCommunicator::world()));
        let attempts: [&(dyn Fn() + Sync); 2] = [&made, &|| group.barrier()];
        for attempt in attempts {
            let panic = thread::scope(|scope| scope.spawn(attempt).join()).unwrap_err();
            assert!(
                panic.downcast_ref::<&str>().unwrap().contains("the thread that initialised MPI")
            );
        }
        assert_eq!(group.space().total([1.0]), [2.0]);
    });
}
