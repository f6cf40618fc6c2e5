//! The commands that start the program and its judge.

use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, io};

use tempfile::TempDir;

use super::Args;
use crate::campaign::replay::quoted;

/// Both stand for the folder of one run.
const PLACEHOLDER: &str = "{dir}";
const VARIABLE: &str = "RELIAB_RUN_DIR";

pub struct Program {
    pub name: String,
    /// Of the executable, so that a journal does not mix two builds.
    pub digest: u64,
    path: PathBuf,
    words: Vec<OsString>,
    stdin: Option<PathBuf>,
    scratch: PathBuf,
}

impl Program {
    /// The runs get their folders in `scratch`.
    pub fn new(args: &Args, scratch: &Path) -> Result<Self, String> {
        let typed = Path::new(&args.command[0]);
        let refuse = |cause: &dyn ToString| format!("{}: {}", typed.display(), cause.to_string());
        let path = locate(typed).ok_or_else(|| refuse(&"no such program in PATH"))?;
        let metadata = fs::metadata(&path).map_err(|error| refuse(&error))?;
        if !is_executable(&metadata) {
            return Err(refuse(&"it is not an executable file"));
        }
        // Set-user-ID and set-group-ID.
        if metadata.permissions().mode() & 0o6000 != 0 {
            return Err(refuse(
                &"a setuid or setgid program loses its privileges when it is traced",
            ));
        }
        let bytes = fs::read(&path).map_err(|error| {
            refuse(&format!("a program that cannot be read cannot be struck: {error}"))
        })?;
        if let Some(file) = &args.stdin {
            let metadata =
                fs::metadata(file).map_err(|error| format!("{}: {error}", file.display()))?;
            if !metadata.is_file() {
                return Err(format!(
                    "{}: each run reads --stdin anew, so it must be an ordinary file",
                    file.display()
                ));
            }
        }
        Ok(Self {
            name: typed.file_name().unwrap_or_default().to_string_lossy().into(),
            digest: twox_hash::XxHash3_64::oneshot(&bytes),
            path,
            words: args.command.clone(),
            stdin: args.stdin.clone(),
            scratch: scratch.into(),
        })
    }

    /// An empty folder. All the names have one length, so the program's stack has one layout.
    pub fn folder(&self) -> io::Result<TempDir> {
        tempfile::Builder::new().prefix("run-").tempdir_in(&self.scratch)
    }

    pub fn command(&self, folder: &Path) -> io::Result<Command> {
        let mut command = Command::new(&self.path);
        let arguments = self.words[1..].iter().map(|word| filled(word, folder.as_os_str()));
        command.arg0(&self.words[0]).args(arguments).env(VARIABLE, folder);
        command.stdin(
            self.stdin.as_ref().map(File::open).transpose()?.map_or_else(Stdio::null, Stdio::from),
        );
        Ok(command)
    }
}

/// The shell that runs `judge` on the program's `output`.
pub fn judge_command(judge: &OsStr, folder: &Path, mut output: &File) -> io::Result<Command> {
    io::Seek::rewind(&mut output)?;
    let mut command = Command::new("sh");
    command.arg("-c").arg(filled(judge, quoted(folder).as_ref()));
    command.env(VARIABLE, folder).stdin(output.try_clone()?);
    Ok(command)
}

fn is_executable(metadata: &fs::Metadata) -> bool {
    metadata.is_file() && metadata.permissions().mode() & 0o111 != 0
}

/// The file that a shell would run.
fn locate(program: &Path) -> Option<PathBuf> {
    if program.as_os_str().as_bytes().contains(&b'/') {
        return Some(program.into());
    }
    let folders = env::var_os("PATH").unwrap_or_else(|| "/usr/bin:/bin".into());
    let mut paths =
        env::split_paths(&folders).map(|folder| Path::new(".").join(folder).join(program));
    paths.find(|path| fs::metadata(path).is_ok_and(|metadata| is_executable(&metadata)))
}

/// `text` with `folder` for each placeholder.
fn filled(text: &OsStr, folder: &OsStr) -> OsString {
    let (mut rest, mut done) = (text.as_bytes(), Vec::new());
    while let Some((&first, others)) = rest.split_first() {
        match rest.strip_prefix(PLACEHOLDER.as_bytes()) {
            Some(after) => {
                done.extend(folder.as_bytes());
                rest = after;
            }
            None => {
                done.push(first);
                rest = others;
            }
        }
    }
    OsString::from_vec(done)
}
