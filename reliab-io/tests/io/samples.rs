//! Binary files, laid out byte by byte from their formats' descriptions.

use std::io::Write;

use flate2::write::{DeflateEncoder, ZlibEncoder};

/// The numbers as NumPy's type `dtype`, such as `>i4`. A complex value is two numbers.
pub fn numbers(dtype: &str, list: &[f64]) -> Vec<u8> {
    let encode = |&x: &f64| {
        let mut bytes = match &dtype[1..] {
            "f8" | "c16" => x.to_le_bytes().to_vec(),
            "f4" | "c8" => (x as f32).to_le_bytes().to_vec(),
            integer => (x as i64).to_le_bytes()[..integer[1..].parse().unwrap()].to_vec(),
        };
        if dtype.starts_with('>') {
            bytes.reverse();
        }
        bytes
    };
    list.iter().flat_map(encode).collect()
}

pub fn raw_npy(dtype: &str, fortran_order: bool, shape: &str, data: &[u8]) -> Vec<u8> {
    let order = if fortran_order { "True" } else { "False" };
    let header =
        format!("{{'descr': '{dtype}', 'fortran_order': {order}, 'shape': ({shape}), }}\n");
    [b"\x93NUMPY\x01\0", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data].concat()
}

pub fn npy(dtype: &str, shape: &str, list: &[f64]) -> Vec<u8> {
    raw_npy(dtype, false, shape, &numbers(dtype, list))
}

pub fn flat(dtype: &str, list: &[f64]) -> Vec<u8> {
    npy(dtype, &format!("{},", list.len()), list)
}

