//! How a guard sees data: as runs of reliable bytes, laid end to end.

use core::marker::PhantomData;

/// Data whose reliable bytes can be shown. `How` only keeps the implementations apart, so that one
/// type can have several derives.
///
/// # Safety
///
/// While the data is borrowed, it shows the same runs with the same bytes. They hold no unreliable
/// value.
pub unsafe trait Survey<How> {
    fn survey(&self, surveyor: &mut Surveyor<'_>);
}

/// By the derive `Failable` (0), `Structure` (1) or `Refreshable` (2), or by any of them for the
/// library's types and for containers. A type that holds a borrow needs `BORROWS`.
pub struct Derived<const N: u8, const BORROWS: bool>;

/// Which methods leave a sequence's elements as they are, and add more.
#[derive(Debug, Clone, Copy, Default, PartialEq, PartialOrd)]
pub(crate) enum Growth {
    #[default]
    None,
    /// A trait of the user's could take the place of any other method.
    Push,
    Any,
}

/// What a survey has learnt of the data.
#[derive(Debug, Clone, Copy, Default)]
#[cfg_attr(not(feature = "std"), allow(dead_code))]
pub(crate) struct Findings {
    pub(crate) len: usize,
    pub(crate) runs: usize,
    /// A hash of the lengths of its sequences, which the bytes do not show.
    pub(crate) shape: u64,
    /// The bytes that each element shows, if it is a sequence whose elements all show as many.
    pub(crate) stride: Option<usize>,
    pub(crate) growth: Growth,
    /// Whether it is a struct or a tuple, and has left out the fields that it was asked to.
    pub(crate) split: bool,
    /// Whether a part is of an unknown type, which may change behind a shared reference.
    pub(crate) opaque: bool,
    /// Whether it has state that the runs do not show, such as the variant of an enum.
    pub(crate) hidden: bool,
    /// Whether it has an `Rc` or an `Arc`, which could tell that it has been cloned.
    pub(crate) counted: bool,
    /// Whether its runs come from code that makes no promise of their place.
    irregular: bool,
}

/// Takes the runs of a survey. Only the library makes one, and nothing can be read from it.
pub struct Surveyor<'v> {
    visitor: &'v mut dyn FnMut(&[u8]),
    /// The fields to leave out. It is `None` once the outermost value has begun.
    except: Option<&'static [&'static str]>,
    findings: Findings,
}

