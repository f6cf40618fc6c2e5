//! Threads that stay at hand between kernels.
//!
//! A rayon fork and join costs as much as a kernel on 20,000 rows. So the calling thread borrows
//! helpers from the current pool, and they spin for a short while after each kernel, waiting for
//! the next. Each prefers the same share of the rows every time, which keeps those in its cache.
//! The caller takes any share that nobody has started, so it never waits for a busy pool and never
//! runs another task's work.

mod pool;

use std::cell::Cell;
use std::marker::PhantomData;
use std::ops::Range;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU8};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

pub use pool::{start_threads, threads};

/// How long an idle helper waits before it goes back to the pool.
const LINGER: Duration = Duration::from_millis(2);
/// Spins between looks at the clock and offers to yield.
const SPINS: u32 = 512;
/// The fewest rows that repay moving data between caches.
const ROWS_PER_THREAD: usize = 4096;
/// Enough rows for long streams from memory, and few enough for a chunk of a vector to stay in L1.
const CHUNK_ROWS: usize = 4096;

const IDLE: u8 = 0;
const POSTED: u8 = 1;
const TAKEN: u8 = 2;

type Job<'a> = &'a (dyn Fn(usize) + Sync);

#[derive(Default)]
#[repr(align(128))]
struct Slot {
    state: AtomicU8,
    job: AtomicPtr<Job<'static>>,
    staffed: AtomicBool,
    panicked: AtomicBool,
}

impl Slot {
    /// Runs the posted job, unless there is none or another thread has it.
    fn serve(&self, share: usize) -> bool {
        if self.state.load(Relaxed) != POSTED
            || self.state.compare_exchange(POSTED, TAKEN, AcqRel, Relaxed).is_err()
        {
            return false;
        }
        // SAFETY: `fork` keeps the job alive until this slot is idle again.
        let job = unsafe { *self.job.load(Relaxed) };
        if let Err(payload) = panic::catch_unwind(AssertUnwindSafe(|| job(share))) {
            self.panicked.store(true, Relaxed);
            // Its destructor may panic too, and nothing may unwind while other threads have the job.
            let dropped = panic::catch_unwind(AssertUnwindSafe(|| drop(payload)));
            std::mem::forget(dropped);
        }
        self.state.store(IDLE, Release);
        true
    }

    fn help(&self, share: usize) {
        let mut idle_since = None;
        loop {
            let served = (0..SPINS).any(|_| {
                std::hint::spin_loop();
                self.serve(share)
            });
            if served {
                idle_since = None;
            } else if idle_since.get_or_insert_with(Instant::now).elapsed() > LINGER {
                return self.staffed.store(false, Release);
            } else {
                rayon::yield_now();
                std::thread::yield_now();
            }
        }
    }
}

thread_local! {
    static SLOTS: Cell<Vec<Arc<Slot>>> = const { Cell::new(Vec::new()) };
    static IS_ALONE: Cell<bool> = const { Cell::new(false) };
}

/// Keeps this thread's kernels to itself until it is dropped.
pub struct Alone(bool, PhantomData<*const ()>);

impl Alone {
    /// For work that one thread does most of. Sharing the rest would only move its vectors between caches.
    pub fn begin() -> Self {
        Self(IS_ALONE.replace(true), PhantomData)
    }
}

impl Drop for Alone {
    fn drop(&mut self) {
        IS_ALONE.set(self.0);
    }
}

/// Runs `job(share)` for each share below `shares`, and returns when all have ended.
fn fork(shares: usize, job: Job<'_>) {
    let mut slots = SLOTS.take();
    if slots.len() < shares {
        slots.resize_with(shares, Arc::default);
    }
    for (share, slot) in slots[..shares].iter().enumerate() {
        if share > 0 && !slot.staffed.load(Acquire) {
            slot.staffed.store(true, Relaxed);
            let slot = Arc::clone(slot);
            rayon::spawn(move || slot.help(share));
        }
    }
    // From here to the end of the wait, nothing can unwind.
    for slot in &slots[..shares] {
        slot.job.store(std::ptr::from_ref(&job).cast_mut().cast(), Relaxed);
        slot.state.store(POSTED, Release);
    }
    for (share, slot) in slots[..shares].iter().enumerate() {
        slot.serve(share);
    }
    let mut panicked = false;
    for slot in &slots[..shares] {
        let mut spins = 0_u32;
        while slot.state.load(Acquire) != IDLE {
            spins = spins.wrapping_add(1);
            if spins.is_multiple_of(SPINS) {
                std::thread::yield_now()
            } else {
                std::hint::spin_loop()
            }
        }
        panicked |= slot.panicked.load(Relaxed) && slot.panicked.swap(false, Relaxed);
    }
    SLOTS.set(slots);
    assert!(!panicked, "a parallel kernel panicked");
}

/// Runs `task(i)` for each `i` below `count`, on at `most` so many threads.
pub(crate) fn for_each(count: usize, most: usize, task: Job<'_>) {
    let wanted =
        if IS_ALONE.get() || reliab_core::cores::is_confined() { 1 } else { most.min(count) };
    let shares = if wanted > 1 { wanted.min(threads()) } else { 1 };
    if shares == 1 {
        return (0..count).for_each(task);
    }
    fork(shares, &|share| (count * share / shares..count * (share + 1) / shares).for_each(task));
}

