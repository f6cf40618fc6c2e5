//! The smallest eigenvalue of the Laplacian by LOBPCG, with unreliable multigrid.
//!
//! Each step minimises the Rayleigh quotient over x, a preconditioned residual and the last step. With
//! reliable products no direction can raise it. The twin's products are unreliable too.
//!
//! Knyazev, *Toward the optimal preconditioned eigensolver* (2001).

use reliab::campaign::{Campaign, Class, Faults, Subject, Verdict, relative_residual};
use reliab::linalg::{precond::Amg, problems::poisson};
use reliab::prelude::*;

type Error = Box<dyn std::error::Error>;
type Column = Reliable<Vector<f64>>;

const SIDE: usize = 8;
const TOLERANCE: f64 = 1e-8;

/// A vector and its product with A, which follows it through every combination.
#[derive(Clone)]
struct Pair {
    v: Column,
    av: Column,
}

impl Pair {
    fn add(&mut self, weight: f64, other: &Self) {
        self.v.axpy(weight, &other.v);
        self.av.axpy(weight, &other.av);
    }

    /// Its part that is orthogonal to `basis`, of length 1, unless that is mostly rounding.
    fn orthonormal(mut self, basis: &[Self]) -> Option<Self> {
        let before = *self.v.norm();
        for q in basis.iter().chain(basis) {
            self.add(-*q.v.dot(&self.v), q);
        }
        let norm = *self.v.norm();
        self.v.divide(norm);
        self.av.divide(norm);
        (norm > 1e-4 * before).then_some(self)
    }
}

/// The operator's product, in a phase that exposes it.
#[unreliable]
fn exposed<M: Operator<f64>>(m: &mut Refreshable<M>, x: &Column) -> Unreliable<Vector<f64>> {
    let mut y = x.zeros_like().demote();
    phase::step(&mut *m);
    m.apply(x, &mut y);
    y
}

/// The smallest eigenvalue and its vector. `product` applies A.
fn lobpcg<M: Operator<f64>>(
    mut product: impl FnMut(&Column) -> Result<Column, Error>,
    m: &mut Refreshable<M>,
) -> Result<(f64, Vector<f64>), Error> {
    let mut pair = |mut v: Column| {
        let norm = *v.norm();
        v.divide(norm.max(f64::MIN_POSITIVE));
        product(&v).map(|av| Pair { v, av })
    };
    let mut x = pair(Reliable::new(Vector::from_fn(m.get().shape().0, |_| 1.0)))?;
    let mut last_step: Option<Pair> = None;
    for _ in 0..300 {
        let (lambda, mut r) = (*x.v.dot(&x.av), x.av.clone());
        r.axpy(-lambda, &x.v); // r = A x − λ x
        if *r.norm() <= TOLERANCE * lambda {
            return Ok((lambda, x.v.into_inner()));
        }
        let w = exposed(m, &r).promote(Finite).unwrap_or(r); // w ≈ A⁻¹r

        let mut basis = vec![x.clone()];
        for direction in [pair(w)?].into_iter().chain(last_step.clone()) {
            basis.extend(direction.orthonormal(&basis));
        }
        let weights = lowest_eigenvector(&basis);
        let mut step = Pair { v: x.v.zeros_like(), av: x.v.zeros_like() };
        basis.iter().zip(weights).skip(1).for_each(|(q, weight)| step.add(weight, q));
        x = step.clone();
        x.add(weights[0], &basis[0]);
        last_step = Some(step);
    }
    Err("300 iterations were not enough".into())
}

/// That of QᵀA Q, for up to three columns, by Jacobi's rotations.
fn lowest_eigenvector(basis: &[Pair]) -> [f64; 3] {
    let (n, mut g, mut vectors) = (basis.len(), [[0.0; 3]; 3], [[0.0; 3]; 3]);
    for i in 0..n {
        (0..n).for_each(|j| g[i][j] = *basis[i.min(j)].av.dot(&basis[i.max(j)].v));
        vectors[i][i] = 1.0;
    }
    for (i, j) in [(0, 1), (0, 2), (1, 2)].repeat(8) {
        if g[i][j] != 0.0 {
            let (s, c) = (0.5 * (2.0 * g[i][j] / (g[j][j] - g[i][i])).atan()).sin_cos();
            let rotate = |a: f64, b: f64| (c * a - s * b, s * a + c * b);
            g.iter_mut().for_each(|row| (row[i], row[j]) = rotate(row[i], row[j]));
            for rows in [&mut g, &mut vectors] {
                (0..3).for_each(|k| (rows[i][k], rows[j][k]) = rotate(rows[i][k], rows[j][k]));
            }
        }
    }
    vectors[(0..n).min_by(|&i, &j| g[i][i].total_cmp(&g[j][j])).unwrap_or(0)]
}

fn solve(reliable_products: bool) -> Result<(f64, Vector<f64>), Error> {
    let a = poisson(SIDE)?;
    let mut m = Refreshable::new(Amg::new().build(&a)?);
    let mut a = Refreshable::new(a);
    let product = |v: &Column| match reliable_products {
        true => Ok(Reliable::new(a.get().product(v))),
        false => Ok(exposed(&mut a, v).promote(Finite)?),
    };
    lobpcg(product, &mut m)
}

fn main() -> Result<(), Error> {
    let (a, exact) = (poisson(SIDE)?, 6.0 - 6.0 * (std::f64::consts::PI / (SIDE + 1) as f64).cos());
    let judge = move |(lambda, x): &(f64, Vector<f64>)| {
        let scaled = Vec::from_iter(x.iter().map(|x| lambda * x));
        let error = relative_residual(&a, x, &scaled) + (lambda / exact - 1.0).abs();
        Verdict::at_most(error, 2.0 * TOLERANCE)
    };
    let results = Campaign::new("The smallest eigenvalue")
        .subject(Subject::new("trusting", |_| solve(false), judge.clone()))
        .subject(Subject::new("selective", |_| solve(true), judge))
        .faults(Faults::rates("flips", [0.1, 2.0])?)
        .seeds(0..20)
        .run()?;
    println!("{results}");

    let [(_, trusting), (_, selective)] = &results.summarise(|run| &run.algorithm)[..] else {
        return Err("the campaign did not finish".into());
    };
    assert!(results.fault_free.iter().all(|run| run.class == Class::Correct));
    assert!(trusting.count(Class::SilentlyWrong) > 0);
    assert!(selective.struck > 0 && selective.count(Class::Correct) == selective.runs);
    Ok(())
}
