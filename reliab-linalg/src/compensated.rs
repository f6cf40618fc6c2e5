//! Sums whose error does not grow with the number of terms (Ogita, Rump and Oishi's Sum2 and Dot2).

use reliab_core::{Complex, Field};

#[derive(Debug, Clone, Copy, Default)]
struct Part {
    sum: f64,
    error: f64,
}

impl Part {
    #[inline(always)]
    fn add(&mut self, term: f64) {
        let sum = self.sum + term;
        let taken = sum - self.sum;
        self.error += (self.sum - (sum - taken)) + (term - taken);
        self.sum = sum;
    }

    #[inline(always)]
    fn add_product(&mut self, a: f64, b: f64) {
        let product = a * b;
        self.add(product);
        self.error += a.mul_add(b, -product);
    }
}

/// A complex sum, as if in twice the precision of `f64`.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Compensated {
    re: Part,
    im: Part,
}

impl Compensated {
    #[inline(always)]
    pub(crate) fn new(first: Complex<f64>) -> Self {
        Self { re: Part { sum: first.re, error: 0.0 }, im: Part { sum: first.im, error: 0.0 } }
    }

    #[inline(always)]
    pub(crate) fn add(&mut self, term: Complex<f64>) {
        self.re.add(term.re);
        self.im.add(term.im);
    }

    #[inline(always)]
    pub(crate) fn add_product<T: Field>(&mut self, a: T, b: T) {
        let (a, b) = (a.widen(), b.widen());
        self.re.add_product(a.re, b.re);
        if T::COMPLEX {
            self.re.add_product(-a.im, b.im);
            self.im.add_product(a.re, b.im);
            self.im.add_product(a.im, b.re);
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
        Complex::new(self.re.sum + self.re.error, self.im.sum + self.im.error)
    }
}
