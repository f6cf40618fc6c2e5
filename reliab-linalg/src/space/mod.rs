//! Sums over all the processes that share a vector.

mod agreement;
mod communicator;

use std::cell::Cell;
use std::sync::Arc;

use reliab_core::value::Sequence;
use reliab_core::{At, Complex, Level, Unreliable};

pub use communicator::{Communicator, Serial};

use crate::kernel::bare_mut;
use crate::{Scalar, VectorOps};

/// Inner products and norms of vectors that a [`Communicator`]'s processes share.
#[derive(Debug, Clone, Default)]
pub struct Space {
    shared: Option<Arc<dyn Communicator>>,
}

/// Norms beyond this factor of 1 are scaled by its square before they are squared (after Blue).
const SAFE: f64 = 1e100;

impl Space {
    /// Vectors that this process holds whole.
    pub fn serial() -> Self {
        Self::default()
    }

    /// Vectors that are shared among `communicator`'s processes.
    pub fn new(communicator: Arc<dyn Communicator>) -> Self {
        Self { shared: Some(communicator) }
    }

    /// The processes.
    pub fn communicator(&self) -> &dyn Communicator {
        self.shared.as_deref().unwrap_or(&Serial)
    }

    /// `‖x‖`.
    pub fn norm<L: Level, T: Scalar, X: Sequence<Item = T> + ?Sized>(
        &self,
        x: &At<L, X>,
    ) -> At<L, f64> {
        self.whole_norm(x.norm())
    }

    /// The norm of a vector whose entries on this process have the norm `local`.
    pub fn whole_norm<L: Level>(&self, local: At<L, f64>) -> At<L, f64> {
        let mut norm = At::from([0.0]);
        norm[0] = local;
        self.reduce::<L, f64>(&mut At::from([0.0; 0])[..], &mut norm[..]);
        norm[0]
    }

    /// `xᴴ y`.
    pub fn dot<L: Level, T: Scalar>(&self, x: &At<L, [T]>, y: &At<L, [T]>) -> At<L, T> {
        self.dots([x], y)[0]
    }

    /// `xᴴ y` for each `x`, in one pass and one reduction.
    pub fn dots<L: Level, T: Scalar, const K: usize>(
        &self,
        xs: [&At<L, [T]>; K],
        y: &At<L, [T]>,
    ) -> At<L, [T; K]> {
        let mut products = y.dots(xs);
        self.reduce(&mut products[..], &mut At::from([0.0; 0])[..]);
        products
    }

    /// Turns local sums and local norms into those of the whole vectors, in one reduction.
    pub fn reduce<L: Level, T: Scalar>(&self, sums: &mut At<L, [T]>, norms: &mut At<L, [f64]>) {
        thread_local! {
            static MESSAGE: Cell<Vec<f64>> = const { Cell::new(Vec::new()) };
        }
        let communicator = self.communicator();
        if communicator.size() == 1 {
            return;
        }
        let (sums, norms) = (bare_mut(sums), bare_mut(norms));
        let parts = 1 + usize::from(T::COMPLEX);
        let mut message = MESSAGE.take();
        message.clear();
        message.extend(
            sums.iter().flat_map(|sum| [sum.widen().re, sum.widen().im].into_iter().take(parts)),
        );
        message.extend(norms.iter().flat_map(|&norm| squares(norm)));
        if L::RELIABLE {
            communicator.sum(At::from_mut(&mut message[..]));
        } else {
            let mut unreliable = Unreliable::new(message);
            let len = unreliable.len();
            communicator.sum_unreliable(&mut unreliable[..len]);
            message = std::mem::take(bare_mut(&mut unreliable));
        }
        let (totals, squares) = message.split_at(parts * sums.len());
        for (sum, total) in sums.iter_mut().zip(totals.chunks(parts)) {
            *sum = T::narrow(Complex::new(total[0], total[parts - 1]));
        }
        for (norm, [small, medium, large]) in norms.iter_mut().zip(squares.as_chunks().0) {
            *norm = (small.sqrt() / (SAFE * SAFE))
                .hypot(medium.sqrt())
                .hypot(large.sqrt() * (SAFE * SAFE));
        }
        MESSAGE.set(message);
    }
}

fn squares(norm: f64) -> [f64; 3] {
    if norm < 1.0 / SAFE {
        [(norm * (SAFE * SAFE)).powi(2), 0.0, 0.0]
    } else if norm > SAFE {
        [0.0, 0.0, (norm / (SAFE * SAFE)).powi(2)]
    } else {
        [0.0, norm * norm, 0.0]
    }
}
