//! The scale of each unknown, which its error is judged by, and that of each row.

use reliab_core::{Reliable, Vector};
use reliab_linalg::distributed::RowBlock;
use reliab_linalg::kernel::modulus;
use reliab_linalg::team::by_chunks;
use reliab_linalg::{Scalar, Space, VectorOps};

use super::fields::{Fields, Row, is_multiplier, outside};
use super::null_space::project_out;
use super::{Dense, ErrorCheck};
use crate::Error;
use crate::outer::normalise;

/// A field that is zero by cancellation is judged against this share of the terms that cancel.
const CANCELLED: f64 = 1e-6;

/// How far below `‖x‖∞` a field may lie and still count.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Depth {
    /// Down to rounding, and further by the range of the matrix's entries.
    Units,
    /// Down to rounding. A field that goes on shrinking there is zero.
    Rounding,
}

/// The norm `‖r / w‖₂` of residuals, where `w = |A| s` for the unknowns' scales `s`. It does not
/// depend on the units.
pub(super) struct RowNorm<T: Scalar> {
    pub(super) scales: Vector<f64>,
    /// The largest of them over the least.
    pub(super) range: f64,
    /// What is known to lie outside the range of `A / w`, as orthonormal vectors.
    unreached: Vec<Dense<T>>,
    space: Space,
}

/// The largest of the `sizes`, each as a share of its scale. A size of zero is none at all.
pub(super) fn largest_share(
    space: &Space,
    sizes: impl Iterator<Item = f64>,
    scales: &[f64],
) -> f64 {
    largest_ratio(space, sizes.zip(scales.iter().copied()))
}

pub(super) fn largest_ratio(space: &Space, pairs: impl Iterator<Item = (f64, f64)>) -> f64 {
    let larger = |most: f64, (size, scale): (f64, f64)| match size <= most * scale {
        true => most,
        false => {
            rare();
            (size / scale).min(f64::MAX)
        }
    };
    space.largest([pairs.fold(0.0, larger)])[0]
}

/// Keeps a branch from becoming a choice between two results, both of which the next step would wait for.
#[cold]
#[inline(never)]
fn rare() {
    std::hint::black_box(());
}

pub(super) fn moduli<T: Scalar>(v: &[T]) -> impl Iterator<Item = f64> {
    v.iter().map(|&entry| modulus(entry))
}

impl<T: Scalar> RowNorm<T> {
    fn shares<'v>(&'v self, r: impl Iterator<Item = f64> + 'v) -> impl Iterator<Item = f64> + 'v {
        r.zip(self.scales.iter()).map(|(size, scale)| size / scale.max(T::LEAST * T::EPSILON))
    }

    pub(super) fn of(&self, r: &[T]) -> f64 {
        self.of_sizes(moduli(r))
    }

    pub(super) fn of_sizes(&self, r: impl Iterator<Item = f64>) -> f64 {
        let square: f64 = self.shares(r).map(|share| share * share).sum();
        self.space.total([square])[0].sqrt().min(f64::MAX)
    }

    /// Since `|r| ≤ |A||e|`, some unknown's error is at least this share of its scale.
    pub(super) fn least_error(&self, r: &[T]) -> f64 {
        self.space.largest([self.shares(moduli(r)).fold(0.0, f64::max)])[0]
    }

    /// Removes the part of `r` that no `x` can reach, as far as that is known.
    pub(super) fn keep_range(&self, r: &mut [T]) {
        r.iter_mut()
            .zip(self.scales.iter())
            .filter(|row| *row.1 == 0.0)
            .for_each(|(r, _)| *r = T::zero());
        if !self.unreached.is_empty() {
            let scales = || self.scales.iter().map(|scale| scale.max(T::LEAST));
            r.iter_mut().zip(scales()).for_each(|(r, scale)| *r = T::narrow(r.widen() / scale));
            project_out(&self.unreached, Reliable::from_mut(r), &self.space);
            r.iter_mut().zip(scales()).for_each(|(r, scale)| *r = T::narrow(r.widen() * scale));
        }
    }
}

impl<T: Scalar> ErrorCheck<'_, '_, T> {
    /// `|A||v|`, if the operator can give it.
    pub(super) fn absolute_product(&self, v: &[T]) -> Result<Option<Vector<f64>>, Error> {
        let mut product = self.zeros()?;
        Ok(self.system.matrix().absolute_product(v, &mut product).then_some(product))
    }

    pub(super) fn terms(&self) -> Result<Option<Vector<f64>>, Error> {
        self.absolute_product(self.certifier.x())
    }

