//! Times solves from Rust for `compare.py`, which says what the arguments and the output are.

use std::error::Error;
use std::ffi::c_long;
use std::fs;
use std::path::Path;

use bytemuck::{Pod, cast_slice, pod_read_unaligned};
use reliab::Complex;
use reliab::linalg::{Csr, Scalar, SparseView};
use reliab::solvers::Solver;

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

unsafe extern "C" {
    /// The CPU time of the process, in microseconds.
    safe fn clock() -> c_long;
}

fn main() -> Outcome {
    let words = Vec::from_iter(std::env::args().skip(1));
    let [start, folder, scalar, repeats] = &words[..] else {
        println!("benches/interfaces/compare.py runs this program");
        return Ok(());
    };
    let time = if scalar == "complex" { time::<Complex<f64>> } else { time::<f64> };
    time(start == "arrays", Path::new(folder), repeats.parse()?)
}

fn read<T: Pod>(folder: &Path, name: &str) -> Outcome<Vec<T>> {
    Ok(fs::read(folder.join(name))?.chunks(size_of::<T>()).map(pod_read_unaligned).collect())
}

/// The library's own time is that on a `Csr`. A caller may have to make one `from_arrays`.
fn time<T: Scalar>(from_arrays: bool, folder: &Path, repeats: u32) -> Outcome {
    let (offsets, indices) = (read::<i32>(folder, "offsets")?, read::<i32>(folder, "indices")?);
    let (values, b) = (read::<T>(folder, "values")?, read::<T>(folder, "b")?);
    let copy =
        || Csr::try_from(SparseView::by_rows(b.len(), b.len(), &offsets, &indices, &values)?);
    let a = copy()?;
    let prepare = || -> Outcome<_> {
        Ok(if from_arrays {
            Solver::new().prepare_owned(copy()?)
        } else {
            Solver::new().prepare(&a)
        })
    };
    let mut kept = prepare()?;
    let mut x = kept.solve(&b)?.x;
    let start = clock();
    for _ in 0..repeats {
        x = prepare()?.solve(&b)?.x;
    }
    let middle = clock();
    for _ in 0..repeats {
        x = kept.solve(&b)?.x;
    }
    println!("{} {}", middle - start, clock() - middle);
    Ok(fs::write(folder.join("x"), cast_slice(&x))?)
}
