//! Flips in the reliable data of a solve, made behind its back as the hardware would.

use std::cell::Cell;
use std::ops::ControlFlow;

use reliab_core::protect::Digest;
use reliab_core::{Refreshable, Reliable};
use reliab_linalg::distributed::Group;
use reliab_linalg::{Csr, problems};
use reliab_precond::Identity;
use reliab_solvers::{Cause, Certifier, FtGmres, Gmres, Goal, Method, Solver, Status};

use crate::ranks::support::distribute;
use crate::support::{assert_solves, iterative, residual, row_sums};

fn system() -> (Csr<f64>, Vec<f64>) {
    let a = problems::poisson(9).unwrap();
    let b = row_sums(&a);
    (a, b)
}

/// One bit of some memory.
#[derive(Clone, Copy)]
struct Bit(*mut u8, u8);

impl Bit {
    fn of<T>(entry: &T, bit: usize) -> Self {
        let address = std::ptr::from_ref(entry).expose_provenance() + bit / 8;
        Self(std::ptr::with_exposed_provenance_mut(address), 1 << (bit % 8))
    }

    fn flip(self) {
        // SAFETY: the memory is alive and on the heap. That it is borrowed is the point.
        unsafe { self.0.write_volatile(self.0.read_volatile() ^ self.1) }
    }
}

/// A goal during whose first outer iteration `bits` flip.
fn struck<'a>(b: &'a [f64], bits: Vec<Bit>) -> Goal<'a, f64> {
    let bits = Cell::new(bits);
    Goal::new(b).observer(move |_| {
        bits.take().into_iter().for_each(Bit::flip);
        ControlFlow::Continue(())
    })
}

#[test]
fn a_flip_in_a_or_b_is_mended_and_spoils_the_unprotected_twin() {
    let (pristine, right_b) = system();
    type Place = fn(&Csr<f64>, &[f64]) -> Bit;
    let places: [Place; 7] = [
        |a, _| Bit::of(&a.values()[700], 50),
        |a, _| Bit::of(&a.values()[701], 62),
        |a, _| Bit::of(&a.indices()[900], 30),
        |a, _| Bit::of(&a.offsets()[300], 1),
        |a, _| Bit::of(&a.offsets()[300], 45),
        |_, b| Bit::of(&b[0], 51),
        |_, b| Bit::of(&b[0], 61),
    ];
    for method in [Method::FtGmres, Method::FtCg, Method::Refinement, Method::Bicgstab] {
        let mut silently_wrong = 0;
        for (k, place) in places.iter().enumerate() {
            let solver = Solver::new().method(method).steps(3);
            let (a, b) = system();
            let solution = solver.solve(&a, struck(&b, vec![place(&a, &b)])).unwrap();
            assert_solves(&pristine, &right_b, &solution);
            let (report, certificate) = (&solution.report, solution.certificate.unwrap());
            assert!(report.tally.repairs > 0, "{method} {k}");
            assert!(report.warnings[0].contains("mended copy"), "{report:?}");
            assert_eq!(certificate.matrix, Digest::of(&pristine));
            assert_eq!(
                (certificate.rhs, certificate.x),
                (Digest::of(&right_b), Digest::of(&solution.x))
            );

            if [0, 5].contains(&k) {
                let (a, b) = system();
                let goal = struck(&b, vec![place(&a, &b)]).accuracy(f64::INFINITY);
                let twin = solver.protect(false).solve(&a, goal).unwrap();
                let wrong = residual(&pristine, &twin.x, &right_b) > 1e-6;
                silently_wrong += usize::from(twin.report.converged() && wrong);
            }
        }
        assert_eq!(silently_wrong, 2, "{method}");
    }
}

