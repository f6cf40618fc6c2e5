//! Files of many chunks, which are parsed in parallel.

use crate::samples::{flat, npz, scipy_layouts};
use crate::support::*;

const N: usize = 200_000;

/// A diagonal matrix with A(i, i) = i + 0.5, whose entry i is on line i + 2.
fn diagonal() -> String {
    let body: String = (1..=N).map(|i| format!("{i} {i} {i}.5\n")).collect();
    format!("{BANNER}{N} {N} {N}\n{body}")
}

#[test]
fn every_entry_arrives_at_any_thread_count() {
    let text = diagonal();
    for threads in [1, 3] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let a = pool.install(|| real(&text));
        assert!((0..N).all(|i| a.row(i) == (&[i as u32][..], &[i as f64 + 1.5][..])));
    }
}

#[test]
fn the_first_fault_is_reported_with_its_line() {
    let text = diagonal().replace(" 150000.5", " x").replace(" 180000.5", " y");
    for end in ["\n", "\r\n", "\r"] {
        assert_refused(read(text.replace('\n', end)), Some(150_002), "`x`");
    }
}

#[test]
fn a_crlf_across_two_chunks_is_one_line_end() {
    for shift in ["", " "] {
        let text = format!("{BANNER}1 1 1{shift}\n{}1 1 x", "\r\n".repeat(300_000));
        assert_refused(read(text), Some(300_003), "`x`");
    }
}

#[test]
fn a_comment_may_span_chunks() {
    assert_is_a0(A0.replacen('\n', &format!("\n%{}\n", "c".repeat(600_000)), 3));
}

#[test]
fn an_array_keeps_its_place_between_chunks() {
    let body: String = (1..=400 * 300).map(|k| format!("{k}\n")).collect();
    let a = real(format!("%%MatrixMarket matrix array real general\n400 300\n{body}"));
    for (i, row) in dense(&a).iter().enumerate() {
        assert!(row.iter().enumerate().all(|(j, &value)| value == (400 * j + i + 1) as f64));
    }
}

#[test]
fn the_order_of_rows_may_break_late() {
    let text = diagonal().replacen(&format!("{N} {N} {N}\n"), &format!("{N} {N} {}\n", N + 1), 1);
    let a = real(text + "1 2 7\n");
    assert_eq!(a.row(0), (&[0, 1][..], &[1.5, 7.0][..]));
    assert!((1..N).all(|i| a.row(i) == (&[i as u32][..], &[i as f64 + 1.5][..])));
}

#[test]
fn long_compressed_columns_reach_their_rows_at_any_thread_count() {
    // Entry k has the value k, and column j has the rows j and j + 1.
    let rows = Vec::from_iter((0..2 * N).map(|k| k.div_ceil(2) as f64));
    let starts = Vec::from_iter((0..=N).map(|j| 2.0 * j as f64));
    let file = |values: &[f64]| {
        let mut members = scipy_layouts().swap_remove(1);
        members.retain(|member| member.0 == "format");
        members.extend([("indices", flat("<i4", &rows)), ("indptr", flat("<i4", &starts))]);
        let shape = flat("<i8", &[N as f64 + 1.0, N as f64]);
        members.extend([("shape", shape), ("data", flat("<f8", values))]);
        npz(&members, false)
    };
    let mut values = Vec::from_iter((0..2 * N).map(|k| k as f64));
    for threads in [1, 3] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let a = pool.install(|| real(file(&values)));
        assert!(a.triplets().eq((0..2 * N).map(|k| (k.div_ceil(2), k / 2, k as f64))));
    }
    values[20_001] = f64::NAN;
    assert_refused(read(file(&values)), None, "(10002, 10001) is NaN");
}
