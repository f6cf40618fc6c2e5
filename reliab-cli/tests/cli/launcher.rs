//! What the binary makes of the variables that a launcher sets.

use std::process::{Command, Output};

fn solve_with(variables: &[(&str, &str)]) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_reliab"));
    command.args(["solve", "convdiff:3"]).envs(variables.iter().copied()).output().unwrap()
}

#[test]
fn one_rank_or_a_rank_that_is_told_so_solves_by_itself() {
    for variables in [
        &[("OMPI_COMM_WORLD_SIZE", "1")][..],
        &[("OMPI_COMM_WORLD_SIZE", "4"), ("OMPI_COMM_WORLD_RANK", "2"), ("RELIAB_ALONE", "1")],
        &[("SLURM_STEP_NUM_TASKS", "4")],
    ] {
        let output = solve_with(variables);
        let text = String::from_utf8(output.stdout).unwrap();
        assert!(output.status.success() && text.contains("27 rows"), "{variables:?}");
    }
}

#[test]
#[cfg(not(feature = "mpi"))]
fn a_binary_without_mpi_says_so_and_solves_nothing() {
    for variables in [
        [("OMPI_COMM_WORLD_SIZE", "4"), ("OMPI_COMM_WORLD_RANK", "0")],
        [("PMI_SIZE", "4"), ("PMI_RANK", "0")],
        [("SLURM_STEP_NUM_TASKS", "4"), ("PMIX_RANK", "0")],
    ] {
        let output = solve_with(&variables);
        let message = String::from_utf8(output.stderr).unwrap();
        assert_eq!((output.status.code(), &*output.stdout), (Some(2), &[][..]));
        assert!(message.contains("4 ranks") && message.contains("--features mpi"), "{message}");
    }
}