/// The `.npy` files in an archive, by their names without that ending.
pub type Members = Vec<(&'static str, Vec<u8>)>;

pub fn npz(members: &Members, deflated: bool) -> Vec<u8> {
    let (mut out, mut directory) = (Vec::new(), Vec::new());
    let [short, long] = ["<u2", "<u4"].map(|dtype| move |list: &[usize]| integers(dtype, list));
    for (name, content) in members {
        let (name, mut stored) = (format!("{name}.npy").into_bytes(), content.clone());
        if deflated {
            let mut encoder = DeflateEncoder::new(Vec::new(), flate2::Compression::fast());
            encoder.write_all(content).unwrap();
            stored = encoder.finish().unwrap();
        }
        let facts = [
            short(&[20, 0, 8 * usize::from(deflated), 0, 33]),
            long(&[crc32fast::hash(content) as usize, stored.len(), content.len()]),
            short(&[name.len(), 0]),
        ]
        .concat();
        let place = long(&[out.len()]);
        directory.extend([b"PK\x01\x02\x14\0", &facts[..], &[0; 10], &place, &name].concat());
        out.extend([b"PK\x03\x04", &facts[..], &name, &stored].concat());
    }
    let counts = short(&[0, 0, members.len(), members.len()]);
    let place = long(&[directory.len(), out.len()]);
    [&out[..], &directory, b"PK\x05\x06", &counts, &place, &[0, 0]].concat()
}

pub fn integers(dtype: &str, list: &[usize]) -> Vec<u8> {
    numbers(dtype, &list.iter().map(|&it| it as f64).collect::<Vec<_>>())
}

/// The matrix of all these files, by rows, and their right-hand side.
pub const A: [[f64; 4]; 2] = [[4.0, 0.0, 1.0, 0.0], [0.0, 3.0, 2.0, 5.0]];
pub const B: [f64; 2] = [6.0, -8.0];

const BY_ROWS: [f64; 5] = [4.0, 1.0, 3.0, 2.0, 5.0];
const BY_COLUMNS: [f64; 5] = [4.0, 3.0, 1.0, 2.0, 5.0];

/// [`A`] in each of SciPy's layouts, starting with CSR.
pub fn scipy_layouts() -> Vec<Members> {
    let ints = |list: &[u8]| flat("<i4", &list.iter().map(|&it| it.into()).collect::<Vec<_>>());
    let (rows, columns) = (ints(&[0, 0, 1, 1, 1]), ints(&[0, 2, 1, 2, 3]));
    let (by_rows, by_columns) = (flat("<f8", &BY_ROWS), flat(">f4", &BY_COLUMNS));
    let coords = npy("<i8", "2, 5", &[0.0, 0.0, 1.0, 1.0, 1.0, 0.0, 2.0, 1.0, 2.0, 3.0]);
    let blocks = npy("<f8", "2, 2, 2", &[4.0, 0.0, 0.0, 3.0, 1.0, 0.0, 2.0, 5.0]);
    let diagonals = [4.0, 3.0, 9.0, 9.0, 9.0, 0.0, 2.0, 9.0, 9.0, 9.0, 1.0, 5.0];
    let layouts: [(&str, _, Members); 6] = [
        ("csr", by_rows.clone(), vec![("indices", columns.clone()), ("indptr", ints(&[0, 2, 5]))]),
        (
            "csc",
            by_columns,
            vec![("indices", ints(&[0, 1, 0, 1, 1])), ("indptr", ints(&[0, 1, 2, 4, 5]))],
        ),
        ("coo", by_rows.clone(), vec![("row", rows), ("col", columns)]),
        ("coo", by_rows, vec![("coords", coords)]),
        ("bsr", blocks, vec![("indices", ints(&[0, 1])), ("indptr", ints(&[0, 2]))]),
        ("dia", npy("<i2", "3, 4", &diagonals), vec![("offsets", ints(&[0, 1, 2]))]),
    ];
    let complete = |(layout, data, mut members): (&str, _, Members)| {
        let format = raw_npy("|S3", false, "", layout.as_bytes());
        members.extend([("format", format), ("shape", flat("<i8", &[2.0, 4.0])), ("data", data)]);
        members
    };
    layouts.into_iter().map(complete).collect()
}

/// The values, each followed by its negative as the imaginary part if `complex`.
fn parts(values: &[f64], complex: bool) -> Vec<f64> {
    values.iter().flat_map(|&x| [x, -x].into_iter().take(1 + usize::from(complex))).collect()
}

/// [`A`] with indices of the type `index`.
pub fn petsc_mat(index: &str, complex: bool) -> Vec<u8> {
    let pattern = integers(index, &[1_211_216, 2, 4, 5, 2, 3, 0, 2, 1, 2, 3]);
    [pattern, numbers(">f8", &parts(&BY_ROWS, complex))].concat()
}

pub fn petsc_vec(index: &str, x: &[f64], complex: bool) -> Vec<u8> {
    [integers(index, &[1_211_214, x.len()]), numbers(">f8", &parts(x, complex))].concat()
}

/// MATLAB's files in the byte order `<` or `>`.
#[derive(Clone, Copy)]
pub struct Mat(pub char);

impl Mat {
    fn numbers(self, dtype: &str, list: &[f64]) -> Vec<u8> {
        numbers(&format!("{}{dtype}", self.0), list)
    }

    pub fn words(self, list: &[usize]) -> Vec<u8> {
        integers(&format!("{}u4", self.0), list)
    }

    fn element(self, code: usize, data: &[u8]) -> Vec<u8> {
        let is_small = (1..=4).contains(&data.len());
        let tag: &[usize] = if is_small { &[data.len() << 16 | code] } else { &[code, data.len()] };
        let mut bytes = [&self.words(tag), data].concat();
        bytes.resize(bytes.len().next_multiple_of(8), 0);
        bytes
    }

    pub fn array(self, flags: usize, name: &str, shape: &[usize], content: &[u8]) -> Vec<u8> {
        let (flags, shape) =
            (self.element(6, &self.words(&[flags, 5])), self.element(5, &self.words(shape)));
        self.element(14, &[&flags, &shape, &self.element(1, name.as_bytes()), content].concat())
    }

    /// Whole numbers by columns, which MATLAB stores in a narrow type.
    pub fn dense(self, name: &str, shape: &[usize], values: &[f64]) -> Vec<u8> {
        self.array(6, name, shape, &self.element(3, &self.numbers("i2", values)))
    }

    /// [`A`], with its negative as the imaginary part if `complex`.
    pub fn sparse(self, name: &str, complex: bool) -> Vec<u8> {
        let mut content =
            [[0, 1, 0, 1, 1], [0, 1, 2, 4, 5]].map(|it| self.element(5, &self.words(&it))).concat();
        content.extend(self.element(9, &self.numbers("f8", &BY_COLUMNS)));
        if complex {
            content.extend(self.element(1, &self.numbers("i1", &BY_COLUMNS.map(|x| -x))));
        }
        self.array(if complex { 0x805 } else { 5 }, name, &[2, 4], &content)
    }

    pub fn structure(self, name: &str, fields: &[(&str, Vec<u8>)]) -> Vec<u8> {
        let names: String = fields.iter().map(|field| format!("{:\0<8}", field.0)).collect();
        let mut content =
            [self.element(5, &self.words(&[8])), self.element(1, names.as_bytes())].concat();
        content.extend(fields.iter().flat_map(|field| &field.1));
        self.array(2, name, &[1, 1], &content)
    }

    /// The SuiteSparse collection's struct, with another matrix beside [`A`] and [`B`].
    pub fn problem(self) -> Vec<u8> {
        let aux = self.structure("", &[("M", self.dense("", &[2, 2], &[1.0, 2.0, 3.0, 4.0]))]);
        let title = self.array(4, "", &[1, 2], &self.element(16, b"Hi"));
        let (a, b) = (self.sparse("", false), self.dense("", &[2, 1], &B));
        let empty = self.words(&[14, 0]);
        self.structure(
            "Problem",
            &[("title", title), ("A", a), ("x", empty), ("b", b), ("aux", aux)],
        )
    }

    /// A file of version 6, or of version 7 if `compressed`.
    pub fn file(self, variables: &[Vec<u8>], compressed: bool) -> Vec<u8> {
        let mut out = format!("{:124}", "MATLAB 5.0 MAT-file").into_bytes();
        out.extend(if self.0 == '<' { b"\0\x01IM" } else { b"\x01\0MI" });
        for variable in variables {
            if compressed {
                let mut encoder = ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
                encoder.write_all(variable).unwrap();
                let packed = encoder.finish().unwrap();
                out.extend([self.words(&[15, packed.len()]), packed].concat());
            } else {
                out.extend(variable);
            }
        }
        out
    }

    /// A file of version 4 with [`A`] and [`B`].
    pub fn version_4(self) -> Vec<u8> {
        let order = if self.0 == '<' { 0 } else { 1000 };
        let triplets = [[1.0, 2.0, 1.0, 2.0, 2.0, 2.0], [1.0, 2.0, 3.0, 3.0, 4.0, 4.0]].concat();
        let a = self.numbers("f8", &[&triplets[..], &BY_COLUMNS, &[0.0]].concat());
        let (head_a, head_b) =
            (self.words(&[order + 2, 6, 3, 0, 2]), self.words(&[order + 30, 2, 1, 0, 2]));
        [&head_a[..], b"A\0", &a, &head_b, b"b\0", &self.numbers("i2", &B)].concat()
    }
}

/// [`A`] and [`B`], with fields that touch.
pub const BOEING: &str = "\
Title                                                                   KEY
             5             1             1             2             1
RRA                        2             4             5             0
(5I1)           (5I1)           (1P3D9.2)           (2F4.1)
F                          1
12356
12122
+4.00D+00+3.00D+00+1.00D+00
+2.00D+00+5.00D+00
 6.0-8.0
";

/// [[2, 1, 0], [1, 7, 4], [0, 4, 6]] as two symmetric elements, and (1, 5, 4) in their pieces.
pub const ELEMENTS: &str = "\
Title
4 1 1 1 1
RSE 3 2 4 6
(3I2) (4I2) (6F3.0) (4F3.0)
M 1
 1 3 5
 1 2 3 2
 2. 1. 3. 6. 4. 4.
 1. 2. 4. 3.
";

/// [`A`] and [`B`] in each format that holds both.
pub fn systems() -> Vec<Vec<u8>> {
    let mut files = vec![BOEING.into()];
    for (index, mat, compressed) in [(">i4", Mat('<'), true), (">i8", Mat('>'), false)] {
        let mut members = scipy_layouts().swap_remove(0);
        members.push(("b", flat("<f8", &B)));
        files.extend([
            [petsc_mat(index, false), petsc_vec(index, &B, false)].concat(),
            mat.file(&[mat.problem()], compressed),
            mat.file(&[mat.dense("b", &[1, 2], &B), mat.sparse("K", false)], !compressed),
            mat.version_4(),
            npz(&members, compressed),
        ]);
    }
    files
}