    /// The scale of each unknown. Given `|A||x|`, one that is zero by cancellation gets a larger one.
    pub(super) fn scales(&self, depth: Depth, terms: Option<&[f64]>) -> Result<Vector<f64>, Error> {
        let (space, x, b) = (self.certifier.space(), self.certifier.x(), self.certifier.b());
        let Some((a, fields)) = self.system.entries().zip(self.known.fields.as_ref()) else {
            return self.even_scales();
        };
        // What x has along the null space says nothing of its size.
        let mut projected = self.null_space.right.first().map(|_| self.copy_of(x)).transpose()?;
        projected.iter_mut().for_each(|x| {
            project_out(&self.null_space.right, Reliable::from_mut(&mut x[..]), space)
        });
        let x: &[T] = projected.as_deref().unwrap_or(x);
        let mut scales = self.zeros::<f64>()?;
        scales.iter_mut().zip(moduli(x)).for_each(|(scale, size)| *scale = size);
        let [top] = space.largest([scales.iter().copied().fold(0.0, f64::max)]);
        if top == 0.0 {
            return self.even_scales();
        }
        if let Some(terms) = terms {
            let lacks_diagonal = |&row: &Row| is_multiplier(row) || row[0] == 0.0;
            let mut reach = self.zeros::<f64>()?;
            if space.any(fields.rows().iter().any(lacks_diagonal)) {
                largest_in_columns(a, |i| terms[i] + b[i].magnitude(), &mut reach);
            }
            let block = a.block();
            by_chunks(&mut scales, |rows, scales| {
                for (i, scale) in rows.zip(scales) {
                    let own = fields.rows()[i];
                    let cancelled = match lacks_diagonal(&own) {
                        true if reach[i] > 0.0 => CANCELLED / reach[i],
                        true => 0.0,
                        false => CANCELLED * (terms[i] + b[i].magnitude()) / own[0],
                    };
                    *scale = scale.max(cancelled).max(fields.around(block, x, i)).min(top);
                }
            });
        }
        fields.level(a, &mut scales)?;
        let lowest = top * T::EPSILON * if depth == Depth::Units { fields.depth } else { 1.0 };
        let lowest = lowest.max(T::LEAST.min(top));
        // What no term reaches is zero, unless the error of another unknown shows.
        let known = scales
            .iter()
            .filter(|&&scale| scale > 0.0)
            .fold(f64::MIN, |most, scale| most.max(-scale));
        let idle = if terms.is_some() { (-space.largest([known])[0]).min(top) } else { 0.0 };
        scales
            .iter_mut()
            .for_each(|scale| *scale = lowest.max(if *scale > 0.0 { *scale } else { idle }));
        Ok(scales)
    }

    /// `scales` that were found without the `terms`, as they would be with them.
    pub(super) fn widened(
        &self,
        scales: Vector<f64>,
        depth: Depth,
        terms: Option<Vector<f64>>,
    ) -> Result<Vector<f64>, Error> {
        let is_one = self.known.fields.as_ref().is_none_or(Fields::is_one);
        if self.certifier.space().all(is_one) {
            Ok(scales)
        } else {
            self.scales(depth, terms.as_deref())
        }
    }

    pub(super) fn full_scales(&self, depth: Depth) -> Result<Vector<f64>, Error> {
        self.scales(depth, self.terms()?.as_deref())
    }

    /// One scale for all the unknowns. Their own are no guide where `x` is far too small, or is mere noise.
    pub(super) fn even_scales(&self) -> Result<Vector<f64>, Error> {
        let [top] =
            self.certifier.space().largest([moduli(self.certifier.x()).fold(0.0, f64::max)]);
        let mut scales = self.zeros()?;
        scales.fill(if top > 0.0 { top } else { 1.0 });
        Ok(scales)
    }

    pub(super) fn even_norm(&self) -> Result<RowNorm<T>, Error> {
        self.row_norm(&self.even_scales()?)
    }

    pub(super) fn row_norm(&self, unknowns: &[f64]) -> Result<RowNorm<T>, Error> {
        let mut v = self.zeros::<T>()?;
        v.iter_mut().zip(unknowns).for_each(|(entry, &scale)| *entry = T::from_f64(scale));
        let mut scales = self.zeros()?;
        if !self.system.matrix().absolute_product(&v, &mut scales) {
            scales.fill(self.certifier.b_norm());
        }
        self.norm_of_rows(scales)
    }

    /// The norm in which the rows have these `scales`.
    pub(super) fn norm_of_rows(&self, scales: Vector<f64>) -> Result<RowNorm<T>, Error> {
        let space = self.certifier.space().clone();
        let widen = |[most, least]: [f64; 2], &scale: &f64| match scale > 0.0 {
            true => [most.max(scale), least.max(-scale)],
            false => [most, least],
        };
        let [most, minus_least] = space.largest(scales.iter().fold([0.0, f64::MIN], widen));
        let mut unreached = Vec::new();
        for given in &self.null_space.left {
            let mut v = Reliable::new(self.zeros::<T>()?);
            v.convert(given, 1.0);
            v.iter_mut().zip(scales.iter()).for_each(|(v, scale)| *v *= T::from_f64(scale / most));
            (0..2).for_each(|_| project_out(&unreached, &mut v[..], &space));
            unreached.extend(normalise(&space, &mut v[..]).map(|_| v));
        }
        Ok(RowNorm { scales, range: most / -minus_least, unreached, space })
    }
}

/// For each column, the largest `|aᵢⱼ| / terms(i)` among the rows that have terms. An unknown of one
/// over that size would make up a whole row.
fn largest_in_columns<T: Scalar>(
    a: RowBlock<'_, T>,
    terms: impl Fn(usize) -> f64,
    largest: &mut [f64],
) {
    let raise = |most: &mut f64, size: f64, terms: f64| {
        if size > *most * terms && terms > 0.0 {
            *most = size / terms;
        }
    };
    for (i, terms) in (0..a.block().rows()).map(|i| (i, terms(i))) {
        a.block()
            .row_entries(i)
            .for_each(|(j, value)| raise(&mut largest[j], value.magnitude(), terms));
    }
    let Some(border) = a.border() else { return };
    let mut ghosts = vec![0.0; border.halo.ghosts.len()];
    outside(a).for_each(|(i, ghost, size)| raise(&mut ghosts[ghost], size, terms(i)));
    border.halo.give_back(&ghosts, |j, share| largest[j] = largest[j].max(share));
}
