//! NumPy's `.npz`: a zip archive of `.npy` files, which may make up one of SciPy's sparse matrices.

use std::io::{self, ErrorKind, Read};

use flate2::read::DeflateDecoder;
use rawzip::{CompressionMethod, RECOMMENDED_BUFFER_SIZE, ZipLocator};

use super::catalog::{Catalog, Item};
use super::npy::Npy;
use super::{Blob, scipy};
use crate::allowance::can_inflate;
use crate::decode::Unpacked;
use crate::error::{Problem, quoted};
use crate::load::Found;
use crate::request::Request;

/// Each member's header is read, which may take an inflater's start-up.
const MAX_MEMBERS: usize = 10_000;

/// The bytes of a member.
pub(super) type Content<'a> = Box<dyn Read + Send + 'a>;

struct Member {
    /// Without `.npy`.
    name: String,
    span: std::ops::Range<u64>,
    deflated: bool,
    len: u64,
    crc: u32,
}

pub(super) struct Npz<'a> {
    blob: &'a Blob,
    members: Vec<Member>,
    pub request: &'a Request<'a>,
}

pub(crate) fn read(blob: &Blob, request: &Request) -> Result<Found, Problem> {
    let npz = Npz { blob, members: members(blob)?, request };
    // An item's place is its member, or `None` for the sparse matrix.
    let mut catalog = Catalog::new();
    let shape = scipy::shape(&npz)?;
    if let Some((rows, columns)) = shape {
        catalog.push(Item { name: "matrix".into(), rows, columns, sparse: true, place: None })?;
    }
    for member in &npz.members {
        let name = &member.name;
        if shape.is_some() && scipy::MEMBERS.contains(&&**name) {
            continue;
        }
        let npy = npz.header(member)?.0;
        match npy.as_matrix() {
            Ok((rows, columns)) => {
                let place = Some(member);
                catalog.push(Item { name: name.clone(), rows, columns, sparse: false, place })?;
            }
            Err(why) => {
                if npy.is_pickled() {
                    catalog.note_pickle(name, &why);
                }
                catalog.pass_over(name, &why, request)?;
            }
        }
    }
    catalog.select(request, |item, goal| match item.place {
        None => scipy::read(&npz, (item.rows, item.columns)),
        Some(member) => {
            let (npy, mut bytes) = npz.content(member)?;
            npy.dense(&mut bytes, goal, request)
        }
    })
}

fn members(blob: &Blob) -> Result<Vec<Member>, Problem> {
    let damaged =
        |error| Problem::new(format!("the zip archive is damaged or cut short ({error})"));
    let buffer = &mut vec![0; RECOMMENDED_BUFFER_SIZE];
    let archive = ZipLocator::new().locate_in_reader(blob, buffer, blob.len);
    let archive = archive.map_err(|(_, error)| damaged(error))?;
    let (mut entries, mut members) = (archive.entries(buffer), Vec::new());
    while let Some(entry) = entries.next_entry().map_err(damaged)? {
        let path = String::from_utf8_lossy(entry.file_path().as_bytes()).into_owned();
        let Some(name) = path.strip_suffix(".npy") else { continue };
        if members.len() == MAX_MEMBERS {
            return Err(Problem::new(format!("the archive holds over {MAX_MEMBERS} arrays")));
        }
        let deflated = entry.compression_method() == CompressionMethod::DEFLATE;
        if !deflated && entry.compression_method() != CompressionMethod::STORE {
            let cause = format!("{} is compressed in a way that NumPy does not use", quoted(&path));
            return Err(Problem::new(cause));
        }
        let (start, end) =
            archive.get_entry(entry.wayfinder()).map_err(damaged)?.compressed_data_range();
        let span = blob.span(start, end.saturating_sub(start).into(), &quoted(&path))?;
        let (len, crc) = (entry.uncompressed_size_hint(), entry.crc32());
        let stored = span.end - span.start;
        let fits = if deflated { can_inflate(stored, len) } else { stored == len };
        if !fits {
            let cause =
                format!("the zip archive is damaged: {} cannot hold {len} bytes", quoted(&path));
            return Err(Problem::new(cause));
        }
        members.push(Member { name: name.into(), span, deflated, len, crc });
    }
    if members.is_empty() {
        return Err(Problem::new("the file is a zip archive with no NumPy array; unpack it first"));
    }
    Ok(members)
}

impl<'a> Npz<'a> {
    pub fn has(&self, name: &str) -> bool {
        self.members.iter().any(|member| member.name == name)
    }

    /// A member's header, and the bytes after it.
    pub fn open(&self, name: &str) -> Result<(Npy, Content<'a>), Problem> {
        let member = self.members.iter().find(|member| member.name == name);
        let missing = || Problem::new(format!("the archive lacks `{name}.npy`"));
        self.content(member.ok_or_else(missing)?)
    }

    fn content(&self, member: &Member) -> Result<(Npy, Content<'a>), Problem> {
        self.request.allowance.spend(member.len)?;
        self.header(member)
    }

    fn header(&self, member: &Member) -> Result<(Npy, Content<'a>), Problem> {
        let stored = self.blob.read(member.span.clone());
        let bytes: Content = if member.deflated {
            Box::new(Unpacked("zip", DeflateDecoder::new(stored)))
        } else {
            Box::new(stored)
        };
        let hasher = crc32fast::Hasher::new();
        let mut bytes = Verified { bytes, left: member.len, hasher, crc: member.crc };
        let npy = Npy::read(&mut bytes, member.len).map_err(|it| it.within(&member.name))?;
        Ok((npy, Box::new(bytes)))
    }
}

/// Gives exactly the declared number of bytes, and checks their CRC with the last one.
struct Verified<'a> {
    bytes: Content<'a>,
    left: u64,
    hasher: crc32fast::Hasher,
    crc: u32,
}

impl Read for Verified<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let wanted = self.left.min(buffer.len() as u64) as usize;
        if wanted == 0 {
            return Ok(0);
        }
        let count = self.bytes.read(&mut buffer[..wanted])?;
        self.hasher.update(&buffer[..count]);
        self.left -= count as u64;
        if count == 0 || self.left == 0 && self.hasher.clone().finalize() != self.crc {
            let cause = "the zip data is damaged: it lacks its declared size or checksum";
            return Err(io::Error::new(ErrorKind::InvalidData, cause));
        }
        Ok(count)
    }
}
