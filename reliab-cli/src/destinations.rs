//! Keeps a result from taking the place of an input or of another result, under any name.

use std::path::{Path, PathBuf};

use reliab::file::followed;

use crate::Failure;

/// A path, and the flag or the argument that gives it.
pub type Named<'a> = (&'a str, &'a Path);

/// What two names of one file have in common.
#[derive(PartialEq)]
enum Identity {
    /// The device and the number of an ordinary file.
    #[cfg(unix)]
    File(u64, u64),
    /// One spelling of the path of anything else, which need not exist.
    Place(PathBuf),
}

impl Identity {
    /// `-` stands for the open file `dash`, which a shell may have redirected.
    fn of(path: &Path, dash: &str) -> Self {
        let path = if path == Path::new("-") { Path::new(dash) } else { path };
        #[cfg(unix)]
        if let Some(file) = path.metadata().ok().filter(std::fs::Metadata::is_file) {
            use std::os::unix::fs::MetadataExt;
            return Self::File(file.dev(), file.ino());
        }
        let path = Path::new(".").join(followed(path).unwrap_or_else(|_| path.into()));
        let in_folder = || Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
        Self::Place(in_folder().unwrap_or_else(|| path.clone()))
    }
}

/// Refuses a `result` that is one of the `inputs`. A device or a pipe loses nothing by being both.
pub fn keep_inputs((flag, path): Named, inputs: &[Named]) -> Result<(), Failure> {
    let result = Identity::of(path, "/dev/stdout");
    let is_lost = |(_, input): &&Named| {
        (*input == Path::new("-") || input.is_file()) && Identity::of(input, "/dev/stdin") == result
    };
    inputs.iter().find(is_lost).map_or(Ok(()), |(name, input)| {
        let (path, input) = (path.display(), input.display());
        Err(Failure::new(format!(
            "{flag} {path} would overwrite an input, {name} {input}: it needs a file of its own"
        )))
    })
}

/// Refuses two `results` that are one file.
pub fn keep_apart(results: &[Named]) -> Result<(), Failure> {
    let all = Vec::from_iter(results.iter().map(|(_, path)| Identity::of(path, "/dev/stdout")));
    for (k, (flag, path)) in results.iter().enumerate() {
        if let Some(earlier) = all[..k].iter().position(|it| *it == all[k]) {
            let (path, other) = (path.display(), results[earlier].0);
            return Err(Failure::new(format!(
                "{flag} {path} is also {other}: each needs a file of its own"
            )));
        }
    }
    Ok(())
}

/// Makes a write past the limit on file size an error, which leaves no scratch file. By default
/// the system ends the process.
pub fn survive_size_limit() {
    #[cfg(unix)]
    // A handler, unlike an ignored signal, is not passed on to the programs that we start.
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, std::sync::Arc::default());
}
