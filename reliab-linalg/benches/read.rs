//! Times reading a matrix file into sorted CSR: `cargo bench -p reliab-linalg --bench read -- FILE`.

use std::time::Instant;

use reliab_linalg::io::{Error, read_matrix};

fn main() -> Result<(), Error> {
    let paths: Vec<_> = std::env::args().skip(1).filter(|word| !word.starts_with("--")).collect();
    if paths.is_empty() {
        eprintln!("name the matrix files to read, by absolute path");
    }
    for path in paths {
        let start = Instant::now();
        let file = read_matrix(&path)?;
        let seconds = start.elapsed().as_secs_f64();
        println!("{seconds:.4} s, {} rows, {path}", file.matrix.rows());
    }
    Ok(())
}
