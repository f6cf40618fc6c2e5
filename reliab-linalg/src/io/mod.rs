//! Matrix Market files: plain, compressed, or in an archive of the SuiteSparse collection.
//!
//! ```
//! use reliab_linalg::io::{AnyMatrix, read_matrix_from};
//!
//! let text = "%%MatrixMarket matrix coordinate real symmetric\n2 2 2\n1 1 4\n2 1 -1\n";
//! let file = read_matrix_from(text.as_bytes(), "example")?;
//! let AnyMatrix::Real(a) = file.matrix else { unreachable!() };
//! assert_eq!(a.values(), [4.0, -1.0, -1.0]);
//! # Ok::<(), reliab_linalg::io::Error>(())
//! ```

mod any;
mod archive;
mod assemble;
mod atomic;
mod banner;
mod body;
mod decode;
mod entries;
mod error;
mod header;
mod line;
mod list;
mod number;
mod read;
mod text;
mod write;

pub use any::{AnyMatrix, AnyVector};
pub use atomic::write_atomically;
pub use error::Error;
pub use read::{
    MatrixFile, read_matrix, read_matrix_from, read_matrix_part, read_vector, read_vector_rows,
};
pub use write::{write_matrix, write_vector, write_vector_from};
