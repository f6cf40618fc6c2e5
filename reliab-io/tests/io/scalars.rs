//! PETSc's files, whose length fits two scalars.

use reliab_core::Complex;
use reliab_io::{AnyVector, Choice, Precision, Reader, Source};

use crate::samples::integers;
use crate::support::*;

/// Stencils, constants, and numbers that use all their digits.
fn samples() -> Vec<Vec<f64>> {
    let waves = |scale: f64| (1..40).map(|k| scale * f64::from(k).sin()).collect();
    let short = [&[4.0, -1.0, -1.0][..], &[2.0, -1.0], &[6.0, -1.0], &[1.0; 3], &[0.1, 0.7, 30.0]];
    short.map(Vec::from).into_iter().chain([1.0, 1e-3, 1e5].map(waves)).collect()
}

fn vec(count: usize, values: impl Iterator<Item = u8>) -> Vec<u8> {
    integers(">i4", &[1_211_214, count]).into_iter().chain(values).collect()
}

/// A normal double or zero as a quad, whose 60 further bits are the `tail`.
fn quad(x: f64, tail: u64) -> [u8; 16] {
    let bits = u128::from(x.to_bits());
    let magnitude = ((bits & !(1 << 63)) << 60) + ((16383 - 1023) << 112) + u128::from(tail >> 4);
    (if x == 0.0 { 0 } else { (bits >> 63) << 127 | magnitude }).to_be_bytes()
}

#[track_caller]
fn assert_read_or_asked(bytes: &[u8], precision: Precision, meant: AnyVector) {
    match columns(&Reader::new(), bytes) {
        Ok(found) => assert_eq!(found[0], meant),
        Err(error) => assert_eq!(error.choice(), Some(Choice::Precision), "{error}"),
    }
    assert_eq!(columns(&Reader::new().precision(precision), bytes).unwrap(), [meant]);
}

#[test]
fn singles_do_not_pass_for_doubles() {
    for x in samples() {
        let x = Vec::from_iter(x.iter().map(|&it| it as f32));
        let bytes = vec(x.len(), x.iter().flat_map(|it| it.to_be_bytes()));
        let meant = AnyVector::Real(x.iter().map(|&it| it.into()).collect());
        assert_read_or_asked(&bytes, Precision::Single, meant);
        for (re, im) in [(1.0, 0.0), (1.0, 0.5), (0.0, 1.0), (0.3, -0.7)] {
            let z = Vec::from_iter(x.iter().map(|it| [re * it, im * it]));
            let bytes = vec(z.len(), z.as_flattened().iter().flat_map(|it| it.to_be_bytes()));
            let meant = z.iter().map(|&[re, im]| Complex::new(re.into(), im.into())).collect();
            assert_read_or_asked(&bytes, Precision::Single, AnyVector::Complex(meant));
        }
    }
}

#[test]
fn quads_do_not_pass_for_complex_doubles() {
    for x in samples() {
        for tail in [0, 0x1234_5678_9abc_def0] {
            let bytes = vec(x.len(), x.iter().flat_map(|&it| quad(it, tail)));
            assert_read_or_asked(&bytes, Precision::Quad, AnyVector::Real(x.clone()));
        }
        let bytes = vec(x.len(), x.iter().flat_map(|&it| [quad(it, 0), quad(-it, 0)]).flatten());
        let meant = x.iter().map(|&it| Complex::new(it, -it)).collect();
        assert_read_or_asked(&bytes, Precision::Quad, AnyVector::Complex(meant));
    }
}

#[test]
fn doubles_raise_no_doubt() {
    let stencils = (0..12).map(|k| [4.0, -1.0].map(|it| it * 4_f64.powi(k)).into());
    let with_ones = (0..12).map(|k| vec![4_f64.powi(k + 1), -4_f64.powi(k), 1.0]);
    let singles = samples().into_iter().map(|x| x.iter().map(|&it| f64::from(it as f32)).collect());
    let extremes = [vec![5e-324, 1.0], vec![1e300, 1e-300], vec![0.0; 2], vec![1.0 / 3.0; 2]];
    for x in samples().into_iter().chain(stencils).chain(with_ones).chain(singles).chain(extremes) {
        let bytes = vec(x.len(), x.iter().flat_map(|it| it.to_be_bytes()));
        assert_eq!(
            read_vector(bytes).unwrap_or_else(|it| panic!("{x:?}: {it}")),
            AnyVector::Real(x.clone())
        );
        for im in [0.0, 0.3] {
            let z = Vec::from_iter(x.iter().map(|&it| Complex::new(it, im * it)));
            let bytes =
                vec(z.len(), z.iter().flat_map(|it| [it.re, it.im]).flat_map(f64::to_be_bytes));
            assert_eq!(
                read_vector(bytes).unwrap_or_else(|it| panic!("{z:?}: {it}")),
                AnyVector::Complex(z)
            );
        }
    }
}

#[test]
#[ignore = "needs the shared data"]
fn petsc_s_own_files_have_their_norms() {
    let shared = std::env::var_os("RELIAB_SHARED").expect("RELIAB_SHARED names the data folder");
    let folder = std::path::Path::new(&shared).join("petsc-scalars");
    let index = std::fs::read_to_string(folder.join("INDEX.tsv")).unwrap();
    let rows = Vec::from_iter(index.lines().skip(1).map(|line| Vec::from_iter(line.split('\t'))));
    assert!(!rows.is_empty());
    for row in rows {
        let read = |reader: Reader| reader.matrix(&mut Source::open(folder.join(row[0])).unwrap());
        let precision = if row[0].ends_with("128") { Precision::Quad } else { Precision::Single };
        let untold =
            read(Reader::new()).inspect_err(|it| assert_eq!(it.choice(), Some(Choice::Precision)));
        for system in untold.into_iter().chain([read(Reader::new().precision(precision)).unwrap()])
        {
            let norm = system.matrix.data.into_complex().frobenius_norm();
            assert!((norm / row[4].parse::<f64>().unwrap() - 1.0).abs() < 1e-7, "{row:?}: {norm}");
            assert_eq!(system.rhs.unwrap().data.len(), 12);
        }
    }
}
