//! What removes the rough part of the error on one level.

use reliab_core::{Failable, Reliable, Vector};
use reliab_linalg::distributed::Halo;
use reliab_linalg::kernel::{Finish, modulus};
use reliab_linalg::team::{Chunks, by_chunks};
use reliab_linalg::{Csr, Error, Scalar, Sliced, VectorOps, fallible, interrupt};

use super::peers::Peers;
use crate::bare::fill_ghosts;
use crate::{Factors, Ilu0};

/// Steps of Lanczos, which then falls short of the spectral radius by less than the margin.
const LANCZOS_STEPS: usize = 10;
const MARGIN: f64 = 1.08;

/// ILU(0) has a block for each this many rows, up to the most, whatever the number of threads.
const BLOCK_ROWS: usize = 32_768;
const MOST_BLOCKS: usize = 64;

/// A level's matrix in a cycle. The vectors that it multiplies have room for their ghosts.
#[derive(Clone, Copy)]
pub(super) struct Product<'a, T: Scalar> {
    pub(super) a: &'a Sliced<T>,
    pub(super) halo: Option<&'a Halo>,
    /// Whether the messages must arrive intact.
    pub(super) reliable: bool,
}

impl<T: Scalar> Product<'_, T> {
    pub(super) fn apply(self, x: &mut [T], finish: Finish<'_, T>, y: &mut [T]) {
        let x = &mut x[..self.a.columns()];
        self.halo.inspect(|halo| fill_ghosts(halo, x, self.reliable));
        self.a.product(x, finish, &mut y[..self.a.rows()]);
    }
}

/// Chebyshev's polynomial in `D⁻¹A`, as steps of Jacobi, or else ILU(0) of the rank's own block.
#[derive(Debug, Clone, Failable)]
pub(super) struct Smoother<T: Scalar> {
    reciprocals: Vector<T>,
    weights: Vec<T>,
    factors: Vec<Factors<T>>,
}

impl<T: Scalar> Smoother<T> {
    pub(super) fn none() -> Self {
        Self { reciprocals: Vector::default(), weights: Vec::new(), factors: Vec::new() }
    }

    /// For a matrix whose `D⁻¹A` has real eigenvalues up to `radius`. A higher `degree` damps a wider band of
    /// them.
    pub(super) fn chebyshev(diagonal: &[T], radius: f64, degree: usize) -> Result<Self, Error> {
        let mut reciprocals = Vector::try_zeros(diagonal.len())?;
        reciprocals.iter_mut().zip(diagonal).for_each(|(slot, &entry)| *slot = T::one() / entry);
        let low = radius / (degree * (degree + 1)) as f64;
        let root = |k: usize| {
            let angle = std::f64::consts::PI * (k as f64 + 0.5) / degree as f64;
            radius.midpoint(low) + (radius - low) / 2.0 * angle.cos()
        };
        let weights = (0..degree).map(|k| T::from_f64(root(k).recip())).collect();
        Ok(Self { reciprocals, weights, factors: Vec::new() })
    }

    pub(super) fn incomplete(a: &Csr<T>) -> Result<Self, Error> {
        let blocks = (a.rows() / BLOCK_ROWS + 1).next_power_of_two().min(MOST_BLOCKS);
        let factors = vec![Ilu0::new().blocks(blocks).in_order(a)?];
        Ok(Self { factors, ..Self::none() })
    }

    /// The products with A in a cycle, and the traffic of one pass over its own data.
    pub(super) fn traffic(&self) -> (usize, [usize; 3]) {
        let rows = self.reciprocals.len();
        match self.factors.first() {
            Some(factors) => (2, factors.traffic()),
            None => (2 * self.weights.len(), [rows, rows, 0]),
        }
    }

    /// Whether its steps, which go to and fro between two vectors, end in the other one.
    pub(super) fn changes_vector(&self) -> bool {
        self.weights.len() % 2 == 1
    }

    /// Sets `x ≈ A⁻¹b`, or `spare` if it [changes vector](Self::changes_vector).
    pub(super) fn start(&self, a: Product<'_, T>, b: &[T], x: &mut [T], spare: &mut [T]) {
        let Some((&first, rest)) = self.weights.split_first() else {
            return match self.factors.first() {
                Some(factors) => factors.solve(b, &mut x[..b.len()]),
                None => x.fill(T::zero()),
            };
        };
        by_chunks(&mut spare[..b.len()], |rows, x| {
            let terms = b[rows.clone()].iter().zip(&self.reciprocals[rows]);
            x.iter_mut().zip(terms).for_each(|(x, (&b, &d))| *x = first * d * b);
        });
        self.steps(rest, a, b, spare, x);
    }

