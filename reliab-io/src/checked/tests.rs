//! Flips at points that no public call reaches: in a buffer just filled, and in assembled data.

use std::io::{self, Cursor, Read, Seek, SeekFrom, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use reliab_linalg::Part;

use super::*;
use crate::decode::Bytes;
use crate::request::{Goal, Request};
use crate::tap::Tap;
use crate::verify::Array;
use crate::{Format, Reader, Source, load};

const SYMMETRIC: &str =
    "%%MatrixMarket matrix coordinate real symmetric\n3 3 4\n1 1 4.5\n3 1 -1e-3\n2 2 7\n3 3 0\n";

/// A file that is sound, but one of whose bits is flipped in the buffer the first time it is read.
struct Struck {
    file: Cursor<Vec<u8>>,
    bit: Option<usize>,
    bytes_read: Arc<AtomicUsize>,
}

impl Read for Struck {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let start = self.file.position() as usize;
        let count = self.file.read(buffer)?;
        self.bytes_read.fetch_add(count, Relaxed);
        if let Some(bit) = self.bit.take_if(|bit| (start..start + count).contains(&(*bit / 8))) {
            buffer[bit / 8 - start] ^= 1 << (bit % 8);
        }
        Ok(count)
    }
}

impl Write for Struck {
    fn write(&mut self, _: &[u8]) -> io::Result<usize> {
        Err(io::ErrorKind::PermissionDenied.into())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Seek for Struck {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.file.seek(to)
    }
}

fn struck(bytes: &[u8], bit: Option<usize>) -> (Source, Arc<AtomicUsize>) {
    let bytes_read = Arc::<AtomicUsize>::default();
    let file = Struck { file: Cursor::new(bytes.into()), bit, bytes_read: bytes_read.clone() };
    (Source::stored(Box::new(file), "a".into()), bytes_read)
}

fn gzip(text: &str) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn no_flip_in_the_bytes_changes_what_is_read() {
    let matrix = |reader: &Reader, source: &mut Source| {
        reader.matrix(source).ok().map(|found| found.matrix.data.fingerprint())
    };
    let vector = |reader: &Reader, source: &mut Source| {
        reader.columns(source).ok().map(|found| found.columns[0].data.fingerprint())
    };
    let folder = tempfile::tempdir().unwrap();
    let a = Reader::new().matrix(&mut struck(SYMMETRIC.as_bytes(), None).0).unwrap().matrix;
    let written = |name| {
        assert!(a.write(folder.path().join(name), None).unwrap());
        std::fs::read(folder.path().join(name)).unwrap()
    };
    let mat4 = [0, 1, 1, 0, 2].map(u32::to_le_bytes);
    let files = [
        (written("a.npy"), &matrix as &dyn Fn(&Reader, &mut Source) -> _),
        (written("a.npz"), &matrix),
        (written("a.petsc"), &matrix),
        (written("a.csv"), &matrix),
        ([mat4.as_flattened(), b"A\0", &1.5_f64.to_le_bytes()].concat(), &matrix),
        (b"T\n3 1 1 1\nRUA 1 1 1\n(2I2) (I2) (F4.1)\n 1 2\n 1\n 1.5\n".into(), &matrix),
        (SYMMETRIC.into(), &matrix),
        (gzip(SYMMETRIC), &matrix),
        (b",0\n0,1.5\n1,-2.25\n".into(), &vector),
    ];
    for (bytes, read) in files {
        let read = |checked, bit| read(&Reader::new().checked(checked), &mut struck(&bytes, bit).0);
        let (right, bits) = (read(false, None), (0..8 * bytes.len()).step_by(3));
        assert!(right.is_some() && bits.clone().any(|bit| read(false, Some(bit)) != right));
        bits.for_each(|bit| assert_eq!(read(true, Some(bit)), right, "bit {bit}"));
    }
}

#[test]
fn compressed_matrix_market_is_confirmed_in_one_pass() {
    for (text, is_matrix) in [
        (SYMMETRIC, true),
        (
            &SYMMETRIC
                .replace("symmetric", "skew-symmetric")
                .replace("1 1 4.5", "2 1 4")
                .replace(" 7", " 0"),
            true,
        ),
        ("%%MatrixMarket matrix coordinate complex hermitian\n2 2 1\n2 1 3 0\n", true),
        ("%%MatrixMarket matrix array real general\n3 2\n1\n0\n-0\n4\n5\n6\n", false),
    ] {
        for part in [Part::WHOLE, Part::new(1, 2)] {
            let (bytes, reader) = (gzip(text), Reader::new().checked(true).part(part));
            let (mut source, bytes_read) = struck(&bytes, None);
            let read = if is_matrix {
                reader.matrix(&mut source).is_ok()
            } else {
                reader.columns(&mut source).is_ok()
            };
            assert!(read && bytes_read.load(Relaxed) == bytes.len() + 8, "{text}");
        }
    }
}

#[test]
fn the_witness_tells_damage_after_parsing() {
    let reader = Reader::new().checked(true);
    let confirmed = |damage: fn(&mut reliab_linalg::Csr<f64>)| {
        let request = Request::new(&reader, Goal::Matrix);
        let bytes = Box::new(Tap(SYMMETRIC.as_bytes(), &request.crc));
        let entries = load::text(bytes, Default::default(), &request).unwrap().0;
        let witnessed = entries.witnessed().unwrap();
        let AnyMatrix::Real(mut a) = entries.into_matrix().unwrap() else { unreachable!() };
        damage(&mut a);
        witnessed == Fingerprint::matrix(&a) + Fingerprint::shape(3, 0)
    };
    assert!(confirmed(|_| {}));
    assert!(!confirmed(|a| a.values_mut()[1] = a.values()[1].next_up()));
    assert!(!confirmed(|a| a.values_mut().swap(0, 1)));
}

#[test]
fn a_panic_is_tried_again() {
    static CALLS: AtomicUsize = AtomicUsize::new(0);
    let load = |bytes: Bytes, name: &str, request: &Request| {
        assert!(CALLS.fetch_add(1, Relaxed) > 0, "an index was struck");
        load::system(bytes, name, request)
    };
    let source = &mut Source::from_reader(SYMMETRIC.as_bytes(), "pipe");
    let system = Reader::new().checked(true).read(source, Goal::Matrix, load).unwrap();
    assert_eq!((system.matrix.data.rows(), CALLS.load(Relaxed)), (3, 2));
}

#[test]
fn a_file_that_does_not_read_back_never_takes_its_name() {
    let folder = tempfile::tempdir().unwrap();
    let x = [1.5, 0.0, 2e-9];
    for name in ["x.mtx", "x.mtx.gz", "x.csv", "x.npy", "x.npz", "x.petsc"] {
        let format = Format::of(name).unwrap();
        let array = Array { path: &folder.path().join(name), format, rows: 3, columns: 1 };
        let write =
            |y: [f64; 3]| array.write_verified(y.into_iter(), Fingerprint::column(0, 0, &x));
        for damaged in [[1.5, -0.0, 2e-9], [1.5, 2e-9, 0.0], [1.5_f64.next_up(), 0.0, 2e-9]] {
            assert!(!write(damaged).unwrap() && !array.path.exists(), "{name}");
        }
        assert!(write(x).unwrap(), "{name}");
        assert_eq!(crate::read_vector(array.path).unwrap(), AnyVector::Real(x.into()));
    }
}

#[test]
fn damaged_data_is_not_written() {
    let folder = tempfile::tempdir().unwrap();
    let (path, reader) = (folder.path().join("a.npz"), Reader::new().checked(true));
    let mut a = reader.matrix(&mut struck(SYMMETRIC.as_bytes(), None).0).unwrap().matrix;
    let AnyMatrix::Real(data) = &mut a.data else { unreachable!() };
    data.values_mut()[0] = data.values()[0].next_up();
    let mut x = reader.columns(&mut struck(b"1.5\n2.5\n", None).0).unwrap();
    x.columns[0].data = AnyVector::Real(vec![1.5, -2.5]);
    assert!(!a.write(&path, None).unwrap() && !x.write(&path).unwrap() && !path.exists());
}
