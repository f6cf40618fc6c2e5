//! Replaces a file whole or not at all.

use std::cell::Cell;
use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

use bzip2::write::BzEncoder;
use flate2::write::GzEncoder;
use tempfile::NamedTempFile;

use super::error::{Error, Problem};
use super::source::{Source, scratch};
use super::tap::Tap;

/// Linux's own limit on a chain of symbolic links.
const MAX_LINKS: usize = 40;

/// Writes a temporary file beside `path` and renames it, so that a failure leaves any old file as
/// it was.
///
/// An old file's permissions are kept, and symbolic links are followed. A device, a FIFO, an open
/// descriptor such as `/dev/stdout`, and `-` (standard output) are written directly. A name that
/// ends in `.gz` or `.bz2` is compressed.
pub fn write_atomically(
    path: impl AsRef<Path>,
    content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Error> {
    let path = path.as_ref();
    let written = open(path).and_then(|destination| match destination {
        Destination::Stream(mut stream) => encode(path, &mut stream, content),
        Destination::File(mut temporary, name) => {
            encode(path, temporary.as_file_mut(), content)?;
            publish(temporary, &name)
        }
    });
    written.map_err(|error| cannot_write(path, &error))
}

/// [`write_atomically`], if `accept` passes the temporary file. A stream gets a copy of that file.
pub(super) fn write_if(
    path: &Path,
    content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    accept: impl FnOnce(&mut Source) -> bool,
) -> Result<bool, Error> {
    let write = || {
        // A FIFO is opened only once, since closing it ends its reader's input.
        let file = if is_stream(path) { None } else { Some(open(path)?) };
        let mut storage = match &file {
            Some(Destination::File(temporary, _)) => Box::new(temporary.as_file().try_clone()?),
            _ => scratch(),
        };
        encode(path, &mut storage, content)?;
        let mut written = Source::stored(storage, String::new());
        if !accept(&mut written) {
            return Ok(false);
        }
        match file.map_or_else(|| open(path), Ok)? {
            Destination::File(temporary, name) => publish(temporary, &name)?,
            Destination::Stream(stream) => copy(&mut written, stream)?,
        }
        Ok(true)
    };
    write().map_err(|error| cannot_write(path, &error))
}

fn is_stream(path: &Path) -> bool {
    path.metadata().is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir())
}

/// What has gone into a stream cannot be taken back, so damage on this last step is an error.
fn copy(written: &mut Source, mut stream: Box<dyn Write>) -> io::Result<()> {
    let (sent, stored) = (Cell::default(), Cell::default());
    io::copy(&mut written.bytes(true)?, &mut Tap(&mut stream, &sent))?;
    io::copy(&mut written.bytes(true)?, &mut Tap(io::sink(), &stored))?;
    stream.flush()?;
    if sent == stored { Ok(()) } else { Err(io::Error::other("a bit flip may have reached it")) }
}

fn cannot_write(path: &Path, error: &io::Error) -> Error {
    Problem::of_kind(error.kind(), format!("cannot write: {error}")).in_file(path.display())
}

enum Destination {
    Stream(Box<dyn Write>),
    /// A temporary file, and the name that it is to take.
    File(NamedTempFile, PathBuf),
}

fn open(path: &Path) -> io::Result<Destination> {
    if path == Path::new("-") {
        return Ok(Destination::Stream(Box::new(io::stdout())));
    }
    let path = resolve(path)?;
    if let Some(descriptor) = descriptor(&path) {
        // Opening a redirected stream again would give it a second, conflicting position.
        return Ok(Destination::Stream(match descriptor {
            1 => Box::new(io::stdout()),
            2 => Box::new(io::stderr()),
            _ => Box::new(File::options().append(true).open(path)?),
        }));
    }
    // Opening the old file also checks that it may be written, which a rename would not.
    let permissions = match File::options().write(true).open(&path) {
        Ok(old) => match old.metadata()? {
            metadata if metadata.is_file() => Some(metadata.permissions()),
            _ => return Ok(Destination::Stream(Box::new(old))),
        },
        Err(error) if error.kind() == ErrorKind::NotFound => None,
        Err(error) => return Err(error),
    };
    // Made by `File`, the temporary file gets the usual permissions and not private ones.
    let temporary = tempfile::Builder::new()
        .prefix(".reliab")
        .make_in(folder(&path), |p| File::create_new(p))?;
    if let Some(permissions) = permissions {
        temporary.as_file().set_permissions(permissions)?;
    }
    Ok(Destination::File(temporary, path))
}

fn publish(temporary: NamedTempFile, path: &Path) -> io::Result<()> {
    temporary.as_file().sync_all()?;
    temporary.persist(path)?;
    Ok(())
}

fn folder(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Follows symbolic links to the file that they name, which need not exist, or to a descriptor.
fn resolve(path: &Path) -> io::Result<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        match fs::read_link(&path) {
            Ok(target) if descriptor(&path).is_none() => path = folder(&path).join(target),
            _ => return Ok(path),
        }
    }
    Err(io::Error::other("too many levels of symbolic links"))
}

/// The number of this process's open file that `path` stands for.
fn descriptor(path: &Path) -> Option<u32> {
    let number = path.file_name()?.to_str()?.parse().ok()?;
    let folder = folder(path).canonicalize().ok()?;
    let is_table = |table| fs::canonicalize(table).is_ok_and(|table| table == folder);
    ["/dev/fd", "/proc/self/fd"].into_iter().any(is_table).then_some(number)
}

fn encode(
    path: &Path,
    out: &mut dyn Write,
    content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let extension = path.extension().unwrap_or_default();
    let out = if extension.eq_ignore_ascii_case("gz") {
        buffered(GzEncoder::new(out, Default::default()), content)?.finish()?
    } else if extension.eq_ignore_ascii_case("bz2") {
        buffered(BzEncoder::new(out, Default::default()), content)?.finish()?
    } else {
        buffered(out, content)?
    };
    out.flush()
}

fn buffered<W: Write>(
    out: W,
    content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<W> {
    let mut out = BufWriter::with_capacity(1 << 16, out);
    content(&mut out)?;
    Ok(out.into_inner()?)
}
