//! Sums whose error does not grow with the number of terms (Ogita, Rump and Oishi's Sum2 and Dot2).

use std::array;

use reliab_core::{Complex, Field};

/// `N` real sums side by side, which the compiler keeps in vectors.
#[derive(Debug, Clone, Copy)]
struct Part<const N: usize> {
    sum: [f64; N],
    error: [f64; N],
}

impl<const N: usize> Default for Part<N> {
    #[inline(always)]
    fn default() -> Self {
        Self { sum: [0.0; N], error: [0.0; N] }
    }
}

impl<const N: usize> Part<N> {
    #[inline(always)]
    fn add(&mut self, term: [f64; N], error: [f64; N]) {
        for k in 0..N {
            let sum = self.sum[k] + term[k];
            let taken = sum - self.sum[k];
            self.error[k] += (self.sum[k] - (sum - taken)) + (term[k] - taken) + error[k];
            self.sum[k] = sum;
        }
    }

    #[inline(always)]
    fn add_products(&mut self, a: [f64; N], b: [f64; N]) {
        let products = array::from_fn(|k| a[k] * b[k]);
        self.add(products, array::from_fn(|k| a[k].mul_add(b[k], -products[k])));
    }
}

/// `N` complex sums, as if in twice the precision of `f64`.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Compensated<const N: usize = 1> {
    re: Part<N>,
    im: Part<N>,
}

impl<const N: usize> Compensated<N> {
    #[inline(always)]
    pub(crate) fn add_products<T: Field>(&mut self, a: [T; N], b: [T; N]) {
        let re = |v: [T; N]| array::from_fn(|k| v[k].widen().re);
        let im = |v: [T; N], sign: f64| array::from_fn(|k| sign * v[k].widen().im);
        self.re.add_products(re(a), re(b));
        if T::COMPLEX {
            self.re.add_products(im(a, -1.0), im(b, 1.0));
            self.im.add_products(re(a), im(b, 1.0));
            self.im.add_products(im(a, 1.0), re(b));
        }
    }
}

impl Compensated {
    #[inline(always)]
    pub(crate) fn new(first: Complex<f64>) -> Self {
        let part = |first: f64| Part { sum: [first], error: [0.0] };
        Self { re: part(first.re), im: part(first.im) }
    }

    #[inline(always)]
    pub(crate) fn add(&mut self, term: Complex<f64>) {
        self.re.add([term.re], [0.0]);
        self.im.add([term.im], [0.0]);
    }

    #[inline(always)]
    pub(crate) fn add_product<T: Field>(&mut self, a: T, b: T) {
        self.add_products([a], [b]);
    }

    #[inline(always)]
    pub(crate) fn add_all<const N: usize>(&mut self, sums: Compensated<N>) {
        for k in 0..N {
            self.re.add([sums.re.sum[k]], [sums.re.error[k]]);
            self.im.add([sums.im.sum[k]], [sums.im.error[k]]);
        }
    }

    /// `r = b + sums`, rounded once.
    pub(crate) fn residual<T: Field>(sums: Vec<Self>, b: &[T], r: &mut [T]) {
        for ((r, b), mut sum) in r.iter_mut().zip(b).zip(sums) {
            sum.add(b.widen());
            *r = T::narrow(sum.total());
        }
    }

    #[inline(always)]
    pub(crate) fn total(self) -> Complex<f64> {
        Complex::new(self.re.sum[0] + self.re.error[0], self.im.sum[0] + self.im.error[0])
    }
}
