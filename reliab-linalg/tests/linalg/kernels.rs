use proptest::prelude::*;
use reliab_core::fault::BitFlips;
use reliab_core::{Reliable, Runtime, Unreliable, meter};
use reliab_linalg::Scratch;
use reliab_linalg::kernel::{Finish, Strided, Update, line};
use reliab_linalg::{Basis, BasisOps, Csr, Scalar, Sliced, VectorOps, problems};

use crate::support::*;

fn plain_dot<T: Scalar>(x: &[T], y: &[T]) -> Wide {
    x.iter().zip(y).map(|(x, y)| x.widen().conj() * y.widen()).sum()
}

fn plain_sum<T: Scalar>(y: &[T], weights: &[T], columns: &[Vec<T>]) -> Vec<Wide> {
    let added =
        |i: usize| weights.iter().zip(columns).map(|(w, q)| w.widen() * q[i].widen()).sum::<Wide>();
    (0..y.len()).map(|i| y[i].widen() + added(i)).collect()
}

fn gram_schmidt<T: Scalar>(seed: u64, rows: usize, count: usize, targets: usize) {
    let mut numbers = Numbers(seed);
    let columns: Vec<Vec<T>> = (0..count + targets).map(|_| numbers.vector(rows)).collect();
    let mut basis = Reliable::new(Basis::zeros(rows, count + targets).unwrap());
    for (j, column) in columns.iter().enumerate() {
        basis.column_mut(j).copy_from_slice(column);
    }
    let mut products = Reliable::new(vec![T::zero(); count * targets]);
    basis.project(count..count + targets, &mut products[..]);
    let expected: Vec<Wide> = columns[count..]
        .iter()
        .flat_map(|w| columns[..count].iter().map(|q| plain_dot(q, w)))
        .collect();
    assert_close(&products, &expected, rows + 1);

    let weights: Vec<T> = numbers.vector(count * targets);
    let norms = basis.update(count..count + targets, &weights);
    for t in 0..targets {
        let expected = plain_sum(&columns[count + t], &weights[t * count..][..count], &columns);
        assert_close(basis.column(count + t), &expected, count + 1);
        assert_close(
            &[T::from_f64(*norms[t])],
            &[plain_dot(&expected, &expected).sqrt()],
            rows + 1,
        );
    }

    let mut y = Reliable::new(vec![T::from_f64(f64::NAN); rows]);
    basis.accumulate(&weights[..count], T::zero(), &mut y[..]);
    assert_close(&y, &plain_sum(&vec![T::zero(); rows], &weights[..count], &columns), count + 1);
}

fn vector_operations<T: Scalar>(seed: u64, len: usize) {
    let mut numbers = Numbers(seed);
    let [x, y, z] = [(); 3].map(|()| Reliable::new(numbers.vector::<T>(len)));
    let [keep, a, b] = [(); 3].map(|()| numbers.scalar::<T>());
    assert_close(&[*x.dot(&y)], &[plain_dot(&x, &y)], len + 1);
    assert_close(&[T::from_f64(*x.norm())], &[plain_dot(&x, &x).sqrt()], len + 1);

    let mut sum = z.clone();
    sum.combine(keep, [(a, &x[..]), (b, &y[..])]);
    sum.axpy(a, &y);
    let terms = [&z, &x, &y, &y].map(|term| term.to_vec());
    assert_close(&sum, &plain_sum(&vec![T::zero(); len], &[keep, a, b, a], &terms), 4);
}

fn products<T: Scalar>(seed: u64, size: usize) {
    let mut numbers = Numbers(seed);
    let (a, x) = (numbers.matrix::<T>(size, 1.0), numbers.vector::<T>(size));
    assert_close(&applied(&a, &x), &plain_product(&a, &x), 8);
    let (sliced, product) = (Sliced::new(&a).unwrap(), plain_product(&a, &x));
    assert_close(&applied(&sliced, &x), &product, 8);

    let ([b, d], weight) = ([(); 2].map(|()| numbers.vector::<T>(size)), numbers.scalar::<T>());
    let rest = |i: usize| b[i].widen() - product[i];
    let finishes: [(_, &dyn Fn(usize) -> Wide); 3] = [
        (Finish::Sum, &|i| d[i].widen() + product[i]),
        (Finish::Residual(&b), &rest),
        (Finish::Step(&b, weight, &d), &|i| x[i].widen() + (weight * d[i]).widen() * rest(i)),
    ];
    for (finish, expected) in finishes {
        let mut y = d.clone();
        sliced.product(&x, finish, &mut y);
        assert_close(&y, &Vec::from_iter((0..size).map(expected)), 16);
    }
}

fn under_faults<R>(work: impl FnOnce() -> R) -> R {
    Runtime::new(0).with(BitFlips::per_step(1.0).unwrap()).install(work)
}

fn layouts<T: Scalar>(seed: u64, width: usize) {
    let (mut numbers, size) = (Numbers(seed), 400);
    let mut entries = Vec::new();
    for i in 0..size {
        for k in 0..width + numbers.below(width / 4 + 2) {
            let j = if i < size / 2 { (i + k) % size } else { numbers.below(size) };
            entries.push((i, j, numbers.scalar::<T>()));
        }
    }
    let (a, x) = (Csr::from_triplets(size, size, &entries).unwrap(), numbers.vector::<T>(size));
    let y = applied(&Sliced::new(&a).unwrap(), &x);
    assert_close(&y, &plain_product(&a, &x), 2 * width + 2);
    assert!(y == applied(&under_faults(|| Sliced::new(&a).unwrap()), &x));
}

