//! Tar archives as the SuiteSparse collection ships them: `NAME.mtx` beside companions such as
//! `NAME_b.mtx` and `NAME_x.mtx`, in any order. The archive is read once, from start to end.

use std::io;
use std::path::Path;

use super::decode::{Bytes, Content, decode};
use super::entries::{AnyEntries, Wanted};
use super::error::{Error, Problem, quoted};

/// The most members that may be candidates for the matrix at once.
const MAX_CANDIDATES: usize = 1000;

/// A Matrix Market file, alone or in an archive.
pub(super) struct Member {
    /// What errors call it.
    pub name: String,
    /// A fault counts only if this member turns out to be needed.
    pub entries: Result<AnyEntries, Problem>,
}

impl Member {
    pub fn convert<T>(self, f: impl FnOnce(AnyEntries) -> Result<T, Problem>) -> Result<T, Error> {
        self.entries.and_then(f).map_err(|problem| problem.in_file(self.name))
    }
}

struct Candidate {
    stem: String,
    named_as_folder: bool,
    member: Member,
}

/// What a companion's name adds to its matrix's: `b` for `NAME_b`.
fn role<'a>(companion: &'a str, matrix: &str) -> Option<&'a str> {
    companion.strip_prefix(matrix)?.strip_prefix('_')
}

fn is_unneeded(companion: &str, matrix: &str) -> bool {
    role(companion, matrix).is_some_and(|role| role != "b")
}

/// The name of a Matrix Market member without its endings. macOS adds hidden twins of each file.
fn stem(path: &Path) -> Option<String> {
    let name = path.file_name()?.to_string_lossy().to_lowercase();
    let stem = [".mtx", ".mtx.gz", ".mtx.bz2"].iter().find_map(|end| name.strip_suffix(end))?;
    (!stem.starts_with('.')).then(|| stem.to_owned())
}

/// The matrix, and its right-hand side if there is one.
pub(super) fn read(
    bytes: Bytes,
    name: &str,
    wanted: Wanted,
) -> Result<(Member, Option<Member>), Problem> {
    let mut found = candidates(bytes, name, wanted)?;
    let is_root = |k: &usize| found.iter().all(|c| role(&found[*k].stem, &c.stem).is_none());
    let mut roots: Vec<_> = (0..found.len()).filter(is_root).collect();
    if roots.iter().any(|&k| found[k].named_as_folder) {
        roots.retain(|&k| found[k].named_as_folder);
    }
    let matrix = match roots[..] {
        [] => return Err(Problem::new("the archive holds no .mtx file")),
        [k] => found.swap_remove(k),
        [k, l, ..] => {
            let (one, other) = (quoted(&found[k].stem), quoted(&found[l].stem));
            return Err(Problem::new(format!(
                "the archive holds several matrices, such as {one} and {other}; unpack it and name one"
            )));
        }
    };
    let rhs = found.into_iter().find(|c| role(&c.stem, &matrix.stem) == Some("b"));
    Ok((matrix.member, rhs.map(|c| c.member)))
}

fn candidates(bytes: Bytes, name: &str, wanted: Wanted) -> Result<Vec<Candidate>, Problem> {
    let mut archive = tar::Archive::new(bytes);
    let mut found = Vec::<Candidate>::new();
    for file in archive.entries()? {
        let file = file.map_err(damaged)?;
        let path = file.path()?.into_owned();
        let Some(stem) = stem(&path) else { continue };
        let kind = file.header().entry_type();
        let has_content = kind.is_file() || kind.is_gnu_sparse();
        if !has_content || found.iter().any(|c| is_unneeded(&stem, &c.stem)) {
            continue;
        }
        found.retain(|c| !is_unneeded(&c.stem, &stem));
        if found.len() == MAX_CANDIDATES {
            return Err(Problem::new(format!("the archive holds over {MAX_CANDIDATES} matrices")));
        }
        let entries = decode(Box::new(file)).and_then(|content| match content {
            Content::Text(text) => AnyEntries::read(text, false, wanted),
            Content::Archive(_) => Err(Problem::new("an archive inside an archive")),
        });
        let folder = path.parent().and_then(Path::file_name);
        let named_as_folder = folder.is_some_and(|f| f.to_string_lossy().to_lowercase() == stem);
        let name = format!("{name}, member {}", quoted(&path.to_string_lossy()));
        found.push(Candidate { stem, named_as_folder, member: Member { name, entries } });
    }
    // A compressed stream is checked against its checksum only at its very end.
    io::copy(&mut archive.into_inner(), &mut io::sink())?;
    Ok(found)
}

fn damaged(error: io::Error) -> Problem {
    Problem::new(format!("the archive cannot be read: {}", error.to_string().escape_debug()))
}
