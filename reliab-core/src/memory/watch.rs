//! Reliable memory that the handler can replace: sealed data, and the seals and copies behind it.

use std::ops::Range;
use std::ptr;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicPtr, AtomicUsize};

use super::rebuild::Plan;
use super::registry::Registry;
use super::{addresses, handler_is_installed, system};
use crate::failable::Failable;
use crate::protect::Scope;
use crate::protect::code::Code;

/// The start of a list of the armed nodes. All links are read and written under the registry's lock.
static FIRST: AtomicPtr<Node> = AtomicPtr::new(ptr::null_mut());

#[derive(Default)]
struct Node {
    previous: AtomicPtr<Node>,
    next: AtomicPtr<Node>,
    /// Memory that may come back as zeros, because its owner checks it and can write it again.
    redundant: Range<usize>,
    /// Memory that comes back as it was.
    sealed: Plan,
    losses: AtomicUsize,
}

/// Tells the handler of some memory, for as long as it is armed. It must be disarmed or dropped
/// before that memory is freed, moved or given new contents. With no handler it does nothing.
#[derive(Default)]
pub(crate) struct Watch {
    node: Option<Arc<Node>>,
    armed: bool,
}

impl Watch {
    /// Lets the pages of `bytes` be replaced by zeros.
    pub(crate) fn arm_redundant(&mut self, bytes: &[u8]) {
        if bytes.len() >= super::page_size() {
            self.arm(|node| node.redundant = addresses(bytes));
        }
    }

    /// Lets the pages that `data` owns be rebuilt from `seal`.
    pub(crate) fn arm_sealed(
        &mut self,
        scope: Scope,
        data: &dyn Failable,
        code: Code,
        seal: &[u8],
    ) {
        if code.len >= super::page_size() {
            self.arm(|node| node.sealed.draw(scope, data, code, seal));
        }
    }

    fn arm(&mut self, describe: impl FnOnce(&mut Node)) {
        if self.armed || !handler_is_installed() {
            return;
        }
        let node = self.node.get_or_insert_default();
        Arc::get_mut(node).map(describe);
        let (_locked, this) = (Registry::lock(), Arc::as_ptr(node).cast_mut());
        let next = FIRST.swap(this, Relaxed);
        node.previous.store(ptr::null_mut(), Relaxed);
        node.next.store(next, Relaxed);
        // SAFETY: a node in the list is alive, since it leaves under the lock before it is freed.
        if let Some(next) = unsafe { next.as_ref() } {
            next.previous.store(this, Relaxed);
        }
        self.armed = true;
    }

    pub(crate) fn disarm(&mut self) {
        let (true, Some(node)) = (std::mem::take(&mut self.armed), &self.node) else { return };
        let _locked = Registry::lock();
        let (previous, next) = (node.previous.load(Relaxed), node.next.load(Relaxed));
        // SAFETY: as in `arm`.
        unsafe {
            previous.as_ref().map_or(&FIRST, |previous| &previous.next).store(next, Relaxed);
            next.as_ref().inspect(|next| next.previous.store(previous, Relaxed));
        }
    }

    /// The number of errors that the handler has survived in this memory since the last call.
    pub(crate) fn take_losses(&self) -> usize {
        self.node.as_ref().map_or(0, |node| node.losses.swap(0, Relaxed))
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        self.disarm();
    }
}

/// Replaces `pages` if all that matters in them, which is `lost`, is watched.
pub(super) fn survive(pages: &Range<usize>, lost: &Range<usize>, _: &Registry) -> bool {
    let mut link = &FIRST;
    // SAFETY: as in `arm`.
    while let Some(node) = unsafe { link.load(Relaxed).as_ref() } {
        let within = lost.start - pages.start..lost.end - pages.start;
        // SAFETY: the pages hold nothing but `lost`, whose owner has asked for this.
        let replaced = unsafe {
            if node.redundant.start <= lost.start && lost.end <= node.redundant.end {
                system::replace(pages.clone(), false)
            } else if let Some(offset) = node.sealed.offset_of(lost) {
                let fill =
                    &mut |fresh: &mut [u8]| node.sealed.rebuild(offset, &mut fresh[within.clone()]);
                system::replace_with(pages.clone(), fill)
            } else {
                false
            }
        };
        if replaced {
            node.losses.fetch_add(1, Relaxed);
            return true;
        }
        link = &node.next;
    }
    false
}
