//! The sparse matrices that `scipy.sparse.save_npz` writes: CSR, CSC, COO, BSR and DIA.

use std::io::Read;

use reliab_linalg::Scalar;

use super::npy::Npy;
use super::npz::{Content, Npz};
use super::numbers::Encoding;
use super::{drain, sparse};
use crate::entries::{AnyEntries, Entries};
use crate::error::{Problem, quoted};
use crate::header::Header;
use crate::list::Triplets;
use crate::memory::zeros;

/// The members that belong to the sparse matrix.
pub(super) const MEMBERS: [&str; 10] = [
    "format",
    "shape",
    "data",
    "indices",
    "indptr",
    "row",
    "col",
    "coords",
    "offsets",
    "_is_array",
];

/// The rows and columns of the sparse matrix, if there is one. One dimension makes one row.
pub(super) fn shape(npz: &Npz) -> Result<Option<(u64, u64)>, Problem> {
    if !npz.has("data") || !(npz.has("format") && npz.has("shape") || npz.has("indptr")) {
        return Ok(None);
    }
    let mut shape = Part::open(npz, "shape")?;
    if !(1..=2).contains(&shape.len()) {
        return Err(Problem::new(format!("the matrix has {} dimensions, not two", shape.len())));
    }
    match shape.integers("size")?[..] {
        [columns @ (0..)] => Ok(Some((1, columns as u64))),
        [rows @ (0..), columns @ (0..)] => Ok(Some((rows as u64, columns as u64))),
        _ => Err(Problem::new("the matrix has a negative size")),
    }
}

/// One of the matrix's arrays.
struct Part<'a> {
    name: &'static str,
    npy: Npy,
    encoding: Encoding,
    bytes: Content<'a>,
}

impl<'a> Part<'a> {
    fn open(npz: &Npz<'a>, name: &'static str) -> Result<Self, Problem> {
        let (npy, bytes) = npz.open(name)?;
        let encoding = npy.encoding().map_err(|problem| problem.within(name))?;
        Ok(Self { name, npy, encoding, bytes })
    }

    fn len(&self) -> u64 {
        self.npy.count()
    }

    fn of_len(self, len: u64) -> Result<Self, Problem> {
        if self.len() == len {
            return Ok(self);
        }
        Err(Problem::new(format!("`{}` has {} values, and needs {len}", self.name, self.len())))
    }

    fn integers(&mut self, what: &str) -> Result<Vec<i64>, Problem> {
        self.encoding.integer_list(&mut self.bytes, self.npy.count(), what)
    }

    fn indices(&mut self, size: u32, what: &str) -> Result<Vec<u32>, Problem> {
        self.encoding.indices(&mut self.bytes, self.npy.count(), size, what)
    }

    fn values<T: Scalar>(&mut self) -> Result<Vec<T>, Problem> {
        self.encoding.value_list(&mut self.bytes, self.npy.count())
    }
}

fn offsets(npz: &Npz, lines: u32, room: u64) -> Result<Vec<usize>, Problem> {
    let mut part = Part::open(npz, "indptr")?.of_len(u64::from(lines) + 1)?;
    part.encoding.offsets(&mut part.bytes, lines, room)
}

/// Three letters, as bytes or as UTF-32.
fn layout(npz: &Npz) -> Result<String, Problem> {
    if !npz.has("format") {
        let cause = "no `format` tells rows from columns; save it with scipy.sparse.save_npz";
        return Err(Problem::new(cause));
    }
    let (mut letters, mut bytes) = (Vec::new(), npz.open("format")?.1);
    bytes.by_ref().take(64).read_to_end(&mut letters)?;
    letters.retain(|&byte| byte != 0);
    drain(bytes).map(|()| String::from_utf8_lossy(&letters).into_owned())
}

pub(super) fn read(npz: &Npz, (rows, columns): (u64, u64)) -> Result<AnyEntries, Problem> {
    let (layout, mut data) = (layout(npz)?, Part::open(npz, "data")?);
    let header = Header::of_sizes(rows, columns, Some(data.len()), data.encoding.field())?;
    header.check_filled(npz.request.options.most_empty_rows)?;
    if layout == "csr" {
        let mut indices = Part::open(npz, "indices")?.of_len(data.len())?;
        let offsets = offsets(npz, header.rows, data.len())?;
        let indices = (indices.encoding, &mut indices.bytes as _);
        sparse::by_rows(header, offsets, indices, (data.encoding, &mut data.bytes), npz.request)
    } else if layout == "csc" && !data.encoding.complex {
        let rows =
            Part::open(npz, "indices")?.of_len(data.len())?.indices(header.rows, "row index")?;
        let starts = offsets(npz, header.columns, data.len())?;
        let entries = sparse::by_columns(
            header,
            &starts,
            rows,
            (data.encoding, &mut data.bytes),
            npz.request,
        )?;
        drain(data.bytes).map(|()| AnyEntries::Real(entries))
    } else if data.encoding.complex {
        listed(npz, &layout, header, data).map(AnyEntries::Complex)
    } else {
        listed(npz, &layout, header, data).map(AnyEntries::Real)
    }
}

