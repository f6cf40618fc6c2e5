//! Fault campaigns: any algorithm, many faults, and a judge of each answer. Start at [`Campaign`].

pub use reliab_campaign::*;
use reliab_linalg::{Csr, Scalar};

/// `‖b − Ax‖ / ‖b‖`, or `‖Ax‖` if `b = 0`, for judging a linear solver.
///
/// It uses none of the solvers' kernels, and sums each row as if in twice the precision, so a huge
/// `x` cannot pass by cancellation. If the sizes do not fit, it is infinite.
pub fn relative_residual<T: Scalar>(a: &Csr<T>, x: &[T], b: &[T]) -> f64 {
    if (b.len(), x.len()) != (a.rows(), a.columns()) {
        return f64::INFINITY;
    }
    let (mut r_norm, mut b_norm) = (0.0_f64, 0.0_f64);
    for (i, b) in b.iter().map(|b| b.widen()).enumerate() {
        let (mut re, mut im) = ((b.re, 0.0), (b.im, 0.0));
        for (j, entry) in a.row_entries(i) {
            let (entry, x) = (entry.widen(), x[j].widen());
            re = less_product(re, entry.re, x.re);
            if T::COMPLEX {
                re = less_product(re, -entry.im, x.im);
                im = less_product(less_product(im, entry.re, x.im), entry.im, x.re);
            }
        }
        r_norm = r_norm.hypot((re.0 + re.1).hypot(im.0 + im.1));
        b_norm = b_norm.hypot(b.norm());
    }
    if b_norm > 0.0 { r_norm / b_norm } else { r_norm }
}

/// `(high + low) − u v`, again as a rounded part and what rounding lost.
fn less_product((high, low): (f64, f64), u: f64, v: f64) -> (f64, f64) {
    let term = -u * v;
    let (large, small) = if high.abs() >= term.abs() { (high, term) } else { (term, high) };
    let sum = large + small;
    (sum, low + (small - (sum - large)) - u.mul_add(v, term))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Complex;

    #[test]
    fn cancellation_hides_nothing() {
        let a = Csr::from_dense(&[[1.0, 1.0]]).unwrap();
        assert_eq!(relative_residual(&a, &[1e30, -1e30], &[1.0]), 1.0);
        assert_eq!(relative_residual(&a, &[1.0], &[1.0]), f64::INFINITY);
        let third = Csr::from_dense(&[[3.0]]).unwrap();
        assert_eq!(relative_residual(&third, &[1.0 / 3.0], &[1.0]), 0.5_f64.powi(54));
    }

    #[test]
    fn complex_products_are_not_conjugated() {
        let z = Complex::new;
        let a = Csr::from_dense(&[[z(1.0, 2.0)]]).unwrap();
        assert_eq!(relative_residual(&a, &[z(3.0, 4.0)], &[z(-5.0, 10.0)]), 0.0);
    }
}
