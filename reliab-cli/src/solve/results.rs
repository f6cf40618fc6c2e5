//! Finds a result that could not be written, or that would destroy an input, before the solve.

use std::path::Path;

use reliab::linalg::Scalar;
use reliab::linalg::io::{self, Format};

use super::Args;
use super::args::{is_descriptor, is_stream};
use super::faults::log_of;
use crate::Failure;
use crate::destinations::{Named, keep_apart, keep_inputs};

/// The most bytes that a real number takes in a file of text, and in a binary one.
const TEXT: u64 = 25;
const BINARY: u64 = 8;

fn given<'a>(all: &[(&'a str, Option<&'a Path>)]) -> Vec<Named<'a>> {
    all.iter().filter_map(|&(flag, path)| Some((flag, path?))).collect()
}

/// Checks the files that this rank writes.
pub fn check(args: &Args, rank: usize) -> Result<(), Failure> {
    let is_standard_output =
        |path: &Path| ["-", "/dev/stdout"].iter().any(|name| path == Path::new(name));
    if args.json && args.out.as_deref().is_some_and(is_standard_output) {
        return Err(Failure::new("--json and --out cannot both use standard output"));
    }
    if args.fault_log.as_deref().is_some_and(is_standard_output) {
        return Err(Failure::new("--fault-log needs a file of its own"));
    }
    if args.checkpoint.as_deref().is_some_and(|path| is_stream(path) || is_descriptor(path)) {
        return Err(Failure::new("--checkpoint needs an ordinary file of its own"));
    }

    let log = args.fault_log.as_ref().map(|path| log_of(rank, path));
    let results = given(&[
        ("--out", args.out.as_deref()),
        ("--plot", args.plot.as_deref()),
        ("--checkpoint", args.checkpoint.as_deref()),
        ("--fault-log", log.as_deref()),
    ]);
    let model = args.faults.as_ref().filter(|it| it.replayed().is_some()).map(ToString::to_string);
    let replayed = model.as_ref().and_then(|model| model.split_once(':'));
    let replayed = replayed.map(|(_, path)| log_of(rank, Path::new(path)));
    let inputs = given(&[
        ("the matrix", args.matrix.as_deref()),
        ("--rhs", args.rhs.as_deref()),
        ("--near-null-space", args.near_null_space.as_deref()),
        ("--faults replay:", replayed.as_deref()),
    ]);
    let guess = given(&[("--x0", args.x0.as_deref())]);
    keep_apart(&results)?;
    for (flag, path) in results {
        keep_inputs((flag, path), &inputs)?;
        // x may take the place of its first guess, unless that is one array among others.
        if flag != "--out" || args.choices.names_guess() {
            keep_inputs((flag, path), &guess)?;
        }
        if rank == 0 || flag == "--fault-log" {
            io::check_writable(path, 0)?;
        }
    }
    Ok(args.out.iter().try_for_each(|path| Format::to_write(path).map(drop))?)
}

/// Checks that the disk and the limit on file size leave room for so many entries of x.
pub fn check_room<T: Scalar>(path: &Path, entries: usize) -> Result<(), Failure> {
    let is_text = matches!(Format::to_write(path)?, Format::MatrixMarket | Format::Csv);
    let each = if is_text { TEXT } else { BINARY } * if T::COMPLEX { 2 } else { 1 };
    let bytes = entries as u64 * each;
    io::check_writable(path, bytes)
        .map_err(|error| Failure::new(format!("{error}; x can take up to {bytes} bytes")))
}
