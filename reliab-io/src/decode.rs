//! Tells a file's kind by its first bytes, not its name, and undoes compression and text encodings.

use std::io::{self, Cursor, Read};

use bzip2::read::MultiBzDecoder;
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;

use super::allowance::{ExpansionBudget, Spending};
use super::binary::{Parser, mat4, mat5, npy, npz, petsc};
use super::error::Problem;

pub(super) type Bytes<'a> = Box<dyn Read + 'a>;

/// What a file holds under its compression.
pub(super) enum Kind {
    /// Text in which ASCII characters are single bytes, with no byte-order mark.
    Text,
    Tar,
    Binary(Parser),
}

pub(super) struct Decoded<'a> {
    pub kind: Kind,
    pub bytes: Bytes<'a>,
    pub was_compressed: bool,
}

/// A download is sometimes compressed twice; a file that unpacks to itself must still end.
const MAX_LAYERS: usize = 3;

/// The size of a tar header, whose magic lies furthest in.
const HEAD: u64 = 512;

const FOREIGN: [(&[u8], &str); 5] = [
    (b"\xfd7zXZ\0", "compressed with xz; unpack it first"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd; unpack it first"),
    (b"\x89HDF", "an HDF5 file; save it as Matrix Market, or with MATLAB's `-v7`"),
    (b"\xff\xfe\0\0", "UTF-32 text; save it as UTF-8"),
    (b"\0\0\xfe\xff", "UTF-32 text; save it as UTF-8"),
];

pub(super) fn decode<'a>(
    mut bytes: Bytes<'a>,
    allowance: &'a ExpansionBudget,
) -> Result<Decoded<'a>, Problem> {
    for layers in 0..=MAX_LAYERS {
        let mut head = Vec::new();
        bytes.by_ref().take(HEAD).read_to_end(&mut head)?;
        let whole = Box::new(Cursor::new(head.clone()).chain(bytes));
        let found = |kind, bytes| Ok(Decoded { kind, bytes, was_compressed: layers > 0 });
        let unpacked: Bytes = match head[..] {
            [0x1f, 0x8b, ..] => Box::new(Unpacked("gzip", MultiGzDecoder::new(whole))),
            _ if head.get(257..262) == Some(b"ustar") && head.contains(&0) => {
                return found(Kind::Tar, whole);
            }
            [b'B', b'Z', b'h', ..] => Box::new(Unpacked("bzip2", MultiBzDecoder::new(whole))),
            _ => {
                return match parser(&head) {
                    Some(parser) => found(Kind::Binary(parser), whole),
                    None => found(Kind::Text, text(&head, whole)?),
                };
            }
        };
        bytes = Box::new(Spending(unpacked, allowance));
    }
    Err(Problem::new(format!("compressed more than {MAX_LAYERS} times over")))
}

fn parser(head: &[u8]) -> Option<Parser> {
    Some(match head {
        [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => npz::read,
        _ if head.starts_with(npy::MAGIC) => npy::read,
        _ if petsc::is_petsc(head) => petsc::read,
        _ if mat4::is_mat4(head) => mat4::read,
        _ if mat5::is_mat5(head) => mat5::read,
        _ => return None,
    })
}

fn text<'a>(head: &[u8], whole: Bytes<'a>) -> Result<Bytes<'a>, Problem> {
    if let Some((_, what)) = FOREIGN.iter().find(|(magic, _)| head.starts_with(magic)) {
        return Err(Problem::new(format!("the file is {what}")));
    }
    match head {
        [0x80, 2..=5, ..] => Err(Problem::new(
            "the file is a Python pickle, which is never loaded; save it with numpy.save or \
             scipy.sparse.save_npz",
        )),
        [..0xfe, ..] if head.contains(&0) => Err(Problem::new(
            "the file is binary, and of no format that is read; if it is text, save it as UTF-8",
        )),
        _ => {
            let mut decoder = DecodeReaderBytesBuilder::new();
            Ok(Box::new(decoder.utf8_passthru(true).strip_bom(true).build(whole)))
        }
    }
}

/// A decompressor whose errors say which format failed.
pub(super) struct Unpacked<R>(pub &'static str, pub R);

impl<R: Read> Read for Unpacked<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.1.read(buffer).map_err(|error| {
            if error.raw_os_error().is_some() || error.kind() == io::ErrorKind::FileTooLarge {
                return error;
            }
            let cause = format!("the {} data is damaged or cut short ({error})", self.0);
            io::Error::new(error.kind(), cause)
        })
    }
}
