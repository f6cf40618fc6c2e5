use reliab_core::Vector;

#[test]
fn every_size_is_zero_aligned_and_writable() {
    for len in [0, 1, 511, 32_767, 32_768, 262_143, 262_144, 700_001] {
        let mut vector = Vector::<f64>::zeros(len);
        assert_eq!(vector.as_ptr().addr() % 64, 0);
        assert!(vector.iter().all(|&x| x == 0.0));
        vector.fill(1.0);
        assert_eq!(vector.iter().sum::<f64>(), len as f64);
    }
}

#[test]
fn an_impossible_size_is_an_error() {
    for len in [usize::MAX, usize::MAX / 8, usize::MAX / 64] {
        let error = Vector::<f64>::try_zeros(len).unwrap_err();
        assert!(error.to_string().contains("out of memory"));
    }
}