#[test]
fn a_uniform_mesh_shares_its_values_unless_faults_are_simulated() {
    let a = problems::convection_diffusion(30).unwrap();
    let x = Numbers(1).vector::<f64>(a.rows());
    let (shared, plain) = (Sliced::new(&a).unwrap(), under_faults(|| Sliced::new(&a).unwrap()));
    assert!(10 * shared.traffic()[1] < a.nonzeros() && plain.traffic()[1] >= a.nonzeros());
    assert_eq!([&shared, &plain].map(|it| it.traffic()[0]), [a.nonzeros(); 2]);
    assert_close(&applied(&shared, &x), &plain_product(&a, &x), 16);
    assert!(applied(&shared, &x) == applied(&plain, &x));

    let varied = a.map(|i, _, value| value + i as f64).unwrap();
    assert!(Sliced::new(&varied).unwrap().traffic()[1] >= a.nonzeros());
}

/// Mostly short, for the tails; sometimes long enough for several chunks and threads.
fn lengths() -> impl Strategy<Value = usize> {
    prop_oneof![3 => 0..300_usize, 1 => 4000..20_000_usize]
}

proptest! {
    #![proptest_config(config(40))]

    #[test]
    fn fused_gram_schmidt_matches_the_reference(seed: u64, rows in lengths(), count in 0..11_usize, targets in 1..=2_usize) {
        for_each_scalar!(gram_schmidt(seed, rows, count, targets));
    }

    #[test]
    fn vector_operations_match_the_reference(seed: u64, len in lengths()) {
        for_each_scalar!(vector_operations(seed, len));
    }

    #[test]
    fn products_match_the_reference(seed: u64, size in lengths()) {
        for_each_scalar!(products(seed, size));
    }

    #[test]
    fn rows_of_any_length_give_the_same_bits_padded_or_not(seed: u64, width in 0..160_usize) {
        for_each_scalar!(layouts(seed, width));
    }
}

#[test]
fn norms_survive_extreme_scales() {
    for scale in [1e-310, 1e-170, 1e170, 3e307] {
        let mut x = Reliable::new([3.0 * scale, -4.0 * scale]);
        let norm = *x.norm();
        assert!((norm / (5.0 * scale) - 1.0).abs() < 1e-12, "{scale}");
        x.divide(norm);
        assert!((*x[0] - 0.6_f64).abs() < 1e-12);
    }
    assert!((*Reliable::new([3e30_f32, 4e30]).norm() / 5e30 - 1.0).abs() < 1e-6);
    assert!(Reliable::new([0.0, f64::NAN]).norm().is_nan());
    assert!(!*Reliable::new([1.0, f64::INFINITY]).norm().is_finite());
    assert_eq!(*Reliable::new([0.0_f64; 5]).norm(), 0.0);
}

#[test]
fn sums_do_not_depend_on_the_thread_count() {
    let [x, y] = [1, 2].map(|seed| Reliable::new(Numbers(seed).vector::<f32>(100_003)));
    let on = |threads| {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
            .install(|| (*x.dot(&y), *x.norm()))
    };
    assert!([2, 3, 4].iter().all(|&threads| on(threads) == on(1)));
}

#[test]
fn work_is_counted_at_the_level_of_its_result() {
    let (before, x) = (meter::read(), Reliable::new([1.0_f64; 10]));
    Unreliable::new([0.0; 10]).axpy(2.0, &x);
    let _ = x.norm();
    let tally = meter::read().since(before);
    assert_eq!((tally.unreliable_flops, tally.unreliable_bytes), (20, 240));
    assert_eq!((tally.reliable_flops, tally.reliable_bytes), (20, 80));
}

fn update_matches<T: Scalar>(seed: u64, [rows, columns, depth]: [usize; 3]) {
    let (mut numbers, rows) = (Numbers(seed), rows.max(columns));
    let stride = rows.next_multiple_of(line::<T>()) + numbers.below(3);
    let [left, right] = [stride * depth, columns * depth + 6].map(|len| numbers.vector::<T>(len));
    let (before, overwrites) = (numbers.vector::<T>(stride * columns), seed.is_multiple_of(2));
    let mut after = before.clone();
    let update = Update {
        left: Strided { values: &left[..], stride },
        right: Strided { values: &right[..], stride: columns },
        shape: [rows, columns, depth],
        overwrites,
    };
    update.subtract_from(Strided { values: &mut after[..], stride }, &Scratch::new());
    for (i, j) in (0..columns).flat_map(|j| (j..rows).map(move |i| (i, j))) {
        let terms =
            (0..depth).map(|k| left[k * stride + i].widen() * right[k * columns + j].widen());
        let expected =
            before[j * stride + i].widen() * f64::from(!overwrites) - terms.sum::<Wide>();
        let error = (after[j * stride + i].widen() - expected).norm();
        assert!(error <= 8.0 * T::EPSILON * depth as f64, "({i}, {j}) is off by {error}");
    }
}

proptest! {
    #![proptest_config(config(48))]

    #[test]
    fn a_dense_update_matches_a_plain_loop(
        seed: u64,
        shape in [1..150_usize, 1..20_usize, 1..300_usize],
    ) {
        update_matches::<f32>(seed, shape);
        update_matches::<f64>(seed, shape);
        update_matches::<reliab_core::Complex<f32>>(seed, shape);
        update_matches::<reliab_core::Complex<f64>>(seed, shape);
    }
}
