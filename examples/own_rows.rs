//! An MPI application that keeps control of MPI. It splits its ranks into two teams, and each team
//! assembles and solves a problem of its own, under faults, on its own communicator.
//!
//! `cargo build --features mpi --example own_rows && mpirun -n 4 target/debug/examples/own_rows`

use std::error::Error;

use reliab::distributed::mpi::collective::SystemOperation;
use reliab::distributed::mpi::topology::Color;
use reliab::distributed::mpi::traits::{Communicator, CommunicatorCollectives};
use reliab::distributed::{DistributedCsr, Group, Subdomain, mpi};
use reliab::linalg::precond::Ilu0;
use reliab::prelude::*;

/// The grid has `SIDE × SIDE` points.
const SIDE: usize = 60;

/// Solves a convection-diffusion problem whose solution is 1, and gives this rank's largest error.
fn solve(team: &impl Communicator, wind: f64) -> Result<f64, Box<dyn Error>> {
    let group = Group::from_mpi(team);

    // Any run of consecutive rows will do. Here a rank has whole lines of the grid.
    let first_row = |rank: usize| SIDE * rank / group.size() * SIDE;
    let rows = first_row(group.rank())..first_row(group.rank() + 1);
    let mut entries = Vec::new();
    for (local, i) in rows.clone().enumerate() {
        let (x, y) = (i % SIDE, i / SIDE);
        entries.push((local, i, 4.0 + wind));
        entries.extend((x > 0).then(|| (local, i - 1, -1.0 - wind)));
        entries.extend((x + 1 < SIDE).then_some((local, i + 1, -1.0)));
        entries.extend((y > 0).then(|| (local, i - SIDE, -1.0)));
        entries.extend((y + 1 < SIDE).then_some((local, i + SIDE, -1.0)));
    }
    // What can fail on one rank alone goes through `agree`, so that all return together.
    let own = group.space().agree(Csr::from_triplets(rows.len(), SIDE * SIDE, &entries))?;
    let b: Vec<f64> = (0..own.rows()).map(|i| own.row(i).1.iter().sum()).collect();
    let a = DistributedCsr::new(&group, own)?;

    // `reliab::solve(&a, &b)` would choose the method and the preconditioner itself.
    let subdomain = Subdomain::new(&a, 1)?;
    let factors = group.space().agree(Ilu0::new().factor(subdomain.matrix()))?;
    let mut m = Refreshable::new(subdomain.preconditioner(factors));
    let mut a = Refreshable::new(a);
    let mut runtime = Runtime::new(group.seed(0)).with(BitFlips::per_step(0.5)?);
    let solution = runtime.install(|| FtGmres::new().steps(20).solve(&mut a, &mut m, &b))?;

    let report = &solution.report;
    if group.rank() == 0 {
        let (ranks, faults) = (group.size(), report.tally.faults_injected);
        println!("wind {wind} on {ranks} ranks: {} through {faults} faults", report.status);
    }
    assert!(report.converged() && report.tally.faults_injected > 0);
    Ok(solution.x.iter().map(|x| (x - 1.0).abs()).fold(0.0, f64::max))
}

fn main() -> Result<(), Box<dyn Error>> {
    let (universe, _) = mpi::initialize_with_threading(mpi::Threading::Funneled)
        .ok_or("MPI is initialised already")?;
    let world = universe.world();
    let colour = world.rank() % 2;
    let team = world.split_by_color(Color::with_value(colour)).ok_or("this rank has no team")?;
    let error = solve(&team, 0.5 + f64::from(colour))?;

    let mut largest = 0.0;
    world.all_reduce_into(&error, &mut largest, SystemOperation::max());
    if world.rank() == 0 {
        println!("the largest error of both teams is {largest:.1e}");
    }
    assert!(largest < 1e-5);
    Ok(())
}

/// Starts itself on five ranks.
#[test]
fn both_teams_converge() {
    if std::env::var_os("OMPI_COMM_WORLD_SIZE").is_some() {
        return main().unwrap();
    }
    let options = "--allow-run-as-root --oversubscribe --bind-to none --timeout 300 --mca pml ob1 \
        --mca btl self,vader --mca oob_tcp_if_include lo -n 5";
    let output = std::process::Command::new("mpirun")
        .args(options.split_whitespace())
        .args([std::env::current_exe().unwrap(), "--nocapture".into(), "--test-threads=1".into()])
        .output()
        .expect("the feature `mpi` needs Open MPI's mpirun");
    let text = String::from_utf8_lossy(&output.stdout);
    assert!(output.status.success() && text.matches("ranks: converged").count() == 2, "{output:?}");
}