fn listed<T: Scalar>(
    npz: &Npz,
    layout: &str,
    header: Header,
    data: Part,
) -> Result<Entries<T>, Problem> {
    let triplets = match layout {
        "csc" => by_columns(npz, header, data),
        "coo" => coordinates(npz, header, data),
        "bsr" => blocks(npz, header, data),
        "dia" => diagonals(npz, header, data),
        _ => Err(Problem::new(format!("unknown sparse format {}", quoted(layout)))),
    };
    let with_need = |problem| header.with_need::<T>(problem, header.rows as usize);
    sparse::listed(header, triplets.map_err(with_need)?, npz.request)
}

fn by_columns<T: Scalar>(
    npz: &Npz,
    header: Header,
    mut data: Part,
) -> Result<Triplets<T>, Problem> {
    let mut indices = Part::open(npz, "indices")?.of_len(data.len())?;
    let columns = sparse::expand(&offsets(npz, header.columns, data.len())?)?;
    let (rows, values) =
        sparse::both(data.len(), || indices.indices(header.rows, "row index"), || data.values());
    let (mut rows, mut values) = (rows?, values?);
    rows.truncate(columns.len());
    values.truncate(columns.len());
    Ok(Triplets { rows, columns, values })
}

fn coordinates<T: Scalar>(
    npz: &Npz,
    header: Header,
    mut data: Part,
) -> Result<Triplets<T>, Problem> {
    let count = data.len();
    let has_rows = !npz.has("coords") || Part::open(npz, "shape")?.len() == 2;
    let (mut first, second) = match npz.has("coords") {
        true => (Part::open(npz, "coords")?.of_len(count << u8::from(has_rows))?, None),
        false => {
            (Part::open(npz, "row")?.of_len(count)?, Some(Part::open(npz, "col")?.of_len(count)?))
        }
    };
    if first.npy.fortran_order && first.len() > count {
        return Err(Problem::new("`coords` must hold all rows before all columns"));
    }
    let places = || {
        let read =
            |part: &mut Part, size, what| part.encoding.indices(&mut part.bytes, count, size, what);
        let rows = if has_rows {
            read(&mut first, header.rows, "row index")
        } else {
            zeros(count as usize)
        };
        Ok::<_, Problem>((
            rows?,
            read(&mut second.unwrap_or(first), header.columns, "column index")?,
        ))
    };
    let (places, values) = sparse::both(count, places, || data.values());
    let (rows, columns) = places?;
    Ok(Triplets { rows, columns, values: values? })
}

/// `data[k]` is the block in column `indices[k]` of blocks.
fn blocks<T: Scalar>(npz: &Npz, header: Header, mut data: Part) -> Result<Triplets<T>, Problem> {
    let divides = |size: u64, all: u32| {
        size <= u32::MAX.into() && u64::from(all).checked_rem(size) == Some(0)
    };
    let (count, height, width) = match data.npy.shape[..] {
        [count, r, c] if divides(r, header.rows) && divides(c, header.columns) => {
            (count, r as u32, c as u32)
        }
        _ => return Err(Problem::new("the blocks in `data` do not divide the matrix")),
    };
    let offsets = offsets(npz, header.rows / height, count)?;
    let mut indices = Part::open(npz, "indices")?.of_len(count)?;
    let (indices, values) =
        (indices.indices(header.columns / width, "block column")?, data.values()?);
    let [n, r, c] = [count as usize, height as usize, width as usize];
    let strides = if data.npy.fortran_order { [1, n, n * r] } else { [r * c, c, 1] };
    let mut triplets = Triplets::default();
    triplets.reserve(values.len())?;
    for (block_row, ends) in offsets.windows(2).enumerate().filter(|(_, ends)| ends[0] < ends[1]) {
        for (i, k) in (0..r).flat_map(|i| (ends[0]..ends[1]).map(move |k| (i, k))) {
            for j in 0..c {
                let value = values[k * strides[0] + i * strides[1] + j * strides[2]];
                triplets.push((block_row * r + i) as u32, indices[k] * width + j as u32, value);
            }
        }
    }
    Ok(triplets)
}

/// `data[k, j]` lies in column j and row j − `offsets[k]`. Its zeros are padding.
fn diagonals<T: Scalar>(npz: &Npz, header: Header, mut data: Part) -> Result<Triplets<T>, Problem> {
    let [count, length] = data.npy.shape[..] else {
        return Err(Problem::new("the diagonals in `data` must have two dimensions"));
    };
    let offsets = Part::open(npz, "offsets")?.of_len(count)?.integers("offset")?;
    let values: Vec<T> = data.values()?;
    let strides = if data.npy.fortran_order { [1, count] } else { [length, 1] };
    let mut triplets = Triplets::default();
    triplets.reserve(values.len())?;
    let columns = if values.is_empty() { 0 } else { length.min(header.columns.into()) };
    for j in 0..columns {
        for (k, &offset) in offsets.iter().enumerate() {
            let value = values[(k as u64 * strides[0] + j * strides[1]) as usize];
            let i = (j as i64).saturating_sub(offset);
            if (0..header.rows.into()).contains(&i) && !value.is_zero() {
                triplets.push(i as u32, j as u32, value);
            }
        }
    }
    Ok(triplets)
}
