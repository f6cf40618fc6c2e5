//! What an armed runtime costs a solve when no fault comes: `cargo bench --bench runtime`.
//!
//! The handler cannot be removed, so each timing runs in a process of its own. The two kinds take
//! turns, so that a change in the machine's load falls on both.

use std::error::Error;
use std::process::Command;
use std::time::Instant;

use reliab::Runtime;
use reliab::fault::Dram;
use reliab::linalg::problems::convection_diffusion;
use reliab::solvers::solve;

const ROUNDS: usize = 31;

/// Faults per MB per hour: not zero, but too few for one to come.
const RATE: f64 = 1.0;

/// The side of each cube, and the solves that one process times.
const CASES: [(usize, usize); 3] = [(14, 20), (28, 5), (50, 2)];

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    if let [kind, side, solves] = &arguments[..]
        && ["plain", "armed"].contains(&kind.as_str())
    {
        println!("{}", fastest(kind == "armed", side.parse()?, solves.parse()?)?);
        return Ok(());
    }
    println!(
        "{:<14}{:>10}{:>10}{:>12}{:>12}",
        "problem", "plain ms", "armed ms", "cost, best", "median"
    );
    for (side, solves) in CASES {
        let (mut best, mut ratios) = ([f64::INFINITY; 2], Vec::new());
        for round in 0..ROUNDS {
            let mut seconds = [0.0; 2];
            for kind in [round % 2, 1 - round % 2] {
                seconds[kind] = in_child(["plain", "armed"][kind], side, solves)?;
                best[kind] = best[kind].min(seconds[kind]);
            }
            ratios.push(seconds[1] / seconds[0]);
        }
        ratios.sort_by(f64::total_cmp);
        println!(
            "convdiff:{side:<5}{:>10.2}{:>10.2}{:>11.1}%{:>11.1}%",
            1e3 * best[0],
            1e3 * best[1],
            100.0 * (best[1] / best[0] - 1.0),
            100.0 * (ratios[ROUNDS / 2] - 1.0)
        );
    }
    Ok(())
}

fn in_child(kind: &str, side: usize, solves: usize) -> Result<f64, Box<dyn Error>> {
    let arguments = [kind.to_owned(), side.to_string(), solves.to_string()];
    let output = Command::new(std::env::current_exe()?).args(arguments).output()?;
    if !output.status.success() {
        return Err(String::from_utf8_lossy(&output.stderr).into());
    }
    Ok(String::from_utf8(output.stdout)?.trim().parse()?)
}

/// The seconds of the fastest whole solve. Making and installing the runtime counts.
fn fastest(armed: bool, side: usize, solves: usize) -> Result<f64, Box<dyn Error>> {
    let a = convection_diffusion(side)?;
    let b: Vec<f64> = (0..a.rows()).map(|i| a.row(i).1.iter().sum()).collect();
    let mut best = f64::INFINITY;
    for _ in 0..solves {
        let start = Instant::now();
        let solution = if armed {
            Runtime::new(0).with(Dram::per_mb_hour(RATE)?).install(|| solve(&a, &b))?
        } else {
            solve(&a, &b)?
        };
        best = best.min(start.elapsed().as_secs_f64());
        assert!(solution.report.converged() && solution.report.tally.faults_injected == 0);
    }
    Ok(best)
}
