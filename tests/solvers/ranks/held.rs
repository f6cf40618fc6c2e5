//! A rank's rows as protected data.

use reliab_core::protect::{Digest, Target};
use reliab_core::{Protected, Reliable};
use reliab_linalg::distributed::{HeldCsr, RowBlock};
use reliab_linalg::{Apply, Csr, Operator, problems};

use super::support::*;

#[test]
fn a_share_has_the_digest_the_pattern_and_the_absolute_product_of_its_matrix() {
    let whole = problems::convection_diffusion(4).unwrap();
    let x: Vec<f64> = (0..whole.rows()).map(|i| i as f64 - 20.0).collect();
    for split in SPLITS {
        on_ranks(&whole, split, |_, a, _| {
            let rows = a.row_range();
            let mut sizes = vec![f64::NAN; rows.len()];
            assert!(a.absolute_product(&x[rows.clone()], &mut sizes));
            for (i, size) in rows.clone().zip(sizes) {
                let sum: f64 = whole.row_entries(i).map(|(j, a)| (a * x[j]).abs()).sum();
                assert!((size - sum).abs() <= 1e-14 * sum);
            }

            let (held, doubled) = (HeldCsr::from(a.share()), a.share().times(2.0).unwrap());
            assert_eq!([Digest::of(&a.share()), Digest::of(&held)], [Digest::of(&a); 2]);
            assert_eq!(Digest::of(&doubled.share()) == Digest::of(&a), rows.is_empty());
            assert!(held.is_borrowed() && held.share().same_pattern(doubled.share()));
            let diagonal = Csr::from_diagonal(&x[rows]).unwrap();
            assert!(!a.share().same_pattern(RowBlock::from(&diagonal)));
        });
    }
}

#[test]
fn struck_rows_stay_in_their_arrays_and_are_mended_in_a_copy() {
    let whole = problems::convection_diffusion(3).unwrap();
    on_ranks(&whole, &[1, 1], |group, a, _| {
        let x = Reliable::new(Vec::from_iter(a.row_range().map(|i| i as f64)));
        let product = |a: RowBlock<'_, f64>| {
            let mut y = x.zeros_like();
            Reliable::new(a).apply(&x, &mut y);
            a.precise_residual(&x, &x, &mut vec![0.0; x.len()]);
            y.into_inner()
        };
        let (right, mut held) = (product(a.share()), Protected::new(HeldCsr::from(a.share())));
        // The coupling's rows, indices and offsets are the last of the structure, and the halo is
        // before them.
        let structure = held.bytes() - 8 * a.share().nonzeros();
        let mut wrong = 0;
        for back in 1..=150 {
            // SAFETY: this test is there to show that a product needs no valid indices.
            unsafe { held.damage(Target::Structure, structure - back, &[1 << (back % 8)]) };
            wrong += usize::from(product(held.unchecked().share()) != right);
            assert!(!held.check().unwrap().is_borrowed());
        }
        assert!(wrong > 50, "rank {}: {wrong}", group.rank());
        assert_eq!(Digest::of(&held.into_inner().unwrap().into_owned()), Digest::of(&a));
    });
}
