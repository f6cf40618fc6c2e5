//! Writes to a name, with the compression that it asks for.

use std::cell::Cell;
use std::io::{self, BufWriter, Read, Write};
use std::path::Path;

use bzip2::write::BzEncoder;
use flate2::write::GzEncoder;
use reliab_core::file::{self, Destination, is_stream};

use super::error::{Error, Problem};
use super::source::{Source, scratch};
use super::tap::Tap;

/// Writes a temporary file beside `path` and renames it, so that a failure leaves any old file as
/// it was. If the folder is closed or the old file is a mount, the finished content is copied in.
///
/// An old file's owner and permissions are kept, and symbolic links are followed. A device, a FIFO,
/// an open descriptor such as `/dev/stdout`, and `-` (standard output) are written directly. A name
/// that ends in `.gz` or `.bz2` is compressed.
pub fn write_atomically(
    path: impl AsRef<Path>,
    content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Error> {
    let path = path.as_ref();
    file::write(path, |out| encode(path, out, content)).map_err(|error| cannot_write(path, &error))
}

/// Finds out now whether [`write_atomically`] could give `path` so many `bytes`, and changes
/// nothing. A FIFO passes, since closing it would end its reader's input.
pub fn check_writable(path: impl AsRef<Path>, bytes: u64) -> Result<(), Error> {
    let path = path.as_ref();
    #[cfg(unix)]
    if path.metadata().is_ok_and(|it| std::os::unix::fs::FileTypeExt::is_fifo(&it.file_type())) {
        return Ok(());
    }
    let fill = |out: &mut dyn Write| io::copy(&mut io::repeat(0).take(bytes), out).map(drop);
    let tried = Destination::open(path).and_then(|destination| match destination {
        // A full device refuses even no bytes.
        Destination::Stream(mut stream) => stream.write(&[]).map(drop),
        Destination::File(new) => buffered(&new.file, fill).map(drop),
    });
    tried.map_err(|error| cannot_write(path, &error))
}

/// [`write_atomically`], if `accept` passes the temporary file. A stream gets a copy of that file.
pub(super) fn write_if(
    path: &Path,
    content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    accept: impl FnOnce(&mut Source) -> bool,
) -> Result<bool, Error> {
    let write = || {
        // A FIFO is opened only once, since closing it ends its reader's input.
        let file = if is_stream(path) { None } else { Some(Destination::open(path)?) };
        let mut storage = match &file {
            Some(Destination::File(new)) => Box::new(new.file.try_clone()?),
            _ => scratch(),
        };
        encode(path, &mut storage, content)?;
        let mut written = Source::stored(storage, String::new());
        if !accept(&mut written) {
            return Ok(false);
        }
        match file.map_or_else(|| Destination::open(path), Ok)? {
            Destination::File(new) => new.commit()?,
            Destination::Stream(stream) => copy(&mut written, stream)?,
        }
        Ok(true)
    };
    write().map_err(|error| cannot_write(path, &error))
}

/// What has gone into a stream cannot be taken back, so damage on this last step is an error.
fn copy(written: &mut Source, mut stream: Box<dyn Write>) -> io::Result<()> {
    let (sent, stored) = (Cell::default(), Cell::default());
    io::copy(&mut written.bytes(true)?, &mut Tap(&mut stream, &sent))?;
    io::copy(&mut written.bytes(true)?, &mut Tap(io::sink(), &stored))?;
    stream.flush()?;
    if sent == stored { Ok(()) } else { Err(io::Error::other("a bit flip may have reached it")) }
}

pub(super) fn cannot_write(path: &Path, error: &io::Error) -> Error {
    Problem::of_kind(error.kind(), format!("cannot write: {error}")).in_file(path.display())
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