    pub(super) fn improve(
        &self,
        a: Product<'_, T>,
        b: &[T],
        x: &mut [T],
        [spare, other]: [&mut [T]; 2],
    ) {
        for factors in &self.factors {
            a.apply(x, Finish::Residual(b), spare);
            factors.solve(&spare[..b.len()], &mut other[..b.len()]);
            by_chunks(&mut x[..b.len()], |rows, x| {
                x.iter_mut().zip(&other[rows]).for_each(|(x, &d)| *x += d)
            });
        }
        self.steps(&self.weights, a, b, x, spare);
    }

    /// Each step goes from one of the two vectors to the other.
    fn steps<'v>(
        &self,
        weights: &[T],
        a: Product<'_, T>,
        b: &[T],
        mut x: &'v mut [T],
        mut next: &'v mut [T],
    ) {
        for &weight in weights {
            a.apply(x, Finish::Step(b, weight, &self.reciprocals), next);
            (x, next) = (next, x);
        }
    }
}

/// Gershgorin's bound on the spectral radius of `D⁻¹A`.
pub(super) fn radius_bound<T: Scalar>(a: &Csr<T>, diagonal: &[T]) -> f64 {
    let share = |i: usize| {
        a.row(i).1.iter().map(|&value| modulus(value)).sum::<f64>() / modulus(diagonal[i])
    };
    let shares = Chunks::of(a.rows()).map(|rows| rows.map(share).fold(1.0, f64::max));
    shares.into_iter().fold(1.0, f64::max)
}

/// About the spectral radius of `D⁻¹A` for a Hermitian `a`, and rather above it. The `diagonal` is
/// that of this rank's rows, and has this `sign`.
pub(super) fn radius<T: Scalar>(
    a: &Sliced<T>,
    (diagonal, sign): (&[T], f64),
    peers: &Peers,
) -> Result<f64, Error> {
    let (size, first, sign) = (diagonal.len(), peers.first(), T::from_f64(sign));
    let scales = fallible::collect(
        diagonal.iter().map(|&entry| T::from_f64(modulus(entry).sqrt().recip())),
    )?;
    let norm = |v: &[T]| {
        Ok::<_, Error>(peers.total([Reliable::from_ref(v).norm().into_inner().powi(2)])?[0].sqrt())
    };
    // The top bits of a multiplicative hash of i², which has no direction that it favours.
    let rough = |i: usize| {
        ((i as u64).wrapping_pow(2).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 48) as f64 / 32_768.0
            - 0.99
    };
    let mut next = fallible::collect((0..size).map(|i| T::from_f64(rough(first + i))))?;
    let (mut v, mut before) =
        (fallible::filled(size, T::zero())?, fallible::filled(size, T::zero())?);
    let mut scaled = fallible::filled(a.columns(), T::zero())?;
    let (mut tridiagonal, mut coupling, mut length) = (Vec::new(), 0.0, norm(&next)?);
    let steps = LANCZOS_STEPS.min(peers.count([size])?[0] as usize);
    while tridiagonal.len() < steps && length > T::EPSILON.sqrt() {
        (before, v, next) = (v, next, before);
        let (shrink, beta) = (T::from_f64(length.recip()), T::from_f64(coupling));
        v.iter_mut().for_each(|v| *v *= shrink);
        scaled
            .iter_mut()
            .zip(&v)
            .zip(&scales)
            .for_each(|((out, &v), &scale)| *out = sign * scale * v);
        let product = Product { a, halo: peers.meet()?, reliable: true };
        product.apply(&mut scaled, Finish::Product, &mut next);
        let terms = scales.iter().zip(&before);
        next.iter_mut().zip(terms).for_each(|(y, (&scale, &old))| *y = scale * *y - beta * old);
        let alpha = *Reliable::from_ref(&v).dot(Reliable::from_ref(&next));
        let [alpha] = peers.total([alpha.widen().re])?;
        next.iter_mut().zip(&v).for_each(|(y, &v)| *y -= T::from_f64(alpha) * v);
        tridiagonal.push((alpha, coupling));
        length = norm(&next)?;
        coupling = length;
        interrupt::poll()?;
    }
    Ok(MARGIN * largest_eigenvalue(&tridiagonal))
}

/// By bisection: a shift is above all eigenvalues if the shifted matrix is negative definite. Each
/// row has its diagonal entry and the one before that.
fn largest_eigenvalue(rows: &[(f64, f64)]) -> f64 {
    let is_above = |shift: f64| {
        let next = |pivot: f64, &(own, before): &(f64, f64)| {
            Some(shift - own - before * before / pivot).filter(|&p| p > 0.0)
        };
        rows.iter().try_fold(1.0, next).is_some()
    };
    let highest = rows.iter().map(|(own, before)| own.abs() + 2.0 * before).sum::<f64>();
    let halve = |(low, high): (f64, f64), _| match low.midpoint(high) {
        middle if is_above(middle) => (low, middle),
        middle => (middle, high),
    };
    (0..f32::MANTISSA_DIGITS).fold((0.0, highest), halve).1
}
