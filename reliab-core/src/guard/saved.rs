//! An argument as it was when its function was called.

use super::copier::{Copier, is_contained};
use super::survey::Findings;
use super::{Is, Kind, Probe, Surveyor, budget};
use crate::protect::checksum;

/// Enough of an argument of type `T` to make it again, or to see that it has not changed.
pub struct Saved<T: ?Sized, K, C: Copier<T>> {
    copy: Option<Box<C::Copy>>,
    /// `None` unless the argument is known to be restorable.
    checksum: Option<u32>,
    choices: (Is<K>, Is<C>),
}

impl<T: ?Sized, K: Kind<T>, C: Copier<T>> Saved<T, K, C> {
    #[inline]
    pub fn new(kind: Is<K>, copier: Is<C>, _: Probe<T>) -> Self {
        Self { copy: None, checksum: None, choices: (kind, copier) }
    }

    /// Whether a copy has been made.
    #[inline]
    pub fn is_copied(&self) -> bool {
        self.copy.is_some()
    }

    /// Saves `data` if that is paid for, and says whether it was.
    #[inline]
    pub fn save(&mut self, site: u32, data: &T) -> bool {
        let wanted =
            (K::KNOWN || C::CONTAINED) && (self.checksum.is_some() || budget::affords(site));
        if wanted {
            self.record(site, data);
        }
        wanted
    }

    #[inline(never)]
    fn record(&mut self, site: u32, data: &T) {
        #[inline(never)]
        fn boxed<T: ?Sized, C: Copier<T>>(data: &T) -> Option<Box<C::Copy>> {
            C::copy(data).map(Box::new)
        }

        let (checksum, found) = Self::fingerprint(data);
        let plain = is_contained::<T, C>() || !found.opaque;
        self.copy = if plain && C::RESTORES && !found.counted { boxed::<T, C>(data) } else { None };
        let restorable = self.copy.is_some() || !(found.opaque || found.hidden);
        self.checksum = restorable.then_some(checksum);
        // Fresh memory takes several passes' time to touch.
        budget::charge(site, found.pass() * if self.copy.is_some() { 8 } else { 2 });
    }

    /// Makes `data` what it was, if it can.
    pub fn restore(&self, data: &mut T) -> Option<()> {
        self.copy.iter().for_each(|copy| C::restore(copy, data));
        self.fits(data).then_some(())
    }

    fn fits(&self, data: &T) -> bool {
        let (kind, copier) = self.choices;
        copier.is_plain(kind, data) && self.checksum == Some(Self::fingerprint(data).0)
    }

    fn fingerprint(data: &T) -> (u32, Findings) {
        let mut sum = 0;
        let add = &mut |run: &[u8]| sum = checksum::extend(sum, run);
        let found = Surveyor::run(&[], add, |surveyor| K::survey(data, surveyor));
        (checksum::extend(sum, &found.shape.to_ne_bytes()), found)
    }
}

impl<T, K: Kind<T>, C: Copier<T>> Saved<T, K, C> {
    /// An argument that is passed by value: the `given` one, and after that its copies.
    #[inline]
    pub fn value(&self, given: &mut Option<T>) -> Option<T> {
        if C::FREE {
            return given.as_ref().and_then(C::copy).as_ref().and_then(C::value);
        }
        given.take().or_else(|| {
            let value = C::value(self.copy.as_ref()?)?;
            self.fits(&value).then_some(value)
        })
    }

    /// [`save`](Self::save) for such an argument.
    #[inline]
    pub fn save_value(&mut self, site: u32, data: &T) -> bool {
        !C::FREE && C::RESTORES && self.save(site, data)
    }
}
