//! The writers. Every value reads back to the same bits, and NaN and Inf are refused.

mod numpy;
mod petsc;
mod text;

use std::io::{self, ErrorKind, Write};
use std::path::Path;

use num_complex::Complex;
use reliab_linalg::{Csr, Scalar};

use super::atomic::{cannot_write, write_atomically};
use super::error::Error;
use super::verify::Array;

/// The first line of our triplets, real and complex.
pub(super) const TRIPLET_HEADERS: [&str; 2] = ["row,column,value", "row,column,real,imaginary"];

/// A format that can be written.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Format {
    /// `.mtx` or `.mm`: coordinates for a matrix, and an array for vectors.
    #[default]
    MatrixMarket,
    /// `.npy`: a dense array, which has one dimension for one vector.
    Npy,
    /// `.npz`: SciPy's CSR for a matrix, and an array called `x` for vectors.
    Npz,
    /// `.csv`: triplets from 0 under a header for a matrix, and bare columns for vectors.
    Csv,
    /// `.petsc` or `.bin`: a `Mat`, or a `Vec` for each vector.
    Petsc,
}

/// The extensions of formats that are not written. Programs that go by the name would misread
/// Matrix Market text under them.
const FOREIGN: &str = "7z arrow bmp br cdf cgns csa cua db doc docx exo fits feather gif h5 hb hdf \
    hdf4 hdf5 he5 htm html ipynb jld jld2 joblib jpeg jpg json jsonl lz lz4 lzma m mat msgpack nc \
    ods orc parquet pdf pickle pkl png psa pt pth py rar rb rda rdata rds rsa rua safetensors \
    sqlite svg tar tbz2 tgz tif tiff toml tsv vtk vtu xdmf xls xlsb xlsm xlsx xml xz yaml yml \
    zarr zip zst";

/// A name's extension in lower case, before any `.gz` or `.bz2`.
fn extension(path: &Path) -> Option<String> {
    let name = path.file_name()?.to_string_lossy().to_ascii_lowercase();
    let name = [".gz", ".bz2"].iter().find_map(|end| name.strip_suffix(end)).unwrap_or(&name);
    Some(name.rsplit_once('.')?.1.into())
}

impl Format {
    /// The format that a name's extension stands for, before any `.gz` or `.bz2`.
    pub fn of(path: impl AsRef<Path>) -> Option<Self> {
        match &*extension(path.as_ref())? {
            "mtx" | "mm" => Some(Self::MatrixMarket),
            "npy" => Some(Self::Npy),
            "npz" => Some(Self::Npz),
            "csv" => Some(Self::Csv),
            "petsc" | "bin" => Some(Self::Petsc),
            _ => None,
        }
    }

    /// The format that is written under a name: that of its extension, or else Matrix Market. An
    /// extension that means another format, such as `.mat` or `.xlsx`, is refused.
    pub fn to_write(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let Some(end) = extension(path).filter(|end| FOREIGN.split(' ').any(|it| it == end)) else {
            return Ok(Self::of(path).unwrap_or_default());
        };
        let cause = format!(
            "the format `.{end}` is not written; end the name in .mtx, .npy, .npz, .csv or .petsc"
        );
        Err(cannot_write(path, &io::Error::new(ErrorKind::InvalidInput, cause)))
    }
}

/// Writes `x` as one column in the format of the name ([`Format::to_write`]), through
/// [`write_atomically`]. NaN and Inf are refused.
pub fn write_vector<T: Scalar>(path: impl AsRef<Path>, x: &[T]) -> Result<(), Error> {
    write_columns(path, &[x])
}

/// Writes `a` in the format of the name ([`Format::to_write`]), through [`write_atomically`]. NaN
/// and Inf are refused.
pub fn write_matrix<T: Scalar>(path: impl AsRef<Path>, a: &Csr<T>) -> Result<(), Error> {
    write_system(path, a, None)
}

/// As [`write_vector`] for several vectors of one length.
pub fn write_columns<T: Scalar>(path: impl AsRef<Path>, columns: &[&[T]]) -> Result<(), Error> {
    let array = Array::of(path.as_ref(), columns)?;
    array.write(array.entries(columns))
}

