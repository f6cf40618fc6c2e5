//! Undoes compression and text encodings, which are told by a file's first bytes, not its name.

use std::io::{self, Cursor, Read};

use bzip2::read::MultiBzDecoder;
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;

use super::error::Problem;

pub(super) type Bytes<'a> = Box<dyn Read + 'a>;

/// What a file holds under its compression.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    /// Text in which ASCII characters are single bytes, with no byte-order mark.
    Text,
    Tar,
}

/// A download is sometimes compressed twice; a file that unpacks to itself must still end.
const MAX_LAYERS: usize = 3;

/// The size of a tar header, whose magic lies furthest in.
const HEAD: u64 = 512;

const FOREIGN: [(&[u8], &str); 8] = [
    (b"PK\x03\x04", "a zip archive; unpack it first"),
    (b"\xfd7zXZ\0", "compressed with xz; unpack it first"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd; unpack it first"),
    (b"MATLAB ", "a MATLAB file; save it as Matrix Market"),
    (b"\x89HDF", "an HDF5 file; save it as Matrix Market"),
    (b"\x93NUMPY", "a NumPy file; save it with scipy.io.mmwrite"),
    (b"\xff\xfe\0\0", "UTF-32 text; save it as UTF-8"),
    (b"\0\0\xfe\xff", "UTF-32 text; save it as UTF-8"),
];

pub(super) fn decode(mut bytes: Bytes<'_>) -> Result<(Kind, Bytes<'_>), Problem> {
    for _ in 0..=MAX_LAYERS {
        let mut head = Vec::new();
        bytes.by_ref().take(HEAD).read_to_end(&mut head)?;
        let whole = Cursor::new(head.clone()).chain(bytes);
        bytes = match head[..] {
            [0x1f, 0x8b, ..] => Box::new(Unpacked("gzip", MultiGzDecoder::new(whole))),
            _ if head.get(257..262) == Some(b"ustar") && head.contains(&0) => {
                return Ok((Kind::Tar, Box::new(whole)));
            }
            [b'B', b'Z', b'h', ..] => Box::new(Unpacked("bzip2", MultiBzDecoder::new(whole))),
            _ => return Ok((Kind::Text, text(&head, Box::new(whole))?)),
        };
    }
    Err(Problem::new(format!("compressed more than {MAX_LAYERS} times over")))
}

fn text<'a>(head: &[u8], mut whole: Bytes<'a>) -> Result<Bytes<'a>, Problem> {
    if let Some((_, what)) = FOREIGN.iter().find(|(magic, _)| head.starts_with(magic)) {
        return Err(Problem::new(format!("the file is {what}")));
    }
    // UTF-16 without a mark shows in the zero halves of its first characters, and is given one.
    let mark: &[u8] = match head {
        [0xef, 0xbb, 0xbf, ..] => {
            whole.read_exact(&mut [0; 3])?;
            return Ok(whole);
        }
        [0xff, 0xfe, ..] | [0xfe, 0xff, ..] => &[],
        [1..0x80, 0, 1..0x80, 0, ..] => &[0xff, 0xfe],
        [0, 1..0x80, 0, 1..0x80, ..] => &[0xfe, 0xff],
        _ if head.contains(&0) => {
            return Err(Problem::new("the file is binary, not Matrix Market text"));
        }
        _ => return Ok(whole),
    };
    Ok(Box::new(DecodeReaderBytesBuilder::new().strip_bom(true).build(mark.chain(whole))))
}

/// A decompressor whose errors say which format failed.
struct Unpacked<R>(&'static str, R);

impl<R: Read> Read for Unpacked<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.1.read(buffer).map_err(|error| {
            if error.raw_os_error().is_some() {
                return error;
            }
            let cause = format!("the {} data is damaged or cut short ({error})", self.0);
            io::Error::new(error.kind(), cause)
        })
    }
}