/// The results of the tasks in order, when `run` has called each once.
pub(crate) fn collect<R: Send>(
    count: usize,
    task: &(dyn Fn(usize) -> R + Sync),
    run: &mut dyn FnMut(Job<'_>),
) -> Vec<R> {
    let results: Vec<Mutex<Option<R>>> = (0..count).map(|_| Mutex::new(None)).collect();
    run(&|i| {
        let result = task(i);
        *results[i].lock().unwrap_or_else(PoisonError::into_inner) = Some(result);
    });
    results.into_iter().filter_map(|result| result.into_inner().ok().flatten()).collect()
}

/// A split of rows that depends on their number alone, which fixes the order of every sum.
#[derive(Clone, Copy)]
pub struct Chunks {
    rows: usize,
    len: usize,
}

impl Chunks {
    /// The split of this many `rows`.
    pub fn of(rows: usize) -> Self {
        let count =
            if rows <= CHUNK_ROWS { 1 } else { rows.div_ceil(CHUNK_ROWS).next_multiple_of(2) };
        Self { rows, len: rows.div_ceil(count).next_multiple_of(64).max(64) }
    }

    /// The number of chunks.
    pub(crate) fn count(self) -> usize {
        self.rows.div_ceil(self.len)
    }

    /// Each range but the last is a multiple of 64 long.
    pub(crate) fn range(self, chunk: usize) -> Range<usize> {
        chunk * self.len..self.rows.min((chunk + 1) * self.len)
    }

    /// The most threads that they repay.
    pub(crate) fn threads(self) -> usize {
        self.rows / ROWS_PER_THREAD
    }

    pub(crate) fn for_each(self, task: impl Fn(usize, Range<usize>) + Sync) {
        for_each(self.count(), self.threads(), &|chunk| task(chunk, self.range(chunk)));
    }

    /// What `task` gives for each chunk's rows, in order.
    pub fn map<R: Send>(self, task: impl Fn(Range<usize>) -> R + Sync) -> Vec<R> {
        let run = &mut |job: Job<'_>| for_each(self.count(), self.threads(), job);
        collect(self.count(), &|chunk| task(self.range(chunk)), run)
    }
}

/// Calls `task(i, part)` for consecutive parts of `data`, of which part `i` ends at `end(i)`.
pub fn for_each_part<T: Send>(
    data: &mut [T],
    count: usize,
    threads: usize,
    end: impl Fn(usize) -> usize,
    task: impl Fn(usize, &mut [T]) + Sync,
) {
    thread_local! {
        static STARTS: Cell<Vec<usize>> = const { Cell::new(Vec::new()) };
    }
    let mut starts = STARTS.take();
    starts.clear();
    starts.extend(std::iter::once(0).chain((0..count).map(end)));
    assert!(starts.is_sorted(), "the parts overlap");
    let data = Split::new(data);
    // SAFETY: the parts are in order, as checked, and each index comes once.
    for_each(count, threads, &|i| task(i, unsafe { data.part(starts[i]..starts[i + 1]) }));
    STARTS.set(starts);
}

/// Calls `task(rows, part)` for each chunk of `data`.
pub fn by_chunks<T: Send>(data: &mut [T], task: impl Fn(Range<usize>, &mut [T]) + Sync) {
    let (chunks, data) = (Chunks::of(data.len()), Split::new(data));
    // SAFETY: chunks do not overlap.
    chunks.for_each(|_, rows| task(rows.clone(), unsafe { data.part(rows) }));
}

/// Calls `task(rows, part)` for each chunk of the rows whose `entries` start at these `offsets`.
pub fn by_rows<T: Send>(
    offsets: &[usize],
    entries: &mut [T],
    task: impl Fn(Range<usize>, &mut [T]) + Sync,
) {
    let chunks = Chunks::of(offsets.len() - 1);
    let end = |chunk| offsets[chunks.range(chunk).end];
    let each = |chunk, part: &mut [T]| task(chunks.range(chunk), part);
    for_each_part(entries, chunks.count(), chunks.threads(), end, each);
}

/// A slice of which several threads write separate parts.
pub(crate) struct Split<'a, T> {
    start: *mut T,
    len: usize,
    borrow: PhantomData<&'a mut [T]>,
}

// SAFETY: it stands for a `&mut [T]` whose parts go to different threads.
unsafe impl<T: Send> Sync for Split<'_, T> {}

impl<'a, T> Split<'a, T> {
    pub(crate) fn new(data: &'a mut [T]) -> Self {
        Self { start: data.as_mut_ptr(), len: data.len(), borrow: PhantomData }
    }

    /// # Safety
    ///
    /// No other part that is in use overlaps `range`.
    pub(crate) unsafe fn part(&self, range: Range<usize>) -> &'a mut [T] {
        assert!(range.start <= range.end && range.end <= self.len);
        // SAFETY: the range is in bounds, and the caller has it to itself.
        unsafe { std::slice::from_raw_parts_mut(self.start.add(range.start), range.len()) }
    }
}
