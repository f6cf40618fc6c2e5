//! Faults on all ranks, on one, and between them.

use std::collections::HashSet;

use reliab_core::fault::BitFlips;
use reliab_core::{Refreshable, Runtime, Unreliable, phase};
use reliab_linalg::distributed::Group;
use reliab_linalg::{Csr, problems};
use reliab_solvers::{Method, Precision, Solver};

use super::launch::launch;
use super::support::*;
use crate::support::unpreconditioned;

/// Seeds take turns at bit flips, corrupted messages, and flips on one rank alone.
fn converges_through_faults(group: &Group, whole: &Csr<f64>) {
    let seeds = std::env::var("RELIAB_SEEDS").map_or(12, |count| count.parse().unwrap());
    let system = System::new(group, whole, &[1; 4]);
    let solve = || Solver::new().solve(&system.a, &system.b);
    let clean = system.converged(&solve().unwrap()).inner_iterations;
    let mut set_back = [false; 3];
    for seed in 0..seeds {
        let (kind, struck) = (seed as usize % 3, group.rank() == seed as usize % 4);
        let faults = ["flips:1", "messages:0.01", if struck { "flips:4" } else { "none" }][kind];
        let solution = under(group, faults, seed, solve).unwrap();
        let report = system.converged(&solution);
        assert!(report.tally.faults_injected > 0, "{seed}");
        set_back[kind] |= report.inner_iterations > clean;
    }
    assert_eq!(set_back, [true; 3]);
}

#[test]
fn convection_diffusion_converges_through_each_kind_of_fault() {
    launch(&[4], |group| {
        converges_through_faults(group, &problems::convection_diffusion(40).unwrap());
    });
}

#[test]
#[ignore = "needs the shared data"]
fn wang4_converges_through_each_kind_of_fault() {
    launch(&[4], |group| converges_through_faults(group, &shared_matrix("wang4")));
}

/// The rates are high enough to part the ranks, and to keep the unprotected methods from converging.
#[test]
fn two_hundred_violent_runs_end_alike_on_every_rank() {
    launch(&[4], |group| {
        let whole = problems::poisson(7).unwrap();
        let systems = splits(group).map(|split| System::new(group, &whole, &split));
        let mut failed = HashSet::new();
        for seed in 0..200 {
            let method: Method = Method::NAMES[seed % Method::NAMES.len()].parse().unwrap();
            let nested = matches!(method, Method::FtGmres | Method::Refinement);
            let solver = match seed / 8 % 3 {
                0 => Solver::new(),
                1 if nested => Solver::new().overlap(1).inner_precision(Precision::Single),
                _ => unpreconditioned(),
            };
            let solver = solver.method(method).steps(10).outer(if nested { 300 } else { 30 });
            let lone = if group.rank() == seed % 4 { "flips:100" } else { "none" };
            let faults = ["messages:0.2", "flips:10", lone, "arithmetic:0.05", "transient:10"];
            let system = &systems[seed % 3];
            let solve = || solver.solve(&system.a, &system.b);
            let solution = under(group, faults[seed % 5], seed as u64, solve).unwrap();
            if system.residual(&solution) > 1.001e-8 {
                assert!(!solution.report.converged(), "{seed}");
                failed.insert(method);
            }
        }
        assert!(failed.contains(&Method::Cg) && !failed.contains(&Method::FtGmres), "{failed:?}");
        assert!(group.space().any(group.traffic().abandoned_phases > 0));
    });
}

#[test]
fn each_rank_has_its_own_faults_and_refreshes_without_a_message() {
    launch(&[3], |group| {
        let whole = problems::poisson(6).unwrap();
        let system = System::new(group, &whole, &[1; 3]);
        let pristine = system.a.block().values().to_vec();
        let (mut a, mut x) = (Refreshable::new(system.a), Unreliable::new(vec![0.0_f64; 100]));
        let before = group.traffic();
        let mut runtime = Runtime::new(group.seed(7)).with(BitFlips::per_step(200.0).unwrap());
        runtime.install(|| phase::run((&mut a, &mut x), |(mut a, x)| phase::step((&mut a, x))));
        assert!(runtime.tally().faults_injected > 100 && a.get().block().values() == pristine);
        assert_eq!(group.traffic(), before);
        let bits =
            Vec::from_iter(x.endorse("to compare").into_inner().into_iter().map(f64::to_bits));
        assert_eq!(group.space().alike(bits), 1);
    });
}
