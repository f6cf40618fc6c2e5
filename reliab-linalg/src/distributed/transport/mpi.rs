//! The binding to MPI. MPI only ever sees frames, which lie in ordinary, reliable memory.

use std::collections::VecDeque;
use std::mem::{ManuallyDrop, MaybeUninit};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;

use mpi::datatype::Equivalence;
use mpi::point_to_point::{Destination, Message, Source, Status};
use mpi::raw::FromRaw;
use mpi::request::{Request, StaticScope};
use mpi::topology::{Communicator, SimpleCommunicator};
use mpi::{Threading, ffi};

use super::Transport;

/// Under `MPI_THREAD_SERIALIZED`, all the groups of a process hold this while they call MPI. None waits
/// for a message with it, since the message may depend on another group's progress.
static TURN: Mutex<()> = Mutex::new(());

pub(crate) struct Mpi {
    /// A duplicate, so that no frame can meet a message of the application.
    communicator: ManuallyDrop<SimpleCommunicator>,
    level: Threading,
    /// Each request, and the frame that it reads.
    sending: Vec<(Request<'static, [u8]>, Vec<u8>)>,
    arrived: VecDeque<(usize, Vec<u8>)>,
}

// SAFETY: MPI's handles belong to the process, and each call is made within `turn`, which keeps to the
// thread level that MPI was initialised with.
unsafe impl Send for Mpi {}

/// Whether MPI may be called from this thread. The two queries may be made from any.
fn is_allowed(level: Threading) -> bool {
    let mut is_main = 0;
    // SAFETY: MPI is initialised and not finalised, and writes only the flag.
    level >= Threading::Serialized
        || unsafe { ffi::MPI_Is_thread_main(&mut is_main) == 0 && is_main != 0 }
}

/// The right to call MPI, for as long as the result is kept.
fn turn(level: Threading) -> Option<MutexGuard<'static, ()>> {
    assert!(
        !mpi::environment::is_finalized(),
        "a group and its matrices must be dropped before MPI is finalised"
    );
    assert!(
        is_allowed(level),
        "only the thread that initialised MPI may use a group, unless that was done with \
         `Threading::Serialized`"
    );
    (level == Threading::Serialized).then(|| TURN.lock().unwrap_or_else(PoisonError::into_inner))
}

/// Repeats `attempt`, each time in a turn of its own, until it gives something.
fn poll<R>(level: Threading, mut attempt: impl FnMut() -> Option<R>) -> R {
    loop {
        let turn = turn(level);
        if let Some(result) = attempt() {
            return result;
        }
        drop(turn);
        thread::yield_now();
    }
}

impl Mpi {
    pub(crate) fn new(communicator: &impl Communicator) -> Self {
        let level = mpi::environment::threading_support();
        let (mut duplicate, mut request) = (MaybeUninit::uninit(), MaybeUninit::uninit());
        let starting = turn(level);
        assert!(!communicator.test_inter(), "a group needs an intra-communicator");
        // SAFETY: the two handles stay where they are until the request completes, which sets the first
        // to a new intra-communicator. MPI aborts on an error.
        let communicator = unsafe {
            ffi::MPI_Comm_idup(communicator.as_raw(), duplicate.as_mut_ptr(), request.as_mut_ptr());
            drop(starting);
            poll(level, || {
                let mut done = 0;
                ffi::MPI_Test(request.as_mut_ptr(), &mut done, ffi::RSMPI_STATUS_IGNORE);
                (done != 0).then(|| SimpleCommunicator::from_raw(duplicate.assume_init()))
            })
        };
        let communicator = ManuallyDrop::new(communicator);
        Self { communicator, level, sending: Vec::new(), arrived: VecDeque::new() }
    }

    fn probe(&self) -> Option<(usize, Vec<u8>)> {
        self.communicator.any_process().immediate_matched_probe().map(read)
    }

    fn free_sent_frames(&mut self) {
        let unsent =
            |(request, frame): (Request<'static, [u8]>, _)| Some((request.test().err()?, frame));
        self.sending = std::mem::take(&mut self.sending).into_iter().filter_map(unsent).collect();
    }
}

fn read((message, status): (Message, Status)) -> (usize, Vec<u8>) {
    let mut frame = vec![0; status.count(u8::equivalent_datatype()) as usize];
    message.matched_receive_into(&mut frame[..]);
    (status.source_rank() as usize, frame)
}

impl Transport for Mpi {
    fn rank(&self) -> usize {
        let _turn = turn(self.level);
        self.communicator.rank() as usize
    }

    fn size(&self) -> usize {
        let _turn = turn(self.level);
        self.communicator.size() as usize
    }

    fn send(&mut self, to: usize, frame: Vec<u8>) {
        let _turn = turn(self.level);
        // SAFETY: the frame's heap block is neither written nor freed until the request completes:
        // the two stay together in `sending`, which `drop` leaks if it is not empty.
        let bytes = unsafe { std::slice::from_raw_parts(frame.as_ptr(), frame.len()) };
        let request =
            self.communicator.process_at_rank(to as i32).immediate_send(StaticScope, bytes);
        self.sending.push((request, frame));
    }

    fn receive(&mut self) -> (usize, Vec<u8>) {
        let early = self.arrived.pop_front();
        early.unwrap_or_else(|| poll(self.level, || self.probe()))
    }

    fn flush(&mut self) {
        poll(self.level, || {
            self.free_sent_frames();
            if self.sending.is_empty() {
                return Some(());
            }
            self.arrived.extend(self.probe());
            None
        });
    }
}

impl Drop for Mpi {
    fn drop(&mut self) {
        std::mem::take(&mut self.sending).into_iter().for_each(std::mem::forget);
        if !mpi::environment::is_finalized() && is_allowed(self.level) {
            let _turn = turn(self.level);
            // SAFETY: nothing uses the field after this.
            unsafe { ManuallyDrop::drop(&mut self.communicator) }
        }
    }
}
