//! Peak memory and time of a solve with each store: `cargo bench --bench store`.
//!
//! A peak cannot be taken back, so each store gets a process of its own.

use std::error::Error;
use std::fs;
use std::process::Command;

use reliab::linalg::precond::Identity;
use reliab::linalg::problems::convection_diffusion;
use reliab::prelude::*;
use reliab::store::InFile;

const SIDE: usize = 100;

fn main() -> Result<(), Box<dyn Error>> {
    let store = std::env::args().nth(1).unwrap_or_default();
    if ["memory", "file"].contains(&store.as_str()) {
        return solve(&store);
    }
    println!("{:<8}{:>11}{:>9}{:>9}{:>8}", "store", "values MB", "peak MB", "seconds", "faults");
    for store in ["memory", "file"] {
        if !Command::new(std::env::current_exe()?).arg(store).status()?.success() {
            return Err(format!("the solve with the {store} store failed").into());
        }
    }
    Ok(())
}

fn solve(store: &str) -> Result<(), Box<dyn Error>> {
    let a = convection_diffusion(SIDE)?;
    let (b, values) = (vec![1.0; a.rows()], size_of_val(a.values()));
    let mut m = Refreshable::new(Identity::new(a.rows()));
    let mut a = match store {
        "file" => Refreshable::with_store(a, InFile::in_folder(env!("CARGO_TARGET_TMPDIR"))?)?,
        _ => Refreshable::new(a),
    };
    let solver = FtGmres::new().outer(4).steps(25);
    let mut runtime = Runtime::new(0).with(BitFlips::per_step(1.0)?);
    let report = runtime.install(|| solver.solve(&mut a, &mut m, &b))?.report;
    println!(
        "{store:<8}{:>11.1}{:>9.1}{:>9.2}{:>8}",
        values as f64 / 1e6,
        peak_bytes()? / 1e6,
        report.solve_seconds,
        report.tally.faults_injected
    );
    Ok(())
}

fn peak_bytes() -> Result<f64, Box<dyn Error>> {
    let status = fs::read_to_string("/proc/self/status")?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).ok_or("no VmHWM")?;
    Ok(1024.0 * line.trim_end_matches("kB").trim().parse::<f64>()?)
}
