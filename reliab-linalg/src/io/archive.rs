//! Tar archives as the SuiteSparse collection ships them: `NAME.mtx` beside companions such as
//! `NAME_b.mtx` and `NAME_x.mtx`, in any order. The archive is read once, from start to end.

use std::io;
use std::path::Path;

use super::decode::{Bytes, Kind, decode};
use super::entries::AnyEntries;
use super::error::{Problem, quoted};
use super::load::Member;
use super::request::Request;

/// The most members that may be candidates for the matrix at once.
const MAX_CANDIDATES: usize = 1000;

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
    request: &Request,
) -> Result<(Member, Option<Member>), Problem> {
    let (mut found, seen) = candidates(bytes, name, request)?;
    let is_root = |k: &usize| found.iter().all(|c| role(&found[*k].stem, &c.stem).is_none());
    let mut roots: Vec<_> = (0..found.len()).filter(is_root).collect();
    if roots.iter().any(|&k| found[k].named_as_folder) {
        roots.retain(|&k| found[k].named_as_folder);
    }
    let mut matrix = match roots[..] {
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
    // A witness vouches for a member's entries, and not for the choice among the members.
    if let (true, Ok(entries)) = (seen > 1 + usize::from(rhs.is_some()), &mut matrix.member.entries)
    {
        entries.forget_witness();
    }
    Ok((matrix.member, rhs.map(|c| c.member)))
}

/// The members that may be needed, and the number of all Matrix Market members.
fn candidates(
    bytes: Bytes,
    name: &str,
    request: &Request,
) -> Result<(Vec<Candidate>, usize), Problem> {
    let mut archive = tar::Archive::new(bytes);
    let (mut found, mut seen) = (Vec::<Candidate>::new(), 0);
    for file in archive.entries()? {
        let file = file.map_err(damaged)?;
        let path = file.path()?.into_owned();
        let Some(stem) = stem(&path) else { continue };
        seen += 1;
        let kind = file.header().entry_type();
        let has_content = kind.is_file() || kind.is_gnu_sparse();
        if !has_content || found.iter().any(|c| is_unneeded(&stem, &c.stem)) {
            continue;
        }
        found.retain(|c| !is_unneeded(&c.stem, &stem));
        if found.len() == MAX_CANDIDATES {
            return Err(Problem::new(format!("the archive holds over {MAX_CANDIDATES} matrices")));
        }
        let before = request.crc.get();
        let entries = decode(Box::new(file)).and_then(|content| match content {
            (Kind::Text, text) => AnyEntries::read(text, before, request),
            _ => Err(Problem::new("the member is not Matrix Market text")),
        });
        let folder = path.parent().and_then(Path::file_name);
        let named_as_folder = folder.is_some_and(|f| f.to_string_lossy().to_lowercase() == stem);
        let name = format!("{name}, member {}", quoted(&path.to_string_lossy()));
        found.push(Candidate { stem, named_as_folder, member: Member { name, entries } });
    }
    // A compressed stream is checked against its checksum only at its very end.
    io::copy(&mut archive.into_inner(), &mut io::sink())?;
    Ok((found, seen))
}

fn damaged(error: io::Error) -> Problem {
    Problem::new(format!("the archive cannot be read: {}", error.to_string().escape_debug()))
}