impl Surveyor<'_> {
    pub(crate) fn run(
        except: &'static [&'static str],
        visitor: &mut dyn FnMut(&[u8]),
        survey: impl FnOnce(&mut Surveyor<'_>),
    ) -> Findings {
        let mut surveyor =
            Surveyor { visitor, except: Some(except), findings: Findings::default() };
        survey(&mut surveyor);
        surveyor.findings
    }

    /// Begins a struct or a tuple, and gives the fields that it must leave out.
    #[inline]
    pub fn fields(&mut self) -> &'static [&'static str] {
        self.findings.split |= self.except.is_some();
        self.except.take().unwrap_or_default()
    }

    /// Begins a value that has more state than it shows.
    #[inline]
    pub fn hidden(&mut self) {
        (self.except, self.findings.hidden) = (None, true);
    }

    pub(crate) fn opaque(&mut self) {
        (self.except, self.findings.opaque) = (None, true);
    }

    #[cfg(feature = "std")]
    pub(super) fn counted(&mut self, counted: bool) {
        self.findings.counted |= counted;
    }

    /// Begins a value that is shown by the visits of `Failable` or of `Structure`.
    pub(crate) fn irregular(&mut self) {
        (self.except, self.findings.irregular) = (None, true);
    }

    #[inline]
    pub(crate) fn bytes(&mut self, run: &[u8]) {
        self.except = None;
        self.findings.len = self.findings.len.saturating_add(run.len());
        self.findings.runs += 1;
        (self.visitor)(run);
    }

    #[inline]
    pub(super) fn length(&mut self, len: usize) {
        /// Odd, so that a change of any one length shows.
        const MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;
        self.findings.shape =
            (self.findings.shape.rotate_left(5) ^ !(len as u64)).wrapping_mul(MULTIPLIER);
    }

    /// Shows a run whose length may vary.
    pub(crate) fn run_of_any_length(&mut self, run: &[u8]) {
        self.length(run.len());
        self.bytes(run);
    }

    /// Shows what a wrapper holds, through which no more than `growth` can be relied on.
    pub(crate) fn wrapped(&mut self, growth: Growth, survey: impl FnOnce(&mut Self)) {
        let outermost = self.except.is_some();
        survey(self);
        if outermost && growth < self.findings.growth {
            self.findings.growth = growth;
        }
    }

    pub(crate) fn sequence<T>(
        &mut self,
        items: &[T],
        growth: Growth,
        survey: fn(&T, &mut Surveyor<'_>),
    ) {
        self.length(items.len());
        self.elements(items, growth, survey);
    }

    /// Shows the elements in order, and as one run if they are all numbers with no padding.
    pub(super) fn elements<T>(
        &mut self,
        items: &[T],
        growth: Growth,
        survey: fn(&T, &mut Surveyor<'_>),
    ) {
        let flat = items.first().is_some_and(|first| is_flat(first, survey));
        if self.except.take().is_some() {
            self.findings.growth = growth;
            self.findings.stride = flat.then_some(size_of::<T>());
        }
        if flat {
            // SAFETY: the type has no variants, and each of its bytes is part of a number.
            self.bytes(unsafe {
                core::slice::from_raw_parts(items.as_ptr().cast(), size_of_val(items))
            });
        } else {
            items.iter().for_each(|item| survey(item, self));
        }
    }
}

/// Whether the runs of `item` follow each other from its first byte to its last. Their order in a
/// struct is then that of its memory, so growing from no element to one changes no layout.
fn is_flat<T>(item: &T, survey: fn(&T, &mut Surveyor<'_>)) -> bool {
    let start = core::ptr::from_ref(item).addr();
    let mut next = Some(start);
    let follow = &mut |run: &[u8]| {
        next = next.filter(|&next| next == run.as_ptr().addr()).map(|next| next + run.len());
    };
    let found = Surveyor::run(&[], follow, |surveyor| survey(item, surveyor));
    next == Some(start + size_of::<T>()) && !(found.opaque || found.hidden || found.irregular)
}

/// A borrow whose type and lifetime are forgotten.
#[derive(Clone, Copy)]
pub(super) struct Source {
    /// A `*const T`, which may be wide.
    pointer: core::mem::MaybeUninit<[*const (); 2]>,
    survey: unsafe fn(&Self, &mut Surveyor<'_>),
    except: &'static [&'static str],
}

impl Source {
    #[inline]
    pub(super) fn new<T: ?Sized, K: super::Kind<T>>(
        data: &T,
        except: &'static [&'static str],
    ) -> Self {
        struct Typed<T: ?Sized, K>(PhantomData<K>, PhantomData<T>);

        impl<T: ?Sized, K: super::Kind<T>> Typed<T, K> {
            unsafe fn survey(source: &Source, surveyor: &mut Surveyor<'_>) {
                // SAFETY: `new` wrote this pointer, and the caller answers for the borrow.
                K::survey(unsafe { &*source.pointer.as_ptr().cast::<*const T>().read() }, surveyor);
            }
        }

        const { assert!(size_of::<*const T>() <= size_of::<[*const (); 2]>()) };
        let mut pointer = core::mem::MaybeUninit::<[*const (); 2]>::uninit();
        // SAFETY: there is room for it, with a pointer's alignment.
        unsafe { pointer.as_mut_ptr().cast::<*const T>().write(data) };
        Self { pointer, survey: Typed::<T, K>::survey, except }
    }

    /// # Safety
    ///
    /// The data is still borrowed.
    pub(super) unsafe fn runs(&self, visitor: &mut dyn FnMut(&[u8])) -> Findings {
        // SAFETY: the caller's promise.
        Surveyor::run(self.except, visitor, |surveyor| unsafe { (self.survey)(self, surveyor) })
    }
}
