//! Times reading a matrix file into sorted CSR: `cargo bench -p reliab-io --bench read -- FILE`.
//! With `--vector` it reads vectors.

use std::time::Instant;

use reliab_io::{Error, read_matrix, read_vector};

fn main() -> Result<(), Error> {
    let paths: Vec<_> = std::env::args().skip(1).filter(|word| !word.starts_with("--")).collect();
    if paths.is_empty() {
        eprintln!("name the matrix files to read, by absolute path");
    }
    let is_vector = std::env::args().any(|word| word == "--vector");
    for path in paths {
        let start = Instant::now();
        let report = |rows| println!("{:.4} s, {rows} rows, {path}", start.elapsed().as_secs_f64());
        if is_vector {
            report(read_vector(&path)?.len());
        } else {
            report(read_matrix(&path)?.matrix.rows());
        }
    }
    Ok(())
}
