//! Files of matrices and vectors: Matrix Market, Harwell-Boeing, PETSc, NumPy, SciPy, MATLAB, and
//! plain tables. A format is told by the content, under any compression. [`Reader`] has the options.
//!
//! ```
//! use reliab_io::{AnyMatrix, read_matrix_from};
//!
//! let text = "%%MatrixMarket matrix coordinate real symmetric\n2 2 2\n1 1 4\n2 1 -1\n";
//! let file = read_matrix_from(text.as_bytes(), "example")?;
//! let AnyMatrix::Real(a) = file.matrix else { unreachable!() };
//! assert_eq!(a.values(), [4.0, -1.0, -1.0]);
//! # Ok::<(), reliab_io::Error>(())
//! ```

#![forbid(unsafe_code)]

mod allowance;
mod any;
mod archive;
mod assemble;
mod atomic;
mod banner;
mod binary;
mod body;
mod boeing;
mod checked;
mod decode;
mod entries;
mod error;
mod fingerprint;
mod gather;
mod header;
mod line;
mod list;
mod load;
mod memory;
mod note;
mod number;
mod read;
mod reader;
mod request;
mod source;
mod table;
mod tap;
mod text;
mod verify;
mod witness;
mod write;

pub use any::{AnyMatrix, AnyVector};
pub use atomic::{check_writable, write_atomically};
pub use checked::Checked;
pub use error::{Choice, Error};
pub use fingerprint::Fingerprint;
pub use gather::{GroupOps, Written};
pub use header::Symmetry;
pub use note::Note;
pub use read::{
    MatrixFile, read_matrix, read_matrix_from, read_matrix_part, read_vector, read_vector_rows,
};
pub use reader::{Columns, Contents, Precision, Reader, System};
pub use source::Source;
pub use write::{Format, write_columns, write_matrix, write_system, write_vector};
