//! The binding to MPI. MPI only ever sees frames, which lie in ordinary, reliable memory.

use std::collections::VecDeque;
use std::mem::ManuallyDrop;
use std::thread::{self, ThreadId};

use mpi::Threading;
use mpi::datatype::Equivalence;
use mpi::point_to_point::{Destination, Message, Source, Status};
use mpi::request::{Request, StaticScope};
use mpi::topology::{Communicator, SimpleCommunicator};

use super::Transport;

pub(crate) struct Mpi {
    /// A duplicate, so that no frame can meet a message of the application.
    communicator: ManuallyDrop<SimpleCommunicator>,
    /// The only thread that may call MPI, unless any may.
    owner: Option<ThreadId>,
    /// Each request, and the frame that it reads.
    sending: Vec<(Request<'static, [u8]>, Vec<u8>)>,
    arrived: VecDeque<(usize, Vec<u8>)>,
}

// SAFETY: MPI's handles belong to the process. `&mut self` serialises the calls, and `world` refuses
// a call from another thread unless MPI was initialised to allow one.
unsafe impl Send for Mpi {}

impl Mpi {
    pub(crate) fn new(communicator: &impl Communicator) -> Self {
        assert!(!communicator.test_inter(), "a group needs an intra-communicator");
        let bound = mpi::environment::threading_support() < Threading::Serialized;
        Self {
            communicator: ManuallyDrop::new(communicator.duplicate()),
            owner: bound.then(|| thread::current().id()),
            sending: Vec::new(),
            arrived: VecDeque::new(),
        }
    }

    fn world(&self) -> &SimpleCommunicator {
        assert!(
            self.on_its_thread(),
            "to use a group on another thread, initialise MPI with `Threading::Serialized`"
        );
        assert!(
            !mpi::environment::is_finalized(),
            "a group and its matrices must be dropped before MPI is finalised"
        );
        &self.communicator
    }

    fn on_its_thread(&self) -> bool {
        self.owner.is_none_or(|owner| owner == thread::current().id())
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
        self.world().rank() as usize
    }

    fn size(&self) -> usize {
        self.world().size() as usize
    }

    fn send(&mut self, to: usize, frame: Vec<u8>) {
        // SAFETY: the frame's heap block is neither written nor freed until the request completes:
        // the two stay together in `sending`, which `drop` leaks if it is not empty.
        let bytes = unsafe { std::slice::from_raw_parts(frame.as_ptr(), frame.len()) };
        let request = self.world().process_at_rank(to as i32).immediate_send(StaticScope, bytes);
        self.sending.push((request, frame));
    }

    fn receive(&mut self) -> (usize, Vec<u8>) {
        let early = self.arrived.pop_front();
        early.unwrap_or_else(|| read(self.world().any_process().matched_probe()))
    }

    fn flush(&mut self) {
        self.world();
        self.free_sent_frames();
        while !self.sending.is_empty() {
            let probed = self.world().any_process().immediate_matched_probe();
            self.arrived.extend(probed.map(read));
            self.free_sent_frames();
        }
    }
}

impl Drop for Mpi {
    fn drop(&mut self) {
        std::mem::take(&mut self.sending).into_iter().for_each(std::mem::forget);
        if self.on_its_thread() && !mpi::environment::is_finalized() {
            // SAFETY: nothing uses the field after this.
            unsafe { ManuallyDrop::drop(&mut self.communicator) }
        }
    }
}
