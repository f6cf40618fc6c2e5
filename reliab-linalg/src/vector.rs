//! Vector operations on this process's entries. [`Space`](crate::Space) completes the sums.

use reliab_core::level::FlowsTo;
use reliab_core::phase::{self, Operation};
use reliab_core::value::{Operand, Sequence};
use reliab_core::{At, Complex, Level};

use crate::kernel::{Columns, bare, bare_mut, count};
use crate::sealed::Sealed;
use crate::{Scalar, team};

/// Operations on any array of scalars at level `L`. All panic if the lengths differ.
pub trait VectorOps<L: Level, T: Scalar>: Sealed {
    /// The 2-norm, safe from overflow and underflow.
    fn norm(&self) -> At<L, f64>;

    /// `selfᴴ other`.
    fn dot<M: Level + FlowsTo<L>, X: Sequence<Item = T> + ?Sized>(
        &self,
        other: &At<M, X>,
    ) -> At<L, T>;

    /// `xᴴ self` for each `x`, in one pass.
    fn dots<const K: usize>(&self, others: [&At<L, [T]>; K]) -> At<L, [T; K]>;

    /// `self += weight·x`.
    fn axpy<W, M, X>(&mut self, weight: W, x: &At<M, X>)
    where
        W: Operand<T, Level: FlowsTo<L>>,
        M: Level + FlowsTo<L>,
        X: Sequence<Item = T> + ?Sized;

    /// `self = keep·self + Σ weight·x`, in one pass. With `keep = 0` the old entries are not read.
    fn combine<W: Operand<T, Level: FlowsTo<L>>, const K: usize>(
        &mut self,
        keep: W,
        terms: [(W, &At<L, [T]>); K],
    );

    /// [`combine`](Self::combine), and the norm of the result, in the same pass.
    fn combine_norm<W: Operand<T, Level: FlowsTo<L>>, const K: usize>(
        &mut self,
        keep: W,
        terms: [(W, &At<L, [T]>); K],
    ) -> At<L, f64>;

    /// `self = factor·x`, from any precision.
    fn convert<S: Scalar, X: Sequence<Item = S> + ?Sized>(&mut self, x: &At<L, X>, factor: f64);

    /// `self /= divisor`, also when the reciprocal would overflow or underflow.
    fn divide(&mut self, divisor: f64);
}

impl<L: Level, T: Scalar, S: Sequence<Item = T> + ?Sized> VectorOps<L, T> for At<L, S> {
    fn norm(&self) -> At<L, f64> {
        count::<L, T>(self.len(), size_of_val(self.elements()));
        result((T::kernels().norm)(bare(&self[..])))
    }

    #[track_caller]
    fn dot<M: Level + FlowsTo<L>, X: Sequence<Item = T> + ?Sized>(
        &self,
        other: &At<M, X>,
    ) -> At<L, T> {
        other[..].as_level::<L>().dots([&self[..]])[0]
    }

    #[track_caller]
    fn dots<const K: usize>(&self, others: [&At<L, [T]>; K]) -> At<L, [T; K]> {
        let columns = operands(self.len(), others);
        count::<L, T>(K * self.len(), (K + 1) * size_of_val(self.elements()));
        let mut sums = [T::zero(); K];
        (T::kernels().dots)(Columns::List(&columns), &[bare(&self[..])], &mut sums);
        result(sums)
    }

    #[track_caller]
    fn axpy<W, M, X>(&mut self, weight: W, x: &At<M, X>)
    where
        W: Operand<T, Level: FlowsTo<L>>,
        M: Level + FlowsTo<L>,
        X: Sequence<Item = T> + ?Sized,
    {
        self.combine(At::<L, T>::from(T::one()), [(at_level(weight), x[..].as_level())]);
    }

    #[track_caller]
    fn combine<W: Operand<T, Level: FlowsTo<L>>, const K: usize>(
        &mut self,
        keep: W,
        terms: [(W, &At<L, [T]>); K],
    ) {
        update(&mut self[..], keep, terms, &mut []);
    }

    #[track_caller]
    fn combine_norm<W: Operand<T, Level: FlowsTo<L>>, const K: usize>(
        &mut self,
        keep: W,
        terms: [(W, &At<L, [T]>); K],
    ) -> At<L, f64> {
        let mut norm = [0.0];
        update(&mut self[..], keep, terms, &mut norm);
        result(norm[0])
    }

    #[track_caller]
    fn convert<F: Scalar, X: Sequence<Item = F> + ?Sized>(&mut self, x: &At<L, X>, factor: f64) {
        let [x] = operands(self.len(), [&x[..]]);
        count::<L, T>(x.len() / 2, size_of_val(x) + size_of_val(self.elements()));
        team::by_chunks(bare_mut(&mut self[..]), |rows, y| {
            y.iter_mut().zip(&x[rows]).for_each(|(y, x)| *y = T::narrow(x.widen() * factor));
        });
        phase::computed(Operation::Kernel, &mut self[..]);
    }

    fn divide(&mut self, divisor: f64) {
        let reciprocal = T::from_f64(divisor.recip());
        if reciprocal.is_finite() && reciprocal.magnitude() > 1e-30 {
            return self.combine(reciprocal, []);
        }
        count::<L, T>(self.len(), 2 * size_of_val(self.elements()));
        for entry in bare_mut(&mut self[..]) {
            let wide: Complex<f64> = entry.widen();
            *entry = T::narrow(wide / divisor);
        }
        phase::computed(Operation::Kernel, &mut self[..]);
    }
}

fn at_level<L: Level, T: Scalar>(value: impl Operand<T, Level: FlowsTo<L>>) -> At<L, T> {
    let mut labelled = At::from(T::zero());
    labelled.set(value);
    labelled
}

fn result<L: Level, R: reliab_core::Failable>(value: R) -> At<L, R> {
    let mut labelled = At::from(value);
    phase::computed(Operation::Kernel, &mut labelled);
    labelled
}

#[track_caller]
fn operands<L: Level, T: Scalar, const K: usize>(
    len: usize,
    vectors: [&At<L, [T]>; K],
) -> [&[T]; K] {
    assert!(vectors.iter().all(|x| x.len() == len), "the vectors' lengths differ");
    vectors.map(bare)
}

#[track_caller]
fn update<L: Level, T: Scalar, W: Operand<T, Level: FlowsTo<L>>, const K: usize>(
    y: &mut At<L, [T]>,
    keep: W,
    terms: [(W, &At<L, [T]>); K],
    norm: &mut [f64],
) {
    let columns = operands(y.len(), terms.map(|term| term.1));
    let plain = |weight: W| *bare(&at_level::<L, T>(weight));
    count::<L, T>((K.max(1) + norm.len()) * y.len(), (K + 2) * size_of_val(y.elements()));
    let weights = terms.map(|term| plain(term.0));
    (T::kernels().update)(Columns::List(&columns), &weights, plain(keep), &mut [bare_mut(y)], norm);
    phase::computed(Operation::Kernel, y);
}
