//! Certifying `F(x) = b`.

use reliab_core::{At, Failable, Level, Reliable};
use reliab_linalg::{Operator, Scalar, Space};

use super::equations::Equations;
use super::{Certifier, Iterate};
use crate::{Error, Goal, Nonlinear};

/// The zero matrix with the shape of a problem, which the input is checked against.
#[derive(Failable)]
struct Shape {
    #[failable(structure)]
    size: usize,
    #[failable(structure)]
    space: Space,
}

impl<T: Scalar> Operator<T> for Shape {
    fn dimensions<L: Level>(a: &At<L, Self>) -> (usize, usize) {
        (*a.fields().size, *a.fields().size)
    }

    fn multiply<L: Level>(_: &At<L, Self>, _: &At<L, [T]>, y: &mut At<L, [T]>) {
        y.fill(T::zero());
    }

    fn space(&self) -> Space {
        self.space.clone()
    }
}

struct Function<'a, F>(&'a F);

impl<T: Scalar, F: Nonlinear<T>> Equations<T> for Function<'_, F> {
    fn evaluate(&self, it: &mut Iterate<'_, T>) {
        self.0.evaluate(&it.x[..], &mut it.r[..]);
    }
}

impl<'a, T: Scalar> Certifier<'a, T> {
    /// [`new`](Self::new) for `F(x) = b`, where the residual is `b − F(x)`. If `b = 0`, the
    /// tolerance and the report are relative to the residual of the first guess.
    pub fn nonlinear<F: Nonlinear<T>>(f: &F, goal: impl Into<Goal<'a, T>>) -> Result<Self, Error> {
        let (size, space, goal) = (f.size(), f.space(), goal.into());
        let guess = goal.guess;
        let mut this = Self::new(&Reliable::new(Shape { size, space }), goal)?;
        if let Some(guess) = guess {
            this.iterate.x.copy_from_slice(guess);
        }
        (this.iterate.best_norm, this.iterate.accepted) = (f64::INFINITY, None);
        Error::unless(this.certify_nonlinear(f).is_finite(), "F is not finite at the first guess")?;
        if this.b_norm() == 0.0 {
            this.iterate.b_norm = this.residual_norm();
            this.certify_nonlinear(f);
        }
        Ok(this)
    }

    /// [`certify`](Self::certify) for `r = b − F(x)`.
    pub fn certify_nonlinear<F: Nonlinear<T>>(&mut self, f: &F) -> f64 {
        let shape = self.iterate.matrix;
        let accepted = self.examine_by(&Function(f), &|| shape);
        self.remember(accepted, false)
    }
}
