//! Flights with one flip each, at a random instruction and in a random bit of the task's stack.

use cortex_m_semihosting::{debug, syscall1};
use nalgebra::{Quaternion, UnitQuaternion, Vector3};

use crate::board::{self, STEPS, Track, UP};
use crate::machine::{self, Flip, Machine, Task};

/// How far a coordinate of the attitude may be from that of a flight with no flip: about 0.1°.
const TOLERANCE: f32 = 1e-3;

/// Flies `task` as often as the emulator's `-append` says, or 1,000 times, and prints the counts.
pub fn run(task: Task) -> ! {
    let mut machine = Machine::take();
    let (calm, stack) = machine.measure(task);
    let (expected, steps) = board::land();
    assert!(calm.result == Some(Some(())) && steps == STEPS && finds_the_vertical(&expected));

    let (trials, mut random) = (trials(), Random(1));
    let [mut struck, mut right, mut rejected, mut crashed, mut wrong] = [0; 5];
    for _ in 0..trials {
        let flip = Flip { ticks: random.up_to(calm.ticks), depth: random.up_to(8 * stack) };
        let run = machine.strike(task, flip, stack, 2 * calm.ticks);
        let (track, steps) = board::land();
        let mut pairs = track.iter().zip(&expected).take(steps).flat_map(|(a, b)| a.iter().zip(b));
        struck += u32::from(run.struck);
        // One wrong attitude makes a flight wrong, however it ends.
        *match run.result {
            _ if !pairs.all(|(a, b)| (a - b).abs() <= TOLERANCE) => &mut wrong,
            None => &mut crashed,
            Some(None) => &mut rejected,
            Some(Some(())) if steps == STEPS => &mut right,
            Some(Some(())) => &mut wrong,
        } += 1;
    }
    machine.measure(task);
    assert!(board::land() == (expected, STEPS), "a flip has outlived its flight");

    let last = expected[STEPS - 1].iter().fold(0, |sum: u32, x| sum.rotate_left(8) ^ x.to_bits());
    let instructions = calm.instructions() / STEPS as u32;
    machine::print(format_args!("instructions={instructions} stack={stack} last={last}"));
    machine::print(format_args!("trials={trials} struck={struck} right={right}"));
    machine::print(format_args!("rejected={rejected} crashed={crashed} wrong={wrong}"));
    machine::exit(debug::EXIT_SUCCESS)
}

fn finds_the_vertical(track: &Track) -> bool {
    let attitude = UnitQuaternion::new_unchecked(Quaternion::from(track[STEPS - 1]));
    (attitude * UP - Vector3::z()).norm_squared() < 1e-4
}

/// The command line is the firmware's path, and what was appended.
fn trials() -> u32 {
    let mut line = [0_u8; 1024];
    let mut block = [line.as_mut_ptr().expose_provenance(), line.len()];
    // SAFETY: the host writes at most that many bytes, and then their number.
    assert!(
        unsafe { syscall1!(GET_CMDLINE, block.as_mut_ptr()) } == 0,
        "the command line is too long"
    );
    let words = str::from_utf8(&line[..block[1]]).unwrap_or_default();
    words.rsplit(' ').next().and_then(|word| word.parse().ok()).unwrap_or(1000)
}

/// SplitMix64.
struct Random(u64);

impl Random {
    /// A number from 1 to `most`.
    fn up_to(&mut self, most: u32) -> u32 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ z >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        1 + (((z >> 32) * u64::from(most)) >> 32) as u32
    }
}