/// As [`write_matrix`] with a right-hand side, which only PETSc's format keeps.
pub fn write_system<T: Scalar>(
    path: impl AsRef<Path>,
    a: &Csr<T>,
    rhs: Option<&[T]>,
) -> Result<(), Error> {
    let format = Format::to_write(&path)?;
    write_atomically(&path, |out| system(out, format, a, rhs))
}

pub(super) fn system<T: Scalar>(
    out: &mut dyn Write,
    format: Format,
    a: &Csr<T>,
    rhs: Option<&[T]>,
) -> io::Result<()> {
    if let Some(b) = rhs.filter(|b| b.len() != a.rows()) {
        let cause =
            format!("the right-hand side has {} rows, and the matrix {}", b.len(), a.rows());
        return Err(io::Error::new(ErrorKind::InvalidInput, cause));
    }
    a.triplets().try_for_each(|(i, _, value)| finite(i, value).map(drop))?;
    let matrix = Matrix {
        columns: a.columns(),
        offsets: a.offsets(),
        indices: a.indices(),
        value: &|k| a.values()[k].widen(),
        complex: T::COMPLEX,
    };
    match format {
        Format::MatrixMarket => text::coordinates(out, &matrix),
        Format::Csv => text::triplets(out, &matrix),
        Format::Npy => numpy::dense(out, &matrix),
        Format::Npz => numpy::sparse(out, &matrix),
        Format::Petsc => {
            petsc::matrix(out, &matrix)?;
            let Some(b) = rhs else { return Ok(()) };
            let mut values = b.iter().enumerate().map(|(i, &value)| finite(i, value));
            let cells =
                Cells { rows: b.len(), columns: 1, complex: T::COMPLEX, values: &mut values };
            petsc::vectors(out, cells, petsc::is_wide(&matrix))
        }
    }
}

pub(super) fn array<T: Scalar>(
    out: &mut dyn Write,
    array: &Array,
    entries: &mut dyn Iterator<Item = T>,
) -> io::Result<()> {
    let Array { rows, columns, format, .. } = *array;
    let mut values = (0..rows * columns).map(|k| {
        let value = entries.next().ok_or_else(|| io::Error::other("the entries end too soon"))?;
        finite(if array.is_by_rows() { k / columns } else { k % rows }, value)
    });
    let cells = Cells { rows, columns, complex: T::COMPLEX, values: &mut values };
    match format {
        Format::MatrixMarket => text::array(out, cells),
        Format::Csv => text::table(out, cells),
        Format::Npy => numpy::array(out, cells),
        Format::Npz => numpy::archive(out, cells),
        Format::Petsc => petsc::vectors(out, cells, false),
    }
}

fn finite<T: Scalar>(row: usize, value: T) -> io::Result<Complex<f64>> {
    if value.is_finite() {
        return Ok(value.widen());
    }
    let cause = format!("row {} holds {value}; every value must be finite", row + 1);
    Err(io::Error::new(ErrorKind::InvalidData, cause))
}

/// A sparse matrix of any scalar type.
struct Matrix<'a> {
    columns: usize,
    offsets: &'a [usize],
    indices: &'a [u32],
    /// The value of the entry with this index.
    value: &'a dyn Fn(usize) -> Complex<f64>,
    complex: bool,
}

impl Matrix<'_> {
    fn rows(&self) -> usize {
        self.offsets.len() - 1
    }

    fn row(&self, i: usize) -> impl Iterator<Item = (usize, Complex<f64>)> {
        (self.offsets[i]..self.offsets[i + 1]).map(|k| (self.indices[k] as usize, (self.value)(k)))
    }

    fn values(&self) -> impl Iterator<Item = Complex<f64>> {
        (0..self.indices.len()).map(self.value)
    }
}

/// A dense array of any scalar type, with its values in the order of the file.
struct Cells<'a> {
    rows: usize,
    columns: usize,
    complex: bool,
    values: &'a mut dyn Iterator<Item = io::Result<Complex<f64>>>,
}

/// Writes the bytes of a value's one or two parts.
fn binary(
    out: &mut dyn Write,
    value: Complex<f64>,
    complex: bool,
    encode: fn(f64) -> [u8; 8],
) -> io::Result<()> {
    out.write_all([value.re, value.im].map(encode)[..=usize::from(complex)].as_flattened())
}
