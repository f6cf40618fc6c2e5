//! Ranks that part ways, and links that corrupt.

use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicIsize, Ordering::Relaxed};
use std::thread;

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use reliab_core::{Refreshable, Reliable, Unreliable, phase};
use reliab_linalg::distributed::{Channels, Group, Transport};
use reliab_linalg::{Apply, problems};
use reliab_precond::Ilu0;
use reliab_solvers::{FtGmres, Gmres};

use super::support::*;

/// Flips a bit in some frames, and counts those in flight.
struct Wire {
    channels: Channels,
    /// One for each receiver and length. Acknowledgements go out in an order that depends on timing, and
    /// must not change what the data meets.
    streams: HashMap<[usize; 2], ChaCha8Rng>,
    noise: f64,
    in_flight: Arc<AtomicIsize>,
}

impl Transport for Wire {
    fn rank(&self) -> usize {
        self.channels.rank()
    }

    fn size(&self) -> usize {
        self.channels.size()
    }

    fn send(&mut self, to: usize, mut frame: Vec<u8>) {
        let seed = (frame.len() << 16 | to << 8 | self.rank()) as u64;
        let stream = self.streams.entry([to, frame.len()]);
        let rng = stream.or_insert_with(|| ChaCha8Rng::seed_from_u64(seed));
        if rng.random_bool(self.noise) {
            let byte = rng.random_range(0..frame.len());
            frame[byte] ^= 1 << rng.random_range(0..8);
        }
        self.in_flight.fetch_add(1, Relaxed);
        self.channels.send(to, frame);
    }

    fn receive(&mut self) -> (usize, Vec<u8>) {
        self.in_flight.fetch_sub(1, Relaxed);
        self.channels.receive()
    }
}

/// Also checks that no frame is left in flight.
fn on_wires<R: Send>(size: usize, noise: f64, program: impl Fn(Group) -> R + Sync) -> Vec<R> {
    let in_flight = Arc::new(AtomicIsize::new(0));
    let results = thread::scope(|scope| {
        let start = |channels: Channels| {
            let (streams, in_flight) = (HashMap::new(), in_flight.clone());
            let wire = Wire { channels, streams, noise, in_flight };
            scope.spawn(|| program(Group::new("the test corrupts the frames", wire)))
        };
        let ranks: Vec<_> = Channels::connected(size).into_iter().map(start).collect();
        ranks.into_iter().map(|rank| rank.join().unwrap()).collect()
    });
    assert_eq!(in_flight.load(Relaxed), 0);
    results
}

#[test]
fn sums_have_the_same_bits_on_any_number_of_ranks() {
    for size in 1..=13 {
        let results = on_wires(size, 0.0, |group| {
            let (space, rank) = (group.space(), group.rank() as f64);
            (
                space.total([rank, 1.0 / (rank + 3.0)]),
                space.largest([rank]),
                space.starts(group.rank()),
            )
        });
        let (sums, [largest], starts) = &results[0];
        assert!(results.iter().all(|result| *result == results[0]));
        assert_eq!([sums[0] as usize, starts[size]], [size * (size - 1) / 2; 2]);
        assert_eq!(*largest as usize, size - 1);
    }
}

#[test]
fn a_corrupted_sum_differs_between_ranks_and_a_reliable_one_does_not() {
    let results = Group::on_threads(4, |group| {
        let space = group.space();
        under(&group, "messages:1", 0, || {
            let sums = phase::run((), |()| {
                let reliable = space.dot(&Reliable::new([0.1])[..], &Reliable::new([1.0])[..]);
                let unreliable =
                    space.dot(&Unreliable::new([0.1])[..], &Unreliable::new([1.0])[..]);
                (reliable.demote(), unreliable)
            });
            [sums.0, sums.1]
                .map(|sum: Unreliable<f64>| sum.endorse("to compare").into_inner().to_bits())
        })
    });
    assert!(results.iter().all(|sums| sums[0] == 0.4_f64.to_bits()));
    assert!(results.iter().any(|sums| sums[1] != results[0][1]));
}

