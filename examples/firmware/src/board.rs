//! Made-up sensors and actuators. They stand for peripherals, so no flip strikes their state.

use core::sync::atomic::{AtomicU32, AtomicUsize, Ordering::Relaxed};

use nalgebra::{UnitQuaternion, Vector3};

use crate::{filter::Sample, machine};

/// The samples of one flight.
pub const STEPS: usize = 10;

/// The craft is tilted by 16°, and turns about the vertical at 1 rad/s.
pub const UP: Vector3<f32> = Vector3::new(0.168, 0.224, 0.96);

/// The coordinates of each attitude that was steered by.
pub type Track = [[f32; 4]; STEPS];

static SENSED: AtomicUsize = AtomicUsize::new(0);
static STEERED: AtomicUsize = AtomicUsize::new(0);
static TRACK: [[AtomicU32; 4]; STEPS] = [const { [const { AtomicU32::new(0) }; 4] }; STEPS];

/// The next sample, each of whose numbers is off by up to 0.01. After the last, the flight ends.
#[inline(never)]
pub fn sense() -> Sample {
    let step = SENSED.fetch_add(1, Relaxed);
    if step >= STEPS {
        machine::finish(Some(()));
    }
    let noise = |k: usize| ((6 * step + k) * 7 % 11) as f32 / 500.0 - 0.01;
    let noisy = |k| UP + Vector3::new(noise(k), noise(k + 1), noise(k + 2));
    Sample { rate: noisy(0), up: noisy(3) }
}

/// Hands an attitude to the actuators.
#[inline(never)]
pub fn steer(attitude: UnitQuaternion<f32>) {
    if let Some(slots) = TRACK.get(STEERED.fetch_add(1, Relaxed)) {
        slots.iter().zip(&attitude.coords).for_each(|(slot, x)| slot.store(x.to_bits(), Relaxed));
    }
}

/// Ends a flight. Gives its track, and the number of attitudes that were steered by.
pub fn land() -> (Track, usize) {
    SENSED.store(0, Relaxed);
    let take = |slot: &AtomicU32| f32::from_bits(slot.swap(0, Relaxed));
    (TRACK.each_ref().map(|slots| slots.each_ref().map(take)), STEERED.swap(0, Relaxed))
}