#[test]
fn an_owned_matrix_is_mended_in_place_also_between_solves() {
    let ((pristine, b), a) = (system(), system().0);
    let (value, index) = (Bit::of(&a.values()[5], 62), Bit::of(&a.indices()[2000], 24));
    let mut solver = Solver::new().prepare_owned(a);
    for bit in [index, value, index] {
        bit.flip();
        let solution = solver.solve(&b).unwrap();
        assert_solves(&pristine, &b, &solution);
        assert!(solution.report.tally.repairs > 0 && solution.report.warnings.is_empty());
        assert_eq!(solver.matrix().unwrap().block(), &pristine);
    }
}

#[test]
fn damage_beyond_repair_ends_as_corrupted() {
    let (a, b) = system();
    for bits in [a.values(), &b].map(|values| values.iter().map(|value| Bit::of(value, 40))) {
        let bits = Vec::from_iter(bits.enumerate().filter(|(k, _)| k % 3 > 0).map(|bit| bit.1));
        let solution = Solver::new().steps(3).solve(&a, struck(&b, bits.clone())).unwrap();
        let report = &solution.report;
        assert_eq!((report.status, report.cause), (Status::Corrupted, Some(Cause::Faults)));
        assert_eq!(solution.certificate, None);
        bits.into_iter().for_each(Bit::flip);
    }
}

#[test]
fn a_refreshable_matrix_is_restored_and_a_plain_one_is_found_out() {
    let ((pristine, b), m) = (system(), Identity::new(729));
    let a = system().0;
    let goal = struck(&b, vec![Bit::of(&a.values()[700], 50)]);
    let (a, exposed) = (&mut Refreshable::new(a), &mut Refreshable::new(Identity::new(729)));
    let solution = FtGmres::new().steps(200).solve(a, exposed, goal).unwrap();
    assert_solves(&pristine, &b, &solution);
    assert!(solution.report.tally.faults_detected > 0);

    let a = system().0;
    let solution = Gmres::new().solve(&a, &m, struck(&b, vec![Bit::of(&a.values()[700], 50)]));
    assert_eq!(solution.unwrap().report.status, Status::Corrupted);
}

#[test]
fn a_method_of_ones_own_certifies_nothing_for_another_matrix() {
    let (a, other) = (Csr::from_diagonal(&[2.0]).unwrap(), Csr::from_diagonal(&[4.0]).unwrap());
    for (protect, status) in [(true, Status::Corrupted), (false, Status::Converged)] {
        let goal = Goal::new(&[4.0]).protect(protect);
        let mut certifier = Certifier::new(Reliable::from_ref(&a), goal).unwrap();
        certifier.x_mut().fill(1.0);
        certifier.certify(Reliable::from_ref(&other));
        assert_eq!(certifier.finish(Status::Stagnated).report.status, status);
    }
}

#[test]
fn one_ranks_damage_is_mended_and_all_go_on() {
    let (whole, b) = system();
    Group::on_threads(3, |group| {
        let a = distribute(&group, &whole, &[1, 1, 1]);
        let (rows, bit) = (a.row_range(), Bit::of(&a.block().values()[70], 50));
        let bits = Vec::from_iter((group.rank() == 1).then_some(bit));
        let solution =
            Solver::new().steps(3).prepare_owned(a).solve(struck(&b[rows], bits)).unwrap();
        assert!(solution.report.converged() && solution.report.tally.repairs > 0);
        assert!(solution.x.iter().all(|x| (x - 1.0).abs() < 1e-6));
    });
}

#[test]
fn the_report_gives_the_bytes_of_each_tier() {
    let (a, b) = system();
    let [on, off] = [true, false].map(|on| iterative().protect(on).solve(&a, &b).unwrap());
    assert_eq!(on.x, off.x);
    let (on, off, vector) = (on.report.memory, off.report.memory, 8 * 729);
    let matrix = (12 * a.nonzeros() + 8 * 730) as u64;
    assert!(on.reliable > matrix + on.unprotected && on.unprotected >= 4 * vector, "{on:?}");
    assert!(off.unprotected >= on.unprotected + matrix + 2 * vector, "{off:?}");
    assert!(on.refreshable >= 12 * a.nonzeros() as u64 && on.unreliable >= 4 * vector, "{on:?}");
}