/// In each phase, every rank mostly follows a common script of sums and products, but strays from
/// it and leaves it at random.
fn stray(size: usize) -> Vec<(Vec<u64>, u64)> {
    let a = problems::poisson(3).unwrap();
    on_wires(size, 0.0, |group| {
        let split = &[2, 1, 0, 1, 3, 1, 1][..size];
        let (a, space) = (Reliable::new(distribute(&group, &a, split)), group.space());
        let mut seen = Vec::new();
        for round in 0..150 {
            let result = phase::run((), |()| {
                let mut script = ChaCha8Rng::seed_from_u64(round);
                let mut whim = ChaCha8Rng::seed_from_u64(1000 + round * 10 + group.rank() as u64);
                let x = Unreliable::new(vec![1.0; a.row_range().len()]);
                let (mut y, mut sum) = (x.zeros_like(), Unreliable::new(0.0));
                for _ in 0..6 {
                    let planned = script.random_range(0..4);
                    match if whim.random_bool(0.05) { whim.random_range(0..6) } else { planned } {
                        0 => sum += space.norm(&x),
                        1 => sum += space.dot(&x[..], &y[..]),
                        2 => a.apply(&x, &mut y),
                        3 => sum += space.total([1.0])[0],
                        4 => {}
                        _ => break,
                    }
                }
                sum
            });
            seen.push(result.endorse("to compare").into_inner().to_bits());
            if round % 3 > 0 {
                assert_eq!(space.total([round as f64]), [(round * size as u64) as f64]);
            }
        }
        (seen, group.traffic().abandoned_phases)
    })
}

#[test]
fn ranks_that_stray_in_a_phase_meet_again_and_timing_changes_nothing() {
    watched(|| {
        for size in [2, 3, 4, 7] {
            let results = stray(size);
            assert!(results.iter().all(|(_, abandoned)| (10..140).contains(abandoned)));
            assert_eq!(results, stray(size));
        }
    });
}

#[test]
fn ranks_that_stray_outside_a_phase_all_stop_with_a_message() {
    watched(|| {
        for (size, leaves) in [(2, true), (2, false), (5, true), (5, false)] {
            let messages = Group::on_threads(size, |group| {
                let program = AssertUnwindSafe(move || match group.rank() {
                    1 if leaves => "left".to_owned(),
                    1 => format!("{:?}", group.space().total([1.0, 2.0])),
                    _ => format!("{:?}", group.space().total([1.0])),
                });
                catch_unwind(program).unwrap_or_else(|payload| *payload.downcast().unwrap())
            });
            assert!(
                messages
                    .iter()
                    .all(|text| text == "left" || text.contains("must make the same calls")),
                "{messages:?}"
            );
        }
    });
}

#[test]
fn reliable_messages_are_resent_until_they_are_right() {
    watched(|| {
        let whole = problems::convection_diffusion(8).unwrap();
        let b = row_sums(&whole);
        let run = |noise, tolerant| -> (Vec<_>, Vec<_>) {
            let results = on_wires(3, noise, |group| {
                let a = distribute(&group, &whole, &[1, 2, 1]);
                let (m, b) = (Ilu0::new().factor(a.block()).unwrap(), &b[a.row_range()]);
                let solution = match tolerant {
                    true => FtGmres::new().steps(10).solve(
                        &mut Refreshable::new(a),
                        &mut Refreshable::new(m),
                        b,
                    ),
                    false => Gmres::new().solve(&a, &m, b),
                };
                (solution.unwrap(), group.traffic().resent)
            });
            results.into_iter().unzip()
        };
        let ((clean, none), (noisy, resent)) = (run(0.0, false), run(0.5, false));
        assert!(none == [0; 3] && resent.iter().all(|&count| count > 5), "{resent:?}");
        assert!(clean.iter().zip(&noisy).all(|(clean, noisy)| clean.x == noisy.x));
        converged(&whole, &noisy);
        converged(&whole, &run(0.05, true).0);
    });
}

#[test]
fn a_link_that_spoils_every_message_stops_the_ranks() {
    watched(|| {
        let messages = on_wires(2, 1.0, |group| {
            let sum = move || {
                group.space().communicator().sum(Reliable::from_mut(&mut vec![1.0; 100_000]));
                String::new()
            };
            catch_unwind(AssertUnwindSafe(sum))
                .unwrap_or_else(|payload| *payload.downcast().unwrap())
        });
        assert!(messages.iter().any(|text| text.contains("has failed")), "{messages:?}");
    });
}
