//! Writes to a name: a file is replaced whole or not at all, and a stream is written directly.

mod replacement;

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use replacement::descriptor;
pub use replacement::{Replacement, followed};

/// What a name stands for.
pub enum Destination {
    /// A device, a FIFO, an open descriptor such as `/dev/stdout`, or `-` for standard output.
    Stream(Box<dyn Write>),
    /// Anything else.
    File(Replacement),
}

impl Destination {
    /// Opens a stream, or begins to replace a file.
    pub fn open(path: &Path) -> io::Result<Self> {
        if path == Path::new("-") {
            return Ok(Self::Stream(Box::new(io::stdout())));
        }
        let path = followed(path)?;
        Ok(Self::Stream(match descriptor(&path) {
            // Opening a redirected stream again would give it a second, conflicting position.
            Some(1) => Box::new(io::stdout()),
            Some(2) => Box::new(io::stderr()),
            Some(_) => Box::new(File::options().append(true).open(path)?),
            None if is_stream(&path) => Box::new(File::options().write(true).open(path)?),
            None => return Replacement::of(&path).map(Self::File),
        }))
    }
}

/// Whether something is there that is neither a file nor a folder.
pub fn is_stream(path: &Path) -> bool {
    path.metadata().is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir())
}

/// Gives the [`Destination`] its `content`. After a failure any old file is as it was.
pub fn write(
    path: &Path,
    content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let fill = |out: &mut dyn Write| {
        let mut out = BufWriter::new(out);
        content(&mut out).and_then(|()| out.flush())
    };
    match Destination::open(path)? {
        Destination::Stream(mut stream) => fill(&mut stream),
        Destination::File(mut new) => fill(&mut new.file).and_then(|()| new.commit()),
    }
}
