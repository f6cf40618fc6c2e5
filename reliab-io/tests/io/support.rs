use std::io::Write;

use reliab_core::Complex;
use reliab_io::{self as io, AnyMatrix, AnyVector, Error, MatrixFile, Reader, Source};
use reliab_linalg::Csr;

pub const BANNER: &str = "%%MatrixMarket matrix coordinate real general\n";

/// [[4, 1], [2, 3]].
pub const A0: &str =
    "%%MatrixMarket matrix coordinate real general\n2 2 4\n1 1 4\n1 2 1\n2 1 2\n2 2 3\n";

pub fn read(bytes: impl AsRef<[u8]>) -> Result<MatrixFile, Error> {
    io::read_matrix_from(bytes.as_ref(), "a.mtx")
}

pub fn read_vector(bytes: impl AsRef<[u8]>) -> Result<AnyVector, Error> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    io::read_vector(&file)
}

pub fn source(bytes: impl AsRef<[u8]>) -> Source {
    Source::from_reader(std::io::Cursor::new(bytes.as_ref().to_vec()), "a.mtx")
}

pub fn columns(reader: &Reader, bytes: impl AsRef<[u8]>) -> Result<Vec<AnyVector>, Error> {
    Ok(reader.columns(&mut source(bytes))?.columns.into_iter().map(|x| x.data).collect())
}

pub fn real(bytes: impl AsRef<[u8]>) -> Csr<f64> {
    match read(bytes).unwrap().matrix {
        AnyMatrix::Real(a) => a,
        AnyMatrix::Complex(_) => panic!("the matrix is complex"),
    }
}

pub fn complex(bytes: impl AsRef<[u8]>) -> Csr<Complex<f64>> {
    read(bytes).unwrap().matrix.into_complex()
}

pub fn dense<T: reliab_linalg::Scalar>(a: &Csr<T>) -> Vec<Vec<T>> {
    let mut dense = vec![vec![T::default(); a.columns()]; a.rows()];
    for (i, row) in dense.iter_mut().enumerate() {
        let (columns, values) = a.row(i);
        columns.iter().zip(values).for_each(|(&j, &value)| row[j as usize] = value);
    }
    dense
}

#[track_caller]
pub fn assert_is_a0(bytes: impl AsRef<[u8]>) {
    assert_eq!(dense(&real(bytes)), [[4.0, 1.0], [2.0, 3.0]]);
}

#[track_caller]
pub fn assert_refused<T>(result: Result<T, Error>, line: Option<u64>, cause: &str) {
    let Err(error) = result else { panic!("accepted; expected `{cause}`") };
    assert!(error.to_string().contains(cause), "`{error}` lacks `{cause}`");
    assert_eq!(error.line(), line, "{error}");
}

pub fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

pub fn bzip2(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), Default::default());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

pub fn tar(members: &[(&str, &str)]) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for (path, text) in members {
        let mut header = tar::Header::new_gnu();
        header.set_size(text.len() as u64);
        builder.append_data(&mut header, path, text.as_bytes()).unwrap();
    }
    builder.into_inner().unwrap()
}
