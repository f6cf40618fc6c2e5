//! Matrices whose subdomains are singular, or say little of the whole.

use reliab_io::{AnyMatrix, read_matrix, read_vector};
use reliab_linalg::{Csr, Scalar, problems};
use reliab_precond::{Matching, Subdomain};
use reliab_solvers::{Preconditioner, Solver, solve};

use super::launch::launch;
use super::support::*;
use crate::meshes::{renumbered, rough_rhs, shuffle, square};
use crate::support::{cyclic_shift, residual, shared_matrices};

/// A dominant diagonal, hidden by shuffling the rows alone, among columns of very different sizes.
fn hidden_diagonal() -> (Csr<f64>, Vec<usize>) {
    let grid = problems::convection_diffusion(9).unwrap();
    let scaled = grid.map(|_, j, value| value * 10_f64.powi(j as i32 % 7)).unwrap();
    let rows = shuffle(grid.rows(), 1);
    (renumbered(&scaled, &rows, &Vec::from_iter(0..grid.rows())), rows)
}

#[test]
fn the_matching_finds_a_hidden_diagonal_on_any_split() {
    let (whole, rows) = hidden_diagonal();
    for split in &SPLITS[1..] {
        on_ranks(&whole, split, |_, a, _| {
            let matching = Matching::new(a.share()).unwrap();
            let block = Subdomain::matched(a.share(), 0, Some(&matching)).unwrap();
            let found = Vec::from_iter((0..a.row_range().len()).map(|i| block.whole_row(i)));
            assert_eq!(found, rows[a.row_range()]);
        });
    }
}

#[test]
fn the_matching_of_a_singular_pattern_ends_and_uses_each_row_once() {
    let grid = problems::poisson(6).unwrap();
    let whole = grid.map(|i, j, value| if j % 50 == 0 || i == 7 { 0.0 } else { value }).unwrap();
    let mut rows = on_ranks(&whole, &[1; 3], |_, a, _| {
        let matching = Matching::new(a.share()).unwrap();
        let block = Subdomain::matched(a.share(), 0, Some(&matching)).unwrap();
        Vec::from_iter((0..72).map(|i| block.whole_row(i)))
    })
    .concat();
    rows.sort_unstable();
    assert_eq!(rows, Vec::from_iter(0..216));
}

#[test]
fn rows_that_belong_to_other_ranks_columns_are_factored_there() {
    launch(&[3], |group| {
        for whole in [hidden_diagonal().0, cyclic_shift(300)] {
            let system = System::new(group, &whole, &[1; 3]).with_rhs(rough_rhs(&whole));
            for solver in [Solver::new(), Solver::new().preconditioner(Preconditioner::Lu)] {
                let report = system.converged(&solver.solve(&system.a, &system.b).unwrap());
                let last = &report.stages.last().unwrap().preconditioner;
                assert!(last.contains("overlap 2, on matched rows"), "{report:?}");
            }
        }
    });
}

#[test]
fn the_overlap_grows_past_a_singular_subdomain_unless_it_was_given() {
    // Its leading minors are singular at every third size, such as 12 rows with 2 more.
    let ones =
        (0..30_usize).flat_map(|i| (i.saturating_sub(1)..30.min(i + 2)).map(move |j| (i, j, 1.0)));
    let whole = Csr::from_triplets(30, 30, &Vec::from_iter(ones)).unwrap();
    let lu = Solver::new().preconditioner(Preconditioner::Lu);
    let solutions = on_ranks(&whole, &[2, 3], |_, a, b| {
        let refused = lu.clone().overlap(2).solve(&a, b).unwrap_err();
        assert!(refused.to_string().contains("zero pivot"), "{refused}");
        lu.solve(&a, b).unwrap()
    });
    let report = converged(&whole, &solutions);
    assert_eq!(report.stages[0].preconditioner, "sparse LU under Schwarz with overlap 4");
}

#[test]
fn the_last_resort_is_one_rank_if_the_matrix_fits_there() {
    launch(&[4], |group| {
        let grid = square(48, 1.0, |_, _| 1.0);
        let waves = grid.map(|i, j, value| value - 1.3 * f64::from(i == j)).unwrap();
        let system = System::new(group, &waves, &[1; 4]).with_rhs(rough_rhs(&waves));
        let mut prepared = Solver::new().prepare(&system.a);
        let is_gathered = |stage: &reliab_solvers::Stage| stage.preconditioner.contains("one rank");
        let report = system.converged(&prepared.solve(&system.b).unwrap());
        let [.., before, last] = &report.stages[..] else { panic!("{report:?}") };
        assert!(before.preconditioner.contains("Schwarz") && is_gathered(last), "{report:?}");

        prepared.set_matrix(system.a.clone()).unwrap();
        let again = under(group, "flips:20", 1, || prepared.solve(&system.b)).unwrap();
        let again = system.converged(&again);
        assert!(is_gathered(&again.stages[0]) && again.tally.faults_injected > 0, "{again:?}");

        let cramped = Solver::new().factor_bytes(500_000).outer(30).solve(&system.a, &system.b);
        assert!(!cramped.unwrap().report.stages.iter().any(is_gathered));
    });
}

#[test]
#[ignore = "needs the shared data"]
fn the_matching_leaves_no_zero_on_the_diagonal_of_chemical_plants() {
    for name in ["west0479", "west0989", "bayer10"] {
        on_ranks(&shared_matrix(name), &[1; 5], |_, a, _| {
            let matching = Matching::new(a.share()).unwrap();
            let block = Subdomain::matched(a.share(), 0, Some(&matching)).unwrap();
            let zeros = (0..a.row_range().len()).filter(|&i| block.matrix().get(i, i) == 0.0);
            assert_eq!(zeros.count(), 0, "{name}");
        });
    }
}

/// Whether one rank and three converge, by the test's own residual.
fn verdicts<T: Scalar>(a: &Csr<T>, b: Option<Vec<T>>) -> [bool; 2] {
    let b = b.unwrap_or_else(|| row_sums(a));
    [&[1][..], &[1; 3]].map(|split| {
        let parts = on_ranks(a, split, |_, a, _| solve(&a, &b[a.row_range()]).unwrap());
        let x = Vec::from_iter(parts.iter().flat_map(|part| part.x.to_vec()));
        // A plain sum has rounding errors of its own.
        parts[0].report.converged() && residual(a, &x, &b) <= 1.1e-8
    })
}

#[test]
#[ignore = "needs the shared data"]
fn three_ranks_solve_the_real_matrices_that_one_does() {
    let mut solved = 0;
    for file in std::fs::read_dir(shared_matrices()).unwrap() {
        let path = file.unwrap().path().display().to_string();
        let Some(stem) = path.strip_suffix(".mtx.gz").filter(|stem| !stem.ends_with("_b")) else {
            continue;
        };
        let b = read_vector(format!("{stem}_b.mtx.gz")).ok().map(|b| b.into_complex());
        let [one, three] = match read_matrix(&path).unwrap().matrix {
            AnyMatrix::Real(a) => verdicts(&a, b.map(|b| b.iter().map(|z| z.re).collect())),
            AnyMatrix::Complex(a) => verdicts(&a, b),
        };
        // Rounding decides whether these three are singular.
        if !["bips07_1998", "fpga_dcop_01", "oscil_dcop_33"].iter().any(|name| stem.ends_with(name))
        {
            assert!(one && three, "{stem}");
            solved += 1;
        }
    }
    assert_eq!(solved, 27);
}
