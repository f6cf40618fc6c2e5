//! Where [`Refreshable`](struct@crate::Refreshable) data is restored from without `std`: a second copy
//! beside it. A checksum tells which of the two is right when they differ.

use core::mem::MaybeUninit;
use core::{fmt, ptr, slice};

use crate::failable::{Failable, Poll, value_bytes};
use crate::meter;
use crate::protect::code::same;
use crate::protect::{Corrupted, Scope, Target, checksum};
use crate::structure::Patch;

/// Refreshable data is lost.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum StoreError {
    /// It is damaged beyond repair.
    Damaged(Corrupted),
}

impl fmt::Display for StoreError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self::Damaged(cause) = self;
        cause.fmt(f)
    }
}

impl core::error::Error for StoreError {}

/// A value that cannot be read once a refresh has failed.
pub(crate) struct Guarded<T> {
    value: T,
    /// Each of the value's runs, at the same offset. It is only bytes, and never a `T`.
    mirror: MaybeUninit<T>,
    checksum: [u32; 3],
    /// [`SAVED`], [`CHANGED`], or anything else if the value is lost.
    state: [u8; 3],
}

const SAVED: u8 = 0x5a;
/// The value may have been written since it was saved.
const CHANGED: u8 = !SAVED;
const LOST: u8 = 0;

impl<T: Failable> Guarded<T> {
    pub(crate) fn new(value: T) -> Self {
        let mirror = MaybeUninit::zeroed();
        let mut guarded = Self { value, mirror, checksum: [0; 3], state: [CHANGED; 3] };
        guarded.expose();
        guarded
    }

    fn state(&self) -> u8 {
        let [a, b, c] = self.state;
        if a == b { a } else { c }
    }

    pub(crate) fn failure(&self) -> Option<StoreError> {
        (![SAVED, CHANGED].contains(&self.state())).then_some(StoreError::Damaged(Corrupted::BYTES))
    }

    pub(crate) fn get(&self) -> Result<&T, StoreError> {
        self.failure().map_or(Ok(&self.value), Err)
    }

    pub(crate) fn unchecked(&self) -> Result<&T, StoreError> {
        self.get()
    }

    pub(crate) fn while_pristine(&self) -> Option<&T> {
        self.get().ok()
    }

    pub(crate) fn get_mut(&mut self) -> Result<&mut T, StoreError> {
        self.get()?;
        self.state = [CHANGED; 3];
        Ok(&mut self.value)
    }

    pub(crate) fn into_inner(self) -> Result<T, StoreError> {
        self.get()?;
        Ok(self.value)
    }

    pub(crate) fn check(&mut self) -> Result<&T, StoreError> {
        self.expose();
        self.withdraw();
        self.get()
    }

    pub(crate) fn bytes(&self) -> [usize; 3] {
        let structure = Scope::Structure.len(&self.value);
        [value_bytes(&self.value), structure, size_of::<Self>() - size_of::<T>()]
    }

    pub(crate) fn damage(&mut self, target: Target, offset: usize, flips: &[u8]) {
        let mut patch = Patch::new(offset, flips);
        match target {
            Target::Values => Scope::Values.flip(&mut self.value, offset, flips),
            Target::Structure => Scope::Structure.flip(&mut self.value, offset, flips),
            Target::Backup => {
                self.pairs(&mut |_, saved| saved.into_iter().for_each(|it| patch.apply(it)))
            }
            Target::Seal => {
                patch.apply(bytemuck::bytes_of_mut(&mut self.checksum));
                patch.apply(&mut self.state);
            }
        }
    }

    pub(crate) fn expose(&mut self) {
        if self.state() == CHANGED {
            // The checksum comes first, so that a flip during the copy is not taken for the truth.
            self.checksum = [checksum::of(&self.value); 3];
            self.save();
            self.state = [SAVED; 3];
        }
    }

    /// The value in a phase, and whether it may be struck.
    pub(crate) fn lend(&mut self) -> (&mut T, bool) {
        (&mut self.value, true)
    }

    pub(crate) fn withdraw(&mut self) {
        let polls = [Poll::of(&mut self.checksum), Poll::of(&mut self.state)];
        meter::repaired(polls.iter().filter(|poll| poll.outvoted).count());
        if self.state() != SAVED {
            return;
        }
        let (mut agree, mut whole) = (true, true);
        self.pairs(&mut |run, saved| match saved {
            Some(saved) => agree &= same(run, saved),
            None => whole = false,
        });
        if !(agree && whole) {
            self.mend(agree);
        }
    }

    #[cold]
    fn mend(&mut self, agree: bool) {
        let mut of_mirror = 0;
        self.pairs(&mut |run, saved| {
            of_mirror = checksum::extend(of_mirror, saved.as_deref().unwrap_or(run));
        });
        if of_mirror == self.checksum[0] {
            self.restore();
        }
        if checksum::of(&self.value) != self.checksum[0] {
            self.state = [LOST; 3];
            return meter::fault_detected();
        }
        if of_mirror != self.checksum[0] {
            self.save();
        }
        meter::repaired((!agree).into());
    }

    fn save(&mut self) {
        self.pairs(&mut |run, saved| saved.into_iter().for_each(|it| it.copy_from_slice(run)));
    }

    /// Structure can only be written by flips, and not while it is shown.
    fn restore(&mut self) {
        let mut from = 0;
        while let Some((offset, flips)) = self.first_difference(from) {
            Scope::Both.flip(&mut self.value, offset, &[flips]);
            from = offset + 1;
        }
    }

    /// The offset among the runs, `from` or later, of a byte that differs, and the bits in which it does.
    fn first_difference(&mut self, from: usize) -> Option<(usize, u8)> {
        let (mut start, mut found) = (0, None);
        self.pairs(&mut |run, saved| {
            let flips = run.iter().zip(saved.as_deref().unwrap_or_default()).map(|(a, b)| a ^ b);
            let mut rest = (start..).zip(flips).skip(from.saturating_sub(start));
            found = found.or_else(|| rest.find(|&(_, flips)| flips != 0));
            start += run.len();
        });
        found
    }

    /// Shows each run with its bytes in the mirror. One behind a reference has none.
    fn pairs(&mut self, visitor: &mut Pairs<'_>) {
        let (start, mirror) =
            (ptr::from_ref(&self.value).addr(), self.mirror.as_mut_ptr().cast::<u8>());
        Scope::Both.runs(core::hint::black_box(&self.value), &mut |run| {
            let offset = run.as_ptr().addr().wrapping_sub(start);
            let inside = offset <= size_of::<T>() && run.len() <= size_of::<T>() - offset;
            // SAFETY: the bytes are within the mirror. It began as zeros, and since the value has
            // numbers there they are no padding of `T`, which a move might not keep.
            let saved = || unsafe { slice::from_raw_parts_mut(mirror.add(offset), run.len()) };
            visitor(run, inside.then(saved));
        });
    }
}

type Pairs<'v> = dyn FnMut(&[u8], Option<&mut [u8]>) + 'v;
